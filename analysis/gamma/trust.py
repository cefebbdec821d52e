"""Find the points at which the measured γ can be believed.

A uniform line's γ is smooth, and its loss is positive. A point is trusted where the data follows such a trend
to within its own noise or a tenth of the loss. Noise alone, even above the loss, does not cost trust until
the signal nears the noise floor: dropping the low points would bias the rest.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.numerics import non_negative, running_median, thinned

# MERGED: A smooth curve through γ·Δl that any uniform line can follow: what noise and faults are judged
# against.
#
# Its loss never falls with frequency, except past the magnetic resonance of a nickel finish. Its coefficients
# have no physical meaning.

_MOST_POINTS, _POINTS_SEARCHED, _REWEIGHTINGS = 500, 130, 8  # these only bound the cost
_LOSS_SCALE, _LEAST_SCALE_NP = 0.02, 0.001  # judgement: what good lines depart from the trend by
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
_WORTH_SEEKING = 1.0  # misfit over the scale; noise alone stays under half of this
# On synthetic plated lines nickel carries over a tenth of the loss at its resonance, and leaves under a tenth
# of the misfit around it. Where the term has only imitated a real set's ripple, it carried none.
_LEAST_NICKEL, _LEFT_BY_NICKEL = 0.05, 0.2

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


def fit_trend(frequency_hz: Real, exponent: Complex, noise: Real, among: Mask, nickel: Real | None) -> Trend:
    """With `nickel` as None, a resonance is sought."""
    # Evenly in √f, or the many low points of a log sweep would have all the say.
    root = np.sqrt(frequency_hz[among])
    even = np.unique(np.searchsorted(root, np.linspace(root[0], root[-1], _MOST_POINTS)))
    chosen = np.flatnonzero(among)[even]
    frequency_hz, y, noise = frequency_hz[chosen], exponent[chosen], noise[chosen]
    scale = 2 * noise + _LOSS_SCALE * np.abs(running_median(y.real, 9)) + _LEAST_SCALE_NP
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
    if np.quantile(before[frequency_hz <= 2 * highest_hz], 0.97) < _WORTH_SEEKING:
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
        float(np.linalg.norm(slow_misfit(x)[around])) if x.nickel_share() > _LEAST_NICKEL else np.inf
        for x in trends
    ]
    believed = np.min(left) < _LEFT_BY_NICKEL * np.linalg.norm(before[around])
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
