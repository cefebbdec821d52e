"""Measure coupons with someone at the bench."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal, Protocol

from ...analysis.basics.words import listed
from ...analysis.notices import Notice
from ...coupon.record import Coupon
from ...db import NewRun, RawSweep, Run, RunFilter
from ...db.archive import Archive
from ...db.records import Source
from ...db.storing.interrupts import interrupts_held
from ...instruments import CalibrationLostError, Configuration, SetupError, StateChangedError, TransientError
from ..intake.storing import known_names, same_place, spelling_notices
from .jobs import Job, Route, plan_jobs
from .line_order import OUT_OF_ORDER
from .retries import archive_is_busy, retried
from .station import (
    Doubt,
    Reading,
    Station,
    as_measured,
    doubt_about,
    files_to_store,
    open_station,
    wrong_line_notice,
)
from .wiring import Wiring, live

# Judgements: a glitch passes within a few tries, and piped input must not retake a line for ever.
RETRIES = 3
_MOST_RETAKES = 9

# A route is one to go back to, as well as those that are blamed.
Remedy = Literal["retake", "exchange", "keep", "unanswered"] | Route


class Operator(Protocol):
    """The person at the bench, who may answer any question with `CancelledError`."""

    def warn(self, notices: Sequence[Notice]) -> None: ...

    def connect(self, coupon: str, route: Route, taken: Sequence[Route], may_skip: bool) -> Route | None:
        """Return what is now on the ports: `route`, or one of those `taken`, to take it again.

        None leaves it out.
        """

    def remedy(self, doubt: Doubt, taken: Sequence[Route], is_by_hand: bool) -> Remedy:
        """Only a doubt of the order or of a contact may go `unanswered`, as its sweeps are still of use."""

    def watching(self, route: Route) -> AbstractContextManager[Callable[[float], None]]:
        """Gives the function that is told the share of the sweep that is done."""


class WrongLineError(SetupError):
    """What was swept is not the line that it should be. The bench itself still works."""


class CancelledError(SetupError):
    """The operator gave up the coupon in hand. `run` holds its sweeps, if there were any, and is void."""

    def __init__(self, run: Run | None = None) -> None:
        kept = f"Its sweeps are kept as run {run.id}, which is void." if run else "Nothing was swept."
        super().__init__("The measurement was cancelled.", kept)


@dataclass
class Capture:
    """One coupon's accepted sweeps. `route_notices` tell what was left out, or looked wrong and was kept."""

    coupon: Coupon
    configurations: Mapping[Route, Configuration]
    notices: tuple[Notice, ...]
    readings: dict[Route, Reading] = field(default_factory=dict)
    route_notices: dict[Route, Notice] = field(default_factory=dict)
    restarts: int | None = None  # the analyzer's count at the first sweep
    replaced: tuple[Route, ...] = ()

    def without(self, route: Route) -> "Capture":
        """The start of a retake. Lines that were kept in the wrong order can only be put right together."""
        misplaced = [each for each, notice in self.route_notices.items() if notice.code == OUT_OF_ORDER]
        dropped = tuple(misplaced) if route in misplaced else (route,)
        return replace(
            self,
            readings={each: x for each, x in self.readings.items() if each not in dropped},
            route_notices={each: x for each, x in self.route_notices.items() if each not in dropped},
            replaced=dropped,
        )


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
            *spelling_notices(coupon.labels, known_names(self.archive)),
            *_earlier_failures(self.archive, coupon),
        )
        return Capture(coupon, dict(zip(self.job.routes, configurations, strict=True)), notices)

    def take(
        self,
        capture: Capture,
        before: Capture | None = None,
        review: Callable[[Run], Sequence[Notice]] = lambda _run: (),
    ) -> Run:
        """Store a run of the readings that `capture` has, and take the rest.

        `before` is the coupon that was on the bench last, one of whose lines may still be connected. `review`
        gives more warnings for the run once it has all its sweeps, since a finished run takes none.
        """
        configurations = list(capture.configurations.values())
        new = NewRun(
            self.source, as_measured(capture.coupon), self.station.instrument(configurations), capture.notices
        )
        carried = [raw for reading in capture.readings.values() for raw in reading.sweeps]
        sweeper = _Sweeper(self, capture, before)
        route = sweeper.next_route()  # asked first, so that leaving here leaves no empty run
        with self.archive.capturing(new) as run:
            sweeper.commit(run, [*files_to_store(self.job, configurations), *carried])
            try:
                while route:
                    sweeper.take(run, route)
                    route = sweeper.next_route()
            except CancelledError:
                reason = "Cancelled at the bench, before it had a result."
                retried(partial(self.archive.void, run, reason), archive_is_busy, RETRIES)
                raise CancelledError(run) from None
            notices = [*capture.notices, *capture.route_notices.values()]
            try:
                notices += review(run)
            finally:  # the capture is whole, even if Ctrl-C comes now
                run = retried(
                    partial(self.archive.finish_run, run, notices=notices), archive_is_busy, RETRIES
                )
            return run


