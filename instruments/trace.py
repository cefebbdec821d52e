"""A record of an exchange, one JSON object a line, and a wire that plays it back."""

import base64
import json
import re
import time
from collections import deque
from collections.abc import Callable, Set
from pathlib import Path
from typing import Any, TextIO

from .errors import InstrumentError, ReplayError, ResourceError, SetupError, TransientError, UnreachableError
from .wire import Tick, Wire

TRACE_FORMAT = 1
_ERRORS = {kind.__name__: kind for kind in (SetupError, TransientError, UnreachableError)}

Event = dict[str, Any]

# Written for the reader, and no part of the exchange.
NOTES = frozenset({"doctor", "step", "settings"})
# The calls that were made of an analyzer.
CALLS = frozenset({"configure", "capture"})


def open_trace(path: Path) -> TextIO:
    """For appending: to a new file, or to an earlier trace and nothing else."""
    try:
        if path.is_file():
            with path.open("rb") as earlier:
                if (start := earlier.read(100)) and not re.search(rb'"op": "(session|doctor)"', start):
                    raise ResourceError(f"{path} exists, and is not a trace.", "Choose another file.")
        return path.open("a", encoding="utf-8")
    except OSError as error:
        raise ResourceError(
            f"Cannot write the trace {path}: {error.strerror}.", "Choose another file."
        ) from error


def write_event(file: TextIO, event: Event) -> None:
    print(json.dumps(event), file=file, flush=True)


def read_events(path: Path) -> list[Event]:
    try:
        lines = path.read_text(encoding="utf-8-sig").splitlines()
        events = [json.loads(line) | {"line": number} for number, line in enumerate(lines, 1) if line.strip()]
        if events[0]["op"] not in {"session", "doctor"} or events[0]["format"] != TRACE_FORMAT:
            raise ValueError("unknown format")
    except (OSError, ValueError, TypeError, LookupError) as error:
        raise ReplayError(f"{path} is not a readable trace: {error}.", "Record it again.") from error
    return events


class Recorder:
    """Passes everything on to a wire, and writes it down as it happens."""

    def __init__(self, wire: Wire, file: TextIO, session: Event) -> None:
        self._wire, self._file, self._began = wire, file, time.monotonic()
        self.note({"op": "session", "format": TRACE_FORMAT} | session)

    def note(self, event: Event) -> None:
        write_event(self._file, {"t": round(time.monotonic() - self._began, 4)} | event)

    def open(self) -> None:
        self._record({"op": "open"}, self._wire.open)

    def send(self, message: str) -> None:
        self._record({"op": "send", "text": message}, lambda: self._wire.send(message))

    def receive_lines(self, count: int) -> list[str]:
        return self._record({"op": "lines", "count": count}, lambda: self._wire.receive_lines(count))

    def receive_bytes(self, count: int) -> bytes:
        return self._record({"op": "bytes", "count": count}, lambda: self._wire.receive_bytes(count))

    def await_reply(self, deadline_s: float, tick: Tick) -> None:
        self._record({"op": "wait"}, lambda: self._wire.await_reply(deadline_s, tick))

    def replied_at_once(self) -> bool:
        return self._record({"op": "glance"}, self._wire.replied_at_once)

    def pause(self, seconds: float) -> None:
        self._wire.pause(seconds)

    def close(self) -> None:
        self._wire.close()

    def _record(self, event: Event, action: Callable[[], Any]) -> Any:
        try:
            result = action()
        except InstrumentError as error:
            self.note(event | {"error": [type(error).__name__, error.cause, error.remedy]})
            raise
        except BaseException:
            self.note(event | {"error": ["TransientError", "The exchange was interrupted.", ""]})
            raise
        reply = base64.b64encode(result).decode() if isinstance(result, bytes) else result
        self.note(event if reply is None else event | {"reply": reply})
        return result


class Player:
    """A wire that answers from a trace, and objects as soon as the driver sends anything else."""

    def __init__(self, path: Path, passed_over: Set[str] = NOTES) -> None:
        self._path = path
        self._events = deque(event for event in read_events(path) if event.get("op") not in passed_over)

    @property
    def upcoming(self) -> str | None:
        return self._events[0].get("op", "") if self._events else None

    def next_session(self) -> Event | None:
        """Pass over what is left of this session, and begin the next."""
        while self.upcoming not in {"session", None}:
            self._events.popleft()
        return self.take({"op": "session"}) if self._events else None

    def take(self, expected: Event) -> Event:
        event: Event = self._events.popleft() if self._events else {"line": "its end"}
        recorded = {key: event.get(key) for key in expected}
        if recorded != expected:
            raise ReplayError(
                f"{self._path}, line {event['line']}: the driver did {expected}, the trace has {recorded}.",
                "If the driver changed on purpose, record the trace again or edit that line.",
            )
        if "error" in event:
            kind, cause, remedy = event["error"]
            raise _ERRORS.get(kind, TransientError)(cause, remedy)
        return event

    def open(self) -> None:
        self.take({"op": "open"})

    def send(self, message: str) -> None:
        self.take({"op": "send", "text": message})

    def receive_lines(self, count: int) -> list[str]:
        return self._reply({"op": "lines", "count": count}, list)

    def receive_bytes(self, count: int) -> bytes:
        try:
            return base64.b64decode(self._reply({"op": "bytes", "count": count}, str))
        except ValueError as error:
            raise ReplayError(f"{self._path} holds a damaged block.", "Record it again.") from error

    def await_reply(self, deadline_s: float, tick: Tick) -> None:
        self.take({"op": "wait"})

    def replied_at_once(self) -> bool:
        return self._reply({"op": "glance"}, bool)

    def pause(self, seconds: float) -> None:
        pass

    def close(self) -> None:
        pass

    def _reply(self, expected: Event, kind: type) -> Any:
        event = self.take(expected)
        if not isinstance(event.get("reply"), kind):
            raise ReplayError(
                f"{self._path}, line {event['line']}: the reply is missing.", "Record it again."
            )
        return event["reply"]
