"""Turn any failure into a short message and the right exit status."""

import os
import sys
from collections.abc import Callable, Sized
from functools import wraps
from typing import Any

from typer import Abort, Exit

from ..analysis.basics.words import counted
from .output import note

FAILED, WRONG_INPUT, OUTSIDE_LIMITS = 1, 2, 3


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(**arguments: Any) -> None:
        try:
            command(**arguments)
            sys.stdout.flush()
        except (Exit, BrokenPipeError):
            raise
        except (KeyboardInterrupt, Abort):
            note("Interrupted. Whatever was captured is stored; `couponbench runs` lists it.", "red")
            raise Exit(FAILED) from None
        except Exception as error:
            if os.environ.get("COUPONBENCH_DEBUG"):
                raise
            status, message = _explain(error)
            first, *rest = message.split("\n")
            for line in (f"Error: {first}", *(f"  {line}" for line in rest)):
                note(line, "red")
            raise Exit(status) from None

    return run


def exit_by_verdict(verdict: str | None, strict: bool = False, missed: Sized = ()) -> None:
    """`missed` are a run's limits that its temperature kept it from being checked against."""
    if strict and verdict == "pass" and len(missed):
        limits = counted(len(missed), "limit was", "limits were")
        note(
            f"{limits} not checked at the temperature measured, which --strict does not take for a pass.",
            "red",
        )
        raise Exit(OUTSIDE_LIMITS)
    if strict and verdict is None:
        note("No limit was checked, which --strict does not take for a pass.", "red")
    if verdict == "fail" or (strict and verdict != "pass"):
        raise Exit(OUTSIDE_LIMITS)


def _explain(error: Exception) -> tuple[int, str]:
    from ..analysis.notices import InputError
    from ..db import ArchiveError, ArchiveInputError
    from ..instruments.errors import InstrumentError, ResourceError

    if isinstance(error, InputError | ArchiveInputError | ResourceError):
        return WRONG_INPUT, str(error)
    if isinstance(error, ArchiveError | InstrumentError):
        return FAILED, str(error)
    if isinstance(error, OSError) and error.filename:
        return (
            FAILED,
            f"{error.filename}: {error.strerror}. Check the path, its permissions and the free space.",
        )
    return FAILED, (
        f"unexpected {type(error).__name__}: {error}. Stored data is safe. "
        "Run again with COUPONBENCH_DEBUG=1 for the details, and please report them."
    )
