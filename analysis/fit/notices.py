"""The warnings of the laminate fit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..basics.spectra import Interval
from ..basics.words import hz
from ..cross_section.geometry import USUAL_MASK_M, USUAL_NICKEL_M, CrossSection
from ..cross_section.layered import FillingSolver
from ..cross_section.metals import Plating
from ..cross_section.models import LineModel
from ..notices import Notice
from .material import OTHER_MODELS, Material, models_in_doubt
from .posterior import Member, Posterior
from .priors import SIZE_RANGE_M
from .problem import MODEL_CHOICE, NICKEL, ROUGHNESS
from .specimen import MISFITS
from .structure import outline_of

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


# MERGED: How far a mask or a finish that was not stated could have moved an open line's Dk and Df.

# Hatab's fit to a real ENIG board (Schafsteller et al., doi:10.4071/001c.94519), at the usual thickness.
_REAL_ENIG = Plating(USUAL_NICKEL_M.value, 14.5e6, 20.0, 1.0, 120e9, 0.2, 0.05e-6)


def assumed_bare(section: CrossSection, line: LineModel, at_hz: float) -> list[Notice]:
    """`line` is the fit that took the unstated parts to be absent."""
    if not section.is_open or (section.mask_m and section.finish):
        return []
    dk, df = line.dielectric.dk_df(at_hz)
    missing, effects, remedies = [], [], []
    if section.mask_m is None:
        masked_dk, masked_df = _under_mask(section, dk, df, at_hz)
        missing.append("mask")
        effects.append(
            f"Under {USUAL_MASK_M.value * 1e6:.0f} um of solder mask, the laminate's Dk would be "
            f"{1 - masked_dk / dk:.1%} lower than reported, and its Df {_change(masked_df, df)}."
        )
        remedies.append('mask = "none" or its thickness')
    if section.finish is None:
        at = np.array([at_hz])
        added = replace(line, plating=_REAL_ENIG).gamma(at).real / line.gamma(at).real - 1
        share = float((added / line.loss_shares(at)["laminate"])[0])
        missing.append("finish")
        effects.append(f"Under the nickel of ENIG, its Df could be {_change(df * (1 - share), df)}.")
        remedies.append('finish = "bare" or its name')
    message = (
        f"The cross-section states no {' and no '.join(missing)}, so none was assumed, and the intervals do "
        f"not allow for one. {' '.join(effects)} These figures are at {hz(at_hz)}. State "
        f"{', and '.join(remedies)}."
    )
    return [Notice("outer-layer-assumed-bare", message)]


def _under_mask(section: CrossSection, dk: float, df: float, at_hz: float) -> tuple[float, float]:
    """The laminate that would give the same line under the usual mask."""
    outline, at, mask_dk = outline_of(section), np.array([at_hz]), section.mask_dk.value
    offset, factor, _ = FillingSolver(outline, None).table(dk, at)[:, 0]
    masked = FillingSolver(replace(outline, mask=USUAL_MASK_M.value), mask_dk)
    masked_dk = masked.laminate_for(offset + factor * dk, at_hz)
    _, masked_factor, of_mask = masked.table(masked_dk, at)[:, 0]
    loss = factor * dk * df - of_mask * mask_dk * section.mask_df.value
    return masked_dk, float(loss / (masked_factor * masked_dk))


def _change(other: float, df: float) -> str:
    if other < 0.05 * df:
        return "near zero"
    return f"{abs(other / df - 1):.0%} {'lower' if other < df else 'higher'}"
