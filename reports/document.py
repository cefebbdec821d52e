"""The JSON result. Its keys are kept for good, so each is spelled out here and none leaks from a class."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..analysis.gamma.propagation import Propagation
from ..analysis.impedance.choice import Impedance
from ..analysis.joint import JointFit
from ..analysis.material.headline import Material, RoughnessFit
from ..analysis.material.laws import HIGH_CORNER_HZ, LOW_CORNER_HZ, Dielectric
from ..analysis.notices import Notice
from ..analysis.papers.torres import Attenuation, Torres
from ..analysis.papers.zhang import Zhang
from ..analysis.result import METHOD_VERSION, Analysis
from ..analysis.smoothing import thinned
from ..analysis.spectra import Interval, Quantity, Spectra
from ..db import Run
from .plain import plain

SCHEMA = 1
_MOST_ZC_POINTS = 201  # the CSV export has them all

Document = dict[str, Any]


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
            "coupon_file": run.description.document,
        }
    document |= {"curves": None, "spot": [], "warnings": all_notices(analysis, run, notices)}
    if analysis:
        document |= _analysis(analysis, at_hz or analysis.spot_frequencies_hz)
    return plain(document | ({} if document["status"] == "complete" else {"verdict": None}))


def all_notices(analysis: Analysis | None, run: Run | None, others: Sequence[Notice] = ()) -> list[Notice]:
    return list(
        dict.fromkeys([*others, *(run.notices if run else ()), *(analysis.notices if analysis else ())])
    )


def run_row(run: Run) -> Document:
    described = run.description
    labels = ("coupon", "material", "lot", "layer", "direction", "foil", "tags", "operator")
    return {
        "run": run.id,
        "uuid": run.uuid,
        "status": run.status,
        "reason": run.reason,
        "verdict": run.analysis.verdict if run.analysis and run.status == "complete" else None,
        "measured_at": run.measured_at,
        "source": run.source,
        "campaign": run.campaign_id,
        **{label: getattr(described, label) for label in (*labels, "temperature_c", "humidity_percent")},
        "instrument": run.instrument.identity if run.instrument else None,
    }


def run_rows(
    runs: Sequence[Run], frequency_hz: float, spots: Sequence[Mapping[Quantity, Any]]
) -> list[Document]:
    """`spots` holds each run's results at `frequency_hz`."""
    return [
        plain(run_row(run)) | {"frequency_hz": frequency_hz} | plain(spot)
        for run, spot in zip(runs, spots, strict=True)
    ]


def joint_document(fit: JointFit, at_hz: Sequence[float]) -> Document:
    spot = [{"frequency_hz": f, "dk": fit.spectra.at("dk", f), "df": fit.spectra.at("df", f)} for f in at_hz]
    coupons = [
        {"name": name, "headline": _material(x)} for name, x in zip(fit.names, fit.materials, strict=True)
    ]
    return plain({"schema": SCHEMA, "spot": spot, "coupons": coupons, "warnings": fit.notices})


def _analysis(analysis: Analysis, at_hz: Sequence[float]) -> Document:
    common = analysis.common_mode
    return {
        "curves": _curves(analysis.propagation),
        "spot": _spot(analysis.spectra, at_hz),
        "trusted_band_hz": analysis.band_hz,
        "calibrated": analysis.calibrated,
        "verdict": analysis.verdict,
        "limits": [
            {
                "quantity": check.limit.quantity,
                "frequency_hz": check.limit.frequency_hz,
                "min": check.limit.minimum,
                "max": check.limit.maximum,
                "measured": check.measured,
                "verdict": check.verdict,
            }
            for check in analysis.limits
        ],
        "lines": [
            _pick(line, "name", "length_m", "used", "port_order")
            | {
                "ieee_370": _pick(line.quality, "passivity", "reciprocity", "causality"),
                "balance": line.balance and _pick(line.balance, "skew_s", "conversion_db"),
                "reversal": line.repeatability
                and _pick(line.repeatability, "s21_db", "s21_deg", "reflection", "zc_ohm"),
            }
            for line in analysis.lines
        ],
        "headline": analysis.material and _material(analysis.material),
        "impedance": analysis.impedance and _impedance(analysis.impedance, analysis.propagation),
        "torres": analysis.torres and _torres(analysis.torres),
        "zhang": analysis.zhang and _zhang(analysis.zhang, analysis.lines[-1].length_m),
        "delta_l": analysis.delta_l
        and {
            "weight": analysis.delta_l.weight,
            "fits": [
                _pick(fit, "lines", "f0_hz", "il0", "a", "b", "c", "d")
                | {
                    "table": [
                        _pick(row, "frequency_hz", "loss_db_per_in", "uncertainty_percent")
                        for row in fit.table
                    ]
                }
                for fit in analysis.delta_l.fits
            ],
        },
        "common_mode": common
        and {"curves": _curves(common.propagation), "spot": _spot(common.spectra, at_hz)},
        "skipped": analysis.skipped,
    }


