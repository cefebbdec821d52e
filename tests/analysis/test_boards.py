"""Boards as fabs build them, from a truth model that shares no solver with the fit."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import skrf
from boards import KINDS, random_board
from coupons import TO_20_GHZ, TO_40_GHZ, Stripline, measure, smooth, wideband
from laminates import ASTRA_DF, ASTRA_FOIL, alumina, astra
from population import FOREIGN_MODELS, random_coupon
from skrf.media import MLine
from specimens import specimen

from couponbench.analysis.cross_section.geometry import NO_MASK, CrossSection, Toleranced
from couponbench.analysis.fit.laminate import fit
from couponbench.analysis.fit.priors import Sloping, foil_priors, plating_priors
from couponbench.analysis.fit.problem import Metals, Problem
from couponbench.analysis.fit.specimen import SpecimenModel
from couponbench.analysis.fit.structure import structure_of
from couponbench.analysis.options import Options
from couponbench.analysis.pipeline import analyze
from couponbench.db.storing.stored_forms import CODEC
from couponbench.reports.material_words import roughness

HEADLINE = Options(methods=("headline",))
ROUGH, _, _, TWO_LAYERS, MASKED, PLATED, _ = KINDS
AT = np.array([1e10])
made = cache(lambda kind: random_board(kind, 1))


@cache
def analysed(kind):
    _, drawing, lines = made(kind)
    return analyze(lines, drawing, HEADLINE)


def holds(interval, truth):
    return interval.low <= truth <= interval.high


def holds_laminate(material, dk, df):
    return holds(material.dk, dk) and holds(material.df, df)


def messages(result):
    return {notice.code: notice.message for notice in result.notices}


@pytest.mark.parametrize("kind", list(KINDS)[:6])
def test_each_kind_of_board_gives_its_laminate_and_a_line_like_it(kind):
    board, result = made(kind)[0], analysed(kind)
    (dk, df), material = board.laminate, result.material
    assert holds_laminate(material, dk, df)
    assert material.dk.half_width < 0.05 * dk and material.df.half_width < max(0.35 * df, 0.0035)
    assert set(messages(result)) <= {"split-unidentified"}
    true, fitted = board.gamma_zc(TO_40_GHZ[20:])[0], result.model.gamma(TO_40_GHZ[20:])
    assert fitted.real == pytest.approx(true.real, rel=0.04) and fitted.imag == pytest.approx(
        true.imag, rel=0.006
    )
    stored = CODEC.unpack(type(material), CODEC.pack(material))
    assert stored.roughness[0].model.gamma(AT) == material.roughness[0].model.gamma(AT)
    assert stored.loss_shares == material.loss_shares


@pytest.mark.parametrize(
    ("kind", "subject", "part"),
    [(MASKED, "substrate", "cover"), (TWO_LAYERS, "lower-layer", "cover"), (PLATED, "substrate", "nickel")],
)
def test_the_loss_is_split_among_the_parts(kind, subject, part):
    board, material = made(kind)[0], analysed(kind).material
    without = replace(board, nickel=None, cover=board.cover and (board.cover[0], 0))
    share = 1 - without.gamma_zc(AT)[0].real[0] / board.gamma_zc(AT)[0].real[0]
    assert material.subject == subject and set(material.loss_shares) == {"laminate", "copper", part}
    assert holds(material.loss_shares[part], share) and material.loss_shares[part].half_width < 0.2
    assert sum(x.value for x in material.loss_shares.values()) == pytest.approx(1)


def test_the_metals_loss_and_the_roughness_factor_hold_the_truth():
    board, spectra = made(ROUGH)[0], analysed(ROUGH).spectra
    lossless = replace(board, laminate=(board.laminate[0], 0))
    assert holds(spectra.at("conductor_loss_db_per_m", 1e10), 8.686 * lossless.gamma_zc(AT)[0].real[0])
    factor = board.series_shunt(AT)[0].real / replace(board, rq=(1e-9,) * 3).series_shunt(AT)[0].real
    assert holds(spectra.at("roughness_factor", 1e10), factor[0])


def test_an_unstated_mask_draws_a_warning_that_says_how_far_it_moves_dk():
    board, drawing, lines = made(MASKED)
    result = analyze(lines, replace(drawing, mask_m=None), HEADLINE)
    message = messages(result)["outer-layer-assumed-bare"]
    lower = float(message.partition("Dk would be ")[2].partition("%")[0]) / 100
    assert result.material.dk.value > 1.06 * board.laminate[0] and "nickel" not in message
    assert result.material.dk.value * (1 - lower) == pytest.approx(board.laminate[0], rel=0.04)


def test_nickel_that_the_mask_kept_off_the_trace_is_not_fitted():
    board, drawing, lines = made(MASKED)
    result = analyze(lines, replace(drawing, finish="enig"), HEADLINE)
    assert "nickel-not-found" in messages(result) and holds_laminate(result.material, *board.laminate)


def test_a_roughness_stated_five_times_too_large_is_overruled():
    board, drawing, lines = made(ROUGH)
    wrong = {
        f"rq_{face}_m": Toleranced(5 * rq, rq)
        for face, rq in zip(("base", "top", "planes"), board.rq, strict=True)
    }
    result = analyze(lines, replace(drawing, **wrong), HEADLINE)
    assert "roughness-not-as-stated" in messages(result) and holds_laminate(result.material, *board.laminate)


def test_a_plated_and_a_bare_coupon_are_fitted_together():
    plated, drawing, lines = made(PLATED)
    bare = measure(
        TO_40_GHZ, *replace(plated, nickel=None).gamma_zc(TO_40_GHZ), (0.05, 0.15), Stripline().launches, 1e-3
    )
    coupons = [(lines, drawing, "a"), (bare, replace(drawing, finish="osp"), "b")]
    materials = fit([specimen(*x, foil="RTF") for x in coupons], TO_40_GHZ).materials
    assert ["nickel" in x.loss_shares for x in materials] == [True, False]
    assert holds_laminate(materials[0], *plated.laminate)
    assert materials[0].df.half_width < analysed(PLATED).material.df.half_width


def test_the_batched_model_is_the_line_model_and_its_slopes_are_its_differences():
    _, drawing, lines = made(MASKED)
    drawing = replace(drawing, finish="enig")
    data = specimen(lines, drawing).data
    foils = {x.model: x for x in foil_priors((), drawing.rq_m) if x.is_causal}.values()
    metals = [Metals((foil,), (plating_priors(drawing)[n],)) for foil in foils for n in (2, -1)]
    problem = Problem([SpecimenModel(data, structure_of(drawing, data))], Sloping(1e10), metals)
    parameters = problem.mean + 0.5 * problem.sigma * np.random.default_rng(0).normal(size=problem.mean.shape)
    for row, own in enumerate(parameters):
        steps, rows = 1e-6 * np.eye(len(own)), np.full(len(own) + 1, row)
        residual, slopes = problem.linearised(np.vstack([own, own + steps]), rows)
        wanted = problem.line_model(own, row, 0).gamma(data.frequency_hz)
        assert residual[0].view(complex) + data.gamma == pytest.approx(wanted, rel=1e-5)
        error = np.abs((residual[1:] - residual[0]) / 1e-6 - slopes[0]).max(axis=1)
        assert (error <= 2e-3 * np.abs(slopes[0]).max(axis=1) + 1e-5).all()


def test_a_level_error_is_not_taken_for_a_relaxation_of_the_laminate():
    decibels, line = -0.1, Stripline(wideband(3.4, 0.002))
    short, long = line.lines(np.linspace(1e9, 40e9, 400), noise=3e-4)
    long = replace(long, sweep=replace(long.sweep, s=long.sweep.s * 10 ** (-decibels / 20 * (1 - np.eye(2)))))
    result = analyze([short, long], line.drawing(), HEADLINE)
    assert holds_laminate(result.material, 3.4, 0.002)
    assert not 0 < len(result.model.dielectric.pole_hz) < 5


@pytest.mark.parametrize("seed", [3, 11])
def test_nodules_of_two_sizes_in_any_ratio_hold_the_truth(seed):
    line, drawing, lines = random_coupon(seed, FOREIGN_MODELS["two nodule sizes"])
    assert holds_laminate(analyze(lines, drawing, HEADLINE).material, *line.dk_df())


def test_a_simulation_that_is_not_causal_holds_its_df_under_a_likely_model():
    line, f = Stripline(lambda f: 3.7 * (1 - 0.003j) + 0 * f, smooth), np.linspace(1e8, 5e9, 101)
    gamma = line.gamma(f).real + 2j * np.pi * f * np.sqrt(3.7) / 299_792_458
    result = analyze(
        measure(f, gamma, line.zc(f).real, (0.05, 0.15), line.launches), line.drawing(), HEADLINE
    )
    assert holds_laminate(result.material, 3.7, 0.003) and "non-causal-data" in messages(result)
    assert result.material.df.value == pytest.approx(0.003, rel=0.1)
    assert result.material.roughness[0].probability > 0.05 and "%" not in roughness(result.material)
    assert result.model.gamma(f).real == pytest.approx(gamma.real, rel=0.03)


def test_thick_microstrip_from_closed_forms_holds_its_df():
    sizes = {"w": 2.9e-3, "h": 1.5e-3, "t": 35e-6, "rho": 1.724e-8, "rough": 0}
    medium = MLine(
        skrf.Frequency.from_f(TO_20_GHZ, unit="Hz"), ep_r=4.4, tand=0.018, f_epr_tand=1e10, **sizes
    )
    lines = measure(
        TO_20_GHZ, medium.gamma, medium.z0_characteristic, (0.05, 0.15), Stripline().launches, 1e-3
    )
    width, thickness, height = (Toleranced(sizes[x], 0.05 * sizes[x]) for x in "wth")
    drawing = CrossSection("microstrip", width, thickness, height_m=height, mask_m=NO_MASK, finish="bare")
    material = analyze(lines, drawing, HEADLINE).material
    assert holds_laminate(material, 4.4, 0.018) and material.df.value == pytest.approx(0.018, rel=0.05)


def test_both_finishes_of_a_real_board_hold_its_data_sheets_df(shared):
    (bare_dk, bare_df, _), (dk, df, _) = astra(shared, "Copper"), astra(shared, "ENIG", **ASTRA_FOIL)
    assert all(x["low"] <= ASTRA_DF <= x["high"] for x in (bare_df, df))
    assert bare_dk["low"] < dk["value"] < bare_dk["high"]


def test_alumina_may_have_no_loss(shared):
    dk, df, _ = alumina(shared)
    assert df["low"] < 2e-4 and df["value"] < 0.003 and dk["low"] < 9.9 < dk["high"]
