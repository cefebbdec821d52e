"""HiSLIP (IVI-6.1) in synchronized mode: one connection for data, and one for clears and the status byte."""

import select
import socket
import struct
from dataclasses import dataclass

from ..common.device import LONGEST_MESSAGE, MESSAGE_AVAILABLE, Device, Exchange
from .server import prepare_drop, send

HEADER = struct.Struct(">2sBBIQ")
INITIALIZE, DATA, DATA_END, CLEAR_COMPLETE, REMOTE_LOCAL = 0, 6, 7, 8, 10
MAXIMUM_SIZE, ASYNC_INITIALIZE, CLEAR, CLEAR_ACKNOWLEDGE, STATUS_QUERY, ERROR = 15, 17, 19, 23, 21, 3
GO_TO_LOCAL = {0, 2, 6}
VERSION = 0x0100


@dataclass(frozen=True)
class Message:
    kind: int
    control: int = 0
    parameter: int = 0
    payload: bytes = b""

    def packed(self) -> bytes:
        return HEADER.pack(b"HS", self.kind, self.control, self.parameter, len(self.payload)) + self.payload


class HislipServer:
    """A reply is sent as soon as it is ready, and the status byte never shows one as waiting."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._sessions: dict[int, Exchange] = {}

    def serve(self, client: socket.socket) -> None:
        first = _receive(client)
        if first and first.kind == INITIALIZE:
            session = client.getpeername()[1]
            self._sessions[session] = Exchange(self._device, streaming=False)
            try:
                client.sendall(Message(INITIALIZE + 1, 0, VERSION << 16 | session).packed())
                self._serve_data(client, self._sessions[session])
            finally:
                del self._sessions[session]
        elif first and first.kind == ASYNC_INITIALIZE and (exchange := self._sessions.get(first.parameter)):
            client.sendall(Message(ASYNC_INITIALIZE + 1).packed())
            while message := _receive(client):
                client.sendall(self._answer_control(exchange, message).packed())

    def _serve_data(self, client: socket.socket, exchange: Exchange) -> None:
        asked_by = 0
        while True:
            while taken := exchange.take():
                send(client, Message(DATA_END, 0, asked_by, taken[0]).packed(), self._device)
            if exchange.hang_up:
                return prepare_drop(client, self._device)
            if select.select([client], [], [], exchange.wake_in_s())[0]:
                if not (message := _receive(client)):
                    return None
                if message.kind in {DATA, DATA_END}:
                    asked_by = message.parameter
                    exchange.write(message.payload, end=message.kind == DATA_END)
                elif message.kind == CLEAR_COMPLETE:
                    client.sendall(Message(CLEAR_COMPLETE + 1).packed())

    def _answer_control(self, exchange: Exchange, message: Message) -> Message:
        if message.kind == MAXIMUM_SIZE:
            return Message(MAXIMUM_SIZE + 1, payload=LONGEST_MESSAGE.to_bytes(8))
        if message.kind == STATUS_QUERY:
            return Message(STATUS_QUERY + 1, exchange.status_byte() & ~MESSAGE_AVAILABLE)
        if message.kind == CLEAR:
            exchange.clear()
            return Message(CLEAR_ACKNOWLEDGE)
        if message.kind == REMOTE_LOCAL:
            self._device.remote = message.control not in GO_TO_LOCAL
            return Message(REMOTE_LOCAL + 1)
        return Message(ERROR, 1)


def _receive(client: socket.socket) -> Message | None:
    """None if the client left, or speaks something else."""
    if len(header := _exactly(client, HEADER.size)) < HEADER.size:
        return None
    prologue, kind, control, parameter, size = HEADER.unpack(header)
    if prologue != b"HS" or size > LONGEST_MESSAGE or len(payload := _exactly(client, size)) < size:
        return None
    return Message(kind, control, parameter, payload)


def _exactly(client: socket.socket, size: int) -> bytes:
    data = b""
    while len(data) < size and (more := client.recv(size - len(data))):
        data += more
    return data
