from dataclasses import replace

import numpy as np
import pytest
import skrf
from coupons import (
    TO_20_GHZ,
    TO_40_GHZ,
    ZHANG_TABLE_1,
    Stripline,
    hammerstad,
    huray,
    measure,
    smooth,
    wideband,
)
from population import FOREIGN_MODELS, random_coupon
from skrf.media import CPW, MLine
from specimens import specimen

from couponbench.analysis.cross_section.geometry import CrossSection, Toleranced
from couponbench.analysis.cross_section.models import Foil
from couponbench.analysis.fit.laminate import fit
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.analysis.results.limits import Limit
from couponbench.db.storing.stored_forms import CODEC

HEADLINE = Options(methods=("headline",), line_repeatability=0)


def headline(line, f=TO_40_GHZ, section=None, **how):
    return analyze(line.lines(f, **{"noise": 1e-3} | how), section or line.drawing(), HEADLINE)


def holds(interval, truth):
    return interval.low <= truth <= interval.high


def codes(result):
    return {notice.code for notice in result.notices}


def test_random_coupons_meet_the_targets():
    rows = []
    for seed in range(1000, 1020):
        made, drawing, lines = random_coupon(seed)
        material = analyze(lines, drawing, HEADLINE).material
        pairs = zip((material.dk, material.df), made.dk_df(), strict=True)
        rows.append([(abs(x.value / truth - 1), x.half_width / truth, holds(x, truth)) for x, truth in pairs])
    error, half_width, held = np.transpose(rows)
    assert (np.median(error, axis=1) <= [0.0015, 0.03]).all()
    assert (np.median(half_width, axis=1) <= [0.006, 0.15]).all()
    assert (held.mean(axis=1) >= 0.9).all()


@pytest.mark.parametrize("model", FOREIGN_MODELS)
def test_under_a_foreign_model_df_is_near_and_its_interval_holds(model):
    made, drawing, lines = random_coupon(1, FOREIGN_MODELS[model])
    df, truth = analyze(lines, drawing, HEADLINE).material.df, made.dk_df()[1]
    assert holds(df, truth) and df.half_width < 0.25 * truth
    assert df.value == pytest.approx(truth, rel=0.06)


def test_a_tenth_of_the_loss_that_roughness_adds_is_in_doubt():
    line = Stripline(wideband(3.4, 0.003), huray(0.6e-6, 1.5), width=0.15e-3, spacing=0.35e-3)
    material = headline(line, noise=1e-5).material
    rough, polished = (x.gamma(1e10).real for x in (line, replace(line, roughness=smooth)))
    of_dielectric = np.pi * 1e10 * np.sqrt(3.4) * 0.003 / 299_792_458
    doubt = 0.1 * (rough - polished) / of_dielectric
    budget = {entry.source: entry.df for entry in material.budget}
    assert budget.get("other roughness models") == pytest.approx(doubt, rel=0.2)
    of_the_fit = [share for source, share in budget.items() if source != "other roughness models"]
    assert material.df.half_width / 0.003 == pytest.approx(np.linalg.norm([doubt, *of_the_fit]), rel=0.1)
    assert holds(material.df, 0.003)


@pytest.mark.parametrize(
    ("roughness", "model", "size"),
    [(huray(0.6e-6, 1.5), "huray", 0.6e-6), (hammerstad(0.9e-6), "hammerstad", 0.9e-6)],
)
def test_roughness_and_the_split_come_back(roughness, model, size):
    line = Stripline(wideband(3.4, 0.003), roughness, width=0.15e-3, spacing=0.35e-3)
    material = headline(line, noise=1e-4).material
    z, _ = line.series_shunt(1e10)
    assert material.roughness[0].name == model
    assert holds(material.roughness[0].size_m, size)
    assert holds(material.conductor_share, z.real / (2 * line.zc(1e10).real) / line.gamma(1e10).real)
    assert sum(fit.probability for fit in material.roughness) == pytest.approx(1, abs=0.01)


def test_the_causal_hammerstad_model_has_hammerstads_own_loss():
    f = np.geomspace(1e8, 1e11, 30)
    depth = 1 / np.sqrt(np.pi * f * 4e-7 * np.pi * 5.8e7)
    loss_factor = Foil("hammerstad", 1e-6, 1.0, 5.8e7).impedance(f).real * 5.8e7 * depth
    assert loss_factor == pytest.approx(1 + 2 / np.pi * np.arctan(1.4 * (1e-6 / depth) ** 2), rel=1e-6)


