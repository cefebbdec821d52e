"""Measure a panel: coupon after coupon of one design, each analysed while the next is connected."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, Protocol

from ...analysis.notices import InputError, Notice
from ...analysis.results.analysis import Analysis
from ...coupon.record import Coupon
from ...db import Run, RunFilter
from ...db.archive import Archive
from ...reports.documents.bench import PanelRecord
from ..extraction.analysing import Attempt, Failure, attempt_analysis, store_attempt
from ..intake.storing import same_place
from ..questions.lots import counted_runs, judge_runs
from .jobs import Route
from .jumps import jump_notice
from .measuring import (
    RETRIES,
    AttendedBench,
    CancelledError,
    Capture,
    Operator,
    WrongLineError,
    attended_bench,
)
from .retries import archive_is_busy, retried
from .wiring import Wiring

_MEASURED = ("captured", "complete")


@dataclass(frozen=True)
class Request:
    """Measure a new coupon, measure one `again`, or `retake` one `line` of it.

    A retake with no name is of the latest coupon, and a `line` of None is the reflect.
    """

    action: Literal["measure", "again", "retake"]
    name: str = ""
    line: int | None = None
    is_reversed: bool = False
    reason: str = ""


class PanelOperator(Operator, Protocol):
    def next_request(self, names: Sequence[str]) -> Request | None:
        """None ends the sitting. `names` are those of the panel's coupons."""

    def reason_to_retake(self, coupon: str, route: Route, names: Sequence[str]) -> str | None:
        """None retakes nothing."""

    def mount(self, coupon: str) -> None:
        """Return once the whole coupon is connected: to the switch, or by its only line to the analyzer."""

    def tell(self, text: str) -> None: ...

    def show(self, run: Run, analysis: Analysis | None) -> None:
        """A result is ready. This is called from another thread, perhaps while a prompt waits."""


def panel_runs(archive: Archive, design: Coupon) -> list[Run]:
    """The panel's runs of this design and temperature that count, as they would in a lot, oldest first."""
    return counted_runs(_stored_runs(archive, design))


def panel_record(archive: Archive, design: Coupon) -> PanelRecord:
    stored = _stored_runs(archive, design)
    is_whole = not (design.labels.lot and archive.misindexed(design.labels.lot))
    judged = judge_runs(archive, stored, is_whole=is_whole)
    results = [(run, archive.analysis(run)) for run in judged.runs]
    return PanelRecord(
        design, judged, results, [(x, archive.analysis(x)) for x in stored if x.status == "void"]
    )


def _stored_runs(archive: Archive, design: Coupon) -> list[Run]:
    labels = design.labels
    found = archive.runs(RunFilter().having(panel=labels.panel, lot=labels.lot, material=labels.material))
    return [
        run
        for run in reversed(found)
        if same_place(run.labels, labels)
        and (run.labels.design, run.labels.temperature_c) == (labels.design, labels.temperature_c)
    ]


def measure_panel(
    archive: Archive,
    design: Coupon,
    wiring: Wiring,
    operator: PanelOperator,
    reversed_lines: Sequence[int] = (),
) -> None:
    """The design's `panel` label names the panel. However this ends, all that was captured is analysed.

    The archive is the only record, so another call picks up where this one stopped.
    """
    if not design.labels.panel:
        raise InputError("A panel needs a name, by which it is picked up again. Give one, as in --panel P3.")
    with (
        ThreadPoolExecutor(1, "analyst") as analyst,
        attended_bench(archive, design, wiring, operator, reversed_lines=reversed_lines) as bench,
    ):
        panel = _Panel(archive, design, bench, operator, analyst)
        panel.begin()
        while request := operator.next_request(panel.names):
            panel.serve(request)
    for analysis in panel.analyses:
        analysis.result()  # raises what kept it from being stored


@dataclass(frozen=True)
class _Measured:
    """A coupon's latest run of this sitting. `history` holds it last, after those that it replaced."""

    capture: Capture
    history: tuple[tuple[Run, Future[Attempt]], ...]


