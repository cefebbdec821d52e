"""Whether the reflections are those of a lossy line against the stated reference.

A calibration with its open and short exchanged turns the sign of that port's reflections. A TRL calibration
on the board makes the line its own reference, whatever impedance the file then states.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex
from ..basics.numerics import thinned
from ..basics.phase import unwrap
from ..gamma.mode import Mode
from ..impedance.tdr import Profile
from ..lines.differential import one_mode, to_mixed_mode, to_single_ended
from ..lines.preparation import Prepared
from ..lines.sweep import Sweep, is_noiseless
from ..notices import Notice
from .phase_of_zc import phase_misfits

Ports = tuple[int, ...]  # counted from 0; a pair's are in the order 12-34

_MOST_POINTS = 200


@dataclass(frozen=True)
class WrongReference:
    """`no_impedance` is the clause that stands in the place of Zc and TDR."""

    no_impedance: str
    notice: Notice
    turned: Ports = ()


def unlike_ports(lines: Sequence[Prepared]) -> Ports:
    """The ports whose reflections must change sign to agree with the others'. It may be the others' instead.

    What a line of little loss reflects at one port fixes what it reflects at the others, sign and all.
    """
    ports, clarity = max(map(_unlike_ports, lines), key=lambda found: found[1])
    return ports if clarity > assumed.TURNED_PORT_RATIO else ()


def with_ports_turned(lines: Sequence[Prepared], ports: Ports) -> list[Prepared]:
    """With the sign of these ports' reflections changed. That serves γ, but is not exact enough for Zc."""

    def turned(line: Prepared) -> Prepared:
        sweep = _single_ended(line)
        sweep = replace(sweep, s=_turned(sweep.s, ports))
        mixed = to_mixed_mode(sweep, "12-34") if sweep.ports == 4 else line.mixed
        own = one_mode(mixed) if mixed and sweep.ports == 4 else sweep
        return replace(line, sweep=own, mixed=mixed, reversed_sweep=None)

    return list(map(turned, lines)) if ports else list(lines)


def check_reference(mode: Mode, turned: Ports) -> WrongReference | None:
    """`turned` are the ports that have been made to agree with the others."""
    line, found = mode.lines[0], phase_misfits(mode)
    ports = tuple(range(_single_ended(line).ports))
    others, decisive = tuple(x for x in ports if x not in turned), assumed.WRONG_REFERENCE_SIGMAS**2
    if turned:
        # A pair's coupling has told which ports they are already.
        is_other = found.opposite < found.sound and not line.mixed
        is_clear = abs(found.sound - found.opposite) > decisive and not line.mixed
        named = others if is_other else turned
        where = f"port {named[0] + 1}" if is_clear else "a port" if len(named) < len(ports) else "every port"
        return _exchanged(f"The reflections at {where} have the wrong sign", where, named)
    # A model that leaves out some of the phase of Zc has no noise, and has the Zc that it was given.
    is_measured = not is_noiseless(line.sweep)
    simple = min(found.no_phase, found.of_dielectric) - (0 if is_measured else assumed.CLEARLY_LIKELIER)
    if found.opposite < min(found.sound - decisive, found.sound / 2, simple):
        return _exchanged("The TDR slopes against what the line's loss must do to it", "every port", ports)

    reflected = np.quantile(
        np.abs([mode.s(index)[:, [0, 1], [0, 1]] for index in (0, -1)]), 0.9, axis=1
    ).max()
    is_lossy = float(np.median(np.angle(1j / mode.gamma))) > assumed.LOSSY_RADIANS
    if reflected < assumed.BARE_REFLECTION:  # with no launches to be seen either, less evidence will do
        is_flat = found.no_phase < min(found.sound, found.of_dielectric) + assumed.CLEARLY_LIKELIER
    else:
        is_flat = found.no_phase < min(found.sound - decisive, found.of_dielectric, assumed.MOST_MISFIT)
    if not (is_lossy and is_flat and is_measured and abs(found.level - 1) < assumed.OWN_REFERENCE_SHARE):
        return None
    text = (
        "The lines are lossy, yet reflect nothing at low frequencies, and their TDR has no slope. So they "
        "are their own reference, as after a TRL calibration on the board, whatever impedance the data "
        "states. No Zc or TDR is given. For those, calibrate with coaxial standards."
    )
    return WrongReference("the lines are their own reference", Notice("reference-unknown", text))


def check_ends(line: Prepared, profile: Profile) -> WrongReference | None:
    """Both ports look at one stretch of the line, so only a contact can make their readings differ."""
    first, second = profile.ends_ohm
    allowed = assumed.UNLIKE_ENDS_SHARE * profile.mean_ohm.value + 2 * line.series_ohm
    if abs(first - second) <= allowed:
        return None
    text = (
        f"The same stretch of {line.line.label} reads {first:.1f} ohm from port 1 and {second:.1f} ohm from "
        "port 2, so no Zc or TDR is given. Reconnect the line. If that does not help, calibrate again, and "
        "check that the open, the short and the load each went on at their own prompt."
    )
    return WrongReference("the line's two ends disagree", Notice("ends-disagree", text))


def _exchanged(seen: str, where: str, turned: Ports) -> WrongReference:
    text = (
        f"{seen}. The open and the short were probably exchanged in the calibration of {where}, so no Zc or "
        "TDR is given. Calibrate again."
    )
    reason = "the calibration's open and short seem to have been exchanged"
    return WrongReference(reason, Notice("calibration-wrong", text), turned)


def _single_ended(line: Prepared) -> Sweep:
    """On the analyzer's ports. Fixtures were taken off a pair's differential mode alone."""
    return to_single_ended(line.mixed) if line.mixed and not line.line.fixtures else line.sweep


def _turned(s: Complex, ports: Ports) -> Complex:
    signs: Complex = 1 - 2 * np.diag(np.isin(range(s.shape[1]), ports)) + 0j
    return s * signs


def _unlike_ports(line: Prepared) -> tuple[Ports, float]:
    """Also how much better they fit when turned. The columns of a lossless S are orthogonal."""
    sweep = _single_ended(line)
    s, count = sweep.s, sweep.ports
    kept = (np.abs(s) ** 2).sum(axis=1).min(axis=1)
    is_reciprocal = np.abs(s - s.transpose(0, 2, 1)).max(axis=(1, 2)) < assumed.RAW_NON_RECIPROCAL_SHARE
    clear = np.flatnonzero((kept > assumed.NEARLY_LOSSLESS) & is_reciprocal & (line.sweep.frequency_hz > 0))
    if len(clear) < assumed.FEWEST_POINTS:
        return (), 1.0
    radians = unwrap(line.sweep.frequency_hz[clear], 1 / line.sweep.s[clear, 1, 0]).radians
    points = thinned(len(clear), _MOST_POINTS)
    # A loss that is spread along the line makes them overlap, ever less as the line grows in radians.
    by_loss = ((1 - kept[clear]) / np.abs(radians).clip(1))[points]
    least = np.sqrt(count * np.sum(by_loss**2 + assumed.LEAST_TURNED_REFLECTION**2))
    sample = s[clear[points]]

    def overlap(ports: Ports) -> float:
        each = _turned(sample, ports)
        return float(np.linalg.norm((each.conj().transpose(0, 2, 1) @ each)[:, ~np.eye(count, dtype=bool)]))

    best = min((x for size in range(count + 1) for x in combinations(range(count), size)), key=overlap)
    return best, overlap(()) / max(overlap(best), float(least))
