"""A masked, plated and gradient-rough line, from the simulator's own physics, through every export."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
import skrf
from boards import Board, Nickel, gradient_copper
from commands import couponbench
from coupons import TO_20_GHZ, Stripline, line_chain, measure, scattering
from finite_differences import Stack
from measured import as_network

from couponbench.analysis.cross_section.geometry import CrossSection, Toleranced
from couponbench.analysis.cross_section.line import line_of
from couponbench.analysis.cross_section.models import Dielectric, Foil
from couponbench.analysis.notices import InputError
from couponbench.coupon.record import Coupon
from couponbench.reports.exports.cards import card_text
from couponbench.workflows.bench.simulation import simulated_coupon
from couponbench.workflows.output.exporting import export_run

COUPON = """
[cross_section]
kind = "microstrip"
width = "280 um +- 2%"
height = "127 um +- 2%"
thickness = "1 oz +- 5%"
rq_base = "0.6 um +- 15%"
mask = "20 um +- 10%"
finish = "enig"
[[line]]
length = "50 mm"
file = "0.s2p"
[[line]]
length = "150 mm"
file = "1.s2p"
"""
TRUE = simulated_coupon(Coupon.from_document(tomllib.loads(COUPON) | {"name": "x"}, "x"))


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """Runs a command on the stored board."""
    folder, f = tmp_path_factory.mktemp("board"), TO_20_GHZ
    for n, line in enumerate(
        measure(f, TRUE.gamma(f), TRUE.impedance_ohm(f), TRUE.lengths_m, Stripline().launches, 3e-4)
    ):
        as_network(f, line.sweep.s).write_touchstone(folder / str(n))
    (folder / "x.toml").write_text(COUPON, encoding="utf-8")
    couponbench("import", folder / "x.toml", "--db", folder / "db")
    return lambda *words: couponbench(*words, "--db", folder / "db")


def test_the_result_says_what_dk_is_of_and_splits_the_loss(board):
    headline, summary = board("show", 1, "--json").json["headline"], " ".join(board("show", 1).out.split())
    assert all(headline[x]["low"] < getattr(TRUE, x) < headline[x]["high"] for x in ("dk", "df"))
    assert list(headline["loss_shares"]) == ["laminate", "mask", "copper", "nickel"]
    assert headline["plating"]["resonance_hz"] == pytest.approx(TRUE.nickel.resonance_hz, rel=0.15)
    assert "under the trace, with the solder mask and the nickel taken out" in summary
    assert "Gradient model, Rq 0." in summary and " law" not in summary


def test_the_exported_line_is_the_true_line(board, tmp_path):
    board("export", 1, "--format", "line", "--length", "100mm", "--output", tmp_path / "x.s2p")
    network = skrf.Network()
    network.read_touchstone(tmp_path / "x.s2p")
    f = network.f[1:]
    true = scattering(line_chain(TRUE.gamma(f) * 0.1, TRUE.impedance_ohm(f)))
    assert np.abs(network.s[1:, 1, 0] - true[:, 1, 0]).max() < 0.015


def test_a_passive_circuit_follows_the_nickels_resonance(board, tmp_path):
    facts = board("export", 1, "--format", "spice", "--output", tmp_path / "x.sp", "--json").json
    assert facts["band_hz"] == [0, 20e9] and facts["s21_error"] < 0.01


def test_the_card_rebuilds_the_line_in_another_solver(board, tmp_path):
    board("export", 1, "--format", "wideband-debye", "--output", tmp_path / "x.txt")
    card = tomllib.loads((tmp_path / "x.txt").read_text(encoding="ascii"))
    copper, mask = card["copper"], card["mask"]
    rebuilt = Board(
        Stack(280e-6, 35e-6, 127e-6, mask=(mask["thickness_m"],) * 3),
        (card["dielectric"]["dk"], card["dielectric"]["df"]),
        (mask["dk"], mask["df"]),
        (copper["rq_base_m"], card["plating"]["rq_m"], copper["rq_planes_m"]),
        copper["reach"],
        nickel=Nickel(*list(card["plating"].values())[:7], "added"),
    )
    found, true = rebuilt.gamma_zc(TO_20_GHZ[10:])[0], TRUE.gamma(TO_20_GHZ[10:])
    assert found.real == pytest.approx(true.real, rel=0.04) and found.imag == pytest.approx(
        true.imag, rel=0.004
    )
    mean, faces = (np.loadtxt(card[name]["rows"].splitlines()) for name in ("table", "surfaces"))
    assert faces[:, 1::2] @ card["surfaces"]["shares"] == pytest.approx(mean[:, 3], rel=1e-4)


def test_a_card_needs_no_run():
    foil = Foil("gradient", 0.5e-6, 1.0, 5.8e7, top_size_m=0.2e-6)
    section = CrossSection(
        "stripline", Toleranced(150e-6, 0), Toleranced(18e-6, 0), plane_spacing_m=Toleranced(0.4e-3, 0)
    )
    line = line_of(section, {"laminate": Dielectric.wideband(3.4, 0.004)}, foil, 4e10)
    card = tomllib.loads(card_text(line, (1e8, 4e10), 1e10))
    assert card["dielectric"]["df"] == pytest.approx(0.004)
    f, _, _, top_rs, *_ = np.loadtxt(card["surfaces"]["rows"].splitlines()).T
    assert top_rs == pytest.approx(gradient_copper(f, 5.8e7, 0.2e-6).real, rel=2e-3)


@pytest.mark.parametrize("name", ["line", "spice", "hspice", "wideband-debye"])
@pytest.mark.parametrize(("ratio", "words"), [(np.nan, "not numbers"), (-1.0, "negative inductance")])
def test_an_impossible_model_is_refused_with_the_reason(
    stored, archive, altered, tmp_path, name, ratio, words
):
    analysis = stored.analysis(1)
    model = analysis.model.rescaled(ratio)
    fits = (replace(analysis.material.roughness[0], model=model),)
    run = altered(model=model, material=replace(analysis.material, roughness=fits))
    with pytest.raises(InputError, match=f"{words}.*reanalyze"):
        export_run(archive, run, name, tmp_path / "x")
    assert not (tmp_path / "x").exists()
