"""How much the lines are seen to differ, and what the intervals must then allow for.

Three or more lines show a difference in delay. Two cannot, but if calibrated they can show one in impedance.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import Z95
from ..basics.excess_scatter import excess_at, weighted_fits
from ..basics.numerics import thinned
from ..basics.phase import unwrap
from ..basics.spectra import Interval
from ..basics.twoport import chain, transmission
from ..lines.preparation import Prepared
from ..notices import Notice
from .allowances import Allowances, repeatability_for
from .propagation import Repeatability, Solution

# Judgements: a parabola follows a launch over this many ripples, and its nine terms need the points.
_RIPPLES, _FEWEST_POINTS, _MOST_POINTS = 3, 24, 120
_TRIED = np.append(0.0, np.geomspace(1e-5, 2, 250))


@dataclass(frozen=True)
class ImpedanceStep:
    """|ln| of the ratio of two lines' Zc, and the least that launches and noise leave of it."""

    size: float
    least: float
    description: str


def judge_repeatability(
    solution: Solution,
    judged: Mask,
    stated: Allowances,
    step: ImpedanceStep | None,
    already_allowed_for: bool,
) -> tuple[Allowances, Repeatability, list[Notice]]:
    """`already_allowed_for` says that the lines' disagreement has a warning and an allowance of its own."""
    allowances, measured, notices = stated, None, []
    if len(solution.length_m) > 2:
        measured, believed, excessive = _measure(solution.at(judged), stated)
        if not already_allowed_for:
            allowances = replace(stated, dk_repeatability=believed).at_least(believed)
        if excessive and not already_allowed_for:
            text = (
                f"The lines' delays scatter as if their Dk differed by ±{measured.value:.1%}, where "
                f"line_repeatability allows ±{stated.dk_repeatability:.1%}. The intervals were widened for "
                "it. Check the lengths and the launches."
            )
            notices.append(Notice("unlike-lines", text))
    allowed_step = assumed.UNLIKE_IMPEDANCE_SIGMAS * 2**0.5 * stated.impedance_sigma
    if step and step.least > max(allowed_step, assumed.LEAST_UNLIKE_IMPEDANCE):
        allowances = allowances.at_least(repeatability_for(step.size))
        text = (
            f"The lines seem to differ in cross-section: {step.description}. The intervals were widened for "
            "it. Check that the lines have one width and lie on one layer."
        )
        notices.append(Notice("unlike-lines", text))
    return allowances, Repeatability(stated.dk_repeatability, allowances.dk_repeatability, measured), notices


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
    imbalance = assumed.LAUNCH_IMBALANCE_S * 2 * np.pi * frequency_hz[near] / sine
    connectors = np.minimum(np.abs(whole - own)[near] / sine, 1) * abs(np.log(value / reference_ohm))
    error = assumed.QUARTER_WAVE_CALIBRATION_SHARE + float(np.median(imbalance + connectors))
    half_width = float(value * error + assumed.QUARTER_WAVE_NOISE_SIGMAS * each.std() / np.sqrt(len(each)))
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
        size = 2 * float(near.mean())
        least = 2 * float(np.min(near - assumed.NEAR_REFLECTION_NOISE_SIGMAS * noise) - launches)
        both = f"{lines[i].line.label} and {lines[j].line.label}"
        yield ImpedanceStep(size, least, f"Zc differs by about {size:.0%} between {both}")


def _measure(solution: Solution, stated: Allowances) -> tuple[Interval, float, bool]:
    """What the delays show, what to believe given the stated value too, and whether the two conflict.

    The estimate is Paule and Mandel's (1982), with the interval that the same χ² gives.
    """
    from scipy.special import chdtri

    spare = len(solution.length_m) - 2
    electrical_m = np.median(solution.exponents.imag / solution.gamma().imag, axis=1)

    def fitted(repeatabilities: Sequence[float] | Real) -> tuple[Real, Real]:
        """χ² of the straight line through the delays, and its restricted log-likelihood."""
        variances = np.array([stated.electrical_sigma_m(x) for x in repeatabilities]) ** 2 + 1e-16
        return weighted_fits(electrical_m, variances, against=solution.length_m)

    levels = [spare, *chdtri(spare, [0.025, 0.975, assumed.UNLIKE_DELAYS_FALSE_ALARMS])]
    value, low, high, surely = excess_at(levels, _TRIED, fitted(_TRIED)[0])

    z, log_sigma = np.linspace(-4, 4, 33), assumed.LOG_REPEATABILITY_SIGMA
    ratio, prior = np.exp(log_sigma * z - log_sigma**2), np.exp(-(z**2) / 2)
    likelihood = fitted(stated.dk_repeatability * ratio)[1]
    posterior = prior * np.exp(likelihood - likelihood.max())
    believed = stated.dk_repeatability * float(np.sqrt(posterior @ ratio**2 / posterior.sum()))
    excessive = surely > max(stated.dk_repeatability, assumed.LEAST_UNLIKE_DK_95)
    if excessive or stated.dk_repeatability:
        believed = max(believed, value)
    return Interval(value, low, high), believed, excessive
