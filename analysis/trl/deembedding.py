"""A device without its launches, with a coupon's lines and a reflect standard as the TRL kit.

The reflect and the device are first brought onto the footing of the lines that they were measured with.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import mode as commonest
from typing import Literal

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.twoport import entries
from ..basics.words import mm
from ..checks.contacts import CONTACT, reconnect
from ..checks.examination import corrected
from ..gamma.mode import Mode, measure_mode
from ..gamma.propagation import usable_points
from ..lines.differential import as_modes, one_mode, to_mixed_mode
from ..lines.missing import are_ideally_matched, unmeasured
from ..lines.ports import detect_port_order, order_of_device, order_of_reflect
from ..lines.preparation import Prepared, prepare, unterminated
from ..lines.sweep import WAVE_RATIO_OHM, Line, Sweep, referred_to, single_ended_ohm
from ..notices import ImplausibleError, Notice
from ..options import Options, PortOrder, indices_of
from .calibration import Calibration, KitQuality, calibrate, judge_kit, judge_reflects

ReflectKind = Literal["open", "short"]

_OWN_ZC = "it is the Zc of the lines of a TRL kit, and the R in the header is only nominal"
# `judge_kit` says what the first means for a device. The others are about results that are not given here.
_NOT_PASSED_ON = ("band-limited", "phase-branch", "reference-unknown")
_LEAKY_REFLECT = 0.3  # of the shortest line's transmission; a judgement


@dataclass(frozen=True, eq=False)
class Measured:
    """A reflect standard or a device, behind the same launches as the lines."""

    sweep: Sweep
    name: str
    switch_terms: Sweep | None = None


@dataclass(frozen=True, eq=False)
class Reflect:
    """`offset_m` is from the middle of the shortest line, and negative toward the launch."""

    measured: Measured
    kind: ReflectKind
    offset_m: float | None = None


@dataclass(frozen=True)
class Renormalisation:
    """`zc_ohm` gives the lines' Zc at any frequencies. No `to_ohm` means 50 ohm, or 100 for a pair."""

    zc_ohm: Callable[[Real], Complex]
    source: Literal["measured", "stated", "cross-section"]
    to_ohm: float | None = None


@dataclass(frozen=True, eq=False)
class Deembedded:
    """The measurement is the cascade of the first fixture, the device and the second, switch terms aside.

    `lengths_m` are those of the lines used. `shortest_m` is that of the shortest line given, from whose
    middle the planes are moved toward the device by `shifts_m`.
    """

    device: Sweep
    fixtures: tuple[Sweep, Sweep]
    lengths_m: tuple[float, ...]
    shortest_m: float
    shifts_m: tuple[float, float]
    renormalisation: Renormalisation | None
    is_raw: bool
    has_switch_terms: bool
    quality: KitQuality
    notices: tuple[Notice, ...]

    @property
    def line_in_fixtures_m(self) -> float:
        """By how much the fixtures shorten a line, against its stated length."""
        return round(self.shortest_m + sum(self.shifts_m), 12)


