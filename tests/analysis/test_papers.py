import numpy as np
import pytest
from coupons import C0, MU0, NO_LAUNCHES, TO_20_GHZ, ZHANG_TABLE_1, Stripline, measure, smooth, wideband

from couponbench.analysis.cross_section.field_solver import Outline, capacitance
from couponbench.analysis.options import Options
from couponbench.analysis.papers import delta_l, torres, zhang
from couponbench.analysis.pipeline import analyze

TO_110_GHZ = np.linspace(1e9, 110e9, 1000)
TORRES_ALPHA = 7e-6 * TO_110_GHZ**0.52 + 4.2e-11 * TO_110_GHZ
ZHANG_LINE = Outline(0.32e-3, 0.32e-3, 0.03e-3, 0.36e-3, 0.75e-3)
ZHANG_BAND = np.linspace(0.2e9, 20e9, 201)


@pytest.mark.parametrize("route", [torres.fit_least_squares, torres.fit_derivative])
def test_torres_values_and_crossover(route):
    fit = route(TO_110_GHZ, TORRES_ALPHA)
    assert (fit.k1, fit.n, fit.k2) == pytest.approx((7e-6, 0.52, 4.2e-11), rel=2e-3)
    assert fit.crossover_hz == pytest.approx(75.66e9, rel=1e-3)


@pytest.mark.parametrize("route", [torres.fit_least_squares, torres.fit_derivative])
def test_torres_exponent_under_noise(route):
    for seed in range(20):
        noisy = TORRES_ALPHA + 0.01 * np.random.default_rng(seed).normal(size=1000)
        assert route(TO_110_GHZ, noisy).n == pytest.approx(0.52, abs=0.01)


def test_torres_rlgc_comes_back_from_its_own_model():
    omega, n, k_r, l0, c0, tangent = 2 * np.pi * TO_110_GHZ, 0.52, 2.7e-4, 2.3e-7, 9e-11, 0.0015
    z = k_r * (1j * omega) ** n / np.cos(n * np.pi / 2) + 1j * omega * l0
    y = omega * c0 * (tangent + 1j)
    model = torres.torres(TO_110_GHZ, np.sqrt(z * y), (c0, "given")).rlgc
    assert model.l0_h == pytest.approx(l0, rel=0.01)
    for found in (model.k_r, model.k_r_intercept):  # K_R alone swings with the last digit of n; R does not
        assert found * omega[100] ** model.n == pytest.approx(z[100].real, rel=0.06)
    assert np.median(model.tan_theta) == pytest.approx(tangent, rel=0.06)
    assert model.zc_ohm() == pytest.approx(
        np.interp(model.frequency_hz, TO_110_GHZ, np.sqrt(z / y)), rel=5e-3
    )


def test_zhang_cutoff_and_impedance():
    assert zhang.cutoff_hz(ZHANG_LINE, 4.05) == pytest.approx(82e9, rel=5e-3)
    assert 1 / (C0 * capacitance(ZHANG_LINE) * np.sqrt(4.05)) == pytest.approx(49.4, abs=0.05)


def test_zhang_table_1_comes_back_from_its_own_curve():
    debye = zhang.fit_debye(ZHANG_BAND, ZHANG_TABLE_1(ZHANG_BAND), 2)
    assert debye.eps_infinity == pytest.approx(3.95, rel=1e-5)
    assert debye.eps_infinity + debye.strength == pytest.approx([4.081, 4.068], rel=1e-5)
    assert debye.tau_s == pytest.approx([82.12e-12, 5.712e-12], rel=1e-3)
    assert debye.conductivity_s_per_m == pytest.approx(1.136e-3, rel=1e-3)
    eps = debye.permittivity(np.array([1e9, 1e10]))
    assert eps.real == pytest.approx([4.1713, 4.0593], abs=1e-4)
    assert -eps.imag / eps.real == pytest.approx([0.01871, 0.01577], abs=1e-5)


