"""Multiline TRL: the two launches, from lines of several lengths and a reflect standard.

Each line measures M = X·diag(e^−γl, e^+γl)·Y in transfer matrices. The lines fix X and Y but for one scale
of their eigenvectors, the shortest line fixes the product of those scales, and the reflect their ratio
(Engen and Hoer 1979). Pairs of lines are weighted as they are for γ, and all frequencies are solved at once.
Waves are the lines' own travelling waves, so results refer to the lines' Zc. `judge_kit` says how well the
lines and the reflect serve as a kit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.assumptions import FEWEST_POINTS
from ..basics.constants import DB_PER_NEPER
from ..basics.numerics import running_median, stretches
from ..basics.phase import unwrap
from ..basics.twoport import Matrix, entries, from_transfer, transfer
from ..basics.words import counted, hz, listed, mm
from ..gamma.propagation import Solution, weighted_sum_of_pairs
from ..notices import ImplausibleError, Notice

# The usual rule for a TRL line: 20° to 160° longer than the through. Errors grow as 1/|sinh γΔl|.
_WEAKEST_PHASE_DEG = 20.0
_TOO_WEAK_TO_FOLLOW = 0.3  # of the kit's median strength; a judgement
# Judgements. Errors in the reflections of a device grow as 1/|Γ| of the reflect.
_NO_REFLECTION, _WEAK_REFLECTION = 0.3, 0.1
# Judgements. At low frequency an open or a short returns more than the first, and a launch gains nothing.
_FULL_REFLECTION, _GAINING_LAUNCH = 0.85, 1.15
_WIDE_BAND = 3.0  # a judgement: over less, a short with much inductance can pass for a short and an open
_BANDS_NAMED = 4
_AMPLE_PHASE_DEG = 30.0

Bands = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Launches:
    """All that lies outside the reference planes: a measurement is `left` · device · `right`."""

    left: Matrix
    right: Matrix

    def moved(self, gamma: Complex, left_m: float, right_m: float) -> "Launches":
        """Each plane this far along the line, toward the device."""
        return Launches(self.left @ _line(gamma * left_m), _line(gamma * right_m) @ self.right)

    def renormalised(self, zc_ohm: Complex, reference_ohm: float) -> "Launches":
        """With a step from the lines' Zc to `reference_ohm` at each plane."""
        mismatch = (reference_ohm - zc_ohm) / (reference_ohm + zc_ohm)
        one = np.ones_like(mismatch)
        step = Matrix(one, mismatch, mismatch, one)
        return Launches(self.left @ step, step.inverse() @ self.right)

    def removed_from(self, s: Complex) -> Complex:
        """A two-port, or a one-port on port 1. It has no transfer matrix if it transmits nothing."""
        e00, e01, e10, e11 = entries(from_transfer(self.left))
        e22, e23, e32, e33 = entries(from_transfer(self.right))
        n11 = (s[:, 0, 0] - e00) / (e10 * e01)
        if s.shape[1] == 1:
            return (n11 / (1 + n11 * e11))[:, None, None]
        n12, n21, n22 = s[:, 0, 1] / (e01 * e23), s[:, 1, 0] / (e10 * e32), (s[:, 1, 1] - e33) / (e23 * e32)
        seen = Matrix(n11, n12, n21, n22)
        bare = Matrix(1 + n11 * e11, n12 * e22, n21 * e11, 1 + n22 * e22).inverse() @ seen
        return np.stack([bare.a, bare.b, bare.c, bare.d], axis=1).reshape(-1, 2, 2)

    def s_parameters(self, frequency_hz: Real, sound: Mask) -> tuple[Complex, Complex]:
        """TRL cannot tell how a launch's round trip divides between its two directions.

        The left one is made reciprocal, with a phase that starts from zero. If the data was calibrated, the
        right one then is too.
        """
        left = self.left
        one_way = np.sqrt(left.a * left.d - left.b * left.c)
        transmission = one_way / left.d
        expected, _ = _continuous_root(frequency_hz, transmission**2, sound)
        scale = np.where((transmission * expected.conj()).real < 0, -one_way, one_way)
        return from_transfer(left.scaled(np.reciprocal(scale))), from_transfer(self.right.scaled(scale))

    def start_inverted(self, frequency_hz: Real, sound: Mask) -> bool:
        """Whether the round trip through the left launch tends to −1 at 0 Hz, where a real one gives +1."""
        return _starts_inverted(frequency_hz, self.round_trips()[0], sound)

    def round_trips(self) -> tuple[Complex, Complex]:
        (_, e01, e10, _), (_, e23, e32, _) = (entries(from_transfer(x)) for x in (self.left, self.right))
        return e10 * e01, e23 * e32


