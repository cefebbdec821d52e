"""What to type into each simulator, as a material card's comments give it."""

import numpy as np

from ...analysis.basics.words import hz
from ...analysis.cross_section.models import (
    HIGH_CORNER_HZ,
    LOW_CORNER_HZ,
    Dielectric,
    Foil,
    LineModel,
    surface_impedance,
)
from .dielectrics import as_multipole, as_wideband, relaxation_times_s

_OR_HURAY = "export the huray card, and use its dielectric too."


def instructions(
    dielectric: Dielectric, foil: Foil, band_hz: tuple[float, float], at_hz: float, line: LineModel | None
) -> list[str]:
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
        *_copper_remarks(foil, at_hz, line),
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


def _copper_remarks(foil: Foil, at_hz: float, line: LineModel | None) -> list[str]:
    is_plated = bool(line and line.plating)
    if foil.model == "smooth" and not is_plated:
        return ["The copper is smooth: add no roughness."]
    at, conductivity = np.array([at_hz]), foil.conductivity_s_per_m
    rough = (line.mean_surface_impedance(at) if line else foil.impedance(at))[0]
    same_loss = conductivity * (surface_impedance(at, conductivity)[0].real / rough.real) ** 2
    remarks = ["The roughness is causal, and covers every face of the trace and the planes."]
    if line and (foil.model == "gradient" or is_plated):
        remarks = [
            "[surfaces] gives Rs and Xs of each face. Those in [table] are their mean, weighted for this "
            "coupon's cross-section, and may be put on every face of a similar one."
        ]
    elif foil.model == "gradient":
        remarks = ["[surfaces] gives Rs and Xs of each face. Those in [table] are the base's."]
    if foil.model == "gradient":
        remarks.append(
            "Xs holds the inductance of the space between the foil's peaks, so draw the copper to its peaks."
        )
    if line:
        lost_delay = line.loss_factor_per_m * (rough.imag - rough.real) / (2 * line.series(at)[0].imag)
        remarks.append(
            f"A solver that takes only the loss gives a delay {lost_delay:.2%} short at {hz(at_hz)}."
        )
    remarks.append(f"Smooth copper of {same_loss:.3g} S/m has the same loss at {hz(at_hz)} only.")
    return [" ".join(remarks)]