def test_a_two_pole_laminate_gets_a_multipole_model():
    result = headline(Stripline(ZHANG_TABLE_1, smooth), TO_20_GHZ)
    assert result.model.dielectric.model == "multipole-debye"
    for f, dk, df in [(1e9, 4.1713, 0.01871), (10e9, 4.0593, 0.01577)]:
        assert result.spectra.at("dk", f).value == pytest.approx(dk, rel=3e-3)
        assert result.spectra.at("df", f).value == pytest.approx(df, rel=0.04)


@pytest.mark.parametrize("line", [Stripline(), Stripline(ZHANG_TABLE_1, hammerstad(1e-6))])
def test_the_fitted_line_follows_the_data_and_is_passive_and_causal(line):
    result = headline(line)
    model = result.model
    assert np.abs(model.gamma(TO_40_GHZ) / line.gamma(TO_40_GHZ) - 1)[10:].max() < 1e-3
    assert model.dielectric.permittivity(np.array([1e10]))[0].real == pytest.approx(result.material.dk.value)

    f = np.arange(40_001) * 50e6
    s = model.s_parameters(f, 0.1)
    assert np.linalg.norm(s, 2, axis=(1, 2)).max() <= 1 + 1e-9
    impulse = np.fft.irfft(s[:, 1, 0] * np.exp(-((f / 0.5e12) ** 2)))  # the window smears it by 2 ps
    front = int(0.1 * np.sqrt(model.dielectric.eps_infinity) / 299_792_458 * 2 * f[-1])
    assert np.abs(impulse[: front - 10]).max() < 1e-4 * impulse.max()


def test_results_are_deterministic():
    line = Stripline()
    first, second = (analyze(line.lines(TO_20_GHZ, noise=1e-3), line.drawing()) for _ in range(2))
    assert CODEC.pack(first) == CODEC.pack(second)


def test_the_budget_adds_up_and_follows_the_tolerances():
    line = Stripline()
    lines = line.lines(TO_40_GHZ, noise=1e-3)
    usual = analyze(lines, line.drawing(), HEADLINE).material
    assert np.linalg.norm([x.df for x in usual.budget]) == pytest.approx(
        usual.df.half_width / usual.df.value, rel=0.3
    )
    loose = analyze(
        [replace(x, length_m=Toleranced(x.length_m.value, 1e-3)) for x in lines], line.drawing(), HEADLINE
    )
    length = next(entry for entry in loose.material.budget if entry.source == "length")
    assert length.dk == pytest.approx(2 * np.sqrt(2) * 1e-3 / 0.1, rel=0.02)  # Dk goes as 1/Δl²


def test_a_narrow_sweep_says_that_the_split_is_unidentified():
    line = Stripline(wideband(3.4, 0.002), huray(0.5e-6, 2.0), width=0.1e-3, spacing=0.25e-3)
    result = headline(line, np.linspace(6e9, 12e9, 101))
    assert "split-unidentified" in codes(result)
    assert holds(result.material.df, 0.002)


def test_a_wrong_drawing_is_noticed():
    line = Stripline()
    result = headline(line, section=replace(line, width=0.1e-3).drawing())
    assert "cross-section-mismatch" in codes(result)
    assert holds(result.material.df, 0.009) and holds(result.material.dk, 3.7)


def test_without_a_cross_section_there_is_no_dk():
    result = analyze(Stripline().lines(TO_20_GHZ, noise=1e-3))
    assert result.material is None and set(result.spectra.bands) == {"loss_db_per_m", "eps_eff", "zc_ohm"}
    assert codes(result) == {"no-cross-section"}
    assert result.torres and result.delta_l and "cross_section" in result.skipped["zhang"]


@pytest.mark.parametrize("kind", ["microstrip", "coplanar", "ungrounded-coplanar"])
def test_open_lines_from_scikit_rf_give_their_laminate(kind):
    f = TO_20_GHZ
    # The closed form for an ungrounded line is good only on a substrate thicker than the line is wide.
    height = 1.6e-3 if kind == "ungrounded-coplanar" else 0.5e-3
    shared = {"w": 0.9e-3, "h": height, "ep_r": 3.66, "tand": 0.012, "f_epr_tand": 1e10}
    frequency = skrf.Frequency.from_f(f, unit="Hz")
    if kind == "microstrip":
        medium, thickness, gap = MLine(frequency, t=35e-6, rho=1.724e-8, rough=0, **shared), 35e-6, None
    else:  # scikit-rf's correction for a thick coplanar trace is crude, so this one is thin and perfect
        medium, thickness, gap = (
            CPW(frequency, s=0.2e-3, has_metal_backside=kind == "coplanar", **shared),
            1e-6,
            Toleranced(0.2e-3, 2e-5),
        )
    conductivity = Toleranced(5.8e7 if gap is None else 1e14, 5e6)
    section = CrossSection(
        kind,
        Toleranced(0.9e-3, 4e-5),
        Toleranced(thickness),
        None,
        Toleranced(height, 2e-5),
        None,
        None,
        gap,
        conductivity,
    )
    lines = measure(f, medium.gamma, medium.z0_characteristic, (0.05, 0.15), Stripline().launches, noise=1e-3)
    material = analyze(lines, section, HEADLINE).material
    assert holds(material.dk, 3.66) and material.dk.value == pytest.approx(3.66, rel=0.01)
    assert material.df.value == pytest.approx(0.012, rel=0.05)


