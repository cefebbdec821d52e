"""The core channel of VXI-11, as a LAN instrument or a LAN-to-GPIB gateway offers it. No port mapper."""

import socket
import struct
from typing import BinaryIO

from ..common.device import LONGEST_MESSAGE, Device, Exchange
from .server import prepare_drop, send

CREATE_LINK, WRITE, READ, READ_STATUS, CLEAR, REMOTE, LOCAL, LOCK, UNLOCK, DESTROY_LINK = (
    *(10, 11, 12, 13),
    *(15, 16, 17, 18, 19, 23),
)
NOT_ACCESSIBLE, NOT_SUPPORTED, LOCKED, NO_LOCK, IO_TIMEOUT = 3, 8, 11, 12, 15
END_FLAG, TERMINATOR_FLAG = 8, 128
COUNT_REACHED, TERMINATOR_SEEN, END_SEEN = 1, 2, 4
LAST_FRAGMENT = 1 << 31


class Vxi11Gateway:
    def __init__(self, device: Device, names: tuple[str, ...]) -> None:
        self._device, self._names = device, names
        self._bus = Exchange(device, streaming=False)
        self._lock_holder: socket.socket | None = None

    def serve(self, client: socket.socket) -> None:
        try:
            with client.makefile("rb") as stream:
                while call := _read_record(stream):
                    identifier, _, _, _, _, procedure = struct.unpack_from(">6I", call)
                    _, after_credentials = _opaque(call, 28)
                    _, after_verifier = _opaque(call, after_credentials + 4)
                    result = self._perform(client, procedure, call[after_verifier:])
                    reply = _words(identifier, 1, 0, 0, 0, 0) + result
                    record = _words(LAST_FRAGMENT | len(reply)) + reply
                    if self._bus.hang_up:
                        self._bus.hang_up = False
                        client.sendall(record[: len(record) // 2])
                        prepare_drop(client, self._device)
                        return
                    send(client, record, self._device)
        except struct.error:
            return
        finally:
            if self._lock_holder is client:
                self._lock_holder = None

    def _perform(self, client: socket.socket, procedure: int, arguments: bytes) -> bytes:
        if procedure == CREATE_LINK:
            name = _opaque(arguments, 12)[0].decode("latin-1").lower()
            return _words(0 if name in self._names else NOT_ACCESSIBLE, 1, 0, LONGEST_MESSAGE)
        if self._lock_holder not in {None, client} and procedure != DESTROY_LINK:
            return _words(LOCKED, *[0] * {WRITE: 1, READ: 2, READ_STATUS: 1}.get(procedure, 0))
        if procedure == WRITE:
            return self._write(arguments)
        if procedure == READ:
            return self._read(client, arguments)
        if procedure == READ_STATUS:
            return _words(0, self._bus.status_byte())
        if procedure == CLEAR:
            self._bus.clear()
        elif procedure in {REMOTE, LOCAL}:
            self._device.remote = procedure == REMOTE
        elif procedure == LOCK:
            self._lock_holder = client
        elif procedure in {UNLOCK, DESTROY_LINK} and self._lock_holder is client:
            self._lock_holder = None
        elif procedure != DESTROY_LINK:
            return _words(NO_LOCK if procedure == UNLOCK else NOT_SUPPORTED)
        return _words(0)

    def _write(self, arguments: bytes) -> bytes:
        _, timeout_ms, _, flags = struct.unpack_from(">4I", arguments)
        data, _ = _opaque(arguments, 16)
        self._bus.write(data, end=bool(flags & END_FLAG))
        return _words(0, len(data)) if self._bus.accepted(timeout_ms / 1000) else _words(IO_TIMEOUT, 0)

    def _read(self, client: socket.socket, arguments: bytes) -> bytes:
        _, limit, timeout_ms, _, flags, character = struct.unpack_from(">6I", arguments)
        terminator = character & 255 if flags & TERMINATOR_FLAG else None
        taken = self._bus.read(client, timeout_ms / 1000, limit, terminator)
        if taken is None:
            return _words(IO_TIMEOUT, 0, 0)
        data, end = taken
        reason = END_SEEN if end else 0
        if len(data) == limit:
            reason |= COUNT_REACHED
        if data and data[-1] == terminator:
            reason |= TERMINATOR_SEEN
        return _words(0, reason, len(data)) + data + bytes(-len(data) % 4)


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


def _opaque(data: bytes, offset: int) -> tuple[bytes, int]:
    """The counted bytes at `offset`, and where the next field starts."""
    (size,) = struct.unpack_from(">I", data, offset)
    return data[offset + 4 : offset + 4 + size], offset + 4 + size + -size % 4


def _read_record(stream: BinaryIO) -> bytes:
    """One RPC record; nothing if the client left in the middle of it, or speaks something else."""
    record = b""
    while len(mark := stream.read(4)) == 4:
        last, size = divmod(int.from_bytes(mark), LAST_FRAGMENT)
        if len(record) + size > 2 * LONGEST_MESSAGE or len(fragment := stream.read(size)) < size:
            break
        record += fragment
        if last:
            return record
    return b""
