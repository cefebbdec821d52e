"""Interpolate S-parameters with their delay taken out, and measure how far the result can be trusted."""

from math import prod

import numpy as np
from numpy.typing import NDArray

from ..analysis.basics.arrays import Complex, Mask, Real
from ..analysis.lines.sweep import Sweep

# Against the sweep's largest S-parameter. An error in a reflection reaches γ only in second order.
_ALLOWED_ERROR, _ALLOWED_REFLECTION_ERROR = 0.003, 0.01
# For a ripple of up to 100° a step, the error between points is this many times less than at one left out.
_LEFT_OUT_GAIN = 14
_GAP_IN_STEPS = 3  # a step this many times its neighbours is a gap between segments; a judgement
# A through phase that turns backwards is an alias. Past 100° a step, the reflections are undersampled.
_TURNS_PER_STEP = (-0.05, 0.28)


def interpolate(sweep: Sweep, target_hz: Real) -> tuple[Complex, Mask]:
    """The S-parameters at `target_hz`, and where they are safe.

    Each value comes from the six points around it, so a corrupt sample spoils only what is marked unsafe.
    """
    grid_hz = sweep.frequency_hz
    elements = sweep.s.reshape(len(grid_hz), -1).T
    levels = np.quantile(np.abs(elements), 0.9, axis=1)
    is_reflection = np.eye(sweep.ports, dtype=bool).ravel() & (sweep.ports > 1)
    through_delay_s = _delay_s(grid_hz, elements[np.argmax(levels * ~is_reflection)])
    step = np.clip(np.searchsorted(grid_hz, target_hz) - 1, 0, len(grid_hz) - 2)
    around = np.clip(step - 2, 0, len(grid_hz) - 6) + np.arange(6)[:, None]

    values, errors = [], []
    for element in elements:
        # A line's reflection comes from both its ends, and the through delay lies midway between them.
        delays_s = (through_delay_s, _delay_s(grid_hz, element))
        error, delay_s = min(
            ((_left_out_error(grid_hz, element, delay_s), delay_s) for delay_s in delays_s),
            key=lambda trial: trial[0].mean(),
        )
        values.append(_predict(grid_hz, element, delay_s, around, target_hz))
        errors.append(error / _LEFT_OUT_GAIN)

    allowed = levels.max() * np.where(is_reflection, _ALLOWED_REFLECTION_ERROR, _ALLOWED_ERROR)
    accurate = (np.array(errors) <= allowed[:, None]).all(axis=0)
    safe_step = accurate[:-1] & accurate[1:] & _is_short_step(grid_hz, through_delay_s)
    return np.transpose(values).reshape(-1, sweep.ports, sweep.ports), safe_step[step]


def _delay_s(grid_hz: Real, values: Complex) -> float:
    """The median group delay, weighted so that points in the noise do not count."""
    steps = values[1:] * values[:-1].conj()
    if not steps.any():
        return 0.0
    delays_s = -np.angle(steps) / (2 * np.pi * np.diff(grid_hz))
    return float(np.quantile(delays_s, 0.5, weights=np.abs(steps), method="inverted_cdf"))


def _predict(
    grid_hz: Real, values: Complex, delay_s: float, points: NDArray[np.intp], at_hz: Real
) -> Complex:
    """Lagrange's polynomial through `points[:, k]` at `at_hz[k]`, with the delay between them taken out."""
    offset_hz = grid_hz[points] - at_hz
    slow = values[points] * np.exp(2j * np.pi * offset_hz * delay_s)
    nodes = range(len(points))
    weights = [prod(offset_hz[j] / (offset_hz[j] - offset_hz[i]) for j in nodes if j != i) for i in nodes]
    return (slow * np.array(weights)).sum(axis=0)


def _left_out_error(grid_hz: Real, values: Complex, delay_s: float) -> Real:
    """How well its four neighbours predict each point."""
    neighbours = np.arange(2, len(grid_hz) - 2) + np.array([[-2], [-1], [1], [2]])
    predicted = _predict(grid_hz, values, delay_s, neighbours, grid_hz[2:-2])
    return np.pad(np.abs(predicted - values[2:-2]), 2, mode="edge")


def _is_short_step(grid_hz: Real, delay_s: float) -> Mask:
    steps_hz = np.diff(grid_hz)
    beside_hz = np.pad(steps_hz, 1)
    is_gap = steps_hz > _GAP_IN_STEPS * np.maximum(beside_hz[:-2], beside_hz[2:])
    turns = delay_s * steps_hz
    return (turns > _TURNS_PER_STEP[0]) & (turns < _TURNS_PER_STEP[1]) & ~is_gap
