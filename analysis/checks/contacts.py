"""Resistance in series with a line, which passes for its loss. It is read in two independent ways.

A contact's loss stays as the frequency falls, where a line's fades. And a line that is half a wave long hides
its own resistance from the reflections, but not that of its contacts. Both readings, of all the lines, are
held against what the lines' lengths, their cross-section and a usual launch explain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Mask, Real
from ..basics.twoport import dissipated_np
from ..cross_section.field_solver import Outline
from ..cross_section.geometry import CrossSection
from ..gamma.propagation import Solution
from ..lines.preparation import Prepared
from ..notices import Notice
from .resistance import Reading, at_0_hz, at_the_ends, band_for_0_hz

CONTACT = "contact-resistance"

_UNKNOWN = Reading(0.0, 100.0)


@dataclass(frozen=True, eq=False)
class _Readings:
    """Resistances over the reference, less what good lines have.

    `by_contact` is [reading, line], and `by_line` is what a loss along the lines would give instead.
    """

    seen: Real
    by_contact: Real
    by_line: Real
    covariance: Real


def with_contacts(
    lines: Sequence[Prepared], solution: Solution, section: CrossSection | None, calibrated: bool
) -> list[Prepared]:
    """`solution` is of these lines. Raw lines can only be held against each other."""
    clean, frequency_hz = list(lines), solution.frequency_hz
    if (band := band_for_0_hz(frequency_hz)) is None:
        return clean
    measured = np.isin(lines[0].sweep.frequency_hz, frequency_hz)
    flat = _flat_losses(lines, measured, solution, band, section, calibrated)
    ends = _resistances_at_ends(lines, measured, calibrated)
    seen, by_contact = np.append(flat.seen, ends.seen), np.vstack([flat.by_contact, ends.by_contact])
    by_line = np.append(flat.by_line, ends.by_line)
    apart = np.zeros_like(flat.covariance)
    covariance = np.block([[flat.covariance, apart], [apart, ends.covariance]])
    if not (np.isfinite(seen).all() and np.isfinite(covariance).all()):
        return clean
    by_launches = by_contact.sum(axis=1)
    covariance += np.outer(by_launches, by_launches) * assumed.LAUNCH_RESISTANCE_SIGMA**2
    readings = _Readings(seen - assumed.LAUNCH_RESISTANCE * by_launches, by_contact, by_line, covariance)

    *own, shared = (_explained(readings) * lines[0].nominal_ohm).tolist()
    shared_least = assumed.HARMLESS_SHARED_SHARE * lines[0].nominal_ohm
    # With one line, what it has cannot be told from what every line would have.
    least = assumed.HARMLESS_CONTACT_OHM if len(lines) > 1 else shared_least
    own, shared = [ohm * (ohm > least) for ohm in own], shared * (shared > shared_least)
    return [
        replace(line, contact_ohm=ohm, shared_contact_ohm=shared) if ohm or shared else line
        for line, ohm in zip(lines, own, strict=True)
    ]


def contact_notices(lines: Sequence[Prepared]) -> list[Notice]:
    done = "That was taken out of its loss, and the" if len(lines) > 1 else "The"
    texts = [
        f"{reconnect(line.line.label, line.contact_ohm)} {done} intervals allow for all or none of it."
        for line in lines
        if line.contact_ohm
    ]
    if shared_ohm := max(line.shared_contact_ohm for line in lines):
        texts.append(
            f"Every line has {shared_ohm:.1f} Ω too much in series. That raises Zc and TDR, so their "
            "intervals were widened. Clean the connectors or probes, and check the adapters."
        )
    return [Notice(CONTACT, text) for text in texts]


def reconnect(label: str, ohm: float) -> str:
    return f"Reconnect {label}: it has {ohm:.1f} Ω too much, as from a dirty or loose contact."


def _explained(readings: _Readings) -> Real:
    """The fewest contacts that explain the readings, taken one by one: each line's, and last a shared one."""
    whitening = np.linalg.inv(np.linalg.cholesky(readings.covariance))
    count = readings.by_contact.shape[1]
    patterns = whitening @ np.column_stack([readings.by_contact, readings.by_contact.sum(axis=1)])
    seen = whitening @ readings.seen

    def fitted(columns: list[int]) -> tuple[float, Real]:
        sizes = np.zeros(count + 1)
        sizes[columns] = np.linalg.lstsq(patterns[:, columns], seen)[0]
        return float(np.sum((seen - patterns @ sizes) ** 2)) if (sizes >= 0).all() else np.inf, sizes

    misfit, found = float(seen @ seen), np.zeros(count + 1)
    for _ in range(count):
        chosen = np.flatnonzero(found).tolist()
        trials = [fitted([*chosen, other]) for other in range(count + (count > 1)) if other not in chosen]
        left, sizes = min(trials, key=lambda trial: trial[0])
        if misfit - left < assumed.CONTACT_SIGMAS**2:
            break
        misfit, found = left, sizes
    # A laminate that conducts loses alike at every frequency too, but all along the line.
    along = whitening @ readings.by_line
    as_line = seen @ seen - max(float(along @ seen), 0.0) ** 2 / (along @ along)
    return found * (misfit < as_line + assumed.LEAKY_LINE_SIGMAS**2)


