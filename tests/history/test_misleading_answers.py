"""Answers from history that would be true as far as they go, and still mislead."""

from dataclasses import replace

import numpy as np
import pytest
from archives import add_run, make_analysis, make_spectra, new_run, two_lines
from commands import couponbench
from lots import sample

from couponbench.analysis.basics.spectra import Band
from couponbench.analysis.results.limits import Limit, check_limit
from couponbench.analysis.statistics.trend import follow
from couponbench.db.archive import Archive


@pytest.fixture
def archive():
    with Archive.open() as opened:
        yield opened


def codes(document):
    return {warning["code"] for warning in document["warnings"]}


def section(width):
    return {"kind": "stripline", "width": width, "thickness": "30 um", "plane_spacing": "0.75 mm"}


@pytest.mark.parametrize(("quantity", "failures"), [("df", 5), ("dk", 0)])
def test_a_steady_level_outside_its_limit_is_not_green(archive, tmp_path, quantity, failures):
    for lot in range(5):
        spectra = make_spectra(0.01 + 1e-5 * (lot % 2))
        run = archive.store_run(
            new_run(lot=lot, limit={"quantity": "df", "at": "10 GHz", "max": "0.008"}), two_lines()
        )
        archive.store_analysis(
            run, make_analysis(spectra, limits=(check_limit(Limit("df", 1e10, None, 0.008), spectra),))
        )
    trend = couponbench("trend", quantity, "--json", "--report", tmp_path / "t.html").json
    assert (trend["verdict"], trend["failures"], trend["failed_runs"]) == ("steady", failures, 5)
    assert trend["summary"].startswith("5 ")
    page = (tmp_path / "t.html").read_text(encoding="utf-8")
    assert 'class="verdict bad"' in page and ("max limit" in page) == bool(failures)


def test_repeats_at_one_temperature_do_not_hide_a_clear_slope():
    noise = iter(np.random.default_rng(0).normal(0, 2e-5, 8))

    def run(coupon, celsius):
        return {
            "coupon": coupon,
            "lot": "1",
            "temperature_c": celsius,
            "df": 0.01 + 3e-5 * celsius + next(noise),
        }

    spread = [run(f"c{n}", celsius) for n, celsius in enumerate((-20, 0, 23, 55, 85, 105))]
    repeats = [spread[2] | {"temperature_c": celsius} for celsius in (22.9, 23.1)]  # they agree exactly
    trend = follow(sample(spread + repeats), "df", "temperature")
    assert (trend.verdict, trend.slope.basis) == ("changing", "within-lots")
    assert trend.slope.per_degree.value == pytest.approx(3e-5, rel=0.02)
    assert follow(sample([spread[2], *repeats]), "df", "temperature").verdict == "unknown"


def test_designs_and_foils_are_not_pooled_in_silence(archive):
    for lot in range(4):
        add_run(
            archive, make_spectra(0.01), material="M", lot=lot, foil="HVLP", cross_section=section("0.32 mm")
        )
    add_run(archive, make_spectra(0.0124), material="M", lot=9, foil="RTF", cross_section=section("8 mil"))
    for command in ("trend", "materials"):
        assert {"mixed-designs", "mixed-foils"} <= codes(couponbench(command, "--json").json)
        assert not codes(couponbench(command, "--design", "stripline-w320-t30-b750", "--json").json)
    rows = couponbench("materials", "--by", "design", "--quantity", "df", "--json").json["materials"]
    assert [(x["group"], x["runs"]) for x in rows] == [
        ("stripline-w200-t30-b750", 1),
        ("stripline-w320-t30-b750", 4),
    ]
    assert "design" in str(couponbench("compare", "--by", "lot", "--json").json["warnings"])


def test_another_spelling_of_a_laminate_is_pointed_out(archive):
    for name in ("MEGTRON 6", "Megtron6", "Megtron 7"):
        add_run(archive, material=name, lot="2611")
    (warning,) = [
        x for x in couponbench("materials", "--json").json["warnings"] if x["code"] == "similar-material"
    ]
    assert "'MEGTRON 6' and 'Megtron6'" in warning["message"]
    assert "similar-material" in codes(couponbench("trend", "--material", "Megtron6", "--json").json)
    assert "Did you mean 'Megtron 7'" in couponbench("runs", "--material", "megtron-7").err
    assert "Did you mean '2611'" in couponbench("runs", "--lot", "261", "--json").err


def test_a_comparison_of_foils_shows_the_means_that_it_compared_and_the_better_foil(archive):
    def add(lot, foil, loss):
        spectra = make_spectra()
        level = np.full(len(spectra.frequency_hz), loss)
        bands = {
            "loss_db_per_m": Band.around(level, 0.01 * level),
            "roughness_factor": Band.around(level / 10, 0.02 * level),
        }
        add_run(archive, replace(spectra, bands=bands), material="M", lot=lot, foil=foil)

    for lot, level in enumerate((20.0, 21.0, 22.1)):
        add(lot, "HVLP", level), add(lot, "RTF", 1.1 * level)
    add(9, "HVLP", 30.0)
    found = couponbench("compare", "--by", "foil", "--json").json
    loss = found["differences"][0]
    assert loss["second_mean"] - loss["first_mean"] == pytest.approx(loss["difference"]["value"])
    assert loss["first_mean"] == pytest.approx(63.1 / 3) and "shared-lots-only" in codes(found)
    assert found["better"] == "HVLP" and "its loss is 9.1% lower" in found["summary"]
    assert len(couponbench("trend", "roughness", "--foil", "RTF", "--json").json["points"]) == 3


def test_materials_answers_at_every_frequency_asked_for(archive):
    add_run(archive)
    words = ("materials", "--at", "4GHz", "--at", "16GHz", "--quantity", "loss")
    rows = couponbench(*words, "--json").json["materials"]
    assert [(x["frequency_hz"], round(x["mean"]["value"], 1)) for x in rows] == [(4e9, 2.0), (16e9, 4.0)]
    assert "At 4 GHz" in couponbench(*words).out
    assert "one-frequency" in couponbench("trend", "--at", "4GHz", "--at", "16GHz").err
