"""Least squares for a model that is linear in everything but one exponent."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ..basics import fitting
from ..basics.arrays import Real

_GOLDEN = (3 - 5**0.5) / 2
_NARROWINGS = 11  # to about 0.001, from where a parabola finds the rest


def fit_exponent(
    design: Callable[[float], Real],
    y: Real,
    weight: Real,
    bounds: tuple[float, float],
    non_negative: bool = False,
) -> tuple[float, Real]:
    """The exponent within `bounds`, and the coefficients of `design(exponent)`'s columns."""
    target = y * weight

    @cache
    def solved(exponent: float) -> tuple[float, Real]:
        columns = design(exponent) * weight[:, None]
        values = (
            fitting.non_negative(columns, target) if non_negative else np.linalg.lstsq(columns, target)[0]
        )
        return float(np.sum((columns @ values - target) ** 2)), values

    def cost(exponent: float) -> float:
        return solved(exponent)[0]

    coarse = np.linspace(*bounds, 7).tolist()
    index = coarse.index(best := min(coarse, key=cost))
    low, high = coarse[max(index - 1, 0)], coarse[min(index + 1, len(coarse) - 1)]
    for _ in range(_NARROWINGS):
        trial = best + _GOLDEN * max(low - best, high - best, key=abs)
        best, worse = sorted((best, trial), key=cost)
        low, high = (worse, high) if worse < best else (low, worse)
    if low < best < high:
        below, above = ((cost(x) - cost(best)) / (x - best) for x in (low, high))
        vertex = (low + best) / 2 + (high - low) / 2 * below / (below - above - 1e-300)
        best = min(best, vertex, key=cost) if low < vertex < high else best
    return float(best), solved(best)[1]
