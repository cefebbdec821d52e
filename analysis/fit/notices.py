"""The warnings of the laminate fit. Where the specimens have names, each warning says whom it is about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.groups import grouped
from ..basics.words import hz, listed
from ..cross_section.field_solver import Outline
from ..cross_section.geometry import USUAL_MASK_M, USUAL_NICKEL_M, CrossSection
from ..cross_section.line import FillingSolver
from ..cross_section.metals import Plating
from ..cross_section.models import LineModel
from ..notices import Notice
from .material import OTHER_MODELS, Material, loss_missed, models_in_doubt
from .posterior import Member, Posterior
from .priors import SIZE_RANGE_M
from .problem import MODEL_CHOICE, NICKEL, ROUGHNESS
from .specimen import Specimen

# What a coupon's own fit said under these codes is superseded by any fit that it then takes part in.
_SUPERSEDED = (
    *("split-unidentified", "model-misfit", "unusual-laws", "non-causal-data", "outer-layer-assumed-bare"),
    *("nickel-not-found", "roughness-not-as-stated", "parameter-on-bound"),
)
_OF_OTHER_MATTERS = ("limit-", "torres-")
_MOST_OF_A_KIND = 3
_OF_THE_NICKEL = "The nickel is the largest unknown; a coupon without it would do better."
# Hatab's fit to a real ENIG board (Schafsteller et al., doi:10.4071/001c.94519), at the usual thickness.
_REAL_ENIG = Plating(USUAL_NICKEL_M.value, 14.5e6, 20.0, 1.0, 120e9, 0.2, 0.05e-6)


def fit_notices(
    posterior: Posterior, specimens: Sequence[Specimen], materials: Sequence[Material]
) -> list[Notice]:
    """Those of the fit as a whole, and then those of single specimens."""
    everyone = [x.name for x in specimens]
    whole = [*_of_the_bands(specimens), *_of_the_split(specimens, materials[0])]
    whole += _of_the_models(posterior, specimens, materials)
    drawn = [
        (notice, specimen.name)
        for index, (specimen, material) in enumerate(zip(specimens, materials, strict=True))
        for notice in _of_one(posterior, index, specimen.section, material)
    ]
    by_notice = grouped(drawn, lambda pair: pair[0]).items()
    return [
        *(about(everyone, notice) for notice in whole),
        *(about([name for _, name in pairs], notice) for notice, pairs in by_notice),
    ]


def coupons_notices(by_coupon: Mapping[str, Sequence[Notice]]) -> list[Notice]:
    """What coupons drew when they were analysed alone, as far as it bears on a fit of them all.

    Each says its last of a kind, which is of its longest line. Where many drew one kind, the first speaks.
    """
    drawn: dict[str, dict[str, Notice]] = {}
    for name, notices in by_coupon.items():
        for notice in notices:
            if notice.code not in _SUPERSEDED and not notice.code.startswith(_OF_OTHER_MATTERS):
                drawn.setdefault(notice.code, {})[name] = notice
    found = []
    for code, by_name in drawn.items():
        (first, notice), *others = by_name.items()
        if len(by_name) <= _MOST_OF_A_KIND:
            found += [about([name], own) for name, own in by_name.items()]
        else:
            also = f"The same warning is on {listed(name for name, _ in others)}."
            found.append(Notice(code, f"{about([first], notice).message} {also}"))
    return found


def about(names: Sequence[str], notice: Notice) -> Notice:
    return Notice(notice.code, f"Of {listed(names)}: {notice.message}") if any(names) else notice


def _another_line(specimens: Sequence[Specimen]) -> str:
    if specimens[0].name:
        return "add a coupon of another trace width or layer height on the same named foil"
    return "fit this coupon jointly with one of another trace width"


def _of_the_bands(specimens: Sequence[Specimen]) -> Iterator[Notice]:
    low_hz, high_hz = np.transpose([x.data.frequency_hz[[0, -1]] for x in specimens])
    if low_hz.max() > high_hz.min():
        yield Notice(
            "bands-apart",
            f"One band ends near {hz(high_hz.min(), 2)} and another starts near {hz(low_hz.max(), 2)}, so "
            "only the model joins them, and neither checks the other. Measure them on one sweep.",
        )


def _of_the_split(specimens: Sequence[Specimen], material: Material) -> Iterator[Notice]:
    df = material.df
    if df.half_width <= assumed.UNIDENTIFIED_DF_SHARE * df.value:
        return
    worst = material.budget[0].source
    remedy = _OF_THE_NICKEL if worst == NICKEL else f"The largest part of the budget is: {worst}."
    if worst in (MODEL_CHOICE, OTHER_MODELS, ROUGHNESS):
        unstated = "" if all(any(x.section.rq_m) for x in specimens) else " state the foil's roughness,"
        remedy = f"Widen the sweep,{unstated} or {_another_line(specimens)}."
    shares = f"-{1 - df.low / df.value:.0%} to +{df.high / df.value - 1:.0%}"
    span = f"Df may lie anywhere from {df.low:.5f} to {df.high:.5f} ({shares})"
    if specimens[0].name:  # the scatter between coupons is added later, and moves the ends
        span = f"that alone leaves Df open by {shares}, however many such coupons are measured"
    yield Notice(
        "split-unidentified",
        f"The data cannot separate the laminate's loss from the rest: at {hz(material.reference_hz)}, "
        f"{span}. {remedy}",
    )


def _of_the_models(
    posterior: Posterior, specimens: Sequence[Specimen], materials: Sequence[Material]
) -> Iterator[Notice]:
    missed = [loss_missed(material.line, x.data) for x, material in zip(specimens, materials, strict=True)]
    worst = (
        f" It follows {specimens[int(np.argmax(missed))].name} worst."
        if len(specimens) > 1 and any(missed)
        else ""
    )
    if posterior.misfit >= assumed.MISFIT_STEPS[2]:
        yield Notice(
            "model-misfit",
            f"No causal model follows this γ to better than about {2 * posterior.misfit:.0%} of the loss, "
            f"and the intervals of Dk and Df were widened for that.{worst} Check the cross-section's kind "
            "and finish; look for radiation or a resonance, and cut it off with max_frequency under "
            "[analysis].",
        )
    elif models_in_doubt(posterior):
        yield Notice(
            "unusual-laws",
            "The usual models of dielectric and roughness do not describe this line. Either the laminate is "
            "unusual or the measurement has an error, and the intervals of Dk and Df were widened to hold "
            f"both. Check the contacts and the calibration, or {_another_line(specimens)}.",
        )
    if posterior.belief(lambda member: not member.is_causal) > 0.5:
        yield Notice(
            "non-causal-data",
            "The loss lacks the phase that causality demands, as in data from many simulators. The intervals "
            "were widened for that. The roughness and the exported line are those of the nearest causal "
            "model, which follows the data less closely.",
        )


def _of_one(
    posterior: Posterior, specimen: int, section: CrossSection, material: Material
) -> Iterator[Notice]:
    yield from _assumed_bare(section, material.line, material.reference_hz)
    if section.has_nickel and material.line.plating is None:
        yield Notice(
            "nickel-not-found",
            "The line shows no sign of nickel, and was fitted without it. That is usual under solder mask, "
            "since most fabs plate only the exposed copper. Otherwise check the finish.",
        )
    is_weighed = any(member.foil(specimen).is_stated for member in posterior.everyone)
    if (
        is_weighed
        and posterior.belief(lambda member: member.foil(specimen).is_stated) < assumed.CREDIBLE_PROBABILITY
    ):
        yield Notice(
            "roughness-not-as-stated",
            "The loss and phase do not follow the gradient model at the stated roughness, so Dk and Df rest "
            "on the roughness that the data shows. Check the stated values, and that Rz was not given as Rq.",
        )
    if bounds := "; ".join(_on_bounds(posterior.best, material, specimen)):
        yield Notice("parameter-on-bound", f"The fit is at its limits: {bounds}. Check the cross-section.")


def _on_bounds(best: Member, material: Material, specimen: int) -> Iterator[str]:
    line = material.line
    if material.df.value < assumed.AS_GOOD_AS_NO_DF:
        yield "Df is as good as zero"
    if line.dielectric.eps_infinity < 1 and best.is_causal:
        yield "ε∞ is below 1"
    if best.is_causal and (
        line.foil.size_m > 1.5 * SIZE_RANGE_M[1] or line.foil.excess > assumed.ROUGHEST_EXCESS
    ):
        yield "the copper is rougher than any foil"
    far = (x.name for x in best.named("structure", specimen) if abs(x.pull) > assumed.FAR_FROM_DRAWING_SIGMAS)
    for name in dict.fromkeys(far):
        yield f"the {name} had to move far outside its tolerance"


def _assumed_bare(section: CrossSection, line: LineModel, at_hz: float) -> list[Notice]:
    """How far an unstated mask or finish could have moved Dk and Df. `line` was fitted without them."""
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
    outline, at, mask_dk = Outline.of(section), np.array([at_hz]), section.mask_dk.value
    offset, factor = FillingSolver(outline).table(dk, at)[:, 0]
    masked = FillingSolver(replace(outline, mask=USUAL_MASK_M.value), [mask_dk])
    masked_dk = masked.laminate_for(offset + factor * dk, at_hz)
    _, masked_factor, of_mask = masked.table(masked_dk, at)[:, 0]
    loss = factor * dk * df - of_mask * mask_dk * section.mask_df.value
    return masked_dk, float(loss / (masked_factor * masked_dk))


def _change(other: float, df: float) -> str:
    if other < 0.05 * df:
        return "near zero"
    return f"{abs(other / df - 1):.0%} {'lower' if other < df else 'higher'}"