@np.errstate(all="ignore")  # a point that gives no number is left out
def deembed(
    lines: Sequence[Line],
    reflect: Reflect,
    device: Measured,
    options: Options,
    shifts_m: tuple[float, float] = (0.0, 0.0),
    renormalisation: Renormalisation | None = None,
) -> Deembedded:
    """Every sweep is on one frequency grid. The lines carry no fixtures."""
    mode, notices, is_ideal = _measured_kit(lines, options)
    thru, frequency_hz, gamma = mode.lines[0], mode.solution.frequency_hz, mode.solution.gamma()
    usable = usable_points(thru.sweep.frequency_hz, [line.sweep.s for line in mode.lines])
    brought = []
    for given, is_reflect in ((reflect.measured, True), (device, False)):
        each = replace(given, sweep=_on_the_lines_ports(given, thru))
        order, reordered = _port_order(each, mode.lines, options.port_order, is_reflect)
        brought.append(_like_the_line(each, thru, order, is_ideal).select(usable))
        notices += reordered
    standard, measured = brought
    _check_reflect(standard, reflect.measured.name, replace(thru, sweep=thru.sweep.select(usable)))

    # If the shortest line was left out, the planes must still lie at its middle.
    shortest_m = min(line.length_m.value for line in lines)
    back_m = (thru.line.length_m.value - shortest_m) / 2
    if not mode.solution.branch_is_certain and (back_m or any(shifts_m) or reflect.offset_m):
        raise ImplausibleError(
            "The sweep is too narrow to tell how many whole turns the lines' phase has made, so neither the "
            "planes nor the reflect can be moved along the line. Start the sweep lower, or leave the shift "
            "and offset out."
        )
    offset_m = (reflect.offset_m or 0.0) - back_m
    expected = (1 if reflect.kind == "open" else -1) * np.exp(-2j * gamma.imag * offset_m)
    kit = calibrate([x.sweep.s[usable] for x in mode.lines], mode.solution, mode.within, standard.s, expected)
    quality, poor = judge_kit(frequency_hz, gamma, mode.within, kit)
    unlike = judge_reflects(
        frequency_hz, kit, reflect.measured.name, mode.calibrated, reflect.offset_m is not None
    )

    launches = kit.launches.moved(gamma, shifts_m[0] - back_m, shifts_m[1] - back_m)
    inner_ohm = 100.0 if thru.is_pair else 50.0
    if renormalisation:
        inner_ohm = renormalisation.to_ohm or inner_ohm
        launches = launches.renormalised(renormalisation.zc_ohm(frequency_hz), inner_ohm)
    bare, (left, right) = launches.removed_from(measured.s), launches.s_parameters(frequency_hz, kit.sound)
    finite = np.all([np.isfinite(s).all(axis=(1, 2)) for s in (bare, left, right)], axis=0)

    def sweep(s: Complex, *ohms: float) -> Sweep:
        unknown = None if renormalisation else _OWN_ZC
        return Sweep(frequency_hz, s, np.array(ohms), False, thru.is_pair, unknown).select(finite)

    outer_ohm = [float(ohm) for ohm in thru.sweep.reference_ohm]
    return Deembedded(
        sweep(bare, *[inner_ohm] * measured.ports),
        (sweep(left, outer_ohm[0], inner_ohm), sweep(right, inner_ohm, outer_ohm[1])),
        tuple(line.line.length_m.value for line in mode.lines),
        shortest_m,
        shifts_m,
        renormalisation,
        not mode.calibrated,
        thru.line.switch_terms is not None,
        quality,
        (
            *notices,
            *_switch_term_notices(mode, options),
            *(unlike or _sign_notices(kit, reflect, mode)),
            *poor,
        ),
    )


def without_fixtures(lines: Sequence[Line]) -> list[Line]:
    """TRL removes whatever the lines have in common, so fixtures that they share are not needed."""
    first = [x.s for x in lines[0].fixtures or ()]
    if not all(np.array_equal([x.s for x in line.fixtures or ()], first) for line in lines):
        raise ImplausibleError(
            "These lines have different fixtures, but TRL needs the lines, the reflect and the device behind "
            "the same ones. Calibrate each path at the analyzer, and leave `fixtures` out."
        )
    return [replace(line, fixtures=None, reversed_sweep=None) for line in lines]


def _measured_kit(lines: Sequence[Line], options: Options) -> tuple[Mode, list[Notice], bool]:
    """Also says whether the kit is ideal: computed, with launches that reflect nothing."""
    if len(lines) < 2:
        raise ImplausibleError("TRL needs at least two lines of different length. Give another.")
    prepared, notices = prepare(lines, options)
    if is_ideal := are_ideally_matched([each.line.sweep for each in prepared]):
        prepared = [replace(each, unmeasured=(), exponent_errors=None) for each in prepared]
        notices = [notice for notice in notices if notice.code != "terms-missing"]
    for each in prepared:
        if missing := [name for name in each.unmeasured if "c" not in name]:
            raise ImplausibleError(
                f"TRL needs all four S-parameters, and {each.line.label} lacks {', '.join(missing)}. Measure "
                "it in both directions."
            )
    # TRL takes the lines as they were measured, and so cannot allow for a contact.
    checked = corrected(prepared, None, options)
    notices += checked.mode.notices + [
        Notice(CONTACT, f"{reconnect(x.line.label, x.contact_ohm)} The device's data is spoilt by it.")
        for x in checked.lines
        if x.contact_ohm
    ]
    mode = checked.mode if checked.lines == prepared else measure_mode(prepared, options)
    return mode, [notice for notice in notices if notice.code not in _NOT_PASSED_ON], is_ideal


