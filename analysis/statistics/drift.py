"""Has the level moved over time? Three tests on the batches' means, each with a 1 % risk of a false alarm."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..basics.arrays import Real
from ..results.spectra import Interval
from .control import Chart
from .scatter import Estimate, Variance, regress, residual_variance

FEWEST_BATCHES = 4

_RISK = 0.01
_DAY_S = 86_400


@dataclass(frozen=True)
class Drift:
    """`kind` is the best fit of those that pass their test; None when the level is steady.

    `change` is over the whole period if gradual, else from the batches before `since` to the rest.
    `last_change` is the last batch less the mean of all before it. Each interval is as wide as its test.
    """

    kind: Literal["gradual", "step", "last"] | None
    change: Interval | None
    since: str | None
    slope_per_day: Interval | None
    last: str
    last_change: Interval
    last_differs: bool


@dataclass(frozen=True)
class Baseline:
    """The level before any drift, how many batches it rests on, and their scatter about the drift."""

    centre: float
    batches: int
    scatter: Variance


def steady_baseline(chart: Chart) -> Baseline:
    means, weights = chart.means, chart.weights
    centre = float(np.average(means, weights=weights))
    scatter = residual_variance(float(weights @ (means - centre) ** 2), len(means) - 1, abs(centre))
    return Baseline(centre, len(means), scatter)


def find_drift(chart: Chart) -> tuple[Drift, Baseline]:
    means, weights, batches = chart.means, chart.weights, chart.batches
    count = len(batches)
    days = np.array(
        [(batch.measured_at - batches[0].measured_at).total_seconds() / _DAY_S for batch in batches]
    )

    def shift_at(index: int) -> tuple[Estimate, Baseline]:
        change, scatter = regress(means, (np.arange(count) >= index).astype(float), weights)
        return change, Baseline(float(np.average(means[:index], weights=weights[:index])), index, scatter)

    found: list[tuple[Literal["gradual", "step", "last"], Interval, str | None, Baseline]] = []
    last, before_last = shift_at(count - 1)
    if last.differs_from_zero(_RISK):
        found.append(("last", last.interval(_RISK), batches[-1].name, before_last))

    split, split_risk = _best_split(means, weights), _RISK / (count - 3)  # Bonferroni over the splits tried
    step, before_step = shift_at(split)
    if step.differs_from_zero(split_risk):
        found.append(("step", step.interval(split_risk), batches[split].name, before_step))

    slope_per_day = None
    if days[-1] > 0:
        slope, scatter = regress(means, days, weights)
        slope_per_day = slope.interval(_RISK)
        if slope.differs_from_zero(_RISK):
            change = Estimate(slope.value * float(days[-1]), slope.variance * float(days[-1] ** 2))
            start = float(np.average(means - slope.value * days, weights=weights))
            # A line's end is about as well known as the mean of a quarter of its points.
            found.append(("gradual", change.interval(_RISK), None, Baseline(start, count // 4, scatter)))

    # A step was free to choose its place, and pays for that as in Schwarz's criterion.
    penalty = {"step": count ** (2 / count)}
    best = min(found, key=lambda each: each[3].scatter.value * penalty.get(each[0], 1)) if found else None
    kind, change_found, since, baseline = best or (None, None, None, steady_baseline(chart))
    last_change, last_differs = last.interval(_RISK), last.differs_from_zero(_RISK)
    return Drift(
        kind, change_found, since, slope_per_day, batches[-1].name, last_change, last_differs
    ), baseline


def _best_split(means: Real, weights: Real) -> int:
    """Where a step, with two batches or more on each side, explains the most."""
    before = np.cumsum(weights)[1:-2]
    excess = np.cumsum(weights * (means - np.average(means, weights=weights)))[1:-2]
    return 2 + int(np.argmax(excess**2 / (before * (weights.sum() - before))))
