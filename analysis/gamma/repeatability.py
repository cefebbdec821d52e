"""How much the lines are seen to differ, and what the intervals must then allow for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..basics.arrays import Mask, Real
from ..notices import Notice
from ..results.spectra import Interval
from .allowances import Allowances, repeatability_for
from .impedance_steps import ImpedanceStep
from .propagation import Repeatability, Solution

# Judgement: before any measurement, a panel's repeatability is known to a factor of three, at 95 %.
_PRIOR_SPREAD = 0.55
# Judgements: how seldom good lines may draw a warning, and differences too small to be worth one.
_FALSE_ALARMS, _STEP_SIGMAS = 0.005, 2.5
_LEAST_STEP, _LEAST_REPEATABILITY = 0.01, 0.001
_TRIED = np.append(0.0, np.geomspace(1e-5, 2, 250))


def judge_repeatability(
    solution: Solution, judged: Mask, stated: Allowances, step: ImpedanceStep | None, already_doubted: bool
) -> tuple[Allowances, Repeatability, list[Notice]]:
    """`already_doubted` says that the lines' disagreement has a warning and an allowance of its own."""
    allowances, measured, notices = stated, None, []
    if len(solution.length_m) > 2:
        measured, believed, excessive = _measure(solution.at(judged), stated)
        if not already_doubted:
            allowances = replace(stated, dk_repeatability=believed).at_least(believed)
        if excessive and not already_doubted:
            text = (
                f"The lines' delays scatter as if their Dk differed by ±{measured.value:.1%}, where "
                f"line_repeatability allows ±{stated.dk_repeatability:.1%}. The intervals were widened for "
                "it. Check the lengths and the launches."
            )
            notices.append(Notice("unlike-lines", text))
    if step and step.least > max(_STEP_SIGMAS * 2**0.5 * stated.impedance_sigma, _LEAST_STEP):
        allowances = allowances.at_least(repeatability_for(step.size))
        text = (
            f"The lines seem to differ in cross-section: {step.description}. The intervals were widened for "
            "it. Check that the lines have one width and lie on one layer."
        )
        notices.append(Notice("unlike-lines", text))
    return allowances, Repeatability(stated.dk_repeatability, allowances.dk_repeatability, measured), notices


def _measure(solution: Solution, stated: Allowances) -> tuple[Interval, float, bool]:
    """What the delays show, what to believe given the stated value too, and whether the two conflict.

    The estimate is Paule and Mandel's (1982), with the interval that the same χ² gives.
    """
    from scipy.special import chdtri

    spare = len(solution.length_m) - 2
    electrical_m = np.median(solution.exponents.imag / solution.gamma().imag, axis=1)

    def fitted(repeatabilities: Sequence[float] | Real) -> tuple[Real, Real]:
        """χ² of the straight line through the delays, and its restricted log-likelihood."""
        weight = 1 / (np.array([stated.electrical_sigma_m(x) for x in repeatabilities]) ** 2 + 1e-16)
        total = weight.sum(axis=1)
        x, y = (v - (weight @ v / total)[:, None] for v in (solution.length_m, electrical_m))
        spread = (weight * x**2).sum(axis=1)
        chi_squared = (weight * (y - x * ((weight * x * y).sum(axis=1) / spread)[:, None]) ** 2).sum(axis=1)
        return chi_squared, (np.log(weight).sum(axis=1) - np.log(total * spread) - chi_squared) / 2

    levels = [spare, *chdtri(spare, [0.025, 0.975, _FALSE_ALARMS])]
    value, low, high, surely = map(float, np.interp(levels, fitted(_TRIED)[0][::-1], _TRIED[::-1]))

    z = np.linspace(-4, 4, 33)
    ratio, prior = np.exp(_PRIOR_SPREAD * z - _PRIOR_SPREAD**2), np.exp(-(z**2) / 2)
    likelihood = fitted(stated.dk_repeatability * ratio)[1]
    posterior = prior * np.exp(likelihood - likelihood.max())
    believed = stated.dk_repeatability * float(np.sqrt(posterior @ ratio**2 / posterior.sum()))
    excessive = surely > max(stated.dk_repeatability, _LEAST_REPEATABILITY)
    if excessive or stated.dk_repeatability:
        believed = max(believed, value)
    return Interval(value, low, high), believed, excessive
