"""A loopback TCP listener with a thread for each client, and the raw-socket front end."""

import contextlib
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable

from .device import Device, Exchange
from .quirks import Quirk

HOST = "127.0.0.1"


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
