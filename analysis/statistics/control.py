"""A control chart: which runs are outliers, what counts as one point, where the limits lie, and any drift.

Whether the level has moved over time is put to three tests on the batches' means, each with a 1 % risk of a
false alarm.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean
from typing import Literal

import numpy as np

from ..basics.arrays import Real
from ..basics.groups import grouped
from ..basics.spectra import Interval
from .nesting import Lots
from .observations import Reading, coupon_means, same_coupon, same_lot, same_run
from .scatter import Estimate, Variance, outliers, pooled, regress, residual_variance

Level = Literal["lot", "coupon", "run"]
_KEYS: dict[Level, Callable[[Reading], Hashable]] = {"lot": same_lot, "coupon": same_coupon, "run": same_run}

FEWEST_BATCHES = 4
_DRIFT_RISK = 0.01
_OUTLIER_RISK = 0.005
_THREE_SIGMA_RISK = 0.0027
_DAY_S = 86_400


@dataclass(frozen=True)
class Batch:
    """Runs that do not vary independently: a lot, or within one lot a coupon, or within one coupon a run."""

    name: str
    measured_at: datetime
    mean: float
    runs: tuple[int, ...]


@dataclass(frozen=True)
class Chart:
    """Batches in order of time, and the readings in each, outliers aside."""

    level: Level
    batches: list[Batch]
    readings: list[list[Reading]]

    @classmethod
    def of(cls, readings: list[Reading]) -> "Chart":
        levels = (level for level, key in _KEYS.items() if len(set(map(key, readings))) > 1)
        level: Level = next(levels, "run")
        kept = readings if level == "run" else _without_outliers([[each] for each in readings], same_coupon)
        if level == "lot":
            kept = _without_outliers(grouped(kept, same_coupon).values(), same_lot)
        pairs = [(_batch(level, group), group) for group in grouped(kept, _KEYS[level]).values()]
        pairs.sort(key=lambda pair: (pair[0].measured_at, pair[0].runs))
        stray = _stray_batches(np.array([batch.mean for batch, _ in pairs]))
        pairs = [pair for index, pair in enumerate(pairs) if index not in stray]
        return cls(level, [batch for batch, _ in pairs], [group for _, group in pairs])

    @property
    def means(self) -> Real:
        return np.array([batch.mean for batch in self.batches])

    @property
    def weights(self) -> Real:
        """Inverse variances, 1 for a typical batch: the mean of fewer coupons scatters more."""
        members = self._members()
        earlier = members[:-1] or members  # A last batch that has moved must not make its own test lenient.
        between = Lots.of_coupons(earlier).between_lots or 0.0
        variances = between**2 + pooled(members).value / np.array([len(each) for each in members])
        return variances.mean() / variances if variances.all() else np.ones(len(members))

    def reach(self, batch_scatter: Variance, centre_batches: int) -> float:
        """How far one run may lie from the centre: three sigma, widened for how poorly sigma is known."""
        within = pooled([[each.interval.value for each in group] for group in self.readings])
        members = self._members()
        # The part of a run's scatter that its batch's mean has averaged away.
        averaged = Variance(within.value, pooled(members).freedom or within.freedom) * (
            1 - fmean(1 / len(group) for group in self.readings)
        )
        return (batch_scatter * (1 + 1 / centre_batches) + averaged).half_width(_THREE_SIGMA_RISK)

    def _members(self) -> list[list[float]]:
        return [coupon_means(group) for group in self.readings]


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
    if last.differs_from_zero(_DRIFT_RISK):
        found.append(("last", last.interval(_DRIFT_RISK), batches[-1].name, before_last))

    split = _best_split(means, weights)
    split_risk = _DRIFT_RISK / (count - 3)  # Bonferroni over the splits tried
    step, before_step = shift_at(split)
    if step.differs_from_zero(split_risk):
        found.append(("step", step.interval(split_risk), batches[split].name, before_step))

    slope_per_day = None
    if days[-1] > 0:
        slope, scatter = regress(means, days, weights)
        slope_per_day = slope.interval(_DRIFT_RISK)
        if slope.differs_from_zero(_DRIFT_RISK):
            change = Estimate(slope.value * float(days[-1]), slope.variance * float(days[-1] ** 2))
            start = float(np.average(means - slope.value * days, weights=weights))
            # A line's end is about as well known as the mean of a quarter of its points.
            found.append(
                ("gradual", change.interval(_DRIFT_RISK), None, Baseline(start, count // 4, scatter))
            )

    # A step was free to choose its place, and pays for that as in Schwarz's criterion.
    penalty = {"step": count ** (2 / count)}
    best = min(found, key=lambda each: each[3].scatter.value * penalty.get(each[0], 1)) if found else None
    kind, change_found, since, baseline = best or (None, None, None, steady_baseline(chart))
    last_change, last_differs = last.interval(_DRIFT_RISK), last.differs_from_zero(_DRIFT_RISK)
    drift = Drift(kind, change_found, since, slope_per_day, batches[-1].name, last_change, last_differs)
    return drift, baseline


def _best_split(means: Real, weights: Real) -> int:
    """Where a step, with two batches or more on each side, explains the most."""
    before = np.cumsum(weights)[1:-2]
    excess = np.cumsum(weights * (means - np.average(means, weights=weights)))[1:-2]
    return 2 + int(np.argmax(excess**2 / (before * (weights.sum() - before))))


def _batch(level: Level, readings: list[Reading]) -> Batch:
    name = getattr(readings[0].of, level)
    return Batch(
        name=str(name) if name is not None else "(none)" if level == "lot" else f"run {readings[0].of.run}",
        # A lot's date is that of its first run: measuring an old lot again does not make it the last.
        measured_at=min(each.of.measured_at for each in readings),
        mean=fmean(coupon_means(readings)),
        runs=tuple(each.of.run for each in readings),
    )


def _without_outliers(units: Iterable[list[Reading]], parent: Callable[[Reading], Hashable]) -> list[Reading]:
    units = list(units)
    parents: dict[Hashable, int] = {}
    groups = np.array([parents.setdefault(parent(unit[0]), len(parents)) for unit in units])
    values = np.array([fmean(each.interval.value for each in unit) for unit in units])
    flagged = outliers(values, groups, _OUTLIER_RISK)
    return [each for unit, is_outlier in zip(units, flagged, strict=True) if not is_outlier for each in unit]


def _stray_batches(means: Real) -> set[int]:
    """Batches that stand apart and were followed by normal ones. Those at the end may be a drift."""
    flagged = outliers(means, np.zeros(len(means), np.intp), _OUTLIER_RISK)
    return set(np.flatnonzero(flagged[: np.flatnonzero(~flagged)[-1]]).tolist())
