"""The lines of a summary that describe the copper and the split of the loss."""

from ..analysis.basics.units import hz
from ..analysis.material.headline import Material
from .output import labelled


def print_material(material: Material) -> None:
    best, share = material.roughness[0], material.conductor_share
    copper = best.law.capitalize().replace("-huray", " Huray")
    if best.size_m:
        size = "rms" if best.law == "hammerstad" else "radius"
        copper += f", {size} {best.size_m.value * 1e6:.2g} um"
        copper += "" if best.law == "hammerstad" else f", SR {best.model.foil.factor:.2g}"
    split = (
        f"{share.value:.0%} of the loss at {hz(material.reference_hz)} ({share.low:.0%} to {share.high:.0%})"
    )
    labelled("Copper", split)
    labelled("Roughness", f"{copper} (this law: {best.probability:.0%} likely)")
    labelled("Df budget", ", ".join(f"{entry.source} {entry.df:.1%}" for entry in material.budget[:3]))