@dataclass
class _Panel:
    """`measured` holds this sitting's coupons by name, the latest last."""

    archive: Archive
    design: Coupon
    bench: AttendedBench
    operator: PanelOperator
    analyst: ThreadPoolExecutor
    names: list[str] = field(default_factory=list)
    measured: dict[str, _Measured] = field(default_factory=dict)
    analyses: list[Future[Attempt]] = field(default_factory=list)

    def begin(self) -> None:
        self.operator.warn(self.bench.prepare(self.design).notices)
        runs = panel_runs(self.archive, self.design)
        self.names += (run.coupon.name for run in runs)
        done = dict.fromkeys(run.coupon.name for run in runs if run.status in _MEASURED)
        if done:
            self.operator.tell(f"Panel {self.design.labels.panel} already has {', '.join(done)}.")
        if unfinished := dict.fromkeys(run.coupon.name for run in runs if run.coupon.name not in done):
            self.operator.tell(f"Begun and not finished: {', '.join(unfinished)}.")
        for run in runs:
            if run.status == "captured":
                self._analyse(run)

    def serve(self, request: Request) -> None:
        """A request that cannot be met, a wrong line or a cancellation is told, and ends nothing."""
        try:
            coupon = self.design.amended({"name": request.name}, "The name") if request.name else None
        except InputError as error:
            return self.operator.tell(str(error))
        try:
            if request.action == "retake":
                self._retake(coupon.name if coupon else next(reversed(self.measured), ""), request)
            elif coupon:
                self._measure(coupon, may_repeat=request.action == "again")
        except (WrongLineError, CancelledError) as error:
            self.operator.tell(str(error))
        return None

    def _measure(self, coupon: Coupon, may_repeat: bool) -> None:
        runs = panel_runs(self.archive, self.design)
        if earlier := [run for run in runs if run.coupon.name.casefold() == coupon.name.casefold()]:
            coupon = coupon.amended({"name": earlier[-1].coupon.name})
            if not may_repeat and earlier[-1].status in _MEASURED:
                return self.operator.tell(
                    f"{coupon.name} is measured already, as run {earlier[-1].id}. To repeat it, type: "
                    f"again {coupon.name}"
                )
        if coupon.name in self.measured:  # a repeat is told of a failure, so that verdict must be in
            self.measured[coupon.name].history[-1][1].result()
        self._mount(coupon.name, self.bench.job.routes[0])
        capture, before = self.bench.prepare(coupon), next(reversed(self.measured.values()), None)
        run = self.bench.take(capture, before.capture if before else None)
        return self._keep(_Measured(capture, ((run, self._analyse(run)),)))

    def _retake(self, name: str, request: Request) -> None:
        name = next((known for known in self.measured if known.casefold() == name.casefold()), name)
        role = "reflect" if request.line is None else "reversed" if request.is_reversed else "line"
        routes = self.bench.job.routes
        route = next((each for each in routes if (each.role, each.line) == (role, request.line)), None)
        if route is None:
            return self.operator.tell(f"This design has only {', '.join(map(str, routes))}.")
        if name and name.casefold() not in map(str.casefold, self.names):
            return self.operator.tell(
                f"This panel has no coupon {name!r}, so nothing was retaken. A reason comes after a colon, "
                "as in `retake 2: loose connector`."
            )
        if name not in self.measured:
            return self.operator.tell(
                "A line can be retaken only in the sitting that measured the others, on one calibration. To "
                f"measure the whole coupon, type: again {name or 'NAME'}"
            )
        # This waits for the verdict, which the operator must have been shown before giving it up.
        results = [(run, analysis.result()) for run, analysis in self.measured[name].history]
        reason: str | None = request.reason
        if not reason and self.design.limits():
            reason = self.operator.reason_to_retake(name, route, self.names)
        if reason is None:
            return self.operator.tell(f"Nothing was retaken, and run {results[-1][0].id} of {name} stands.")
        self._mount(name, route)
        return self._replace(self.measured[name], route, reason, results)

    def _replace(
        self, old: _Measured, route: Route, reason: str, results: Sequence[tuple[Run, Attempt]]
    ) -> None:
        """A finished run takes no more sweeps, so another is stored, with the rest of them copied."""
        attempt: Attempt | None = None
        jumps: list[Notice] = []

        def review(run: Run) -> list[Notice]:
            nonlocal attempt
            attempt = attempt_analysis(run, self.archive.sweeps(run))
            jumps.extend(filter(None, [jump_notice(results, attempt)]))
            return jumps

        capture = old.capture.without(route)
        run = self.bench.take(capture, review=review)
        others = [x for x, new in capture.readings.items() if new is not old.capture.readings.get(x)]
        record = [
            f"Replaced by run {run.id}, in which {route} was retaken.",
            *(f"So was {other}." for other in others if other != route),
            *([f'The operator\'s reason: "{reason}".'] if reason else []),
            *(jump.message for jump in jumps),
        ]
        retried(partial(self.archive.void, results[-1][0], " ".join(record)), archive_is_busy, RETRIES)
        self._keep(_Measured(capture, (*old.history, (run, self._analyse(run, attempt)))))

    def _mount(self, name: str, first: Route) -> None:
        if not (self.bench.is_simulated or self.bench.is_by_hand(first)):
            self.operator.mount(name)

    def _keep(self, measured: _Measured) -> None:
        name = measured.capture.coupon.name
        self.names.append(name)
        self.measured.pop(name, None)
        self.measured[name] = measured

    def _analyse(self, run: Run, made: Attempt | None = None) -> Future[Attempt]:
        def analyse() -> Attempt:
            attempt = made or attempt_analysis(run, self.archive.sweeps(run))
            stored = retried(partial(store_attempt, self.archive, run, attempt), archive_is_busy, RETRIES)
            self.operator.show(stored, None if isinstance(attempt, Failure) else attempt)
            return attempt

        self.analyses.append(self.analyst.submit(analyse))
        return self.analyses[-1]
