"""Bring sweeps onto one frequency grid, inventing as little as possible.

S-parameters are interpolated with their delay taken out, and only where the error is seen to be small.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import prod

import numpy as np
from numpy.typing import NDArray

from ..analysis.basics.arrays import Complex, Mask, Real
from ..analysis.basics.words import hz
from ..analysis.lines.sweep import Sweep
from ..analysis.notices import InputError, Notice

# Judgements. The two shares are of the coarsest grid's points.
MIN_POINTS = 5
_NEARLY_ALL = 0.9  # with this share in common, nothing is interpolated
_MOST = 0.7  # interpolation must be safe at this share
_MIN_SCATTERED_POINTS = 20  # in common, where it is not

# Of an interpolation, against the sweep's largest S-parameter.
# An error in a reflection reaches γ only in second order.
_ALLOWED_ERROR, _ALLOWED_REFLECTION_ERROR = 0.003, 0.01
# For a ripple of up to 100° a step, the error between points is this many times less than at one left out.
_LEFT_OUT_GAIN = 14
_GAP_IN_STEPS = 3  # a step this many times its neighbours is a gap between segments; a judgement
# A through phase that turns backwards is an alias. Past 100° a step, the reflections are undersampled.
_TURNS_PER_STEP = (-0.05, 0.28)


def align(sweeps: Sequence[Sweep], names: Sequence[str]) -> tuple[list[Sweep], tuple[Notice, ...]]:
    """Match grids that differ by rounding; else keep the common points; else interpolate; else refuse.

    The result lies on the coarsest grid, within the band that all the sweeps cover.
    """
    if all(np.array_equal(sweep.frequency_hz, sweeps[0].frequency_hz) for sweep in sweeps):
        return list(sweeps), ()
    grids = _describe(sweeps, names)
    target_hz = _coarsest_in_overlap(sweeps)
    if len(target_hz) < MIN_POINTS:
        raise InputError(
            f"the frequency grids barely overlap, if at all: {grids}. "
            "Check each file's frequency unit, or measure with one sweep setting."
        )
    picked, measured = zip(*(_pick(sweep, target_hz) for sweep in sweeps), strict=True)
    common = np.all(measured, axis=0)
    if all(len(sweep.frequency_hz) == common.sum() for sweep in sweeps):
        return list(picked), ()
    if common.mean() < _NEARLY_ALL:
        filled, usable = zip(*map(_fill, sweeps, picked, measured), strict=True)
        keep = np.all(usable, axis=0)
        if keep.mean() >= _MOST and keep.sum() >= MIN_POINTS and keep.sum() > common.sum():
            moved = ", ".join(name for name, exact in zip(names, measured, strict=True) if not exact.all())
            message = (
                f"The frequency grids differ ({grids}); {moved} was interpolated onto "
                f"{_span(target_hz[keep])}. Measure with one sweep setting for the best accuracy."
            )
            return [sweep.select(keep) for sweep in filled], (Notice("grid-interpolated", message),)
        if common.sum() < _MIN_SCATTERED_POINTS:
            raise InputError(
                f"the frequency grids differ, and are too coarse to interpolate safely: {grids}. "
                "Measure with one sweep setting."
            )
    message = f"The frequency grids differ ({grids}); the {_span(target_hz[common])} in common are used."
    return [sweep.select(common) for sweep in picked], (Notice("grid-cut", message),)


def _fill(sweep: Sweep, picked: Sweep, measured: Mask) -> tuple[Sweep, Mask]:
    """Interpolate the points that were not measured, and say which points can be used."""
    if measured.all() or len(sweep.frequency_hz) < 2 * MIN_POINTS:
        return picked, measured
    s, safe = interpolate(sweep, picked.frequency_hz)
    return replace(picked, s=np.where(measured[:, None, None], picked.s, s)), measured | safe


def _rounding_hz(grid_hz: Real) -> Real:
    """Six significant digits or whole kilohertz, but always far less than a step."""
    rounding = np.maximum(1e-5 * grid_hz, np.minimum(1e3, 1 + 1e-3 * grid_hz))
    gaps = np.diff(grid_hz, prepend=-np.inf, append=np.inf)
    return np.minimum(rounding, 0.05 * np.minimum(gaps[:-1], gaps[1:]))


def _pick(sweep: Sweep, target_hz: Real) -> tuple[Sweep, Mask]:
    """The nearest measured point to each target frequency, and where it is that frequency."""
    grid_hz = sweep.frequency_hz
    points = np.searchsorted((grid_hz[:-1] + grid_hz[1:]) / 2, target_hz)
    offset_hz = np.abs(grid_hz[points] - target_hz)
    matched = offset_hz <= np.minimum(_rounding_hz(grid_hz)[points], _rounding_hz(target_hz))
    if matched.mean() < _NEARLY_ALL:  # grids that interleave come close here and there by chance
        matched &= offset_hz <= 1 + 1e-9 * target_hz
    return replace(sweep.select(points), frequency_hz=target_hz), matched


def _coarsest_in_overlap(sweeps: Sequence[Sweep]) -> Real:
    grids = [sweep.frequency_hz for sweep in sweeps]
    low_hz = max(grid[0] - _rounding_hz(grid)[0] for grid in grids)
    high_hz = min(grid[-1] + _rounding_hz(grid)[-1] for grid in grids)

    def rank(grid: Real) -> tuple[int, int, float]:
        # Among equals, the one written with the most digits, whatever the order of the files.
        digits = sum(np.count_nonzero(np.round(grid) % 10**power) for power in range(1, 7))
        return len(grid), -int(digits), float(grid.sum())

    return min((grid[(grid >= low_hz) & (grid <= high_hz)] for grid in grids), key=rank)


def _span(grid_hz: Real) -> str:
    return f"{len(grid_hz)} points from {hz(grid_hz[0], 6)} to {hz(grid_hz[-1], 6)}"


def _describe(sweeps: Sequence[Sweep], names: Sequence[str]) -> str:
    return "; ".join(
        f"{name} has {_span(sweep.frequency_hz)}" for sweep, name in zip(sweeps, names, strict=True)
    )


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
