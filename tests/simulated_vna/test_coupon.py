from dataclasses import replace

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipk
from skrf.media import DefinedGammaZ0, MLine

from couponbench.simulated_vna import Bench, Coupon, Microstrip, Stripline
from couponbench.simulated_vna.coupons.coupon import Mask
from couponbench.simulated_vna.coupons.networks import deembed, embed, transition, uniform_line
from couponbench.simulated_vna.coupons.sections import (
    ETA0_OHM,
    Nickel,
    gradient_ohm,
    loss_factor_per_m,
    smooth_ohm,
)

F_HZ = np.linspace(1e9, 20e9, 20)
GRID = skrf.Frequency.from_f(F_HZ, unit="Hz")


def network(s):
    return skrf.Network(frequency=GRID, s=s)


@pytest.mark.parametrize("alone", [Stripline(), Stripline(1e-4, 18e-6, 25e-5), Stripline(6e-4, 35e-6, 5e-4)])
def test_the_closed_form_agrees_with_the_field_solution_of_a_distant_pair(alone):
    pair = replace(alone, spacing_m=10 * alone.plane_spacing_m)
    assert alone.air_impedance_ohm("odd") == pytest.approx(pair.air_impedance_ohm("odd"), rel=0.002)
    assert loss_factor_per_m(alone, "odd") == pytest.approx(loss_factor_per_m(pair, "odd"), rel=0.01)


@pytest.mark.parametrize(("mode", "power"), [("even", 1), ("odd", -1)])
def test_a_thinning_pair_tends_to_cohns_exact_solution(mode, power):
    w, s, b = 0.3e-3, 0.2e-3, 0.75e-3
    k = np.tanh(np.pi * w / (2 * b)) * np.tanh(np.pi * (w + s) / (2 * b)) ** power
    thicknesses = np.array([2e-6, 4e-6, 8e-6])
    terms = np.column_stack([np.ones(3), thicknesses, thicknesses * np.log(thicknesses)])
    thin, *_ = np.linalg.solve(terms, [Stripline(w, t, b, s).air_impedance_ohm(mode) for t in thicknesses])
    assert thin == pytest.approx(ETA0_OHM / 4 * ellipk(1 - k**2) / ellipk(k**2), rel=0.001)


def test_microstrip_agrees_with_scikit_rf():
    section = Microstrip()
    coupon = Coupon(section=section, conductivity_s_per_m=1e20, huray_ratio=0)
    theirs = MLine(
        GRID, w=section.width_m, h=section.height_m, t=section.thickness_m, ep_r=coupon.dk, tand=coupon.df,
        f_epr_tand=10e9, f_low=1e3, f_high=1e12, rho=1e-20, rough=0,
    )  # fmt: skip
    np.testing.assert_allclose(coupon.gamma(F_HZ).imag, theirs.gamma.imag, rtol=2e-4)
    np.testing.assert_allclose(coupon.gamma(F_HZ).real, theirs.gamma.real, rtol=0.03)


def test_the_default_coupon_is_near_50_ohm_and_has_its_stated_dk_and_df():
    coupon = Coupon()
    assert abs(coupon.impedance_ohm(10e9)) == pytest.approx(50, rel=0.05)
    assert coupon.permittivity(10e9) == pytest.approx(coupon.dk * (1 - 1j * coupon.df))
    assert coupon.gamma(10e9, 85).real > 1.1 * coupon.gamma(10e9).real
    resistance = (coupon.gamma(1.0) * coupon.impedance_ohm(1.0)).real
    assert resistance == pytest.approx(1 / (5.8e7 * 0.32e-3 * 30e-6), rel=1e-3)


def test_nothing_arrives_before_the_light_front():
    coupon, frequency_hz = Coupon(), np.arange(1, 8193) * 50e6
    response = np.abs(np.fft.irfft(np.append(1, np.exp(-coupon.gamma(frequency_hz) * 0.3))))
    time_s = np.arange(len(response)) / (2 * frequency_hz[-1])
    front_s = 0.3 * np.sqrt(coupon.permittivity(1e14).real) / 299_792_458
    assert response[(time_s < front_s) & (time_s > 0.5 * front_s)].max() < 1e-3 * response.max()


