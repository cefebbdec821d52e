"""Bounded retries, and the errors that are worth one."""

import logging
import time
from collections.abc import Callable
from typing import TypeVar

from ... import db
from ...instruments import TransientError, UnreachableError

log = logging.getLogger(__name__)

T = TypeVar("T")

FIRST_PAUSE_S, LONGEST_PAUSE_S = 0.25, 60.0


def retried(action: Callable[[], T], worth_it: Callable[[Exception], bool], retries: int) -> T:
    """Each pause is three times the one before."""
    pause_s = FIRST_PAUSE_S
    for retry in range(1, retries + 1):
        try:
            return action()
        except Exception as error:
            if not worth_it(error):
                raise
            log.warning("%s Trying again (%d of %d).", getattr(error, "cause", error), retry, retries)
        time.sleep(pause_s)
        pause_s = min(3 * pause_s, LONGEST_PAUSE_S)
    return action()


def archive_is_busy(error: Exception) -> bool:
    return isinstance(error, db.LockedError | db.UnreachableError)


def is_glitch(error: Exception) -> bool:
    """The instrument is still there, so the same call may well work."""
    return isinstance(error, TransientError) and not isinstance(error, UnreachableError)