def _pick(source: object, *names: str) -> Document:
    return {name: getattr(source, name) for name in names}


def _curves(propagation: Propagation) -> Document:
    return {
        "frequency_hz": propagation.frequency_hz,
        "alpha_np_per_m": propagation.gamma.real,
        "beta_rad_per_m": propagation.gamma.imag,
        "trusted": propagation.trusted,
    }


def _spot(spectra: Spectra, at_hz: Sequence[float]) -> list[Document]:
    return [{"frequency_hz": f, **{str(name): x for name, x in spectra.spot(f).items()}} for f in at_hz]


def _material(material: Material) -> Document:
    return _pick(material, "reference_hz", "dk", "df", "conductor_share", "misfit", "drawing_zc_ohm") | {
        "dielectric": _dielectric(material.roughness[0].model.dielectric),
        "roughness": [_roughness(fit) for fit in material.roughness],
        "budget": [_pick(entry, "source", "dk", "df") for entry in material.budget],
    }


def _dielectric(dielectric: Dielectric) -> Document:
    shared = _pick(dielectric, "law", "eps_infinity")
    if dielectric.law == "multipole-debye":
        return shared | _pick(dielectric, "pole_hz", "pole_strength")
    return shared | {"m": dielectric.wideband_slope, "corners_hz": [LOW_CORNER_HZ, HIGH_CORNER_HZ]}


def _roughness(fit: RoughnessFit) -> Document:
    shared = _pick(fit, "law", "probability")
    if fit.excess is None:
        return shared
    excess = np.array([fit.excess.value, fit.excess.low, fit.excess.high])
    if fit.law == "hammerstad":
        return shared | {"rms_m": fit.size_m, "roughness_factor": Interval(*1 + excess)}
    return shared | {"radius_m": fit.size_m, "surface_ratio": Interval(*excess / 1.5)}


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
    return _pick(impedance, "method", "reason", "skipped") | {"methods": methods}


def _torres(torres: Torres) -> Document:
    def attenuation(fit: Attenuation | None) -> Document | None:
        return _pick(fit, "k1", "n", "k2", "crossover_hz") if fit else None

    document = {name: attenuation(getattr(torres, name)) for name in ("least_squares", "derivative", "plain")}
    if (rlgc := torres.rlgc) is None:
        return document | {"rlgc": None, "skipped": torres.skipped}
    omega, z, y = 2 * np.pi * rlgc.frequency_hz, rlgc.series(), rlgc.shunt()
    model = _pick(rlgc, "k_r", "k_r_intercept", "c0_source", "frequency_hz", "tan_theta") | {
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
    return _pick(zhang, "frequency_hz", "dk", "df", "zc_ohm", "cutoff_hz") | {
        "conductor_np_per_m": zhang.conductor_loss,
        "dielectric_np_per_m": zhang.dielectric_loss,
        "debye": _pick(zhang.debye, "eps_infinity", "strength", "tau_s", "conductivity_s_per_m", "error"),
        "s21": {"length_m": length_m, "measured": measured, "modelled": modelled},
    }