class _Sweeper:
    """Takes the sweeps that one capture lacks, and again any that the operator goes back to."""

    def __init__(self, bench: AttendedBench, capture: Capture, before: Capture | None) -> None:
        self._bench, self._capture, self._before = bench, capture, before
        self._waiting = [x for x in bench.job.routes if x not in {*capture.readings, *capture.route_notices}]
        self._swept = {*capture.readings, *capture.replaced}
        self._doubts = Counter[Route]()

    def next_route(self) -> Route | None:
        """The route to sweep now, connected. It leaves the queue, unless it is a retake."""
        capture, waiting = self._capture, self._waiting
        while waiting:
            route: Route | None = waiting[0]
            if self._needs_hands(waiting[0]):
                # A sweep that is stored already can be superseded, but not left out.
                may_skip = waiting[0].role != "line" and waiting[0] not in self._swept
                taken = list(capture.readings)
                route = self._bench.operator.connect(capture.coupon.name, waiting[0], taken, may_skip)
            if route is None:
                left_out = waiting.pop(0)
                message = f"The run lacks {left_out}, which was not connected."
                capture.route_notices[left_out] = Notice(f"{left_out.role}-left-out", message)
                continue
            return waiting.pop(0) if route == waiting[0] else route
        return None

    def take(self, run: Run, route: Route) -> None:
        capture = self._capture
        capture.route_notices.pop(route, None)
        reading = self._read(run, route)
        capture.readings.pop(route, None)  # they are kept in the order taken
        capture.readings[route] = reading
        self._swept.add(route)
        if not (doubt := self._doubt(route)):
            return
        remedy = self._remedy(run, route, doubt)
        if remedy == "exchange":
            self._exchange(run, doubt)
        elif remedy == "unanswered" and doubt.is_of_contact:  # the analysis allows for it, and warns of it
            return
        elif remedy in ("keep", "unanswered"):
            chosen = " The operator chose to keep it." if remedy == "keep" else ""
            notice = Notice(doubt.notice.code, doubt.notice.message + chosen)
            capture.route_notices |= dict.fromkeys(doubt.blamed, notice)
        elif remedy == "retake" and doubt.blamed == (route,):  # the answer also said that it is connected
            del capture.readings[route]
            self.take(run, route)
        else:
            chosen_first = [remedy] if isinstance(remedy, Route) else []
            self._go_back([*chosen_first, *doubt.blamed, *self._reversals(doubt)])

    def commit(self, run: Run, sweeps: Sequence[RawSweep]) -> None:
        with interrupts_held():
            for raw in sweeps:
                retried(partial(self._bench.archive.add_sweep, run, raw), archive_is_busy, RETRIES)

    def _needs_hands(self, route: Route) -> bool:
        """Behind a switch, a line's place may have been given to the reflect, or the line be reversed."""
        is_displaced = any(other.by_hand and other.path == route.path for other in self._swept)
        return self._bench.is_by_hand(route) or is_displaced

    def _read(self, run: Run, route: Route) -> Reading:
        station, capture = self._bench.station, self._capture
        with self._bench.operator.watching(route) as progress:
            read = partial(station.read, route, capture.configurations[route], progress)
            reading = retried(read, _may_pass, RETRIES)
            if capture.readings and capture.restarts != station.analyzer.restarts:
                raise StateChangedError(
                    "The analyzer restarted between the lines, so they cannot be compared.",
                    "Let it warm up, and measure again.",
                )
            capture.restarts = station.analyzer.restarts
            self.commit(run, reading.sweeps)
        return reading

    def _doubt(self, route: Route) -> Doubt | None:
        capture, before = self._capture, self._before
        doubt = doubt_about(self._bench.job, route, capture.readings, capture.route_notices)
        if not before or (doubt and not doubt.is_of_contact):
            return doubt
        sound = {other: x.sweep for other, x in before.readings.items() if other not in before.route_notices}
        notice = wrong_line_notice(route, capture.readings[route].sweep, sound, before.coupon.name)
        return Doubt(notice, (route,)) if notice else doubt

    def _remedy(self, run: Run, route: Route, doubt: Doubt) -> Remedy:
        switch = self._bench.station.switch
        is_by_hand = switch is None or all(map(self._needs_hands, doubt.blamed))
        if route.role == "reflect" and not is_by_hand:  # the lines' results do not depend on it
            return "unanswered"
        self._doubts[route] += 1
        if doubt.is_of_contact and (not is_by_hand or self._doubts[route] > _MOST_RETAKES):
            return "unanswered"
        if not (is_by_hand or doubt.is_of_order) or self._doubts[route] > _MOST_RETAKES:
            raise WrongLineError(
                doubt.notice.message,
                f"Check the cables{', the switch and the paths' if switch else ''}, and "
                f"measure again. The sweeps are kept as run {run.id}.",
            )
        return self._bench.operator.remedy(doubt, list(self._capture.readings), is_by_hand)

    def _exchange(self, run: Run, doubt: Doubt) -> None:
        """Each sweep is stored again as its own line's, which supersedes the one in its place."""
        capture = self._capture
        moved = {true: capture.readings[x].as_line(true.line) for x, true in doubt.exchange.items()}
        self.commit(run, [raw for reading in moved.values() for raw in reading.sweeps])
        capture.readings |= moved
        capture.route_notices = {
            doubt.exchange.get(route, route): notice
            for route, notice in capture.route_notices.items()
            if notice.code != OUT_OF_ORDER
        }
        message = f"{listed(doubt.exchange)} were connected in the wrong order"
        capture.notices += (Notice("lines-exchanged", f"The operator exchanged the sweeps, as {message}."),)
        self._go_back(self._reversals(doubt))

    def _reversals(self, doubt: Doubt) -> list[Route]:
        """A line that was taken for another was probably turned round for it too."""
        lines = {route.line for route in doubt.blamed if doubt.is_of_order}
        return [x for x in self._capture.readings if x.role == "reversed" and x.line in lines]

    def _go_back(self, routes: Sequence[Route]) -> None:
        """Their sweeps are forgotten, so that a right connection is not held against a wrong one."""
        for route in routes:
            self._capture.readings.pop(route, None)
            self._capture.route_notices.pop(route, None)
        self._waiting[:] = dict.fromkeys([*routes, *self._waiting])


def _earlier_failures(archive: Archive, coupon: Coupon) -> list[Notice]:
    where = RunFilter().having(coupon=coupon.name, lot=coupon.labels.lot, verdict="fail")
    failed = [
        run.id
        for run in reversed(archive.runs(where, skipped=[]))
        if same_place(run.labels, coupon.labels) and run.labels.design == coupon.labels.design
    ]
    message = (
        f"{coupon.name} failed in {'runs' if failed[1:] else 'run'} {listed(failed)}. A coupon is judged by "
        "its worst run, so measuring it again does not make it pass."
    )
    return [Notice("failed-before", message)] if failed else []


def _may_pass(error: Exception) -> bool:
    return isinstance(error, TransientError | StateChangedError) and not isinstance(
        error, CalibrationLostError
    )
