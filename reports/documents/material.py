"""The JSON of the laminate fit."""

from ...analysis.cross_section.models import DATA_SHEET_HZ, HIGH_CORNER_HZ, LOW_CORNER_HZ, Dielectric
from ...analysis.fit.material import Material, RoughnessFit
from ..material_words import loss_split
from .values import Document, pick


def material_document(material: Material) -> Document:
    line = material.line
    cover = line.cover and dict(zip(("dk", "df"), line.cover.dk_df(DATA_SHEET_HZ), strict=True))
    return pick(material, "reference_hz", "dk", "df", "conductor_share", "misfit", "drawing_zc_ohm") | {
        "subject": material.subject,
        "loss_shares": {name.replace(" ", "_"): share for name, share in loss_split(material)},
        "dielectric": _dielectric(line.dielectric),
        "mask": cover | {"thickness_m": line.mask_m} if cover and line.mask_m else None,
        "upper_layer": None if line.mask_m else cover,
        "plating": line.plating and dict(vars(line.plating)),
        "roughness": [_roughness(fit) for fit in material.roughness],
        "budget": [pick(entry, "source", "dk", "df") for entry in material.budget],
    }


def _dielectric(dielectric: Dielectric) -> Document:
    shared = {"law": dielectric.model, "eps_infinity": dielectric.eps_infinity}
    if dielectric.model == "multipole-debye":
        return shared | pick(dielectric, "pole_hz", "pole_strength")
    return shared | {"m": dielectric.wideband_slope, "corners_hz": [LOW_CORNER_HZ, HIGH_CORNER_HZ]}


def _roughness(fit: RoughnessFit) -> Document:
    shared, foil = {"law": fit.name, "probability": fit.probability}, fit.model.foil
    if fit.name == "smooth":
        return shared
    if fit.name == "gradient":
        others = {"rq_top_m": foil.size_of("top"), "rq_planes_m": foil.size_of("planes")}
        return shared | {"rq_base_m": fit.size_m} | others | pick(foil, "reach", "bluntness")
    if fit.name == "hammerstad":
        return shared | {"rms_m": fit.size_m, "roughness_factor": fit.factor}
    two_sizes = pick(foil, "spread", "coarse_share") if fit.name == "two-size-huray" else {}
    return shared | {"radius_m": fit.size_m, "surface_ratio": fit.factor} | two_sizes