def test_more_debye_terms_fit_better_and_stay_passive():
    fits = [zhang.fit_debye(ZHANG_BAND, wideband(4.0, 0.02)(ZHANG_BAND), terms) for terms in (1, 2, 4)]
    assert fits[0].error > 2 * fits[1].error > 10 * fits[2].error
    assert all(fit.strength.min() >= 0 and fit.conductivity_s_per_m >= 0 for fit in fits)


def test_zhang_from_one_line_built_by_the_papers_own_equations():
    f, eps = ZHANG_BAND, ZHANG_TABLE_1(ZHANG_BAND)
    w, t, b = 0.32e-3, 0.03e-3, 0.75e-3
    xi = 1 + 2 * w / (b - t) + (b + t) / (np.pi * (b - t)) * np.log((2 * b - t) / t)
    conductor = 2.7e-3 * np.sqrt(np.pi * f * MU0 / 5.8e7) * eps.real * 50 * xi / (30 * np.pi * (b - t))
    # Against 50 ohm its reflections would be exactly zero, which reads as never measured.
    lines = measure(
        f, conductor + 2j * np.pi * f / C0 * np.sqrt(eps), 50.0, [0.2026], NO_LAUNCHES, reference=75.0
    )
    result = analyze(lines, Stripline().drawing())
    found = result.zhang
    assert found.permittivity == pytest.approx(ZHANG_TABLE_1(found.frequency_hz), rel=2e-5)
    assert found.conductor_loss + found.dielectric_loss == pytest.approx(found.gamma.real, rel=1e-3)
    assert np.abs(np.subtract(*found.s21(0.2026))).max() < 1e-3
    assert "single-line" in {notice.code for notice in result.notices}


@pytest.mark.parametrize("width", [0.1e-3, 0.32e-3])
def test_zhang_conductor_loss_on_both_branches_is_near_wheelers(width):
    line, f = Stripline(roughness=smooth, width=width), np.array([1e10])
    outline, zc = Outline(width, width, 30e-6, 0.36e-3, 0.75e-3), line.zc(f).real
    k, rest = zhang.conductor_loss_terms(outline, zc[0], 3.7, np.sqrt(np.pi * f * MU0 / 5.8e7))
    assert k * 3.7 + rest == pytest.approx(line.series_shunt(f)[0].real / (2 * zc), rel=0.08)


@pytest.mark.parametrize("weight", ["uniform", "low-frequency"])
def test_delta_l_fit_and_uncertainty(weight):
    x = (TO_20_GHZ - TO_20_GHZ[0]) / 1e9
    loss = 0.02 + 0.12 * x**0.55 + 2e-4 * x**2 + 0.03 * x
    ripple = 0.003 * (-1) ** np.arange(len(x))
    alphas = {"clean": loss / (8.685890 * 0.0254), "rippled": (loss + ripple) / (8.685890 * 0.0254)}
    clean, fit = delta_l.delta_l(TO_20_GHZ, alphas, weight, ()).fits
    assert (clean.il0, clean.a, clean.b, clean.c, clean.d) == pytest.approx(
        (0.02, 0.12, 0.55, 2e-4, 0.03), rel=1e-3
    )
    assert [row.frequency_hz for row in fit.table] == [4e9, 8e9, 12.89e9, 16e9]
    for row in fit.table:
        assert row.loss_db_per_in == pytest.approx(np.interp(row.frequency_hz, TO_20_GHZ, loss), rel=1e-3)
        assert row.uncertainty_percent == pytest.approx(100 * 3 * 0.003 / row.loss_db_per_in, abs=0.1)


def test_delta_l_of_three_lines_reports_each_pair_too():
    line = Stripline()
    result = analyze(
        line.lines(TO_20_GHZ, (0.0508, 0.127, 0.254), noise=3e-4), options=Options(methods=("delta-l",))
    )
    assert len(result.delta_l.fits) == 4 and result.torres is None and "torres" not in result.skipped
    for fit in result.delta_l.fits:
        assert fit.table[1].loss_db_per_in == pytest.approx(line.gamma(8e9).real * 8.68589 * 0.0254, rel=3e-3)
