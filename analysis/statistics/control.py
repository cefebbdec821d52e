"""A control chart: which runs are outliers, what counts as one point, and where the limits lie."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from datetime import datetime
from statistics import fmean
from typing import Literal

import numpy as np

from ..basics.arrays import Real
from .observations import Reading, coupon_means, grouped, same_coupon, same_lot, same_run
from .scatter import Variance, between, outliers, pooled

Level = Literal["lot", "coupon", "run"]
_KEYS: dict[Level, Callable[[Reading], Hashable]] = {"lot": same_lot, "coupon": same_coupon, "run": same_run}

_OUTLIER_RISK = 0.005
_THREE_SIGMA_RISK = 0.0027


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
        variances = between(earlier) + pooled(members).value / np.array([len(each) for each in members])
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
