"""A Prologix GPIB-Ethernet adapter with one analyzer on its bus."""

import re
import socket
import threading

from .device import LONGEST_MESSAGE, Device, Exchange
from .quirks import Quirk
from .server import prepare_drop, send

FACTORY_SETTINGS = {
    "mode": 1,
    "addr": 5,
    "auto": 0,
    "eoi": 1,
    "eos": 0,
    "eot_enable": 0,
    "eot_char": 0,
    "read_tmo_ms": 500,
    "savecfg": 1,
}
LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)


class PrologixAdapter:
    def __init__(self, device: Device, address: int) -> None:
        self._device, self._address = device, address
        self._bus = Exchange(device, streaming=False)
        self._settings = dict(FACTORY_SETTINGS)
        self._one_client = threading.Lock()
        # Each setting is also written to an EEPROM, which wears, unless `savecfg` is 0.
        self.eeprom_writes = 0

    def serve(self, client: socket.socket) -> None:
        with self._one_client:
            if Quirk.ADAPTER_FORGETS in self._device.quirks:
                self._settings = dict(FACTORY_SETTINGS)
            pending = b""
            while len(pending) < LONGEST_MESSAGE and (data := client.recv(65_536)):
                pending += data
                while match := LINE.match(pending):
                    pending = pending[match.end() :]
                    if match[1].startswith(b"++"):
                        self._obey(client, *match[1][2:].decode("latin-1").lower().split())
                    elif match[1]:
                        self._forward(client, match[1])
                    if self._bus.hang_up:
                        self._bus.hang_up = False
                        prepare_drop(client, self._device)
                        return

    @property
    def _addressed(self) -> bool:
        return self._settings["addr"] == self._address and self._settings["mode"] == 1

    @property
    def _timeout_s(self) -> float:
        return min(max(self._settings["read_tmo_ms"], 1), 3000) / 1000

    def _obey(self, client: socket.socket, command: str = "", argument: str = "", *_: str) -> None:
        if command == "savecfg" and Quirk.NO_SAVECFG in self._device.quirks:
            client.sendall(b"Unrecognized command\r\n")
        elif command in self._settings and argument.isdecimal():
            self._settings[command] = int(argument[:6])
            self.eeprom_writes += self._settings["savecfg"]
        elif command in self._settings:
            client.sendall(b"%d\r\n" % self._settings[command])
        elif command == "ver":
            client.sendall(b"Prologix GPIB-ETHERNET Controller version 01.06.06.00\r\n")
        elif command not in {"read", "spoll", "clr", "loc", "ifc"}:
            client.sendall(b"Unrecognized command\r\n")
        elif not self._addressed:
            return
        elif command == "read":
            self._relay(client)
        elif command == "spoll":
            client.sendall(b"%d\r\n" % self._bus.status_byte())
        elif command == "clr":
            self._bus.clear()
        elif command == "loc":
            self._device.remote = False

    def _forward(self, client: socket.socket, line: bytes) -> None:
        if not self._addressed:
            return
        special = rb"\x1b(.)" if Quirk.PLUS_PASSES in self._device.quirks else rb"\x1b(.)|\+"
        data = re.sub(special, lambda match: match[1] or b"", line, flags=re.DOTALL)
        ending = {0: b"\r\n", 1: b"\r", 2: b"\n"}.get(self._settings["eos"], b"")
        self._bus.write(data + ending, end=bool(self._settings["eoi"]))
        self._bus.accepted(self._timeout_s)
        if self._settings["auto"]:
            self._relay(client)

    def _relay(self, client: socket.socket) -> None:
        """Give up silently after the read timeout. The host cannot see EOI unless it asked for a mark."""
        if taken := self._bus.read(client, self._timeout_s):
            mark = bytes([self._settings["eot_char"] & 255]) * bool(self._settings["eot_enable"])
            send(client, taken[0] + mark, self._device)
