"""Least squares for a model that is linear in everything but one exponent."""

from collections.abc import Callable

import numpy as np

from ..basics.arrays import Real


def fit_exponent(
    design: Callable[[float], Real],
    y: Real,
    weight: Real,
    bounds: tuple[float, float],
    non_negative: bool = False,
) -> tuple[float, Real]:
    """The exponent within `bounds`, and the coefficients of `design(exponent)`'s columns."""
    from scipy.optimize import minimize_scalar, nnls

    def solved(exponent: float) -> tuple[float, Real]:
        columns = design(exponent) * weight[:, None]
        coefficients = (nnls if non_negative else np.linalg.lstsq)(columns, y * weight)[0]
        return float(np.sum((columns @ coefficients - y * weight) ** 2)), coefficients

    coarse = np.linspace(*bounds, 9)
    best = int(np.argmin([solved(exponent)[0] for exponent in coarse]))
    around = coarse[max(best - 1, 0)], coarse[min(best + 1, len(coarse) - 1)]
    exponent = float(
        minimize_scalar(lambda x: solved(x)[0], bounds=around, method="bounded", options={"xatol": 1e-6}).x
    )
    return exponent, solved(exponent)[1]
