import json
import re
from dataclasses import fields
from pathlib import Path

import pytest
from network_texts import saved
from pydantic import TypeAdapter

from couponbench.analysis.cross_section.geometry import Toleranced
from couponbench.analysis.notices import InputError
from couponbench.analysis.options import Options
from couponbench.analysis.results.limits import Limit
from couponbench.coupon.files.template import COUPON_TEMPLATE
from couponbench.coupon.record import Coupon, read_coupon
from couponbench.coupon.tables.coupon import AnalysisTable, CouponTables, LimitTable, LineTable, SweepTable
from couponbench.coupon.tables.cross_section import CrossSectionTable

ROOT = Path(__file__).parents[2]
TEXT = """\
material = "Résine"
lot = 26.10

[cross_section]
kind = "stripline"
width = "0.32 mm ± 8%"
thickness = "30 µm"
plane_spacing = "0.75 mm"

[[line]]
length = "2 in"
file = "data/thru.s2p"

[[line]]
length = "150 mm"
file = "data/short.s2p"
path = 2
"""


def read(folder, content):
    return read_coupon(saved(folder, content, "a17.toml"))


def meaning(coupon):
    return coupon.labels, coupon.tables


def test_values_defaults_and_paths(tmp_path):
    coupon = read(tmp_path, TEXT)
    section = coupon.geometry()
    assert (coupon.name, coupon.labels.material, coupon.labels.lot) == ("a17", "Résine", "26.10")
    assert coupon.lines[0].length == Toleranced(0.0508, 50e-6)
    assert (coupon.lines[1].file, coupon.lines[1].path) == (tmp_path / "data" / "short.s2p", 2)
    sizes = (section.width_m, section.thickness_m, section.plane_spacing_m, section.conductivity_s_per_m)
    assert [size.tolerance / size.value for size in sizes] == pytest.approx([0.08, 0.2, 0.1, 0.1])
    assert (coupon.options(), coupon.limits(), coupon.sweep.ports) == (Options(), (), 2)


SAME = {
    **{encoding: TEXT.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")},
    "two encodings": TEXT.encode().replace("µ".encode(), b"\xb5"),
    "crlf and ctrl-z": TEXT.replace("\n", "\r\n") + "\x1a",
    "cr": TEXT.replace("\n", "\r"),
    "letter case": TEXT.replace("mm", "MM").replace("stripline", "Stripline").replace("[line]", "[Line]"),
    "hyphenated keys": TEXT.replace("_", "-"),
    "decimal commas": TEXT.replace('"0.', '"0,'),
    "inch mark": TEXT.replace('"2 in"', "'2\"'"),
    "escaped inch mark": TEXT.replace('"2 in"', r'"2\""'),
    "unescaped inch mark": TEXT.replace('"2 in"', '"2""  # short'),
    "backslashes": TEXT.replace("/", "\\"),
    "doubled backslashes": TEXT.replace("/", "\\\\"),
    "curly quotes": re.sub(r'"(.*)"', r"“\1”", TEXT),
    "no-break spaces": TEXT.replace(" ", "\xa0"),
}


@pytest.mark.parametrize("form", SAME)
def test_form_reads_like_the_clean_file(tmp_path, form):
    assert meaning(read(tmp_path, SAME[form])) == meaning(read(tmp_path, TEXT))


def test_sweep_analysis_and_limits(tmp_path):
    coupon = read(tmp_path, TEXT).amended(
        {
            "cross_section.spacing": "0.2 mm",
            "sweep.start": "50 MHz",
            "sweep.points": "801",
            "sweep.power": "-5 dBm",
            "analysis.at": "1,5 GHz, 4 GHz",
            "analysis.methods": "Zhang, Delta_L",
            "analysis.calibrated": "no",
            "analysis.port_order": "13-24",
            "analysis.max_frequency": "14 GHz",
            "analysis.launch_repeatability": "2 %",
            "analysis.capacitance": "130 pF/m +- 0 pF/m",
            "analysis.launch_capacitance": "30 fF",
            "limit.1.quantity": "loss",
            "limit.1.at": "8 GHz",
            "limit.1.max": "0.3 dB/cm",
        }
    )
    sweep = coupon.sweep
    assert (sweep.start_hz, sweep.stop_hz, sweep.points, sweep.power_dbm, sweep.ports) == (
        5e7,
        None,
        801,
        -5,
        4,
    )
    assert coupon.spot_frequencies_hz == (1.5e9, 4e9)
    assert coupon.limits() == (Limit("loss_db_per_m", 8e9, None, 30),)
    assert coupon.options() == Options(
        methods=("zhang", "delta-l"),
        calibrated=False,
        port_order="13-24",
        max_frequency_hz=14e9,
        launch_repeatability=0.02,
        capacitance_f_per_m=Toleranced(130e-12, 0),
        launch_capacitance_f=30e-15,
    )


def test_every_option_has_a_key():
    assert set(AnalysisTable.model_fields) == {field.name for field in fields(Options)} | {"at"}


def test_document_survives_json_and_keeps_the_users_text(tmp_path):
    coupon = read(tmp_path, "notes = 2026-11-30\n" + TEXT)
    document = json.loads(json.dumps(coupon.document(), allow_nan=False))
    assert document["cross_section"]["width"] == "0.32 mm ± 8%"
    assert Coupon.from_document(document, "run 7") == coupon
    with pytest.raises(InputError, match=r"^run 7: unknown key 'lott'"):
        Coupon.from_document(document | {"lott": "1"}, "run 7")


def test_amending_leaves_the_original(tmp_path):
    coupon = read(tmp_path, TEXT)
    amended = coupon.amended({"line.2.length": "151 mm", "lot": "2612", "material": "", "tags": "a, b"})
    assert (amended.lines[1].length.value, amended.labels.lot, amended.labels.material) == (
        0.151,
        "2612",
        None,
    )
    assert amended.labels.tags == ("a", "b")
    assert coupon == read(tmp_path, TEXT)


def test_lines_may_come_later(tmp_path):
    coupon = read(tmp_path, 'lot = "7"')
    assert (coupon.lines, coupon.geometry()) == ((), None)
    assert coupon.with_lines([("0mm", "a.s2p"), ("5mm", "b.s2p")]).lines[1].file == Path("b.s2p").absolute()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"materail": "x"}, "Did you mean 'material'"),
        ({"line.2.lenght": "1 mm"}, "line.2: unknown key 'lenght'. Did you mean 'length'"),
        ({"sweep.ifbw": "1 kHz"}, "if_bandwidth"),
        ({"line.2.lot": "7"}, "'lot' belongs above the first table"),
        ({"line.2.length": "50.8 mm"}, "lines 1 and 2 have equal lengths"),
        ({"line.2.length": "150"}, "line.2.length: '150' has no unit"),
        ({"line.2.length": ""}, "line.2.length: this key is required"),
        ({"line.0.length": "1 mm"}, "counting from 1"),
        ({"lot.x": "1"}, "not a table"),
        ({"line.1.fixtures": "a.s2p"}, "two files"),
        ({"cross_section.kind": "stripine"}, "Did you mean 'stripline'"),
        ({"cross_section.kind": "microstrip"}, "needs 'height'"),
        ({"cross_section.kind": "GCPW", "cross_section.height": "0.2 mm"}, "coplanar line needs 'gap'"),
        ({"cross_section.gap": "1 mm"}, "takes no 'gap'"),
        ({"cross_section.height": "0.73 mm"}, "does not fit between the planes"),
        ({"cross_section.thickness": "30 mm"}, "does not fit between the planes"),
        ({"cross_section.width": "0.32 m"}, "Check its unit"),
        ({"cross_section.width": "0 mm"}, "is zero"),
        ({"sweep.start": "2 GHz", "sweep.stop": "20 MHz"}, "start must be below stop"),
        ({"sweep.points": "1.601"}, "not a whole number"),
        ({"sweep.ports": "3"}, "ports must be 2"),
        ({"limit.1.quantity": "dk", "limit.1.at": "1 GHz"}, "needs 'min', 'max'"),
        (
            {"limit.1.quantity": "dk", "limit.1.at": "1 GHz", "limit.1.min": "4", "limit.1.max": "3"},
            "above max",
        ),
    ],
)
def test_refusals(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, TEXT).amended(changes)


