"""The public measured sets, and scikit-rf's answer on them."""

import numpy as np
import skrf
from skrf.calibration import TUGMultilineTRL

from couponbench.analysis.lines.sweep import Line, Sweep
from couponbench.coupon.typed.quantities import parse_length

# name: ({length in m: file}, the band in which the set is good)
SETS = {
    "stripline": ({0.119: "pcb_stripline_119mm.s2p", 0.238: "pcb_stripline_238mm.s2p"}, (0.5e9, 45e9)),
    "fr4-microstrip": ({0.1: "MSL100.s2p", 0.2: "MSL200.s2p"}, (0.2e9, 9e9)),
    "fr4-microstrip-raw": (
        {
            float(name.replace("_", ".")) / 1e3: f"line_{name}mm.s2p"
            for name in ("0_0", "2_5", "10_0", "15_0", "50_0")
        },
        (0.5e9, 14e9),
    ),
    "wafer-cpw": (
        {um / 1e6: f"Cascade_line_{um:04d}u.s2p" for um in (200, 450, 900, 1800, 3500, 5250)},
        (2e9, 150e9),
    ),
    "differential-simulated": (
        {0.254: "PCIE_S_para_10inch_S.s4p", 0.508: "PCIE_S_para_20inch_S.s4p"},
        (0.2e9, 40e9),
    ),
}
SWITCH_TERMS = ("Gamma_21.s1p", "Gamma_12.s1p")


def line_options(shared, name):
    folder = shared / "measured" / name
    options = [
        word for m, file in SETS[name][0].items() for word in ("--line", f"{m * 1e3:g}mm={folder / file}")
    ]
    return options + (["--switch-terms", *(folder / x for x in SWITCH_TERMS)] if name.endswith("raw") else [])


def measured_lines(shared, name):
    """A set of two-ports, at the default tolerances."""
    folder, terms = shared / "measured" / name, None
    networks = {m: network(folder / file) for m, file in SETS[name][0].items()}
    if name.endswith("raw"):
        forward, reverse = (network(folder / file) for file in SWITCH_TERMS)
        terms = Sweep(forward.f, forward.s * [[0, 0], [1, 0]] + reverse.s * [[0, 1], [0, 0]], np.ones(2))
    return [
        Line(parse_length(f"{m} m"), Sweep(x.f, x.s, x.z0[0].real), switch_terms=terms)
        for m, x in networks.items()
    ]


def network(path):
    result = skrf.Network()
    result.read_touchstone(str(path))
    return result


def as_network(f, s):
    return skrf.Network(frequency=skrf.Frequency.from_f(f, unit="Hz"), s=s)


def multiline_gamma(lines, lengths_m, eps_eff_guess, switch_terms=None):
    calibration = TUGMultilineTRL(
        line_meas=lines, line_lengths=list(lengths_m), er_est=eps_eff_guess + 0j, switch_terms=switch_terms
    )
    calibration.run()
    return np.asarray(calibration.gamma)
