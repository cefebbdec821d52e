"""Repeats lie within coupons, and coupons within lots. Each level counts once, however often it was measured.

A coupon's value is its lot's, plus an effect of its build. Builds that were made in the same lots are
compared within them. Builds that share no lot differ by their lots too, and nothing can say by how much.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np

from ..basics.arrays import Mask, Real
from ..basics.groups import grouped
from ..statistics.scatter import Variance, pooled
from .runs import Placed


@dataclass(frozen=True, eq=False)
class Lots:
    """One quantity. `cells[lot][build]` holds each coupon's runs; `precision` weighs the builds."""

    cells: list[list[list[list[float]]]]
    precision: Real

    @classmethod
    def of(cls, placed: Sequence[Placed], column: int, precision: Real) -> "Lots":
        def coupons(lot: list[Placed], build: int) -> list[list[float]]:
            own = grouped((x for x in lot if x.build == build), lambda x: x.coupon)
            return [[float(x.values[column]) for x in runs] for runs in own.values()]

        lots = grouped(placed, lambda x: x.run.of.lot).values()
        return cls([[coupons(lot, build) for build in range(len(precision))] for lot in lots], precision)

    @cached_property
    def counts(self) -> Real:
        """Of coupons, as [lot, build]."""
        return np.array([[len(cell) for cell in lot] for lot in self.cells], float)

    @cached_property
    def _coupon_means(self) -> list[list[float]]:
        return [[sum(runs) / len(runs) for runs in cell] for lot in self.cells for cell in lot]

    @cached_property
    def _cell_means(self) -> Real:
        return np.reshape([sum(x) / max(len(x), 1) for x in self._coupon_means], self.counts.shape)

    @cached_property
    def _shares(self) -> Real:
        weights = self.counts * self.precision
        return weights / weights.sum(axis=1, keepdims=True)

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
    def values(self) -> Real:
        """Of each lot."""
        return (self._shares * (self._cell_means - self.effects)).sum(axis=1)

    @cached_property
    def of_family(self) -> Mask:
        """[lot, build]: whether the lot is one of that build's family."""
        return self.counts @ self.families > 0

    @property
    def build_means(self) -> Real:
        """What each build would have shown, had it been made in every lot of its family."""
        return self.effects + self.values @ self.of_family / self.of_family.sum(axis=0)

    @cached_property
    def repeats(self) -> Variance:
        return pooled([runs for lot in self.cells for cell in lot for runs in cell])

    @cached_property
    def coupons(self) -> Variance:
        """Within a lot and a build."""
        return pooled([cell for cell in self._coupon_means if cell])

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
        return (self.coupons * (1 / self.counts.sum())).half_width() if self.coupons.freedom else 0.0

    @property
    def next_lot_half_width(self) -> float | None:
        variance = self.of_values * (1 + 1 / len(self.values))
        return variance.half_width() if variance.freedom else None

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
