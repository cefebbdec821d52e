"""Material cards: a laminate and its copper from one fit, and what to type into each simulator.

A card is valid TOML, so that a script can read what a person reads.
"""

import json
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
    surface_impedance,
)
from ...analysis.notices import Notice
from .amat import plain_name
from .common import Export, comments
from .materials import Materials, as_multipole, as_wideband, dk_df, relaxation_times_s

Kind = Literal["wideband-debye", "multipole-debye", "huray"]
Keys = dict[str, Any]

_POOR_DK, _POOR_DF = 0.005, 0.10
_TABLE_POINTS, _PLATED_TABLE_POINTS = 25, 120  # the latter follows nickel's resonance
_OR_HURAY = "export the huray card, and use its dielectric too."


def card(materials: Materials, kind: Kind) -> Export:
    """[copper] is the foil with most runs. Any others follow, since they go with the same dielectric."""
    fitted, at_hz = materials.huray() if kind == "huray" else materials.best, materials.reference_hz
    was = fitted.dielectric.model
    wanted = was if kind == "huray" else kind
    own = (as_wideband if wanted == "wideband-debye" else as_multipole)(fitted.dielectric, materials.band_hz)
    exported = replace(fitted, dielectric=own.dielectric)
    statement, line = materials.statement_of(exported), exported.line(materials.lines[0][1])
    if wanted != was:
        remark = f"The fit is {was}. Restated as {wanted}, it stays {own.cost} over the band."
        is_poor = own.dk_error > _POOR_DK or own.df_error > _POOR_DF
        notices = [Notice("poor-restatement", f"{remark} Export {was} instead.")] if is_poor else []
        statement = statement.adding({}, [remark], notices)

    first, *others = (
        {"foil": name} | _copper_keys(x) for name, x in zip(materials.foils, exported.coppers, strict=True)
    )
    which = f"[copper] is {first['foil']}, and each [[other_copper]] is another foil on this dielectric."
    facts: Keys = {"other_copper": others, "dk_error": own.dk_error, "df_error": own.df_error}
    remarks = [which] if others else []
    if len(materials.lines) > 1 and (line.cover or line.plating or line.foil.model == "gradient"):
        remarks.append(f"Any mask, upper layer, plating and shares are those of {materials.lines[0][0]}.")
    statement = statement.adding(card_keys(line.dielectric, line.foil, at_hz, line) | facts, remarks)
    tables = [_toml_table("[other_copper]", keys | {"foil": plain_name(keys["foil"])}) for keys in others]
    body = card_text(line, materials.band_hz, at_hz)
    return statement.export("material card", "#", "\n".join(["", body, *tables]))


def card_text(line: LineModel, band_hz: tuple[float, float], at_hz: float) -> str:
    """The line's materials, with any mask, upper layer and nickel: all of a card but its head."""
    frequency_hz = np.geomspace(*band_hz, _PLATED_TABLE_POINTS if line.plating else _TABLE_POINTS)
    tables = card_keys(line.dielectric, line.foil, at_hz, line)
    parts = [
        *(_toml_table(name, keys) for name, keys in tables.items()),
        comments("#", _instructions(line, band_hz, at_hz)),
        _table(line, frequency_hz),
    ]
    if line.foil.model == "gradient" or line.plating:
        parts.append(_surfaces(line, frequency_hz))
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


def _toml_table(name: str, keys: Keys) -> str:
    def written(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(written, value))}]"
        return json.dumps(value) if isinstance(value, str) else f"{value:.7g}"

    return "".join([f"[{name}]\n", *(f"{key} = {written(value)}\n" for key, value in keys.items())])


def _table(line: LineModel, frequency_hz: Real) -> str:
    dielectric, surface = line.dielectric, line.mean_surface_impedance(frequency_hz)
    columns = np.column_stack([frequency_hz, *dk_df(dielectric, frequency_hz), surface.real, surface.imag])
    rows = "".join("{:.6e}  {:.6f}  {:.7f}  {:.5e}  {:.5e}\n".format(*row) for row in columns)
    names = ["frequency_hz", "dk", "df", "rs_ohm", "xs_ohm"]
    return _toml_table("table", {"columns": names}) + f'rows = """\n{rows}"""\n'


