"""The JSON of the laminate fit."""

from collections.abc import Sequence

from ...analysis.cross_section.models import HIGH_CORNER_HZ, LOW_CORNER_HZ, Dielectric
from ...analysis.material.headline import Material, RoughnessFit
from ...analysis.material.joint import JointFit
from .values import SCHEMA, Document, json_ready, pick


def joint_document(fit: JointFit, at_hz: Sequence[float]) -> Document:
    spot = [{"frequency_hz": f, "dk": fit.spectra.at("dk", f), "df": fit.spectra.at("df", f)} for f in at_hz]
    coupons = [
        {"name": name, "headline": material_document(x)}
        for name, x in zip(fit.names, fit.materials, strict=True)
    ]
    return json_ready({"schema": SCHEMA, "spot": spot, "coupons": coupons, "warnings": fit.notices})


def material_document(material: Material) -> Document:
    return pick(material, "reference_hz", "dk", "df", "conductor_share", "misfit", "drawing_zc_ohm") | {
        "dielectric": _dielectric(material.roughness[0].model.dielectric),
        "roughness": [_roughness(fit) for fit in material.roughness],
        "budget": [pick(entry, "source", "dk", "df") for entry in material.budget],
    }


def _dielectric(dielectric: Dielectric) -> Document:
    shared = pick(dielectric, "law", "eps_infinity")
    if dielectric.law == "multipole-debye":
        return shared | pick(dielectric, "pole_hz", "pole_strength")
    return shared | {"m": dielectric.wideband_slope, "corners_hz": [LOW_CORNER_HZ, HIGH_CORNER_HZ]}


def _roughness(fit: RoughnessFit) -> Document:
    shared = pick(fit, "law", "probability")
    if fit.excess is None:
        return shared
    if fit.law == "hammerstad":
        return shared | {"rms_m": fit.size_m, "roughness_factor": fit.factor}
    return shared | {"radius_m": fit.size_m, "surface_ratio": fit.factor}