def _port_order(
    measured: Measured, lines: Sequence[Prepared], asked: PortOrder | None, is_reflect: bool
) -> tuple[PortOrder | None, list[Notice]]:
    """Of a pair's single ports: that of most of the lines, unless the data shows another."""
    sweep, ordered = measured.sweep, [(x.line.sweep, x.port_order) for x in lines if x.port_order]
    if sweep.ports != 4 or sweep.mixed_mode or not ordered:
        return None, []
    usual = commonest(order for _, order in ordered)
    if is_reflect:
        found, is_clear = order_of_reflect(sweep, usual), True
    else:
        line, order = ordered[0]
        found, is_clear = order_of_device(sweep, line.of_ports(indices_of(order)), usual)
    if found == usual:
        return usual, []
    is_crossed = found[3] == usual[3]
    if not is_clear or (is_crossed and asked):
        text = (
            f"The through paths of {measured.name} look like {found}, but it is read as the lines are, in "
            f"{usual}. If its ports are in another order, the result is wrong: save it in the lines' order."
        )
        return usual, [Notice("port-order", text)]
    if is_reflect:
        seen = (
            f"In {measured.name}, port 1 lies beside port {found[3]}, and in the lines beside port {usual[3]}"
        )
    else:
        seen = f"The through paths of {measured.name} are {found}, and those of the lines {usual}"
    remedy = (
        f"If the device itself crosses the pair, give --port-order {usual}."
        if is_crossed
        else "Check the cables."
    )
    return found, [Notice("port-order", f"{seen}. It is read in its own order. {remedy}")]


def _like_the_line(measured: Measured, line: Prepared, order: PortOrder | None, is_ideal: bool) -> Sweep:
    """As a two-port of the line's mode, or a one-port, with every correction that `line` was given."""
    own = _two_port(Measured(line.line.sweep, line.line.label, line.line.switch_terms), line, line.port_order)
    sweep = _two_port(measured, line, order)
    if sweep.ports == 1 and line.is_pair:
        raise ImplausibleError(f"{measured.name} is a one-port, but the lines are pairs. Give a four-port.")
    # Behind real launches nothing has a constant reflection. In an ideal kit, a match or an open has.
    if not is_ideal and unmeasured(sweep.s).diagonal().any():
        raise ImplausibleError(
            f"A reflection of {measured.name} was never measured. Measure it in both directions."
        )
    # The line's sign convention and polarity may have been put right. Those of a device cannot be seen.
    polarity = np.array([[1, -1], [-1, 1]])
    conjugate, invert = min(
        ((conjugate, invert) for conjugate in (False, True) for invert in (0, 1)),
        key=lambda how: np.nansum(
            np.abs((own.s.conj() if how[0] else own.s) * polarity ** how[1] - line.sweep.s)
        ),
    )
    s = (sweep.s.conj() if conjugate else sweep.s) * polarity[: sweep.ports, : sweep.ports] ** invert
    return replace(sweep, s=s)


