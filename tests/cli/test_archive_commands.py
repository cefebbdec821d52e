"""What the commands do with labels, damage, faults and hostile names."""

import os
import shutil
import time
from pathlib import Path

import pytest
from archives import add_run, run_sql
from commands import couponbench, write_coupon

from couponbench.coupon.labels import LABELS
from couponbench.db.archive import Archive
from couponbench.db.filters import run_filter
from couponbench.workflows.extraction import corrections

QUICK = '[analysis]\nmethods = ["delta-l"]\n'


@pytest.fixture(scope="module")
def three_runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("three")
    coupon = write_coupon(folder, head='material = "M"', tail=QUICK)
    for lot in "123":
        assert couponbench("import", coupon, "--set", f"lot={lot}", "--db", folder / "a.sqlite").status == 0
    return folder / "a.sqlite"


@pytest.fixture
def db(three_runs):
    return shutil.copy(three_runs, os.environ["COUPONBENCH_DB"])


@pytest.mark.parametrize("name", LABELS)
def test_every_declared_label_goes_through_amend_merge_filter_and_json(db, three_runs, tmp_path, name):
    label = LABELS[name]
    key, text, option = label.key, label.example or "some text", [f"--{label.filter}"]
    expected = label.read(text)
    if name == "labels":
        key, text, option = "labels.order", "4471", ["--label=order=4471"]
    elif name == "tags":
        text, expected = text[0], list(expected)
    other = shutil.copy(three_runs, tmp_path / "other.sqlite")
    assert couponbench("amend", 2, f"{key}={text}", "--reason", "test", "--db", other).status == 0
    assert couponbench("db", "merge", other).status == 0
    assert couponbench("show", 2, "--json").json[name] == expected
    history = couponbench("show", 2, "--history", "--json").json
    assert key in history["amendments"][0]["changes"] and len(history["analyses"]) == 1
    if label.filter or name == "labels":
        rows = couponbench("runs", *option, *[text] * bool(label.filter), "--json").json
        assert [(row["run"], row[name]) for row in rows] == [(2, expected)]
    if label.groupable or name == "labels":
        assert text in {
            x["name"]
            for x in couponbench("compare", "--by", key.replace("name", name), "--json").json["groups"]
        }
    assert couponbench("db", "check").status == 0


def test_a_merge_of_two_corrections_ends_with_a_result(db, three_runs, tmp_path):
    other = shutil.copy(three_runs, tmp_path / "other.sqlite")
    couponbench("amend", 1, "line.2.length=151 mm", "--reason", "measured")
    couponbench("amend", 1, "line.1.length=51 mm", "--reason", "measured", "--db", other)
    assert couponbench("db", "merge", other).status == 0
    run = couponbench("show", 1, "--json").json
    assert (run["status"], [line["length_m"] for line in run["lines"]]) == ("complete", [0.051, 0.151])


def test_a_damaged_sweep_holds_up_no_other_run(db, three_runs, tmp_path):
    run_sql(db, "UPDATE sweeps SET data = x'00' WHERE run_id = 2 AND line = 1")
    done = couponbench("reanalyze", "--all")
    assert (done.status, done.out.strip()) == (1, "Analysed 2 runs. 1 failed.")
    assert "Run 2: the sweep of line 1 is damaged" in done.err
    assert couponbench("show", 2, "--json").json["status"] == "complete"
    assert "damaged" in couponbench("export", 2, "--format", "touchstone", "-o", tmp_path / "out").err
    assert len(list((tmp_path / "out").iterdir())) == 1
    assert couponbench("db", "merge", three_runs, "--json").json["repairs"] == ["Run 2: the sweep of line 1"]
    assert couponbench("reanalyze", 2).status == 0


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE analysis_data SET spectra = x'00' WHERE analysis_id = 2",
        "UPDATE analyses SET created_at = 'x' WHERE id = 2",
        "UPDATE runs SET document = '{' WHERE id = 2",
    ],
)
def test_queries_name_a_damaged_item_and_its_sweeps_still_come_out(db, tmp_path, damage):
    run_sql(db, damage)
    listed = couponbench("runs", "--at", "7GHz", "--json")
    assert [row["run"] for row in listed.json if row["eps_eff"]] == [3, 1] and "Run 2" in listed.err
    assert len(couponbench("runs", "--where", "eps_eff@7GHz>1", "--json").json) == 2
    trend = couponbench("trend", "loss", "--at", "7GHz", "--json").json
    assert len(trend["points"]) == 2 and "damaged" in [warning["code"] for warning in trend["warnings"]]
    assert couponbench("show", 2).status == 1
    assert couponbench("export", 2, "--format", "touchstone", "-o", tmp_path / "out").status == 0
    assert len(list((tmp_path / "out").iterdir())) == 2


