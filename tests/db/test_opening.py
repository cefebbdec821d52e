import shutil
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from archives import add_run, assert_same, connect, run_sql

from couponbench.db import ArchiveError, LocationError, NewerArchiveError, UnreachableError, migrations
from couponbench.db.archive import Archive
from couponbench.db.storing import schema


def test_the_location_is_the_argument_then_the_variable_then_the_data_folder(tmp_path, monkeypatch):
    odd = tmp_path / "a b#%41ø.sqlite"
    monkeypatch.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path / "data")
    (tmp_path / "data").mkdir()
    for given in (odd, f"sqlite:///{tmp_path / 'url.db'}", None):
        Archive.open(given).close()
    monkeypatch.delenv("COUPONBENCH_DB")
    Archive.open().close()
    made = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*") if path.is_file()}
    assert made == {odd.name, "url.db", "archive.sqlite", "data/archive.sqlite"}


def test_a_place_that_cannot_hold_an_archive_is_the_users_to_correct(tmp_path):
    for given in (tmp_path, tmp_path / "no" / "a.db", "sqlite://", "mysql://127.0.0.1/db", "a\0b"):
        with pytest.raises(LocationError):
            Archive.open(given)
    with pytest.raises(LocationError, match="no archive"):
        Archive.open(tmp_path / "typo.sqlite", if_absent="refuse")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("content", [b"x", b"# GHz S RI R 50\n" * 100, "notes", "alembic_version"], ids=len)
def test_another_programs_file_is_refused_untouched(tmp_path, content):
    path = tmp_path / "theirs"
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with closing(sqlite3.connect(path)) as theirs:
            theirs.execute(f"CREATE TABLE {content} (version_num)")
    before = path.read_bytes()
    with pytest.raises(LocationError, match="theirs"):
        Archive.open(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_newer_archive_is_refused_untouched(location):
    Archive.open(location).close()
    run_sql(location, "UPDATE alembic_version SET version_num = '9999'")
    files = {path: path.read_bytes() for path in [Path(location)] if "://" not in location}
    with pytest.raises(NewerArchiveError, match="Upgrade"):
        Archive.open(location)
    assert all(path.read_bytes() == before for path, before in files.items())
    assert run_sql(location, "SELECT * FROM alembic_version") == [("9999",)]


@pytest.mark.parametrize(
    ("url", "kind"),
    [
        ("postgresql://bench:s3cret@127.0.0.1:{port}/lab", UnreachableError),
        ("postgres://bench@127.0.0.1:{port}/lab?password=s3cret", UnreachableError),
        ("postgresql://bench:x@s3cret@127.0.0.1:{port}/lab", LocationError),
        ("postgresql://bench:x@s3cret/y@127.0.0.1:{port}/lab", LocationError),
        ("postgresql:/bench:s3cret@127.0.0.1/lab", LocationError),
        ("postgresql//bench:s3cret@127.0.0.1/lab", LocationError),
        ("postgresql://127.0.0.1:s3cret/lab", LocationError),
    ],
)
def test_no_error_shows_a_password(url, kind):
    pytest.importorskip("psycopg")
    with closing(socket.socket()) as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        with pytest.raises(kind) as caught:
            Archive.open(url.format(port=not_listening.getsockname()[1]))
    assert "s3cret" not in str(caught.value)
    assert caught.value.__cause__ is None


def test_a_missing_driver_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(ArchiveError, match=r"pip install.*psycopg"):
        Archive.open("postgresql://127.0.0.1/lab")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows asks for the drive's type instead")
def test_a_network_share_gets_a_warning_and_no_write_ahead_log(tmp_path, monkeypatch):
    def journal_and_notices():
        with Archive.open() as archive, closing(sqlite3.connect(archive.location)) as direct:
            add_run(archive)
            return direct.execute("PRAGMA journal_mode").fetchone()[0], [
                each.code for each in archive.notices
            ]

    mounts = "couponbench.db.storing.database._mounts"
    monkeypatch.setattr(mounts, lambda: [("/", "nfs4"), (str(tmp_path.resolve()), "ext4")])
    assert journal_and_notices() == ("wal", [])
    monkeypatch.setattr(mounts, lambda: [("/", "ext4"), (str(tmp_path.resolve()), "cifs")])
    assert journal_and_notices() == ("delete", ["network-share"])


def test_opening_imports_nothing_heavy():
    script = (
        "import sys, couponbench.db.archive as db; db.Archive.open().runs(); db.Archive.open(); "
        "print(*sys.modules)"
    )
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split()
    assert b"sqlalchemy" in modules
    assert not {b"alembic", b"scipy", b"psycopg"} & set(modules)


def test_the_revisions_build_the_declared_schema(location):
    scripts = ScriptDirectory(str(migrations.SCRIPTS)).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == schema.REVISIONS
    with connect(location) as connection:
        migrations.upgrade(connection)
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []
        for name, table in schema.metadata.tables.items():
            key = sa.inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()
    with Archive.open(location) as archive:
        assert add_run(archive).status == "complete"


LATER_REVISION = """
import sqlalchemy as sa
from alembic import op
revision, down_revision = "later", {head!r}
def upgrade():
    # On SQLite this drops the table and builds it anew.
    recreate = "always" if op.get_bind().dialect.name == "sqlite" else "auto"
    with op.batch_alter_table("runs", recreate=recreate) as runs:
        runs.add_column(sa.Column("extra", sa.Text))
    op.execute("SELECT {column} FROM runs")
"""


@pytest.mark.parametrize("succeeds", [True, False])
def test_a_migration_backs_up_first_and_is_all_or_nothing(location, tmp_path, monkeypatch, succeeds):
    with Archive.open(location) as archive:
        run = add_run(archive)
        sweeps = archive.sweeps(run)
    with monkeypatch.context() as later:
        scripts = shutil.copytree(migrations.SCRIPTS, tmp_path / "scripts")
        text = LATER_REVISION.format(head=schema.REVISIONS[-1], column="extra" if succeeds else "absent")
        (scripts / "versions" / "later.py").write_text(text, encoding="utf-8")
        later.setattr(migrations, "SCRIPTS", scripts)
        later.setattr(schema, "REVISIONS", (*schema.REVISIONS, "later"))
        later.setattr("platformdirs.user_data_path", lambda *_, **__: tmp_path)
        if succeeds:
            with Archive.open(location) as archive:
                assert (archive.run(1), archive.notices[0].code) == (run, "archive-migrated")
        else:
            with pytest.raises(ArchiveError, match="absent"):
                Archive.open(location)
    with connect(location) as connection:
        assert ("extra" in connection.exec_driver_sql("SELECT * FROM runs").first()._fields) == succeeds
    backups = list(tmp_path.glob("*.backup"))
    assert len(backups) == succeeds  # after a failure the archive is as it was, and a copy would pile up
    with Archive.open(backups[0] if succeeds else location) as old:
        assert old.run(1) == run
        assert_same(old.sweeps(1), sweeps)
