"""The command and its twin in Python."""

from commands import couponbench

from couponbench import api


def test_the_command_prints_what_python_gives(lab, tmp_path):
    found = couponbench("material", "M", "--at", "5GHz", "--at", "60GHz", "--json").json
    assert found["intervals_hold_for"] == "all-lots" and [x["lot"] for x in found["lots"]] == list("ABCD")
    assert found["spot"][1]["dk"] is None and [x["code"] for x in found["warnings"]] == ["outside-band"]
    text = couponbench("material", "M").out
    assert "4 lots" in text and "ppm/°C" in text and "RTF: roughness factor" in text

    with api.Archive(lab.location) as archive:
        material = archive.material("M")
    assert material.to_dict([5e9, "60 GHz"]) == found and material.at(5e9) == found["spot"][0]
    assert "Between lots" in repr(material)
    smoother, rougher = (material.curves(foil)["roughness_factor"] for foil in ("HVLP", "RTF"))
    assert (rougher > smoother).all()
    assert material.export("amat", tmp_path / "m.amat")["materials"][0]["name"] == "M"


def test_both_commands_write_the_data_sheet(lab, tmp_path):
    assert couponbench("material", "M", "--report", tmp_path / "a.html").status == 0
    assert couponbench("report", "--material", "M", "--output", tmp_path / "b.html").status == 0
    for name in ("a.html", "b.html"):
        assert "Material data sheet" in (tmp_path / name).read_text("utf-8")