def _flat_losses(
    lines: Sequence[Prepared],
    measured: Mask,
    solution: Solution,
    band: Mask,
    section: CrossSection | None,
    calibrated: bool,
) -> _Readings:
    """The shortest line's, and then each other line's beyond it."""
    count, own = len(lines), np.eye(len(lines))
    losses = [dissipated_np(lines[0].sweep.s[measured][band]), *solution.exponents[1:count, band].real]
    flats, lowest = zip(*(at_0_hz(solution.frequency_hz[band], 2 * x) for x in losses), strict=True)
    # By their delays, so that a mistyped length does not pass for a contact.
    extra_m = solution.span_m * solution.delays_s[1:count] / solution.delays_s[-1]
    length_m = np.append(lines[0].line.length_m.value, extra_m)
    per_m = abs(lowest[-1]) / length_m[-1]
    usual, sigma = _flat_per_m(per_m, section, lines[0])

    not_line = max(lowest[0] - per_m * length_m[0], 0.0)
    level = np.hypot(assumed.REFLECTION_SIGMA, assumed.FLAT_OF_LAUNCHES_SIGMA * not_line)
    variances = np.array([x.sigma for x in flats]) ** 2 + assumed.CONTACT_READING_SIGMA**2
    variances[0] += (level if calibrated else _UNKNOWN.sigma) ** 2
    return _Readings(
        np.array([x.value for x in flats]) - usual * length_m,
        np.vstack([own[0], own[1:] - own[0]]),
        length_m,
        np.diag(variances) + sigma**2 * np.outer(length_m, length_m),
    )


def _flat_per_m(lowest: float, section: CrossSection | None, line: Prepared) -> tuple[float, float]:
    """What a line's own loss seems to keep at 0 Hz, and its standard deviation."""
    if section is None or section.has_nickel:
        return assumed.FLAT_OF_UNKNOWN_METAL[0] * lowest, assumed.FLAT_OF_UNKNOWN_METAL[1] * lowest
    dc = (
        Outline.of(section).resistance_per_resistivity / section.conductivity_s_per_m.value / line.nominal_ohm
    )
    usual, sigma = np.multiply([assumed.FLAT_OF_COPPER, assumed.FLAT_OF_DC], [[lowest], [dc]]).T
    return float(usual.sum()), float(np.linalg.norm(sigma))


def _resistances_at_ends(lines: Sequence[Prepared], measured: Mask, calibrated: bool) -> _Readings:
    frequency_hz = lines[0].sweep.frequency_hz[measured]
    found = [(calibrated and at_the_ends(frequency_hz, x.at_launches.s[measured])) or _UNKNOWN for x in lines]
    variances = np.array([x.sigma for x in found]) ** 2 + assumed.CONTACT_READING_SIGMA**2
    covariance = np.diag(variances) + assumed.REFLECTION_SIGMA**2  # the calibration's error is common to all
    return _Readings(np.array([x.value for x in found]), np.eye(len(lines)), np.zeros(len(lines)), covariance)
