"""Bring a coupon's lines onto one footing: switch terms out, one reference, modes apart, fixtures off."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..basics.arrays import Complex
from ..basics.twoport import from_transfer, transfer
from ..notices import ImplausibleError, Notice
from ..options import Options
from .differential import detect_port_order, one_mode, to_mixed_mode
from .line import Line
from .ports import PortOrder
from .sweep import Sweep

_WAVE_RATIO_OHM = 1.0  # the reference that analyzers write above raw receiver ratios


@dataclass(frozen=True, eq=False)
class Prepared:
    """`sweep` is the two-port to analyse: a pair's differential mode. `reversed_sweep` is turned to match."""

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
    for first, second in combinations(lines, 2):
        both = f"{first.label} and {second.label}"
        if first.sweep.ports != second.sweep.ports:
            raise ImplausibleError(
                f"Two-port and four-port data are mixed in {both}. Give lines of one kind."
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
        line.switch_terms or (line.sweep.reference_ohm == _WAVE_RATIO_OHM).all() for line in lines
    )
    return uncorrected and not all(line.fixtures for line in lines)


def prepare(lines: Sequence[Line], options: Options) -> tuple[list[Prepared], list[Notice]]:
    """The lines come back shortest first."""
    check_distinct(lines)
    lines = sorted(lines, key=lambda line: line.length_m.value)
    raw = is_declared_raw(lines, options)
    first = lines[0].sweep
    reference_ohm = float(first.reference_ohm[0]) / (2 if first.mixed_mode else 1)
    notices = []

    def cleaned(sweep: Sweep, switch_terms: Sweep | None) -> tuple[Sweep, PortOrder | None]:
        if switch_terms is not None:
            sweep = _without_switch_terms(sweep, switch_terms)
        wanted = reference_ohm * (np.array([2, 2, 0.5, 0.5]) if sweep.mixed_mode else np.ones(sweep.ports))
        wave_ratios = raw or _WAVE_RATIO_OHM in (reference_ohm, sweep.reference_ohm[0])
        if not wave_ratios and not np.allclose(sweep.reference_ohm, wanted):
            sweep = _renormalised(sweep, wanted)
        if sweep.ports == 2 or sweep.mixed_mode:
            return sweep, None
        detected = detect_port_order(sweep)
        if options.port_order not in (None, detected):
            text = (
                f"The through paths look like {detected}, but {options.port_order} was asked for and is used."
            )
            notices.append(Notice("port-order", f"{text} Leave port_order out to have it detected."))
        return to_mixed_mode(sweep, options.port_order or detected), options.port_order or detected

    prepared = []
    for line in lines:
        whole, order = cleaned(line.sweep, line.switch_terms)
        fixtures = [one_mode(cleaned(fixture, None)[0]) for fixture in line.fixtures or ()]
        turned = None
        if line.reversed_sweep is not None:
            backwards = _deembedded(one_mode(cleaned(line.reversed_sweep, line.switch_terms)[0]), fixtures)
            turned = replace(backwards, s=backwards.s[:, ::-1, ::-1])
        mixed = whole if whole.mixed_mode else None
        prepared.append(Prepared(line, _deembedded(one_mode(whole), fixtures), turned, mixed, order))
    return prepared, list(dict.fromkeys(notices))


def _without_switch_terms(sweep: Sweep, terms: Sweep) -> Sweep:
    from skrf import Frequency, Network
    from skrf.calibration.calibration import unterminate

    if sweep.ports != 2:
        raise ImplausibleError(
            "Switch terms apply to two-port data only. Calibrate four-port data at the analyzer."
        )
    frequency = Frequency.from_f(sweep.frequency_hz, unit="Hz")
    measured, forward, reverse = (
        Network(frequency=frequency, s=s) for s in (sweep.s, *terms.s[:, [1, 0], [0, 1]].T)
    )
    return replace(sweep, s=unterminate(measured, forward, reverse).s)


def _renormalised(sweep: Sweep, reference_ohm: np.ndarray) -> Sweep:
    from skrf.network import renormalize_s

    old, new = (np.tile(z, (len(sweep.s), 1)) for z in (sweep.reference_ohm, reference_ohm))
    s: Complex = renormalize_s(sweep.s, old, new)
    return replace(sweep, s=s, reference_ohm=reference_ohm)


def _deembedded(sweep: Sweep, fixtures: Sequence[Sweep]) -> Sweep:
    if not fixtures:
        return sweep
    before, after = (transfer(fixture.s).inverse() for fixture in fixtures)
    inner_ohm = np.array([fixtures[0].reference_ohm[1], fixtures[1].reference_ohm[0]])
    return Sweep(sweep.frequency_hz, from_transfer(before @ transfer(sweep.s) @ after), inner_ohm)
