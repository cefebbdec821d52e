"""The laminate fit in words, as the pages and the exports both give it."""

from collections.abc import Sequence

from ..analysis.basics.spectra import Interval
from ..analysis.cross_section.geometry import FACES
from ..analysis.cross_section.models import Foil, LossPart
from ..analysis.fit.material import BudgetEntry, Material

ROUGHNESS_NAMES = {
    "smooth": "Smooth",
    "huray": "Huray",
    "two-size-huray": "Two-size Huray",
    "hammerstad": "Hammerstad",
    "gradient": "Gradient",
}
LEAST_PROBABILITY = 0.005  # below it a model is as good as ruled out


def subject(material: Material) -> str:
    """What Dk and Df are of. It completes "Dk and Df are those of"."""
    line = material.roughness[0].model
    if material.subject == "lower-layer":
        return "the layer below the trace, with the stated layer above taken out"
    if material.subject == "both-layers":
        return "the laminate around the trace; if core and prepreg differ, their mean, weighted by the field"
    taken_out = [name for name, part in (("solder mask", line.cover), ("nickel", line.plating)) if part]
    if taken_out:
        return f"the laminate under the trace, with the {' and the '.join(taken_out)} taken out"
    if material.subject == "substrate":
        return "the laminate under the trace, which is taken to have no mask and no nickel"
    return "the laminate, taken as the line's only dielectric"


def part_name(part: LossPart, material: Material) -> str:
    if part != "cover":
        return part
    return "upper layer" if material.subject == "lower-layer" else "mask"


def loss_split(material: Material) -> list[tuple[str, Interval]]:
    """Results of method version 1 hold the copper's share only."""
    shares = material.loss_shares or {"copper": material.conductor_share}
    return [(part_name(part, material), share) for part, share in shares.items()]


def df_budget(budget: Sequence[BudgetEntry]) -> str:
    """Its largest parts."""
    return ", ".join(f"{entry.source} {entry.df:.1%}" for entry in budget[:3])


def foil_sizes(foil: Foil, faces: tuple[str, ...] = FACES) -> str:
    if foil.model == "gradient":
        return "Rq " + ", ".join(f"{foil.size_of(x) * 1e6:.2g} um on the {x}" for x in FACES if x in faces)
    if foil.model == "hammerstad":
        return f"Rq {foil.size_m * 1e6:.2g} um"
    return " and ".join(
        f"radius {radius * 1e6:.2g} um at surface ratio {ratio:.2g}" for radius, ratio in foil.nodules
    )


def roughness(material: Material) -> str:
    best = material.roughness[0]
    sizes = foil_sizes(best.model.foil, ("base", "planes") if best.model.plating else FACES)
    described = f"{ROUGHNESS_NAMES[best.name]} model, {sizes}." if sizes else "Smooth copper."
    if len(material.roughness) == 1:
        return described
    if best.probability < LEAST_PROBABILITY:
        return f"{described} It is only the nearest causal model."
    if best.probability > 0.95:
        return f"{described} The other models are unlikely."
    return f"{described} Other models fit too, and the intervals allow for them."


def copper_words(copper: Foil) -> str:
    sizes = foil_sizes(copper)
    roughness = f"{ROUGHNESS_NAMES[copper.model]} model, {sizes}" if sizes else "Smooth"
    if copper.model == "hammerstad":
        roughness += f", factor {copper.factor:.3g}"
    return f"{roughness}; {copper.conductivity_s_per_m / 1e6:.3g} MS/m"