def test_an_altered_spot_is_never_shown(db):
    before = couponbench("runs", "--json").json
    run_sql(db, "UPDATE spots SET eps_eff = 9 WHERE analysis_id = 2")
    after = couponbench("runs", "--json")
    assert after.json == before and "Run 2: analysis 2 is damaged" in after.err


def test_running_out_of_memory_withdraws_no_result(db, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("couponbench.workflows.extraction.analysing.analyze_sweeps", exhausted)
    done = couponbench("reanalyze", 1)
    assert done.status == 1 and "out of memory" in done.err and "earlier result stands" in done.err
    assert couponbench("show", 1, "--json").json["status"] == "complete"


class Fatal:
    """Ends the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_dead_worker_costs_one_run_its_new_analysis_and_nothing_more(db, monkeypatch):
    sweeps = Archive.sweeps
    monkeypatch.setattr(Archive, "sweeps", lambda self, run: Fatal() if run.id == 2 else sweeps(self, run))
    with Archive.open() as archive:
        done = {each.run.id: each for each in corrections.reanalyze(archive, archive.runs()[1:], jobs=2)}
        assert [len(archive.analyses(run)) for run in (1, 2)] == [2, 1]
    assert done[1].failure is None and "died" in done[2].failure and done[2].run.status == "complete"


@pytest.mark.parametrize(
    "query", ["runs", "materials", "trend", "compare --by lot", "campaign status"], ids=lambda x: x.split()[0]
)
def test_a_query_on_a_mistyped_archive_warns_and_creates_nothing(tmp_path, query):
    done = couponbench(*query.split(), "--json", "--db", tmp_path / "typo.sqlite")
    assert done.status == 0 and "There is no archive at" in done.err and done.json is not None
    assert couponbench("db", "backup", tmp_path / "b.sqlite", "--db", tmp_path / "typo.sqlite").status == 2
    assert couponbench("db", "merge", tmp_path / "typo.sqlite").status == 2
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be changed here")
@pytest.mark.parametrize(
    ("until", "end"),
    [
        ("2026-03-29", "2026-03-30T00:00:00+02:00"),
        ("2026-10-25", "2026-10-26T00:00:00+01:00"),
        ("2026-12", "2027-01-01T00:00:00+01:00"),
    ],
)
def test_until_ends_at_local_midnight_across_summer_time(monkeypatch, until, end):
    with monkeypatch.context() as berlin:
        berlin.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        found = run_filter(until=until).until.isoformat()
    time.tzset()
    assert found == end


def test_exports_say_that_their_date_is_utc_and_joint_refuses_a_void_run(db, tmp_path):
    couponbench("export", 1, "--format", "touchstone", "-o", tmp_path / "out")
    assert " UTC" in next((tmp_path / "out").iterdir()).read_text(encoding="utf-8")
    couponbench("void", 2, "--reason", "bent")
    done = couponbench("joint", 1, 2)
    assert done.status == 2 and "Run 2 is void (bent)" in done.err


def test_a_name_forges_no_line_and_carries_no_control_character(tmp_path):
    hostile = "a\nPASS       all limits\r\x1b[2J\x07\u202e"
    with Archive.open() as archive:
        archive.void(
            add_run(archive, name=hostile, lot=hostile, notes=hostile, labels={"x": hostile}), hostile
        )
    page = tmp_path / "run.html"
    commands = [
        ("show", 1),
        ("show", 1, "--history"),
        ("runs",),
        ("runs", "--csv"),
        ("report", 1, "-o", page),
    ]
    outputs = [couponbench(*words) for words in commands]
    assert [each.status for each in outputs] == [0] * len(commands)
    for text in (each.out + each.err for each in outputs):
        assert not any(line.startswith("PASS") for line in text.splitlines())
    for text in (*(each.out + each.err for each in outputs), Path(page).read_bytes().decode()):
        assert not set(text) & set("\r\x1b\x07\u202e")
