"""Bytes to and from an instrument, with every transport failure turned into one of our errors."""

import os
import re
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

from .address import Address
from .errors import SetupError, TransientError, UnreachableError

MESSAGE_AVAILABLE = 16
LONGEST_CONNECT_S = 3.0
CHECK_THE_LINK = "Check the cable and the network, and that no other program is using the instrument."
WHY_SILENT = (
    "It may be busy, waiting for a trigger or showing a dialog; its firmware may lack the command; or "
    "another program may be using it. Look at its screen, allow more time with --timeout (`timeout` in a "
    "plan), and check the cable."
)
# A judgement: most replies are ready by then, and one that is not costs only a further query.
BRIEF_WAIT_S = 0.05
LONGEST_QUOTE = 240
LONGEST_READ_MS = 3000  # a Prologix adapter's limit

Tick = Callable[[float], None]


class Wire(Protocol):
    def open(self) -> None:
        """Connect afresh, dropping whatever an earlier exchange left under way."""

    def send(self, message: str) -> None: ...

    def receive_lines(self, count: int) -> list[str]: ...

    def receive_bytes(self, count: int) -> bytes: ...

    def await_reply(self, deadline_s: float, tick: Tick) -> None:
        """Return when a reply can be read; meanwhile tell `tick` the seconds gone by."""

    def replied_at_once(self) -> bool:
        """Whether a bus, on which the next query would discard it, has a reply ready. False on a socket."""

    def pause(self, seconds: float) -> None: ...

    def close(self) -> None:
        """Hand the front panel back, where the transport can, and disconnect. Never fails."""


class VisaWire:
    def __init__(self, address: Address, visa_library: str | None, timeout_s: float) -> None:
        self._address, self._library, self._timeout_s = address, visa_library, timeout_s
        self._resource: Any = None
        self._peeked = b""
        self._failed = False
        self._last_message = ""

    def open(self) -> None:
        self._disconnect()
        manager = load_visa(self._library)
        try:
            self._resource = manager.open_resource(
                self._address.visa,
                open_timeout=round(1000 * min(self._timeout_s, LONGEST_CONNECT_S)),
                timeout=1000 * self._timeout_s,
                read_termination="\n",
            )
            self._tune_socket()
            if not self._address.stream:
                self._resource.clear()
        except ValueError as error:
            raise SetupError(
                f"The VISA library cannot open {self._address.text}: {_first_line(error)}.",
                "Install that, or choose your interface maker's VISA library.",
            ) from error
        except Exception as error:  # PyVISA-py raises bare Exceptions.
            self._failed = True
            raise UnreachableError(
                f"Cannot connect to {self._address.text}: {_first_line(error)}.",
                "Check the address, and that the instrument is on with its remote interface enabled.",
            ) from error

    def send(self, message: str) -> None:
        self._last_message = message
        self._write(self._escaped(message).encode("latin-1") + b"\n")

    def receive_lines(self, count: int) -> list[str]:
        return [self._read_line() for _ in range(count)]

    def receive_bytes(self, count: int) -> bytes:
        with self._guarded():
            data, self._peeked = self._peeked, b""
            # Binary data holds line feeds, at each of which a read would otherwise stop.
            self._resource.read_termination = None
            data += self._resource.read_bytes(count - len(data))
            self._resource.read_termination = "\n"
        return data

    def await_reply(self, deadline_s: float, tick: Tick) -> None:
        began = time.monotonic()
        while not self._reply_ready(time.monotonic() - began):
            if (elapsed_s := time.monotonic() - began) > deadline_s:
                raise self._silence(deadline_s)
            tick(elapsed_s)

    def replied_at_once(self) -> bool:
        began = time.monotonic()
        while self._polls and (elapsed_s := time.monotonic() - began) < BRIEF_WAIT_S:
            if self._reply_ready(elapsed_s):
                return True
        return False

    def pause(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        if self._resource is not None and not self._failed:
            with suppress(Exception):
                self._go_to_local()
        self._disconnect()

    @property
    def _polls(self) -> bool:
        """HiSLIP sends a reply as soon as it is ready, and PyVISA-py's status query may not show it."""
        return not (self._address.stream or self._hislip())

    def _hislip(self) -> Any:
        interface = getattr(self._python_session(), "interface", None)
        return interface if hasattr(interface, "async_status_query") else None

    def _escaped(self, message: str) -> str:
        return message

    def _silence(self, waited_s: float) -> TransientError:
        message = self._last_message
        quoted = message if len(message) <= LONGEST_QUOTE else f"{message[:LONGEST_QUOTE]}..."
        return TransientError(
            f"{self._address.text} did not answer `{quoted}` within {round(waited_s, 1):g} s.", WHY_SILENT
        )

    def _write(self, data: bytes) -> None:
        with self._guarded():
            self._resource.write_raw(data)

    def _read_line(self) -> str:
        with self._guarded():
            line, self._peeked = self._peeked, b""
            if line != b"\n":
                line += self._resource.read_raw()
        if not line.endswith(b"\n"):
            raise TransientError(f"A reply from {self._address.text} was cut short.", CHECK_THE_LINK)
        return line.decode("latin-1").strip()

    def _reply_ready(self, elapsed_s: float) -> bool:
        if not self._polls:
            return self._peek()
        if self._status_byte() & MESSAGE_AVAILABLE:
            return True
        # Polling then costs at most 2 % of the wait, without flooding a slow bus.
        time.sleep(min(max(0.02 * elapsed_s, 0.001), 0.1))
        return False

    def _peek(self) -> bool:
        """One byte at a time, because a read that times out loses what it had."""
        with self._guarded():
            self._resource.timeout = 100
            try:
                self._peeked = self._resource.read_bytes(1)
            except Exception as error:
                if not _is_timeout(error):
                    raise
            self._resource.timeout = 1000 * self._timeout_s
        return bool(self._peeked)

    def _status_byte(self) -> int:
        with self._guarded():
            return int(self._resource.read_stb())

    def _go_to_local(self) -> None:
        from pyvisa.constants import RENLineOperation

        session = self._python_session()
        if hasattr(session, "link"):
            # PyVISA-py has VXI-11's go-to-local call but does not publish it.
            session.interface.device_local(session.link, 0, 1000, 1000)
        elif hislip := self._hislip():
            hislip.async_remote_local_control("justGTL")
        elif not self._address.stream:
            self._resource.control_ren(RENLineOperation.address_gtl)

    def _python_session(self) -> Any:
        """PyVISA-py's own session; None under a vendor's library."""
        return getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)

    def _socket(self) -> socket.socket | None:
        interface = getattr(self._python_session(), "interface", None)
        found = getattr(interface, "sock", interface)
        return found if isinstance(found, socket.socket) else None

    def _tune_socket(self) -> None:
        """PyVISA-py hides a refused connection, and leaves Nagle's 40 ms delay on with no way to set it."""
        if connection := self._socket():
            if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))
            connection.getpeername()
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _disconnect(self) -> None:
        if self._resource is not None:
            # A polite goodbye to a dead peer would wait for seconds.
            with suppress(Exception):
                if self._failed and (connection := self._socket()):
                    connection.shutdown(socket.SHUT_RDWR)
            with suppress(Exception):
                self._resource.close()
        self._resource, self._peeked, self._failed = None, b"", False

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        self._failed = True
        try:
            yield
        except Exception as error:
            if _is_timeout(error):
                raise self._silence(self._timeout_s) from error
            cause = f"The connection to {self._address.text} failed: {_first_line(error)}."
            raise TransientError(cause, CHECK_THE_LINK) from error
        self._failed = False


