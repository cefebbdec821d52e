"""Signs that differ between programs and fixtures: the sense of time, and the polarity of a port.

Each is put right only where the data leaves no other reading, since wide steps of frequency can mimic both.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.assumptions import RAW_NON_RECIPROCAL_SHARE
from ..basics.constants import C0
from ..basics.phase import unwrap
from ..notices import Notice
from .sweep import Line, Sweep

# Judgements: √ε_eff of any line that this program accepts, and of the slowest usual laminate.
_SLOWNESS, _USUAL_SLOWNESS = (0.97, 7.7), 3.6
# Judgements: the most delay in a line's launches, the same with adapters, and a delay that counts as none.
_LONGEST_LAUNCHES_S, _ADAPTERS_S, _NO_DELAY_S = 1e-9, 5e-9, 20e-12
_CLEAR_LOSS_NP = 0.02  # 0.17 dB; a judgement of what reconnecting a line cannot explain
_NEAR_HALF_TURN = 0.15  # in turns, so within 54° of 180° at 0 Hz; a judgement
_CLEARLY_MORE_ALIKE = 1.2  # a judgement
_FEWEST_POINTS = 8  # to judge the slope of a phase; a judgement


def with_usual_signs(
    sweeps: Sequence[Sweep], lines: Sequence[Line], raw: bool
) -> tuple[Sequence[Sweep], list[Notice]]:
    """`sweeps` are two-ports or mixed-mode, one for each of `lines`, shortest first."""
    lengths_m, notices = [line.length_m.value for line in lines], []
    low = sweeps[0].s[: len(sweeps[0].s) // 3 + 1]
    raw = raw or bool(np.median(np.abs(low[:, 0, 1] / low[:, 1, 0] - 1)) > RAW_NON_RECIPROCAL_SHARE)

    def named(flips: Sequence[bool]) -> str:
        return " and ".join(line.label for line in compress(lines, flips))

    if any(flips := conjugated(sweeps, lengths_m, raw)):
        sweeps = [conjugate(sweep) if flip else sweep for sweep, flip in zip(sweeps, flips, strict=True)]
        text = f"The phase of {named(flips)} rises with frequency, as in the physicists' sign convention"
        notices.append(Notice("conjugated", f"{text} e^(−iωt). The complex conjugate is used."))
    if any(flips := _inverted(sweeps, lengths_m, raw)):
        sweeps = [_invert(sweep) if flip else sweep for sweep, flip in zip(sweeps, flips, strict=True)]
        text = (
            f"The transmission of {named(flips)} is inverted{' against the shortest' if raw else ''}, as "
            "when a pair is crossed or a solver's port is turned over. Its sign was put right."
        )
        notices.append(Notice("polarity-inverted", text))
    return sweeps, notices


def conjugated(sweeps: Sequence[Sweep], lengths_m: Sequence[float], raw: bool) -> list[bool]:
    """Which lines have a phase that rises with frequency, as with e^(−iωt). The shortest comes first."""
    none = [False] * len(sweeps)
    frequency_hz, throughs = _throughs(sweeps)
    if len(frequency_hz) < _FEWEST_POINTS:
        return none
    period_s = 1 / float(np.quantile(np.diff(frequency_hz), 0.1))  # delays this far apart look alike
    losses = [-float(np.median(np.log(np.abs(through)))) for through in throughs]
    span_m = lengths_m[-1] - lengths_m[0]

    def is_reversed(delay_s: float, length_m: float, launches_s: float) -> bool:
        could_be_alias = delay_s + period_s < _USUAL_SLOWNESS * length_m / C0 + launches_s
        least_s = _SLOWNESS[0] * length_m / C0 if length_m else _NO_DELAY_S
        return delay_s < -least_s and not could_be_alias

    def extra_delay_s(flips: Sequence[bool]) -> float:
        first, last = (throughs[i].conj() if flips[i] else throughs[i] for i in (0, -1))
        return unwrap(frequency_hz, first / last).delay_s

    if raw:  # unknown cables lie in each line's own delay, so only their difference tells
        is_lossier = losses[-1] - losses[0] > _CLEAR_LOSS_NP
        return [is_lossier and is_reversed(extra_delay_s(none), span_m, 0.0)] * len(sweeps)
    delays_s = [unwrap(frequency_hz, 1 / through).delay_s for through in throughs]
    sense = 1 if losses[-1] >= losses[0] else -1
    fits_as_given = span_m > 0 and _SLOWNESS[0] < sense * extra_delay_s(none) * C0 / span_m < _USUAL_SLOWNESS
    # Lines that make sense as they are may be behind adapters, which wide steps turn into a negative delay.
    launches_s = _ADAPTERS_S if fits_as_given else 0.0 if span_m else _LONGEST_LAUNCHES_S
    # A line that was de-embedded too far has a negative delay too, but it gains.
    flips = [
        is_reversed(delay_s, length_m, launches_s) and loss > -1e-3
        for delay_s, length_m, loss in zip(delays_s, lengths_m, losses, strict=True)
    ]
    if not span_m or not any(flips):
        return flips
    if fits_as_given and abs(delays_s[0]) > _USUAL_SLOWNESS * lengths_m[0] / C0 + _LONGEST_LAUNCHES_S:
        return none
    # So may lines whose port extensions are too long. Their launches then still reflect alike.
    if fits_as_given and _likeness(sweeps, none) > _CLEARLY_MORE_ALIKE * abs(_likeness(sweeps, flips)):
        return none
    if flips[-1]:
        flips = [flip or delay_s < _NO_DELAY_S for flip, delay_s in zip(flips, delays_s, strict=True)]
    return flips if _SLOWNESS[0] < sense * extra_delay_s(flips) * C0 / span_m < _SLOWNESS[1] else none


def _likeness(sweeps: Sequence[Sweep], flips: Sequence[bool]) -> float:
    """How much of their reflections the shorter lines share with the longest."""
    *others, longest = (
        np.nan_to_num((conjugate(sweep) if flip else sweep).s[:, [0, 1], [0, 1]], posinf=0, neginf=0)
        for sweep, flip in zip(sweeps, flips, strict=True)
    )
    return sum(float(np.vdot(longest, other).real) for other in others)


def conjugate(sweep: Sweep) -> Sweep:
    return replace(sweep, s=sweep.s.conj())


def _inverted(sweeps: Sequence[Sweep], lengths_m: Sequence[float], raw: bool) -> list[bool]:
    """Which lines transmit −1 at 0 Hz. Raw lines can only be held against the first."""
    frequency_hz, throughs = _throughs(sweeps)
    if len(frequency_hz) < _FEWEST_POINTS:
        return [False] * len(sweeps)
    first = not raw and _starts_inverted(frequency_hz, 1 / throughs[0], lengths_m[0], _ADAPTERS_S)
    return [first] + [
        first != _starts_inverted(frequency_hz, throughs[0] / through, length_m - lengths_m[0], 0.0)
        for through, length_m in zip(throughs[1:], lengths_m[1:], strict=True)
    ]


def _invert(sweep: Sweep) -> Sweep:
    """Turn the polarity of port 2, which in a mixed-mode sweep is the far end's differential mode."""
    sign = np.where(np.arange(sweep.ports) == 1, -1, 1)
    return replace(sweep, s=sweep.s * np.outer(sign, sign))


