"""Repeats lie within coupons, and coupons within lots. Each level counts once, however often it was measured.

A coupon's value is its lot's, plus an effect of its build, which is one design on one foil. Builds that were
made in the same lots are compared within them. Builds that share no lot differ by their lots too, and nothing
can say by how much. With one build, a lot's value is the plain mean of its coupons.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np

from ..basics.arrays import Mask, Real
from .observations import Observation, coupon_key
from .scatter import Variance, pooled

_ONE_BUILD = np.ones(1)


@dataclass(frozen=True, eq=False)
class Lots:
    """One quantity of one material.

    `cells[lot][build]` holds each coupon's runs, and `precision` weighs the builds.
    """

    cells: list[list[list[list[float]]]]
    precision: Real

    @classmethod
    def of(cls, runs: Iterable[tuple[Observation, float, int]], precision: Real = _ONE_BUILD) -> "Lots":
        """Each run comes with its value and the index of its build. Lots keep their order."""
        lots: dict[str | None, list[dict[Hashable, list[float]]]] = {}
        for run, value, build in runs:
            if (lot := run.lot) not in lots:
                lots[lot] = [{} for _ in range(len(precision))]
            lots[lot][build].setdefault(coupon_key(run), []).append(float(value))
        return cls([[list(cell.values()) for cell in lot] for lot in lots.values()], precision)

    @classmethod
    def of_coupons(cls, lots: Iterable[Iterable[float]]) -> "Lots":
        """From one value for each coupon, all of one build."""
        return cls([[[[value] for value in lot]] for lot in lots], _ONE_BUILD)

    @cached_property
    def values(self) -> Real:
        """Of each lot."""
        if len(self.precision) == 1:  # the same, without the cost of solving for no effect
            return self._cell_means[:, 0]
        return (self._shares * (self._cell_means - self.effects)).sum(axis=1)

    @cached_property
    def counts(self) -> Real:
        """Of coupons, as [lot, build]."""
        return np.array([[len(cell) for cell in lot] for lot in self.cells], float)

    @property
    def coupon_count(self) -> int:
        return sum(len(cell) for lot in self.cells for cell in lot)

    @property
    def repeats(self) -> Variance:
        return pooled([runs for lot in self.cells for cell in lot for runs in cell])

    @cached_property
    def coupons(self) -> Variance:
        """Within a lot and a build."""
        return pooled([cell for lot in self._coupon_means for cell in lot if cell])

    @cached_property
    def of_values(self) -> Variance:
        return pooled([self.values.tolist()])

    @property
    def between_lots(self) -> float | None:
        """The deviation of the lots, less what their coupons explain. With one coupon a lot it holds both."""
        if not self.of_values.freedom:
            return None
        explained = self.coupons.value * (self._shares**2 / self.counts.clip(1)).sum(axis=1).mean()
        return sqrt(max(self.of_values.value - explained, 0.0))

    @property
    def mean_half_width(self) -> float:
        """From the scatter alone: of the lots, or with one lot of its coupons."""
        if self.of_values.freedom:
            return (self.of_values * (1 / len(self.values))).half_width()
        return (self.coupons * (1 / self.coupon_count)).half_width() if self.coupons.freedom else 0.0

    @property
    def next_lot_half_width(self) -> float | None:
        variance = self.of_values * (1 + 1 / len(self.values))
        return variance.half_width() if variance.freedom else None

    @cached_property
    def families(self) -> Mask:
        """[build, build]: whether a chain of shared lots joins them."""
        joined = self.counts.T @ self.counts > 0
        while ((wider := joined @ joined) != joined).any():
            joined = wider
        return joined

    @cached_property
    def effects(self) -> Real:
        """Of each build, by weighted least squares. In each family their weighted mean is zero."""
        weights = self.counts * self.precision
        normal = np.diag(weights.sum(axis=0)) - weights.T @ self._shares
        about_lots = self._cell_means - (self._shares * self._cell_means).sum(axis=1, keepdims=True)
        centring = self.families * weights.sum(axis=0)
        return np.linalg.solve(normal + centring, (weights * about_lots).sum(axis=0))

    @cached_property
    def of_family(self) -> Mask:
        """[lot, build]: whether the lot is one of that build's family."""
        return self.counts @ self.families > 0

    @property
    def build_means(self) -> Real:
        """What each build would have shown, had it been made in every lot of its family."""
        return self.effects + self.values @ self.of_family / self.of_family.sum(axis=0)

    def contrast_sigmas(self, least_in_a_lot: float, least_between_lots: float) -> Real:
        """How far each build's mean may stray from the others' by the luck of its coupons and lots."""
        made, families = self.counts > 0, len(np.unique(self.families, axis=0))
        variances = max(self.coupons.value, least_in_a_lot**2) / self.counts.sum(axis=0)
        if (freedom := made.sum() - sum(made.shape) + families) > 0:
            residuals = made * (self._cell_means - self.effects - self.values[:, None])
            variances = np.maximum(variances, (residuals**2).sum() / freedom / made.sum(axis=0))
        if families > 1:
            variances += max(self.of_values.value, least_between_lots**2) / self.of_family.sum(axis=0)
        return np.sqrt(variances)

    @cached_property
    def _coupon_means(self) -> list[list[list[float]]]:
        return [[[sum(runs) / len(runs) for runs in cell] for cell in lot] for lot in self.cells]

    @cached_property
    def _cell_means(self) -> Real:
        return np.array([[sum(cell) / max(len(cell), 1) for cell in lot] for lot in self._coupon_means])

    @cached_property
    def _shares(self) -> Real:
        weights = self.counts * self.precision
        return weights / weights.sum(axis=1, keepdims=True)
