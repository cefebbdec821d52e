"""No slip or correction on paper gives a lot or a certificate a clean pass over a failure."""

import re
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from archives import postgresql_schema, run_sql
from benches import codes
from hypothesis import assume, example, given
from hypothesis import strategies as st
from paperwork import EPS, LOOSE, LOSS, Desk

from couponbench import api
from couponbench.analysis.notices import InputError
from couponbench.api._arguments import specification_of
from couponbench.coupon.labels import lookalikes
from couponbench.db import RunFilter
from couponbench.db.archive import Archive
from couponbench.db.records import login_name
from couponbench.reports.pages.as_text import as_text
from couponbench.reports.pages.parts import Letterhead
from couponbench.workflows.output import reporting
from couponbench.workflows.questions import lots

LIKE_2611 = [
    "l2611",
    "L-2611",
    "L 2611",
    "Lot 2611",
    "2611.0",
    "2611,00",
    "02611",
    "2,611",
    "26l1",
    "２６１１",
]
BLANKS = ["", "-", "nan", "N/A"]


@pytest.fixture
def desk(tmp_path):
    (made := Desk(tmp_path)).design(LOSS)
    return made


def amend(desk, run, *words, reason="per <b>traveller</b>"):
    assert desk.ask("amend", run, *words, "--reason", reason).status == 0


@pytest.mark.parametrize(
    ("name", "alike", "unlike"),
    [
        (
            "2611",
            [*LIKE_2611, "#2611", "2.611E+03", "26-11"],
            ["2612", "2161", "26110", "2611A", "2611.1", "261"],
        ),
        ("AB-1234", ["Lot AB-1234", "batch no. ab1234"], ["Lot AB-1235", "Lotus 1234"]),
        ("L2611", [*LIKE_2611, "Lot L2611"], ["L2612", "M2611", "12611"]),
        ("0042", ["42", "042", "42.0", "OO42", "L42"], ["420", "0024", "4200"]),
        ("26.10", ["26.1", "26,10", "26-10"], ["26.11", "26.01"]),
        ("2026-1-11", ["2026/01/11"], ["2026-11-1"]),
        ("PO2611-A", ["po 2611a", "P02611-A"], ["PO2611-B"]),
        ("L1", ["L01", "1"], ["11", "L10", "L11"]),
        ("2000", ["2,000", "2000.0"], ["200", "20"]),
    ],
)
def test_lots_are_alike_by_their_spelling_and_never_by_their_number(name, alike, unlike):
    assert sorted(lookalikes(name, [name, *alike, *unlike], "lot")) == sorted(alike)
    assert all(lookalikes(other, [name], "lot") for other in alike)


@pytest.mark.parametrize(
    ("lot", "slip"), [("L2611", "l2611"), ("2611", "2611.0"), ("2611", ""), ("42", "nan")]
)
def test_a_run_of_a_like_lot_or_of_none_holds_the_lot_up_until_it_is_placed(desk, lot, slip):
    code = "no-lot" if slip in BLANKS else "similar-lot"
    done = desk.imported(good={"lot": lot}, bad={"lot": slip, "date": "2021-01-01"})
    assert [code in codes(row) for row in done.json["rows"]] == [False, True]
    found = desk.lot(lot)
    assert found["verdict"] == "unknown" and code in codes(found) and "cannot pass" in found["summary"]
    verdict, _, text = desk.certificate("--lot", lot)
    assert verdict == "unknown" and "Not counted: 1 run (2)" in text
    amend(desk, 2, "lot=9")
    assert desk.lot(lot)["verdict"] == "pass"
    amend(desk, 2, f"lot={lot}")
    assert desk.lot(lot)["verdict"] == "fail"


def test_other_lots_materials_and_times_raise_no_alarm(desk):
    done = desk.imported(good={}, bad={"lot": "2612"}, bad2={"lot": "2611.0", "material": "FR4"})
    assert "similar-lot" not in codes(done.json["rows"][1])
    desk.ask("import", *desk.lines("bad3"), "--date", "2023-01-01")
    desk.ask("import", *desk.lines("good2"), "--date", "2024-03-01")
    assert (desk.lot()["verdict"], desk.lot()["warnings"]) == ("pass", [])
    desk.ask("import", *desk.lines("bad4"), "--date", "2024-03-02")
    assert desk.lot()["verdict"] == "unknown" and "1 run (6) with no lot" in str(desk.lot()["warnings"])


