"""The data sheet, the cards and the Ansys library."""

import math
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from archives import AWKWARD_NAMES
from commands import couponbench
from coupons import debye
from hypothesis import example, given
from hypothesis import strategies as st

from couponbench.analysis.cross_section.models import Dielectric, Foil
from couponbench.reports.exports.amat import Entry, library
from couponbench.reports.pages.as_html import render
from couponbench.reports.pages.laminate import laminate_page
from couponbench.workflows.questions.laminates import laminate

COPPER = Foil("huray", 0.5e-6, 1.5, 5.8e7)


def entry(name, dielectric=None):
    dielectric = dielectric or Dielectric.wideband(3.6, 0.008)
    return Entry(name, dielectric, {name: COPPER}, (1e8, 4e10), 1e10, [f"Material: {name}"], [])


def materials_in(text):
    """By name, each material's properties. Every line must be of a kind that real libraries have."""
    path, found = [], {}
    for line in text.splitlines():
        word, name = re.fullmatch(
            r"\t*(?:(\$begin|\$end) '([^']+)'|\w+=(?:'[^'\\]*'|\d+)|set\('\w+'\))", line
        ).groups()
        if word == "$begin":
            path.append(name)
        elif word == "$end":
            assert path.pop() == name
        elif len(path) == 3:
            key, _, value = line.strip().partition("=")
            found.setdefault(path[0], {})[key] = value.strip("'")
    assert not path
    return found


def dk_df(properties, frequency_hz):
    names = {"__builtins__": {}, "Freq": frequency_hz, "ln": math.log, "atan": math.atan}
    dk, sigma, tangent = (
        eval(str(properties.get(key, 0)), names)
        for key in ("permittivity", "conductivity", "dielectric_loss_tangent")
    )
    return dk, tangent + sigma / (2 * math.pi * frequency_hz * 8.8541878e-12 * dk)


def test_the_data_sheet_keeps_names_as_text_and_says_what_is_unknown(lab):
    record, awkward = laminate(lab, "M"), "".join(AWKWARD_NAMES)
    model = replace(
        record.model,
        name=awkward,
        foils=tuple(replace(foil, name=awkward, label=awkward) for foil in record.model.foils),
        temperature_coefficients={"dk": None, "df": None},
    )
    page = laminate_page(replace(record, model=model))
    assert [tile.figure for tile in page.tiles[2:]] == ["unknown"] * 2
    html = render(page)
    assert "<b>Rø" not in html and "&lt;b&gt;Rø" in html and str(record.stamp.uuid) in html
    assert [chart.name for chart in page.charts] == [
        "dk",
        "df",
        "roughness",
        "loss",
        "dk-by-lot",
        "df-by-lot",
    ]


@pytest.mark.parametrize("kind", ["wideband-debye", "multipole-debye", "huray"])
def test_a_card_holds_the_materials_dielectric_and_every_foil(lab, tmp_path, kind):
    facts = couponbench("export", "--material", "M", "--format", kind, "-o", tmp_path / "card", "--json").json
    card, model = tomllib.loads((tmp_path / "card").read_text("ascii")), laminate(lab, "M").model
    assert facts["run"] is None and facts["warnings"] == [] and facts["loss_error"] < 0.03
    assert card["dielectric"]["df"] == pytest.approx(model.at_reference("df").value, rel=0.01)
    assert card["dielectric"]["dk"] == pytest.approx(model.at_reference("dk").value, rel=0.005)
    (other,) = card["other_copper"]
    assert other["foil"] == "RTF"
    assert kind in (card["dielectric"]["law"], card["copper"]["law"])


