"""Loss and effective permittivity with their intervals, from the measured γ and no model of the line."""

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import C0, DB_PER_NEPER, Z95
from ..results.spectra import STANDARD_FREQUENCIES_HZ, Band
from .condensed import Condensed
from .propagation import Propagation, effective_permittivity
from .trend import Trend

# Judgement, as a share of the frequency: a gap of a few samples is bridged, and a launch's resonance is not.
_WIDEST_BRIDGE = 0.02


def output_grid(propagation: Propagation) -> tuple[Real, Mask]:
    """Frequencies at which to keep smooth results, and which of them lie in trusted stretches."""
    trusted_hz = propagation.frequency_hz[propagation.trusted]
    low, high = propagation.band_hz
    count = int(np.clip(len(trusted_hz) // 2, 12, 64))
    standard = [f for f in STANDARD_FREQUENCIES_HZ if low < f < high]
    grid = np.concatenate([np.geomspace(low, high, count), np.linspace(low, high, count), standard])

    steps = np.diff(trusted_hz)
    neighbours = np.maximum(np.append(steps[1:], 0), np.insert(steps[:-1], 0, 0))
    wide = (steps > 4.5 * neighbours) & (steps > _WIDEST_BRIDGE * trusted_hz[1:])
    below, above = trusted_hz[:-1][wide], trusted_hz[1:][wide]
    grid = np.unique(np.concatenate([grid, below, (below + above) / 2, above]))
    return grid, ~((grid[:, None] > below) & (grid[:, None] < above)).any(axis=1)


def smooth_gamma(data: Condensed, trend: Trend, span_m: float, frequency_hz: Real) -> Complex:
    departure = data.gamma - trend(data.frequency_hz) / span_m
    return trend(frequency_hz) / span_m + data.smoother(frequency_hz) @ departure


def loss_and_permittivity(data: Condensed, frequency_hz: Real, gamma: Complex) -> tuple[Band, Band]:
    """`gamma` is the smoothed γ at `frequency_hz`."""
    smoother = data.smoother(frequency_hz)
    shifts = np.vstack(list(data.systematics.values())) @ smoother.T
    shifts = np.vstack([shifts, np.outer(list(data.scales.values()), gamma)])
    # Ripple is shared by neighbouring bins, so smoothing removes less of it than of independent noise.
    sharing = 2.0
    alpha_sigma = np.sqrt(sharing * smoother**2 @ data.sigma.real**2 + (shifts.real**2).sum(axis=0))
    beta_sigma = np.sqrt(sharing * smoother**2 @ data.sigma.imag**2 + (shifts.imag**2).sum(axis=0))
    per_k0_squared = (C0 / (2 * np.pi * frequency_hz)) ** 2
    eps_sigma = 2 * np.hypot(gamma.imag * beta_sigma, gamma.real * alpha_sigma) * per_k0_squared
    return (
        Band.around(DB_PER_NEPER * gamma.real, Z95 * DB_PER_NEPER * alpha_sigma),
        Band.around(effective_permittivity(frequency_hz, gamma), Z95 * eps_sigma),
    )
