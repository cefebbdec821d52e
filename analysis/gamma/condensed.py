"""The trusted γ boiled down to a few dozen bins, with its random and systematic errors.

Every later fit and interval starts here, so its cost does not depend on the number of points.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.smoothing import kernel_mean, local_linear, smooth_shapes
from .allowances import Allowances
from .propagation import Solution
from .trust import Trust

# Judgements: several bins span nickel's resonance, the sharpest thing that a line's own γ does.
_BINS = 64
_SMOOTHING_WIDTH = 2.5 / _BINS
# Set on the measured sets, where the trend hides about as much of a slow error as it leaves in sight.
_UNSEEN_RIPPLE, _RIPPLE_WIDTH = 1.2, 0.15
_RIPPLE_OVER_NOISE = 2.5  # in power; noise alone seldom reaches it
_TREND_ERROR = 0.01  # of α: what the trend misses flawless synthetic lines by


@dataclass(frozen=True, eq=False)
class Condensed:
    """`sigma` holds the random error of α in its real part and that of β in its imaginary part.

    Each row of a `systematics` entry is one independent error of γ, at one standard deviation. `scales` holds
    relative errors of γ as a whole. They stand apart because a fit must apply them to its model: if it could
    shrink the data, it would, to shrink the noise.
    """

    frequency_hz: Real
    gamma: Complex
    sigma: Complex
    systematics: dict[str, Complex]
    scales: dict[str, float]

    def position(self, frequency_hz: Real) -> Real:
        return _position(frequency_hz, self.frequency_hz[0], self.frequency_hz[-1])

    def smoother(self, frequency_hz: Real) -> Real:
        """The matrix from the bins to smoothed values at `frequency_hz`."""
        width = _SMOOTHING_WIDTH * max(1, 0.4 * _BINS / len(self.frequency_hz))
        precision = 1 / np.abs(self.sigma) ** 2
        return local_linear(self.position(frequency_hz), self.position(self.frequency_hz), precision, width)


class Bins:
    """Noise-weighted means over stretches of the trusted points."""

    def __init__(self, frequency_hz: Real, trust: Trust) -> None:
        self._trusted = trust.trusted
        trusted_hz = frequency_hz[trust.trusted]
        index = np.floor(_position(trusted_hz, trusted_hz[0], trusted_hz[-1]) * (_BINS - 1e-6))
        self._starts = np.flatnonzero(np.diff(index, prepend=-1))
        self._weight = trust.noise[trust.trusted] ** -2.0
        self.precision = np.add.reduceat(self._weight, self._starts)
        self.frequency_hz = self.mean(frequency_hz)

    def mean(self, values: Real | Complex) -> Any:
        weighted = values[..., self._trusted] * self._weight
        return np.add.reduceat(weighted, self._starts, axis=-1) / self.precision


def condense(
    solution: Solution,
    trust: Trust,
    allowances: Allowances,
    reflection: Real,
    differences: Mapping[str, Complex],
) -> Condensed:
    """`reflection` is the lines' mean |S11|² at each point.

    `differences` holds, by source, rows of observed changes of γ at each point, which count as errors.
    """
    bins = Bins(solution.frequency_hz, trust)
    frequency_hz, span_m = bins.frequency_hz, solution.span_m
    position = _position(frequency_hz, frequency_hz[0], frequency_hz[-1])
    # Averaging the departure from the trend, not γ itself, keeps curvature out of wide bins.
    departure = bins.mean(solution.gamma() - trust.trend(solution.frequency_hz) / span_m)
    smooth = trust.trend(frequency_hz) / span_m
    gamma = smooth + departure
    white = 1 / np.sqrt(bins.precision) / span_m
    sigma = _scatter(position, departure.real, white) + 1j * _scatter(position, departure.imag, white)

    weights = bins.mean(solution.slope_weights)
    nearby = kernel_mean(position, position, 2 * _SMOOTHING_WIDTH)
    launches = allowances.launch_errors(frequency_hz, nearby @ bins.mean(reflection))
    systematics = {"launch repeatability": launches * np.linalg.norm(weights, axis=0)}
    if (ripple := _ripple(position, departure.real, sigma.real, smooth.real)).any():
        systematics["ripple"] = ripple
    scales = {"length": float(np.linalg.norm(weights * allowances.length_sigma_m[:, None], axis=0).max())}
    if allowances.dk_repeatability:
        leverage = np.linalg.norm(weights * allowances.whole_m[:, None], axis=0)
        scales["line repeatability"] = allowances.gamma_sigma * float(np.median(leverage))
        systematics["line repeatability"] = leverage * allowances.width_errors(frequency_hz, smooth.real)
    smoother = local_linear(position, position, bins.precision, 2 * _SMOOTHING_WIDTH)
    for source, rows in differences.items():
        binned = bins.mean(rows)
        scale = binned.imag @ smooth.imag / (smooth.imag @ smooth.imag)
        rest = (binned - scale[:, None] * smooth) @ smoother.T
        # Loss and phase are set free of each other: what was seen is a size, not a pattern to be ruled out.
        scales[source], systematics[source] = (
            float(np.linalg.norm(scale)),
            np.vstack([rest.real, 1j * rest.imag]),
        )
    return Condensed(frequency_hz, gamma, sigma, systematics, scales)


def _position(frequency_hz: Real, low_hz: float, high_hz: float) -> Real:
    """0 to 1 across the band, evenly in √f, so that copper and dielectric both get their share of bins."""
    return (np.sqrt(frequency_hz) - np.sqrt(low_hz)) / (np.sqrt(high_hz) - np.sqrt(low_hz))


def _scatter(position: Real, values: Real, white: Real) -> Real:
    """Ripple does not average out as noise does, so the bins' own scatter counts where it is the larger."""
    width = _SMOOTHING_WIDTH * max(1, 0.6 * _BINS / len(values))
    rough = np.eye(len(values)) - local_linear(position, position, white**-2.0, width)
    nearby = kernel_mean(position, position, 2 * width)
    excess = (nearby @ ((rough @ values) / white) ** 2) / (nearby @ ((rough**2 @ white**2) / white**2))
    return white * np.sqrt(np.maximum(excess, 1))


def _ripple(position: Real, departure: Real, sigma: Real, alpha: Real) -> Complex:
    """Slow swings of α about its trend are no property of a uniform line, and no smoothing removes them.

    They come from the launches or the neighbours, and show how large an error may hide in the trend itself.
    """
    smoother = local_linear(position, position, sigma**-2.0, _SMOOTHING_WIDTH)
    power = (smoother @ departure) ** 2 - _RIPPLE_OVER_NOISE * smoother**2 @ sigma**2
    power -= (_TREND_ERROR * alpha) ** 2
    size = _UNSEEN_RIPPLE * np.sqrt((kernel_mean(position, position, _RIPPLE_WIDTH) @ power).clip(0))
    shapes = smooth_shapes(position, _RIPPLE_WIDTH) * size
    return np.vstack([shapes, 1j * shapes])
