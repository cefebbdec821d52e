"""Find the points at which the measured γ can be believed.

A uniform line's γ is smooth, and its loss is positive. A point is trusted where the data follows such a trend
to within its own noise or a tenth of the loss. Noise alone, even above the loss, does not cost trust until
the signal nears the noise floor: dropping the low points would bias the rest.

The trend is a smooth curve through γ·Δl that any uniform line can follow. Its loss never falls with
frequency, except past the magnetic resonance of a nickel finish. Its coefficients have no physical meaning.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.numerics import non_negative, running_median, stretches, thinned

_MOST_POINTS, _POINTS_SEARCHED, _REWEIGHTINGS = 500, 130, 8  # these only bound the cost
# Debye relaxations, as shares of the top frequency. Many of them can imitate half of nickel's resonance, so
# that is sought, and fitted, with few.
_MANY_POLES, _FEW_POLES = np.geomspace(0.003, 0.8, 9), np.array([0.003, 0.01, 0.03, 0.1])

# Nickel's resonance is sought around Shlepnev and McMorrow's (2011) and Hatab's values: μ falls by a factor
# of 3 to 20, and Γ is about 0.2·f0. A launch's resonance is sharper, or of another shape.
_LOWEST_RESONANCE_HZ, _RESONANCE_STEP = 0.5e9, 1.07
# Above this, or above this share of the band, a launch's ripple or breakdown can pass for it.
_HIGHEST_RESONANCE_HZ, _HIGHEST_SHARE = 20e9, 0.75
_DAMPINGS, _FALLS = (0.1, 0.16, 0.25, 0.4), (2.0, 4.0, 12.0)
# 4.5 µm of nickel is one skin depth thick near here, and the copper under it has about this share of its
# surface impedance above the resonance.
_THICK_ABOVE_HZ, _COPPER_OVER_NICKEL = 0.2e9, 0.4
_GOLD_SHUNTS_HZ = 120e9  # where 0.07 µm of gold conducts as well as the nickel under it
# The term found, and a step each way in each of its parameters, so that a linear fit can refine it.
_NEIGHBOURS = np.exp(np.vstack([np.zeros(4), *(x * np.diag([0.04, 0.3, 0.5, 0.7]) for x in (1, -1))]))
_NO_NICKEL = np.zeros((0, 4))


@dataclass(frozen=True, eq=False)
class Trend:
    """`nickel` has a row for each resonant term: f0 in Hz, Γ/f0, μ's fall, and where it is thick, in Hz."""

    top_hz: float
    poles: Real
    nickel: Real
    loss: Real
    phase: Real

    def __call__(self, frequency_hz: Real) -> Complex:
        loss_basis, phase_basis = _bases(frequency_hz, self.top_hz, self.poles, self.nickel)
        return loss_basis @ self.loss + 1j * (phase_basis @ self.phase)

    def nickel_share(self) -> float:
        """Of the loss at the resonance."""
        at_hz, term = self.nickel[0, :1], -len(self.nickel)
        parts = _bases(at_hz, self.top_hz, self.poles, self.nickel)[0][0] * self.loss
        return float(parts[term] / parts.sum())


@dataclass(frozen=True, eq=False)
class Trust:
    trusted: Mask
    noise: Real  # the standard deviation of each part of γ·Δl
    trend: Trend


def find_trusted(frequency_hz: Real, exponent: Complex, allowed: Mask) -> Trust:
    """`exponent` is γ·Δl, finite everywhere; `allowed` is the user's band."""
    window, noise = _window(frequency_hz), _noise(frequency_hz, exponent)
    trusted = allowed & (noise < assumed.NOISE_FLOOR_SIGMA_NP)
    nickel = None
    for _ in range(2):
        trend = _fit_trend(frequency_hz, exponent, noise, trusted if trusted.any() else allowed, nickel)
        expected, nickel = trend(frequency_hz), trend.nickel
        residual = exponent - expected
        tolerance = assumed.TOLERATED_LOSS_SHARE * expected.real + assumed.TOLERATED_FLOOR_NP
        phase_tolerance = tolerance + assumed.TOLERATED_PHASE_SHARE * np.abs(expected.imag)
        # Both are in tolerances.
        departure = np.hypot(residual.real / tolerance, residual.imag / phase_tolerance)
        sigma = noise / tolerance

        strays = running_median(departure, window) > 1 + assumed.BROKEN_STRETCH_SIGMAS * sigma
        most_gain = assumed.BROKEN_STRETCH_SIGMAS * noise + assumed.TOLERATED_GAIN_NP
        gains = running_median(exponent.real, 3 * window) < -most_gain
        broken = strays | gains | (noise >= assumed.NOISE_FLOOR_SIGMA_NP)

        local = running_median(residual.real, window) + 1j * running_median(residual.imag, window)
        most_jump = assumed.OUTLIER_SIGMAS * noise + assumed.OUTLIER_TOLERANCES_FROM_NEIGHBOURS * tolerance
        outlier = np.abs(residual - local) > most_jump
        outlier |= departure > assumed.OUTLIER_TOLERANCES_FROM_TREND + assumed.OUTLIER_SIGMAS * sigma
        trusted = _without_islands(~_with_margins(broken, frequency_hz)) & ~outlier & allowed
    return Trust(trusted, noise, trend)


