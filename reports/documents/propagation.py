"""The JSON of γ and of the impedance."""

from ...analysis.basics.smoothing import thinned
from ...analysis.gamma.propagation import Propagation
from ...analysis.impedance.choice import Impedance
from .values import Document, pick

_MOST_ZC_POINTS = 201  # the CSV export has them all


def curves_document(propagation: Propagation) -> Document:
    return {
        "frequency_hz": propagation.frequency_hz,
        "alpha_np_per_m": propagation.gamma.real,
        "beta_rad_per_m": propagation.gamma.imag,
        "trusted": propagation.trusted,
    }


def repeatability_document(propagation: Propagation) -> Document | None:
    found = propagation.repeatability
    return pick(found, "stated", "measured", "used") if found else None


def impedance_document(impedance: Impedance, propagation: Propagation) -> Document:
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
