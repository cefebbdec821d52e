"""A loopback TCP listener with a thread for each client, and the two front ends that are plain streams.

Those are an instrument's raw socket and a Prologix adapter.
"""

import contextlib
import re
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable

from ..common.device import LONGEST_MESSAGE, Device, Exchange
from ..common.faults import Quirk

HOST = "127.0.0.1"
_PROLOGIX_DEFAULTS = {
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
_PROLOGIX_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)


class Listener:
    def __init__(self, port: int, serve: Callable[[socket.socket], None]) -> None:
        self._serve = serve
        self._socket = socket.create_server((HOST, port))
        self.port: int = self._socket.getsockname()[1]
        self._clients: set[socket.socket] = set()
        self._closing = False
        self._thread = threading.Thread(target=self._accept, name=f"simulator:{self.port}", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing = True
        # Closing a socket does not wake a thread that waits in accept(); a last client does.
        with contextlib.suppress(OSError):
            socket.create_connection((HOST, self.port), timeout=1).close()
        self._thread.join(1)
        self._socket.close()
        for client in list(self._clients):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        while not self._closing:
            with contextlib.suppress(OSError):
                client, _ = self._socket.accept()
                self._clients.add(client)
                threading.Thread(target=self._attend, args=(client,), daemon=True).start()

    def _attend(self, client: socket.socket) -> None:
        try:
            with client, contextlib.suppress(OSError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._serve(client)
        finally:
            self._clients.discard(client)


def send(client: socket.socket, data: bytes, device: Device) -> None:
    if Quirk.SPLIT_REPLIES in device.quirks:
        for size in (1, 2, len(data) // 2):
            client.sendall(data[:size])
            data = data[size:]
            time.sleep(2e-4)
    client.sendall(data)


def prepare_drop(client: socket.socket, device: Device) -> None:
    """Make the coming close a reset, which a client notices at once; a graceful one looks like silence."""
    if Quirk.GRACEFUL_DROP not in device.quirks:
        linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)


def serve_socket(device: Device, client: socket.socket) -> None:
    exchange = Exchange(device, streaming=True)
    client.sendall(device.greeting)
    while True:
        while taken := exchange.take():
            client.settimeout(None)
            send(client, taken[0], device)
        if exchange.hang_up:
            prepare_drop(client, device)
            return
        client.settimeout(exchange.wake_in_s())
        with contextlib.suppress(TimeoutError):
            if not (data := client.recv(65_536)):
                return
            exchange.write(data)


class PrologixAdapter:
    """A Prologix GPIB-Ethernet adapter with one analyzer on its bus."""

    def __init__(self, device: Device, address: int) -> None:
        self._device, self._address = device, address
        self._bus = Exchange(device, streaming=False)
        self._settings = dict(_PROLOGIX_DEFAULTS)
        self._one_client = threading.Lock()
        # Each setting is also written to an EEPROM, which wears, unless `savecfg` is 0.
        self.eeprom_writes = 0

    def serve(self, client: socket.socket) -> None:
        with self._one_client:
            if Quirk.ADAPTER_FORGETS in self._device.quirks:
                self._settings = dict(_PROLOGIX_DEFAULTS)
            pending = b""
            while len(pending) < LONGEST_MESSAGE and (data := client.recv(65_536)):
                pending += data
                while match := _PROLOGIX_LINE.match(pending):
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
            mark = bytes([self._settings["eot_char"] & 255]) if self._settings["eot_enable"] else b""
            send(client, taken[0] + mark, self._device)
