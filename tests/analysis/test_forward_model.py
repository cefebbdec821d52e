"""A drawing and its materials give a line, with no measured data."""

from dataclasses import replace

import numpy as np
import pytest
from boards import Board
from coupons import C0, MU0, Stripline
from finite_differences import Stack
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipk

from couponbench.analysis.cross_section.geometry import CrossSection, Toleranced
from couponbench.analysis.cross_section.line import line_of
from couponbench.analysis.cross_section.models import Dielectric, Foil
from couponbench.simulated_vna import Coupon
from couponbench.simulated_vna import Stripline as SimulatedStripline

F, UM = np.array([1e9, 10e9, 20e9]), 1e-6
SMOOTH, LAMINATE = Foil("smooth", 0.0, 0.0, 5.8e7), {"laminate": Dielectric.wideband(3.7, 0.009)}


def drawing(kind, **sizes):
    return CrossSection(kind, **{name: Toleranced(value) for name, value in sizes.items()})


def test_a_stripline_against_wheelers_closed_form():
    truth = Stripline()
    line = line_of(truth.drawing(), LAMINATE, Foil("huray", 0.5e-6, 1.8, 5.8e7), F[-1])
    assert line.gamma(F).real == pytest.approx(truth.gamma(F).real, rel=0.02)
    assert line.gamma(F).imag == pytest.approx(truth.gamma(F).imag, rel=3e-4)
    assert line.zc_ohm(F).real == pytest.approx(truth.zc(F).real, rel=5e-3)


@pytest.mark.parametrize("spacing", [0.05, 0.4])
def test_both_modes_of_a_thin_pair_against_cohns_exact_forms(spacing):
    section = drawing("stripline", width_m=0.3, thickness_m=1e-6, plane_spacing_m=1.0, spacing_m=spacing)
    own, outer = np.tanh(np.pi * 0.3 / 2), np.tanh(np.pi * (0.3 + spacing) / 2)
    for mode, k, traces in (("differential", own / outer, 2), ("common", own * outer, 0.5)):
        line = line_of(section, LAMINATE, SMOOTH, F[-1], mode)
        assert line.inductance_h_per_m == pytest.approx(
            traces * MU0 / 4 * ellipk(1 - k**2) / ellipk(k**2), rel=1e-3
        )
        assert line.dc_resistance_ohm_per_m == pytest.approx(traces / (5.8e7 * 0.3e-6))


@pytest.mark.parametrize(("mode", "simulated"), [("differential", "odd"), ("common", "even")])
def test_the_loss_of_both_modes_against_the_simulators_pair(mode, simulated):
    section = drawing(
        "stripline", width_m=250 * UM, thickness_m=18 * UM, plane_spacing_m=750 * UM, spacing_m=200 * UM
    )
    truth = Coupon(
        section=SimulatedStripline(250 * UM, 18 * UM, 750 * UM, 200 * UM), dk=3.7, df=0.009, rq_m=(1e-9,) * 3
    )
    found = line_of(section, LAMINATE, SMOOTH, F[-1], mode).gamma(F)
    assert found.real == pytest.approx(truth.gamma(F, mode=simulated).real, rel=0.03)


@pytest.mark.parametrize("region", ["mask", "upper layer"])
def test_a_second_region_against_finite_differences(region):
    sizes = {"width_m": 200 * UM, "thickness_m": 25 * UM, "height_m": 120 * UM}
    if region == "mask":
        stack = Stack(*sizes.values(), None, mask=(20 * UM,) * 3, cells=30)
        section = drawing("microstrip", **sizes, mask_m=20 * UM, mask_dk=4.2, mask_df=0.02)
    else:
        stack = Stack(*sizes.values(), 120 * UM, cells=30)
        section = drawing("stripline", **sizes, plane_spacing_m=265 * UM, above_dk=4.2, above_df=0.02)
    foil = Foil("gradient", 0.5 * UM, 1.0, 5.8e7)
    for others, cover in (({}, (4.2, 0.02)), ({region: Dielectric.wideband(3.0, 0.002)}, (3.0, 0.002))):
        gamma, zc_ohm = Board(stack, (3.7, 0.009), cover).gamma_zc(F)
        line = line_of(section, LAMINATE | others, foil, F[-1])
        assert line.gamma(F).real == pytest.approx(gamma.real, rel=0.02)
        assert line.gamma(F).imag == pytest.approx(gamma.imag, rel=3e-3)
        assert line.zc_ohm(F).real == pytest.approx(zc_ohm.real, rel=0.01)


def test_a_microstrip_pairs_modes_part_when_close_and_meet_a_single_traces_when_far():
    single = drawing("microstrip", width_m=200 * UM, thickness_m=25 * UM, height_m=120 * UM)

    def eps_eff(section, mode="differential"):
        line = line_of(section, LAMINATE, SMOOTH, 1e8, mode)
        return line.capacitance(np.array([1e8]))[0].real * line.inductance_h_per_m * C0**2

    close, far = (replace(single, spacing_m=Toleranced(x * UM)) for x in (100, 5000))
    assert eps_eff(close) < 0.95 * eps_eff(single) and eps_eff(close, "common") > 1.03 * eps_eff(single)
    assert [eps_eff(far), eps_eff(far, "common")] == pytest.approx([eps_eff(single)] * 2, rel=3e-3)


@given(
    st.floats(0.2, 3),
    st.floats(0.02, 0.3),
    st.floats(0.2, 3),
    st.floats(0.3, 5),
    st.sampled_from(["differential", "common"]),
)
def test_a_line_drawn_larger_keeps_its_inductance_and_loses_less_in_proportion(
    width, thickness, spacing, scale, mode
):
    sizes = {"width_m": width, "thickness_m": thickness, "spacing_m": spacing, "plane_spacing_m": 2.0}
    small, large = (
        line_of(
            drawing("stripline", **{k: v * unit for k, v in sizes.items()}), LAMINATE, SMOOTH, F[-1], mode
        )
        for unit in (100 * UM, 100 * UM * scale)
    )
    assert large.inductance_h_per_m == pytest.approx(small.inductance_h_per_m, rel=1e-6)
    assert large.loss_factor_per_m == pytest.approx(small.loss_factor_per_m / scale, rel=1e-4)
    assert large.fault(F) is None
