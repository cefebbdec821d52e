"""The JSON result. Its keys are kept for good, so each is spelled out here and none leaks from a class."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...analysis.basics.arrays import Real
from ...analysis.basics.numerics import thinned
from ...analysis.basics.spectra import Spectra
from ...analysis.cross_section.models import DATA_SHEET_HZ, HIGH_CORNER_HZ, LOW_CORNER_HZ, Dielectric
from ...analysis.fit.material import Material, RoughnessFit
from ...analysis.gamma.propagation import Propagation
from ...analysis.impedance.choice import Impedance
from ...analysis.impedance.tdr import WINDOW, Profile
from ...analysis.notices import Notice
from ...analysis.papers.delta_l import DeltaL
from ...analysis.papers.torres import Attenuation, Torres
from ...analysis.papers.zhang import Zhang
from ...analysis.results.analysis import METHOD_VERSION, Analysis
from ...analysis.results.line_reports import LineReport
from ...db import Run
from ..material_words import loss_split
from .bench import PanelRecord
from .runs import run_row
from .values import SCHEMA, Document, check_document, json_ready, pick

_MOST_ZC_POINTS = 201  # the CSV export has them all


def result_document(
    analysis: Analysis | None,
    run: Run | None = None,
    at_hz: Sequence[float] = (),
    notices: Sequence[Notice] = (),
) -> Document:
    """`notices` are those from reading or capture that a stored `run` does not already hold."""
    document: Document = {
        "schema": SCHEMA,
        "run": None,
        "status": "complete",
        "method_version": METHOD_VERSION,
    }
    if run:
        document |= run_row(run) | {
            "method_version": run.analysis.method_version if run.analysis else None,
            "software_version": run.software_version,
            "instrument_settings": run.instrument.settings if run.instrument else None,
            "coupon_file": run.coupon.typed,
            "resolved": run.coupon.resolved,
        }
    document |= {"curves": None, "spot": [], "warnings": all_notices(analysis, run, notices)}
    if analysis:
        document |= _analysis(analysis, at_hz or analysis.spot_frequencies_hz)
    return json_ready(document | ({} if document["status"] == "complete" else {"verdict": None}))


def demo_document(
    analysis: Analysis, run: Run, truth: Sequence[Mapping[str, float]], report: Path
) -> Document:
    return result_document(analysis, run) | {"truth": truth, "report": str(report)}


def panel_document(panel: PanelRecord) -> Document:
    """Each run's row, with the spots, limits and warnings of its result."""

    def row(run: Run, analysis: Analysis | None) -> Document:
        result = result_document(analysis, run, panel.design.spot_frequencies_hz)
        return run_row(run) | {key: result.get(key, []) for key in ("spot", "limits", "warnings")}

    return {
        "schema": SCHEMA,
        "panel": panel.design.labels.panel,
        "verdict": panel.judged.lot.verdict,
        "coupons": [
            row(run, x) | {"coupon_verdict": panel.coupon_of(run).verdict} for run, x in panel.results
        ],
        "void": [row(run, x) | {"former_verdict": x.verdict if x else None} for run, x in panel.void],
    }


def all_notices(analysis: Analysis | None, run: Run | None, others: Sequence[Notice] = ()) -> list[Notice]:
    return list(
        dict.fromkeys([*others, *(run.notices if run else ()), *(analysis.notices if analysis else ())])
    )


def _analysis(analysis: Analysis, at_hz: Sequence[float]) -> Document:
    common = analysis.common_mode
    return {
        "curves": _curves(analysis.propagation),
        "spot": _spot(analysis.spectra, at_hz),
        "trusted_band_hz": analysis.band_hz,
        "calibrated": analysis.calibrated,
        "verdict": analysis.verdict,
        "limits": [check_document(check) for check in analysis.limits],
        "lines": [_line(line) for line in analysis.lines],
        "line_repeatability": _repeatability(analysis.propagation),
        "headline": analysis.material and material_document(analysis.material),
        "impedance": analysis.impedance and _impedance(analysis.impedance, analysis.propagation),
        "torres": analysis.torres and _torres(analysis.torres),
        "zhang": analysis.zhang and _zhang(analysis.zhang, analysis.lines[-1].length_m),
        "delta_l": analysis.delta_l and _delta_l(analysis.delta_l),
        "common_mode": common
        and {"curves": _curves(common.propagation), "spot": _spot(common.spectra, at_hz)},
        "skipped": analysis.skipped,
    }


def _spot(spectra: Spectra, at_hz: Sequence[float]) -> list[Document]:
    return [{"frequency_hz": f, **{str(name): x for name, x in spectra.spot(f).items()}} for f in at_hz]


