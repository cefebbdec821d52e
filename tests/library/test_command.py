"""The command and its twin in Python."""

import numpy as np
import pytest
from commands import couponbench
from lot_sweeps import WIDE, Laminate
from scipy import stats

from couponbench import api
from couponbench.db.archive import Archive


def test_the_command_prints_what_python_gives(lab, tmp_path):
    found = couponbench("material", "M", "--at", "5GHz", "--at", "60GHz", "--json").json
    assert found["intervals_hold_for"] == "all-lots" and [x["lot"] for x in found["lots"]] == list("ABCD")
    assert found["spot"][1]["dk"] is None and [x["code"] for x in found["warnings"]] == ["outside-band"]
    text = couponbench("material", "M").out
    assert "4 lots" in text and "ppm/°C" in text and "RTF: roughness factor" in text

    with api.Archive(lab.location) as archive:
        material = archive.material("M")
    assert material.to_dict([5e9, "60 GHz"]) == found and material.at(5e9) == found["spot"][0]
    assert (
        "Standard deviation" in repr(material) and repr(material).split()[: len(text.split())] == text.split()
    )
    smoother, rougher = (material.curves(foil)["roughness_factor"] for foil in ("HVLP", "RTF"))
    assert (rougher > smoother).all()
    assert material.export("amat", tmp_path / "m.amat")["materials"][0]["name"] == "M"


def test_lots_far_apart_give_a_material_students_interval(tmp_path):
    """They scatter so widely that the fit's own doubt adds little."""
    truth = Laminate(lot_scatter=(0, 0), coupon_scatter=(0, 0), roughness_scatter=0, shared=0)
    lots = {"A": (0.98, 0.85), "B": (1.0, 1.0), "C": (1.02, 1.15)}
    with Archive.open(path := tmp_path / "lots.sqlite") as archive:
        for lot, off in lots.items():
            truth.add(archive, lot, "wide", WIDE, off=off)
    (spot,) = couponbench("material", "M", "--at", "10GHz", "--db", path, "--json").json["spot"]
    planted = np.array([truth.made(lot, "wide", WIDE, off=off).dk_df() for lot, off in lots.items()])
    for name, values in zip(("dk", "df"), planted.T, strict=True):
        low, high = stats.ttest_1samp(values, 0).confidence_interval()
        found = spot[name]
        sides = [found["value"] - found["low"], found["high"] - found["value"]]
        assert sides == pytest.approx([(high - low) / 2] * 2, rel=0.1)


def test_both_commands_write_the_data_sheet(lab, tmp_path):
    assert couponbench("material", "M", "--report", tmp_path / "a.html").status == 0
    assert couponbench("report", "--material", "M", "--output", tmp_path / "b.html").status == 0
    for name in ("a.html", "b.html"):
        assert "Material data sheet" in (tmp_path / name).read_text("utf-8")
