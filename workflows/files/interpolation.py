"""Interpolate S-parameters with their delay taken out, and measure how far the result can be trusted."""

import numpy as np
from scipy.interpolate import CubicSpline

from ...analysis.arrays import Complex, Mask, Real
from ...analysis.sweep import Sweep

_ALLOWED_ERROR = 0.003  # against the sweep's largest S-parameter
_HALVED_STEP_GAIN = 8  # a cubic's error falls 16-fold when its step is halved; half of that is counted on
# Beyond this turn of the through phase in one step, or backwards, the delay may be an alias.
_TURNS_PER_STEP = (-0.05, 0.42)


def interpolate(sweep: Sweep, target_hz: Real) -> tuple[Complex, Mask]:
    """The S-parameters at `target_hz`, and where they are safe."""
    grid_hz = sweep.frequency_hz
    elements = sweep.s.reshape(len(grid_hz), -1).T
    levels = np.quantile(np.abs(elements), 0.9, axis=1)
    is_through = ~np.eye(sweep.ports, dtype=bool).ravel()
    through_delay_s = _delay_s(grid_hz, elements[np.argmax(levels * is_through)])

    values, errors = [], []
    for element in elements:
        # A line's reflection comes from both its ends, and the through delay lies midway between them.
        delays_s = (through_delay_s, _delay_s(grid_hz, element))
        error, delay_s = min(
            ((_left_out_error(grid_hz, element, delay_s), delay_s) for delay_s in delays_s),
            key=lambda trial: trial[0].mean(),
        )
        values.append(_spline(grid_hz, element, delay_s, target_hz))
        errors.append(error)

    accurate = np.max(errors, axis=0) / _HALVED_STEP_GAIN <= _ALLOWED_ERROR * levels.max()
    turns = through_delay_s * np.diff(grid_hz)
    safe_step = accurate[:-1] & accurate[1:] & (turns > _TURNS_PER_STEP[0]) & (turns < _TURNS_PER_STEP[1])
    step = np.clip(np.searchsorted(grid_hz, target_hz) - 1, 0, len(turns) - 1)
    return np.transpose(values).reshape(-1, sweep.ports, sweep.ports), safe_step[step]


def _delay_s(grid_hz: Real, values: Complex) -> float:
    """The median group delay, weighted so that points in the noise do not count."""
    steps = values[1:] * values[:-1].conj()
    if not steps.any():
        return 0.0
    delays_s = -np.angle(steps) / (2 * np.pi * np.diff(grid_hz))
    return float(np.quantile(delays_s, 0.5, weights=np.abs(steps), method="inverted_cdf"))


def _spline(grid_hz: Real, values: Complex, delay_s: float, target_hz: Real) -> Complex:
    slow = values * np.exp(2j * np.pi * grid_hz * delay_s)
    return CubicSpline(grid_hz, slow)(target_hz) * np.exp(-2j * np.pi * target_hz * delay_s)


def _left_out_error(grid_hz: Real, values: Complex, delay_s: float) -> Real:
    """How well each point is predicted from every second one."""
    error = np.empty(len(grid_hz))
    for kept, left_out in ((np.s_[::2], np.s_[1::2]), (np.s_[1::2], np.s_[::2])):
        predicted = _spline(grid_hz[kept], values[kept], delay_s, grid_hz[left_out])
        error[left_out] = np.abs(predicted - values[left_out])
    error[[0, -1]] = error[[1, -2]]  # the ends were extrapolated
    return error