class PrologixWire(VisaWire):
    """A GPIB instrument behind a Prologix adapter, whose `++` protocol we speak ourselves.

    PyVISA-py's own Prologix resource asks for a reply only once and gives up on it after 50 ms.
    """

    _polls = True
    _asked = _ready = False

    def open(self) -> None:
        super().open()
        read_ms = min(round(1000 * self._timeout_s), LONGEST_READ_MS)
        # Settings outlive a connection, so every one that matters is given, but not saved: EEPROMs wear.
        settings = ("mode 1", "auto 0", "eoi 1", "eos 2", "eot_enable 0", f"read_tmo_ms {read_ms}")
        self._tell_adapter("savecfg 0", *settings, f"addr {self._address.prologix_gpib}", "clr")

    def send(self, message: str) -> None:
        self._asked = self._ready = False
        super().send(message)

    def receive_lines(self, count: int) -> list[str]:
        self._ask()
        lines = super().receive_lines(count)
        self._asked = self._ready = False
        return lines

    def receive_bytes(self, count: int) -> bytes:
        self._ask()
        return super().receive_bytes(count)

    def _escaped(self, message: str) -> str:
        return re.sub(r"[+\r\n\x1b]", "\x1b\\g<0>", message)

    def _ask(self) -> None:
        """The adapter gives up on a read after three seconds at most, so the reply must be there first."""
        if not self._asked:
            if not self._ready:
                self.await_reply(self._timeout_s, lambda _: None)
            self._asked = True
            self._tell_adapter("read eoi")

    def _status_byte(self) -> int:
        self._tell_adapter("spoll")
        if (reply := self._read_line()).startswith("Unrecognized"):  # an adapter too old for `savecfg`
            reply = self._read_line()
        if not reply.isdecimal():
            raise TransientError(
                f"The adapter at {self._address.text} answered a serial poll with {reply[:40]!r}.",
                "Check that it is a Prologix adapter in controller mode.",
            )
        self._ready = bool(int(reply) & MESSAGE_AVAILABLE)
        return int(reply)

    def _go_to_local(self) -> None:
        self._tell_adapter("loc")
        # Closing at once could discard the command; the poll's answer shows that it was carried out.
        self._status_byte()

    def _tell_adapter(self, *commands: str) -> None:
        self._write("".join(f"++{command}\n" for command in commands).encode())


def load_visa(library: str | None) -> Any:
    """PyVISA shares one manager for each library, so nobody may close it."""
    import pyvisa

    try:
        return pyvisa.ResourceManager(library or "@py")
    except Exception as error:
        raise SetupError(
            f"Cannot load the VISA library {library!r}: {_first_line(error)}.",
            "Give @ivi for an installed vendor VISA, or its path; or leave it out to use PyVISA-py.",
        ) from error


def _is_timeout(error: Exception) -> bool:
    return isinstance(error, TimeoutError) or getattr(error, "abbreviation", "") == "VI_ERROR_TMO"


def _first_line(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    if "error_timeout" in text or "-1073807339" in text:
        return "no answer"
    if text.startswith("VI_ERROR_RSRC_NFOUND"):
        return "nothing is there"
    if text.startswith("error creating link"):
        return "its VXI-11 server is silent, or has no device of that name"
    return text.splitlines()[0].removeprefix("could not connect: ").rstrip(".: ")
