"""One step: every line of one coupon, taken under the same conditions, and stored in one commit."""

import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from uuid import uuid4

from ...coupon.plan import Plan
from ...db import ArchiveError, NewRun, Run, Step
from ...db.archive import Archive
from ...db.records import CaptureEnd
from ...instruments import InstrumentError, StateChangedError, UnreachableError
from ..bench.doubts import doubt_about
from ..bench.jobs import Route
from ..bench.retries import archive_is_busy, is_glitch, retried
from ..bench.station import Reading, Station, as_measured, files_to_store
from .baseline import Assignment
from .climate import Climate
from .schedule import Slot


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
            if doubt := doubt_about(route, reading.sweep, earlier):
                raise StateChangedError(doubt.message, "Check the cables, the switch and the paths.")
        attempt.whole = True

    def _store(self, slot: Slot, assignment: Assignment, attempt: Attempt, end: CaptureEnd) -> None:
        job, configurations = assignment.job, assignment.configurations
        set_point_c = slot.temperature.set_point_c if slot.temperature else None
        step = Step(self.campaign_id, slot.index, job.coupon.name, slot.repeat, set_point_c, attempt.number)
        readings = attempt.readings.values()
        if not readings:
            return self.archive.fail_step(step, str(attempt.error))
        temperatures_c = [celsius for reading in readings for celsius in reading.temperatures_c]
        new = NewRun(
            "campaign",
            as_measured(job.coupon, temperatures_c, self.plan.operator),
            self.station.instrument(configurations),
            self.station.notices(job, configurations),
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
