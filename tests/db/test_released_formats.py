"""Each archive in released/ was written by a release, and must open whole for good. Never edit one.

Beside each lies what that release read from it.
"""

import hashlib
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from archives import connect, run_sql
from commands import couponbench

from couponbench.analysis.basics import spectra
from couponbench.coupon.tables.coupon import CouponTables
from couponbench.db import migrations
from couponbench.db.archive import Archive

RELEASED = sorted((Path(__file__).parent / "released").glob("*.sqlite"))


def load_into_server(path, url):
    """The rows as they lie, in the tables that the file's own revision makes on the server."""
    with closing(sqlite3.connect(f"file:{path}?immutable=1", uri=True)) as file, connect(url) as server:
        migrations.upgrade(server, file.execute("SELECT * FROM alembic_version").fetchone()[0])
        server.exec_driver_sql("SET LOCAL timezone = 'UTC'")
        tables = sa.MetaData()
        tables.reflect(server)
        for table in (x for x in tables.sorted_tables if x.name != "alembic_version"):
            names = ", ".join(f'"{name}"' for name in table.c.keys())  # noqa: SIM118
            casts = ", ".join(f"CAST(%s AS {column.type.compile(server.dialect)})" for column in table.c)
            for row in file.execute(f"SELECT {names} FROM {table.name}"):
                row = [
                    bool(x) if isinstance(c.type, sa.Boolean) else x
                    for c, x in zip(table.c, row, strict=True)
                ]
                server.exec_driver_sql(f"INSERT INTO {table.name} ({names}) VALUES ({casts})", tuple(row))
            if "id" in table.c:
                server.exec_driver_sql(f"SELECT setval('{table.name}_id_seq', max(id)) FROM {table.name}")


@pytest.fixture(params=RELEASED, ids=lambda path: path.stem)
def released(request, location, tmp_path, monkeypatch):
    load_into_server(request.param, location) if "://" in location else shutil.copy(request.param, location)
    monkeypatch.setenv("COUPONBENCH_DB", location)
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path)
    return json.loads(request.param.with_suffix(".json").read_text(encoding="utf-8"))


def test_every_run_reads_as_it_did(released):
    assert couponbench("db", "check", "--json").json["problems"] == []
    assert len(couponbench("runs", "--json").json) == len(released)
    for then in released:
        now = couponbench("show", then["uuid"], "--at", "7.5GHz", "--json").json
        labels = ("run", "status", "verdict", "material", "measured_at")
        assert [now[key] for key in labels] == [then[key] for key in labels]
        assert all(now[part] for part in then["parts"])
        for new, old in zip(now["spot"], then["spot"], strict=True):
            assert all(new[key] == (value and pytest.approx(value, rel=1e-12)) for key, value in old.items())
        with Archive.open() as archive:
            sweeps = [raw.sweep for raw in archive.sweeps(then["run"])]
            history = len(archive.analyses(then["run"])), len(archive.amendments(then["run"]))
        digests = [hashlib.sha256(x.frequency_hz.tobytes() + x.s.tobytes()).hexdigest()[:16] for x in sweeps]
        assert (digests, history) == (then["sweeps"], (then["analyses"], then["amendments"]))


def test_it_can_be_reported_analysed_again_and_merged(released, location, tmp_path):
    assert couponbench("report", 1, "--output", tmp_path / "run.html").status == 0
    assert couponbench("campaign", "status", 1, "--json").json["state"] == "complete"
    complete = couponbench("reanalyze", "--status", "complete", "--json").json
    assert len(complete) == sum(then["status"] == "complete" for then in released)
    merged = couponbench("db", "merge", location, "--db", tmp_path / "new.sqlite", "--json")
    assert merged.json["runs_added"] == len(released)


@pytest.fixture
def first_format(tmp_path):
    return str(shutil.copy(RELEASED[0], tmp_path / "first.sqlite"))


def test_a_merge_reads_an_older_archive_and_leaves_it_as_it_is(first_format):
    assert couponbench("db", "merge", first_format, "--json").json["runs_added"]
    assert Path(first_format).read_bytes() == RELEASED[0].read_bytes()


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE runs SET document = replace(document, '150 mm', '140 mm')",
        "UPDATE runs SET document = substr(document, 2) WHERE id = 1",
        "UPDATE runs SET material = 'other' WHERE id = 1",
        """UPDATE runs SET notices = '[{"cote": "x", "message": ""}]' WHERE id = 1""",
        "DELETE FROM sweeps WHERE id = 1",
        "UPDATE spots SET dk = dk + 0.1 WHERE analysis_id = 1",
        "UPDATE analyses SET verdict = 'marginal' WHERE id = 1",
    ],
)
def test_an_upgrade_does_not_vouch_for_earlier_damage_and_an_old_backup_repairs_it(
    first_format, tmp_path, damage
):
    backup = shutil.copy(first_format, tmp_path / "backup.sqlite")
    run_sql(first_format, damage)
    assert couponbench("db", "check", "--db", first_format).status == 1
    assert couponbench("db", "merge", backup, "--db", first_format, "--json").json["runs_updated"]
    assert couponbench("db", "check", "--db", first_format).status == 0
    listed = [couponbench("runs", "--db", each, "--json").json for each in (first_format, backup)]
    assert listed[0] == listed[1]


def test_an_old_run_keeps_its_defaults_and_a_new_analysis_says_which_have_changed(first_format, monkeypatch):
    monkeypatch.setenv("COUPONBENCH_DB", first_format)
    today = CouponTables.resolved
    monkeypatch.setattr(CouponTables, "resolved", lambda self: today(self) | {"analysis.debye_terms": 3})
    assert couponbench("amend", 1, "lot=9", "--reason", "label").status == 0
    assert couponbench("show", 1, "--json").json["resolved"]["analysis.debye_terms"] == 2
    assert "[newer-defaults]" in couponbench("reanalyze", 1).err
    assert "analysis.debye_terms (was 2, now 3)" in couponbench("show", 1).err


def test_a_new_usual_frequency_blanks_no_old_run(first_format, monkeypatch):
    monkeypatch.setattr(spectra, "STANDARD_FREQUENCIES_HZ", (7e9, *spectra.STANDARD_FREQUENCIES_HZ))
    rows = couponbench(
        "runs", "--at", "7GHz", "--where", "eps_eff@7GHz>1", "--db", first_format, "--json"
    ).json
    assert rows and all(row["eps_eff"] for row in rows)
