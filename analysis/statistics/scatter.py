"""Estimates from scatter alone, for values that are near enough to normal."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import inf, sqrt
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Mask, Real
from ..basics.spectra import Interval

# The chance that a stated interval misses, as everywhere in couponbench.
RISK = 0.05
# Runs of one file differ by rounding alone, and that must not pass for a finding.
_ROUNDING = 1e-9


def student(risk: float, freedom: float = inf) -> float:
    """The t that is exceeded, on either side, with chance `risk`."""
    from scipy.special import stdtrit  # slow to import, and opening an archive comes through here

    return -float(stdtrit(min(freedom, 1e9), risk / 2))


@dataclass(frozen=True)
class Variance:
    """An estimated variance and its degrees of freedom. With no freedom, nothing is known."""

    value: float = 0.0
    freedom: float = 0.0

    def __mul__(self, factor: float) -> "Variance":
        return Variance(self.value * factor, self.freedom)

    def __add__(self, other: "Variance") -> "Variance":
        """Satterthwaite's approximation."""
        parts = [part for part in (self, other) if part.freedom and part.value]
        total = sum(part.value for part in parts)
        if not total:
            return Variance(0.0, max(self.freedom, other.freedom))
        return Variance(total, 1 / sum((part.value / total) ** 2 / part.freedom for part in parts))

    @property
    def deviation(self) -> float | None:
        return sqrt(self.value) if self.freedom else None

    def half_width(self, risk: float = RISK) -> float:
        return student(risk, self.freedom) * sqrt(self.value) if self.freedom else inf


@dataclass(frozen=True)
class Estimate:
    value: float
    variance: Variance

    def interval(self, risk: float = RISK) -> Interval:
        half_width = self.variance.half_width(risk)
        return Interval(self.value, self.value - half_width, self.value + half_width)

    def differs_from_zero(self, risk: float) -> bool:
        return abs(self.value) > self.variance.half_width(risk)


def residual_variance(squares: float, freedom: float, size: float) -> Variance:
    """From a sum of squared residuals of values of about this size."""
    return Variance(max(squares / freedom, (_ROUNDING * size) ** 2), freedom) if freedom > 0 else Variance()


def pooled(groups: Collection[Sequence[float]]) -> Variance:
    """The variance of values about their own group's mean."""
    if not (freedom := sum(map(len, groups)) - len(groups)):
        return Variance()
    means = [fmean(group) for group in groups]
    squares = sum((value - mean) ** 2 for group, mean in zip(groups, means, strict=True) for value in group)
    return residual_variance(squares, freedom, max(map(abs, means)))


def regress(y: Real, x: Real, weights: Real) -> tuple[Estimate, Variance]:
    """The weighted slope, and the variance about the line of a value of unit weight."""
    dx, dy = x - np.average(x, weights=weights), y - np.average(y, weights=weights)
    spread = float(weights @ dx**2)
    slope = float(weights @ (dx * dy)) / spread
    about = residual_variance(float(weights @ (dy - slope * dx) ** 2), len(y) - 2, float(np.abs(y).max()))
    return Estimate(slope, about * (1 / spread)), about


def outliers(values: Real, groups: NDArray[np.intp], risk: float) -> Mask:
    """Values too far from the rest of their group, by Rosner's generalised ESD test; at most one in five.

    The most extreme are set aside in turn before any is judged, so that two outliers cannot mask each other.
    """
    kept = np.ones(len(values), bool)
    suspects: list[int] = []
    confirmed = 0
    # The two of a pair lie equally far from their mean: suspect the one further from everything else.
    tie_break = 1 + 1e-6 * np.argsort(np.argsort(np.abs(values - np.median(values)))) / len(values)
    for _ in range(min(max(1, len(values) // 5), 100)):
        counts = np.bincount(groups, kept)
        residuals = kept * (values - (np.bincount(groups, kept * values) / np.maximum(counts, 1))[groups])
        freedom = int(kept.sum() - np.count_nonzero(counts)) - 1
        # Trimming shrinks the scatter of what is left, and a small sample then convicts the innocent.
        if freedom < (10 if suspects else 3):
            break
        shares = residuals**2 * counts[groups] / np.maximum(counts[groups] - 1, 1)
        worst = int(np.argmax(shares * tie_break))
        rest = residual_variance(float(residuals @ residuals - shares[worst]), freedom, abs(values[worst]))
        if not shares[worst]:
            break
        suspects.append(worst)
        if sqrt(shares[worst]) > rest.half_width(risk / kept.sum()):
            confirmed = len(suspects)
        kept[worst] = False
    return np.isin(np.arange(len(values)), suspects[:confirmed])
