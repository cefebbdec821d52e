"""Bring a coupon's lines onto one footing: switch terms out, one reference, modes apart, fixtures off."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..basics.arrays import Complex
from ..basics.twoport import from_transfer, transfer
from ..notices import ImplausibleError, Notice
from ..options import Options, PortOrder
from .completion import Completed, complete, completion_notices, why_no_impedance
from .differential import one_mode, to_mixed_mode
from .missing import by_reciprocity, echo_errors, unmeasured
from .ports import detect_port_order, line_ports, of_line
from .references import WAVE_RATIO_OHM, are_self_referenced, pair_reference, referred_to, single_ended_ohm
from .signs import conjugate, conjugated, with_usual_signs
from .sweep import Line, Sweep


@dataclass(frozen=True, eq=False)
class Prepared:
    """`sweep` is the two-port to analyse: a pair's differential mode. `reversed_sweep` is turned to match.

    `exponent_errors` is [row, frequency]: independent errors of this line's γl, at one standard deviation,
    that come of what was never measured. `no_impedance` says why the data holds no Zc.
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

    @property
    def is_pair(self) -> bool:
        return self.mixed is not None or self.sweep.differential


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
    notices += _port_notices(given, ports) + completion_notices(completed, labels)
    wholes, signs = with_usual_signs([each.sweep for each in completed], lines, raw)
    unknown = _unknown_reference(lines, completed)
    if unknown:
        text = f"The reference impedance is unknown: {unknown}. Loss and ε_eff do not depend on it, but no Zc"
        notices.append(
            Notice("reference-unknown", f"{text} can be given. Save the data renormalised to 50 ohm.")
        )
    no_impedance = why_no_impedance(completed) or (unknown and "the reference impedance is unknown")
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
