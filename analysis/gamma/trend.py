"""A smooth curve through γ·Δl that any uniform line can follow: what noise and faults are judged against.

Its loss never falls with frequency, except past the magnetic resonance of a nickel finish. Its coefficients
have no physical meaning.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.fitting import non_negative
from ..basics.smoothing import running_median

_MOST_POINTS, _REWEIGHTINGS = 500, 8
_LOSS_SCALE, _LEAST_SCALE_NP = 0.02, 0.001  # judgement: what good lines depart from the trend by
_POLES = np.array([0.003, 0.01, 0.03, 0.1])  # of the top frequency

# Nickel's resonance is sought around Shlepnev and McMorrow's (2011) and Hatab's values: μ falls by a factor
# of 3 to 20, and Γ is about 0.2·f0. A launch's resonance is sharper, or of another shape.
_LOWEST_RESONANCE_HZ, _RESONANCE_STEP = 0.5e9, 1.07
_HIGHEST_RESONANCE = 0.75  # of the top frequency; any higher, and a launch's breakdown can pass for it
_DAMPINGS, _FALLS = (0.1, 0.16, 0.25, 0.4), (2.0, 4.0, 12.0)
# 4.5 µm of nickel is one skin depth thick near here, and the copper under it has about this share of its
# surface impedance above the resonance.
_THICK_ABOVE_HZ, _COPPER_OVER_NICKEL = 0.2e9, 0.4
# The term found, and a step each way in each of its parameters, so that a linear fit can refine it.
_NEIGHBOURS = np.exp(np.vstack([np.zeros(4), *(x * np.diag([0.04, 0.3, 0.5, 0.7]) for x in (1, -1))]))
# Judgements: a misfit under the first, in units of the scale, is not worth the search, and nickel is
# believed only if it leaves no more than the second of the misfit around it.
_WORTH_SEEKING, _LEFT_BY_NICKEL = 0.5, 0.25

NO_NICKEL = np.zeros((0, 4))


@dataclass(frozen=True, eq=False)
class Trend:
    """`nickel` has a row for each resonant term: f0 in Hz, Γ/f0, μ's fall, and where it is thick, in Hz."""

    top_hz: float
    nickel: Real
    loss: Real
    phase: Real

    def __call__(self, frequency_hz: Real) -> Complex:
        loss_basis, phase_basis = _bases(frequency_hz, self.top_hz, self.nickel)
        return loss_basis @ self.loss + 1j * (phase_basis @ self.phase)


def fit_trend(frequency_hz: Real, exponent: Complex, noise: Real, among: Mask, nickel: Real | None) -> Trend:
    """With `nickel` as None, a resonance is sought."""
    # Evenly in √f, or the many low points of a log sweep would have all the say.
    root = np.sqrt(frequency_hz[among])
    even = np.unique(np.searchsorted(root, np.linspace(root[0], root[-1], _MOST_POINTS)))
    chosen = np.flatnonzero(among)[even]
    frequency_hz, y, noise = frequency_hz[chosen], exponent[chosen], noise[chosen]
    scale = 2 * noise + _LOSS_SCALE * np.abs(running_median(y.real, 9)) + _LEAST_SCALE_NP
    plain = _robust_fit(frequency_hz, y, scale, NO_NICKEL if nickel is None else nickel)
    return (nickel is None and _with_nickel(frequency_hz, y, scale, plain)) or plain


def _bases(frequency_hz: Real, top_hz: float, nickel: Real) -> tuple[Real, Real]:
    x = frequency_hz / top_hz
    root, square, ratio = np.sqrt(x), x * x, 1j * x[:, None] / _POLES
    plated = root[:, None] * _nickel_impedance(frequency_hz, nickel)
    causal = np.hstack([ratio / (1 + ratio), plated[:, :1], plated[:, 1:] - plated[:, :1]])
    return (
        np.column_stack([np.ones_like(x), root, root * np.sqrt(root), x, square, square**2, causal.real]),
        np.column_stack([root, x, x * np.log(x), square, square * x, causal.imag]),
    )


def _nickel_impedance(frequency_hz: Real, nickel: Real) -> Complex:
    """Nickel on copper, over √f, as [frequency, term]. μ is Shlepnev and McMorrow's."""
    resonance_hz, damping, fall, thick_hz = nickel.T
    u = frequency_hz[:, None] / resonance_hz
    own = np.sqrt(1j + 1j * (fall - 1) * (1 + 1j * damping * u) / (1 + 2j * damping * u - u**2))
    copper, t = _COPPER_OVER_NICKEL * np.sqrt(1j), np.tanh(own * np.sqrt(frequency_hz[:, None] / thick_hz))
    return own * (copper + own * t) / (own + copper * t)


def _robust_fit(frequency_hz: Real, y: Complex, scale: Real, nickel: Real) -> Trend:
    top_hz = float(frequency_hz[-1])
    loss_basis, phase_basis = _bases(frequency_hz, top_hz, nickel)
    # Starting from a running median keeps one wild sample out of the first fit.
    miss, positive = np.abs(y.real - running_median(y.real, 5)), None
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
    return Trend(top_hz, nickel, loss, phase)


def _with_nickel(frequency_hz: Real, y: Complex, scale: Real, plain: Trend) -> Trend | None:
    def slow_misfit(trend: Trend) -> Real:
        residual = (y - trend(frequency_hz)) / scale
        return np.hypot(*(running_median(x, len(y) // 70 + 1) for x in (residual.real, residual.imag)))

    before = slow_misfit(plain)
    lowest_hz, highest_hz = max(_LOWEST_RESONANCE_HZ, frequency_hz[0] / 2), _HIGHEST_RESONANCE * plain.top_hz
    if np.quantile(before, 0.97) < _WORTH_SEEKING or lowest_hz >= highest_hz or len(y) < 40:
        return None
    centres_hz = np.exp(np.arange(np.log(lowest_hz), np.log(highest_hz), np.log(_RESONANCE_STEP)))
    rivals = np.array(list(product(centres_hz, _DAMPINGS, _FALLS, [_THICK_ABOVE_HZ])))
    # A stretch that fits nothing, as the top of a sweep often does, must not outweigh the rest.
    few, weight = (
        slice(None, None, len(y) // 150 + 1),
        1 / scale / np.hypot(1, running_median(before, len(y) // 5)),
    )
    shapes = np.sqrt(frequency_hz[few, None]) * _nickel_impedance(frequency_hz[few], rivals)
    both = np.column_stack([y[few], shapes]) * weight[few, None]
    left = []
    for basis, part in zip(
        _bases(frequency_hz[few], plain.top_hz, NO_NICKEL), (both.real, both.imag), strict=True
    ):
        explained = np.linalg.qr(basis * weight[few, None])[0]
        left.append(part - explained @ (explained.T @ part))
    unexplained = np.vstack(left)
    best = rivals[
        np.argmax(unexplained[:, 0] @ unexplained[:, 1:] / np.linalg.norm(unexplained[:, 1:], axis=0))
    ]

    trend = _robust_fit(frequency_hz, y, scale, best * _NEIGHBOURS)
    around = (frequency_hz > best[0] / 3) & (frequency_hz < 3 * best[0])
    was, now = (np.linalg.norm(x[around]) for x in (before, slow_misfit(trend)))
    return trend if now < _LEFT_BY_NICKEL * was else None
