import numpy as np
import pytest
import skrf
from commands import couponbench, write_coupon
from coupons import NO_LAUNCHES, TO_20_GHZ, Stripline

from couponbench import api

LINE = Stripline()
SECTION = {"kind": "stripline", "width": "0.32 mm", "thickness": "30 um", "plane_spacing": "0.75 mm"}


def networks(line=LINE, **how):
    frequency = skrf.Frequency.from_f(TO_20_GHZ, unit="Hz")
    short, long = (skrf.Network(frequency=frequency, s=x.sweep.s) for x in line.lines(TO_20_GHZ, **how))
    return {"50 mm": short, "150 mm": long}


def test_the_public_names():
    assert api.__all__ == ["Archive", "ArchiveError", "InputError", "Result", "analyze", "read_network"]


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
