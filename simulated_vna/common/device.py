"""What every simulated instrument has in common, and its input and output queues."""

import re
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from .faults import Fault, Faults, Quirk

MESSAGE_AVAILABLE = 16
LONGEST_MESSAGE = 1 << 20


@dataclass
class Reply:
    data: bytes
    fault: Fault | None = None
    due: float = 0.0


class Device:
    """`run` yields replies, or None for as long as it has to wait for a sweep."""

    terminators = re.compile(rb"\n")
    greeting = b""
    holds_one_reply = False
    input_buffer = LONGEST_MESSAGE

    def __init__(self, lock: threading.RLock, quirks: frozenset[Quirk], faults: Faults | None = None) -> None:
        self.lock, self.quirks = lock, quirks
        self.faults = faults or Faults()
        self.remote = False
        self.boots = 0

    def run(self, message: str) -> Iterator[Reply | None]:
        raise NotImplementedError

    def busy_s(self) -> float | None:
        return None

    def status_byte(self) -> int:
        return 0

    def restart(self) -> None:
        self.boots += 1

    def cleared(self) -> None:
        """A device clear arrived."""

    def reply_overwritten(self) -> None:
        """A new reply displaced one that nobody read."""

    def read_in_vain(self) -> None:
        """The controller read when there was nothing to say."""


class Exchange:
    """The queues between a device and one socket, or between a device and its bus."""

    def __init__(self, device: Device, streaming: bool) -> None:
        self.device = device
        self.hang_up = False
        self._keeps_replies = Quirk.QUEUED_REPLIES in device.quirks if device.holds_one_reply else streaming
        self._streaming = streaming
        self._boots = device.boots
        self._messages: deque[str] = deque()
        self._replies: deque[Reply] = deque()
        self._partial, self._message = b"", ""
        self._running: Iterator[Reply | None] | None = None

    def write(self, data: bytes, end: bool = False) -> None:
        with self.device.lock:
            self._advance()
            *whole, rest = self.device.terminators.split(self._partial + data + (b"\n" if end else b""))
            self._partial = rest[:LONGEST_MESSAGE]
            self._messages.extend(text for part in whole if (text := part.decode("latin-1").strip()))
            self.device.remote |= not self._streaming
            self._advance()

    def take(self, limit: int | None = None, terminator: int | None = None) -> tuple[bytes, bool] | None:
        """The next bytes that are ready, and whether they end their reply."""
        with self.device.lock:
            if not self._ready():
                return None
            reply = self._replies[0]
            data = reply.data[:limit]
            if terminator is not None and terminator in data:
                data = data[: data.index(terminator) + 1]
            reply.data = reply.data[len(data) :]
            if not reply.data:
                self._replies.popleft()
                self.hang_up |= reply.fault is Fault.DROP
            return data, not reply.data

    def read(
        self, client: socket.socket, timeout_s: float, limit: int | None = None, terminator: int | None = None
    ) -> tuple[bytes, bool] | None:
        """As `take`, but waiting, for as long as the client that asked is still there."""
        deadline = time.monotonic() + timeout_s
        while (taken := self.take(limit, terminator)) is None and not self.hang_up:
            wait_s, left_s = self.wake_in_s(), deadline - time.monotonic()
            if left_s <= 0:
                if wait_s is None:
                    with self.device.lock:
                        self.device.read_in_vain()
                break
            time.sleep(min(left_s, wait_s or left_s, 0.01))
            if select.select([client], [], [], 0)[0] and not client.recv(1, socket.MSG_PEEK):
                break
        return taken

    def accepted(self, timeout_s: float) -> bool:
        """Wait until the input fits the device's buffer: a full one stalls the bus."""
        deadline = time.monotonic() + timeout_s
        while True:
            with self.device.lock:
                self._advance()
                if sum(len(message) + 1 for message in self._messages) <= self.device.input_buffer:
                    return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.002)

    def wake_in_s(self) -> float | None:
        """When something will happen without further input."""
        with self.device.lock:
            if self._replies:
                return max(self._replies[0].due - time.monotonic(), 1e-4)
            return min(max(self.device.busy_s() or 0.0, 1e-4), 0.05) if self._running else None

    def status_byte(self) -> int:
        with self.device.lock:
            return (MESSAGE_AVAILABLE if self._ready() else 0) | self.device.status_byte()

    def clear(self) -> None:
        with self.device.lock:
            self._empty()
            self.device.cleared()

    def _empty(self) -> None:
        self._partial, self._running = b"", None
        self._messages.clear()
        self._replies.clear()

    def _ready(self) -> bool:
        self._advance()
        return bool(self._replies) and self._replies[0].due <= time.monotonic()

    def _advance(self) -> None:
        if self._boots != self.device.boots:
            self._boots = self.device.boots
            self._empty()
            self.hang_up |= self._streaming
        while not self.hang_up and (self._running or self._messages):
            if not self._running:
                self._message = self._messages.popleft()
                self._running = self.device.run(self._message)
            for reply in self._running:
                if reply is None:
                    return
                self._queue(reply)
            self._running = None

    def _queue(self, reply: Reply) -> None:
        faults = self.device.faults
        reply.fault = reply.fault or faults.for_message(self._message)
        if self._replies and not self._keeps_replies:
            self._replies.clear()
            self.device.reply_overwritten()
        match reply.fault:
            case Fault.TIMEOUT:
                return
            case Fault.RESTART:
                self.device.restart()
                self._messages.clear()
                return
            case Fault.LATE_REPLY:
                reply.due = time.monotonic() + faults.late_s
            case Fault.DROP | Fault.SHORT_BLOCK:
                reply.data = reply.data[: max(len(reply.data) // 2, 1)]
        self._replies.append(reply)
