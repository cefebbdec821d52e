"""What someone at the bench sees and does: prompts, progress, log lines and Ctrl-C."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ..analysis.notices import InputError, Notice
from .output import note, progress_bar, warn

if TYPE_CHECKING:
    from ..workflows.bench.jobs import Route

_CLEAN_UP_S = 3.0  # a judgement: a second Ctrl-C within this time is haste


class Terminal:
    """The operator of `workflows.bench.measuring`, reached through standard error and standard input."""

    takes_any_answer = True

    def warn(self, notices: Sequence[Notice]) -> None:
        warn(notices)

    def connect(self, coupon: str, route: "Route", taken: Sequence["Route"]) -> "Route | None":
        chosen = route
        while True:
            may_skip = chosen == route and route.role != "line"
            choices = ["`skip` leaves it out"] if may_skip else []
            choices += [f"`retake {_word_for(x)}` goes back" for x in taken[-1:] if chosen == route]
            where = "" if chosen.path is None else f" on switch path {chosen.path}"
            hint = f" ({'; '.join(choices)})" if choices else ""
            answer = answer_to(f"{coupon}: Connect {chosen}{where}, then press Enter.{hint}")
            if may_skip and (answer is None or answer.casefold() in ("s", "skip")):
                return None
            if answer is None:
                raise InputError(
                    f"The input ended before {chosen} was connected. Run this in a terminal, or give "
                    "--switch."
                )
            word, *which = answer.casefold().split() or [""]
            if word in ("r", "retake"):
                known = {_word_for(each): each for each in taken}
                if not (wanted := known.get(" ".join(which)) if which else next(reversed(taken), None)):
                    note(f"Taken so far: {', '.join(map(str, taken)) or 'nothing'}.", "yellow")
                chosen = wanted or chosen
            elif self.takes_any_answer or not answer:
                return chosen

    def wants_retake(self, notice: Notice) -> bool:
        note(notice.message, "yellow")
        while True:
            answer = ask(
                "Check the connection and press Enter to retake it, or type k to keep it.",
                f"{notice.message} The input ended before it was retaken. Check the line and measure again.",
            )
            if answer in ("", "r", "retake", "y", "yes", "k", "keep"):
                return not answer.startswith("k")

    @contextmanager
    def watching(self, route: "Route") -> Iterator[Callable[[float], None]]:
        from rich.progress import TaskProgressColumn, TimeRemainingColumn

        with progress_bar(TaskProgressColumn(), TimeRemainingColumn()) as bar:
            task = bar.add_task(f"Sweeping {route}", total=1)
            yield lambda share: bar.update(task, completed=share)
        note(f"Stored {route}.")


def answer_to(question: str) -> str | None:
    """None at the end of the input. A list piped from a Windows editor starts with a byte-order mark."""
    note(question, "bold")
    answer = sys.stdin.readline() if sys.stdin else ""
    return answer.removeprefix("\ufeff").strip() if answer else None


def ask(question: str, if_unanswered: str) -> str:
    if (answer := answer_to(question)) is None:
        raise InputError(if_unanswered)
    return answer.casefold()


def _word_for(route: "Route") -> str:
    if route.role == "reflect":
        return "reflect"
    return f"{route.line} reversed" if route.role == "reversed" else str(route.line)


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        style = {logging.WARNING: "yellow", logging.ERROR: "red"}.get(record.levelno)
        # A terminal that has gone away must not stop the measuring.
        with suppress(OSError):
            note(self.format(record), style)


@contextmanager
def log_shown(form: str = "%(message)s") -> Iterator[None]:
    handler, logger = _Notes(), logging.getLogger("couponbench")
    handler.setFormatter(logging.Formatter(form, "%H:%M:%S"))
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def stopped_gently() -> Iterator[None]:
    """Every request to end acts as Ctrl-C, and a hasty second one does not cut the clean-up short."""
    deaf_until = 0.0

    def stop(_number: int, _frame: object) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + _CLEAN_UP_S
            raise KeyboardInterrupt

    names = ["SIGINT", "SIGTERM", "SIGBREAK"] if threading.current_thread() is threading.main_thread() else []
    if names and hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        names.append("SIGHUP")  # but not under nohup
    stops = [getattr(signal, name) for name in names if hasattr(signal, name)]
    earlier = {number: signal.signal(number, stop) for number in stops}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
