"""Whether the reflections are those of a lossy line against the stated reference.

A calibration with its open and short exchanged turns the sign of that port's reflections. A TRL calibration
on the board makes the line its own reference, whatever impedance the file then states.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex
from ..basics.twoport import entries
from ..gamma.mode import Mode
from ..impedance.tdr import Profile
from ..lines.preparation import Prepared
from ..lines.sweep import planes_moved
from ..notices import Notice
from .resistance import Reading, share_reflected

_EXCHANGED = "the calibration's open and short seem to have been exchanged"


@dataclass(frozen=True)
class WrongReference:
    """`no_impedance` is the clause that stands in the place of Zc and TDR."""

    no_impedance: str
    notice: Notice
    are_both_turned: bool = False


def have_one_port_turned(lines: Sequence[Prepared]) -> bool:
    """What a line of little loss reflects at one end fixes what it reflects at the other, sign and all."""
    return all(_is_turned(line.sweep.s) for line in lines)


def with_ports_turned(lines: Sequence[Prepared], ports: Sequence[int]) -> list[Prepared]:
    """With the sign of these ports' reflections changed. That serves γ, but is not exact enough for Zc."""
    signs = 1 - 2 * np.diag(np.isin([0, 1], ports))

    def turned(line: Prepared) -> Prepared:
        again = line.reversed_sweep and replace(
            line.reversed_sweep, s=line.reversed_sweep.s * signs[::-1, ::-1]
        )
        return replace(line, sweep=replace(line.sweep, s=line.sweep.s * signs), reversed_sweep=again)

    return list(map(turned, lines))


def check_reference(mode: Mode, is_port_1_turned: bool) -> WrongReference | None:
    """`is_port_1_turned` says that the ports disagreed in sign, and that port 1 was made to agree."""
    share, level = _share_reflected(mode)
    is_short = 1 - share.value > assumed.WRONG_REFERENCE_SIGMAS * share.sigma
    if is_port_1_turned:
        is_clear = abs(share.value) > 2 * share.sigma
        where = ("port 1" if share.value > 0 else "port 2") if is_clear else "one port"
        return _exchanged(f"The reflections at {where} have the wrong sign", where, share)
    if is_short and share.value < -assumed.FLAT_SHARE_REFLECTED:
        return _exchanged(
            "The TDR falls along the line, where its loss must make it rise", "both ports", share
        )
    reflected = max(float(np.quantile(np.abs(mode.s(0)[:, port, port]), 0.9)) for port in (0, 1))
    # With no launches to be seen either, less evidence will do.
    is_bare = reflected < assumed.BARE_REFLECTION and share.sigma < 1 and share.value < 0.5
    is_flat = is_short and share.value < assumed.FLAT_SHARE_REFLECTED
    if not (is_bare or is_flat) or abs(level - 1) > assumed.OWN_REFERENCE_SHARE:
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


def _exchanged(seen: str, where: str, share: Reading) -> WrongReference:
    text = (
        f"{seen}. The open and the short were probably exchanged in the calibration of {where}, so no Zc or "
        "TDR is given. Calibrate again."
    )
    return WrongReference(_EXCHANGED, Notice("calibration-wrong", text), are_both_turned=share.value < 0)


def _is_turned(s: Complex) -> bool:
    """The columns of a lossless S are orthogonal: S11*·S12 + S21*·S22 = 0."""
    s11, s12, s21, s22 = entries(s[np.isfinite(s).all(axis=(1, 2))])
    clear = (np.abs(s21) > assumed.NEARLY_LOSSLESS) & (np.abs(s12 - s21) < assumed.RAW_NON_RECIPROCAL_SHARE)
    first, second = (s11.conj() * s12)[clear], (s21.conj() * s22)[clear]
    if clear.sum() < 4 * assumed.FEWEST_POINTS:
        return False
    as_given, turned = np.linalg.norm(first + second), np.linalg.norm(first - second)
    least = assumed.LEAST_TURNED_REFLECTION * np.sqrt(clear.sum())
    return bool(as_given > max(assumed.TURNED_PORT_RATIO * turned, least))


def _share_reflected(mode: Mode) -> tuple[Reading, float]:
    """That of the longest line, without its launches' delay where the lengths tell it."""
    line, solution = mode.lines[-1], mode.solution
    launches_s = max(solution.beyond_stated_m(mode.within), 0) * mode.allowances.delay_s_per_m
    left_s = launches_s - sum(lead.delay_s for lead in line.leads) if solution.length_m[0] else 0.0
    each_s = float(np.clip(left_s / 2, 0, assumed.LONGEST_LAUNCH_S))
    s = planes_moved(line.at_launches, [each_s, each_s]).s[mode.propagation.trusted]
    share, level = share_reflected(mode.frequency_hz, s, line.series_ohm / line.nominal_ohm)
    # The launches' own loss and reflections confuse it as they grow in radians, and a cable's hide it.
    radians = 2 * np.pi * mode.frequency_hz[0] * (launches_s + assumed.LONGEST_LAUNCH_S)
    sigma = np.inf if line.has_cable else np.hypot(share.sigma, assumed.SHARE_PER_LAUNCH_RADIAN * radians)
    return Reading(share.value, float(sigma)), level
