"""From stored sweeps to whole two-ports or mixed-mode four-ports, with what had to be assumed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.assumptions import RAW_NON_RECIPROCAL_SHARE
from ..basics.constants import C0
from ..basics.phase import unwrap
from ..notices import ImplausibleError, Notice
from ..options import PortOrder, indices_of
from .differential import as_modes, one_mode, to_mixed_mode
from .missing import by_reciprocity, by_symmetry, unmeasured
from .ports import Pairing, find_pairings
from .references import is_noiseless, referred_to
from .sweep import MODAL_PORTS, Line, Sweep

# MERGED: Signs that differ between programs and fixtures: the sense of time, and the polarity of a port.
#
# Each is put right only where the data leaves no other reading, since wide steps of frequency can mimic both.

# Judgements: √ε_eff of any line that this program accepts, and of the slowest usual laminate.
_SLOWNESS, _USUAL_SLOWNESS = (0.97, 7.7), 3.6
# Judgements: the most delay in a line's launches, the same with adapters, and a delay that counts as none.
_LONGEST_LAUNCHES_S, _ADAPTERS_S, _NO_DELAY_S = 1e-9, 5e-9, 20e-12
_CLEAR_LOSS_NP = 0.02  # 0.17 dB; a judgement of what reconnecting a line cannot explain
_NEAR_HALF_TURN = 0.15  # in turns, so within 54° of 180° at 0 Hz; a judgement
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
        return (
            delay_s < -max(_SLOWNESS[0] * length_m / C0, _NO_DELAY_S * (not length_m)) and not could_be_alias
        )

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
    launches_s = _ADAPTERS_S if fits_as_given else _LONGEST_LAUNCHES_S * (not span_m)
    # A line that was de-embedded too far has a negative delay too, but it gains.
    flips = [
        is_reversed(delay_s, length_m, launches_s) and loss > -1e-3
        for delay_s, length_m, loss in zip(delays_s, lengths_m, losses, strict=True)
    ]
    if not span_m or not any(flips):
        return flips
    if fits_as_given and abs(delays_s[0]) > _USUAL_SLOWNESS * lengths_m[0] / C0 + _LONGEST_LAUNCHES_S:
        return none
    if flips[-1]:
        flips = [flip or delay_s < _NO_DELAY_S for flip, delay_s in zip(flips, delays_s, strict=True)]
    return flips if _SLOWNESS[0] < sense * extra_delay_s(flips) * C0 / span_m < _SLOWNESS[1] else none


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


def conjugate(sweep: Sweep) -> Sweep:
    return replace(sweep, s=sweep.s.conj())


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


_ACROSS = np.kron(1 - np.eye(2), np.ones((2, 2))).astype(bool)  # from one trace, or mode, to the other
_NEAR_END = np.kron(np.ones((2, 2)), np.eye(2)).astype(bool)  # what returns to the end that is driven


@dataclass(frozen=True, eq=False)
class Completed:
    """`ends_seen` counts the ends of the line whose reflection was measured."""

    sweep: Sweep
    order: PortOrder | None
    unmeasured: tuple[str, ...]
    ends_seen: int
    uncoupled: bool = False


def complete(
    sweeps: Sequence[Sweep], labels: Sequence[str], asked: PortOrder | None, reference_ohm: float | None
) -> tuple[list[Completed], list[Notice]]:
    """`reference_ohm` is the single-ended reference to bring them to, if any."""
    missing = [unmeasured(sweep.s) for sweep in sweeps]
    unmarked = [index for index, sweep in enumerate(sweeps) if sweep.ports == 4 and not sweep.mixed_mode]
    pairings: dict[int, Pairing] = {}
    notices: list[Notice] = []
    if unmarked:
        filled = [by_reciprocity(sweeps[index], missing[index]) for index in unmarked]
        found, notices = find_pairings(filled, [labels[index] for index in unmarked], asked)
        pairings = dict(zip(unmarked, found, strict=True))
    # The launches cancel only if every line is treated alike, so a reflection that one lacks, all lack.
    shared = np.any([np.diag(gaps.diagonal()) for gaps in missing], axis=0) & (sweeps[0].ports == 2)
    return [
        _completed(sweep, missing[index], shared, pairings.get(index), labels[index], reference_ohm)
        for index, sweep in enumerate(sweeps)
    ], notices


def _completed(
    sweep: Sweep, missing: Mask, shared: Mask, pairing: Pairing | None, label: str, ohm: float | None
) -> Completed:
    names, lacking = _names(sweep, missing), missing
    was_computed = missing.any() and is_noiseless(sweep)
    is_zero = (sweep.s[len(sweep.s) // 2] == 0) | was_computed
    sweep, missing = by_reciprocity(sweep, missing), (missing & missing.T) | shared
    if pairing:
        ports = indices_of(pairing.order)
        sweep = as_modes(sweep, pairing.order) if pairing.modal else sweep.of_ports(ports)
        missing, is_zero = missing[ports][:, ports], is_zero[ports][:, ports]
        names = _names(sweep, lacking[ports][:, ports]) if pairing.modal else names

    uncoupled = False
    if sweep.mixed_mode:
        if missing[2:, 2:].any():
            sweep, missing = one_mode(sweep), missing[:2, :2]
        elif was_computed and not (missing & ~_ACROSS).any():
            names = ()  # a perfectly balanced pair converts nothing
    elif pairing and (missing & is_zero)[_ACROSS].all():
        uncoupled, missing = not was_computed, missing & ~_ACROSS
        names = names if uncoupled or missing.any() else ()
    sweep, absent = by_symmetry(sweep, missing)
    if pairing and not pairing.modal:
        absent_through, returned = (absent & ~_NEAR_END).any(), missing & _NEAR_END
        ends_seen = sum(not returned[end::2].any() for end in (0, 1))
    else:
        absent_through, ends_seen = absent[1, 0], 2 - int(missing.diagonal()[:2].sum())
    if absent_through:
        raise ImplausibleError(
            f"{', '.join(names)} of {label} were never measured, and the transmission cannot be found "
            "without them. Measure all the S-parameters"
            + (", or analyse one trace by naming its two ports in `ports`." if pairing else ".")
        )
    if ohm is not None:
        sweep = referred_to(sweep, ohm)
    if pairing and not pairing.modal:
        return Completed(to_mixed_mode(sweep, "12-34"), pairing.order, names, ends_seen, uncoupled)
    return Completed(sweep, None, names, ends_seen)


def _names(sweep: Sweep, missing: Mask) -> tuple[str, ...]:
    def name(out: int, into: int) -> str:
        if sweep.mixed_mode or sweep.differential:
            (mode_out, end_out), (mode_in, end_in) = tuple(MODAL_PORTS[out]), tuple(MODAL_PORTS[into])
            return f"S{mode_out}{mode_in}{end_out}{end_in}"
        return f"S{out + 1}{into + 1}"

    return tuple(name(out, into) for out, into in np.argwhere(missing))


def completion_notices(completed: Sequence[Completed], labels: Sequence[str]) -> list[Notice]:
    """A pair's terms that involve the common mode do not enter its results, so they draw no warning."""
    lacking: dict[str, list[str]] = {}
    for each, label in zip(completed, labels, strict=True):
        if names := ", ".join(name for name in each.unmeasured if "c" not in name):
            lacking.setdefault(names, []).append(label)
    if not lacking:
        return []
    which = "; ".join(f"{names} of {' and '.join(lines)}" for names, lines in lacking.items())
    assumed = {
        0: "The echo between the ends of a line stays in its loss and delay; the intervals allow for it, and "
        "no Zc is given.",
        1: "Each line is taken as symmetric and reciprocal; the intervals allow for ends that differ, and no "
        "Zc is given.",
        2: "Each is copied from the opposite direction, which is sound for calibrated data.",
    }[min(each.ends_seen for each in completed)]
    if any(each.uncoupled for each in completed):
        assumed = "The traces are taken as uncoupled, which the data cannot confirm, and no Zc is given."
    text = f"Some terms were never measured: {which}. {assumed} Measure all the S-parameters if you can."
    return [Notice("terms-missing", text)]


def why_no_impedance(completed: Sequence[Completed]) -> str | None:
    if any(each.uncoupled for each in completed):
        return "the coupling between the traces was never measured"
    return {0: "the reflections were never measured", 1: "the reflection at one end was never measured"}.get(
        min(each.ends_seen for each in completed)
    )
