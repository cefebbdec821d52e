import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa
from archives import add_run, assert_same, connect, make_analysis, make_spectra, new_run, two_lines

from couponbench.db import DiskFullError, LockedError, Step
from couponbench.db.archive import Archive

PRELUDE = """
import os, sys
import numpy as np
from couponbench.analysis.lines.sweep import Sweep
from couponbench.coupon.labels import Labels
from couponbench.coupon.record import Coupon
from couponbench.db import *
from couponbench.db.archive import Archive
def capture(archive, number, **options):
    sweep = Sweep(np.arange(1.0, 4), np.full((3, 2, 2), number, complex), np.full(2, 50.0))
    new = NewRun("campaign", Coupon(labels=Labels(lot=str(number))))
    return archive.store_run(new, [RawSweep(sweep, 1), RawSweep(sweep, 2)], **options)
"""


@contextmanager
def python(script, *arguments):
    command = [sys.executable, "-c", PRELUDE + script, *map(str, arguments)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def on_event(name, action):
    sa.event.listen(sa.Engine, name, action)
    try:
        yield
    finally:
        sa.event.remove(sa.Engine, name, action)


def test_four_processes_create_and_fill_one_archive_while_it_is_read_and_backed_up(location, tmp_path):
    script = """
print(flush=True)
sys.stdin.read()
with Archive.open(sys.argv[1]) as archive:
    for number in range(int(sys.argv[2]), 60, 4):
        archive.store_failed_analysis(capture(archive, number), "None yet")
        print(flush=True)
"""
    with ExitStack() as stack:
        writers = [stack.enter_context(python(script, location, first)) for first in range(4)]
        for writer in writers:
            writer.stdout.readline()
        for writer in writers:
            writer.stdin.close()
        writers[0].stdout.readline()
        archive = stack.enter_context(Archive.open(location))
        copy = stack.enter_context(Archive.open(archive.backup(tmp_path / "meanwhile.sqlite")))
        for report in (copy.check(), archive.check()):
            assert (report.problems, report.sweeps) == ((), 2 * report.runs) and report.runs
        assert [writer.wait(60) for writer in writers] == [0] * 4
        stored = [(int(run.labels.lot), archive.sweeps(run)[1].sweep.s[0, 0, 0]) for run in archive.runs()]
        assert sorted(stored) == [(number, number) for number in range(60)]


def test_a_kill_just_before_the_commit_leaves_neither_the_step_nor_its_run(archive, location):
    script = """
import sqlalchemy
archive = Archive.open(sys.argv[1])
capture(archive, 0, step=Step(1, 0))
sqlalchemy.event.listen(sqlalchemy.Engine, "commit", lambda _: (print(flush=True), sys.stdin.read()))
capture(archive, 1, step=Step(1, 1))
"""
    archive.create_campaign("c", {})
    with python(script, location) as writer:
        assert writer.stdout.readline()
        assert [run.status for run in archive.runs()] == ["captured"]
    archive.store_run(new_run(), two_lines(), step=Step(1, 1))
    assert [(outcome.step.index, outcome.state) for outcome in archive.steps(1)] == [(0, "done"), (1, "done")]
    assert (archive.check().runs, archive.check().sweeps) == (2, 4)


def test_threads_share_an_archive(archive):
    with ThreadPoolExecutor(4) as pool:
        runs = list(pool.map(lambda number: add_run(archive, lot=str(number)), range(8)))
    assert sorted(run.id for run in runs if run.status == "complete") == list(range(1, 9))


def test_ctrl_c_waits_for_the_commit(archive):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with on_event("commit", lambda _: signal.raise_signal(signal.SIGINT)), pytest.raises(KeyboardInterrupt):
        archive.store_run(new_run(), two_lines())
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert_same([raw.sweep for raw in archive.sweeps("last")], [raw.sweep for raw in two_lines()])


def test_a_lock_stops_a_writer_after_a_bounded_wait_and_never_a_reader(location):
    with Archive.open(location, wait_s=0.05) as archive:
        run = add_run(archive, lot="1")
        with connect(location) as holder:
            holder.exec_driver_sql("UPDATE runs SET lot = 'uncommitted'")
            with pytest.raises(LockedError, match="try again"):
                archive.void(run, "Blocked")
            with Archive.open(location, wait_s=0.05) as reader:
                assert reader.runs() == [run]
            holder.rollback()
        assert archive.void(run, "Free").status == "void"


def test_a_full_disk_is_named_and_loses_nothing():
    with Archive.open() as archive:
        run = add_run(archive)
        with archive._database.connect() as connection:
            connection.exec_driver_sql("PRAGMA max_page_count = 1")
        with pytest.raises(DiskFullError, match="Free some space"):
            archive.store_run(new_run(), two_lines(points=801))
        assert (archive.runs(), archive.check().problems) == ([run], ())


def test_commits_are_synced_to_disk(archive):
    with archive._database.write() as connection:
        if connection.dialect.name == "sqlite":
            assert connection.exec_driver_sql("PRAGMA synchronous").scalar() >= 2
        else:
            assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"


def test_the_archive_adds_little_to_the_size_of_the_sweeps():
    sweeps = two_lines(points=801)
    with Archive.open() as archive:
        path = Path(archive.location)
    empty_bytes = path.stat().st_size
    with Archive.open() as archive:
        for _ in range(5):
            analysis = make_analysis(make_spectra(points=200))
            archive.store_analysis(archive.store_run(new_run(), sweeps), analysis)
    raw_bytes = sum(raw.sweep.s.nbytes + raw.sweep.frequency_hz.nbytes for raw in sweeps)
    assert (path.stat().st_size - empty_bytes) / 5 < 1.2 * raw_bytes
