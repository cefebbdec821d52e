"""Small solvers. SciPy has them all, but importing its optimisers takes longer than a whole analysis."""

from collections.abc import Callable

import numpy as np

from .arrays import Complex, Mask, Real

_RIDGE = 1e-14  # keeps columns that are nearly alike from making the equations singular
_LEAST_DAMPING, _STIFF_DAMPING = 1e-12, 1e-5  # tuned on the launch fit; they change only its speed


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


def cubic_interpolation(at: Real, x: Real, y: Complex) -> Complex:
    """The cubic through the four points around each of `at`, in Newton's form."""
    first, differences = (np.searchsorted(x, at) - 2).clip(0, len(x) - 4), [y]
    for order in (1, 2, 3):
        differences.append(np.diff(differences[-1]) / (x[order:] - x[:-order]))
    result = differences[3][first]
    for order in (2, 1, 0):
        result = differences[order][first] + (at - x[first + order]) * result
    return result
