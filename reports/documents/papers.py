"""The JSON of the papers' own methods."""

import numpy as np

from ...analysis.papers.delta_l import DeltaL
from ...analysis.papers.torres import Attenuation, Torres
from ...analysis.papers.zhang import Zhang
from .values import Document, pick


def torres_document(torres: Torres) -> Document:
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


def zhang_document(zhang: Zhang, length_m: float) -> Document:
    measured, modelled = zhang.s21(length_m)
    return pick(zhang, "frequency_hz", "dk", "df", "zc_ohm", "cutoff_hz") | {
        "conductor_np_per_m": zhang.conductor_loss,
        "dielectric_np_per_m": zhang.dielectric_loss,
        "debye": pick(zhang.debye, "eps_infinity", "strength", "tau_s", "conductivity_s_per_m", "error"),
        "s21": {"length_m": length_m, "measured": measured, "modelled": modelled},
    }


def delta_l_document(delta_l: DeltaL) -> Document:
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
