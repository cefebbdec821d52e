"""Choose which hypotheses to fit, and how far the models may be trusted on this data."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product

import numpy as np

from ..basics import assumptions as assumed
from ..gamma.condensed import Condensed
from .priors import (
    Constant,
    DielectricPrior,
    FoilPrior,
    Free,
    PlatingPrior,
    Relaxations,
    Sloping,
    Wideband,
    plating_priors,
)
from .problem import Metals, Problem
from .solver import Solved, Whitening, solve
from .specimen import SpecimenModel

_OUT_OF_THE_RUNNING = 7.0  # in log evidence
_MOST_COMBINATIONS, _MOST_PLATINGS, _FEW = 200, 3, 8


def reference_frequency(measured: Sequence[Condensed]) -> float:
    """10 GHz, as data sheets have it, or the nearest round frequency that the data covers well."""
    low = max(data.frequency_hz[0] for data in measured)
    high = min(data.frequency_hz[-1] for data in measured)
    covered = [f for f in (10e9, 4e9, 1e9, 20e9, 40e9) if low <= f <= high]
    return covered[0] if covered else float(f"{(low + high) / 2:.2g}")


def search(
    specimens: Sequence[SpecimenModel], foils: Sequence[Sequence[FoilPrior]], line_only: bool = False
) -> list[Solved]:
    """Fits of all rival hypotheses, under the least misfit that the evidence allows.

    `foils` holds the rivals for each foil. With `line_only` the aim is a causal line that follows the data,
    whatever that says of the laminate.
    """
    reference_hz, metals = reference_frequency([x.data for x in specimens]), _metals(specimens, foils)
    band_hz = min(x.data.frequency_hz[0] for x in specimens), max(x.data.frequency_hz[-1] for x in specimens)
    whitening = cache(partial(Whitening.of, specimens))
    tightest = whitening(assumed.MISFIT_STEPS[0], False)
    wideband = solve(Problem(specimens, Wideband(reference_hz), metals), tightest)

    def from_wideband(prior: Sloping | Free) -> Solved:
        rows = [row for row in np.argsort(-wideband.log_evidence) if metals[row].is_causal]
        problem = Problem(specimens, prior, [metals[row] for row in rows])
        start = problem.start_from(wideband.problem, wideband.parameters[rows])
        return solve(problem, tightest, start, wideband.chi_squared.min())

    def loosened(fits: list[Solved], misfit: float, count: int | None = None) -> list[Solved]:
        # A flexible dielectric has a level of its own, in its lowest pole, and a line model must follow the
        # data.
        is_level_free = not (line_only or fits[0].problem.dielectric.is_flexible)
        looser: list[Solved] = []
        for fit in fits:
            rows, problem = np.argsort(-fit.log_evidence)[:count], fit.problem
            problem = Problem(specimens, problem.dielectric, [problem.metals[row] for row in rows])
            to_beat = min((x.chi_squared.min() for x in looser), default=np.inf)
            looser.append(solve(problem, whitening(misfit, is_level_free), fit.parameters[rows], to_beat))
        return looser

    def at_least_misfit(fits: list[Solved]) -> list[Solved]:
        for misfit in assumed.MISFIT_STEPS[1:]:
            if (
                total_evidence(looser := loosened(fits, misfit))
                < total_evidence(fits) + assumed.CONVINCING_LOG_EVIDENCE
            ):
                break
            fits = looser
        return fits

    def afresh(prior: DielectricPrior, among: Sequence[Metals]) -> Solved:
        return solve(Problem(specimens, prior, among), tightest)

    usual = [wideband, from_wideband(Sloping(reference_hz))]
    if not line_only:
        simulated = [x for x in metals if x.foils[0].model in ("smooth", "loss-only")]
        usual.append(afresh(Constant(reference_hz), (simulated or metals)[:_FEW]))
    flexible = [from_wideband(Free(reference_hz, *band_hz))]
    rivals = [*flexible, *loosened(usual[:1], assumed.MISFIT_STEPS[1], _FEW)]
    if total_evidence(rivals) < total_evidence(usual) + assumed.CONVINCING_LOG_EVIDENCE / 2:
        return usual + flexible

    # The usual models do not fit, so the rarer ones are worth their time.
    if not line_only:
        usual[-1] = afresh(Constant(reference_hz), metals)
    platings = metals[int(wideband.log_evidence.argmax())].platings
    causal = [choice for choice in metals if choice.is_causal and choice.platings == platings]
    flexible += [afresh(Relaxations(reference_hz, *band_hz, count), causal) for count in (2, 3, 4)]
    if line_only:
        return at_least_misfit(usual + flexible)
    usual, flexible = at_least_misfit(usual), at_least_misfit(flexible)
    # A flexible dielectric can follow an error of the measurement as well as it follows a laminate.
    lead = total_evidence(flexible) - total_evidence(usual)
    most = (
        np.log(assumed.MOST_FLEXIBLE_ODDS)
        + max(lead - assumed.BEYOND_ANY_ERROR_LOG_EVIDENCE, 0) / assumed.FLEXIBLE_LEAD_DIVISOR
    )
    granted = min(
        lead, max(lead - assumed.FLEXIBLE_HANDICAP_LOG_EVIDENCE, -assumed.FLEXIBLE_FLOOR_LOG_EVIDENCE), most
    )
    return usual + [replace(fit, log_evidence=fit.log_evidence - lead + granted) for fit in flexible]


def causal_stand_in(fit: Solved, misfit: float) -> Solved:
    """For data whose phase is not causal: the causal hypotheses of `fit`, held to the loss alone."""
    problem = fit.problem
    specimens = [
        replace(x, phase_misfit_ratio=assumed.NON_CAUSAL_PHASE_SIGMA / misfit) for x in problem.specimens
    ]
    causal = Problem(specimens, problem.dielectric, [x for x in problem.metals if x.is_causal])
    return solve(causal, Whitening.of(specimens, misfit))


def total_evidence(fits: Sequence[Solved]) -> float:
    return float(np.logaddexp.reduce(np.concatenate([fit.log_evidence for fit in fits])))


def _metals(specimens: Sequence[SpecimenModel], rivals: Sequence[Sequence[FoilPrior]]) -> list[Metals]:
    """With several foils or platings, only each one's likeliest hypotheses are combined."""
    foils = list(rivals)
    groups = [[index for index, x in enumerate(specimens) if x.foil == foil] for foil in range(len(foils))]
    most = _MOST_PLATINGS if sum(x.is_plated for x in specimens) == 1 else 1
    platings = [_likeliest_platings(x, foils[x.foil])[:most] if x.is_plated else [None] for x in specimens]
    if len(groups) > 1:
        count = int((_MOST_COMBINATIONS / np.prod([len(x) for x in platings])) ** (1 / len(groups)))
        for foil, group in enumerate(groups):
            causal = [Metals((x,), tuple(platings[i][0] for i in group)) for x in foils[foil] if x.is_causal]
            evidence = _alone(
                [specimens[index] for index in group], causal, assumed.MISFIT_STEPS[1]
            ).log_evidence
            foils[foil] = [causal[row].foils[0] for row in np.argsort(-evidence)[:count]]
    return [Metals(*choice) for choice in product(product(*foils), product(*platings))]


