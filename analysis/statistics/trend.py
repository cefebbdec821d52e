"""A quantity over time or temperature, with control limits, outliers and a verdict."""

from dataclasses import dataclass, replace
from datetime import datetime
from math import floor, log10
from statistics import fmean
from typing import Literal

from ..basics.spectra import Interval, Quantity
from ..basics.words import counted
from ..notices import Notice
from ..results.limits import Verdict, worst
from .control import FEWEST_BATCHES, Baseline, Batch, Chart, Drift, Level, find_drift, steady_baseline
from .observations import (
    Observation,
    Reading,
    Sample,
    missing_values,
    mixed_make_up,
    mixed_materials,
    readings_of,
    uneven_make_up,
)
from .temperature import TemperatureSlope, temperature_of, temperature_slope

Axis = Literal["time", "temperature"]
TrendVerdict = Literal["steady", "changing", "unknown"]


@dataclass(frozen=True)
class Specified:
    min: float | None
    max: float | None


@dataclass(frozen=True)
class TrendPoint:
    """`limits` is the centre line and the control limits at this point. An outlier counts in no estimate.

    `specified` holds the user's own limits on this quantity at this frequency, and `verdict` is against
    those. `run_verdict` is against all of the run's limits.
    """

    run: int
    measured_at: datetime
    temperature_c: float | None
    lot: str | None
    coupon: str | None
    measured: Interval
    limits: Interval | None
    beyond_limits: bool
    outlier: bool
    specified: Specified | None
    verdict: Verdict | None
    run_verdict: Verdict | None


@dataclass(frozen=True)
class Trend:
    """`points` are in the axis's order. `batches` and `drift` go with time, `slope` with temperature.

    `verdict` says only whether it changes. `failures` counts the runs outside their limit on this quantity,
    and `failed_runs` those outside any of their limits.
    """

    quantity: Quantity
    frequency_hz: float
    over: Axis
    verdict: TrendVerdict
    summary: str
    points: tuple[TrendPoint, ...]
    runs_without_value: int
    left_out: int
    notices: tuple[Notice, ...]
    level: Level | None = None
    batches: tuple[Batch, ...] = ()
    drift: Drift | None = None
    slope: TemperatureSlope | None = None
    failures: int = 0
    failed_runs: int = 0


def follow(sample: Sample, quantity: Quantity, over: Axis = "time") -> Trend:
    readings = sorted(
        readings_of(sample.observations, quantity), key=lambda each: (each.of.measured_at, each.of.run)
    )
    missing = len(sample.observations) - len(readings)
    notices = [*sample.notices, *missing_values(missing, quantity, sample.frequency_hz)]
    if over == "temperature":
        known = sorted((each for each in readings if each.of.temperature_c is not None), key=temperature_of)
        if unknown := len(readings) - len(known):
            notices.append(
                Notice("no-temperature", f"Not counted: {counted(unknown, 'run')} with no temperature.")
            )
        readings = known
    mixed = mixed_materials(each.of for each in readings)
    summary = "No verdict: the runs are of several materials." if mixed else "No verdict: no run has a value."
    points = tuple(_point(each, None, outlier=False) for each in readings)
    trend = Trend(
        quantity,
        sample.frequency_hz,
        over,
        "unknown",
        summary,
        points,
        missing,
        sample.left_out,
        (*notices, *mixed, *mixed_make_up([each.of for each in readings])),
    )
    if readings and not mixed:
        trend = _over_time(trend, readings) if over == "time" else _over_temperature(trend, readings)
    return _against_limits(trend, [each.of for each in readings])


def _against_limits(trend: Trend, runs: list[Observation]) -> Trend:
    """A steady level is no comfort if it is outside the limit, so the failures lead the summary."""

    def held(point: TrendPoint, run: Observation) -> TrendPoint:
        limits = [
            x
            for x in run.limits
            if x.quantity == trend.quantity and x.frequency_hz in (0, trend.frequency_hz)
        ]
        if not limits:
            return point
        lowest = max((x.minimum for x in limits if x.minimum is not None), default=None)
        highest = min((x.maximum for x in limits if x.maximum is not None), default=None)
        verdict = worst(limit.verdict_on(point.measured, run.temperature_c) for limit in limits)
        return replace(point, specified=Specified(lowest, highest), verdict=verdict)

    points = tuple(map(held, trend.points, runs))
    failures, marginal = (sum(point.verdict == x for point in points) for x in ("fail", "marginal"))
    failed_runs = sum("fail" in (point.verdict, point.run_verdict) for point in points)
    elsewhere = failed_runs - failures
    findings = {
        f"{failures} of {counted(len(points), 'run')} failed the limit.": failures,
        f"{counted(marginal, 'run is', 'runs are')} too close to the limit to call.": marginal,
        f"{counted(elsewhere, 'run')} failed a limit on another quantity or frequency.": elsewhere,
    }
    summary = " ".join([*(text for text, count in findings.items() if count), trend.summary])
    return replace(trend, points=points, summary=summary, failures=failures, failed_runs=failed_runs)


