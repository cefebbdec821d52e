"""What someone at the bench sees and does: prompts, progress, log lines and Ctrl-C."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from typing import TYPE_CHECKING

from ..analysis.basics.words import listed
from ..analysis.notices import InputError, Notice
from .output import note, progress_bar, warn

if TYPE_CHECKING:
    from ..workflows.bench.jobs import Route
    from ..workflows.bench.measuring import Remedy
    from ..workflows.bench.station import Doubt

_CLEAN_UP_S = 3.0  # a judgement: a second Ctrl-C within this time is haste
_MOST_TRIES = 50  # a judgement: nobody mistypes so often, and endless piped text must come to an end

_NOT_YET = ("r", "n", "no", "not", "wait", "stop", "s", "skip")
_REMEDIES: dict[str, "Remedy"] = {
    **dict.fromkeys(("", "r", "retake"), "retake"),
    **dict.fromkeys(("k", "keep"), "keep"),
    **dict.fromkeys(("x", "exchange", "swap"), "exchange"),
}


class Terminal:
    """The operator of `workflows.bench.measuring`, reached through standard error and standard input."""

    def warn(self, notices: Sequence[Notice]) -> None:
        warn(notices)

    def connect(
        self, coupon: str, route: "Route", taken: Sequence["Route"], may_skip: bool
    ) -> "Route | None":
        chosen = route
        while True:
            is_optional = may_skip and chosen == route
            choices = ["`skip` leaves it out"] if is_optional else []
            choices += [f"`retake {_word_for(x)}` goes back" for x in taken[-1:] if chosen == route]
            hint = "; ".join([*choices, "`cancel` gives up"])
            where = "" if chosen.path is None else f" on switch path {chosen.path}"
            for answer in answers_to(f"{coupon}: Connect {chosen}{where}, then press Enter. ({hint})"):
                if is_optional and answer in ("s", "skip"):
                    return None
                if self.says_connected(answer):
                    return chosen
                if wanted := _route_to_retake(answer, taken or [route], route):
                    chosen = wanted
                    break
            else:
                if is_optional:
                    return None
                raise InputError(
                    f"The input ended before {chosen} was connected. Run this in a terminal, or give "
                    "--switch."
                )

    def says_connected(self, answer: str) -> bool:
        """A script may say so in any word, but for a refusal or what looks like a command."""
        word = answer.partition(" ")[0]
        is_command = word in _NOT_YET or get_close_matches(word, ("retake", "cancel"))
        return answer in ("", "y", "yes", "ok") or not (is_typed() or is_command)

    def remedy(self, doubt: "Doubt", taken: Sequence["Route"], is_by_hand: bool) -> "Remedy":
        note(doubt.notice.message, "yellow")
        if not (is_by_hand or is_typed()):  # a script for a switch has no answer to this
            return self.piped_remedy(doubt)
        for answer in answers_to(question_about(doubt, taken)):
            if remedy := remedy_in(answer, doubt) or _route_to_retake(answer, taken):
                return remedy
        if doubt.is_of_order or doubt.is_of_contact:
            return "unanswered"
        raise InputError(
            f"{doubt.notice.message} The input ended before it was retaken. Check the line and measure again."
        )

    def piped_remedy(self, doubt: "Doubt") -> "Remedy":
        """The input is left unread, since it may be meant for the script that runs this command."""
        return "unanswered"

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


def answers_to(question: str) -> Iterator[str]:
    """Ask until the caller has an answer that it understands, or the input ends. `cancel` always works."""
    from ..workflows.bench.measuring import CancelledError

    for _ in range(_MOST_TRIES):
        if (typed := answer_to(question)) is None:
            return
        if typed.casefold() == "cancel":
            raise CancelledError
        yield " ".join(typed.casefold().split())
        note(f"{typed!r} is no answer to this, so nothing was done.", "yellow")
    raise InputError(f"None of {_MOST_TRIES} answers was understood. Pipe an empty line for each connection.")


def is_typed() -> bool:
    """Whether a person is at standard input, and not a pipe."""
    return bool(getattr(sys.stdin, "isatty", bool)())


def question_about(doubt: "Doubt", taken: Sequence["Route"] = ()) -> str:
    if doubt.is_of_order:
        exchange = "Type x to exchange the sweeps, press" if doubt.exchange else "Press"
        return f"{exchange} Enter to take these lines again, or type k to keep them as they are."
    if doubt.blamed != tuple(taken[-1:]):
        return f"Press Enter to reconnect and retake {listed(doubt.blamed)}, or type k to keep it."
    earlier = [f"`retake {_word_for(x)}`" for x in taken[:-1]]
    hint = f"if an earlier one was wrong, type {' or '.join(earlier)}; " if earlier else ""
    return (
        f"Check the connection and press Enter to retake it, or type k to keep it. ({hint}`cancel` gives up)"
    )


def remedy_in(answer: str, doubt: "Doubt") -> "Remedy | None":
    """Where an exchange is on offer too, a yes could mean either."""
    if answer in ("y", "yes") and not doubt.exchange:
        return "retake"
    remedy = _REMEDIES.get(answer)
    return None if remedy == "exchange" and not doubt.exchange else remedy


def _route_to_retake(answer: str, taken: Sequence["Route"], *others: "Route") -> "Route | None":
    word, _, which = answer.partition(" ")
    if word not in ("r", "retake"):
        return None
    known = {_word_for(each): each for each in (*taken, *others)}
    if not (wanted := known.get(which.removeprefix("line ")) if which else taken[-1]):
        note(f"You can retake {listed(known.values())}.", "yellow")
    return wanted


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
