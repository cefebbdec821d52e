"""From stored sweeps to whole two-ports or mixed-mode four-ports, with what had to be assumed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Mask
from ..notices import ImplausibleError, Notice
from ..options import PortOrder, indices_of
from .differential import as_modes, one_mode, to_mixed_mode
from .missing import by_reciprocity, by_symmetry, unmeasured
from .ports import Pairing, find_pairings
from .references import is_noiseless, referred_to
from .sweep import MODAL_PORTS, Sweep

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
