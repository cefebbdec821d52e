"""Bring a coupon's lines onto one footing: switch terms out, one reference, modes apart, fixtures off."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ..basics.arrays import Complex, Mask
from ..basics.assumptions import LONGEST_ADAPTER_S
from ..basics.twoport import from_transfer, transfer
from ..notices import ImplausibleError, Notice
from ..options import Options, PortOrder, indices_of
from .differential import as_modes, one_mode, to_mixed_mode
from .missing import by_reciprocity, by_symmetry, echo_errors, unmeasured
from .ports import Pairing, detect_port_order, find_pairings, line_ports, of_line
from .signs import conjugate, conjugated, with_usual_signs
from .sweep import (
    MODAL_PORTS,
    WAVE_RATIO_OHM,
    Lead,
    Line,
    Sweep,
    are_self_referenced,
    is_noiseless,
    pair_reference,
    planes_moved,
    referred_to,
    single_ended_ohm,
)

_ACROSS = np.kron(1 - np.eye(2), np.ones((2, 2))).astype(bool)  # from one trace, or mode, to the other
_NEAR_END = np.kron(np.ones((2, 2)), np.eye(2)).astype(bool)  # what returns to the end that is driven


@dataclass(frozen=True, eq=False)
class Prepared:
    """`sweep` is the two-port to analyse: a pair's differential mode. `reversed_sweep` is turned to match.

    `exponent_errors` is [row, frequency]: independent errors of this line's γl, at one standard deviation,
    that come of what was never measured. `no_impedance` says why the data holds no Zc.

    The checks fill in the rest: the `leads` at each port, and the series resistance that this line has too
    much, alone and together with all the others.
    """

    line: Line
    sweep: Sweep
    reversed_sweep: Sweep | None
    mixed: Sweep | None
    port_order: PortOrder | None
    ports: tuple[int, ...] = ()
    unmeasured: tuple[str, ...] = ()
    exponent_errors: Complex | None = None
    no_impedance: str | None = None
    leads: tuple[Lead, Lead] = (Lead(), Lead())
    contact_ohm: float = 0.0
    shared_contact_ohm: float = 0.0

    @cached_property
    def at_launches(self) -> Sweep:
        return planes_moved(self.sweep, [lead.delay_s for lead in self.leads])

    @property
    def has_cable(self) -> bool:
        return max(lead.delay_s for lead in self.leads) > LONGEST_ADAPTER_S

    @property
    def nominal_ohm(self) -> float:
        """The reference, or for wave ratios the usual one."""
        stated = float(self.sweep.reference_ohm[0])
        return stated if stated != WAVE_RATIO_OHM else 100.0 if self.is_pair else 50.0

    @property
    def series_ohm(self) -> float:
        return self.contact_ohm + self.shared_contact_ohm

    @property
    def contact_np(self) -> float:
        return self.contact_ohm / (2 * self.nominal_ohm)

    @property
    def is_pair(self) -> bool:
        return self.mixed is not None or self.sweep.differential


@dataclass(frozen=True, eq=False)
class Completed:
    """`ends_seen` counts the ends of the line whose reflection was measured."""

    sweep: Sweep
    order: PortOrder | None
    unmeasured: tuple[str, ...]
    ends_seen: int
    uncoupled: bool = False


def check_distinct(lines: Sequence[Line]) -> None:
    """Refuse a set that cannot be a set of lines, whatever it measures."""
    if len(lines) == 1 and lines[0].length_m.value <= 0:
        raise ImplausibleError("A single line needs its true length, not 0. Give that, or add a second line.")
    for first, second in combinations(map(_on_its_ports, lines), 2):
        both = f"{first.label} and {second.label}"
        if first.sweep.ports != second.sweep.ports:
            raise ImplausibleError(
                f"Two-port and four-port data are mixed in {both}. Give lines of one kind."
            )
        if first.sweep.differential != second.sweep.differential:
            raise ImplausibleError(
                f"Of {both}, only one is marked as a pair's differential mode. Save both in the same way."
            )
        if np.isclose(first.length_m.value, second.length_m.value, rtol=1e-9, atol=0):
            raise ImplausibleError(
                f"The lengths of {both} are equal. The method needs lines of different length."
            )
        if np.array_equal(first.sweep.s, second.sweep.s):
            raise ImplausibleError(f"The same data is given for {both}. Give each line its own measurement.")


def is_declared_raw(lines: Sequence[Line], options: Options) -> bool:
    if options.calibrated is not None:
        return not options.calibrated
    uncorrected = any(
        line.switch_terms or (line.sweep.reference_ohm == WAVE_RATIO_OHM).all() for line in lines
    )
    return uncorrected and not all(line.fixtures for line in lines)


@np.errstate(all="ignore")
def prepare(lines: Sequence[Line], options: Options) -> tuple[list[Prepared], list[Notice]]:
    """The lines come back shortest first."""
    check_distinct(lines)
    given = sorted(lines, key=lambda line: line.length_m.value)
    lines, ports = [_on_its_ports(line) for line in given], [_ports(line, line.sweep) for line in given]
    labels, raw = [line.label for line in lines], is_declared_raw(lines, options)
    ohm = None if raw else single_ended_ohm(lines[0].sweep)

    sweeps = [_without_switch_terms(line.sweep, line) for line in lines]
    completed, notices = complete(sweeps, labels, options.port_order, ohm)
    notices += _port_notices(given, ports) + _completion_notices(completed, labels)
    wholes, signs = with_usual_signs([each.sweep for each in completed], lines, raw)
    unknown = _unknown_reference(lines, completed)
    if unknown:
        text = f"The reference impedance is unknown: {unknown}. Loss and ε_eff do not depend on it, but no Zc"
        notices.append(
            Notice("reference-unknown", f"{text} can be given. Save the data renormalised to 50 ohm.")
        )
    no_impedance = _why_no_impedance(completed) or (unknown and "the reference impedance is unknown")
    # Where the lines' references may differ, their launches no longer cancel.
    unlike_ends = len({bool(line.sweep.unknown_reference) for line in lines}) > 1
    ends_seen = 0 if unlike_ends else min(each.ends_seen for each in completed)

    stated_ohm = np.concatenate([line.sweep.reference_ohm[:2] for line in lines])
    is_conjugated = any(notice.code == "conjugated" for notice in signs)

    prepared = []
    for line, each, whole, used in zip(lines, completed, wholes, ports, strict=True):
        fixtures = [_fixture(x, whole, is_conjugated, options.port_order, ohm) for x in line.fixtures or ()]
        sweep, turned = _deembedded(one_mode(whole), fixtures), None
        if line.reversed_sweep is not None:
            again = _without_switch_terms(line.reversed_sweep, line)
            again = complete([again], [f"the reversal of {line.label}"], options.port_order, ohm)[0][0].sweep
            backwards = _deembedded(one_mode(with_usual_signs([again], [line], raw)[0][0]), fixtures)
            turned = replace(backwards, s=backwards.s[:, ::-1, ::-1])
        errors = echo_errors(sweep, line.length_m.value, ends_seen, stated_ohm) if ends_seen < 2 else None
        mixed = whole if whole.mixed_mode else None
        prepared.append(
            Prepared(line, sweep, turned, mixed, each.order, used, each.unmeasured, errors, no_impedance)
        )
    return prepared, list(dict.fromkeys(notices + signs))


def unterminated(sweep: Sweep, switch_terms: Sweep) -> Sweep:
    """A raw two-port with its switch terms removed."""
    from skrf import Frequency, Network
    from skrf.calibration.calibration import unterminate

    frequency = Frequency.from_f(sweep.frequency_hz, unit="Hz")
    measured, forward, reverse = (
        Network(frequency=frequency, s=s) for s in (sweep.s, switch_terms.s[:, 1, 0], switch_terms.s[:, 0, 1])
    )
    return replace(sweep, s=unterminate(measured, forward, reverse).s)


def _ports(line: Line, sweep: Sweep) -> tuple[int, ...]:
    try:
        return line_ports(sweep, line.ports)
    except ImplausibleError as refusal:
        raise ImplausibleError(f"In the data of {line.label}, {refusal}") from None


def _on_its_ports(line: Line) -> Line:
    sweep, again = (x and of_line(x, _ports(line, x)) for x in (line.sweep, line.reversed_sweep))
    if not sweep or sweep.ports not in (2, 4) or (again and again.ports != sweep.ports):
        raise ImplausibleError(f"The data of {line.label} holds no line on two ports, or pair on four.")
    return replace(line, sweep=sweep, reversed_sweep=again, ports=())


def _port_notices(lines: Sequence[Line], ports: Sequence[tuple[int, ...]]) -> list[Notice]:
    found = [
        f"{', '.join(map(str, used))} of {line.label}"
        for line, used in zip(lines, ports, strict=True)
        if not line.ports and len(used) < line.sweep.ports
    ]
    text = f"Only these ports have a through path, and are used: {'; '.join(found)}."
    return [Notice("ports-found", f"{text} Name them in `ports` to confirm it.")] if found else []


def _unknown_reference(lines: Sequence[Line], completed: Sequence[Completed]) -> str | None:
    for line in lines:
        for sweep in (line.sweep, *(line.fixtures or ())):
            if sweep.unknown_reference:
                whose = "" if sweep is line.sweep else "a fixture of "
                return f"for {whose}{line.label}, {sweep.unknown_reference}"
    is_whole = all(each.ends_seen == 2 for each in completed)
    if is_whole and are_self_referenced([one_mode(each.sweep) for each in completed]):
        return "the lines reflect nothing at any frequency, as when a solver refers them to their own Zc"
    return None


def _fixture(
    sweep: Sweep, whole: Sweep, is_conjugated: bool, asked: PortOrder | None, ohm: float | None
) -> Sweep:
    """As a two-port of the line's mode. A fixture may be a model, so a reflection of zero is believed."""
    missing = unmeasured(sweep.s) & ~np.eye(sweep.ports, dtype=bool)
    sweep = by_reciprocity(sweep, missing & ~missing.T)
    if sweep.ports == 2 and (whole.mixed_mode or whole.differential) and not sweep.differential:
        sweep = replace(sweep, reference_ohm=pair_reference(sweep.reference_ohm), differential=True)
    if ohm is not None:
        sweep = referred_to(sweep, ohm)
    if sweep.ports == 4 and not sweep.mixed_mode:
        sweep = to_mixed_mode(sweep, asked or detect_port_order(sweep))
    # A fixture that models the launch of conjugated data is conjugated too.
    return one_mode(conjugate(sweep) if is_conjugated and conjugated([sweep], [0.0], False)[0] else sweep)