@dataclass(frozen=True, eq=False)
class Calibration:
    """The planes lie at the middle of the shortest line. `reflection` is the reflect standard's, there.

    `strength` is |sinh γΔl| of the best pair of lines, and `sound` marks the points at which phases were
    followed. Unless `sign_is_certain`, the sign of every reflection rests on the reflect's stated offset.
    `product` is that of the two ports' reflects, each against what was expected of it.
    """

    launches: Launches
    reflection: Complex
    strength: Real
    sound: Mask
    sign_is_certain: bool
    product: Complex

    @property
    def is_weak(self) -> Mask:
        return self.strength < np.sin(np.radians(_WEAKEST_PHASE_DEG))


@dataclass(frozen=True)
class KitQuality:
    """Bands in which no two lines differ enough in phase, γ is not trusted, or the reflect is too weak.

    `poor_share` is the share of the points that lie in any of them.
    """

    weak_hz: Bands
    untrusted_hz: Bands
    faint_reflect_hz: Bands
    poor_hz: Bands
    poor_share: float


def calibrate(
    lines: Sequence[Complex], solution: Solution, trusted: Mask, reflect: Complex, expected: Complex
) -> Calibration:
    """`lines` and `reflect` hold S-parameters at the points of `solution`, the shortest line first.

    `expected` is roughly the reflect's reflection at the planes, and must be right at 0 Hz.
    """
    matrices = [transfer(s) for s in lines]
    inverses = [matrix.inverse() for matrix in matrices]
    pairs = list(combinations(range(len(lines)), 2))
    sinhs = [np.sinh(solution.exponents[j] - solution.exponents[i]) for i, j in pairs]
    x = _eigenvectors([matrices[j] @ inverses[i] for i, j in pairs], sinhs)
    y = _eigenvectors([inverses[i] @ matrices[j] for i, j in pairs], sinhs).adjugate()

    # X = x·diag(p, 1) and Y = k·diag(q, 1)·y. Between x and y, the shortest line transmits 1/k forward and
    # k·p·q backward, and the reflect shows p·Γ and q·Γ.
    unscaled = Launches(x, y)
    _, backward, forward, _ = entries(unscaled.removed_from(lines[0]))
    p_reflection, _, _, q_reflection = entries(unscaled.removed_from(reflect))
    reflection = np.sqrt(p_reflection * q_reflection / (forward * backward))

    strength = np.abs(sinhs).max(axis=0)
    sound = trusted & np.isfinite(1 / reflection)
    sound &= strength >= _TOO_WEAK_TO_FOLLOW * min(float(np.median(strength[trusted])), 1.0)
    if sound.sum() < FEWEST_POINTS:
        sound = trusted
    product = (reflection / expected) ** 2
    departure, is_certain = _continuous_root(solution.frequency_hz, product, sound)
    reflection = np.where((reflection * np.conj(expected * departure)).real < 0, -reflection, reflection)

    one = np.ones_like(reflection)
    left = x @ _diagonal(p_reflection / reflection, one)
    right = (_diagonal(q_reflection / reflection, one) @ y).scaled(1 / forward)
    return Calibration(Launches(left, right), reflection, strength, sound, is_certain, product)


def judge_kit(
    frequency_hz: Real, gamma: Complex, trusted: Mask, calibration: Calibration
) -> tuple[KitQuality, list[Notice]]:
    size = np.nan_to_num(np.abs(calibration.reflection))
    if (reflected := _at_low_end(size, calibration.sound)) < _NO_REFLECTION:
        raise ImplausibleError(
            f"The reflect standard returns only {reflected:.0%} of the wave, so it is no open or short. Give "
            "the measurement of the same open or short behind each launch."
        )
    weak, faint = calibration.is_weak, trusted & (running_median(size, 5) < _WEAK_REFLECTION)
    poor = weak | faint | ~trusted
    weak_hz, untrusted_hz, faint_hz, poor_hz = (
        _bands(frequency_hz, x) for x in (weak, ~trusted, faint, poor)
    )
    notices = []
    if weak_hz:
        text = (
            f"The lines make a poor TRL kit {_where(weak_hz)}. No two of them differ there by "
            f"{_WEAKEST_PHASE_DEG:.0f}° to {180 - _WEAKEST_PHASE_DEG:.0f}° in phase, so errors in the device "
            f"grow threefold or more. {_remedy(frequency_hz[trusted], gamma[trusted], weak_hz)}"
        )
        notices.append(Notice("poor-kit", text))
    if untrusted_hz:
        text = (
            f"The lines are noise, do not behave as one uniform line or lie outside the chosen band "
            f"{_where(untrusted_hz)}. The device is written there too, but do not rely on it."
        )
        notices.append(Notice("kit-untrusted", text))
    if faint_hz:
        text = (
            f"The reflect standard returns under {DB_PER_NEPER * np.log(_WEAK_REFLECTION):.0f} dB "
            f"{_where(faint_hz)}, so the device's reflections are uncertain there. Use one that radiates "
            "less."
        )
        notices.append(Notice("weak-reflect", text))
    return KitQuality(weak_hz, untrusted_hz, faint_hz, poor_hz, float(poor.mean())), notices


