"""A conversation with one instrument: queries, numbers, and getting back in step after a fault."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from .address import parse_address
from .errors import SetupError, StateChangedError, TransientError
from .lock import machine_lock
from .trace import Event, Recorder, open_trace
from .wire import CHECK_THE_LINK, PrologixWire, Tick, VisaWire, Wire

DEFAULT_TIMEOUT_S = 4.0
MOST_QUEUED_ERRORS = 128

TracePath = str | os.PathLike[str]


class Link:
    def __init__(self, wire: Wire, resource: str, timeout_s: float = DEFAULT_TIMEOUT_S) -> None:
        self.wire, self.resource, self.timeout_s = wire, resource, timeout_s
        self._in_step = True

    @contextmanager
    def operation(self, recover: Callable[[], None] = lambda: None) -> Iterator[None]:
        """After an operation that broke off, the next one reconnects, so that no late reply can reach it."""
        was_in_step, self._in_step = self._in_step, False
        if not was_in_step:
            self.wire.open()
            recover()
        try:
            yield
        except (SetupError, StateChangedError):
            self._in_step = True
            raise
        self._in_step = True

    def reconnect(self) -> None:
        """Within an operation, after a silence that was allowed for."""
        self.wire.open()

    def note(self, event: Event) -> None:
        if isinstance(self.wire, Recorder):
            self.wire.note(event)

    def send(self, message: str) -> None:
        self.wire.send(message)

    def read_line(self) -> str:
        return self.wire.receive_lines(1)[0]

    def query(self, message: str) -> str:
        self.send(message)
        return self.read_line()

    def query_slowly(self, message: str, duration_s: float, tick: Tick = lambda _: None) -> str:
        """For a reply that may take `duration_s` longer than usual."""
        self.send(message)
        self.wire.await_reply(duration_s + self.timeout_s, tick)
        return self.read_line()

    def replies_within(self, seconds: float) -> bool:
        """Whether a reply can be read by then, or by the timeout if that is sooner."""
        try:
            self.wire.await_reply(min(seconds, self.timeout_s), lambda _: None)
        except TransientError:
            return False
        return True

    def wait_for(self, message: str, duration_s: float, tick: Tick = lambda _: None) -> None:
        """Send a message with an operation-complete query in it, and wait for the 1."""
        if self.number(reply := self.query_slowly(message, duration_s, tick)) != 1:
            raise self.garbled(reply, "1")

    def number(self, reply: str) -> float:
        try:
            value = float(reply)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.garbled(reply, "a number")
        return value

    def drain_errors(self, query: str) -> list[str]:
        """Empty an error queue whose entries read `number,"text"`."""
        errors = []
        for _ in range(MOST_QUEUED_ERRORS):
            code, _comma, text = self.query(query).partition(",")
            if not (number := self.number(code)):
                break
            text = text.strip('" ')
            errors.append(f"{number:g} {text}")
        return errors

    def garbled(self, reply: str | bytes, expected: str) -> TransientError:
        return TransientError(
            f"{self.resource} sent {reply[:40]!r} where {expected} was due.", CHECK_THE_LINK
        )


@contextmanager
def open_link(
    resource: str,
    visa_library: str | None,
    timeout_s: float,
    trace: TracePath | None = None,
    purpose: Event | None = None,
) -> Iterator[Link]:
    """`purpose` goes into the trace, to tell a replay what was done with the link."""
    address = parse_address(resource, visa_library)
    wire: Wire = (VisaWire if address.prologix_gpib is None else PrologixWire)(
        address, visa_library, timeout_s
    )
    with ExitStack() as stack:
        stack.enter_context(machine_lock(address.instrument_key(), address.text))
        if trace is not None:
            session = {"resource": address.text, "timeout_s": timeout_s} | (purpose or {})
            wire = Recorder(wire, stack.enter_context(open_trace(Path(trace))), session)
        stack.callback(wire.close)
        wire.open()
        yield Link(wire, address.text, timeout_s)