def _without_switch_terms(sweep: Sweep, line: Line) -> Sweep:
    if (terms := line.switch_terms) is None:
        return sweep
    if sweep.ports != 2:
        raise ImplausibleError(
            "Switch terms apply to two-port data only. Calibrate four-port data at the analyzer."
        )
    if unmeasured(sweep.s).any():
        raise ImplausibleError(
            f"Switch terms need all four S-parameters, and {line.label} lacks some. Measure it in both "
            "directions, or leave the switch terms out."
        )
    return unterminated(sweep, terms)


def _deembedded(sweep: Sweep, fixtures: Sequence[Sweep]) -> Sweep:
    if not fixtures:
        return sweep
    before, after = (transfer(fixture.s).inverse() for fixture in fixtures)
    inner_ohm = np.array([fixtures[0].reference_ohm[1], fixtures[1].reference_ohm[0]])
    return replace(sweep, s=from_transfer(before @ transfer(sweep.s) @ after), reference_ohm=inner_ohm)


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


def _completion_notices(completed: Sequence[Completed], labels: Sequence[str]) -> list[Notice]:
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


def _why_no_impedance(completed: Sequence[Completed]) -> str | None:
    if any(each.uncoupled for each in completed):
        return "the coupling between the traces was never measured"
    return {0: "the reflections were never measured", 1: "the reflection at one end was never measured"}.get(
        min(each.ends_seen for each in completed)
    )
