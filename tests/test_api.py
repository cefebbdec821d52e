import json
import pickle

import numpy as np
import pytest
import skrf
from archives import add_run, make_spectra
from commands import couponbench, write_coupon
from coupons import NO_LAUNCHES, TO_20_GHZ, Stripline

from couponbench import api
from couponbench.db.archive import Archive

LINE = Stripline()
SECTION = {"kind": "stripline", "width": "0.32 mm", "thickness": "30 um", "plane_spacing": "0.75 mm"}


def networks(line=LINE, **how):
    frequency = skrf.Frequency.from_f(TO_20_GHZ, unit="Hz")
    short, long = (skrf.Network(frequency=frequency, s=x.sweep.s) for x in line.lines(TO_20_GHZ, **how))
    return {"50 mm": short, "150 mm": long}


def test_the_public_names():
    released = {"Archive", "ArchiveError", "InputError", "Result", "analyze", "read_network"}
    assert set(api.__all__) == released | {"Answer", "Material", "deembed", "make_manifest", "joint"}


def test_networks_in_and_out():
    result = api.analyze(networks(noise=3e-4), {"cross_section": SECTION})
    assert result.at("10 GHz")["df"]["value"] == pytest.approx(0.009, rel=0.04)
    expected = Stripline(launches=NO_LAUNCHES).lines(TO_20_GHZ, [0.08])[0].sweep.s
    assert np.abs(result.line("80 mm").s - expected).max() < 0.005


def test_a_coupon_file_gives_what_the_command_prints(tmp_path):
    coupon = write_coupon(tmp_path)
    assert api.analyze(coupon=coupon).to_dict() == couponbench("analyze", coupon, "--json").json
    assert np.array_equal(api.read_network(tmp_path / "a17-1.s2p").s, networks(noise=3e-4)["50 mm"].s)


def test_the_archive_gives_what_the_commands_print():
    given = networks(noise=3e-4)
    with api.Archive() as archive:
        for lot in ("1", "2"):
            archive.add(given, {"material": "M", "lot": lot, "cross_section": SECTION})
        assert [
            np.array_equal(x.s, y.s) for x, y in zip(archive.networks(1), given.values(), strict=True)
        ] == [True] * 2
        assert (
            archive.result("last").to_dict(["3 GHz"]) == couponbench("show", 2, "--at", "3GHz", "--json").json
        )
        assert archive.runs(lot=2, where=["df@10GHz<0.01"]) == couponbench("runs", "--lot", 2, "--json").json
        assert archive.materials() == couponbench("materials", "--json").json
        assert archive.trend("dk", material="M") == couponbench("trend", "dk", "--json").json
        assert archive.compare([1, 2]) == couponbench("compare", 1, 2, "--json").json
        assert archive.compare("lot") == couponbench("compare", "--by", "lot", "--json").json


def test_wrong_input_raises_one_kind_of_error():
    short, long = networks().values()
    for lines in (
        {"50 mm": long, "150 mm": short},
        {"50": short},
        {"50 mm": "short.s2p"},
        {"50 mm": short.s11},
        {},
    ):
        with pytest.raises(api.InputError):
            api.analyze(lines)


def test_runs_can_be_corrected():
    with api.Archive() as archive:
        before = archive.add(networks()).at("10 GHz")["eps_eff"]["value"]
        assert archive.amend(1, {"line.2.length": "151 mm"}, "remeasured")["status"] == "complete"
        assert archive.result(1).at("10 GHz")["eps_eff"]["value"] == pytest.approx(before / 1.01**2)
        assert archive.reanalyze(1)["status"] == "complete"
        assert archive.void(1, "cracked")["status"] == archive.reanalyze(1)["status"] == "void"
        with pytest.raises(api.InputError, match="materal"):
            archive.runs(materal="M")


def test_numbers_and_paths_are_taken_where_text_and_networks_are(tmp_path):
    write_coupon(tmp_path)
    result = api.analyze({0.05: tmp_path / "a17-1.s2p", 0.15: str(tmp_path / "a17-2.s2p")})
    assert result.at(10e9) == result.at(np.float64(1e10)) == result.at("10 GHz")
    assert [line["length_m"] for line in result.to_dict(np.array([1e9, 2e9]))["lines"]] == [0.05, 0.15]
    assert np.array_equal(result.line(0.1).s, result.line("100 mm").s)
    for wrong in (
        lambda: result.at(10),
        lambda: result.line(100),
        lambda: result.at(None),
        lambda: api.analyze([1]),
    ):
        with pytest.raises(api.InputError):
            wrong()


def test_a_result_prints_and_gives_its_arrays_plots_and_report(tmp_path):
    result = api.analyze(
        networks(), {"lot": 7}, spec=[{"quantity": "loss", "at": "4 GHz", "max": "0.1 dB/in"}]
    )
    assert "FAIL" in repr(result) and "Loss dB/in" in repr(result)
    curves = result.curves()
    at_10_ghz = np.interp(1e10, curves["frequency_hz"], curves["loss_db_per_m"])
    assert at_10_ghz == pytest.approx(result.at(1e10)["loss_db_per_m"]["value"], rel=1e-3)
    assert result.gamma()["gamma_per_m"].shape == TO_20_GHZ.shape
    assert result.plot("loss").axes[0].lines and result.plot()._repr_png_().startswith(b"\x89PNG")
    assert result.export("line", tmp_path / "l.s2p", length=0.3)["files"] == [str(tmp_path / "l.s2p")]
    assert "lot 7" in result.report(tmp_path / "r.html").read_text(encoding="utf-8")


def test_answers_are_dictionaries_that_print_and_report(tmp_path):
    with Archive.open() as archive:
        for lot in range(1, 6):
            add_run(archive, make_spectra(0.01 + lot * 1e-4), material="M", lot=lot)
    spec = {"limit": {"quantity": "df", "at": "10 GHz", "max": 0.009}}
    with api.Archive() as archive:
        assert [row["lot"] for row in archive.runs(7e9, lot=[2, "4"])] == ["4", "2"]
        lot = archive.lot(3, spec=spec, customer="Acme")
        assert lot["verdict"] == "fail" and repr(lot).startswith("Lot 3, M")
        assert "Acme" in lot.report(tmp_path / "lot.html").read_text(encoding="utf-8")
        assert archive.certificate(1, tmp_path / "run.html").exists()
        trend = archive.trend("df", 10e9, spec=spec)
        assert json.loads(json.dumps(trend)) == pickle.loads(pickle.dumps(trend)) and trend.plots() == [
            "trend"
        ]
        assert "At 4 GHz" in repr(archive.materials([4e9, 8e9])) and "run 2" in repr(archive.compare([1, 2]))
        assert len(archive.amend_runs({"foil": "RTF"}, "Traveller", preview=True, lot=[1, 2])["runs"]) == 2
        with pytest.warns(UserWarning, match="No run has a foil"):
            assert archive.runs(foil="RTF") == []
        archive.amend_runs({"foil": "RTF"}, "Traveller", lot=[1, 2])
        assert len(archive.runs(foil="RTF")) == 2
        with pytest.raises(api.InputError, match="Did you mean 'lot'"):
            archive.runs(lots=1)


def test_asking_a_mistyped_archive_warns_and_creates_nothing(tmp_path):
    with api.Archive(tmp_path / "typo.sqlite") as archive, pytest.warns(UserWarning, match="no archive"):
        assert archive.runs() == []
    assert list(tmp_path.iterdir()) == []
