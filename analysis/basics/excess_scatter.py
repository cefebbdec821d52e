"""How much values scatter beyond what their own errors explain, by Paule and Mandel's (1982) rule.

The excess is that which brings the χ² of a weighted fit down to its degrees of freedom.
"""

from collections.abc import Sequence

import numpy as np

from .arrays import Real
from .constants import Z95

_SHARES_TRIED = np.append(0.0, np.geomspace(1e-4, 1, 2000))  # of the values' range


def unexplained(values: Real, half_widths: Real) -> float:
    """The deviation of values about their mean that their own 95 % intervals do not explain."""
    tried = np.ptp(values) * _SHARES_TRIED
    chi_squared, _ = weighted_fits(values, (half_widths / Z95) ** 2 + tried[:, None] ** 2)
    return excess_at([len(values) - 1], tried, chi_squared)[0]


def weighted_fits(values: Real, variances: Real, against: Real | None = None) -> tuple[Real, Real]:
    """For each row of `variances`, the χ² and the restricted log-likelihood of a fit to the values.

    The fit is their mean, or a straight line `against` something.
    """
    weight = 1 / variances
    total = weight.sum(axis=1)
    residual, information = values - (weight @ values / total)[:, None], total
    if against is not None:
        x = against - (weight @ against / total)[:, None]
        spread = (weight * x**2).sum(axis=1)
        residual = residual - x * ((weight * x * residual).sum(axis=1) / spread)[:, None]
        information = total * spread
    chi_squared = (weight * residual**2).sum(axis=1)
    return chi_squared, (np.log(weight).sum(axis=1) - np.log(information) - chi_squared) / 2


def excess_at(levels: Sequence[float], tried: Real, chi_squared: Real) -> list[float]:
    """The excess at which χ² falls to each level, from the χ² of the rising excesses that were `tried`.

    The degrees of freedom give the estimate, and χ²'s quantiles the ends of its interval.
    """
    return [float(x) for x in np.interp(levels, chi_squared[::-1], tried[::-1])]
