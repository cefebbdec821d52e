"""Hold the measurement's independent readings against each other, before anything is judged.

What can be put right is, and what is left of it goes into the intervals. What cannot be is withheld, so that
its limit neither passes nor fails.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.spectra import Band, Interval
from ..cross_section.geometry import CrossSection
from ..cross_section.models import LineModel
from ..gamma.mode import Mode, measure_mode
from ..impedance.profiles import Profiles, measure_profiles
from ..impedance.tdr import Profile
from ..lines.preparation import Prepared, is_declared_raw
from ..notices import Notice
from ..options import Options
from .contacts import contact_notices, with_contacts
from .leads import Leads, find_leads
from .reference import WrongReference, check_ends, check_reference, have_one_port_turned, with_ports_turned

_RAW = "raw data holds no impedance; calibrate close to the lines' ends"


@dataclass(frozen=True, eq=False)
class Examination:
    """`lines` come shortest first, and include any that `mode` left out.

    `no_impedance` says why neither Zc nor TDR may be given.
    """

    lines: list[Prepared]
    mode: Mode
    profiles: Profiles
    no_impedance: str | None
    notices: list[Notice]


@dataclass(frozen=True, eq=False)
class Corrected:
    lines: list[Prepared]
    mode: Mode
    leads: Leads
    wrong_reference: WrongReference | None = None


def examine(
    lines: Sequence[Prepared], section: CrossSection | None, options: Options, no_impedance: str | None = None
) -> Examination:
    """`no_impedance` is a reason that is known already."""
    found = corrected(lines, section, options)
    lines, mode, wrong = found.lines, found.mode, found.wrong_reference
    known = (no_impedance or lines[0].no_impedance or found.leads.no_impedance) if mode.calibrated else _RAW

    def withheld() -> str | None:
        return known or (wrong.no_impedance if wrong else None)

    profiles = measure_profiles(lines, mode, options, withheld())
    if (index := profiles.chosen) is not None and (wrong := check_ends(lines[index], profiles.of_run())):
        profiles = measure_profiles(lines, mode, options, withheld())
    notices = [*found.leads.notices(), *contact_notices(lines), *([wrong.notice] if wrong else [])]
    return Examination(lines, mode, profiles, withheld(), notices)


def corrected(lines: Sequence[Prepared], section: CrossSection | None, options: Options) -> Corrected:
    """γ, with the slips put right that would spoil it."""
    if is_declared_raw([x.line for x in lines], options) or lines[0].no_impedance:
        return _without_slips(lines, section, options, has_reflections=False)
    is_one_turned = have_one_port_turned(lines)
    lines = with_ports_turned(lines, [0]) if is_one_turned else lines
    found = _without_slips(lines, section, options, has_reflections=True)
    wrong = check_reference(found.mode, is_one_turned) if found.mode.calibrated else None
    if wrong and wrong.are_both_turned:
        found = _without_slips(with_ports_turned(lines, [0, 1]), section, options, has_reflections=True)
    return replace(found, wrong_reference=wrong)


def _without_slips(
    lines: Sequence[Prepared], section: CrossSection | None, options: Options, has_reflections: bool
) -> Corrected:
    mode = measure_mode(lines, options)
    has_reflections = has_reflections and mode.calibrated
    leads = find_leads(mode) if has_reflections and len(mode.lines) > 1 else Leads()
    placed = {line: leads.applied(line) for line in lines}
    if not any(notice.code == "gain-error" for notice in mode.notices):  # which has its own allowance
        # A contact in a shorter line makes the loss negative at the lowest points, which are then not trusted.
        frequency_hz = mode.solution.frequency_hz
        below = (frequency_hz < mode.frequency_hz[0]) & (frequency_hz >= (options.min_frequency_hz or 0))
        used = [placed[line] for line in mode.lines]
        used = with_contacts(used, mode.solution.at(mode.within | below), section, has_reflections)
        placed |= zip(mode.lines, used, strict=True)
    if any(line is not before for before, line in placed.items()):
        mode = measure_mode(list(placed.values()), options)
    return Corrected(list(placed.values()), mode, leads)


def reconciled(
    zc_ohm: Band | None, model: LineModel | None, profiles: Profiles
) -> tuple[Band | None, Profiles, list[Notice]]:
    """Where Zc and the TDR contradict each other, each one's interval is widened to hold what the other says.

    `model` is the line with that Zc.
    """
    index = profiles.chosen
    if zc_ohm is None or model is None or index is None or not (profile := profiles.found[index]):
        return zc_ohm, profiles, []
    expected, rise = _tdr_of(model, profile)
    tdr = profile.mean_ohm
    zc_share = float(np.median((zc_ohm.high - zc_ohm.low) / zc_ohm.value)) / 2
    allowed = (
        tdr.half_width + (zc_share + assumed.ZC_AGAINST_TDR_SHARE) * expected + assumed.TDR_RISE_SHARE * rise
    )
    if not abs(tdr.value - expected) > allowed:
        return zc_ohm, profiles, []

    zc_ohm = zc_ohm.holding(zc_ohm.value * (tdr.low / expected), zc_ohm.value * (tdr.high / expected))
    text = f"The TDR reads {tdr.value:.1f} ohm, where the measured Zc would give it {expected:.1f} ohm."
    if profiles.notices:  # Zc takes the lines as uniform and alike, and the TDR shows that they are not
        return zc_ohm, profiles, [Notice("zc-against-tdr", f"{text} The interval of Zc was widened for it.")]
    tdr = Interval(
        tdr.value, min(tdr.low, expected * (1 - zc_share)), max(tdr.high, expected * (1 + zc_share))
    )
    found = [replace(profile, mean_ohm=tdr) if each is profile else each for each in profiles.found]
    text += " Each interval was widened to hold the other. Calibrate at the coupon's connectors, and reconnect the lines."
    return zc_ohm, replace(profiles, found=found), [Notice("zc-against-tdr", text)]


def _tdr_of(model: LineModel, profile: Profile) -> tuple[float, float]:
    """What the model's line reads in the middle of the zone, and how much of that its loss has added.

    A step's response at time t is close to Re Zc − Im Zc at 1/5t, for the skin effect and for DC resistance.
    """
    at_hz = np.array([profile.speed_m_per_s / (5 * profile.length_m)])
    zc = complex((model.zc_ohm(at_hz) * model.open_line_factor(at_hz))[0])
    return zc.real - zc.imag, 2 * abs(zc.imag)
