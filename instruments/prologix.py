"""A GPIB instrument behind a Prologix adapter, whose `++` protocol we speak ourselves.

PyVISA-py's own Prologix resource asks for a reply only once and gives up on it after 50 ms.
"""

import re

from .errors import TransientError
from .wire import MESSAGE_AVAILABLE, VisaWire

LONGEST_READ_MS = 3000


class PrologixWire(VisaWire):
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