def is_quiet(frequency_hz: Real, exponent: Complex) -> Mask:
    return _noise(frequency_hz, exponent) < assumed.QUIET_SIGMA_NP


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


def _with_margins(broken: Mask, frequency_hz: Real) -> Mask:
    """A breakdown announces itself, so its approaches go with it."""
    widened = broken.copy()
    for start, stop in stretches(broken):
        low, high = frequency_hz[start], frequency_hz[stop - 1]
        margin = min((high - low) / 2, assumed.WIDEST_MARGIN_SHARE * low)
        first, last = np.searchsorted(frequency_hz, [low - margin, high + margin])
        widened[first:last] = True
    return widened


def _without_islands(good: Mask) -> Mask:
    kept = np.zeros_like(good)
    for start, stop in stretches(good):
        kept[start:stop] = start == 0 or stop - start >= assumed.SHORTEST_ISLAND_SHARE * len(good)
    return kept


def _fit_trend(frequency_hz: Real, exponent: Complex, noise: Real, among: Mask, nickel: Real | None) -> Trend:
    """With `nickel` as None, a resonance is sought."""
    # Evenly in √f, or the many low points of a log sweep would have all the say.
    root = np.sqrt(frequency_hz[among])
    even = np.unique(np.searchsorted(root, np.linspace(root[0], root[-1], _MOST_POINTS)))
    chosen = np.flatnonzero(among)[even]
    frequency_hz, y, noise = frequency_hz[chosen], exponent[chosen], noise[chosen]
    by_loss = assumed.TREND_SCALE_LOSS_SHARE * np.abs(running_median(y.real, 9))
    scale = assumed.TREND_SCALE_SIGMAS * noise + by_loss + assumed.TREND_SCALE_FLOOR_NP
    if nickel is not None and len(nickel):
        return _robust_fit(frequency_hz, y, scale, _FEW_POLES, nickel)
    plated = _with_nickel(frequency_hz, y, scale) if nickel is None else None
    return plated or _robust_fit(frequency_hz, y, scale, _MANY_POLES, _NO_NICKEL)


def _bases(frequency_hz: Real, top_hz: float, poles: Real, nickel: Real) -> tuple[Real, Real]:
    x = frequency_hz / top_hz
    root, square, ratio = np.sqrt(x), x * x, 1j * x[:, None] / poles
    plated = root[:, None] * _nickel_impedance(frequency_hz, nickel)
    causal = np.hstack([ratio / (1 + ratio), plated[:, :1], plated[:, 1:] - plated[:, :1]])
    return (
        np.column_stack([np.ones_like(x), root, root * np.sqrt(root), x, square, square**2, causal.real]),
        np.column_stack([root, x, x * np.log(x), square, square * x, causal.imag]),
    )


def _nickel_impedance(frequency_hz: Real, nickel: Real) -> Complex:
    """Gold on nickel on copper, over √f, as [frequency, term]. μ is Shlepnev and McMorrow's."""
    resonance_hz, damping, fall, thick_hz = nickel.T
    u = frequency_hz[:, None] / resonance_hz
    own = np.sqrt(1j + 1j * (fall - 1) * (1 + 1j * damping * u) / (1 + 2j * damping * u - u**2))
    copper, t = _COPPER_OVER_NICKEL * np.sqrt(1j), np.tanh(own * np.sqrt(frequency_hz[:, None] / thick_hz))
    bare = own * (copper + own * t) / (own + copper * t)
    return bare / (1 + bare * np.sqrt(frequency_hz[:, None] / _GOLD_SHUNTS_HZ))


