"""Small solvers, and smoothers whose cost stays linear in the number of points.

SciPy has most of them, but importing it takes longer than a whole analysis.
"""

from collections.abc import Callable
from functools import cache
from math import erfc, sqrt

import numpy as np

from .arrays import Complex, Mask, Real

_RIDGE = 1e-14  # keeps columns that are nearly alike from making the equations singular
_LEAST_DAMPING, _STIFF_DAMPING = 1e-12, 1e-5  # tuned on the launch fit; they change only its speed
_GOLDEN = (3 - 5**0.5) / 2
_NARROWINGS = 11  # of an exponent, to about 0.001, from where a parabola finds the rest
_NORMAL_AT = np.linspace(-8, 8, 1601)
_NORMAL_BELOW = np.array([erfc(-x / sqrt(2)) / 2 for x in _NORMAL_AT.tolist()])


def non_negative(columns: Real, target: Real, guess: Mask | None = None) -> Real:
    """The least-squares coefficients that are not negative, by Lawson and Hanson's (1974) active set.

    `guess` marks those expected to be positive, and only saves time.
    """
    gram = columns.T @ columns
    scale = np.sqrt(gram.diagonal()) + 1e-300
    gram = gram / scale / scale[:, None] + _RIDGE * np.eye(len(scale))
    pull = target @ columns / scale
    free = np.ones(len(scale), bool) if guess is None else guess.copy()
    x, negligible = np.zeros(len(scale)), 1e-11 * np.abs(pull).max()
    for _ in range(10 * len(scale)):
        trial = np.zeros(len(scale))
        trial[free] = np.linalg.solve(gram[free][:, free], pull[free])
        if (blocked := np.flatnonzero(trial < 0)).size:
            reach = x[blocked] / (x[blocked] - trial[blocked])
            x += reach.min() * (trial - x)
            free[blocked[reach == reach.min()]] = False
            continue
        x, gain = trial, np.where(free, 0, pull - gram @ trial)
        if not gain.max() > negligible:
            break
        free[np.argmax(gain)] = True
    return x.clip(0) / scale


def least_squares(
    misfit: Callable[[Real], Real], start: Real, tolerance: float, most_steps: int = 40
) -> tuple[Real, Real, Real]:
    """Levenberg-Marquardt. Returns the parameters, their residuals and the Jacobian there.

    `misfit` takes [trial, parameter] to [trial, residual], so that one call gives the whole Jacobian.
    Parameters should be of order 1. It stops when the cost can fall by less than `tolerance` of itself.
    """
    nudge, identity = 1e-7, np.eye(len(start))
    probes = np.vstack([0 * start, nudge * identity])

    def evaluated(x: Real) -> tuple[Real, Real, float]:
        values = misfit(x + probes)
        return values[0], (values[1:] - values[0]).T / nudge, float(values[0] @ values[0])

    def step(residual: Real, jacobian: Real, damping: float) -> Real:
        curvature = jacobian.T @ jacobian
        stiffness = np.diag(curvature.diagonal() + _RIDGE * curvature.max() + 1e-300)
        whole = np.linalg.solve(curvature + damping * stiffness, residual @ jacobian)
        return whole / max(np.abs(whole).max(), 1)

    x, damping = start, _LEAST_DAMPING
    residual, jacobian, cost = evaluated(x)
    for _ in range(most_steps):
        forward = step(residual, jacobian, damping)
        if not residual @ jacobian @ forward > tolerance * cost:
            break
        trial = evaluated(moved := x - forward)
        if cost < trial[2] < np.inf:
            # A step along a curved valley climbs its wall, and a short second one comes back down.
            trial = evaluated(moved := moved - step(*trial[:2], max(damping, _STIFF_DAMPING)))
        if trial[2] < cost:
            x, (residual, jacobian, cost), damping = moved, trial, max(damping / 10, _LEAST_DAMPING)
        else:
            damping = max(20 * damping, 1e-8)
    return x, residual, jacobian


def fit_exponent(
    design: Callable[[float], Real],
    y: Real,
    weight: Real,
    bounds: tuple[float, float],
    is_non_negative: bool = False,
) -> tuple[float, Real]:
    """Least squares for a model that is linear in everything but one exponent.

    Returns the exponent within `bounds`, and the coefficients of `design(exponent)`'s columns.
    """
    target = y * weight

    @cache
    def solved(exponent: float) -> tuple[float, Real]:
        columns = design(exponent) * weight[:, None]
        values = non_negative(columns, target) if is_non_negative else np.linalg.lstsq(columns, target)[0]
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


def cubic_interpolation(at: Real, x: Real, y: Complex) -> Complex:
    """The cubic through the four points around each of `at`, in Newton's form."""
    first, differences = (np.searchsorted(x, at) - 2).clip(0, len(x) - 4), [y]
    for order in (1, 2, 3):
        differences.append(np.diff(differences[-1]) / (x[order:] - x[:-order]))
    result = differences[3][first]
    for order in (2, 1, 0):
        result = differences[order][first] + (at - x[first + order]) * result
    return result


def normal_below(x: Real) -> Real:
    """The normal distribution function Φ(x), from a table, to 3e-6."""
    return np.interp(x, _NORMAL_AT, _NORMAL_BELOW)


def running_median(values: Real, window: int) -> Real:
    """Taken every third of a window and interpolated between, and held level at the ends."""
    window = min(window | 1, len(values))
    last = len(values) - window
    starts = np.append(np.arange(0, last, max(window // 3, 1)), last)
    # Sorting such short rows is several times quicker than np.median.
    ranked = np.sort(values[starts[:, None] + np.arange(window)], axis=1)
    medians = (ranked[:, window // 2] + ranked[:, (window - 1) // 2]) / 2
    return np.interp(np.arange(len(values)), starts + (window - 1) / 2, medians)


def kernel_mean(at: Real, x: Real, width: float) -> Real:
    """The matrix that takes values at `x` to their Gaussian-weighted means at `at`."""
    distance = ((at[:, None] - x) / width) ** 2
    weight = np.exp(-0.5 * (distance - distance.min(axis=1, keepdims=True)))
    return weight / weight.sum(axis=1, keepdims=True)


def local_linear(at: Real, x: Real, precision: Real, width: float) -> Real:
    """The matrix that takes values at `x` to their weighted local straight-line fits at `at`."""
    weight = kernel_mean(at, x, width) * precision
    weight /= weight.sum(axis=1, keepdims=True)
    centre = (weight * x).sum(axis=1, keepdims=True)
    spread = (weight * (x - centre) ** 2).sum(axis=1, keepdims=True) + (0.2 * width) ** 2
    return weight * (1 + (x - centre) * (at[:, None] - centre) / spread)


def smooth_shapes(position: Real, width: float) -> Real:
    """Rows whose sum, with unit normal weights, is a smooth random function of unit variance on 0 to 1."""
    centres = np.arange(-width, 1 + 1.5 * width, width)
    bumps = np.exp(-(((position - centres[:, None]) / width) ** 2))
    return bumps / np.linalg.norm(bumps, axis=0)


def thinned(count: int, at_most: int) -> np.ndarray[tuple[int], np.dtype[np.intp]]:
    """Evenly spread indices, the first and last among them."""
    return np.unique(np.linspace(0, count - 1, min(count, at_most)).round().astype(np.intp))


def stretches(mask: Mask) -> list[tuple[int, int]]:
    """The start and the stop, as of a slice, of each run of marked points."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
