"""No way of writing a manifest, or of importing it again, loses a limit or a failure."""

import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace
from unicodedata import normalize

import pytest
from archives import postgresql_schema
from benches import codes
from commands import couponbench
from paperwork import EPS, LOOSE, LOSS, Desk

from couponbench import api
from couponbench.coupon.files.manifest import read_manifest
from couponbench.db.archive import Archive
from couponbench.formats import delimited
from couponbench.workflows.intake import manifests


@pytest.fixture
def desk(tmp_path):
    (made := Desk(tmp_path)).design()
    return made


def rows(outcome, *keys):
    return [tuple(row[key] for key in keys) for row in replace(outcome, status=0).json["rows"]]


def limit_cells(limit, number=1):
    return {f"limit.{number}.{key}": value for key, value in limit.items()}


@pytest.mark.parametrize(
    ("own", "cells"),
    [
        ([], limit_cells(LOOSE)),
        ([], {"limit.1.max": "2 dB/in"}),
        ([], {"Limit 1 temperature": "85 C", "temperature": "23 C"}),
        ([], limit_cells(EPS) | limit_cells(LOOSE, 2)),
        ([], limit_cells(LOOSE, 3)),
        ([EPS], limit_cells(LOOSE, 2)),
        ([LOSS], {"limit.1.max": "2 dB/in"}),
    ],
)
def test_no_row_changes_a_limit_of_the_specification(desk, own, cells):
    design, spec = desk.design(*own), desk.spec(LOSS)
    done = desk.imported(*spec, good={}, bad=cells)
    assert (done.status, rows(done, "verdict")) == (3, [("pass",), ("fail",)])
    assert desk.lot()["verdict"] == "fail"
    with api.Archive(desk.folder / "other.sqlite") as archive:
        assert (
            archive.import_manifest(desk.folder / "m.csv", design, spec=spec[1])["rows"][1]["verdict"]
            == "fail"
        )


def test_a_rows_limit_and_a_setting_hold_beside_the_specification(desk):
    assert desk.imported(*desk.spec(LOOSE), bad=limit_cells(LOSS)).status == 3
    desk.design(LOSS)
    assert desk.ask("analyze", *desk.lines("bad"), "--set=limit.1.max=2dB/in", *desk.spec(LOSS)).status == 3


def test_a_row_loosens_a_limit_of_the_design_only_aloud_and_displaces_none(desk):
    desk.design(LOSS)
    done = desk.imported(
        good={"limit.1.max": "0.5 dB/in"}, bad={"limit.1.max": "2 dB/in"}, bad2=limit_cells(EPS)
    )
    assert rows(done, "verdict") == [("pass",), ("pass",), ("fail",)]
    assert ["limit-replaced" in codes(row) for row in done.json["rows"]] == [False, True, False]
    assert "in place of the design's Loss at 8 GHz, max 0.6 dB/in" in desk.certificate(2, "--brief")[2]


def test_stored_rows_are_held_to_the_limits_of_the_import_and_are_not_amended(desk):
    assert desk.imported(good={}, bad={}).status == 0
    again = desk.imported(*desk.spec(LOSS))
    assert (again.status, rows(again, "outcome", "verdict")) == (
        3,
        [("present", "pass"), ("present", "fail")],
    )
    assert desk.imported(*desk.spec(LOSS), "--dry-run").status == 3
    assert desk.lot()["verdict"] is None
    desk.design(LOSS)
    assert desk.imported(*desk.spec(LOOSE)).status == 3


