"""Damage is found, costs only what it touches, and is repaired from a backup."""

import sqlite3
from contextlib import closing
from datetime import datetime, timedelta
from uuid import uuid4

import pytest
import sqlalchemy as sa
from archive_contents import assert_holds, fill
from archives import add_run, connect, make_analysis, new_run, run_sql, two_lines
from commands import couponbench
from hypothesis import given, settings
from hypothesis import strategies as st

from couponbench.db import DamagedError
from couponbench.db.archive import Archive
from couponbench.db.storing import schema

OF_RUNS = [x for x in schema.metadata.sorted_tables if x not in (schema.marker, schema.material_models)]


def altered(column, value):
    kind = getattr(column.type, "impl", column.type)
    if isinstance(kind, sa.Uuid):
        return str(uuid4())
    if isinstance(kind, sa.DateTime):
        return (value or datetime(2020, 1, 1)) + timedelta(hours=1)
    if isinstance(kind, sa.Boolean):
        return not value
    if isinstance(kind, sa.Integer | sa.Double):
        return (value or 0) + 7
    if isinstance(kind, sa.LargeBinary):
        return value[:-1] + bytes([value[-1] ^ 1])
    return [value] if isinstance(kind, sa.JSON) else f"{value}x"


@pytest.mark.parametrize("table", OF_RUNS, ids=str)
def test_a_change_to_any_column_is_found_and_a_backup_repairs_it(archive, location, tmp_path, table):
    fill(archive)
    backup = archive.backup(tmp_path / "backup.sqlite")
    columns = [x for x in table.c if not x.foreign_keys and x.name not in ("id", "step_index")]
    for column in columns if "://" not in location else columns[::4]:
        with connect(location) as connection:
            row = connection.execute(table.select().order_by(*table.primary_key)).first()._mapping
            changed = table.update().filter_by(**{key.name: row[key.name] for key in table.primary_key})
            connection.execute(changed.values({column: altered(column, row[column.name])}))
        assert archive.check().problems, column
        report = archive.merge(backup)
        assert (len(report.repairs), report.problems, report.runs_added) == (1, (), 0), column
        assert archive.check().problems == (), column
    with Archive.open(backup) as good:
        assert_holds(archive, good)


@pytest.mark.parametrize("table", ["sweeps", "amendments", "spots", "analysis_data", "run_labels"])
def test_a_lost_row_is_found_and_a_backup_brings_it_back(other, tmp_path, table):
    fill(other)
    backup = other.backup(tmp_path / "backup.sqlite")
    run_sql(other.location, f"DELETE FROM {table} WHERE rowid = 1")
    assert other.check().problems
    assert other.merge(backup).problems == ()
    with Archive.open(backup) as good:
        assert_holds(other, good)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE sweeps SET data = x'00' WHERE run_id = 4",
        "DELETE FROM sweeps WHERE run_id = 4",
        "UPDATE runs SET host = 'x' WHERE id = 4",
        "UPDATE campaigns SET host = 'x'",
    ],
)
def test_a_merge_fails_while_damage_remains(other, tmp_path, damage):
    with Archive.open(tmp_path / "elsewhere.sqlite") as elsewhere:
        add_run(elsewhere)
    fill(other)
    add_run(other)
    backup = other.backup(tmp_path / "backup.sqlite")
    run_sql(other.location, damage)
    outcome = couponbench("db", "merge", elsewhere.location, "--db", other.location)
    assert outcome.status == 1 and "is still damaged" in outcome.err + outcome.out
    assert other.run(5).id == 5
    assert couponbench("db", "merge", backup, "--db", other.location).status == 0


