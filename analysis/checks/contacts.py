"""Resistance in series with a line, which passes for its loss. It is read in two independent ways.

A contact's loss stays as the frequency falls, where a line's fades. And a line that is half a wave long hides
its own resistance from the reflections, but not that of its contacts. Both readings, of all the lines, are
held against what the lines' lengths, their cross-section and a usual launch explain. A pair's two
traces are also held against each other.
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
from ..lines.differential import to_single_ended
from ..lines.preparation import Prepared
from ..lines.sweep import planes_moved
from ..notices import Notice
from .resistance import Reading, at_0_hz, at_the_ends, band_for_0_hz, between_traces, lost_outside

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
    of_launches = _joined(
        _flat_losses(lines, measured, solution, band, section, calibrated),
        _resistances_at_ends(lines, measured, solution, calibrated),
    )
    usual = of_launches.by_contact.sum(axis=1)
    of_launches = replace(
        of_launches,
        seen=of_launches.seen - assumed.LAUNCH_RESISTANCE * usual,
        covariance=of_launches.covariance + np.outer(usual, usual) * assumed.LAUNCH_RESISTANCE_SIGMA**2,
    )
    readings = _joined(of_launches, _unlike_traces(lines, measured, calibrated))
    if not (np.isfinite(readings.seen).all() and np.isfinite(readings.covariance).all()):
        return clean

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


def _joined(first: _Readings, second: _Readings) -> _Readings:
    apart = np.zeros((len(first.seen), len(second.seen)))
    return _Readings(
        np.append(first.seen, second.seen),
        np.vstack([first.by_contact, second.by_contact]),
        np.append(first.by_line, second.by_line),
        np.block([[first.covariance, apart], [apart.T, second.covariance]]),
    )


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
    """What a line's own loss seems to keep at 0 Hz, and its sigma. `lowest` is its loss at the low end."""
    if section is None or section.has_nickel:
        return assumed.FLAT_OF_UNKNOWN_METAL[0] * lowest, assumed.FLAT_OF_UNKNOWN_METAL[1] * lowest
    ohm_per_m = Outline.of(section).resistance_per_resistivity / section.conductivity_s_per_m.value
    dc = ohm_per_m / line.nominal_ohm
    usual, sigma = np.multiply([assumed.FLAT_OF_COPPER, assumed.FLAT_OF_DC], [[lowest], [dc]]).T
    return float(usual.sum()), float(np.linalg.norm(sigma))


def _resistances_at_ends(
    lines: Sequence[Prepared], measured: Mask, solution: Solution, calibrated: bool
) -> _Readings:
    frequency_hz, found = solution.frequency_hz, [_UNKNOWN] * len(lines)
    if calibrated:
        line_np = solution.gamma().real * lines[0].line.length_m.value
        outside_np = lost_outside(frequency_hz, lines[0].sweep.s[measured], line_np)
        found = [at_the_ends(frequency_hz, x.at_launches.s[measured], outside_np) or _UNKNOWN for x in lines]
    variances = np.array([x.sigma for x in found]) ** 2 + assumed.CONTACT_READING_SIGMA**2
    covariance = np.diag(variances) + assumed.REFLECTION_SIGMA**2  # the calibration's error is common to all
    return _Readings(np.array([x.value for x in found]), np.eye(len(lines)), np.zeros(len(lines)), covariance)


def _unlike_traces(lines: Sequence[Prepared], measured: Mask, calibrated: bool) -> _Readings:
    """A pair's traces that are alike prove nothing, since both may have a contact."""

    def reading(line: Prepared) -> Reading:
        if not (calibrated and line.mixed) or line.line.fixtures:
            return _UNKNOWN
        traces = to_single_ended(line.mixed.select(measured))
        delays_s = [lead.delay_s for lead in line.leads]
        first, second = (planes_moved(traces.of_ports(x), delays_s).s for x in ([0, 1], [2, 3]))
        found = between_traces(traces.frequency_hz, first, second)
        if found is None or not found.value > assumed.UNLIKE_TRACES_SIGMAS * found.sigma:
            return _UNKNOWN
        return Reading(found.value / 2, found.sigma / 2)  # a pair's reference is twice a trace's

    found = list(map(reading, lines))
    covariance = np.diag([x.sigma**2 for x in found])
    return _Readings(np.array([x.value for x in found]), np.eye(len(lines)), np.zeros(len(lines)), covariance)