def test_two_widths_together_separate_the_losses_better_than_either():
    laminate, foil = wideband(3.5, 0.003), huray(0.4e-6, 1.8)
    made = [Stripline(laminate, foil, width, spacing=2.3 * width) for width in (0.1e-3, 0.4e-3)]
    coupons = [
        (x.lines(TO_20_GHZ, noise=1e-3, unlike=0.02, seed=seed), x.drawing()) for seed, x in enumerate(made)
    ]
    joint = fit([specimen(*x, str(n), foil="RTF") for n, x in enumerate(coupons)], TO_20_GHZ).materials[0].df
    assert holds(joint, 0.003)
    assert joint.half_width < 0.8 * min(analyze(*x, HEADLINE).material.df.half_width for x in coupons)


def test_two_foils_together_keep_their_own_roughness():
    laminate = wideband(3.5, 0.004)
    made = [Stripline(laminate, foil) for foil in (hammerstad(0.3e-6), huray(0.8e-6, 2.0))]
    specimens = [
        specimen(x.lines(TO_40_GHZ, noise=1e-3, seed=n), x.drawing(), str(n)) for n, x in enumerate(made)
    ]
    smoother, rougher = fit(specimens, TO_40_GHZ).materials
    assert holds(smoother.df, 0.004)
    assert smoother.conductor_share.high < rougher.conductor_share.low


def test_limits_pass_fail_or_straddle():
    line = Stripline()
    limits = [Limit("df", 1e10, maximum=x) for x in (0.012, 0.009, 0.004)] + [Limit("dk", 30e9, 3, 4)]
    result = analyze(line.lines(TO_20_GHZ, noise=1e-3), line.drawing(), HEADLINE, limits)
    assert [check.verdict for check in result.limits] == ["pass", "marginal", "fail", "unknown"]
    assert result.verdict == "fail" and "limit-unchecked" in codes(result)


@pytest.mark.parametrize("side", ["minimum", "maximum"])
def test_a_limit_inside_the_interval_is_marginal_on_either_side_of_the_value(side):
    line = Stripline()
    lines = line.lines(TO_20_GHZ, noise=1e-3)
    df = analyze(lines, line.drawing(), HEADLINE).spectra.at("df", 1e10)
    rising = 0.99 * df.low, (df.low + df.value) / 2, (df.value + df.high) / 2, 1.01 * df.high
    limits = [Limit("df", 1e10, **{side: x}) for x in (rising if side == "minimum" else rising[::-1])]
    result = analyze(lines, line.drawing(), HEADLINE, limits)
    assert [check.verdict for check in result.limits] == ["pass", "marginal", "marginal", "fail"]


def test_a_loose_length_tolerance_widens_dk_and_does_not_move_it():
    line = Stripline()
    lines = [
        replace(x, length_m=Toleranced(x.length_m.value, 1e-3)) for x in line.lines(TO_40_GHZ, noise=1e-3)
    ]
    assert analyze(lines, line.drawing(), HEADLINE).material.dk.value == pytest.approx(3.7, rel=3e-3)


@pytest.mark.parametrize("made", [(0.051, 0.1, 0.15), (0.05, 0.105, 0.15), (0.05, 0.1, 0.1503)])
def test_dk_allows_for_lines_that_are_not_as_long_as_stated(made):
    line = Stripline()
    pairs = zip(line.lines(TO_40_GHZ, made, noise=1e-3), (0.05, 0.1, 0.15), strict=True)
    lines = [replace(x, length_m=Toleranced(stated, 50e-6)) for x, stated in pairs]
    dk = analyze(lines, line.drawing(), HEADLINE).material.dk
    assert holds(dk, 3.7) and dk.value == pytest.approx(3.7, rel=0.025)


def test_a_fit_that_fails_costs_only_its_own_results(monkeypatch):
    def fails(*_):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr("couponbench.analysis.fit.laminate.describe", fails)
    result = analyze(Stripline().lines(TO_20_GHZ), Stripline().drawing())
    assert "singular" not in result.skipped["material"] and codes(result) == {"no-material-fit"}
    assert set(result.spectra.bands) == {"loss_db_per_m", "eps_eff", "zc_ohm"} and result.zhang