def _surfaces(line: LineModel, frequency_hz: Real) -> str:
    faces = np.column_stack([line.face_impedance(frequency_hz, face) for face in FACES]).view(float)
    rows = "".join(
        "  ".join(f"{x:.6e}" for x in row) + "\n" for row in np.column_stack([frequency_hz, faces])
    )
    keys: Keys = {"shares": list(line.face_shares)}
    keys["columns"] = ["frequency_hz", *(f"{face}_{part}_ohm" for face in FACES for part in ("rs", "xs"))]
    return _toml_table("surfaces", keys) + f'rows = """\n{rows}"""\n'


def _instructions(line: LineModel, band_hz: tuple[float, float], at_hz: float) -> list[str]:
    dielectric, foil = line.dielectric, line.foil
    wideband, poles = as_wideband(dielectric, band_hz), as_multipole(dielectric, band_hz)
    is_wideband = dielectric.model == "wideband-debye"
    dk, df = (f"{x:.6g}" for x in wideband.dielectric.dk_df(at_hz))
    low, high, at = (f"{x:g}" for x in (LOW_CORNER_HZ, HIGH_CORNER_HZ, at_hz))

    ansys = ["  Enter the table's Dk and Df as frequency-dependent data points."]
    if is_wideband:
        ansys = [
            f"  material.set_djordjevic_sarkar_model(dk={dk}, df={df},",
            f"                                       frequency={at}, freq_hi={high})",
            "  Do set freq_hi: its default of 159 GHz would lower Df at the top of the band.",
        ]
    terms = enumerate(
        zip(poles.dielectric.pole_strength, relaxation_times_s(poles.dielectric), strict=True), start=1
    )
    return [
        "What to type. Of these programs, only scikit-rf has been run against a card.",
        *_copper_remarks(line, at_hz),
        "",
        "Ansys (PyAEDT)",
        *ansys,
        *_ansys_roughness(foil),
        "",
        "ADS and scikit-rf" + ("" if is_wideband else f": the nearest wideband model, {wideband.cost}"),
        f"  ADS, Svensson/Djordjevic: Er={dk} TanD={df} Cond={foil.conductivity_s_per_m:.4g}",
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


def _ansys_roughness(foil: Foil) -> list[str]:
    if foil.model == "huray":
        return [f'  Roughness: Huray, radius="{foil.size_m * 1e6:.4g}um", ratio={foil.factor:.4g}']
    if foil.model == "hammerstad":
        return [
            f"  Roughness: in SIwave and 2D Extractor, Hammerstad with an rms of {foil.size_m * 1e6:.4g} um. "
            f"The classic model has a roughness factor of 2, and this fit has {foil.factor:.3g}. For HFSS, "
            + _OR_HURAY
        ]
    if foil.model == "smooth":
        return []
    return [f"  Roughness: enter Rs and Xs as an impedance boundary. Or {_OR_HURAY}"]


def _copper_remarks(line: LineModel, at_hz: float) -> list[str]:
    foil, at = line.foil, np.array([at_hz])
    if foil.model == "smooth" and not line.plating:
        return ["The copper is smooth: add no roughness."]
    rough, conductivity = line.mean_surface_impedance(at)[0], foil.conductivity_s_per_m
    same_loss = conductivity * (surface_impedance(at, conductivity)[0].real / rough.real) ** 2
    remarks = ["The roughness is causal, and covers every face of the trace and the planes."]
    if foil.model == "gradient" or line.plating:
        remarks = [
            "[surfaces] gives Rs and Xs of each face. Those in [table] are their mean, weighted for this "
            "coupon's cross-section, and may be put on every face of a similar one."
        ]
    if foil.model == "gradient":
        remarks.append(
            "Xs holds the inductance of the space between the foil's peaks, so draw the copper to its peaks."
        )
    lost_delay = line.loss_factor_per_m * (rough.imag - rough.real) / (2 * line.series(at)[0].imag)
    remarks.append(f"A solver that takes only the loss gives a delay {lost_delay:.2%} short at {hz(at_hz)}.")
    remarks.append(f"Smooth copper of {same_loss:.3g} S/m has the same loss at {hz(at_hz)} only.")
    return [" ".join(remarks)]
