"""The lines of a summary on what Dk and Df are of, the split of the loss, and the copper."""

from ..analysis.basics.units import hz
from ..analysis.material.headline import Material
from ..reports import material_words as words
from .output import labelled


def print_material(material: Material) -> None:
    split = ", ".join(f"{name} {words.percent_span(share)}" for name, share in words.loss_split(material))
    labelled("Dk, Df", f"Those of {words.subject(material)}.")
    labelled("Loss", f"At {hz(material.reference_hz)}: {split}.")
    labelled("Copper", words.roughness(material))
    labelled("Df budget", ", ".join(f"{entry.source} {entry.df:.1%}" for entry in material.budget[:3]))
