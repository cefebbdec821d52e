"""One step: every line of one coupon, taken under the same conditions, and stored in one commit.

`Climate` brings the chamber to the step's temperature, and tells whether it stayed there.
"""

import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from uuid import uuid4

from ...analysis.basics.words import span
from ...coupon.files.plan import Plan, TemperatureStep
from ...db import ArchiveError, NewRun, Run, Step
from ...db.archive import Archive
from ...db.records import CaptureEnd
from ...instruments import Chamber, InstrumentError, SetupError, StateChangedError, UnreachableError
from ..bench.jobs import Route
from ..bench.line_order import wrong_order
from ..bench.retries import archive_is_busy, is_glitch, retried
from ..bench.station import Reading, Station, as_measured, files_to_store, wrong_line_notice
from .baseline import Assignment
from .schedule import Slot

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


@dataclass
class Attempt:
    """The latest try at a step. `began` is on the monotonic clock."""

    number: int = 0
    began: float = field(default_factory=time.monotonic)
    measured_at: datetime | None = None
    readings: dict[Route, Reading] = field(default_factory=dict)
    uuid: str = field(default_factory=lambda: str(uuid4()))
    whole: bool = False
    run: Run | None = None
    error: InstrumentError | None = None


@dataclass(frozen=True)
class Stepper:
    archive: Archive
    campaign_id: int
    plan: Plan
    station: Station
    climate: Climate

    def take(self, slot: Slot, assignment: Assignment) -> Attempt:
        """The outcome is in the archive on return, whether the step is done or has failed."""
        attempt = Attempt()
        store = partial(self._store, slot, assignment, attempt)
        try:
            try:
                retried(
                    lambda: self._capture(slot, assignment, attempt), _worth_a_fresh_start, self.plan.retries
                )
            except InstrumentError as error:
                attempt.error = error
            end: CaptureEnd = "failed" if attempt.error else "captured"
            retried(lambda: store(end), archive_is_busy, self.plan.retries)
        except KeyboardInterrupt:
            if attempt.readings:
                # If the commit above went through, the archive knows this run and stores nothing more.
                with suppress(ArchiveError):
                    store("captured" if attempt.whole else "interrupted")
            raise
        return attempt

    def _capture(self, slot: Slot, assignment: Assignment, attempt: Attempt) -> None:
        attempt.number += 1
        self.climate.hold(slot)
        attempt.began, began_at = time.monotonic(), datetime.now(UTC)
        readings: dict[Route, Reading] = {}
        restarts = set()
        for route, expected in zip(assignment.job.routes, assignment.configurations, strict=True):
            reading = retried(partial(self.station.read, route, expected), is_glitch, self.plan.retries)
            earlier = {other: each.sweep for other, each in readings.items()}
            readings[route] = reading
            # Only now is the try before given up, so that a step that fails keeps the last sweeps it got.
            attempt.readings, attempt.measured_at = readings, began_at
            restarts.add(self.station.analyzer.restarts)
            if len(restarts) > 1:
                raise StateChangedError("The analyzer restarted between the lines.", "Check its power.")
            self.climate.check(slot, reading.temperatures_c)
            if notice := wrong_line_notice(route, reading.sweep, earlier):
                raise StateChangedError(notice.message, "Check the cables, the switch and the paths.")
        attempt.whole = True

    def _store(self, slot: Slot, assignment: Assignment, attempt: Attempt, end: CaptureEnd) -> None:
        job, configurations = assignment.job, assignment.configurations
        set_point_c = slot.temperature.set_point_c if slot.temperature else None
        step = Step(self.campaign_id, slot.index, job.coupon.name, slot.repeat, set_point_c, attempt.number)
        readings = attempt.readings.values()
        if not readings:
            return self.archive.fail_step(step, str(attempt.error))
        temperatures_c = [celsius for reading in readings for celsius in reading.temperatures_c]
        notices = self.station.notices(job, configurations)
        # Another try would give the same, and the sweeps are good once the lengths are amended.
        if order := wrong_order(
            job, {x: each.sweep for x, each in attempt.readings.items() if attempt.whole}
        ):
            log.warning("%s: %s Check the cables and the paths.", job.coupon.name, order.notice.message)
            notices += (order.notice,)
        new = NewRun(
            "campaign",
            as_measured(job.coupon, temperatures_c, self.plan.operator),
            self.station.instrument(configurations),
            notices,
            attempt.measured_at,
            self.campaign_id,
            attempt.uuid,
        )
        sweeps = [*files_to_store(job, configurations), *(raw for each in readings for raw in each.sweeps)]
        reasons = {"failed": str(attempt.error), "interrupted": "The campaign stopped during this capture."}
        attempt.run = self.archive.store_run(
            new, sweeps, end, reasons.get(end), step=None if end == "interrupted" else step
        )
        return None


def _worth_a_fresh_start(error: Exception) -> bool:
    """After these, the lines already taken may no longer belong with those to come."""
    return isinstance(error, UnreachableError | StateChangedError)


def _within(wanted: TemperatureStep, reading_c: float) -> bool:
    return abs(reading_c - wanted.set_point_c) <= wanted.tolerance_c


def _band(wanted: TemperatureStep) -> str:
    return f"{wanted.set_point_c:g} ± {wanted.tolerance_c:g} C"