def _robust_fit(frequency_hz: Real, y: Complex, scale: Real, poles: Real, nickel: Real) -> Trend:
    top_hz = float(frequency_hz[-1])
    loss_basis, phase_basis = _bases(frequency_hz, top_hz, poles, nickel)
    # Starting from a running median keeps one wild sample out of the first fit.
    bend = y.imag - np.median(y.imag / frequency_hz) * frequency_hz
    miss, positive = np.hypot(*(x - running_median(x, 5) for x in (y.real, bend))), None
    for _ in range(_REWEIGHTINGS):
        weight = 1 / np.hypot(scale, miss) / np.sqrt(np.hypot(1, miss / scale / 3))
        loss = non_negative(loss_basis * weight[:, None], y.real * weight, positive)
        phase = np.linalg.lstsq(phase_basis * weight[:, None], y.imag * weight, rcond=1e-7)[0]
        before, miss, positive = (
            miss,
            np.hypot(y.real - loss_basis @ loss, y.imag - phase_basis @ phase),
            loss > 0,
        )
        if (np.abs(miss - before) < 0.02 * np.hypot(scale, miss)).all():
            break
    return Trend(top_hz, poles, nickel, loss, phase)


def _with_nickel(frequency_hz: Real, y: Complex, scale: Real) -> Trend | None:
    def slow_misfit(trend: Trend) -> Real:
        residual = (y - trend(frequency_hz)) / scale
        return np.hypot(*(running_median(x, len(y) // 70 + 1) for x in (residual.real, residual.imag)))

    plain = _robust_fit(frequency_hz, y, scale, _FEW_POLES, _NO_NICKEL)
    before = slow_misfit(plain)
    lowest_hz = max(_LOWEST_RESONANCE_HZ, frequency_hz[0] / 2)
    highest_hz = min(_HIGHEST_RESONANCE_HZ, _HIGHEST_SHARE * plain.top_hz)
    if lowest_hz >= highest_hz or len(y) < 40:
        return None
    # A resonance misfits around itself. A breakdown far above any is no reason for the costly search.
    if np.quantile(before[frequency_hz <= 2 * highest_hz], 0.97) < assumed.NICKEL_SOUGHT_FROM_MISFIT:
        return None
    centres_hz = np.exp(np.arange(np.log(lowest_hz), np.log(highest_hz), np.log(_RESONANCE_STEP)))
    rivals = np.array([(f, d, x, _THICK_ABOVE_HZ) for d, f, x in product(_DAMPINGS, centres_hz, _FALLS)])
    # A stretch that fits nothing, as the top of a sweep often does, must not outweigh the rest.
    weight = 1 / scale / np.hypot(1, running_median(before, len(y) // 5))
    few = thinned(len(y), _POINTS_SEARCHED)
    gains = _gains(frequency_hz[few], y[few], weight[few], rivals).reshape(len(_DAMPINGS), -1)
    finalists = rivals.reshape(*gains.shape, -1)[np.arange(len(gains)), gains.argmax(axis=1)]
    centre_hz = rivals[gains.argmax(), 0]
    around = (frequency_hz > centre_hz / 3) & (frequency_hz < 3 * centre_hz)
    trends = [
        _robust_fit(frequency_hz, y, scale, _FEW_POLES, finalist * _NEIGHBOURS) for finalist in finalists
    ]
    left = [
        float(np.linalg.norm(slow_misfit(x)[around]))
        if x.nickel_share() > assumed.LEAST_NICKEL_LOSS_SHARE
        else np.inf
        for x in trends
    ]
    believed = np.min(left) < assumed.MOST_MISFIT_LEFT_BY_NICKEL_SHARE * np.linalg.norm(before[around])
    return trends[np.argmin(left)] if believed else None


def _gains(frequency_hz: Real, y: Complex, weight: Real, rivals: Real) -> Real:
    """How much each rival explains, in loss and phase together, of what the plain trend cannot."""
    shapes = np.sqrt(frequency_hz[:, None]) * _nickel_impedance(frequency_hz, rivals)
    both, left = np.column_stack([y, shapes]) * weight[:, None], []
    bases = _bases(frequency_hz, frequency_hz[-1], _FEW_POLES, _NO_NICKEL)
    for basis, part in zip(bases, (both.real, both.imag), strict=True):
        explained = np.linalg.qr(basis * weight[:, None])[0]
        left.append(part - explained @ (explained.T @ part))
    unexplained = np.vstack(left)
    return unexplained[:, 0] @ unexplained[:, 1:] / np.linalg.norm(unexplained[:, 1:], axis=0)
