"""Bring the chamber to a step's temperature, and tell whether it stayed there."""

import logging
import time
from collections.abc import Iterable
from datetime import UTC, datetime

from ...coupon.plan import TemperatureStep
from ...instruments import Chamber, SetupError, StateChangedError
from ..bench.retries import is_glitch, retried
from .schedule import Slot, span

log = logging.getLogger(__name__)

_POLL_S = (0.05, 5.0)  # a judgement: from quick enough for a simulated chamber to gentle on a real one


class TimeIsUpError(Exception):
    """The plan's end time came before the temperature did."""


class Climate:
    def __init__(self, chamber: Chamber | None, retries: int, end: datetime | None) -> None:
        self._chamber, self._retries, self._end = chamber, retries, end
        self._soaked: TemperatureStep | None = None
        self._given_up: dict[int, SetupError] = {}

    def hold(self, slot: Slot) -> None:
        """Return once the air has been within tolerance for the whole soak time."""
        wanted, chamber = slot.temperature, self._chamber
        if wanted is None or chamber is None:
            return
        if error := self._given_up.get(slot.visit):
            raise error.with_traceback(None)
        if self._soaked is wanted and _within(wanted, self._read_c(chamber)):
            return
        self._soaked = None
        try:
            self._settle(chamber, wanted)
        except SetupError as error:
            # The other steps of this visit must not each wait for the timeout again.
            self._given_up = {slot.visit: error}
            raise
        self._soaked = wanted

    def check(self, slot: Slot, readings_c: Iterable[float]) -> None:
        for reading_c in readings_c:
            if (wanted := slot.temperature) and not _within(wanted, reading_c):
                self._soaked = None
                raise StateChangedError(
                    f"The chamber read {reading_c:.1f} C during the capture, outside {_band(wanted)}.",
                    "Check its door and its control, or widen the tolerance.",
                )

    def _settle(self, chamber: Chamber, wanted: TemperatureStep) -> None:
        log.info("Waiting for the chamber to reach %s.", _band(wanted))
        retried(lambda: chamber.set_temperature(wanted.set_point_c), is_glitch, self._retries)
        began, arrived = time.monotonic(), None
        while not (self._end and datetime.now(UTC) >= self._end):
            reading_c, now = self._read_c(chamber), time.monotonic()
            if not _within(wanted, reading_c):
                arrived = None
                if now - began > wanted.timeout_s:
                    raise SetupError(
                        f"The chamber is at {reading_c:.1f} C, and has not settled at {_band(wanted)} within "
                        f"{span(wanted.timeout_s)}.",
                        "Check the chamber, or give this [[temperature]] a longer timeout.",
                    )
            elif arrived is None:
                arrived = now
                log.info(
                    "The chamber is at %.1f C. The coupons now soak for %s.", reading_c, span(wanted.soak_s)
                )
            if arrived is not None and now - arrived >= wanted.soak_s:
                return
            time.sleep(min(max((now - began) / 20, _POLL_S[0]), _POLL_S[1]))
        raise TimeIsUpError

    def _read_c(self, chamber: Chamber) -> float:
        return retried(chamber.temperature_c, is_glitch, self._retries)


def _within(wanted: TemperatureStep, reading_c: float) -> bool:
    return abs(reading_c - wanted.set_point_c) <= wanted.tolerance_c


def _band(wanted: TemperatureStep) -> str:
    return f"{wanted.set_point_c:g} ± {wanted.tolerance_c:g} C"