@pytest.mark.parametrize(
    ("word", "encoding"), [("板材", "gbk"), ("Плата", "cp1251"), ("基板材料", "shift_jis")]
)
def test_other_code_pages_are_refused_not_garbled(tmp_path, word, encoding):
    assert read(tmp_path, f'material = "{word}"').labels.material == word
    with pytest.raises(InputError, match=r"line 1: .*Save the file as UTF-8"):
        read(tmp_path, f'material = "{word}"'.encode(encoding))


def test_bad_toml_is_quoted_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"a17.toml, line 15: cannot read 'length = 150 mm'.*quotes"):
        read(tmp_path, TEXT.replace('"150 mm"', "150 mm"))


def test_template_is_a_coupon_with_or_without_its_comment_marks(tmp_path):
    assert [line.length.value for line in read(tmp_path, COUPON_TEMPLATE).lines] == [0.05, 0.15]
    coupon = read(tmp_path, re.sub(r"(?m)^# (?=[\w.]+ =|\[)", "", COUPON_TEMPLATE))
    assert coupon.geometry().kind == "stripline"
    assert len(coupon.limits()) == 1


@pytest.mark.parametrize("name", ["stripline", "differential"])
def test_examples(name):
    assert read_coupon(ROOT / "examples" / f"{name}.toml").geometry()


def test_every_key_is_documented():
    manual = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    models = (
        CouponTables,
        LineTable,
        CrossSectionTable,
        SweepTable,
        AnalysisTable,
        LimitTable,
    )
    keys = {key for model in models for key in model.file_keys()}
    assert keys <= set(re.findall(r"`\[*(\w+)\]*`", manual))


@pytest.mark.parametrize("table", [CrossSectionTable, SweepTable, AnalysisTable, LineTable, LimitTable])
def test_the_template_offers_every_key_with_an_example_that_reads(table):
    for name, field in table.model_fields.items():
        assert re.search(rf"(?m)^#* ?{field.alias or name} = ", COUPON_TEMPLATE)
        TypeAdapter(field.rebuild_annotation()).validate_python(field.examples[0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a." * 40_000 + "a = 1", "line 1: this has too many dots"),
        ("notes = " + '"\\' * 20_000, "line 1: cannot read"),
        ("[" + '"a" . ' * 10_000 + "a]", "line 1: this has too many dots"),
        (
            "".join(f'[[line]]\nlength = "{n} mm"\n' for n in range(1, 10_001)),
            "10,000 of these, and the limit is 32",
        ),
        (f'lot = "{"x" * 5000}"', "lot: this is over 1000 characters"),
    ],
    ids=["dotted key", "open quotes", "dotted table", "lines", "label"],
)
def test_an_outsize_coupon_is_refused_with_the_limit(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