def _check_reflect(reflect: Sweep, name: str, line: Prepared) -> None:
    if reflect.ports == 1:
        raise ImplausibleError(
            f"{name} is a one-port, but TRL needs the reflect standard on both ports. Give a two-port file, "
            "or give --reflect twice: port 1, then port 2."
        )
    leak, through = (np.abs(entries(x.s)[2]) for x in (reflect, line.sweep))
    if np.nanmedian((leak / through)[: len(leak) // 4 + 1]) > _LEAKY_REFLECT:
        raise ImplausibleError(
            f"{name} transmits as a line does, so it is no reflect standard. Give the open or the short."
        )


def _two_port(measured: Measured, line: Prepared, order: PortOrder | None) -> Sweep:
    sweep = measured.sweep
    ohm = single_ended_ohm(line.sweep)
    if (ohm == WAVE_RATIO_OHM) != (single_ended_ohm(sweep) == WAVE_RATIO_OHM):
        raise ImplausibleError(
            f"Of {measured.name} and the lines, only one is marked as raw (R 1 in the header). Measure and "
            "save them all in the same way."
        )
    if (terms := measured.switch_terms) is not None:
        # Unlike a line, a standard or a device may transmit nothing, so no term counts as missing.
        return unterminated(sweep, terms) if sweep.ports == 2 else sweep
    sweep = referred_to(sweep, ohm)
    if sweep.ports == 4 and not sweep.mixed_mode:
        sweep = to_mixed_mode(sweep, order) if order else as_modes(sweep, detect_port_order(line.line.sweep))
    return sweep if sweep.ports == 1 else one_mode(sweep)


def _on_the_lines_ports(measured: Measured, line: Prepared) -> Sweep:
    sweep, own = measured.sweep, line.line.sweep
    if (own.mixed_mode or own.differential) and sweep.ports >= 4 and not sweep.mixed_mode:
        raise ImplausibleError(
            f"The lines are saved as a pair's modes, and {measured.name} as single ports. Save them all in "
            "the same way."
        )
    if sweep.ports > own.ports and sweep.ports >= max(line.ports) and not sweep.mixed_mode:
        return sweep.of_ports([port - 1 for port in line.ports])
    if sweep.ports == own.ports == 4 and not sweep.mixed_mode and max(line.ports) == 4:
        sweep = sweep.of_ports([port - 1 for port in line.ports])
    is_marked = sweep.differential or sweep.mixed_mode
    if sweep.ports == 1 or (line.is_pair and is_marked) or (sweep.ports == own.ports and not is_marked):
        return replace(sweep, differential=True) if own.differential and sweep.ports == 2 else sweep
    ports = f"{sweep.ports} ports of a pair" if is_marked else f"{sweep.ports} ports"
    kind = "pairs" if line.is_pair else "single lines"
    raise ImplausibleError(
        f"{measured.name} has {ports}, which does not fit a kit of {kind}. "
        "Measure and save it as the lines were."
    )


def _switch_term_notices(mode: Mode, options: Options) -> list[Notice]:
    line = mode.lines[0].line
    seems_raw = options.calibrated is False or WAVE_RATIO_OHM in line.sweep.reference_ohm
    seems_raw |= any(notice.code == "non-reciprocal" for notice in mode.raw_signs)
    text = (
        "The data looks raw, but has no switch terms. TRL cannot remove them, and they leave a ripple of a "
        "few percent in the device. Give them with --switch-terms, unless the analyzer has removed them."
    )
    return [Notice("no-switch-terms", text)] if seems_raw and line.switch_terms is None else []


def _sign_notices(kit: Calibration, reflect: Reflect, mode: Mode) -> list[Notice]:
    effect = "S11 and S22 of the device"
    if mode.calibrated and kit.launches.start_inverted(mode.solution.frequency_hz, kit.sound):
        other = "a short" if reflect.kind == "open" else "an open"
        text = (
            f"The reflect was given as {reflect.kind}, but if the data is calibrated it is {other}, and "
            f"{effect} have the wrong sign. Check its kind."
        )
        return [Notice("reflect-kind", text)]
    if kit.sign_is_certain or reflect.offset_m is not None:
        return []
    first = int(np.argmax(kit.sound))
    eighth_wave_m = float(f"{np.pi / 4 / abs(mode.solution.gamma()[first].imag):.2g}")
    text = (
        f"The reflect's phase cannot be traced back to 0 Hz, so it is taken to lie within "
        f"{mm(eighth_wave_m)} of the middle of the shortest line. If it does not, {effect} may have the "
        "wrong sign. Give its place with --reflect-offset, and check that both ports have the same standard."
    )
    return [Notice("reflect-sign", text)]
