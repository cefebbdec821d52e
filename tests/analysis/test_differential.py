from dataclasses import dataclass, replace

import numpy as np
import pytest
import skrf
from coupons import TO_20_GHZ, Stripline
from scipy.special import ellipk

from couponbench.analysis.geometry import Toleranced
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.analysis.sweep import Sweep

F, GAP = TO_20_GHZ, 0.2e-3
GAMMA_ONLY = Options(methods=())


@dataclass(frozen=True)
class CoupledMode(Stripline):
    """One trace's odd or even mode: Cohn's exact thin-strip coupling, on Wheeler's thick single strip."""

    odd: bool = True

    def receded_impedance(self, depth):
        width, gap, planes = self.width - 2 * depth, GAP + 2 * depth, self.spacing + 2 * depth
        near, far = (np.tanh(np.pi * x / (2 * planes)) for x in (width, width + gap))
        coupled, alone = (
            ellipk(1 - k**2) / ellipk(k**2) for k in (near / far if self.odd else near * far, near)
        )
        return super().receded_impedance(depth) * coupled / alone


ODD, EVEN = CoupledMode(thickness=18e-6), CoupledMode(thickness=18e-6, odd=False)
SECTION = replace(ODD.drawing(), spacing_m=Toleranced(GAP, 2e-5))


def pairs(order="13-24", skew_s=0.0, mixed=False):
    """scikit-rf turns the two modes into four single-ended ports."""
    lines = []
    for odd, even in zip(ODD.lines(F, noise=3e-4), EVEN.lines(F, noise=3e-4, seed=1), strict=True):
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
    assert np.abs(result.propagation.gamma - ODD.gamma(F)).max() < 0.02
    assert np.abs(result.common_mode.propagation.gamma - EVEN.gamma(F)).max() < 0.02
    assert result.material.dk.value == pytest.approx(3.7, rel=2e-3)
    assert result.material.df.value == pytest.approx(0.009, rel=0.03)
    assert result.spectra.at("zc_ohm", 1e10).value == pytest.approx(2 * ODD.zc(1e10).real, rel=5e-3)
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
    result = analyze(pairs(), ODD.drawing())
    assert result.material is None and "spacing" in result.skipped["material"]
