"""Material cards: a laminate and its copper from one fit, and what to type into each simulator.

A card is valid TOML, so that a script can read what a person reads.
"""

import json
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...analysis.basics.units import hz
from ...analysis.cross_section.models import (
    HIGH_CORNER_HZ,
    LOW_CORNER_HZ,
    NODULE_SPREAD,
    Dielectric,
    Foil,
    LineModel,
    surface_impedance,
)
from ...analysis.material.headline import Material, RoughnessFit
from ...analysis.notices import NotApplicableError, Notice
from ..figures import with_error
from ..record import RunRecord
from .common import Export, Statement, analysis_of, comments
from .dielectrics import Restated, as_multipole, as_wideband, dk_df

Kind = Literal["wideband-debye", "multipole-debye", "huray"]
Keys = dict[str, Any]

_POOR_DK, _POOR_DF = 0.005, 0.10
_UNLIKELY = 0.05
_TABLE_POINTS = 25


def card(record: RunRecord, kind: Kind) -> Export:
    material, band_hz = _material_of(record), analysis_of(record).band_hz
    fit = _huray_fit(record, material) if kind == "huray" else material.roughness[0]
    fitted, at_hz = fit.model.dielectric, material.reference_hz
    restate = as_wideband if (fitted.law if kind == "huray" else kind) == "wideband-debye" else as_multipole
    own = restate(fitted, band_hz)
    model = replace(fit.model, dielectric=own.dielectric)

    keys = {"dielectric": _dielectric_keys(own.dielectric, at_hz), "copper": _copper_keys(model.foil)}
    statement = _against_headline(Statement.of(record, model), own.dielectric, material)
    statement = _with_choices(statement, fit, own).adding(keys, [])
    body = [
        *(_toml(name, table) for name, table in keys.items()),
        _instructions(model, band_hz, at_hz),
        _table(model, band_hz),
    ]
    return statement.export(record, "material card", "#", "\n" + "\n".join(body))


def _material_of(record: RunRecord) -> Material:
    analysis, run = analysis_of(record), record.run
    if analysis.material:
        return analysis.material
    if "cross_section" in run.description.document:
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
        if fit.law == "huray":
            return fit
    raise NotApplicableError(
        f"Run {record.run.id} was not fitted with Huray's law. Ask for it with `couponbench amend "
        f"{record.run.id} analysis.roughness=huray --reason TEXT`."
    )


def _against_headline(statement: Statement, dielectric: Dielectric, material: Material) -> Statement:
    dk, df = _at(dielectric, material.reference_hz)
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
    """Say what it cost to choose this law of roughness and this law of dielectric."""
    fitted, notices = fit.model.dielectric.law, []
    remarks = [
        f"The dielectric and the copper come from one fit, under the {fit.law} law of roughness (probability "
        f"{fit.probability:.0%}). Use them together: with other copper, the loss will be wrong."
    ]
    if fit.probability < _UNLIKELY:
        message = f"The data all but rules out the {fit.law} law. Check this card's errors before using it."
        notices.append(Notice("unlikely-law", message))
    if own.dielectric.law != fitted:
        remarks.append(
            f"The fit is {fitted}. Restated as {own.dielectric.law}, it stays {own.cost} over the band."
        )
    if own.dk_error > _POOR_DK or own.df_error > _POOR_DF:
        message = f"This law follows the fitted dielectric only to {own.cost}. Export {fitted} instead."
        notices.append(Notice("poor-restatement", message))
    facts = {"probability": fit.probability, "dk_error": own.dk_error, "df_error": own.df_error}
    return statement.adding(facts, remarks, notices)


def _at(dielectric: Dielectric, frequency_hz: float) -> tuple[float, float]:
    dk, df = dk_df(dielectric, np.array([frequency_hz]))
    return float(dk[0]), float(df[0])


def _tau_s(dielectric: Dielectric) -> list[float]:
    return (1 / (2 * np.pi * dielectric.pole_hz)).tolist()


def _dielectric_keys(dielectric: Dielectric, at_hz: float) -> Keys:
    dk, df = _at(dielectric, at_hz)
    keys = {
        "law": dielectric.law,
        "reference_hz": at_hz,
        "dk": dk,
        "df": df,
        "eps_infinity": dielectric.eps_infinity,
    }
    if dielectric.law == "wideband-debye":
        return keys | {"low_corner_hz": LOW_CORNER_HZ, "high_corner_hz": HIGH_CORNER_HZ}
    return keys | {"delta_eps": dielectric.pole_strength.tolist(), "tau_s": _tau_s(dielectric)}


def _copper_keys(foil: Foil) -> Keys:
    keys: Keys = {"law": foil.law, "conductivity_s_per_m": foil.conductivity_s_per_m}
    if foil.law == "huray":
        keys |= {"radius_m": foil.size_m, "surface_ratio": foil.factor}
    elif foil.law == "two-size-huray":
        radii = [foil.size_m / NODULE_SPREAD, foil.size_m * NODULE_SPREAD]
        keys |= {"radius_m": radii, "surface_ratio": [foil.factor / 2] * 2}
    elif foil.law == "hammerstad":
        keys |= {"rms_m": foil.size_m, "roughness_factor": foil.factor}
    return keys