def _likeliest_platings(specimen: SpecimenModel, foils: Sequence[FoilPrior]) -> Sequence[PlatingPrior | None]:
    """Nickel leaves the fit many minima. They are sought on two foils, and first under a loose misfit."""
    assert specimen.structure.section
    priors = plating_priors(specimen.structure.section)
    kinds = [[x for x in foils if x.model == model] for model in ("gradient", "huray")]
    guides = [own[0] if own[0].is_stated else own[len(own) // 2] for own in kinds if own] or foils[:1]
    metals = [Metals((foil,), (prior,)) for foil in guides for prior in priors]
    rough = _alone([specimen], metals, assumed.MISFIT_STEPS[3])
    fit = solve(rough.problem, Whitening.of([specimen], assumed.MISFIT_STEPS[1]), rough.parameters)
    found: dict[int, PlatingPrior] = {}
    for row in np.argsort(-fit.log_evidence):
        if fit.log_evidence[row] > fit.log_evidence.max() - _OUT_OF_THE_RUNNING:
            start = fit.parameters[row, fit.problem.block("plating")]
            found.setdefault(row % len(priors), replace(priors[row % len(priors)], start=start))
    return list(found.values()) or priors


def _alone(specimens: Sequence[SpecimenModel], metals: Sequence[Metals], misfit: float) -> Solved:
    alone = [replace(specimen, foil=0) for specimen in specimens]
    return solve(
        Problem(alone, Wideband(reference_frequency([x.data for x in alone])), metals),
        Whitening.of(alone, misfit),
    )
