"""Measure coupons with someone at the bench."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Protocol

from ...analysis.notices import Notice
from ...coupon.record import Coupon
from ...db import NewRun, RawSweep, Run
from ...db.archive import Archive
from ...db.records import Source
from ...db.storing.interrupts import interrupts_held
from ...instruments import CalibrationLostError, Configuration, SetupError, StateChangedError, TransientError
from ..intake.storing import material_notices
from .jobs import Job, Route, plan_jobs
from .retries import archive_is_busy, retried
from .station import Reading, Station, as_measured, files_to_store, open_station, wrong_line_notice
from .wiring import Wiring, live

# Judgements: a glitch passes within a few tries, and piped input must not retake a line for ever.
RETRIES = 3
_MOST_RETAKES = 9


class Operator(Protocol):
    """The person at the bench. Where a switch does the work, nothing is asked of them."""

    def warn(self, notices: Sequence[Notice]) -> None: ...

    def connect(self, coupon: str, route: Route, taken: Sequence[Route]) -> Route | None:
        """Return what is now on the ports: `route`, or one of those `taken`, to take it again.

        None leaves out a reflect or a reversed line.
        """

    def wants_retake(self, notice: Notice) -> bool: ...

    def watching(self, route: Route) -> AbstractContextManager[Callable[[float], None]]:
        """Gives the function that is told the share of the sweep that is done."""


class WrongLineError(SetupError):
    """What was swept is not the line that it should be. The bench itself still works."""


@dataclass
class Capture:
    """One coupon's accepted sweeps. `route_notices` tell what was left out, or looked wrong and was kept."""

    coupon: Coupon
    configurations: Mapping[Route, Configuration]
    notices: tuple[Notice, ...]
    readings: dict[Route, Reading] = field(default_factory=dict)
    route_notices: dict[Route, Notice] = field(default_factory=dict)
    restarts: int | None = None  # the analyzer's count at the first sweep


def measure(
    archive: Archive,
    coupon: Coupon,
    wiring: Wiring,
    operator: Operator,
    source: Source = "measure",
    reversed_lines: Sequence[int] = (),
) -> Run:
    """Capture every line, committing each sweep as it arrives. The run is not analysed yet."""
    with attended_bench(archive, coupon, wiring, operator, source, reversed_lines) as bench:
        capture = bench.prepare(coupon)
        if any(map(bench.is_by_hand, bench.job.routes)):
            operator.warn(capture.notices)
        return bench.take(capture)


@contextmanager
def attended_bench(
    archive: Archive,
    design: Coupon,
    wiring: Wiring,
    operator: Operator,
    source: Source = "measure",
    reversed_lines: Sequence[int] = (),
) -> Iterator["AttendedBench"]:
    reversed_lines = sorted(set(reversed_lines))
    (job,) = plan_jobs([design], wiring, attended=True, reversed_lines=reversed_lines)
    with (
        live(wiring, [design], reversed_lines=reversed_lines) as served,
        open_station(served, [job]) as station,
    ):
        yield AttendedBench(archive, station, job, operator, source, wiring.simulated_model is not None)