@given(
    st.sampled_from([Stripline(), Microstrip(), Stripline(spacing_m=0.2e-3)]),
    st.floats(2, 10),
    st.floats(0, 0.03),
    st.floats(0, 0.5),
    st.floats(-55, 150),
)
def test_every_line_is_passive_and_reciprocal(section, dk, df, length_m, temperature_c):
    s = Coupon((length_m,), section, dk, df).s_parameters(0, np.geomspace(3e4, 5e10, 12), temperature_c)
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1
    np.testing.assert_allclose(s, s.swapaxes(1, 2), atol=1e-12)


def test_the_algebra_agrees_with_scikit_rf():
    gamma, impedance = Coupon().gamma(F_HZ), np.full(len(F_HZ), 57.0)
    line = uniform_line(gamma, impedance, 0.05)
    np.testing.assert_allclose(
        line, DefinedGammaZ0(GRID, 50, impedance, gamma=gamma).line(0.05, "m").s, atol=1e-9
    )
    air = DefinedGammaZ0(GRID, z0=50, gamma=2j * np.pi * F_HZ)
    lumped = air.line(1e-11, "m") ** air.inductor(1e-10) ** air.shunt_capacitor(5e-14)
    np.testing.assert_allclose(transition(F_HZ, 1e-11, 0, 1e-10, 5e-14), lumped.s, atol=1e-9)

    boxes = Bench(unequal_paths=True).path_boxes(2, F_HZ)
    chain = network(boxes[0]) ** network(line) ** network(boxes[1]).flipped()
    np.testing.assert_allclose(embed(line, boxes), chain.s, atol=1e-9)
    np.testing.assert_allclose(deembed(chain.s, boxes), line, atol=1e-9)


def test_a_pair_carries_its_gamma_in_the_differential_mode():
    coupon = Coupon((0.05, 0.053), Stripline(spacing_m=0.3e-3), launch_spread=0)
    modes = []
    for line in (0, 1):
        pair = network(coupon.s_parameters(line, F_HZ))
        pair.renumber([0, 1, 2, 3], [0, 2, 1, 3])
        pair.se2gmm(2)
        modes.append(network(pair.s[:, :2, :2]).t)
    trace = np.trace(modes[1] @ np.linalg.inv(modes[0]), axis1=1, axis2=2)
    np.testing.assert_allclose(trace, 2 * np.cosh(coupon.gamma(F_HZ) * 0.003), atol=1e-9)


def test_the_gradient_model_has_its_published_loss():
    f = np.array([1e9, 10e9, 40e9])
    factor = gradient_ohm(f, 5.8e7, 0.5e-6).real / smooth_ohm(f, 5.8e7).real
    assert factor == pytest.approx([1.094, 1.591, 2.386], abs=2e-3)


def test_thick_nickel_hides_the_copper_and_nickel_like_copper_is_unseen():
    thick = Nickel(1e-3, 1e7, mu_low=4, mu_high=4, gold_m=0)
    assert thick.impedance_ohm(F_HZ, 5.8e7) == pytest.approx(2 * smooth_ohm(F_HZ, 1e7))
    alike = Nickel(conductivity_s_per_m=5.8e7, mu_low=1, mu_high=1, gold_m=0)
    assert alike.impedance_ohm(F_HZ, 5.8e7) == pytest.approx(smooth_ohm(F_HZ, 5.8e7))


def test_a_deep_mask_of_the_laminate_itself_makes_one_dielectric():
    perfect = Coupon(
        section=Microstrip(), conductivity_s_per_m=1e20, huray_ratio=0, mask=Mask(8e-3, 3.65, 0.0095)
    )
    eps_eff = -((perfect.gamma(F_HZ) * 299_792_458 / (2 * np.pi * F_HZ)) ** 2)
    assert eps_eff == pytest.approx(perfect.permittivity(F_HZ), rel=0.006)


@pytest.mark.parametrize("layers", [{"mask": Mask()}, {"nickel": Nickel()}, {"rq_m": (2e-6, 1e-7, 1e-6)}])
def test_a_built_up_line_is_passive_and_lossier_than_a_smooth_bare_one(layers):
    plain, f = Coupon(section=Microstrip(), huray_ratio=0), np.geomspace(1e8, 1.1e11, 60)
    built = replace(plain, **layers)
    assert np.linalg.norm(built.s_parameters(1, np.append(1e3, f)), 2, axis=(1, 2)).max() <= 1
    assert (built.gamma(f).real > plain.gamma(f).real).all()
