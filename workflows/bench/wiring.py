"""Where a bench's instruments are."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ... import db
from ...analysis.notices import InputError
from ...db.archive import Archive
from ...instruments import SwitchTemplates, TransientError, UnreachableError, parse_address
from ...instruments.link import DEFAULT_TIMEOUT_S, TracePath

_SIMULATED = "sim:"


@dataclass(frozen=True)
class Wiring:
    """VISA resources. A `vna` of sim:MODEL stands for a whole simulated bench, whatever the others say."""

    vna: str
    switch: str | None = None
    chamber: str | None = None
    switch_templates: SwitchTemplates | None = None
    visa_library: str | None = None
    trace: TracePath | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S

    @property
    def simulated_model(self) -> str | None:
        text = self.vna.strip()
        return text[len(_SIMULATED) :].strip() if text.casefold().startswith(_SIMULATED) else None

    def check(self) -> None:
        """Refuse malformed resources without contacting anything."""
        if self.simulated_model is not None:
            return
        given = [resource for resource in (self.vna, self.switch, self.chamber) if resource is not None]
        if len({parse_address(resource, self.visa_library).visa for resource in given}) < len(given):
            raise InputError(
                f"Two instruments have the same resource ({', '.join(given)}). Give each its own address."
            )


# MERGED: Where to put the files that belong with an archive, such as logs.


def companion_path(archive: Archive, name: str) -> Path:
    """Beside the archive's file, or for a server in the user's data folder."""
    if (file := Path(archive.location)).is_absolute():
        return file.with_name(f"{file.stem}-{name}")
    from platformdirs import user_data_path

    return user_data_path("couponbench", appauthor=False, ensure_exists=True) / name


# MERGED: Bounded retries.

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