@dataclass(frozen=True)
class AttendedBench:
    """An open bench, for any number of coupons of the `job`'s design."""

    archive: Archive
    station: Station
    job: Job
    operator: Operator
    source: Source
    is_simulated: bool

    def is_by_hand(self, route: Route) -> bool:
        """A coupon's only line is taken to be connected already."""
        return route.by_hand or (self.station.switch is None and len(self.job.routes) > 1)

    def prepare(self, coupon: Coupon) -> Capture:
        """The analyzer is asked afresh for each coupon, so it may be calibrated again between two."""
        configurations = self.station.configure(self.job)
        notices = (
            *self.station.notices(self.job, configurations),
            *material_notices(coupon.labels.material, self.archive.label_values("material")),
        )
        return Capture(coupon, dict(zip(self.job.routes, configurations, strict=True)), notices)

    def take(self, capture: Capture, before: Capture | None = None) -> Run:
        """Store a run of the readings that `capture` has, and take the rest.

        `before` is the coupon that was on the bench last, one of whose lines may still be connected.
        """
        waiting = [x for x in self.job.routes if x not in capture.readings and x not in capture.route_notices]
        configurations = list(capture.configurations.values())
        new = NewRun(
            self.source, as_measured(capture.coupon), self.station.instrument(configurations), capture.notices
        )
        carried = [raw for reading in capture.readings.values() for raw in reading.sweeps]
        route = self._next(capture, waiting)  # asked first, so that leaving here leaves no empty run
        with self.archive.capturing(new) as run:
            self._commit(run, [*files_to_store(self.job, configurations), *carried])
            while route:
                self._take_one(run, capture, route, before)
                route = self._next(capture, waiting)
            finish = partial(self.archive.finish_run, run, notices=capture.route_notices.values())
            return retried(finish, archive_is_busy, RETRIES)

    def retake(self, capture: Capture, route: Route) -> tuple[Capture, Run]:
        """A finished run takes no more sweeps, so this stores another that differs only in `route`."""
        again = replace(
            capture,
            readings={each: reading for each, reading in capture.readings.items() if each != route},
            route_notices={each: notice for each, notice in capture.route_notices.items() if each != route},
        )
        return again, self.take(again)

    def _next(self, capture: Capture, waiting: list[Route]) -> Route | None:
        """The route to sweep now, connected. It leaves `waiting`, unless it is a retake."""
        while waiting:
            route: Route | None = waiting[0]
            if self._needs_hands(capture, waiting[0]):
                route = self.operator.connect(capture.coupon.name, waiting[0], list(capture.readings))
            if route is None:
                left_out = waiting.pop(0)
                message = f"The run lacks {left_out}, which was not connected."
                capture.route_notices[left_out] = Notice(f"{left_out.role}-left-out", message)
                continue
            return waiting.pop(0) if route == waiting[0] else route
        return None

    def _needs_hands(self, capture: Capture, route: Route) -> bool:
        """Behind a switch, a line's place may have been given to the reflect, or the line be reversed."""
        is_displaced = any(other.by_hand and other.path == route.path for other in capture.readings)
        return self.is_by_hand(route) or is_displaced

    def _take_one(self, run: Run, capture: Capture, route: Route, before: Capture | None) -> None:
        capture.route_notices.pop(route, None)
        for retakes in range(_MOST_RETAKES + 1):
            reading = self._read(run, capture, route)
            notice = _compared(route, reading, capture) or (
                before and _compared(route, reading, before, named=True)
            )
            if not notice:
                break
            is_by_hand = self.station.switch is None or self._needs_hands(capture, route)
            if route.role == "reflect" and not is_by_hand:  # the lines' results do not depend on it
                capture.route_notices[route] = notice
                break
            if not is_by_hand or retakes == _MOST_RETAKES:
                raise WrongLineError(
                    notice.message,
                    f"Check the cables{', the switch and the paths' if self.station.switch else ''}, and "
                    f"measure again. The sweeps are kept as run {run.id}.",
                )
            if not self.operator.wants_retake(notice):
                capture.route_notices[route] = Notice(
                    notice.code, f"{notice.message} The operator chose to keep it."
                )
                break
        capture.readings[route] = reading

    def _read(self, run: Run, capture: Capture, route: Route) -> Reading:
        with self.operator.watching(route) as progress:
            read = partial(self.station.read, route, capture.configurations[route], progress)
            reading = retried(read, _may_pass, RETRIES)
            if capture.readings and capture.restarts != self.station.analyzer.restarts:
                raise StateChangedError(
                    "The analyzer restarted between the lines, so they cannot be compared.",
                    "Let it warm up, and measure again.",
                )
            capture.restarts = self.station.analyzer.restarts
            self._commit(run, reading.sweeps)
        return reading

    def _commit(self, run: Run, sweeps: Sequence[RawSweep]) -> None:
        with interrupts_held():
            for raw in sweeps:
                retried(partial(self.archive.add_sweep, run, raw), archive_is_busy, RETRIES)


def _compared(route: Route, reading: Reading, capture: Capture, named: bool = False) -> Notice | None:
    """A sweep that was kept though it looked wrong proves nothing about another."""
    sound = {
        other: each.sweep for other, each in capture.readings.items() if other not in capture.route_notices
    }
    return wrong_line_notice(route, reading.sweep, sound, capture.coupon.name if named else "")


def _may_pass(error: Exception) -> bool:
    return isinstance(error, TransientError | StateChangedError) and not isinstance(
        error, CalibrationLostError
    )