@pytest.mark.parametrize("by_specification", [False, True])
def test_a_coupon_just_outside_a_limits_temperatures_is_no_pass(desk, by_specification):
    limits = LOSS | {"temperature": "23 C +- 2 C"}, EPS
    desk.design(*(() if by_specification else limits))
    spec = desk.spec(*limits) if by_specification else ()
    desk.imported(good={"temperature": "23 C"}, bad={"temperature": "25.5 C"})
    found = desk.lot("2611", *spec)
    assert (found["verdict"], found["yield"]) == ("unknown", 0.5)
    assert desk.certificate("--lot", 2611, *spec)[0] == desk.certificate(2, "--brief", *spec)[0] == "unknown"
    with api.Archive(desk.db) as archive:
        assert archive.lot(2611, spec=spec[1] if spec else None) == found


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["limit.1.max=2 dB/in"], "limit.1.max from 0.6 dB/in to 2 dB/in"),
        (["limit.1="], "limit.1.max from 0.6 dB/in to (none)"),
        (["line.2.length=250 mm", "line.1.length=83 mm"], "line.2.length from 150 mm to 250 mm"),
        (["lot=2612"], "lot from 2611 to 2612"),
        (["material=FR4"], "material from M6 to FR4"),
    ],
)
def test_an_amendment_that_clears_a_failure_is_told_with_who_when_and_why(desk, words, told):
    desk.design(LOSS, EPS)
    desk.imported(good={}, bad={})
    amend(desk, 2, *words)
    found = desk.lot("2611", "--material", "M6")
    (entry,) = found["amendments"]
    left = "unknown" if words == ["limit.1="] else "pass"  # it then lacks a limit that the good coupon has
    assert (found["verdict"], entry["run"], entry["verdict_before"]) == (left, 2, "fail")
    assert "failure-set-aside" in codes(found) and entry["unmet_limits"][0]["quantity"] == "loss_db_per_m"
    verdict, tone, text = desk.certificate("--lot", 2611, "--material", "M6")
    assert (verdict, tone) == (left, "doubtful")
    screen = " ".join(desk.ask("lot", 2611, "--material", "M6").out.split())
    if not told.startswith("limit.1.max from 0.6 dB/in to (none)"):
        assert told in text and told in screen
    for shown in (text, screen, desk.certificate(2, "--brief")[2]):
        assert f"by {login_name()} on 20" in shown and "Reason: per <b>traveller</b>" in shown
        assert "Until then it failed (Loss at 8 GHz, max 0.6 dB/in: 0.9" in shown
    assert entry["created_at"][:16].replace("T", " ") in text


def test_every_amendment_that_matters_is_told_however_many_there_are(desk):
    desk.imported(good={}, good2={})
    desk.ask("amend", "--lot", 2611, "notes=private", "supplier=N", "--reason", "tidy", "--yes")
    assert desk.lot()["amendments"] == []
    amend(desk, 1, "--date", "2024-04-01T12:00Z")
    for number in range(12):
        amend(
            desk, 2, f"operator=O{number}", "notes=secret", reason=f"reason {number} " + "long " * 80 + "end"
        )
    verdict, tone, text = desk.certificate("--lot", 2611)
    assert (verdict, tone) == ("pass", "good") and "to 2024-04-01 12:00 UTC" in text
    assert text.count("long end") == 12 and "secret" not in text and "operator from (none) to O0" in text


def test_a_void_run_is_told_if_it_had_failed_and_while_it_is_void(desk):
    desk.design()
    spec, reason = desk.spec(LOSS), "Replaced by run 3, in which line 1 was retaken: <loose> & 100%"
    desk.imported(good={}, bad={"name": "A"}, good2={"name": "A"}, good3={})
    for run in (2, 4):
        desk.ask("void", run, "--reason", reason)
    assert [(x["run"], x["kind"], x["reason"]) for x in desk.lot("2611", *spec)["amendments"]] == [
        (2, "void", reason)
    ]
    for subject in (["--lot", 2611], [3, "--brief"]):
        verdict, tone, text = desk.certificate(*subject, *spec)
        assert (verdict, tone) == ("pass", "doubtful") and reason in text and "Run 2 had failed" in text
    assert desk.certificate(1, "--brief", *spec)[:2] == ("pass", "good")
    desk.ask("void", 2, "--undo", "--reason", "it was sound")
    assert desk.lot("2611", *spec)["amendments"] == []
    verdict, tone, text = desk.certificate(3, "--brief", *spec)
    assert tone == "doubtful" and "Run 2 of this coupon failed" in text


@pytest.mark.parametrize("lot", ["2611", ""])
def test_a_failed_run_that_was_renamed_stays_on_its_coupons_certificate(desk, lot):
    desk.imported(bad={"name": "A", "lot": lot}, good={"name": "A", "lot": lot})
    amend(desk, 1, "name=scrap")
    _, tone, text = desk.certificate(2, "--brief")
    assert tone == "doubtful" and "name from A to scrap" in text


def test_a_failure_moved_to_another_temperature_is_told(desk):
    desk.design(LOSS | {"temperature": "23 C"}, LOOSE | {"temperature": "85 C"})
    desk.imported(**{name: {"name": "A", "temperature": "23 C"} for name in ("good", "bad")})
    amend(desk, 2, "temperature=85 C")
    assert desk.certificate("--lot", 2611)[:2] == desk.certificate(1, "--brief")[:2] == ("pass", "doubtful")


@pytest.mark.parametrize("damage", ["UPDATE amendments SET old_values = '{'", "DELETE FROM amendments"])
def test_a_lot_whose_amendments_cannot_be_read_cannot_pass(desk, damage):
    desk.imported(good={}, bad={})
    amend(desk, 2, "limit.1.max=2 dB/in")
    run_sql(desk.db, damage)
    assert desk.lot()["verdict"] == desk.certificate(2, "--brief")[0] == "unknown"


