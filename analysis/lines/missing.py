"""Terms that were never measured: find them, stand in for them, and say what that may cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import C0, Z95
from ..basics.numerics import running_median, smooth_shapes
from .sweep import Sweep, is_noiseless

_NOTHING = 1e-9  # −180 dB, which is under any analyzer's noise
_LARGEST_FILLER = 1.001e-3  # −60 dB, with room for rounding; a judgement
_NEARLY_ALL = 0.9  # of the points; software may add a point of its own at 0 Hz
_POINTS_JUDGED = 200  # a sample, so that a long sweep costs no more
# A judgement, in nepers: an analyzer's noise is more, and so is the echo between ends that reflect 1.5 %.
_SMOOTH_LOSS_NP = 1.5e-4
_USUAL_SLOWNESS = 1.8  # √ε_eff of a usual line, which sets how fast its echo turns


def unmeasured(s: Complex) -> Mask:
    """[port, port]: the terms that hold a filler. Zeros under a dB header make that filler exactly 1."""
    sample = s[:: len(s) // _POINTS_JUDGED + 1]
    middle = sample[len(sample) // 2]
    constant = (sample == middle).mean(axis=0) >= _NEARLY_ALL
    is_matched = np.abs(middle.diagonal()).max() <= _NOTHING
    if constant.all() and np.allclose(np.abs(middle).sum(axis=0), 1) and is_matched:
        return np.zeros_like(constant)  # an ideal through of no length
    # A filler keeps its size whatever its phase, which the round-off of a computed match does not.
    size = np.median(np.abs(sample), axis=0)
    nothing = (size <= _NOTHING) & (
        (np.abs(np.abs(sample) - size) <= 0.01 * size).mean(axis=0) >= _NEARLY_ALL
    )
    return nothing | (constant & ((np.abs(middle) < _LARGEST_FILLER) | (middle == 1)))


def are_ideally_matched(lines: Sequence[Sweep]) -> bool:
    """Whether these are computed lines whose reflections are truly zero, and not merely left out.

    Reflections that were left out still show, as a ripple in the transmission.
    """
    return all(
        np.abs(line.s.diagonal(axis1=1, axis2=2)).max() < _LARGEST_FILLER
        and is_noiseless(line)
        and _loss_ripple_np(line) < _SMOOTH_LOSS_NP
        for line in lines
    )


def _loss_ripple_np(line: Sweep) -> float:
    """Of all that leaves port 1 for the others, so that a pair's port order does not matter."""
    passed = np.linalg.norm(line.s[:, 1:, 0], axis=1)
    loss = np.log(passed + _NOTHING)
    # Rounding grows in proportion where little is transmitted, so each point is weighted by that.
    basis = np.vander(np.sqrt(line.frequency_hz / line.frequency_hz[-1]), 6) * passed[:, None]
    return float(np.std(loss * passed - basis @ np.linalg.lstsq(basis, loss * passed)[0]))


def by_reciprocity(sweep: Sweep, missing: Mask) -> Sweep:
    """Each missing term from the opposite direction, or else zero."""
    if not missing.any():
        return sweep
    known = np.where(missing, 0, sweep.s)
    return replace(sweep, s=np.where(missing, known.transpose(0, 2, 1), known))


def by_symmetry(sweep: Sweep, missing: Mask) -> tuple[Sweep, Mask]:
    """Each missing term from its like at the other end, and those for which there is none, which are zero.

    The ports must come in twos: the near and the far end of each trace or mode.
    """
    if not missing.any():
        return sweep, missing
    other_end = np.arange(sweep.ports) ^ 1
    known = np.where(missing, 0, sweep.s)
    filled = np.where(missing, known[:, other_end][:, :, other_end], known)
    return replace(sweep, s=filled), missing & missing[other_end][:, other_end]


def echo_errors(sweep: Sweep, length_m: float, ends_seen: int, references_ohm: Real) -> Complex:
    """[row, frequency]: independent errors of a two-port's γl, at one standard deviation.

    The echo between a line's ends adds Γ₁Γ₂·e^(−2γl) to γl, and it takes both reflections to remove it. With
    one end seen and the other taken as its like, Γ₁(Γ₂ − Γ₁)·e^(−2γl) is left. Ports that were measured
    against unlike `references_ohm` add to the echo.
    """
    frequency_hz, window = sweep.frequency_hz, len(sweep.frequency_hz) // 10 + 3
    omega = 2 * np.pi * frequency_hz
    unlike_references = np.ptp(references_ohm) / (references_ohm.max() + references_ohm.min())
    mismatch = assumed.UNSEEN_MISMATCH + unlike_references
    passed = running_median(np.abs(sweep.s[:, 1, 0]) ** 2, window).clip(0, 1)
    unseen = np.hypot(mismatch, np.minimum(omega * assumed.UNSEEN_LAUNCH_S, assumed.WORST_UNSEEN_LAUNCH))
    if ends_seen:
        seen = np.sqrt(running_median(np.abs(sweep.s[:, 0, 0]) ** 2, window) / (1 + passed**2)).clip(0, 0.8)
        echo = seen * np.hypot(2 * seen, unseen) / (1 - seen**2) ** 2
    else:
        echo = np.maximum(unseen**2, _ripple(sweep, window) / np.maximum(passed, 0.1))
    turned = assumed.ECHO_SMOOTHED_OVER_SHARE * 2 * omega * _USUAL_SLOWNESS * length_m / C0
    size = echo * passed * np.maximum(1 / np.hypot(1, turned), assumed.ECHO_LEFT_SHARE) / Z95
    return smooth_shapes(frequency_hz / frequency_hz[-1], assumed.ECHO_WIDTH_SHARE) * size * (1 + 1j)


def _ripple(sweep: Sweep, window: int) -> Real:
    """The amplitude of the ripple in ln |S21|, which shows an echo that is larger than was supposed."""
    level = np.log(np.abs(sweep.s[:, 1, 0]) + _NOTHING)
    return 2 * running_median(np.abs(level - running_median(level, 2 * window)), 2 * window)