def judge_reflects(
    frequency_hz: Real, kit: Calibration, name: str, is_calibrated: bool, is_placed: bool
) -> list[Notice]:
    """TRL finds only the product of the two reflects, which tends to +1 at 0 Hz if they are the same."""
    remedy = "Measure the same open, or the same short, at both ports."
    is_opposite, followed_hz = _starts_inverted(frequency_hz, kit.product, kit.sound), frequency_hz[kit.sound]
    if is_opposite and followed_hz[-1] > _WIDE_BAND * followed_hz[0]:
        raise ImplausibleError(
            f"The two reflects of {name} differ: one port has a short and the other an open. {remedy}"
        )
    gain = max(_at_low_end(np.abs(trip), kit.sound) for trip in kit.launches.round_trips())
    is_partial = _at_low_end(np.abs(kit.reflection), kit.sound) < _FULL_REFLECTION
    if is_calibrated and is_partial and gain > _GAINING_LAUNCH:
        how = "one returns much less than the other"
    elif is_opposite or (
        is_placed and not kit.sign_is_certain and _at_low_end(kit.product.real, kit.sound) < 0
    ):
        how = "one is a short and the other an open, unless the offset is wrong or the standard is poor"
    else:
        return []
    text = f"The two reflects of {name} seem to differ: {how}. S11 and S22 of the device are then wrong."
    return [Notice("reflects-differ", f"{text} {remedy}")]


def _at_low_end(values: Real, sound: Mask) -> float:
    return float(np.median(np.nan_to_num(values[sound][: max(int(sound.sum()) // 10, 3)])))


def _starts_inverted(frequency_hz: Real, values: Complex, sound: Mask) -> bool:
    plain, inverted = (unwrap(frequency_hz[sound], sign / values[sound]) for sign in (1, -1))
    return inverted.branch_is_certain and not plain.branch_is_certain


def _eigenvectors(ratios: Sequence[Matrix], sinhs: Sequence[Complex]) -> Matrix:
    """Those that the ratios share, with ones on the diagonal. The first belongs to e^−γΔl."""
    h, b, c = weighted_sum_of_pairs(ratios, sinhs)
    # [[−h, b], [c, h]] has the eigenvalues ∓Σ|sinh|², so the principal root is the right one.
    pivot = h + np.sqrt(h * h + b * c)
    return Matrix(np.ones_like(h), b / pivot, -c / pivot, np.ones_like(h))


def _continuous_root(frequency_hz: Real, square: Complex, sound: Mask) -> tuple[Complex, bool]:
    """The direction of the root that starts from +1 at 0 Hz, and whether the sweep could be traced to there.

    Where it cannot, the root is the one nearer to +1 at the lowest frequencies.
    """
    phase = unwrap(frequency_hz[sound], 1 / square[sound])
    linear = 2 * np.pi * frequency_hz * phase.delay_s
    radians = linear + np.interp(frequency_hz, frequency_hz[sound], phase.radians - linear[sound])
    if not phase.branch_is_certain:
        radians -= 2 * np.pi * np.round(np.median(phase.radians[:FEWEST_POINTS]) / (2 * np.pi))
    return np.exp(-0.5j * radians), phase.branch_is_certain


def _line(exponent: Complex) -> Matrix:
    return _diagonal(np.exp(-exponent), np.exp(exponent))


def _diagonal(first: Complex, second: Complex) -> Matrix:
    return Matrix(first, np.zeros_like(first), np.zeros_like(first), second)


def _bands(frequency_hz: Real, chosen: Mask) -> Bands:
    return tuple(
        (float(frequency_hz[start]), float(frequency_hz[stop - 1])) for start, stop in stretches(chosen)
    )


def _where(bands: Bands) -> str:
    """The widest by name, and a count of the others."""
    named = sorted(sorted(bands, key=lambda band: band[0] - band[1])[:_BANDS_NAMED])
    parts = [f"at {hz(low)}" if low == high else f"from {hz(low)} to {hz(high)}" for low, high in named]
    if others := len(bands) - len(named):
        parts.append(f"in {counted(others, 'narrower band')} up to {hz(bands[-1][1])}")
    return listed(parts)


def _remedy(frequency_hz: Real, gamma: Complex, weak_hz: Bands) -> str:
    """One line covers 8:1 in frequency, so it is chosen for the highest of the weak bands."""
    high_hz = weak_hz[-1][1]
    ratio = _WEAKEST_PHASE_DEG / (180 - _WEAKEST_PHASE_DEG)
    low_hz = next(max(low, ratio * high_hz) for low, high in weak_hz if high >= ratio * high_hz)
    quarter_wave_hz = max((low_hz + high_hz) / 2, low_hz * 90 / _AMPLE_PHASE_DEG)
    extra_m = float(f"{np.pi / 2 / np.median(gamma.imag / frequency_hz) / quarter_wave_hz:.2g}")
    return f"A line {mm(extra_m)} longer than the shortest would cover {hz(low_hz, 3)} to {hz(high_hz, 3)}."
