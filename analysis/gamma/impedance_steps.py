"""Do calibrated lines differ in impedance? Two lines can show that, though never a difference in delay."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import Z95
from ..basics.smoothing import thinned
from ..basics.twoport import chain, transmission
from ..lines.preparation import Prepared
from ..results.spectra import Interval
from .allowances import Allowances
from .phase import unwrap
from .propagation import Solution

# Judgements: how far a launch's L/Z and C·Z may be from cancelling, and what a calibration leaves.
_LAUNCH_IMBALANCE_S, _READING_ERROR = 3.5e-12, 0.003
# Judgements: a parabola follows a launch over this many ripples, and its nine terms need the points.
_RIPPLES, _FEWEST_POINTS, _MOST_POINTS = 3, 24, 120
_SURE = 3.0  # standard deviations


@dataclass(frozen=True)
class ImpedanceStep:
    """|ln| of the ratio of two lines' Zc, and the least that launches and noise leave of it."""

    size: float
    least: float
    description: str


def largest_step(
    lines: Sequence[Prepared], s: Sequence[Complex], solution: Solution, allowances: Allowances
) -> ImpedanceStep | None:
    """`s` and `solution` cover the trusted points."""
    steps = [*_by_quarter_waves(lines, s, solution), *_by_near_reflections(lines, s, solution, allowances)]
    return max((x for x in steps if np.isfinite(x.least)), key=lambda step: step.least, default=None)


def _by_quarter_waves(
    lines: Sequence[Prepared], s: Sequence[Complex], solution: Solution
) -> Iterator[ImpedanceStep]:
    """For a sweep from low frequencies, where the launches hardly count."""
    beta = solution.gamma().imag
    apparent = [
        (found, line.line.label)
        for line, own in zip(lines, s, strict=True)
        if (found := _apparent_impedance(line, own, solution.frequency_hz, beta))
    ]
    for both in combinations(apparent, 2):
        lower, upper = sorted((found for found, _ in both), key=lambda found: found.value)
        if lower.value > 0 and upper.low > 0:
            each = " and ".join(f"{found.value:.1f} ohm in {label}" for found, label in both)
            size, least = np.log([upper.value / lower.value, upper.low / lower.high])
            yield ImpedanceStep(float(size), float(least), f"Zc is about {each}")


def _apparent_impedance(line: Prepared, s: Complex, frequency_hz: Real, beta: Real) -> Interval | None:
    """One line's Zc around its lowest quarter wave, with what launches and noise could make of it."""
    own, whole = beta * line.line.length_m.value, unwrap(frequency_hz, 1 / s[:, 1, 0]).radians
    near: Mask = np.abs(np.sin(whole)) > 0.5
    if not near.any():
        return None
    near &= whole < whole[np.argmax(near)] + 0.6 * np.pi
    reference_ohm, sine = line.sweep.reference_ohm[0], np.abs(np.sin(whole[near]))
    m = chain(s[near], reference_ohm)
    each = np.sqrt(m.b / m.c).real
    value = float(np.median(each))
    # A launch's L or C pushes the reading off, and a connector's matched length pulls it toward the
    # reference.
    imbalance = _LAUNCH_IMBALANCE_S * 2 * np.pi * frequency_hz[near] / sine
    connectors = np.minimum(np.abs(whole - own)[near] / sine, 1) * abs(np.log(value / reference_ohm))
    error = _READING_ERROR + float(np.median(imbalance + connectors))
    half_width = float(value * error + 2 * each.std() / np.sqrt(len(each)))
    return Interval(value, value - half_width, value + half_width)


def _by_near_reflections(
    lines: Sequence[Prepared], s: Sequence[Complex], solution: Solution, allowances: Allowances
) -> Iterator[ImpedanceStep]:
    """For a sweep that starts anywhere, if it holds a few ripples of the shorter line.

    S11 is a reflection at the near end, which turns slowly with frequency, and an echo that turns as S21².
    The launch is common to both lines, so their near reflections differ by half the step in ln Zc. A faulty
    launch shows at one end, and another cross-section at both.
    """
    frequency_hz = solution.frequency_hz
    for i, j in pairwise(range(len(lines))):
        ripple_hz = 1 / (2 * max(allowances.whole_m[i], 1e-6) * allowances.delay_s_per_m)
        count = max(
            int(np.searchsorted(frequency_hz, frequency_hz[0] + _RIPPLES * ripple_hz)), _FEWEST_POINTS
        )
        if count > len(frequency_hz) - (np.ptp(frequency_hz) < 2 * ripple_hz):
            continue
        points = thinned(count, _MOST_POINTS)
        slow = np.vander(np.interp(frequency_hz[points], frequency_hz[[0, count - 1]], [-1, 1]), 3, True)
        echoes = [slow * transmission(s[k][points])[:, None] ** 2 for k in (i, j)]
        design, apart = np.hstack([slow, *echoes]), (s[j] - s[i])[points][:, [0, 1], [0, 1]]
        solver = np.linalg.pinv(design, 1e-12)
        residual = np.abs(apart - design @ solver @ apart) ** 2
        noise = np.linalg.norm(solver[0]) * np.sqrt(residual.sum(axis=0) / (len(points) - len(solver)))
        launches = np.pi * float(frequency_hz[points].mean()) * Z95 * allowances.launch_sigma_s
        near = np.abs(solver[0] @ apart)
        size, least = 2 * float(near.mean()), 2 * float(np.min(near - _SURE * noise) - launches)
        both = f"{lines[i].line.label} and {lines[j].line.label}"
        yield ImpedanceStep(size, least, f"Zc differs by about {size:.0%} between {both}")
