"""Measure a panel: coupon after coupon of one design, each analysed while the next is connected."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, Protocol

from ...analysis.notices import InputError
from ...analysis.results.analysis import Analysis
from ...analysis.results.limits import Verdict
from ...coupon.record import Coupon
from ...db import Run, RunFilter
from ...db.archive import Archive
from ..extraction.analysing import Failure, attempt_analysis, store_attempt
from ..intake.storing import same_place
from ..questions.lots import counted_runs, judge_runs
from .jobs import Route
from .measuring import RETRIES, AttendedBench, Capture, Operator, WrongLineError, attended_bench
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


class PanelOperator(Operator, Protocol):
    def next_request(self) -> Request | None:
        """None ends the sitting."""

    def mount(self, coupon: str) -> None:
        """Return once the whole coupon is connected: to the switch, or by its only line to the analyzer."""

    def tell(self, text: str) -> None: ...

    def show(self, run: Run, analysis: Analysis | None) -> None:
        """A result is ready. This is called from another thread, perhaps while a prompt waits."""


def panel_runs(archive: Archive, design: Coupon) -> list[Run]:
    """The panel's runs of this design and temperature that count, as they would in a lot, oldest first."""
    labels = design.labels
    found = archive.runs(RunFilter().having(panel=labels.panel, lot=labels.lot, material=labels.material))
    return counted_runs(
        [
            run
            for run in reversed(found)
            if same_place(run.labels, labels)
            and (run.labels.design, run.labels.temperature_c) == (labels.design, labels.temperature_c)
        ]
    )


def panel_verdict(archive: Archive, runs: Sequence[Run]) -> Verdict | None:
    return judge_runs(archive, runs).lot.verdict


def measure_panel(
    archive: Archive,
    design: Coupon,
    wiring: Wiring,
    operator: PanelOperator,
    reversed_lines: Sequence[int] = (),
) -> list[Run]:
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
        while request := operator.next_request():
            panel.serve(request)
    for analysis in panel.analyses:
        analysis.result()  # raises what kept it from being stored
    return panel_runs(archive, design)


@dataclass
class _Panel:
    """`captures` holds this sitting's coupons by name, the latest last."""

    archive: Archive
    design: Coupon
    bench: AttendedBench
    operator: PanelOperator
    analyst: ThreadPoolExecutor
    captures: dict[str, tuple[Capture, Run]] = field(default_factory=dict)
    analyses: list[Future[None]] = field(default_factory=list)

    def begin(self) -> None:
        self.operator.warn(self.bench.prepare(self.design).notices)
        runs = panel_runs(self.archive, self.design)
        done = dict.fromkeys(run.coupon.name for run in runs if run.status in _MEASURED)
        if done:
            self.operator.tell(f"Panel {self.design.labels.panel} already has {', '.join(done)}.")
        if unfinished := dict.fromkeys(run.coupon.name for run in runs if run.coupon.name not in done):
            self.operator.tell(f"Begun and not finished: {', '.join(unfinished)}.")
        for run in runs:
            if run.status == "captured":
                self._analyse(run)

    def serve(self, request: Request) -> None:
        """A request that cannot be met, or a wrong line, is told to the operator and ends nothing."""
        try:
            coupon = self.design.amended({"name": request.name}, "The name") if request.name else None
        except InputError as error:
            return self.operator.tell(str(error))
        try:
            if request.action == "retake":
                self._retake(coupon.name if coupon else next(reversed(self.captures), ""), request)
            elif coupon:
                self._measure(coupon, may_repeat=request.action == "again")
        except WrongLineError as error:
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
        self._mount(coupon.name, self.bench.job.routes[0])
        capture, before = self.bench.prepare(coupon), next(reversed(self.captures.values()), None)
        return self._keep(capture, self.bench.take(capture, before and before[0]))

    def _retake(self, name: str, request: Request) -> None:
        name = next((known for known in self.captures if known.casefold() == name.casefold()), name)
        role = "reflect" if request.line is None else "reversed" if request.is_reversed else "line"
        routes = self.bench.job.routes
        route = next((each for each in routes if (each.role, each.line) == (role, request.line)), None)
        if route is None:
            return self.operator.tell(f"This design has only {', '.join(map(str, routes))}.")
        if name not in self.captures:
            return self.operator.tell(
                "A line can be retaken only in the sitting that measured the others, on one calibration. To "
                f"measure the whole coupon, type: again {name or 'NAME'}"
            )
        capture, replaced = self.captures[name]
        self._mount(name, route)
        capture, run = self.bench.retake(capture, route)
        reason = f"Replaced by run {run.id}, in which {route} was retaken."
        retried(partial(self.archive.void, replaced, reason), archive_is_busy, RETRIES)
        return self._keep(capture, run)

    def _mount(self, name: str, first: Route) -> None:
        if not (self.bench.is_simulated or self.bench.is_by_hand(first)):
            self.operator.mount(name)

    def _keep(self, capture: Capture, run: Run) -> None:
        self.captures.pop(capture.coupon.name, None)
        self.captures[capture.coupon.name] = capture, run
        self._analyse(run)

    def _analyse(self, run: Run) -> None:
        def analyse() -> None:
            attempt = attempt_analysis(run, self.archive.sweeps(run))
            stored = retried(partial(store_attempt, self.archive, run, attempt), archive_is_busy, RETRIES)
            if stored.status != "void":
                self.operator.show(stored, None if isinstance(attempt, Failure) else attempt)

        self.analyses.append(self.analyst.submit(analyse))
