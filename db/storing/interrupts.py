"""Hold Ctrl-C until a commit has ended."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STOPPING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Deliver a request to stop when the block ends, to whichever handler was in place."""
    if threading.current_thread() is not threading.main_thread():
        yield  # Python runs signal handlers in the main thread only.
        return
    received: list[int] = []
    handlers = {
        stop: signal.signal(stop, lambda number, _frame: received.append(number))
        for stop in _STOPPING
        if signal.getsignal(stop) is not None  # A handler set outside Python could not be put back.
    }
    try:
        yield
    finally:
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
        for number in dict.fromkeys(received):
            signal.raise_signal(number)
