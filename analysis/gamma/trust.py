"""Find the points at which the measured γ can be believed.

A uniform line's γ is smooth, and its loss is positive and never falls with frequency. A point is trusted
where the data follows such a trend to within its own noise or a tenth of the loss. Noise alone, even above
the loss, does not cost trust until the signal nears the noise floor: dropping the low points would bias the
rest.
"""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.smoothing import running_median

# All in nepers or radians over the lines' difference in length.
_NOISE_FLOOR = 0.08
_ALWAYS_TOLERATED = 0.006
_LOSS_TOLERANCE = 0.10
_PHASE_TOLERANCE = 0.002
_OUTLIER_SIGMAS = 6

_WIDEST_MARGIN = 0.06  # of the frequency
_SHORTEST_ISLAND = 0.06  # of the points; a shorter good stretch among bad ones is chance


@dataclass(frozen=True, eq=False)
class Trend:
    """A smooth curve through γ·Δl with no physical meaning: what noise and faults are judged against."""

    top_hz: float
    loss: Real
    phase: Real

    def __call__(self, frequency_hz: Real) -> Complex:
        x = frequency_hz / self.top_hz
        return _loss_basis(x) @ self.loss + 1j * (_phase_basis(x) @ self.phase)


@dataclass(frozen=True, eq=False)
class Trust:
    trusted: Mask
    noise: Real  # the standard deviation of each part of γ·Δl
    trend: Trend


def find_trusted(frequency_hz: Real, exponent: Complex, allowed: Mask) -> Trust:
    """`exponent` is γ·Δl, finite everywhere; `allowed` is the user's band."""
    window, noise = _window(frequency_hz), _noise(frequency_hz, exponent)
    trusted = allowed & (noise < _NOISE_FLOOR)
    for _ in range(2):
        trend = _robust_trend(frequency_hz, exponent, noise, trusted if trusted.any() else allowed)
        expected = trend(frequency_hz)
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


def _loss_basis(x: Real) -> Real:
    return np.column_stack([np.ones_like(x), np.sqrt(x), x**0.75, x, x**2, x**4, _relaxations(x).real])


def _phase_basis(x: Real) -> Real:
    return np.column_stack([np.sqrt(x), x, x * np.log(x), x**2, x**3, _relaxations(x).imag])


def _relaxations(x: Real) -> Complex:
    """What Debye poles in the lower part of the band add to γ."""
    ratio = 1j * x[:, None] / np.array([0.003, 0.01, 0.03, 0.1])
    return ratio / (1 + ratio)


def _noise(frequency_hz: Real, exponent: Complex) -> Real:
    """From each point's distance to the straight line through its neighbours."""
    share = (frequency_hz[1:-1] - frequency_hz[:-2]) / (frequency_hz[2:] - frequency_hz[:-2])
    distance = np.abs(exponent[1:-1] - (1 - share) * exponent[:-2] - share * exponent[2:])
    distance /= np.sqrt(1 + share**2 + (1 - share) ** 2)
    rayleigh_median = np.sqrt(2 * np.log(2))
    return (
        np.pad(running_median(distance, 3 * _window(frequency_hz)), 1, mode="edge") / rayleigh_median + 1e-7
    )


def _robust_trend(frequency_hz: Real, exponent: Complex, noise: Real, among: Mask) -> Trend:
    from scipy.optimize import nnls

    # Evenly in √f, or the many low points of a log sweep would have all the say.
    root = np.sqrt(frequency_hz[among])
    chosen = np.flatnonzero(among)[np.unique(np.searchsorted(root, np.linspace(root[0], root[-1], 500)))]
    top_hz = float(frequency_hz[chosen[-1]])
    x, y = frequency_hz[chosen] / top_hz, exponent[chosen]
    loss_basis, phase_basis = _loss_basis(x), _phase_basis(x)
    scale = 2 * noise[chosen] + 0.02 * np.abs(running_median(y.real, 9)) + _ALWAYS_TOLERATED / 6
    # Starting from a running median keeps one wild sample out of the first fit.
    residual: Complex = y.real - running_median(y.real, 5) + 0j
    for _ in range(8):
        weight = 1 / np.hypot(scale, np.abs(residual)) / np.sqrt(np.hypot(1, np.abs(residual) / scale / 3))
        loss = nnls(loss_basis * weight[:, None], y.real * weight, maxiter=200)[0]
        phase = np.linalg.lstsq(phase_basis * weight[:, None], y.imag * weight, rcond=1e-7)[0]
        residual = y - loss_basis @ loss - 1j * (phase_basis @ phase)
    return Trend(top_hz, loss, phase)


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
