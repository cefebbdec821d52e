"""The warnings of the laminate fit."""

from collections.abc import Iterator

from ..basics.units import hz
from ..cross_section.geometry import CrossSection
from ..notices import Notice
from ..results.spectra import Interval
from .foil_priors import SIZE_RANGE_M
from .headline import OTHER_MODELS, Material, models_in_doubt
from .outer_layers import assumed_bare
from .posterior import Member, Posterior
from .problem import MODEL_CHOICE, NICKEL, ROUGHNESS
from .specimen import MISFITS

# Judgements.
_UNIDENTIFIED = 0.30  # the relative half-width of Df past which the split means little
_LEAST_DF = 2e-4
_MOST_EXCESS = 12.0
_FAR_FROM_DRAWING = 3.0  # standard deviations

_ANOTHER_WIDTH = "fit this coupon jointly with one of another trace width"
_OF_THE_NICKEL = "The nickel is the largest unknown; a coupon without it would do better."


def material_notices(posterior: Posterior, material: Material, specimen: int = 0) -> list[Notice]:
    section = posterior.best.fit.problem.specimens[specimen].structure.section
    notices = [*_of_the_split(material, section), *_of_the_models(posterior, material)]
    if section:
        line = material.roughness[0].model
        notices += assumed_bare(section, line, material.reference_hz)
        if section.has_nickel and line.plating is None:
            message = (
                "The line shows no sign of nickel, and was fitted without it. That is usual under solder "
                "mask, since most fabs plate only the exposed copper. Otherwise check the finish."
            )
            notices.append(Notice("nickel-not-found", message))
        stated = posterior.belief(lambda member: member.foil(specimen).is_stated)
        weighed = any(member.foil(specimen).is_stated for member in posterior.everyone)
        if weighed and stated < 0.05:
            message = (
                "The loss and phase do not follow the gradient model at the stated roughness, so Dk and Df "
                "rest on the roughness that the data shows. Check the stated values, and that Rz was not "
                "given as Rq."
            )
            notices.append(Notice("roughness-not-as-stated", message))
    if bounds := "; ".join(_on_bounds(posterior.best, material, specimen)):
        notices.append(
            Notice("parameter-on-bound", f"The fit is at its limits: {bounds}. Check the cross-section.")
        )
    return notices


def _of_the_split(material: Material, section: CrossSection | None) -> Iterator[Notice]:
    if material.df.half_width <= _UNIDENTIFIED * material.df.value:
        return
    worst = material.budget[0].source
    remedy = _OF_THE_NICKEL if worst == NICKEL else f"The largest part of the budget is: {worst}."
    if worst in (MODEL_CHOICE, OTHER_MODELS, ROUGHNESS):
        unstated = "" if section and any(section.rq_m) else " state the foil's roughness,"
        remedy = f"Widen the sweep,{unstated} or {_ANOTHER_WIDTH}."
    yield Notice(
        "split-unidentified",
        f"The data cannot separate the laminate's loss from the rest: at {hz(material.reference_hz)}, Df may "
        f"lie anywhere {_span(material.df)}. {remedy}",
    )


def _span(df: Interval) -> str:
    below, above = 1 - df.low / df.value, df.high / df.value - 1
    return f"from {df.low:.5f} to {df.high:.5f} (-{below:.0%} to +{above:.0%})"


def _of_the_models(posterior: Posterior, material: Material) -> Iterator[Notice]:
    if material.misfit >= MISFITS[2]:
        yield Notice(
            "model-misfit",
            f"No causal model follows this γ to better than about {2 * material.misfit:.0%} of the loss, and "
            "the intervals of Dk and Df were widened for that. Check the cross-section's kind and finish; "
            "look for radiation or a resonance, and cut it off with max_frequency under [analysis].",
        )
    elif models_in_doubt(posterior):
        yield Notice(
            "unusual-laws",
            "The usual models of dielectric and roughness do not describe this line. Either the laminate is "
            "unusual or the measurement has an error, and the intervals of Dk and Df were widened to hold "
            f"both. Check the contacts and the calibration, or {_ANOTHER_WIDTH}.",
        )
    if posterior.belief(lambda member: not member.is_causal) > 0.5:
        yield Notice(
            "non-causal-data",
            "The loss lacks the phase that causality demands, as in data from many simulators. The intervals "
            "were widened for that. The roughness and the exported line are those of the nearest causal "
            "model, which follows the data less closely.",
        )


def _on_bounds(best: Member, material: Material, specimen: int) -> Iterator[str]:
    problem, line = best.fit.problem, material.roughness[0].model
    if material.df.value < _LEAST_DF:
        yield "Df is as good as zero"
    if line.dielectric.eps_infinity < 1 and best.is_causal:
        yield "ε∞ is below 1"
    if best.is_causal and (line.foil.size_m > 1.5 * SIZE_RANGE_M[1] or line.foil.excess > _MOST_EXCESS):
        yield "the copper is rougher than any foil"
    own = problem.nuisance_slices[specimen]
    pulls = zip(problem.sources[own], best.parameters[own], strict=True)
    for source in dict.fromkeys(source for source, pull in pulls if abs(pull) > _FAR_FROM_DRAWING):
        yield f"the {source} had to move far outside its tolerance"