def test_a_library_of_a_run_and_of_a_material(lab, tmp_path):
    for chosen, spectra in (
        (["2"], lab.analysis(2).spectra),
        (["--material", "M"], laminate(lab, "M").model.spectra),
    ):
        assert couponbench("export", *chosen, "--format", "amat", "-o", tmp_path / "m.amat").status == 0
        found = materials_in((tmp_path / "m.amat").read_text("ascii"))
        for frequency_hz in (1e9, 20e9):
            wanted = [spectra.at(name, frequency_hz).value for name in ("dk", "df")]
            assert dk_df(found["M"], frequency_hz) == pytest.approx(wanted, rel=0.01)
        assert dk_df(found["M at 10GHz"], 1e10) == pytest.approx(dk_df(found["M"], 1e10), rel=1e-4)
    assert list(found) == ["M", "M at 10GHz", "M copper HVLP", "M copper RTF"]


def test_the_expressions_are_the_dielectric():
    # The form in which Electronics Desktop writes a Djordjevic-Sarkar dielectric.
    form = r"[\d.]+\+[\d.]+\*ln\(\([\d.e+]+\+Freq\*Freq\)/\([\d.e+]+\+Freq\*Freq\)\)"
    wide = materials_in(library([entry("M")]).content)["M"]
    assert re.fullmatch(form, wide["permittivity"]) and dk_df(wide, 1e10) == pytest.approx(
        (3.6, 0.008), rel=1e-5
    )

    pole_hz, strengths = np.array([2e9, 3e10]), np.array([0.13, 0.12])
    poles = materials_in(library([entry("M", Dielectric(3.9, 0.0, pole_hz, strengths))]).content)["M"]
    for frequency_hz in (1e8, 1e10, 1e11):
        eps = debye(3.9, strengths, 1 / (2 * np.pi * pole_hz))(frequency_hz)
        assert dk_df(poles, frequency_hz) == pytest.approx((eps.real, -eps.imag / eps.real), rel=1e-5)


@given(st.lists(st.text(), min_size=1, max_size=3))
@example(["x'\n$end 'x", "$index$", "MaterialDef"])
@example(["fr4", "FR4", "FR4 2"])
def test_any_name_stays_a_name(names):
    export = library(list(map(entry, names)))
    found = materials_in(export.content)
    assert export.content.isascii() and len({name.casefold() for name in found}) == 3 * len(names)
    renamed = [x for x in export.facts["materials"] if x["name"] != x["material"]]
    assert len(export.notices) == len(renamed)


def test_pyaedt_and_pyedb_read_the_library(tmp_path):
    parser = pytest.importorskip("ansys.aedt.core.internal.load_aedt_file")
    export = library([entry(name) for name in ("FR408HR", "Cells", "permittivity=9", *AWKWARD_NAMES)])
    (path := tmp_path / "lab.amat").write_text(export.content, "ascii")
    loaded = parser.load_entire_aedt_file(path)
    assert list(loaded) == list(materials_in(export.content))
    for each in export.facts["materials"]:
        for name in (each["name"], each["constant_name"]):
            assert dk_df(loaded[name]["MaterialDef"][name], 1e10) == pytest.approx((3.6, 0.008), rel=1e-5)

    edb = pytest.importorskip("pyedb.grpc.database.definition.materials")
    numbers = {x.pop("name"): x for x in edb.Materials.iterate_materials_in_amat(None, path)}
    assert numbers["FR408HR at 10GHz"] == {"permittivity": 3.6, "dielectric_loss_tangent": 0.008}
    assert numbers["FR408HR copper FR408HR"] == {"conductivity": 5.8e7}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--format", "amat"], "either a run or a material"),
        (["1", "--material", "M", "--format", "amat"], "either a run or a material"),
        (["1", "--lot", "A", "--format", "amat"], "are for --material"),
        (["--material", "M", "--format", "spice"], "a format for one run"),
        (["--material", "M", "--material", "N", "--format", "huray"], "holds one material"),
        (["--material", "M", "--material", "N", "--format", "amat"], "No run has the material 'N'"),
        (["--material", "M", "--format", "huray", "--length", "1in"], "--length"),
    ],
)
def test_a_wrong_export_is_refused_and_writes_nothing(lab, tmp_path, arguments, words):
    outcome = couponbench("export", *arguments, "--output", tmp_path / "out")
    assert outcome.status == 2 and words in outcome.err and not (tmp_path / "out").exists()
