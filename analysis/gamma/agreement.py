"""Do the lengths fit the data, and do three or more lines agree with each other?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import C0, METRES_PER_INCH
from ..basics.words import hz, mm
from ..notices import ImplausibleError, Notice
from .allowances import Allowances
from .propagation import Solution, effective_permittivity
from .trust import is_quiet

_LEAST_EPS_EFF, _MOST_EPS_EFF = assumed.POSSIBLE_EPS_EFF
_USUAL_LEAST_EPS_EFF, _USUAL_MOST_EPS_EFF = assumed.USUAL_EPS_EFF
_LENGTH_SLIPS = {
    "in inches, not mm": 1e3 * METRES_PER_INCH,
    "in mm, not inches": 1e-3 / METRES_PER_INCH,
    "in mil, not mm": METRES_PER_INCH,
    "in mm, not mil": 1 / METRES_PER_INCH,
    "in cm, not mm": 10.0,
    "in mm, not cm": 0.1,
    "1000 times too small": 1e3,
    "1000 times too large": 1e-3,
}


@dataclass(frozen=True, eq=False)
class Agreement:
    """Where the lines disagree and none can be left out, `suspects` holds the γ without each in turn."""

    kept: list[int]
    suspects: list[Solution]
    notices: list[Notice]


def points_to_judge_by(solution: Solution, allowed: Mask) -> Mask:
    """Before any point is trusted: the lower half of the band in which every line is clear of the noise.

    The lowest frequencies are left out too, since there a line is all resistance and has hardly any phase.
    """
    frequency_hz = solution.frequency_hz
    quiet = allowed & np.all(
        [is_quiet(frequency_hz, exponent) for exponent in solution.exponents[1:]], axis=0
    )
    if quiet.sum() < assumed.FEWEST_POINTS:
        quiet = allowed
    low, high = np.quantile(frequency_hz[quiet], [0, 0.95])
    chosen = quiet & (frequency_hz >= high / 20) & (frequency_hz <= (low + high) / 2)
    return chosen if chosen.sum() >= 3 else quiet


def check_lengths(solution: Solution, judged: Mask, labels: Sequence[str]) -> list[Notice]:
    """Refuse what no transmission line could do."""
    frequency_hz, gamma = solution.frequency_hz[judged], solution.gamma()[judged]
    slowness = float(np.median(gamma.imag * C0 / (2 * np.pi * frequency_hz)))
    eps_eff, loses = slowness**2, float(np.median(gamma.real)) > 0
    both = f"{labels[0]} and {labels[-1]}" if len(labels) > 1 else labels[0]

    turned = abs(float(np.median(gamma.imag))) * solution.span_m
    if abs(slowness) < assumed.NO_DELAY_SLOWNESS and turned < assumed.NO_DELAY_RADIANS:
        raise ImplausibleError(
            f"There is no delay between {both}: the same line seems to have been measured twice."
        )
    if slowness < 0 and not loses and len(labels) > 1:
        raise ImplausibleError(
            f"The lengths seem swapped: {labels[-1]} has less delay and less loss than {labels[0]}. "
            "Measure each line in its own place, or exchange the two lengths."
        )
    if slowness < np.sqrt(_LEAST_EPS_EFF):
        wrong = f"the lengths are wrong{_slip(eps_eff) if slowness > 0 else ' or swapped'}"
        seen = f"ε_eff = {eps_eff:.2g}, faster than light" if slowness > 0 else "a negative delay"
        raise ImplausibleError(f"The data of {both} gives {seen}. Probably {_aliasing(solution)}{wrong}.")
    text = f"The data of {both} gives ε_eff = {eps_eff:.3g}"
    if eps_eff > _MOST_EPS_EFF:
        raise ImplausibleError(f"{text}, which no board has. Probably the lengths are wrong{_slip(eps_eff)}.")
    if eps_eff > _USUAL_MOST_EPS_EFF or eps_eff < _USUAL_LEAST_EPS_EFF:
        return [Notice("unusual-permittivity", f"{text}, which is unusual for a board. Check the lengths.")]
    return []


def _aliasing(solution: Solution) -> str:
    """The start of a list of causes, where steps this wide could alias on some laminate."""
    step_hz = float(np.median(np.diff(solution.frequency_hz)))
    safe_hz = C0 / (2 * solution.span_m * np.sqrt(_USUAL_MOST_EPS_EFF))
    if step_hz < safe_hz:
        return ""
    return (
        f"the phase is aliased: steps of {hz(step_hz)} may be too wide for {mm(solution.span_m)} of line, "
        f"so sweep again with steps under {hz(safe_hz, 2)}; or "
    )


def _slip(eps_eff: float) -> str:
    would_be = {slip: eps_eff / factor**2 for slip, factor in _LENGTH_SLIPS.items()}
    slip = min(would_be, key=lambda name: abs(np.log(would_be[name] / 3.5)))
    plausible = 1.8 < would_be[slip] < _USUAL_MOST_EPS_EFF
    header = "; the frequency unit in the files' header could also be the cause" if "1000" in slip else ""
    return f" (were they {slip}, ε_eff would be {would_be[slip]:.3g}{header})" if plausible else ""


def check_agreement(
    whole: Solution, judged: Mask, labels: Sequence[str], allowances: Allowances
) -> Agreement:
    sigma_m = allowances.electrical_sigma_m(allowances.dk_repeatability).tolist()
    solution, everyone = whole.at(judged), list(range(len(whole.length_m)))
    if len(everyone) < 3 or (worst := _disagreement(solution, sigma_m)) < 1:
        return Agreement(everyone, [], [])
    suspects = [whole.of_lines([i for i in everyone if i != out]) for out in everyone]
    without = [rest.at(judged) for rest in suspects]
    if len(everyone) > 3:
        left = [_disagreement(rest, np.delete(sigma_m, out).tolist()) for out, rest in enumerate(without)]
        culprit = int(np.argmin(left))
        if left[culprit] < 1 and left[culprit] < sorted(left)[1] / assumed.CLEAR_CULPRIT_RATIO:
            text = (
                f"The other lines agree, but {labels[culprit]} {_how(solution, culprit)}, and was left out."
            )
            notice = Notice(
                "line-disagrees", f"{text} Check its length and its launches, and that it is the right line."
            )
            return Agreement([i for i in everyone if i != culprit], [], [notice])
    else:
        culprit = _likeliest_of_three(solution, without, whole.shortest_exponent[judged])
    text = (
        f"The lines disagree; most likely {labels[culprit]}, which {_how(solution, culprit)}. Check the "
        "lengths, the order of the lines and the launches, and analyse again without the faulty line."
    )
    if worst > assumed.REFUSED_DISAGREEMENT:
        aliasing = _aliasing(whole)
        raise ImplausibleError(f"Either {aliasing}t{text[1:]}" if aliasing else text)
    return Agreement(
        everyone, suspects, [Notice("line-disagrees", f"{text} The intervals allow for any of them.")]
    )


def _departures(solution: Solution) -> tuple[Real, Real]:
    """Each line's distance from the slope through all, in metres and in nepers."""
    offset = solution.length_m - solution.length_m.mean()
    exponents = solution.exponents - solution.exponents.mean(axis=0)
    gamma = offset @ exponents / (offset @ offset)
    residual = exponents - offset[:, None] * gamma
    return np.median(residual.imag / gamma.imag, axis=1), np.median(np.abs(residual.real), axis=1)


