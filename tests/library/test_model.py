"""A laminate's model from simulated sweeps, and its place in the archive."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from archives import assert_same, postgresql_schema, run_sql
from coupons import Stripline, huray, wideband
from lot_sweeps import NARROW, USUAL, WIDE

from couponbench.analysis.notices import InputError
from couponbench.db.archive import Archive
from couponbench.db.filters import run_filter
from couponbench.workflows.questions import laminates
from couponbench.workflows.questions.laminates import laminate

WIDE_AT_ROOM = run_filter(coupon="wide", temperature="23C")


def holds(interval, value):
    return interval.low <= value <= interval.high


def codes(record):
    return [notice.code for notice in record.notices]


def test_the_intervals_hold_the_true_means(lab, truth):
    record = laminate(lab, "M")
    model = record.model
    assert codes(record) == [] and model.runs == tuple(range(1, 13)) and model.temperature_c == 23
    for frequency_hz in (1e9, 10e9, 20e9):
        for name, true in zip(("dk", "df"), truth.mean(frequency_hz), strict=True):
            assert holds(model.spectra.at(name, frequency_hz), true)
    for name, true in zip(("dk", "df"), truth.ppm_per_c, strict=True):
        assert model.temperature_coefficients[name].ppm_per_c.value == pytest.approx(true, rel=0.1)
    depth = 1 / np.sqrt(np.pi * 1e10 * 4e-7 * np.pi * 5.8e7)
    for foil in model.foils:
        assert holds(model.roughness_factor(foil, 1e10), ((1 + 1j) * truth.foils[foil.label](depth)).real)
    true_lots = np.array([truth.made(lot.name, "wide", WIDE).dk_df()[1] for lot in model.lots])
    assert [lot.df for lot in model.lots] == pytest.approx(true_lots, rel=0.04)


def test_a_second_width_narrows_df_and_more_coupons_of_one_do_not(lab):
    def of_the_fit(model):
        return np.sqrt(sum(entry.df**2 for entry in model.budget if "scatter" not in entry.source))

    of_a_run = np.median(
        [x["df"].half_width / x["df"].value for x in lab.spots(lab.runs(WIDE_AT_ROOM), 1e10)]
    )
    one_width = laminate(lab, "M", WIDE_AT_ROOM).model
    assert of_the_fit(one_width) == pytest.approx(of_a_run, rel=0.3)
    assert of_the_fit(laminate(lab, "M").model) < 0.75 * of_the_fit(one_width)


def test_dielectric_and_copper_rebuild_the_loss_in_another_line_model(lab, truth):
    model, frequency_hz = laminate(lab, "M").model, np.array([2e9, 10e9, 20e9])
    dielectric = wideband(*model.huray.dielectric.dk_df(1e10))
    for width, foil, name, lots in ((NARROW, 0, "narrow", "ABCD"), (USUAL, 1, "rough", "AB")):
        copper, label = model.huray.coppers[foil], model.foils[foil].label
        sizes = width, 18e-6, 2.3 * width + 40e-6
        drawn = Stripline(
            dielectric, huray(copper.size_m, copper.factor), *sizes, copper.conductivity_s_per_m
        )
        made = np.mean([truth.made(lot, name, width, label).gamma(frequency_hz) for lot in lots], axis=0)
        assert drawn.gamma(frequency_hz).real == pytest.approx(made.real, rel=0.035)
        assert drawn.gamma(frequency_hz).imag == pytest.approx(made.imag, rel=0.005)


def test_one_lot_claims_nothing_of_the_next(lab):
    record = laminate(lab, "M", WIDE_AT_ROOM.having(lot="B"))
    assert codes(record) == ["one-lot"]
    assert record.model.scatter["df"].lots is record.model.scatter["df"].next_lot is None
    assert record.model.temperature_coefficients == {"dk": None, "df": None}


def test_wild_void_and_bare_runs_are_named_and_other_bands_count(lab, truth):
    before = laminate(lab, "M", WIDE_AT_ROOM).model
    wrong_length = {"line": [{"length": "50 mm"}, {"length": "140 mm"}], "panel": "2"}
    wild = truth.add(lab, "B", "wide", WIDE, keys=wrong_length)
    bare = truth.add(lab, "B", "wide", WIDE, keys={"cross_section": None})
    short = truth.add(lab, "C", "wide", WIDE, frequency_hz=np.linspace(50e6, 6e9, 120))
    high = truth.add(lab, "D", "wide", WIDE, frequency_hz=np.linspace(3e9, 40e9, 400))
    lab.void(6, "cracked")

    record = laminate(lab, "M", WIDE_AT_ROOM)
    said = {notice.code: notice.message for notice in record.notices}
    assert set(said) == {"wild-run", "no-value", "left-out"}
    assert f"Run {wild.id} " in said["wild-run"] and f"run {bare.id}:" in said["no-value"]
    assert (record.model.runs, record.model.set_aside, record.left_out) == (
        (2, 4, 8, short.id, high.id),
        (wild.id,),
        3,
    )
    assert record.model.band_hz == (50e6, 40e9)
    assert record.model.at_reference("dk").value == pytest.approx(before.at_reference("dk").value, rel=0.002)
    assert holds(record.model.at_reference("df"), truth.df)


def test_designs_on_different_laminates_are_not_averaged_in_silence(lab, truth):
    for lot in "AB":
        truth.add(lab, lot, "resin-rich", USUAL, off=(0.93, 1.2))
    record = laminate(lab, "M", run_filter(coupon=["wide", "resin-rich"], temperature="23C"))
    assert "designs-disagree" in codes(record)
    assert holds(record.model.at_reference("dk"), 3.6) and holds(record.model.at_reference("dk"), 0.93 * 3.6)


def test_a_model_is_reused_until_its_inputs_change(lab, monkeypatch):
    first, fits = laminate(lab, "M"), []
    monkeypatch.setattr(laminates, "_fit", lambda *_: fits.append(1) or first.model)

    def is_fitted_again():
        count = len(fits)
        assert_same(laminate(lab, "M").model, first.model)
        return len(fits) > count

    assert not is_fitted_again()
    assert laminate(lab, "M", run_filter(since="2020-01")).stamp == first.stamp
    assert codes(laminate(lab, "M", run_filter(where=["df@10GHz<0.1"]))) == ["chosen-by-result"]
    for change in ({"lot": "E"}, {"foil": "VLP"}, {"temperature": "25 C"}):
        lab.amend(1, lab.run(1).coupon.amended(change), "a test")
        assert is_fitted_again() and not is_fitted_again()
    lab.amend(1, lab.run(1).coupon.amended({"notes": "scratched"}), "a test")
    assert not is_fitted_again()
    lab.store_analysis(lab.run(1), lab.analysis(1))
    assert is_fitted_again()
    lab.void(3, "cracked")
    assert is_fitted_again()
    monkeypatch.setattr(laminates, "LAMINATE_VERSION", 99)
    assert is_fitted_again()
    assert lab.check().problems == ()


def test_a_model_comes_back_whole_from_a_server(lab):
    model = laminate(lab, "M").model
    with postgresql_schema() as url, Archive.open(url) as server:
        stamp = server.store_material_model(model, "digest", {"lot": ["A"]})
        found, found_stamp = server.material_model("M", "digest")
        assert found_stamp == stamp and server.material_model("M", "another") is None
        assert_same(found, model)


def test_damage_is_named_and_never_stops_the_answer(lab):
    where = WIDE_AT_ROOM
    sound = laminate(lab, "M", where)
    run_sql(lab.location, "UPDATE material_models SET data = x'00' WHERE id = :id", id=sound.stamp.id)
    again = laminate(lab, "M", where)
    assert codes(again) == ["damaged"] and again.stamp != sound.stamp
    assert_same(again.model, sound.model)

    run_sql(lab.location, "DELETE FROM material_models")
    run_sql(lab.location, "UPDATE analysis_data SET details = x'00' WHERE analysis_id = 2")
    partial = laminate(lab, "M", where)
    assert "damaged" in codes(partial) and partial.model.runs == (4, 6, 8) and partial.stamp is None


def test_a_released_archive_that_cannot_be_written_gets_its_answer(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "db" / "released" / "format-1.sqlite", tmp_path)
    before = Path(path).read_bytes()
    with Archive.open(path, upgrade=False) as archive:
        assert not archive.is_writable
        record, of_the_run = laminate(archive, "Rø 4350"), archive.analysis(1).spectra.at("df", 7.5e9)
    assert record.stamp is None and Path(path).read_bytes() == before
    assert holds(of_the_run, record.model.spectra.at("df", 7.5e9).value)


def test_a_material_with_nothing_to_fit_is_refused_with_the_reason(lab, truth):
    with pytest.raises(InputError, match="No run has the material 'N'"):
        laminate(lab, "N")
    replace(truth, name="N").add(lab, "A", "c", keys={"cross_section": None})
    with pytest.raises(InputError, match="no cross-section"):
        laminate(lab, "N")
