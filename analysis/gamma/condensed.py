"""The trusted γ boiled down to a few dozen bins, with its random and systematic errors.

Every later fit and interval starts here, so its cost does not depend on the number of points. Smoothing
the bins gives loss and effective permittivity with their intervals, with no model of the line.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import C0, DB_PER_NEPER, Z95
from ..basics.numerics import kernel_mean, local_linear, smooth_shapes
from ..basics.spectra import STANDARD_FREQUENCIES_HZ, Band
from ..basics.twoport import transmission
from ..lines.preparation import Prepared
from ..notices import Notice
from .allowances import Allowances
from .propagation import Propagation, Solution, effective_permittivity
from .trust import Trend, Trust

# Judgements: several bins span nickel's resonance, the sharpest thing that a line's own γ does.
_BINS = 64
_SMOOTHING_WIDTH = 2.5 / _BINS
_SKIN_EFFECT_FROM_HZ = 100e6  # where the skin depth, 6.6 µm, is well under a foil's thickness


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


def discrepancies(
    lines: Sequence[Prepared], usable: Mask, solution: Solution, suspects: Sequence[Solution]
) -> tuple[dict[str, Complex], list[Notice]]:
    """The errors that the measurements themselves reveal, by source: rows of changes of γ at each point."""
    gamma, weights = solution.gamma(), solution.slope_weights[-len(lines) :]
    found: dict[str, Complex] = {}
    if suspects:
        moves = np.array([rest.gamma() - gamma for rest in suspects])
        found["disagreeing lines"] = moves / assumed.SUSPECT_LINE_SIGMAS
    elif (spare := len(lines) - 2) > 0:
        residual = solution.exponents - solution.length_m[:, None] * gamma
        widening = assumed.FEW_LINES_WIDENING if spare < assumed.ENOUGH_SPARE_LINES else 1
        gain = np.linalg.norm(weights, axis=0) * widening / np.sqrt(spare)
        found["line-to-line scatter"] = (residual - residual.mean(axis=0)) * gain
    if len(lines) == 1:
        if flat := max(_flat_loss(solution.frequency_hz, gamma.real), lines[0].contact_np / solution.span_m):
            found["contact resistance"] = np.full((1, len(gamma)), flat + 0j)
    elif contacts := [x.contact_np * each for x, each in zip(lines, weights, strict=True) if x.contact_ohm]:
        # It was taken out, but a film's capacitance may bridge it at high frequencies.
        found["contact resistance"] = np.array(contacts, complex) / Z95
    # A line and its reversal share the error between them, hence √2.
    if changes := [
        np.nan_to_num(np.log(transmission(x.sweep.s[usable]) / transmission(x.reversed_sweep.s[usable])))
        * weight
        for x, weight in zip(lines, weights, strict=True)
        if x.reversed_sweep is not None
    ]:
        found["reconnection"] = np.array(changes) / np.sqrt(2)
    if unseen := [
        x.exponent_errors[:, usable] * weight
        for x, weight in zip(lines, weights, strict=True)
        if x.exponent_errors is not None
    ]:
        # The check of the gain needs both reflections.
        return found | {"unmeasured terms": np.vstack(unseen)}, []

    offset_np = _gain_offset(lines, usable, gamma.imag * solution.span_m)
    if not offset_np:
        return found, []
    found["gain error"] = np.full((1, len(gamma)), offset_np / solution.span_m + 0j)
    message = (
        f"At the lowest frequencies one line's level is off by {DB_PER_NEPER * offset_np:.2g} dB "
        "against another's, which no line or contact can do. The intervals were widened for it. Calibrate "
        "again, and measure all lines on one calibration."
    )
    return found, [Notice("gain-error", message)]


def condense(
    solution: Solution,
    trust: Trust,
    allowances: Allowances,
    reflection: Real,
    differences: Mapping[str, Complex],
) -> Condensed:
    """`reflection` is the lines' mean |S11|² at each point.

    `differences` are the `discrepancies`, which count as errors.
    """
    bins = _Bins(solution.frequency_hz, trust)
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


def output_grid(propagation: Propagation) -> tuple[Real, Mask]:
    """Frequencies at which to keep smooth results, and which of them lie in trusted stretches."""
    trusted_hz = propagation.frequency_hz[propagation.trusted]
    low, high = propagation.band_hz
    count = int(np.clip(len(trusted_hz) // 2, 12, 64))
    standard = [f for f in STANDARD_FREQUENCIES_HZ if low < f < high]
    grid = np.concatenate([np.geomspace(low, high, count), np.linspace(low, high, count), standard])

    steps = np.diff(trusted_hz)
    neighbours = np.maximum(np.append(steps[1:], 0), np.insert(steps[:-1], 0, 0))
    wide = steps > np.maximum(
        assumed.BRIDGED_STEPS * neighbours, assumed.BRIDGED_FREQUENCY_SHARE * trusted_hz[1:]
    )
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
    passed = assumed.NOISE_SHARED_BY_BINS * smoother**2
    alpha_sigma = np.sqrt(passed @ data.sigma.real**2 + (shifts.real**2).sum(axis=0))
    beta_sigma = np.sqrt(passed @ data.sigma.imag**2 + (shifts.imag**2).sum(axis=0))
    per_k0_squared = (C0 / (2 * np.pi * frequency_hz)) ** 2
    eps_sigma = 2 * np.hypot(gamma.imag * beta_sigma, gamma.real * alpha_sigma) * per_k0_squared
    return (
        Band.around(DB_PER_NEPER * gamma.real, Z95 * DB_PER_NEPER * alpha_sigma),
        Band.around(effective_permittivity(frequency_hz, gamma), Z95 * eps_sigma),
    )


class _Bins:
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
    power = (smoother @ departure) ** 2 - assumed.RIPPLE_OVER_NOISE_POWER * smoother**2 @ sigma**2
    power -= (assumed.TREND_ERROR_SHARE * alpha) ** 2
    seen = np.sqrt((kernel_mean(position, position, assumed.RIPPLE_WIDTH_SHARE) @ power).clip(0))
    shapes = smooth_shapes(position, assumed.RIPPLE_WIDTH_SHARE) * (assumed.HIDDEN_RIPPLE_SIGMA * seen)
    return np.vstack([shapes, 1j * shapes])


def _flat_loss(frequency_hz: Real, alpha: Real) -> float:
    """The part of α that stays as the frequency falls. In a single line it may be the contacts' resistance.

    A line's own loss at least doubles in two octaves, so 2·α(f) − α(4f) is not positive.
    """
    low_hz = max(frequency_hz[0], _SKIN_EFFECT_FROM_HZ)
    if 4 * low_hz > frequency_hz[-1]:
        return 0.0
    at_hz = np.linspace(low_hz, min(2 * low_hz, frequency_hz[-1] / 4), 9)
    low, high = (np.interp(np.sqrt(f), np.sqrt(frequency_hz), alpha) for f in (at_hz, 4 * at_hz))
    return max(float(np.median(2 * low - high) - np.std(2 * low - high)), 0.0)


def _gain_offset(lines: Sequence[Prepared], usable: Mask, turned: Real) -> float:
    """Driven alike from both ends, an electrically short line is an open circuit whatever its resistance.

    So |S21 + S11| is 1, less a dielectric loss in proportion to the line's delay. Any more is the analyzer's.
    """
    s = np.array([line.sweep.s[usable][:200] for line in lines])
    delay = np.abs(np.angle(s[:, :, 1, 0]))
    is_short = (delay[-1] < assumed.ELECTRICALLY_SHORT_RADIANS) & (np.abs(turned[: s.shape[1]]) < 1)
    short = np.logical_and.accumulate(is_short)
    if len(lines) < 2 or not short.any():
        return 0.0
    level = np.median(np.log(np.abs(s[:, short].sum(axis=(2, 3))) / 2), axis=1)
    if np.abs(level).max() > assumed.RAW_LEVEL_NP:
        return 0.0
    leak = min(level[-1], 0) * delay[:, short].sum(axis=1) / delay[-1, short].sum()
    noise = float(np.median(np.abs(s[:, :20, 1, 0] - s[:, :20, 0, 1])))
    explained = assumed.LEVEL_NOISE_MARGIN * noise / np.sqrt(short.sum()) + assumed.HARMLESS_LEVEL_NP
    return float(np.ptp(level)) if min(np.ptp(level), np.ptp(level - leak)) > explained else 0.0