def test_a_run_that_awaited_its_analysis_is_held_to_the_specification_too(desk, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(manifests, "store_attempt", lambda archive, run, attempt: run)
        desk.imported(bad={})
    assert desk.imported(*desk.spec(LOSS)).status == 3


@pytest.mark.parametrize(
    "amendment",
    [
        [],
        ["operator=Bo"],
        ["line.2.length=151mm"],
        ["lot=9"],
        ["--date", "2024-05-05"],
        ["limit.1.max=3dB/in"],
    ],
)
def test_a_void_run_stays_void_while_its_row_is_unchanged(desk, amendment):
    desk.imported(*desk.spec(EPS), bad=limit_cells(LOSS))
    if amendment:
        assert desk.ask("amend", 1, *amendment, "--reason", "x").status == 0
    desk.ask("void", 1, "--reason", "cracked")
    for options in ([], desk.spec(LOOSE), ["--at", "4GHz"], ["--set", "operator=Al"]):
        done = desk.imported(*options)
        assert rows(done, "outcome", "run", "status") == [("present", 1, "void")] and "row-void" in done.err


def test_a_void_run_stays_void_in_another_time_zone(desk):
    desk.imported(bad={"date": "2024-03-01T00:00+09:00"})
    desk.ask("void", 1, "--reason", "cracked")
    assert rows(desk.imported(bad={"date": "2024-03-01T00:00-08:00"}), "status") == [("void",)]
    assert rows(desk.imported(bad={"date": "2024-03-02T00:00+09:00"}), "status") == [("complete",)]


def test_a_void_run_returns_once_corrected_and_no_earlier_form_of_it_does(desk):
    desk.imported(good={})
    corrections = [([], {"operator": "Al"}), (["--set", "line.2.length=151mm"], {}), ([], limit_cells(LOSS))]
    for run, (options, cells) in enumerate(corrections, start=1):
        desk.ask("void", run, "--reason", "wrong")
        assert rows(desk.imported(good={}), "status") == [("void",)]
        assert rows(desk.imported(*options, good=cells), "outcome", "run") == [("added", run + 1)]


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_imports_of_one_manifest_at_once_store_each_row_once(desk, engine):
    names = ["bad", *(f"c{number}" for number in range(7))]
    words = ["import", desk.design(LOSS), "--manifest", desk.manifest(**{x: {} for x in names}), "--jobs=1"]
    # Each loads all it needs and then waits, so that they start together.
    script = (
        "import sys, couponbench.workflows.intake.manifests, couponbench.db.archive;"
        "from couponbench.cli.main import main; print(flush=True); input(); main(sys.argv[1:])"
    )
    with postgresql_schema() if engine == "postgresql" else nullcontext(desk.db) as location:
        command = [sys.executable, "-c", script, *map(str, words), "--db", str(location)]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        importers = [subprocess.Popen(command, **pipes) for _ in range(3)]
        for each in importers:
            each.stdout.readline()
        for each in importers:
            each.stdin.write(b"\n"), each.stdin.flush()
        errors = [each.communicate(timeout=120)[1] for each in importers]
        assert [each.returncode for each in importers] == [3] * 3, errors
        with Archive.open(location) as archive:
            assert sorted(run.coupon.name for run in archive.runs()) == sorted(names)
            assert archive.check().problems == ()


def test_a_row_that_another_import_has_stored_and_not_yet_analysed_has_its_verdict(desk, monkeypatch):
    store = Archive.store_run_once

    def overtaken(archive, new, sweeps, known):
        store(archive, new, sweeps, known)
        return store(archive, new, sweeps, known)

    monkeypatch.setattr(Archive, "store_run_once", overtaken)
    done = desk.imported(*desk.spec(LOSS), bad={})
    assert (done.status, rows(done, "outcome", "run")) == (3, [("present", 1)])


@pytest.mark.parametrize(
    ("on_disk", "typed"),
    [
        ("Lot/A3_Short.S2P", "Lot/a3_short.s2p"),
        ("Lot/Old/a.s2p", ".\\LOT\\old\\..\\OLD\\A.s2p"),
        (normalize("NFD", "Prüf/Ä4.s2p"), "Prüf/Ä4.s2p"),
        ("Prüf/Ä4.s2p", normalize("NFD", "PRÜF\\ä4.s2p")),
    ],
)
def test_a_file_is_found_as_another_system_spells_it(desk, on_disk, typed):
    manifest = desk.manifest(good={"line.1.file": typed})
    (desk.folder / "lot").mkdir()
    (desk.folder / on_disk).parent.mkdir(parents=True, exist_ok=True)
    desk.files("good")[0].rename(desk.folder / on_disk)
    assert rows(desk.imported(), "status") == [("complete",)], manifest


@pytest.mark.parametrize("names", [("x/ab.s2p", "x/AB.s2p"), ("x/ab.s2p", "X/ab.s2p")])
def test_of_two_files_that_fit_neither_is_taken_unless_it_is_named_exactly(desk, names):
    for name, coupon in zip(names, ("good", "bad"), strict=True):
        (desk.folder / name).parent.mkdir(exist_ok=True)
        if (desk.folder / name).exists():
            pytest.skip("this file system ignores letter case")
        desk.files(coupon)[0].rename(desk.folder / name)
    done = desk.imported(good={"line.1.file": "x/Ab.s2p"})
    assert done.status == 2 and all(name in done.err for name in names)
    assert desk.imported(good={"line.1.file": names[0]}).status == 0


def test_the_manifest_from_other_systems(shared):
    if not (case := shared / "cases" / "manifest-from-other-systems").is_dir():
        pytest.skip("the public data has no folder of cases")
    done = couponbench("import", case / "d.toml", "--manifest", case / "m.csv", "--jobs=1", "--json")
    assert (done.status, done.json["added"]) == (0, 4) and "similar-lot" in codes(done.json["rows"][1])


@pytest.mark.parametrize("empty", ["", ";;;;", ",,,,", '"";"";""', " \t\u00a0;"])
def test_empty_rows_are_not_even_split(desk, empty, monkeypatch):
    text, split, calls = desk.manifest(good={}).read_text(encoding="utf-8"), delimited.split_row, []
    monkeypatch.setattr(delimited, "split_row", lambda *given: calls.append(1) or split(*given))
    filler = f"{empty}\n" * (2**20 if empty == ";;;;" else 5000)
    (row,) = read_manifest(desk.write("m.csv", f"{empty}\n{text}{filler}")).rows
    assert row.number == 3 and len(calls) < 20


@pytest.mark.parametrize("filler", [";2611;;;", "#N/A;#N/A;#N/A;#N/A;#N/A", "0;0;0;0_short.s2p;0_long.s2p"])
def test_what_was_filled_down_a_sheet_is_refused_briefly_and_costs_no_coupon(desk, filler):
    headings, first, last = desk.manifest(good={}, bad={}).read_text(encoding="utf-8").splitlines()
    desk.write("m.csv", "\n".join([headings, first, *[filler] * 20_000, last]))
    done = desk.imported()
    assert done.status == 2 and "rows-ignored" in done.err and len(done.err.splitlines()) < 110
    assert rows(done, "row", "outcome")[-1] == (20_003, "added")


def test_empty_columns_are_passed_over_or_refused_at_once(desk):
    headings, row = desk.manifest(good={}).read_text(encoding="utf-8").splitlines()
    drawn = "".join(f";Column{number}" for number in range(8000))
    assert read_manifest(desk.write("m.csv", f"{headings}{drawn}\n{row}{';' * 8000}")).notices == ()
    desk.write("m.csv", f"{headings}{';' * 10**6}\n{row}{';' * 10**6}")
    assert "far too long" in desk.imported().err
