"""Manifests as spreadsheets save them, and as a folder's names give them."""

from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from couponbench.analysis.notices import InputError
from couponbench.coupon.files.manifest import read_manifest
from couponbench.coupon.labels import lookalikes
from couponbench.coupon.record import Coupon
from couponbench.coupon.typed.dates import DateColumn
from couponbench.workflows.intake.file_patterns import make_manifest

DESIGN = Coupon.from_document({"lot": "9", "line": [{"length": "50 mm"}, {"length": "150 mm"}]}, "design")
PLAIN = "name,lot,temperature,line.1.file,line.2.file\nMüller 1,0042,-20 C,old/a.s2p,old/b.s2p\n"


def read(tmp_path, data, **options):
    (tmp_path / "m.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_manifest(tmp_path / "m.csv", **options)


@pytest.mark.parametrize(
    "data",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r").replace("old/", "old\\"),
        "sep=;\n" + PLAIN.replace(",", ";"),
        "Coupons of 2024, by lot\n,,,\n" + PLAIN.replace("\n", ",,\n,,,,\n"),
        PLAIN.replace("0042", '"=""0042"""').replace("-20 C", "'-20\u00a0C").replace(",", " , ", 4),
        'Coupon;LOT;Temperature (°C);Line 1 File;Line.2.FILE\n"Müller 1";0042;-20,0;old/a.s2p;old/b.s2p',
    ],
)
def test_every_way_of_saving_gives_the_same_coupon(tmp_path, data):
    manifest = read(tmp_path, data)
    (coupon,) = (manifest.coupon_of(row, DESIGN) for row in manifest.rows)
    assert (coupon.name, coupon.labels.lot, coupon.labels.temperature_c) == ("Müller 1", "0042", -20)
    assert [line.file for line in coupon.lines] == [tmp_path / "old/a.s2p", tmp_path / "old/b.s2p"]
    assert manifest.notices == ()


def test_a_code_page_is_named_or_warned_of_or_refused(tmp_path):
    assert [notice.code for notice in read(tmp_path, PLAIN.encode("cp1252")).notices] == ["encoding-assumed"]
    russian = PLAIN.replace("Müller", "Образец").encode("cp1251")
    with pytest.raises(InputError, match="--encoding"):
        read(tmp_path, russian)
    told = read(tmp_path, russian, encoding="cp1251")
    assert (told.cell(told.rows[0], "name"), told.notices) == ("Образец 1", ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,materail\na,b", "Did you mean 'material'"),
        ("name,line.2.lenght\na,b", "is unknown"),
        ("name,Lot no\na,b", "Did you mean 'lot'"),
        ("name,Lot,LOT\na,1,2", "two columns are lot"),
        ("a17,2611,a.s2p", "no row names the columns"),
        ("name,lot\n", "no rows"),
    ],
)
def test_wrong_headings_refuse_the_whole_file(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("a,1,23 C,a.s2p,", "line.2.file is empty"),
        ("a,1,23,5 C,a.s2p,b.s2p", "no heading"),
        ("a,2.61E+11,23 C,a.s2p,b.s2p", "the spreadsheet wrote"),
        ("a,#REF!,23 C,a.s2p,b.s2p", "the spreadsheet wrote"),
        ('a,"1,23 C,a.s2p,b.s2p\nb,1,23 C,c.s2p,d.s2p', "quote"),
        ("a,1,warm,a.s2p,b.s2p", "temperature"),
    ],
)
def test_a_wrong_cell_refuses_only_its_row(tmp_path, cells, cause):
    manifest = read(tmp_path, PLAIN + cells)
    assert manifest.coupon_of(manifest.rows[0], DESIGN).name == "Müller 1"
    with pytest.raises(InputError, match=cause):
        manifest.coupon_of(manifest.rows[1], DESIGN)


def test_a_spreadsheets_own_column_is_passed_over_aloud(tmp_path):
    manifest = read(tmp_path, "Remarks,name\n#N/A,a17")
    assert manifest.coupon_of(manifest.rows[0], DESIGN).name == "a17"
    assert [(x.code, "labels.remarks" in x.message) for x in manifest.notices] == [("column-ignored", True)]


