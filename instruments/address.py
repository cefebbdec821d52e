"""Resource strings: VISA's own, and one form for an instrument behind a Prologix adapter."""

import re
import socket
from dataclasses import dataclass

from .errors import ResourceError

PROLOGIX_PORT = 1234
_PROLOGIX = re.compile(
    r"PROLOGIX::(?P<adapter>[^:\s]+)(?:::(?P<port>\d+))?::(?P<gpib>\d{1,2})", re.IGNORECASE
)
_EXAMPLES = (
    "Write it like TCPIP::192.168.1.20::5025::SOCKET, TCPIP::gateway::gpib0,16::INSTR, "
    "GPIB0::16::INSTR or PROLOGIX::192.168.1.30::16."
)
# The doors of one LAN instrument, which all share its lock.
_OWN_DOORS = {"5024", "5025", "inst0", "hislip0", "hislip0,4880"}


@dataclass(frozen=True)
class Address:
    """`visa` is what PyVISA opens: the adapter, if `prologix_gpib` gives an address behind one.

    On a `stream` (a socket or a serial port) there is no device clear, serial poll or end-of-message mark.
    """

    text: str
    visa: str
    stream: bool
    host: str | None = None
    door: str | None = None
    prologix_gpib: int | None = None

    def instrument_key(self) -> str:
        """The same for every spelling of one instrument's address."""
        if self.host is None:
            return self.visa.lower()
        try:
            host = socket.gethostbyname(self.host)
        except (OSError, UnicodeError):
            host = self.host.lower()
        return host if self.door in _OWN_DOORS else f"{host} {self.door}"


def parse_address(resource: str, visa_library: str | None = None) -> Address:
    """A vendor's VISA library may also know a resource by a one-word alias."""
    text = resource.strip()
    visa, gpib = text, None
    if match := _PROLOGIX.fullmatch(text):
        adapter, gpib = match["adapter"], _check_gpib(text, match["gpib"])
        serial = adapter.upper().startswith("ASRL")
        visa = (
            f"{adapter}::INSTR" if serial else f"TCPIP::{adapter}::{match['port'] or PROLOGIX_PORT}::SOCKET"
        )
    elif visa_library not in {None, "@py"} and re.fullmatch(r"\w+", text):
        return Address(text, text, stream=False)

    from pyvisa import rname

    try:
        parsed = rname.parse_resource_name(re.sub(r"(?i)::(socket|instr)$", lambda m: m[0].upper(), visa))
    except (ValueError, IndexError) as error:
        raise _malformed(text, "it is not a VISA resource string") from error
    if isinstance(parsed, rname.TCPIPSocket | rname.TCPIPInstr):
        stream = isinstance(parsed, rname.TCPIPSocket)
        host, _, port = parsed.host_address.partition(",")
        port = parsed.port if isinstance(parsed, rname.TCPIPSocket) else port
        device = "" if isinstance(parsed, rname.TCPIPSocket) else parsed.lan_device_name.lower()
        if device.isdigit() or device == "socket":
            raise _malformed(text, "a socket needs a port number and then ::SOCKET")
        if not re.fullmatch(r"[\w.-]+", host):
            raise _malformed(text, "its host name is malformed")
        if (port or stream) and not (re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 65_536):
            raise _malformed(text, "a port is a number from 1 to 65535")
        return Address(text, str(parsed), stream, host, f"{port and int(port)} {device}".strip(), gpib)
    if isinstance(parsed, rname.GPIBInstr):
        _check_gpib(text, parsed.primary_address)
    if isinstance(parsed, rname.GPIBInstr | rname.USBInstr | rname.ASRLInstr):
        return Address(text, str(parsed), isinstance(parsed, rname.ASRLInstr), prologix_gpib=gpib)
    raise _malformed(text, "it does not name an instrument")


def _check_gpib(text: str, address: str) -> int:
    if not re.fullmatch("[0-2]?[0-9]|30", address):
        raise _malformed(text, "a GPIB address runs from 0 to 30")
    return int(address)


def _malformed(text: str, reason: str) -> ResourceError:
    return ResourceError(f"Cannot use the resource {text!r}: {reason}.", _EXAMPLES)
