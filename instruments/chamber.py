"""A temperature chamber with a Watlow F4T controller, in degrees Celsius whatever unit it is set to."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .errors import InstrumentError, ResourceError, SetupError, TransientError
from .link import DEFAULT_TIMEOUT_S, Link, open_link

log = logging.getLogger(__name__)

SET_POINT, PROCESS_VALUE = ":SOURCE:CLOOP1:SPOINT", ":SOURCE:CLOOP1:PVALUE"
SET_POINT_RESOLUTION_C = 0.06


class Chamber:
    def __init__(self, link: Link) -> None:
        self._link = link
        self.left_safe = False

    def temperature_c(self) -> float:
        with self._link.operation():
            return self._read_c(PROCESS_VALUE)

    def set_temperature(self, celsius: float) -> None:
        """Return once the controller shows the new set point; the air takes longer."""
        if not math.isfinite(celsius):
            raise ResourceError(f"A chamber cannot go to {celsius} C.", "Give a temperature.")
        with self._link.operation():
            self._link.send(f"{SET_POINT} {celsius * 1.8 + 32 if self._fahrenheit() else celsius:.2f}")
            # The controller can take a second or two to show what it was told.
            deadline = time.monotonic() + self._link.timeout_s
            while abs((shown := self._read_c(SET_POINT)) - celsius) > SET_POINT_RESOLUTION_C:
                if time.monotonic() > deadline:
                    raise SetupError(
                        f"The chamber at {self._link.resource} is set to {shown:.1f} C, not {celsius:.1f} C.",
                        "Check its set-point limits, and that no profile is running.",
                    )
                time.sleep(0.1)

    def _read_c(self, header: str) -> float:
        value = self._link.number(self._link.query(f"{header}?"))
        return (value - 32) / 1.8 if self._fahrenheit() else value

    def _fahrenheit(self) -> bool:
        """Asked every time, since a controller that restarts may come back in the other unit."""
        unit = self._link.query(":UNIT:TEMPERATURE?").strip('"').upper()
        if unit not in {"C", "F"}:
            raise self._link.garbled(unit, "C or F")
        return unit == "F"


@contextmanager
def open_chamber(
    resource: str,
    *,
    safe_c: float | None = None,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Iterator[Chamber]:
    """However the block ends, the chamber is left heading for `safe_c`, if that is given."""
    with open_link(resource, visa_library, timeout_s) as link:
        chamber = Chamber(link)
        try:
            chamber.temperature_c()
            yield chamber
        finally:
            if safe_c is not None:
                _leave_at(chamber, safe_c)


def _leave_at(chamber: Chamber, safe_c: float) -> None:
    try:
        try:
            chamber.set_temperature(safe_c)
        except TransientError:
            chamber.set_temperature(safe_c)
        chamber.left_safe = True
    except InstrumentError as error:
        log.error("Could not return the chamber to %g C; set it by hand. %s", safe_c, error.cause)