def test_a_repair_keeps_what_happened_after_the_backup(other, tmp_path):
    fill(other)
    backup = other.backup(tmp_path / "backup.sqlite")
    other.void(other.amend(2, other.run(2).coupon.amended({"lot": "3"}), "Later"), "Bent")
    before = other.run(2)
    run_sql(other.location, "UPDATE runs SET document = '{broken' WHERE id = 2")
    with pytest.raises(DamagedError, match="Run 2: its record"):
        other.amend(2, before.coupon, "It must not launder the damage")
    skipped = []
    assert [run.id for run in other.runs(skipped=skipped)] == [3, 1]
    assert [notice.code for notice in skipped] == ["damaged"]
    assert other.merge(backup).repairs == ("Run 2: its record",)
    assert other.run(2) == before


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    folder = tmp_path_factory.mktemp("good")
    with Archive.open(folder / "live.sqlite") as archive:
        fill(archive)
        return archive.backup(folder / "good.sqlite")


@settings(max_examples=25)
@given(
    st.sampled_from([b"150 mm", b"Misread", b"E8363A", b"complete", b"CBA1", b'"line"', b"weekend"]),
    st.data(),
)
def test_one_wrong_byte_is_found_and_repaired(good, word, data):
    content = bytearray(good.read_bytes())
    places = [at for at in range(len(content)) if content.startswith(word, at)]
    content[data.draw(st.sampled_from(places)) + 1] ^= data.draw(st.sampled_from([1, 0x80]))
    (path := good.with_name(f"{uuid4().hex}.sqlite")).write_bytes(content)
    with Archive.open(path) as hurt, Archive.open(good) as sound:
        if hurt.check().problems:  # else the byte lay in a page's free space
            hurt.merge(good)
        assert_holds(hurt, sound)


def test_a_damaged_page_of_the_source_is_blamed_on_it_and_the_rest_is_copied(archive, location, tmp_path):
    with Archive.open(tmp_path / "live.sqlite") as live:
        for seed in range(4):
            live.store_run(new_run(), two_lines(seed, points=40))
        source = live.backup(tmp_path / "source.sqlite")
    with closing(sqlite3.connect(source)) as file:
        (blob,) = file.execute("SELECT data FROM sweeps WHERE id = 3").fetchone()
    content = bytearray(source.read_bytes())
    page = content.index(blob[:200]) // 4096 * 4096
    content[page : page + 4096] = bytes(4096)
    source.write_bytes(content)
    report = archive.merge(source)
    assert report.runs_added == 3 and archive.check().problems == ()
    assert all(str(source) in problem and location not in problem for problem in report.problems)
    with Archive.open(source) as hurt:
        assert hurt.check().runs == 3


def test_a_lost_run_gets_its_sweeps_back_and_no_new_run_takes_them(other, tmp_path):
    fill(other)
    backup = other.backup(tmp_path / "backup.sqlite")
    with closing(sqlite3.connect(other.location)) as file, file:
        file.execute("DELETE FROM runs WHERE id = 3")
    assert other.store_run(new_run(), two_lines()).id == 4 and other.check().problems
    assert other.merge(backup).repairs == ("Run 3: its record",)
    with Archive.open(backup) as good:
        assert_holds(other, good)


def test_a_backup_from_the_middle_of_a_capture_does_not_undo_its_end(other, tmp_path):
    run, (first, second) = other.start_run(new_run()), two_lines()
    other.add_sweep(run, first)
    backup = other.backup(tmp_path / "backup.sqlite")
    other.add_sweep(run, second)
    finished = other.store_analysis(other.finish_run(run), make_analysis())
    run_sql(other.location, "UPDATE runs SET host = 'x'")
    other.merge(backup)
    assert other.run(1) == finished


@pytest.mark.parametrize("table", ["spots", "run_labels", "analyses", "analysis_data"])
def test_a_damaged_page_of_results_costs_no_sweep(other, good, tmp_path, table):
    with closing(sqlite3.connect(good)) as file:
        (page,) = file.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", (table,)).fetchone()
    content = bytearray(good.read_bytes())
    content[(page - 1) * 4096 : page * 4096] = bytes(4096)
    (source := tmp_path / "source.sqlite").write_bytes(content)
    report = other.merge(source)
    assert report.runs_added == 3 and report.problems
    assert (other.check().sweeps, other.check().problems) == (6, ())
