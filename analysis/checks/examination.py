"""Hold the measurement's independent readings against each other, before anything is judged.

What can be put right is, and what is left of it goes into the intervals. What cannot be is withheld, so that
its limit neither passes nor fails.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..cross_section.geometry import CrossSection
from ..gamma.mode import Mode, measure_mode
from ..impedance.profiles import Profiles, measure_profiles
from ..lines.preparation import Prepared, is_declared_raw
from ..notices import Notice
from ..options import Options
from .contacts import contact_notices, with_contacts
from .leads import Leads, find_leads
from .reference import WrongReference, check_ends, check_reference, unlike_ports, with_ports_turned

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
    """The lines and their γ, with the slips put right."""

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
    why_not = (no_impedance or lines[0].no_impedance or found.leads.no_impedance) if mode.calibrated else _RAW
    why_not = why_not or (wrong.no_impedance if wrong else None)

    profiles = measure_profiles(lines, mode, options, why_not)
    if (index := profiles.chosen) is not None and (ends := check_ends(lines[index], profiles.of_run())):
        wrong, why_not = ends, ends.no_impedance
        profiles = measure_profiles(lines, mode, options, why_not)
    # The planes of a TRL calibration lie inside the line, where they look like a port extension.
    notices = [*([wrong.notice] if wrong else found.leads.notices()), *contact_notices(lines)]
    return Examination(lines, mode, profiles, why_not, notices)


def corrected(lines: Sequence[Prepared], section: CrossSection | None, options: Options) -> Corrected:
    """Raises `ImplausibleError` where the lines give no γ."""
    if is_declared_raw([x.line for x in lines], options) or lines[0].no_impedance:
        return _without_slips(lines, section, options, has_reflections=False)
    turned = unlike_ports(lines)
    found = _without_slips(with_ports_turned(lines, turned), section, options, has_reflections=True)
    if not turned and (found.leads.is_unplaced or not found.mode.calibrated):
        return found
    if (wrong := check_reference(found.mode, turned)) and wrong.turned != turned:
        found = _without_slips(with_ports_turned(lines, wrong.turned), section, options, has_reflections=True)
    return replace(found, wrong_reference=wrong)


def _without_slips(
    lines: Sequence[Prepared], section: CrossSection | None, options: Options, has_reflections: bool
) -> Corrected:
    mode = measure_mode(lines, options)
    has_reflections = has_reflections and mode.calibrated
    leads = find_leads(mode) if has_reflections and len(mode.lines) > 1 else Leads()
    placed = {line: leads.applied(line) for line in lines}
    if not any(notice.code == "gain-error" for notice in mode.notices):  # which has its own allowance
        # A contact in a shorter line can make the loss negative at the lowest points, and so untrusted.
        frequency_hz = mode.solution.frequency_hz
        below = (frequency_hz < mode.frequency_hz[0]) & (frequency_hz >= (options.min_frequency_hz or 0))
        used = [placed[line] for line in mode.lines]
        used = with_contacts(used, mode.solution.at(mode.within | below), section, has_reflections)
        placed |= zip(mode.lines, used, strict=True)
    if any(line is not before for before, line in placed.items()):
        mode = measure_mode(list(placed.values()), options)
    return Corrected(list(placed.values()), mode, leads)
