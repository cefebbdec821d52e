"""Unwrap the phase of e^(γ·Δl), and find its 2π branch, from the data alone."""

from dataclasses import dataclass

import numpy as np

from . import assumptions as assumed
from .arrays import Complex, Mask, Real

_BLOCKS = 128  # judgement: dispersion turns the phase by far less than a turn across one block
_TURN = 2 * np.pi


@dataclass(frozen=True, eq=False)
class Phase:
    radians: Real
    delay_s: float
    branch_is_certain: bool


def unwrap(frequency_hz: Real, growth: Complex, expected_delay_s: float | None = None) -> Phase:
    """The delay comes out first, so that wide steps and corrupt samples cannot shift the points above.

    `expected_delay_s`, from a shorter line, settles what this line alone cannot: steps of more than half a
    turn, and a doubtful branch.
    """
    unit = np.nan_to_num(growth / np.abs(growth), posinf=0, neginf=0)
    delay = _group_delay(frequency_hz, unit, expected_delay_s)
    linear = _TURN * frequency_hz * delay
    residual = unit * np.exp(-1j * linear)
    reference, coherent = _smooth_phase(frequency_hz, residual)
    deviation = np.angle(residual * np.exp(-1j * reference))
    radians = linear + reference + deviation

    usable = coherent & (np.abs(deviation) < 1) & (unit != 0)
    turns, sigma = _turns_at_dc(frequency_hz[usable], radians[usable], np.log(np.abs(growth[usable])))
    certain = abs(turns - round(turns)) + assumed.BRANCH_SIGMAS * sigma < assumed.BRANCH_WITHIN_TURNS
    if not certain and expected_delay_s is not None and usable.any():
        turns = float(np.median((radians / _TURN - frequency_hz * expected_delay_s)[usable][:9]))
        certain = abs(turns - round(turns)) < assumed.BRANCH_BY_SHORTER_LINE_WITHIN_TURNS
    return Phase(radians - _TURN * round(turns), delay, bool(certain))


def _group_delay(frequency_hz: Real, unit: Complex, expected_delay_s: float | None) -> float:
    """Compare points ever further apart, each time removing the delay found so far."""
    span = float(np.quantile(np.diff(frequency_hz), 0.1))
    aliased = expected_delay_s is not None and expected_delay_s * span > 0.25
    delay = expected_delay_s if expected_delay_s and aliased else 0.0
    # The lower half of the sweep is where real data is good.
    count = max(int(np.searchsorted(frequency_hz, (frequency_hz[0] + frequency_hz[-1]) / 2)), 3)
    first = np.unique(np.linspace(0, count - 1, 400).astype(int))
    while True:
        second = np.minimum(np.searchsorted(frequency_hz, frequency_hz[first] + 0.99 * span), len(unit) - 1)
        apart = frequency_hz[second] - frequency_hz[first]
        near = (apart > span / 2) & (apart < 2 * span)
        if near.any():
            turned = unit[second] * np.conj(unit[first]) * np.exp(-1j * _TURN * apart * delay)
            delay += float(np.angle(turned[near].sum()) / (_TURN * apart[near].mean()))
        span *= 3
        if span > (frequency_hz[-1] - frequency_hz[0]) / 8:
            return delay


def _smooth_phase(frequency_hz: Real, phasor: Complex) -> tuple[Real, Mask]:
    """The continuous phase of a slowly turning phasor, bridged across stretches of noise."""
    position = (frequency_hz - frequency_hz[0]) / (frequency_hz[-1] - frequency_hz[0])
    block = np.concatenate([[0], np.cumsum(np.diff(np.floor(position * (_BLOCKS - 1))) > 0)])
    starts = np.flatnonzero(np.diff(block, prepend=-1))
    count = np.diff(starts, append=len(block))

    def with_neighbours(values: Real | Complex) -> Real | Complex:
        return np.convolve(np.add.reduceat(values, starts) / count, np.ones(3))[1:-1]

    mean = with_neighbours(phasor) / with_neighbours(np.ones(len(phasor))).real
    coherent = np.abs(mean) > assumed.LEAST_COHERENCE
    if not coherent.any():
        return np.zeros(len(phasor)), coherent[block]
    centre = np.add.reduceat(frequency_hz, starts) / count
    return np.interp(frequency_hz, centre[coherent], np.unwrap(np.angle(mean[coherent]))), coherent[block]


def _turns_at_dc(frequency_hz: Real, radians: Real, loss_np: Real) -> tuple[float, float]:
    """Extrapolate to 0 Hz, where the true phase is zero. Returns the turns there, and their uncertainty."""
    if len(frequency_hz) < 3:
        return 0.0, np.inf
    count = max(int(np.searchsorted(frequency_hz, 3 * frequency_hz[0])), min(12, len(frequency_hz)))
    # Means of a few groups keep launch ripple from passing for many independent points.
    starts = np.unique(np.linspace(0, count, 12, endpoint=False).astype(int))
    size = np.diff(starts, append=count)
    x = np.add.reduceat(frequency_hz[:count], starts) / size / frequency_hz[count - 1]
    y = np.add.reduceat(radians[:count], starts) / size / _TURN
    turns_skipped = abs((y[-1] - y[0]) / (x[-1] - x[0])) * x[0]

    estimates = []
    # Causality bends the phase by an amount that the loss fixes; a parabola follows half of that bend, and
    # most of a microstrip's own dispersion, which a straight line must carry as error.
    for degree, bend, dispersion in (
        (1, 0.6, assumed.STRAIGHT_DISPERSION_SIGMA),
        (2, 0.3, assumed.PARABOLA_DISPERSION_SIGMA),
    ):
        if len(x) > degree + 1:
            design = np.vander(x, degree + 1, increasing=True)
            solver = np.linalg.pinv(design)
            scatter = np.sum((y - design @ solver @ y) ** 2) / (len(x) - degree - 1)
            sigma = np.sqrt(scatter * np.sum(solver[0] ** 2)) + dispersion * turns_skipped
            estimates.append((float(solver[0] @ y - bend * np.median(loss_np[:count]) / _TURN), float(sigma)))
    if estimates[-1][1] < assumed.GOOD_PARABOLA_SIGMA_TURNS:
        return estimates[-1]
    return min(estimates, key=lambda estimate: estimate[1])
