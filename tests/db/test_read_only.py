"""An archive that may not be written is read whole, and left as it is."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from archives import add_run
from commands import couponbench, write_coupon

from couponbench.db.archive import Archive
from couponbench.db.errors import LockedError
from couponbench.db.storing.database import Database, locate

# Root ignores permissions until it gives up the capabilities to.
IS_ROOT = hasattr(os, "geteuid") and os.geteuid() == 0
AS_USER = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if IS_ROOT else []
RUN_COMMANDS = """
import json, sys
from commands import couponbench
from couponbench import api
outcomes = [vars(couponbench(*words)) for words in json.loads(sys.argv[1])]
with api.Archive() as archive:
    print(json.dumps([len(archive.runs()), outcomes]))
"""


def as_user(*arguments, **environment):
    paths = os.pathsep.join(sys.path)
    command = [*AS_USER, sys.executable, "-c", *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", env=os.environ | environment | {"PYTHONPATH": paths}
    )


@contextmanager
def forbidden(path, what=("file", "folder")):
    """Nothing in the folder may have changed by the end."""
    if AS_USER and not shutil.which(AS_USER[0]):
        pytest.skip("root ignores permissions, and setpriv is not installed to drop that privilege")
    before = {file: file.read_bytes() for file in path.parent.iterdir()}
    for file in before if "file" in what else ():
        file.chmod(0o444)
    path.parent.chmod(0o555 if "folder" in what else 0o755)
    try:
        tried = path if "file" in what else path.with_name("new")
        if "PermissionError" not in as_user("import sys; open(sys.argv[1], 'ab')", tried).stderr:
            pytest.skip("permissions cannot be made to hold here")
        yield
        assert {file: file.read_bytes() for file in path.parent.iterdir()} == before
    finally:
        path.parent.chmod(0o755)


def outcomes(path, *commands):
    done = as_user(RUN_COMMANDS, json.dumps(commands, default=str), COUPONBENCH_DB=str(path))
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def path(tmp_path):
    (folder := tmp_path / "a #1 %41").mkdir()
    return folder / "lab.sqlite"


def test_commands_that_read_work_and_those_that_write_say_why_not(path, tmp_path):
    coupon = write_coupon(tmp_path, head='material = "M"\nlot = "7"')
    assert couponbench("import", coupon, "--db", path).status == 0
    reading = [
        *(["runs"], ["show", "1"], ["lot", "7"], ["trend", "df"], ["material", "M"], ["campaign", "status"]),
        ["export", "1", "--format", "csv", "-o", tmp_path / "curves"],
        ["db", "check"],
        ["db", "backup", tmp_path / "copy.sqlite"],
        ["db", "merge", path, "--db", tmp_path / "new.sqlite"],
    ]
    writing = [["void", "1", "--reason", "x"], ["measure", coupon, "--vna", "sim:8720ES"]]
    with forbidden(path):
        count, done = outcomes(path, *reading, *writing)
    assert (count, [x["status"] for x in done]) == (1, [0] * len(reading) + [1] * len(writing)), done
    assert all("cannot be written" in x["err"] and "db backup" in x["err"] for x in done[len(reading) :])


@pytest.mark.parametrize(
    ("what", "endings"),
    [
        (["file"], [""]),
        (["folder"], [""]),
        (["folder"], ["", "-wal"]),
        (["file", "folder"], ["", "-wal", "-shm"]),
    ],
)
def test_commits_in_the_log_are_read_and_nothing_is_left_behind(path, tmp_path, what, endings):
    with Archive.open(tmp_path / "live.sqlite") as live:
        add_run(live)
    with Archive.open(live.location) as live:
        add_run(live)
        for ending in endings:
            shutil.copy(live.location + ending, f"{path}{ending}")
    with forbidden(path, what):
        count, (checked,) = outcomes(path, ["db", "check"])
    assert (count, checked["status"]) == (2 if "-wal" in endings else 1, 0)


def test_an_unfinished_write_is_not_read(path, other, tmp_path):
    add_run(other)
    live = other.backup(tmp_path / "live.sqlite")
    with closing(sqlite3.connect(live)) as writer:
        writer.execute("PRAGMA cache_size = 1")
        writer.execute("UPDATE sweeps SET data = zeroblob(1000000)")
        for ending in ("", "-journal"):
            shutil.copy(f"{live}{ending}", f"{path}{ending}")
    with forbidden(path):
        count, (checked,) = outcomes(path, ["db", "check"])
    assert (count, checked["status"]) == (1, 0)


def test_an_older_format_is_read(path):
    shutil.copy(Path(__file__).with_name("released") / "format-1.sqlite", path)
    with closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA journal_mode = WAL").fetchall()
        (stored,) = file.execute("SELECT count(*) FROM runs").fetchone()
    with forbidden(path):
        _, (listed, voided) = outcomes(path, ["db", "check", "--json"], ["void", "1", "--reason", "x"])
    assert json.loads(listed["out"])["runs"] == stored and "cannot be written" in voided["err"]


def test_a_reader_follows_the_owner_and_notices_a_write_under_it(path, monkeypatch):
    def owner_adds_a_run():
        with Archive.open(path) as owner:
            add_run(owner)

    owner_adds_a_run()
    with monkeypatch.context() as patch:
        patch.setattr("couponbench.db.storing.database.is_read_only", lambda _: True)
        reader, database = Archive.open(path), Database(locate(path), 1)
    with reader, closing(database):
        owner_adds_a_run()
        assert len(reader.runs()) == 2
        with Archive.open(path) as owner:
            add_run(owner)
            assert len(reader.runs()) == 3
        with pytest.raises(LockedError, match="Try again"), database.read():
            owner_adds_a_run()
