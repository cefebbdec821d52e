"""Measure one coupon with someone at the bench."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from ...analysis.lines.sweep import Sweep
from ...analysis.notices import Notice
from ...coupon.record import Coupon
from ...db import NewRun, RawSweep, Run
from ...db.archive import Archive
from ...db.interrupts import interrupts_held
from ...db.records import Source
from ...instruments import CalibrationLostError, Configuration, SetupError, StateChangedError, TransientError
from .doubts import doubt_about
from .jobs import Route, plan_jobs
from .retries import archive_is_busy, retried
from .simulation import live
from .station import Station, as_measured, files_to_store, open_station
from .wiring import Wiring

RETRIES = 3
MOST_RETAKES = 9


class Operator(Protocol):
    """The person at the bench. With a switch, nothing is asked of them."""

    def warn(self, notices: Sequence[Notice]) -> None: ...

    def connect(self, route: Route) -> None:
        """Return once the line is on the ports."""

    def wants_retake(self, doubt: Notice) -> bool: ...

    def watching(self, route: Route) -> AbstractContextManager[Callable[[float], None]]:
        """Gives the function that is told the share of the sweep that is done."""


def measure(
    archive: Archive, coupon: Coupon, wiring: Wiring, operator: Operator, source: Source = "measure"
) -> Run:
    """Capture every line, committing each sweep as it arrives. The run is not analysed yet."""
    (job,) = plan_jobs([coupon], wiring)
    with live(wiring, [coupon]) as wiring, open_station(wiring, [job]) as station:
        configurations = station.configure(job)
        notices = station.notices(job, configurations)
        swapped_by_hand = station.switch is None and len(job.routes) > 1
        if swapped_by_hand:
            operator.warn(notices)
            operator.connect(job.routes[0])
        new = NewRun(source, as_measured(coupon), station.instrument(configurations), notices)
        with archive.capturing(new) as run:
            capture = _Capture(archive, run, station, operator)
            capture.commit(files_to_store(job, configurations))
            for route, configuration in zip(job.routes, configurations, strict=True):
                if swapped_by_hand and route.line > 1:
                    operator.connect(route)
                capture.take(route, configuration)
            return retried(lambda: archive.finish_run(run, notices=capture.kept), archive_is_busy, RETRIES)


@dataclass
class _Capture:
    """`kept` holds the doubts that the operator overruled."""

    archive: Archive
    run: Run
    station: Station
    operator: Operator
    accepted: dict[Route, Sweep] = field(default_factory=dict)
    kept: list[Notice] = field(default_factory=list)

    def commit(self, sweeps: Sequence[RawSweep]) -> None:
        with interrupts_held():
            for raw in sweeps:
                retried(partial(self.archive.add_sweep, self.run, raw), archive_is_busy, RETRIES)

    def take(self, route: Route, configuration: Configuration) -> None:
        retakes = 0
        while doubt := doubt_about(route, sweep := self._sweep(route, configuration), self.accepted):
            if self.station.switch or retakes == MOST_RETAKES:
                raise SetupError(
                    doubt.message,
                    f"Check the cables{', the switch and the paths' if self.station.switch else ''}, and "
                    f"measure again. The sweeps are kept as run {self.run.id}.",
                )
            if not self.operator.wants_retake(doubt):
                self.kept.append(Notice(doubt.code, f"{doubt.message} The operator chose to keep it."))
                break
            retakes += 1
        self.accepted[route] = sweep

    def _sweep(self, route: Route, configuration: Configuration) -> Sweep:
        with self.operator.watching(route) as progress:
            reading = retried(lambda: self.station.read(route, configuration, progress), _may_pass, RETRIES)
            if self.station.analyzer.restarts and self.accepted:
                raise StateChangedError(
                    "The analyzer restarted between the lines, so they cannot be compared.",
                    "Let it warm up, and measure again.",
                )
            self.commit(reading.sweeps)
        return reading.sweep


def _may_pass(error: Exception) -> bool:
    return isinstance(error, TransientError | StateChangedError) and not isinstance(
        error, CalibrationLostError
    )
