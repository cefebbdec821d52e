from dataclasses import replace

import numpy as np
import pytest
import skrf
from coupons import TO_20_GHZ, Launch, measure

from couponbench.analysis.cross_section.geometry import CrossSection, Toleranced
from couponbench.analysis.lines.sweep import Sweep
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.simulated_vna import Coupon, Stripline

F, GAP = TO_20_GHZ, 0.2e-3
GAMMA_ONLY = Options(methods=())


# The simulated bench's pair, whose field is solved by other code than the analysis uses.
PAIR = Coupon(section=Stripline(0.25e-3, 18e-6, 0.75e-3, GAP), dk=3.7, df=0.009)
SECTION = CrossSection(
    "stripline",
    *(Toleranced(x, 0.08 * x) for x in (0.25e-3, 18e-6, 0.75e-3)),
    spacing_m=Toleranced(GAP, 2e-5),
)


def mode_lines(mode, seed):
    launches = Launch(60e-12, 40e-15), Launch(40e-12, 55e-15)
    gamma, zc = PAIR.gamma(F, mode=mode), PAIR.impedance_ohm(F, mode=mode)
    return measure(F, gamma, zc, PAIR.lengths_m, launches, noise=3e-4, seed=seed)


def pairs(order="13-24", skew_s=0.0, mixed=False):
    """scikit-rf turns the two modes into four single-ended ports."""
    lines = []
    for odd, even in zip(mode_lines("odd", 0), mode_lines("even", 1), strict=True):
        s = np.zeros((len(F), 4, 4), complex)
        s[:, :2, :2], s[:, 2:, 2:] = odd.sweep.s, even.sweep.s
        if mixed:
            lines.append(replace(odd, sweep=Sweep(F, s, np.array([100.0, 100, 25, 25]), True)))
            continue
        network = skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s, z0=[100, 100, 25, 25])
        network.gmm2se(p=2)
        late = np.exp(-2j * np.pi * F[:, None] * [0, 0, skew_s * odd.length_m.value / 0.15, 0])
        ports = [0, 1, 2, 3] if order == "13-24" else [0, 2, 1, 3]
        s = (network.s * late[:, :, None] * late[:, None, :])[:, ports][:, :, ports]
        lines.append(replace(odd, sweep=Sweep(F, s, np.full(4, 50.0))))
    return lines


@pytest.mark.parametrize("order", ["12-34", "13-24", None])
def test_a_coupled_stripline_gives_both_modes_and_its_laminate(order):
    result = analyze(pairs(order, mixed=order is None), SECTION)
    assert [line.port_order for line in result.lines] == [order, order]
    assert np.abs(result.propagation.gamma - PAIR.gamma(F)).max() < 0.02
    assert np.abs(result.common_mode.propagation.gamma - PAIR.gamma(F, mode="even")).max() < 0.02
    assert result.material.dk.value == pytest.approx(3.7, rel=2e-3)
    assert result.material.df.value == pytest.approx(0.009, rel=0.03)
    assert result.spectra.at("zc_ohm", 1e10).value == pytest.approx(
        2 * PAIR.impedance_ohm(1e10).real, rel=5e-3
    )
    assert result.notices == ()


def test_a_port_order_that_contradicts_the_data_is_not_obeyed_in_silence():
    with pytest.raises(ValueError, match="look like 12-34, but 13-24 was asked for"):
        analyze(pairs("12-34"), options=replace(GAMMA_ONLY, port_order="13-24"))


def test_skew_is_measured_and_warned_of():
    result = analyze(pairs(skew_s=4e-12), options=GAMMA_ONLY)
    assert abs(result.lines[1].balance.skew_s) == pytest.approx(4e-12, rel=0.05)
    assert result.lines[1].balance.conversion_db == pytest.approx(
        20 * np.log10(np.tan(np.pi * 20e9 * 4e-12)), abs=1
    )
    assert {"skew", "mode-conversion"} <= {notice.code for notice in result.notices}


def test_a_pair_is_not_fitted_as_a_single_trace():
    result = analyze(pairs(), replace(SECTION, spacing_m=None))
    assert result.material is None and "spacing" in result.skipped["material"]
