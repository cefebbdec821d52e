"""Bring a reflect standard and a device onto the footing of the lines that they were measured with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.twoport import entries
from ..notices import ImplausibleError
from .differential import as_modes, one_mode, to_mixed_mode
from .line import Line
from .missing import unmeasured
from .pairing import detect_port_order
from .preparation import Prepared
from .references import WAVE_RATIO_OHM, referred_to, single_ended_ohm
from .sweep import Sweep

_LEAKY_REFLECT = 0.3  # of the shortest line's transmission; a judgement


@dataclass(frozen=True, eq=False)
class Measured:
    """A reflect standard or a device, behind the same launches as the lines."""

    sweep: Sweep
    name: str
    switch_terms: Sweep | None = None


def without_fixtures(lines: Sequence[Line]) -> list[Line]:
    """TRL removes whatever the lines have in common, so fixtures that they share are not needed."""
    first = [x.s for x in lines[0].fixtures or ()]
    if not all(np.array_equal([x.s for x in line.fixtures or ()], first) for line in lines):
        raise ImplausibleError(
            "These lines have different fixtures, but TRL needs the lines, the reflect and the device behind "
            "the same ones. Calibrate each path at the analyzer, and leave `fixtures` out."
        )
    return [replace(line, fixtures=None, reversed_sweep=None) for line in lines]


def like_the_line(measured: Measured, line: Prepared) -> Sweep:
    """As a two-port of the line's mode, or a one-port, with every correction that `line` was given."""
    own = _two_port(Measured(line.line.sweep, line.line.label, line.line.switch_terms), line)
    sweep = _two_port(measured, line)
    if sweep.ports == 1 and line.is_pair:
        raise ImplausibleError(f"{measured.name} is a one-port, but the lines are pairs. Give a four-port.")
    if unmeasured(sweep.s).diagonal().any() and not unmeasured(own.s).diagonal().any():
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


def check_reflect(reflect: Sweep, name: str, line: Prepared) -> None:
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


def _two_port(measured: Measured, line: Prepared) -> Sweep:
    sweep = _on_the_lines_ports(measured, line)
    ohm = single_ended_ohm(line.sweep)
    if (ohm == WAVE_RATIO_OHM) != (single_ended_ohm(sweep) == WAVE_RATIO_OHM):
        raise ImplausibleError(
            f"Of {measured.name} and the lines, only one is marked as raw (R 1 in the header). Measure and "
            "save them all in the same way."
        )
    if (terms := measured.switch_terms) is not None:
        return _without_switch_terms(sweep, terms)
    sweep = referred_to(sweep, ohm)
    if sweep.ports == 4 and not sweep.mixed_mode:
        order = line.port_order
        sweep = to_mixed_mode(sweep, order) if order else as_modes(sweep, detect_port_order(line.line.sweep))
    return sweep if sweep.ports == 1 else one_mode(sweep)


def _on_the_lines_ports(measured: Measured, line: Prepared) -> Sweep:
    sweep, own = measured.sweep, line.line.sweep
    if sweep.ports > own.ports and sweep.ports >= max(line.ports) and not sweep.mixed_mode:
        return sweep.of_ports([port - 1 for port in line.ports])
    if sweep.ports == own.ports == 4 and not sweep.mixed_mode and max(line.ports) == 4:
        sweep = sweep.of_ports([port - 1 for port in line.ports])
    is_marked = sweep.differential or sweep.mixed_mode
    if sweep.ports == 1 or (line.is_pair and is_marked) or (sweep.ports == own.ports and not is_marked):
        return replace(sweep, differential=True) if own.differential and sweep.ports == 2 else sweep
    kind = "pairs" if line.is_pair else "single lines"
    raise ImplausibleError(
        f"{measured.name} has {sweep.ports} ports{' of a pair' * is_marked}, which does not fit a kit of "
        f"{kind}. Measure and save it as the lines were."
    )


def _without_switch_terms(sweep: Sweep, terms: Sweep) -> Sweep:
    """Unlike a line, a standard or a device may transmit nothing."""
    if sweep.ports != 2:
        return sweep
    from skrf import Frequency, Network
    from skrf.calibration.calibration import unterminate

    frequency = Frequency.from_f(sweep.frequency_hz, unit="Hz")
    parts = (sweep.s, terms.s[:, 1, 0], terms.s[:, 0, 1])
    return replace(sweep, s=unterminate(*(Network(frequency=frequency, s=s) for s in parts)).s)