def _throughs(sweeps: Sequence[Sweep]) -> tuple[Real, list[Complex]]:
    frequency_hz, throughs = sweeps[0].frequency_hz, [sweep.s[:, 1, 0] for sweep in sweeps]
    usable = (frequency_hz > 0) & np.all([np.isfinite(np.log(np.abs(x))) for x in throughs], axis=0)
    return frequency_hz[usable], [through[usable] for through in throughs]


def _starts_inverted(frequency_hz: Real, growth: Complex, length_m: float, launches_s: float) -> bool:
    step_hz = float(np.quantile(np.diff(frequency_hz), 0.1))
    # A whole turn lost at every step shifts the phase at 0 Hz, unless the sweep's steps lead there.
    is_harmonic = abs(frequency_hz[0] / step_hz - round(frequency_hz[0] / step_hz)) < 0.05
    if not is_harmonic and step_hz * (_USUAL_SLOWNESS * length_m / C0 + launches_s) > 1:
        return False
    turned = unwrap(frequency_hz, -growth)
    if not turned.branch_is_certain or turned.delay_s < -_NO_DELAY_S:
        return False
    low = slice(max(int(np.searchsorted(frequency_hz, 3 * frequency_hz[0])), _FEWEST_POINTS))
    at_dc = np.polynomial.Polynomial.fit(frequency_hz[low], turned.radians[low], 1)(0)
    return bool(abs(at_dc) < 2 * np.pi * _NEAR_HALF_TURN)