def _curves(propagation: Propagation) -> Document:
    return {
        "frequency_hz": propagation.frequency_hz,
        "alpha_np_per_m": propagation.gamma.real,
        "beta_rad_per_m": propagation.gamma.imag,
        "trusted": propagation.trusted,
    }


def _repeatability(propagation: Propagation) -> Document | None:
    found = propagation.repeatability
    return pick(found, "stated", "measured", "used") if found else None


def _impedance(impedance: Impedance, propagation: Propagation) -> Document:
    methods = {}
    for name, curve in impedance.curves.items():
        rlgc, kept = curve.rlgc(propagation), thinned(len(curve.points), _MOST_ZC_POINTS)
        columns = {
            "frequency_hz": rlgc.frequency_hz,
            "zc_ohm": rlgc.zc_ohm,
            "r_ohm_per_m": rlgc.r_ohm,
            "l_h_per_m": rlgc.l_h,
            "g_s_per_m": rlgc.g_s,
            "c_f_per_m": rlgc.c_f,
            "tan_delta": rlgc.tan_delta,
        }
        errors = {"relative_error": curve.error, "tan_delta_error": rlgc.tan_delta_error}
        methods[name] = errors | {key: column[kept] for key, column in columns.items()}
    return pick(impedance, "method", "reason", "skipped") | {"methods": methods}


def _line(line: LineReport) -> Document:
    return pick(line, "name", "length_m", "used", "ports", "port_order", "differential", "unmeasured") | {
        "ieee_370": pick(line.quality, "passivity", "reciprocity", "causality"),
        "balance": line.balance and pick(line.balance, "skew_s", "conversion_db"),
        "reversal": line.repeatability
        and pick(line.repeatability, "s21_db", "s21_deg", "reflection", "zc_ohm"),
        "tdr": line.tdr and _tdr(line.tdr),
        "no_tdr": line.no_tdr,
    }


def _tdr(profile: Profile) -> Document:
    figures = pick(
        profile, "mean_ohm", "ends_ohm", "spread_ohm", "zone", "length_m", "rise_time_s", "resolution_m"
    )
    return (
        figures
        | {"window": WINDOW.lower(), "includes_launches": not profile.is_trace_alone}
        | tdr_columns(profile)
    )


def tdr_columns(profile: Profile) -> dict[str, Real]:
    """Rounded, since the readings are kept in single precision."""
    port_1, port_2 = profile.ohm.astype(float).round(3)
    return {
        "time_s": profile.time_s.round(16),
        "distance_m": profile.distance_m.round(8),
        "port_1_ohm": port_1,
        "port_2_ohm": port_2,
    }


def _torres(torres: Torres) -> Document:
    def attenuation(fit: Attenuation | None) -> Document | None:
        return pick(fit, "k1", "n", "k2", "crossover_hz") if fit else None

    document = {name: attenuation(getattr(torres, name)) for name in ("least_squares", "derivative", "plain")}
    if (rlgc := torres.rlgc) is None:
        return document | {"rlgc": None, "skipped": torres.skipped}
    omega, z, y = 2 * np.pi * rlgc.frequency_hz, rlgc.series(), rlgc.shunt()
    model = pick(rlgc, "k_r", "k_r_intercept", "c0_source", "frequency_hz", "tan_theta") | {
        "l0_h_per_m": rlgc.l0_h,
        "c0_f_per_m": rlgc.c0_f,
        "r_ohm_per_m": z.real,
        "l_h_per_m": z.imag / omega,
        "g_s_per_m": y.real,
        "c_f_per_m": rlgc.c_f,
        "zc_ohm": rlgc.zc_ohm(),
    }
    return document | {"rlgc": model, "skipped": torres.skipped}


def _zhang(zhang: Zhang, length_m: float) -> Document:
    measured, modelled = zhang.s21(length_m)
    return pick(zhang, "frequency_hz", "dk", "df", "zc_ohm", "cutoff_hz") | {
        "conductor_np_per_m": zhang.conductor_loss,
        "dielectric_np_per_m": zhang.dielectric_loss,
        "debye": pick(zhang.debye, "eps_infinity", "strength", "tau_s", "conductivity_s_per_m", "error"),
        "s21": {"length_m": length_m, "measured": measured, "modelled": modelled},
    }


def _delta_l(delta_l: DeltaL) -> Document:
    return {
        "weight": delta_l.weight,
        "fits": [
            pick(fit, "lines", "f0_hz", "il0", "a", "b", "c", "d")
            | {
                "table": [
                    pick(row, "frequency_hz", "loss_db_per_in", "uncertainty_percent") for row in fit.table
                ]
            }
            for fit in delta_l.fits
        ],
    }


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