def _toml(name: str, keys: Keys) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return json.dumps(value) if isinstance(value, str) else f"{value:.7g}"

    return "".join([f"[{name}]\n", *(f"{key} = {written(value)}\n" for key, value in keys.items())])


def _instructions(model: LineModel, band_hz: tuple[float, float], at_hz: float) -> str:
    wideband, poles = as_wideband(model.dielectric, band_hz), as_multipole(model.dielectric, band_hz)
    is_wideband, foil = model.dielectric.law == "wideband-debye", model.foil
    dk, df = (f"{x:.6g}" for x in _at(wideband.dielectric, at_hz))
    low, high, at = (f"{x:g}" for x in (LOW_CORNER_HZ, HIGH_CORNER_HZ, at_hz))
    sigma = f"{foil.conductivity_s_per_m:.4g}"

    ansys = ["  Enter the table's Dk and Df as frequency-dependent data points."]
    if is_wideband:
        ansys = [
            f"  material.set_djordjevic_sarkar_model(dk={dk}, df={df},",
            f"                                       frequency={at}, freq_hi={high})",
            "  Do set freq_hi: its default of 159 GHz would lower Df at the top of the band.",
        ]
    if foil.law == "huray":
        ansys.append(f'  Roughness: Huray, radius="{foil.size_m * 1e6:.4g}um", ratio={foil.factor:.4g}')
    elif foil.law != "smooth":
        ansys.append(f"  Ansys lacks the {foil.law} law. Export the huray card, and use its dielectric too.")
    terms = enumerate(zip(poles.dielectric.pole_strength, _tau_s(poles.dielectric), strict=True), start=1)
    lines = [
        "What to type. Of these programs, only scikit-rf has been run against a card.",
        *_roughness_remarks(model, at_hz),
        "",
        "Ansys (PyAEDT)",
        *ansys,
        "",
        "ADS and scikit-rf" + ("" if is_wideband else f": the nearest wideband law, {wideband.cost}"),
        f"  ADS, Svensson/Djordjevic: Er={dk} TanD={df} Cond={sigma}",
        f"    FreqForEpsrTanD={at} LowFreqForTanD={low} HighFreqForTanD={high}",
        f'  MLine(..., diel="djordjevicsvensson", ep_r={dk}, tand={df},',
        f"        f_epr_tand={at}, f_low={low}, f_high={high})",
        "",
        "CST",
        "  Enter the table's Dk and Df as a dispersion list, and its Rs and Xs as a surface impedance.",
        "",
        "openEMS" + (f": Debye poles, {poles.cost}" if is_wideband else ""),
        "  CSX = AddDebyeMaterial(CSX, 'laminate');",
        f"  CSX = SetMaterialProperty(CSX, 'laminate', 'Epsilon', {poles.dielectric.eps_infinity:.6g}, ...",
        *(
            f"    'EpsilonDelta_{n}', {a:.6g}, 'EpsilonRelaxTime_{n}', {tau:.6g}, ..."
            for n, (a, tau) in terms
        ),
        "    'Kappa', 0);",
    ]
    return comments("#", lines)


def _roughness_remarks(model: LineModel, at_hz: float) -> list[str]:
    if model.foil.law == "smooth":
        return ["The copper is smooth: add no roughness."]
    at, conductivity = np.array([at_hz]), model.foil.conductivity_s_per_m
    rough, smooth = model.foil.impedance(at)[0], surface_impedance(at, conductivity)[0]
    lost_delay = model.loss_factor_per_m * (rough.imag - rough.real) / (2 * model.series(at)[0].imag)
    same_loss = conductivity * (smooth.real / rough.real) ** 2
    return [
        "The roughness is causal, and covers every face of the trace and the planes. A solver that applies "
        f"it to the loss alone gives a delay {lost_delay:.2%} short at {hz(at_hz)}. In one without this law, "
        f"smooth copper of {same_loss:.3g} S/m has the same loss at that frequency only."
    ]


def _table(model: LineModel, band_hz: tuple[float, float]) -> str:
    frequency_hz = np.geomspace(*band_hz, _TABLE_POINTS)
    surface = model.foil.impedance(frequency_hz)
    columns = np.column_stack(
        [frequency_hz, *dk_df(model.dielectric, frequency_hz), surface.real, surface.imag]
    )
    rows = "".join("{:.6e}  {:.6f}  {:.7f}  {:.5e}  {:.5e}\n".format(*row) for row in columns)
    names = ["frequency_hz", "dk", "df", "rs_ohm", "xs_ohm"]
    return _toml("table", {"columns": names}) + f'rows = """\n{rows}"""\n'
