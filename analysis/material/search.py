"""Choose which hypotheses to fit, and how far the laws may be trusted on this data."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..cross_section.geometry import Roughness
from .dielectric_priors import Constant, Free, Relaxations, Sloping, Wideband
from .foil_priors import CAUSAL_LAWS, FoilPrior, foil_priors
from .solver import Fit, Problem, Whitening, solve
from .specimen import Specimen

# Smooth departures from the laws, as a share of α. No coupon is granted less than the first.
MISFITS = (0.001, 0.004, 0.012, 0.04, 0.12)
_CONVINCING = 3.0  # log evidence by which a greater misfit must win
_MOST_COMBINATIONS = 200


def reference_frequency(specimens: Sequence[Specimen]) -> float:
    """10 GHz, as data sheets have it, or the nearest round frequency that the data covers well."""
    low = max(specimen.data.frequency_hz[0] for specimen in specimens)
    high = min(specimen.data.frequency_hz[-1] for specimen in specimens)
    covered = [f for f in (10e9, 4e9, 1e9, 20e9, 40e9) if low <= f <= high]
    return covered[0] if covered else float(f"{(low + high) / 2:.2g}")


def search(
    specimens: Sequence[Specimen], roughness: Roughness | None = None, causal_only: bool = False
) -> list[Fit]:
    """Fits of all rival hypotheses, under the least misfit that the evidence allows."""
    reference_hz, foils = reference_frequency(specimens), _foil_choices(specimens, roughness)
    causal = [choice for choice in foils if all(foil.law in CAUSAL_LAWS for foil in choice)]
    band_hz = (
        min(s.data.frequency_hz[0] for s in specimens),
        max(s.data.frequency_hz[-1] for s in specimens),
    )
    whitening = Whitening.of(specimens, MISFITS[0])
    wideband = solve(Problem(specimens, Wideband(reference_hz), causal if causal_only else foils), whitening)

    def from_wideband(prior: Sloping | Free) -> Fit:
        fitted = wideband.parameters[[wideband.problem.foils.index(choice) for choice in causal]]
        start = np.insert(fitted, [2] * (prior.size - 2), 0.0, axis=1)
        return solve(Problem(specimens, prior, causal), whitening, start)

    def loosened(fits: Sequence[Fit], misfit: float) -> list[Fit]:
        looser = Whitening.of(specimens, misfit)
        return [solve(fit.problem, looser, fit.parameters) for fit in fits]

    usual = [wideband, from_wideband(Sloping(reference_hz))]
    best = [*usual, from_wideband(Free(reference_hz, *band_hz))]
    if total_evidence([*best, *loosened(usual, MISFITS[1])]) < total_evidence(usual) + _CONVINCING:
        return best

    # The usual laws do not fit, so the rarer ones are worth their time.
    if not causal_only:
        best.append(solve(Problem(specimens, Constant(reference_hz), foils), whitening))
    for count in (2, 3, 4):
        best.append(solve(Problem(specimens, Relaxations(reference_hz, *band_hz, count), causal), whitening))
    for misfit in MISFITS[1:]:
        looser = loosened(best, misfit)
        if total_evidence(looser) < total_evidence(best) + _CONVINCING:
            break
        best = looser
    return best


def total_evidence(fits: Sequence[Fit]) -> float:
    return float(np.logaddexp.reduce(np.concatenate([fit.log_evidence for fit in fits])))


def _foil_choices(specimens: Sequence[Specimen], roughness: Roughness | None) -> list[tuple[FoilPrior, ...]]:
    """With several foils, only each one's likeliest hypotheses are combined."""
    priors, count = foil_priors(roughness), len({specimen.foil for specimen in specimens})
    if count == 1:
        return [(prior,) for prior in priors]
    likeliest = []
    for foil in range(count):
        alone = [replace(specimen, foil=0) for specimen in specimens if specimen.foil == foil]
        causal = [(prior,) for prior in priors if prior.law in CAUSAL_LAWS]
        problem = Problem(alone, Wideband(reference_frequency(alone)), causal)
        order = np.argsort(-solve(problem, Whitening.of(alone, MISFITS[1])).log_evidence)
        likeliest.append([causal[index][0] for index in order[: int(_MOST_COMBINATIONS ** (1 / count))]])
    return list(product(*likeliest))
