"""Find the points at which the measured γ can be believed.

A uniform line's γ is smooth, and its loss is positive. A point is trusted where the data follows such a trend
to within its own noise or a tenth of the loss. Noise alone, even above the loss, does not cost trust until
the signal nears the noise floor: dropping the low points would bias the rest.
"""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.smoothing import running_median
from .trend import Trend, fit_trend

# Judgements that end the measured sets' bands where their authors do. The first two are in nepers or radians
# over the lines' difference in length, and the next two are shares of the loss and of the phase.
_NOISE_FLOOR = 0.08
_ALWAYS_TOLERATED = 0.006
_LOSS_TOLERANCE = 0.10
_PHASE_TOLERANCE = 0.002
_OUTLIER_SIGMAS = 6

_WIDEST_MARGIN = 0.06  # of the frequency
_SHORTEST_ISLAND = 0.06  # of the points; a shorter good stretch among bad ones is chance


@dataclass(frozen=True, eq=False)
class Trust:
    trusted: Mask
    noise: Real  # the standard deviation of each part of γ·Δl
    trend: Trend


def find_trusted(frequency_hz: Real, exponent: Complex, allowed: Mask) -> Trust:
    """`exponent` is γ·Δl, finite everywhere; `allowed` is the user's band."""
    window, noise = _window(frequency_hz), _noise(frequency_hz, exponent)
    trusted = allowed & (noise < _NOISE_FLOOR)
    nickel = None
    for _ in range(2):
        trend = fit_trend(frequency_hz, exponent, noise, trusted if trusted.any() else allowed, nickel)
        expected, nickel = trend(frequency_hz), trend.nickel
        residual = exponent - expected
        tolerance = _LOSS_TOLERANCE * expected.real + _ALWAYS_TOLERATED
        departure = np.hypot(
            residual.real / tolerance, residual.imag / (tolerance + _PHASE_TOLERANCE * np.abs(expected.imag))
        )
        from_noise = noise / tolerance
        broken = (
            (running_median(departure, window) > 1 + 2 * from_noise)
            | (running_median(exponent.real, 3 * window) < -2 * noise - _ALWAYS_TOLERATED / 2)
            | (noise >= _NOISE_FLOOR)
        )
        local = running_median(residual.real, window) + 1j * running_median(residual.imag, window)
        outlier = np.abs(residual - local) > _OUTLIER_SIGMAS * noise + tolerance / 2
        outlier |= departure > 2 + _OUTLIER_SIGMAS * from_noise
        trusted = _without_islands(~_with_margins(broken, frequency_hz)) & ~outlier & allowed
    return Trust(trusted, noise, trend)


def is_quiet(frequency_hz: Real, exponent: Complex) -> Mask:
    return _noise(frequency_hz, exponent) < _NOISE_FLOOR / 2


def _window(frequency_hz: Real) -> int:
    return int(np.clip(len(frequency_hz) // 150, 5, 101))


def _noise(frequency_hz: Real, exponent: Complex) -> Real:
    """From each point's distance to the straight line through its neighbours."""
    share = (frequency_hz[1:-1] - frequency_hz[:-2]) / (frequency_hz[2:] - frequency_hz[:-2])
    distance = np.abs(exponent[1:-1] - (1 - share) * exponent[:-2] - share * exponent[2:])
    distance /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    rayleigh_median = np.sqrt(2 * np.log(2))
    return (
        np.pad(running_median(distance, 3 * _window(frequency_hz)), 1, mode="edge") / rayleigh_median + 1e-7
    )


def _stretches(mask: Mask) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return list(zip(edges[::2], edges[1::2], strict=True))


def _with_margins(broken: Mask, frequency_hz: Real) -> Mask:
    """A breakdown announces itself, so its approaches go with it."""
    widened = broken.copy()
    for start, stop in _stretches(broken):
        low, high = frequency_hz[start], frequency_hz[stop - 1]
        margin = min((high - low) / 2, _WIDEST_MARGIN * low)
        first, last = np.searchsorted(frequency_hz, [low - margin, high + margin])
        widened[first:last] = True
    return widened


def _without_islands(good: Mask) -> Mask:
    kept = np.zeros_like(good)
    for start, stop in _stretches(good):
        kept[start:stop] = start == 0 or stop - start >= _SHORTEST_ISLAND * len(good)
    return kept
