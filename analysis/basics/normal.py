"""The normal distribution function, from a table, because importing SciPy's costs start-up time."""

from math import erfc, sqrt

import numpy as np

from .arrays import Real

_AT = np.linspace(-8, 8, 1601)
_BELOW = np.array([erfc(-x / sqrt(2)) / 2 for x in _AT.tolist()])


def normal_below(x: Real) -> Real:
    """Φ(x), to 3e-6."""
    return np.interp(x, _AT, _BELOW)