def test_a_row_may_bring_its_own_lines_and_keeps_what_it_leaves_empty(tmp_path):
    manifest = read(tmp_path, "lot,line.3.file,line.3.length [in],labels.file\n,c.s2p,10,shelf 2")
    coupon = manifest.coupon_of(manifest.rows[0], DESIGN)
    assert (coupon.labels.lot, coupon.labels.labels) == ("9", {"file": "shelf 2"})
    assert coupon.lines[2].length.value == pytest.approx(0.254)


@given(
    day=st.dates(date(1995, 1, 1), date(2025, 12, 31)),
    form=st.sampled_from(["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%d-%b-%y", "%A, %B %d, %Y"]),
)
def test_a_date_with_one_meaning_needs_no_order(day, form):
    assert DateColumn.of([]).read(f"{day:{form}}").date() == day


@given(day=st.dates(date(1995, 1, 1), date(2025, 12, 31)), form=st.sampled_from(["d/m/Y", "m/d/y", "y-m-d"]))
def test_a_date_is_read_rightly_or_refused_and_an_order_settles_it(day, form):
    text = day.strftime("".join(f"%{x}" if x.isalpha() else x for x in form))
    assert DateColumn.of([text], form[::2]).read(text).date() == day
    try:
        assert DateColumn.of([text]).read(text).date() == day
    except InputError as refusal:
        assert "--date-order" in str(refusal)


def test_times_and_a_spreadsheets_serial_numbers():
    for text in ("3/31/2024 2:30 PM", "31.03.2024 14:30:00", "45382.6041667", "2024-03-31T14:30"):
        assert DateColumn.of([text]).read(text) == datetime(2024, 3, 31, 14, 30).astimezone()


def test_a_column_settles_its_order_aloud_unless_it_contradicts_itself():
    column = DateColumn.of(["01/02/2024", "31/01/2024"])
    assert column.read("01/02/2024").date() == date(2024, 2, 1)
    assert [notice.code for notice in column.notices] == ["date-order-inferred"]
    for others in ([], ["31/01/2024", "01/31/2024"]):
        with pytest.raises(InputError, match="2 January 2024 or 1 February 2024"):
            DateColumn.of(["01/02/2024", *others]).read("01/02/2024")


def test_patterns_pair_files_by_their_fields_and_the_manifest_reads_back(tmp_path):
    names = [f"{lot}/2024-03-01_{x}_{y}.S2P" for lot in "12" for x in ("c_10", "c_2") for y in ("s", "l")]
    for name in [*names[:-1], "1/._2024-03-01_c_2_s.S2P", "1/stray.s2p", "1/notes.txt"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    patterns = ["{LOT}\\{date}_{name}_s.s2p", "{lot}/{date}_{name}_l.s2p"]
    made = make_manifest(tmp_path, patterns)
    assert [(row["lot"], row["name"]) for row in made.rows] == [
        *(("1", "c_2"), ("1", "c_10"), ("2", "c_2"), ("2", "c_10"))
    ]
    assert made.unmatched == ["1/stray.s2p"] and made.rows[2]["line.2.file"] == ""
    assert [notice.code for notice in made.notices] == ["file-missing", "files-unmatched"]
    manifest = read_manifest(made.path)
    assert manifest.coupon_of(manifest.rows[1], DESIGN).lines[1].file == tmp_path / names[1]
    assert manifest.date_of(manifest.rows[1]).date() == date(2024, 3, 1)
    with pytest.raises(InputError, match="exists already"):
        make_manifest(tmp_path, patterns)

    vague = make_manifest(tmp_path, ["{lot}/*_s.s2p", "{lot}/*_l.s2p"], tmp_path / "1" / "vague.csv")
    assert [row["line.2.file"] for row in vague.rows] == ["", f"../{names[5]}"]
    assert "files-ambiguous" in {notice.code for notice in vague.notices}


@pytest.mark.parametrize(
    ("name", "alike"),
    [
        ("MEGTRON 6", ["Megtron6"]),
        ("megtorn-6", ["Megtron6"]),
        ("R04350B", ["RO4350B"]),
        ("FR480HR", ["FR408HR"]),
        *((name, []) for name in ("Megtron6", "Megtron 7", "RO4003C", "FR408", "370HR")),
    ],
)
def test_slips_of_spelling_are_alike_and_other_products_are_not(name, alike):
    assert lookalikes(name, ["Megtron6", "RO4350B", "FR408HR", "FR4"]) == alike