def _disagreement(solution: Solution, sigma_m: Sequence[float]) -> float:
    """1 at the edge of what tolerances and launches explain."""
    length, loss = _departures(solution)
    span_loss = abs(float(np.median(solution.gamma().real))) * solution.span_m
    allowed_m = max(
        assumed.AGREED_LENGTH_SIGMAS * max(sigma_m), assumed.AGREED_LENGTH_SHARE * solution.span_m
    )
    allowed_np = assumed.AGREED_LOSS_SHARE * span_loss + assumed.AGREED_LOSS_FLOOR_NP
    return float(max(np.linalg.norm(length) / allowed_m, np.linalg.norm(loss) / allowed_np))


def _likeliest_of_three(solution: Solution, without: Sequence[Solution], shortest: Complex) -> int:
    """Any two of three lines fit some γ, so other evidence must decide.

    A line of another cross-section leaves ripple in the loss of both its pairs. Failing that: launches cannot
    have a negative delay or loss, and are usually small beside the lines.
    """
    ripple = np.array([np.std(np.diff(rest.exponents[1].real)) for rest in without])
    if np.sort(ripple)[1] > assumed.CULPRIT_RIPPLE_RATIO * ripple.min() + 1e-4:
        return int(np.argmin(ripple))

    def launch_size(out: int) -> float:
        rest, first = without[out], 1 if out == 0 else 0
        gamma, whole = rest.gamma(), solution.exponents[first] + shortest
        left_over = whole - gamma * rest.length_m[0]
        shares = np.array(
            [np.median(left_over.imag / gamma.imag), np.median(left_over.real / np.abs(gamma.real)) / 5]
        )
        plausible = (
            np.median(effective_permittivity(rest.frequency_hz, gamma)) > _LEAST_EPS_EFF
            and rest.delays_s[1] > 0
        )
        return float(np.where(shares < 0, -30 * shares, shares).sum()) if plausible else np.inf

    return min(range(3), key=launch_size)


def _how(solution: Solution, line: int) -> str:
    others = [i for i in range(len(solution.length_m)) if i != line]
    gamma = solution.of_lines(others).gamma()
    extra = solution.exponents[line] - solution.exponents[others].mean(axis=0)
    extra -= gamma * (solution.length_m[line] - solution.length_m[others].mean())
    longer_m = float(np.median(extra.imag / gamma.imag))
    if abs(longer_m) > assumed.AGREED_LENGTH_SHARE * solution.span_m:
        return f"has the delay of a {mm(float(f'{solution.length_m[line] + longer_m:.3g}'))} line"
    return "has another loss"