def test_a_server_finds_the_runs_that_left_a_lot(desk, monkeypatch):
    with postgresql_schema() as url:
        monkeypatch.setattr(Desk, "db", url)
        lot = 'Rø "7"%'
        desk.imported(good={"lot": "7"}, bad={"lot": "7"}, bad2={"lot": "", "date": "2020-01-01"})
        desk.ask("amend", "--lot", 7, f"lot={lot}", "--reason", "x", "--yes")
        amend(desk, 2, "lot=8")
        found = desk.lot(lot)
        assert found["verdict"] == "unknown" and {"no-lot", "failure-set-aside"} <= codes(found)


def test_a_coupon_that_was_imported_without_the_others_specification_is_no_pass(desk):
    desk.design(EPS)
    desk.ask("import", *desk.lines("good"), "--set", "lot=2611", *desk.spec(LOSS))
    desk.ask("import", *desk.lines("bad"), "--set", "lot=2611")
    found = desk.lot()
    assert (found["verdict"], found["yield"]) == ("unknown", 0.5)
    assert "no limit on loss_db_per_m at 8 GHz" in found["coupons"][1]["reason"]
    amend(desk, 2, "design=another")
    assert desk.lot()["verdict"] == "pass"


@pytest.mark.parametrize(("name", "verdict"), [("bad", "unknown"), ("good2", "pass")])
def test_an_empty_lot_cell_in_a_later_manifest_holds_up_the_lot_unless_it_passes(desk, name, verdict):
    desk.imported(good={})
    done = desk.imported(**{name: {"lot": "", "date": "2024-06-01"}})
    assert "no-lot" in codes(done.json["rows"][0]) and desk.lot()["verdict"] == verdict


CELLS = st.fixed_dictionaries(
    {},
    optional={
        "lot": st.sampled_from([*LIKE_2611, *BLANKS]),
        "name": st.just("good"),
        "material": st.sampled_from(["m6", "M-6"]),
        "temperature": st.sampled_from(["25.5 C", "20.9 C", "73 C", ""]),
        "date": st.sampled_from(["2019-03-01", ""]),
        "limit.1.max": st.just("2 dB/in"),
    },
)
AMENDMENTS = (
    *({"limit.1.max": "2 dB/in"}, {"limit.1.at": "1 GHz"}, {"limit.1": ""}, {"line.2.length": "250 mm"}),
    *({"temperature": "26 C"}, {"lot": "9"}, {"lot": "l2611"}, {"lot": ""}, {"material": "FR4"}),
    *({"name": "scrap"}, {"operator": "Bo"}),
)
STEPS = st.lists(st.sampled_from([*AMENDMENTS, *["void", "void", "undo", "import"] * 2]), max_size=4)


@example(cells={"lot": "Lot 2611"}, steps=["void", {"material": "FR4"}], limits_from="question")
@example(cells={"temperature": "25.5 C"}, steps=["void", "import"], limits_from="design")
@given(cells=CELLS, steps=STEPS, limits_from=st.sampled_from(["design", "import", "question"]))
def test_a_coupon_clearly_outside_a_limit_never_leaves_a_clean_pass(cells, steps, limits_from):
    # A repeat at another temperature says nothing against a coupon that has met the limit at its own.
    assume(not {"name", "temperature"} <= cells.keys())
    assume(limits_from != "design" or "limit.1.max" not in cells)  # which rightly sets the row's own limit
    assume(cells.get("lot") not in BLANKS or {"lot": "9"} not in steps)  # then it never was of this lot
    limits, room = [LOSS | {"temperature": "23 C +- 2 C"}, EPS], {"temperature": "23 C"}
    stored, asked = (limits if limits_from == place else None for place in ("import", "question"))
    with tempfile.TemporaryDirectory() as folder, api.Archive((desk := Desk(Path(folder))).db) as archive:
        design = desk.design(*(limits if limits_from == "design" else [LOOSE]))
        manifest = desk.manifest(good=room, bad=room | cells)
        first = archive.import_manifest(manifest, design, spec=stored)
        assert first["added"] == 2 and first["rows"][0]["verdict"] == "pass"
        for step in steps:
            if step == "import":
                assert archive.import_manifest(manifest, design, spec=stored)["added"] == 0
            elif step in ("void", "undo"):
                archive.void(2, "a slip", undo=step == "undo")
            else:
                with suppress(InputError):  # what it removes is gone already
                    archive.amend(2, step, "a slip")
        with Archive.open(desk.db) as store:
            specification, bad = specification_of(asked), store.run(2)
            records = [lots.lot(store, "2611", RunFilter().having(material="M6"), specification)]
            if bad.status == "complete":
                records.append(lots.judge_coupon_of(store, bad, specification))
            for record in records:
                shown = " ".join(as_text(reporting.lot_certificate(store, record, Letterhead())).split())
                is_told = re.search(r"Until then it .* Reason: a slip", shown)
                assert record.lot.verdict != "pass" or is_told, shown