def _over_time(trend: Trend, readings: list[Reading]) -> Trend:
    chart = Chart.of(readings)
    trend = replace(trend, level=chart.level, batches=tuple(chart.batches))
    if len(chart.batches) < FEWEST_BATCHES:
        summary = (
            f"No verdict: judging a drift takes {FEWEST_BATCHES} {chart.level}s, and this has "
            f"{len(chart.batches)}."
        )
        if chart.level != "run":
            summary += f" Choose one {chart.level} to follow its own runs."
        return replace(trend, summary=summary, points=_points(readings, chart, None))
    drift, baseline = find_drift(chart)
    return replace(
        trend,
        verdict="changing" if drift.kind else "steady",
        summary=_drift_in_words(drift, chart),
        points=_points(readings, chart, baseline),
        notices=(*trend.notices, *uneven_make_up(chart.readings)),
        drift=drift,
    )


def _over_temperature(trend: Trend, readings: list[Reading]) -> Trend:
    slope = temperature_slope(readings)
    if slope is None:
        return replace(
            trend, summary="No verdict: that takes three runs, at temperatures some degrees apart."
        )
    middle_c = fmean(map(temperature_of, readings))

    def levelled(per_degree: float) -> tuple[Chart, list[float]]:
        """The chart of the runs as they would read at one temperature, and what was taken from each."""
        offsets = [per_degree * (temperature_of(each) - middle_c) for each in readings]
        moved = [
            Reading(each.of, _shifted(each.interval, -by)) for each, by in zip(readings, offsets, strict=True)
        ]
        return Chart.of(moved), offsets

    kept = _runs_in(levelled(slope.per_degree.value)[0])
    slope = temperature_slope([each for each in readings if each.of.run in kept]) or slope
    chart, offsets = levelled(slope.per_degree.value)
    baseline = steady_baseline(chart) if len(chart.batches) >= FEWEST_BATCHES else None
    notices = list(trend.notices)
    if slope.basis != "within-coupons":
        message = (
            "The slope is taken between different coupons, so it may hold other differences between them. "
            "Step one coupon through a chamber to be sure."
        )
        notices.append(Notice("confounded", message))
    verdict: TrendVerdict = "changing" if slope.exceeds_uncertainty else "steady"
    if not slope.is_informative(trend.quantity, float(chart.means.mean())):
        verdict = "unknown"
    finding = {
        "changing": "Changes with temperature",
        "steady": "No change with temperature is seen",
        "unknown": "No verdict, since these temperatures are too close or too few to show a usual slope",
    }
    return replace(
        trend,
        verdict=verdict,
        summary=f"{finding[verdict]}: {_signed(slope.per_degree, chart)} per °C.",
        points=_points(readings, chart, baseline, offsets),
        notices=tuple(notices),
        level=chart.level,
        slope=slope,
    )


def _points(
    readings: list[Reading], chart: Chart, baseline: Baseline | None, offsets: list[float] | None = None
) -> tuple[TrendPoint, ...]:
    kept, limits = _runs_in(chart), None
    if baseline:
        reach = chart.reach(baseline.scatter, baseline.batches)
        limits = _shifted(Interval(0, -reach, reach), baseline.centre)
    return tuple(
        _point(each, limits and _shifted(limits, offset), outlier=each.of.run not in kept)
        for each, offset in zip(readings, offsets or [0.0] * len(readings), strict=True)
    )


def _point(reading: Reading, limits: Interval | None, *, outlier: bool) -> TrendPoint:
    run, measured = reading.of, reading.interval
    beyond = limits is not None and not limits.low <= measured.value <= limits.high
    place = (run.run, run.measured_at, run.temperature_c, run.lot, run.coupon)
    return TrendPoint(*place, measured, limits, beyond, outlier, None, None, run.verdict)


def _runs_in(chart: Chart) -> set[int]:
    return {run for batch in chart.batches for run in batch.runs}


def _shifted(interval: Interval, offset: float) -> Interval:
    return Interval(interval.value + offset, interval.low + offset, interval.high + offset)


def _drift_in_words(drift: Drift, chart: Chart) -> str:
    level, count = chart.level, len(chart.batches)
    relation = "differs from" if drift.last_differs else "is within the scatter of"
    last = f"The last {level} ({drift.last}) {relation} those before it: {_signed(drift.last_change, chart)}."
    if drift.change is None:
        return f"No drift is seen over {count} {level}s. {last}"
    if drift.kind == "gradual":
        return f"Drifting: {_signed(drift.change, chart)} over {count} {level}s. {last}"
    return (
        f"Shifted by {_signed(drift.change, chart)} since {level} {drift.since}."
        if drift.kind == "step"
        else last
    )


def _signed(change: Interval, chart: Chart) -> str:
    """In per cent of the mean level, which reads the same whatever unit the quantity is shown in."""
    percent = 100 / (abs(float(chart.means.mean())) or 1.0)
    error = change.half_width * percent
    places = min(max(1 - floor(log10(error)), 0), 5) if error > 0 else 2
    return f"{change.value * percent:+.{places}f} ± {error:.{places}f} %"
