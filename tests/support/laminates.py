"""The public measurements whose laminate is known from elsewhere, analysed as a user would."""

import numpy as np
from coupons import C0, NO_LAUNCHES, measure
from measured import SETS, as_network

from couponbench import api

ASTRA_DF = 0.0017  # Isola's data sheet for Astra MT77
FR4_DK, FR4_DF = 4.421, 0.0167  # Huser's own fit, at 1 GHz
ASTRA_FOIL = {"rq_base": "1 um", "rq_planes": "1 um", "rq_top": "0.05 um"}  # Hatab's model
_ASTRA = {"kind": "microstrip", "width": "284 um", "height": "127 um", "thickness": "20 um", "mask": "none"}
_FINISHES = {"Copper": {"finish": "bare"}, "ENIG": {"finish": "enig", "nickel": "5.2 um"}}


def _result(lines, cross_section, top, at):
    analysis = {"methods": ["headline"], "max_frequency": top}
    document = api.analyze(lines, {"cross_section": cross_section, "analysis": analysis}).to_dict([at])
    return document["spot"][0]["dk"], document["spot"][0]["df"], [x["code"] for x in document["warnings"]]


def _set(data, name):
    return {
        f"{m * 1e3:g} mm": api.read_network(data / "measured" / name / x) for m, x in SETS[name][0].items()
    }


def astra(data, finish, **foil):
    """The set holds γ only, so it is made into two ideal lines. Dk and Df are at 10 GHz."""
    path = data / "measured" / "astra-finishes" / f"{finish}_Dkeff_losses.csv"
    ghz, eps_eff, _, db_per_mm, _ = np.loadtxt(path, delimiter=",", skiprows=1).T
    f, alpha = ghz * 1e9, db_per_mm * 1e3 * np.log(10) / 20
    gamma = alpha + 1j * np.sqrt(eps_eff * (2 * np.pi * f / C0) ** 2 + alpha**2)
    made = measure(f, gamma, 49.0, (0.05, 0.15), NO_LAUNCHES)
    lines = {f"{x.length_m.value} m": as_network(f, x.sweep.s) for x in made}
    return _result(lines, _ASTRA | _FINISHES[finish] | foil, "40 GHz", "10 GHz")


def alumina(data):
    """Its author states no geometry. This is that of the usual calibration substrates, held loosely."""
    sizes = {"width": "45 +- 5 um", "gap": "30 +- 5 um", "thickness": "3 +- 1.5 um", "height": "254 +- 25 um"}
    rest = {"kind": "coplanar", "conductivity": "41.1 MS/m +- 20%", "mask": "none", "finish": "bare"}
    return _result(_set(data, "wafer-cpw"), sizes | rest, "50 GHz", "10 GHz")


def fr4(data):
    """To 5 GHz, as its author fitted it."""
    sizes = {"width": "3 mm +- 3%", "height": "1.55 mm +- 3%", "thickness": "50 um"}
    rest = {"kind": "microstrip", "mask": "none", "finish": "bare"}
    return _result(_set(data, "fr4-microstrip"), sizes | rest, "5 GHz", "1 GHz")
