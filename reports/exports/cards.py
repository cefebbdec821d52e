"""Material cards: a laminate and its copper from one fit, and what to type into each simulator.

A card is valid TOML, so that a script can read what a person reads.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...analysis.basics.arrays import Real
from ...analysis.basics.words import hz
from ...analysis.cross_section.geometry import FACES
from ...analysis.cross_section.models import (
    DATA_SHEET_HZ,
    HIGH_CORNER_HZ,
    LOW_CORNER_HZ,
    Dielectric,
    Foil,
    LineModel,
)
from ...analysis.fit.material import Material, RoughnessFit
from ...analysis.notices import NotApplicableError, Notice
from ..fidelity import require_exportable
from ..figures import with_error
from ..material_words import LEAST_PROBABILITY, subject
from ..record import RunRecord
from .card_instructions import instructions
from .common import Export, Statement, analysis_of, comments
from .dielectrics import Restated, as_multipole, as_wideband, dk_df, relaxation_times_s

Kind = Literal["wideband-debye", "multipole-debye", "huray"]
Keys = dict[str, Any]

_POOR_DK, _POOR_DF = 0.005, 0.10
_UNLIKELY = 0.05
_TABLE_POINTS, _PLATED_TABLE_POINTS = 25, 120  # the latter follows nickel's resonance


def card(record: RunRecord, kind: Kind) -> Export:
    material, band_hz = _material_of(record), analysis_of(record).band_hz
    fit = _huray_fit(record, material) if kind == "huray" else material.roughness[0]
    fitted, at_hz = require_exportable(fit.model, band_hz, record.run.id).dielectric, material.reference_hz
    restate = as_wideband if (fitted.model if kind == "huray" else kind) == "wideband-debye" else as_multipole
    own = restate(fitted, band_hz)
    line = replace(fit.model, dielectric=own.dielectric)

    statement = _against_headline(Statement.of(record, line), own.dielectric, material)
    statement = _with_choices(statement, fit, own).adding(
        card_keys(line.dielectric, line.foil, at_hz, line), [f"Dk and Df are those of {subject(material)}."]
    )
    return statement.export(
        record, "material card", "#", card_text(line.dielectric, line.foil, band_hz, (), at_hz, line)
    )


def card_text(
    dielectric: Dielectric,
    foil: Foil,
    band_hz: tuple[float, float],
    header: Sequence[str] = (),
    at_hz: float = DATA_SHEET_HZ,
    line: LineModel | None = None,
) -> str:
    """A whole card, under `header` as comments. `line` adds its mask, upper layer and nickel."""
    frequency_hz = np.geomspace(*band_hz, _PLATED_TABLE_POINTS if line and line.plating else _TABLE_POINTS)
    parts = [
        comments("#", header),
        *(toml_table(name, keys) for name, keys in card_keys(dielectric, foil, at_hz, line).items()),
        comments("#", instructions(dielectric, foil, band_hz, at_hz, line)),
        _table(dielectric, foil, frequency_hz, line),
    ]
    if foil.model == "gradient" or (line and line.plating):
        parts.append(_surfaces(foil, frequency_hz, line))
    return "\n".join(parts)


def card_keys(
    dielectric: Dielectric, foil: Foil, at_hz: float, line: LineModel | None = None
) -> dict[str, Keys]:
    tables = {"dielectric": _dielectric_keys(dielectric, at_hz), "copper": _copper_keys(foil)}
    if line and line.cover and line.mask_m:
        tables["mask"] = _dielectric_keys(line.cover, DATA_SHEET_HZ) | {"thickness_m": line.mask_m}
    elif line and line.cover:
        tables["upper_layer"] = _dielectric_keys(line.cover, DATA_SHEET_HZ)
    if line and line.plating:
        tables["plating"] = dict(vars(line.plating))
    return tables


def _material_of(record: RunRecord) -> Material:
    analysis, run = analysis_of(record), record.run
    if analysis.material:
        return analysis.material
    if record.has_cross_section:
        why = analysis.skipped.get("material", "headline is not among the coupon's analysis methods")
    else:
        why = (
            f"it has no cross-section. Add one, as in `couponbench amend {run.id} --reason TEXT "
            "cross_section.kind=stripline cross_section.width=0.32mm cross_section.thickness=30um "
            "cross_section.plane_spacing=0.75mm`"
        )
    raise NotApplicableError(
        f"Run {run.id} gives no Dk, Df or roughness for a material card: {why}. The formats line, spice and "
        "hspice describe the line itself, and need none."
    )


def _huray_fit(record: RunRecord, material: Material) -> RoughnessFit:
    for fit in material.roughness:
        if fit.name == "huray":
            return fit
    raise NotApplicableError(
        f"Run {record.run.id} was not fitted with Huray's model. Ask for it with `couponbench amend "
        f"{record.run.id} analysis.roughness=huray --reason TEXT`."
    )


def _against_headline(statement: Statement, dielectric: Dielectric, material: Material) -> Statement:
    dk, df = dielectric.dk_df(material.reference_hz)
    off = {"dk_from_headline": dk / material.dk.value - 1, "df_from_headline": df / material.df.value - 1}
    remark = (
        f"At {hz(material.reference_hz)} this card has Dk {dk:.4f} and Df {df:.5f}. That is "
        f"{off['dk_from_headline']:+.2%} and {off['df_from_headline']:+.1%} from the run's headline, Dk "
        f"{with_error(material.dk)} and Df {with_error(material.df)}."
    )
    inside = material.dk.low <= dk <= material.dk.high and material.df.low <= df <= material.df.high
    message = (
        "This card's Dk or Df lies outside the headline's interval. Simulate with the card as a whole, and "
        "quote the headline as the laminate's."
    )
    return statement.adding(off, [remark], [] if inside else [Notice("card-off-headline", message)])


def _with_choices(statement: Statement, fit: RoughnessFit, own: Restated) -> Statement:
    """Say what it cost to choose these models of roughness and dielectric."""
    fitted, notices = fit.model.dielectric.model, []
    probability = f"{fit.probability:.0%}" if fit.probability >= LEAST_PROBABILITY else "under 1%"
    remarks = [
        f"The dielectric and the copper come from one fit, with the {fit.name} model of roughness (its "
        f"probability against the other models is {probability}). Use them together: with other copper, the "
        "loss will be wrong."
    ]
    if fit.probability < _UNLIKELY:
        message = (
            f"The data all but rules out the {fit.name} model. Check this card's errors before using it."
        )
        notices.append(Notice("unlikely-law", message))
    if own.dielectric.model != fitted:
        remarks.append(
            f"The fit is {fitted}. Restated as {own.dielectric.model}, it stays {own.cost} over the band."
        )
    if own.dk_error > _POOR_DK or own.df_error > _POOR_DF:
        message = f"This model follows the fitted dielectric only to {own.cost}. Export {fitted} instead."
        notices.append(Notice("poor-restatement", message))
    facts = {"probability": fit.probability, "dk_error": own.dk_error, "df_error": own.df_error}
    return statement.adding(facts, remarks, notices)


def _dielectric_keys(dielectric: Dielectric, at_hz: float) -> Keys:
    dk, df = dielectric.dk_df(at_hz)
    keys = {
        "law": dielectric.model,
        "reference_hz": at_hz,
        "dk": dk,
        "df": df,
        "eps_infinity": dielectric.eps_infinity,
    }
    if dielectric.model == "wideband-debye":
        return keys | {"low_corner_hz": LOW_CORNER_HZ, "high_corner_hz": HIGH_CORNER_HZ}
    return keys | {"delta_eps": dielectric.pole_strength.tolist(), "tau_s": relaxation_times_s(dielectric)}


def _copper_keys(foil: Foil) -> Keys:
    keys: Keys = {"law": foil.model, "conductivity_s_per_m": foil.conductivity_s_per_m}
    if foil.model == "huray":
        keys |= {"radius_m": foil.size_m, "surface_ratio": foil.factor}
    elif foil.model == "two-size-huray":
        radii, ratios = map(list, zip(*foil.nodules, strict=True))
        keys |= {"radius_m": radii, "surface_ratio": ratios}
    elif foil.model == "gradient":
        keys |= {f"rq_{face}_m": foil.size_of(face) for face in FACES}
        keys |= {"reach": foil.reach, "bluntness": foil.bluntness}
    elif foil.model == "hammerstad":
        keys |= {"rms_m": foil.size_m, "roughness_factor": foil.factor}
    return keys


def toml_table(name: str, keys: Keys) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return json.dumps(value) if isinstance(value, str) else f"{value:.7g}"

    return "".join([f"[{name}]\n", *(f"{key} = {written(value)}\n" for key, value in keys.items())])


def _table(dielectric: Dielectric, foil: Foil, frequency_hz: Real, line: LineModel | None) -> str:
    surface = line.mean_surface_impedance(frequency_hz) if line else foil.impedance(frequency_hz)
    columns = np.column_stack([frequency_hz, *dk_df(dielectric, frequency_hz), surface.real, surface.imag])
    rows = "".join("{:.6e}  {:.6f}  {:.7f}  {:.5e}  {:.5e}\n".format(*row) for row in columns)
    names = ["frequency_hz", "dk", "df", "rs_ohm", "xs_ohm"]
    return toml_table("table", {"columns": names}) + f'rows = """\n{rows}"""\n'


def _surfaces(foil: Foil, frequency_hz: Real, line: LineModel | None) -> str:
    impedance = line.face_impedance if line else foil.impedance
    faces = np.column_stack([impedance(frequency_hz, face) for face in FACES]).view(float)
    rows = "".join(
        "  ".join(f"{x:.6e}" for x in row) + "\n" for row in np.column_stack([frequency_hz, faces])
    )
    keys: Keys = {"shares": list(line.face_shares)} if line else {}
    keys["columns"] = ["frequency_hz", *(f"{face}_{part}_ohm" for face in FACES for part in ("rs", "xs"))]
    return toml_table("surfaces", keys) + f'rows = """\n{rows}"""\n'
