"""Campaigns that meet trouble, and their resuming."""

import json
import sqlite3
import sys
import threading
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import asdict, fields
from datetime import UTC, datetime

import pytest
from benches import QUICK, after_captures, coupon_file, interrupt, plan_file
from commands import couponbench

from couponbench.db import DiskFullError
from couponbench.db.storing.database import Database
from couponbench.instruments import Analyzer, Settings, SweepRequest, open_analyzer
from couponbench.instruments.analyzer import Panel
from couponbench.simulated_vna import Bench, OperatorSetup
from couponbench.workflows.campaign import analyst, baseline
from couponbench.workflows.campaign.status import claim

HOT = '[[temperature]]\nset_point = "85 C"\n'


def campaign(*arguments):
    outcome = couponbench("campaign", *arguments, "--json")
    assert "unexpected" not in outcome.err
    return outcome.status, json.loads(outcome.out)


def statuses(archive):
    return [run.status for run in sorted(archive.runs(), key=lambda run: run.id)]


def good_sweeps(archive):
    return [raw for run in archive.runs() if run.status == "complete" for raw in archive.sweeps(run)]


def leave_changed(bench, monkeypatch, request):
    """As a killed process does."""
    with monkeypatch.context() as patch:
        patch.setattr(Panel, "restore", lambda _: None)
        with open_analyzer(bench.vna_resource) as analyzer:
            analyzer.configure(request)


def test_a_failed_step_is_recorded_and_the_plan_goes_on(tmp_path, bench, archive):
    coupon_file(tmp_path, "broken", lines=("path = 1", "path = 9"))
    status, found = campaign("run", plan_file(tmp_path, bench, coupons=["broken.toml", "a17.toml"], repeat=2))
    assert (status, found["state"], found["steps"]["failed"]) == (1, "complete", 2)
    assert [(each["step"], "refused path 9" in each["error"]) for each in found["failures"]] == [
        (1, 1),
        (3, 1),
    ]
    assert statuses(archive) == ["failed", "complete"] * 2


def test_resuming_retries_only_the_failed_steps(tmp_path, bench, archive):
    bench.switch.stuck = True
    assert campaign("run", plan_file(tmp_path, bench, retries=1))[0] == 1
    bench.switch.stuck = False
    status, found = campaign("resume", 1)
    assert (status, found["steps"], found["failures"]) == (0, {"planned": 1, "done": 1, "failed": 0}, [])
    assert statuses(archive) == ["failed", "complete"]


def test_an_open_line_is_never_stored_as_good(tmp_path, bench, archive, monkeypatch):
    after_captures(monkeypatch, 1, lambda: bench.connect(None))
    _, found = campaign("run", plan_file(tmp_path, bench, retries=0, repeat=2))
    assert "looks open" in found["failures"][0]["error"]
    assert statuses(archive) == ["failed", "complete"]


@pytest.mark.parametrize("model", ["E8363A", "8720ES", "E5071C", "ZNB8"])
def test_a_lost_calibration_stops_the_campaign_until_it_is_back(model, tmp_path, archive, monkeypatch):
    with Bench(model, setup=QUICK) as bench:
        after_captures(monkeypatch, 3, bench.restart)
        for command in (("run", plan_file(tmp_path, bench, repeat=3)), ("resume",)):
            status, found = campaign(*command)
            assert (status, found["state"], found["steps"]["done"]) == (1, "stopped", 1)
            assert "calibration" in found["reason"]
        bench.analyzer.set_up(QUICK)
        assert campaign("resume")[0] == 0
    assert [raw.settings["correction"] for raw in good_sweeps(archive)] == ["full"] * 6


@pytest.mark.parametrize("named", [True, False])
def test_a_restart_that_can_be_recovered_from_retakes_the_whole_step(named, tmp_path, archive, monkeypatch):
    coupon_file(tmp_path, lines=[f"path = {n}\n" + f'calibration = "PATH{n}"' * named for n in (1, 2)])
    restarted = []
    with Bench(setup=OperatorSetup(points=201, calibration="full" if named else None)) as bench:
        after_captures(monkeypatch, 1, lambda: (bench.restart(), restarted.append(datetime.now(UTC))))
        assert campaign("run", plan_file(tmp_path, bench))[0] == 0
    assert all(raw.taken_at > restarted[0] for raw in good_sweeps(archive))
    assert archive.steps(1)[0].step.attempts == 2


def test_ctrl_c_leaves_the_bench_safe_and_resume_needs_no_files(tmp_path, bench, archive, monkeypatch):
    panel, seen = bench.front_panel(), []
    after_captures(monkeypatch, 3, lambda: (seen.append(bench.set_point_c), interrupt()))
    plan = plan_file(tmp_path, bench, HOT, chamber=bench.chamber_resource, repeat=3)
    status, found = campaign("run", plan)
    assert (status, found["state"], seen, bench.set_point_c) == (1, "stopped", [85], 25)
    assert bench.front_panel() | {"remote": panel["remote"]} == panel
    assert statuses(archive) == ["complete", "interrupted"]
    plan.unlink(), (tmp_path / "a17.toml").unlink()
    assert campaign("resume")[0] == 0
    assert statuses(archive) == ["complete", "interrupted", "complete", "complete"]
    assert {run.labels.temperature_c for run in archive.runs()} == {85}


def test_resume_puts_back_the_settings_of_the_start(tmp_path, archive, monkeypatch):
    with Bench("N5242B", setup=QUICK) as bench:
        after_captures(monkeypatch, 2, interrupt)
        campaign("run", plan_file(tmp_path, bench, repeat=2))
        leave_changed(bench, monkeypatch, SweepRequest(points=51, if_bandwidth_hz=1e4, calibration="PATH2"))
        assert campaign("resume")[0] == 0
    used = [
        [raw.settings[key] for key in ("points", "if_bandwidth_hz", "calibration")]
        for raw in good_sweeps(archive)
    ]
    assert used == [[201, 1e3, "CH1_CALREG"]] * 4


def test_a_campaign_that_the_first_release_began_resumes(tmp_path, archive, monkeypatch):
    """Its record of the settings lacks the later fields, and on old firmware the calibration's type."""
    first_fields = [field.name for field in fields(Settings)][:13]

    def as_then(configuration):
        document = asdict(configuration)
        settings = {name: document["settings"][name] for name in first_fields}
        return document | {"settings": settings | {"correction_type": None}}

    with Bench(setup=QUICK, quirks=["early-commands"]) as bench:
        with monkeypatch.context() as release:
            release.setattr(baseline, "asdict", as_then)
            release.setattr(Analyzer, "capture", lambda *_: interrupt())
            campaign("run", plan_file(tmp_path, bench))
        assert "sweep_mode" not in archive.campaign(1).plan["configurations"][0][0]["settings"]
        assert campaign("resume")[0] == 0
    assert [raw.settings["sweep_mode"] for raw in good_sweeps(archive)] == ["stepped"] * 2


def test_resume_refuses_another_analyzer_and_still_cools_the_chamber(tmp_path, bench, monkeypatch):
    after_captures(monkeypatch, 0, interrupt)
    campaign("run", plan_file(tmp_path, bench, HOT, chamber=bench.chamber_resource, safe_temperature="20 C"))
    bench.chamber.fixture.aim_at(85)
    monkeypatch.setattr(type(bench.analyzer), "identity", "Agilent Technologies,E8363A,OTHER,A.04.87")
    status, found = campaign("resume")
    assert (status, bench.set_point_c) == (1, 20) and "serial OTHER" in found["reason"]


def test_a_chamber_that_stays_hot_is_the_reason_given(tmp_path, bench, monkeypatch):
    def jam():
        bench.chamber.range_c = (85, 85)
        interrupt()

    after_captures(monkeypatch, 0, jam)
    _, found = campaign(
        "run", plan_file(tmp_path, bench, HOT, chamber=bench.chamber_resource, timeout="0.5 s")
    )
    assert found["reason"].endswith(
        "safe set point of 25 C. Set it by hand. Before that: It was interrupted."
    )


def test_a_simulated_campaign_resumes_with_fresh_noise(tmp_path, archive, monkeypatch):
    after_captures(monkeypatch, 2, interrupt)
    campaign("run", plan_file(tmp_path, None, repeat=2))
    assert campaign("resume")[0] == 0
    assert len({raw.sweep.s.tobytes() for raw in good_sweeps(archive)}) == 4


def test_lines_are_not_paired_across_a_temperature_excursion(tmp_path, bench, archive, monkeypatch):
    after_captures(monkeypatch, 1, lambda: bench.chamber.fixture.aim_at(60))
    assert campaign("run", plan_file(tmp_path, bench, HOT, chamber=bench.chamber_resource))[0] == 0
    assert [bench.record.source_of(raw.sweep.s).temperature_c for raw in good_sweeps(archive)] == [85, 85]


def test_a_temperature_that_is_never_reached_fails_only_its_own_steps(tmp_path, archive):
    steps = HOT + 'timeout = "0.1 s"\n[[temperature]]\nset_point = "23 C"\n'
    with Bench(setup=QUICK, time_scale=0.001, chamber_lag_s=1e6) as bench:
        _, found = campaign(
            "run", plan_file(tmp_path, bench, steps, chamber=bench.chamber_resource, repeat=2)
        )
    assert ["has not settled" in each["error"] for each in found["failures"]] == [True, True]
    assert statuses(archive) == ["complete"] * 2


def test_a_bench_that_goes_away_stops_the_campaign_and_calls_the_hook(tmp_path, bench, monkeypatch):
    after_captures(monkeypatch, 2, bench.__exit__)
    tell = (
        "import os; print(os.environ['COUPONBENCH_MESSAGE'], file=open(os.environ['COUPONBENCH_EVENT'], 'w'))"
    )
    plan = plan_file(tmp_path, bench, repeat=50, timeout="1 s", on_failure=[sys.executable, "-c", tell])
    status, found = campaign("run", plan)
    assert (status, found["state"], found["steps"]) == (1, "stopped", {"planned": 50, "done": 1, "failed": 3})
    assert "Cannot connect" in (tmp_path / "stopped").read_text(encoding="utf-8")


def test_a_locked_archive_is_waited_for(tmp_path, bench, archive, monkeypatch):
    monkeypatch.setattr(
        Database, "__init__", lambda self, at, _, init=Database.__init__: init(self, at, 0.05)
    )
    with closing(sqlite3.connect(archive.location, check_same_thread=False)) as other:
        release = threading.Timer(0.3, other.rollback)
        after_captures(monkeypatch, 1, lambda: (other.execute("BEGIN IMMEDIATE"), release.start()))
        outcome = couponbench("campaign", "run", plan_file(tmp_path, bench, retries=100))
    assert outcome.status == 0 and "locked by another program" in outcome.err
    assert statuses(archive) == ["complete"]


def test_a_full_disk_is_a_clean_stop(tmp_path, bench, archive, monkeypatch):
    def full(*_arguments, **_keywords):
        raise DiskFullError("The archive has run out of disk space.")

    plan = plan_file(tmp_path, bench, HOT, chamber=bench.chamber_resource, repeat=2)
    with monkeypatch.context() as patch:
        after_captures(patch, 2, lambda: patch.setattr(Database, "write", full))
        status, found = campaign("run", plan)
    assert (status, found["state"], bench.set_point_c) == (1, "stopped", 25) and "disk" in found["reason"]
    assert campaign("status", 1)[1]["state"] == "interrupted"
    assert campaign("resume")[0] == 0 and statuses(archive) == ["complete"] * 2


def test_a_stuck_analysis_delays_no_sweep(tmp_path, bench, archive, monkeypatch):
    last_sweep, analyse = threading.Event(), analyst.attempt_analysis
    after_captures(monkeypatch, 7, last_sweep.set)
    monkeypatch.setattr(
        analyst, "attempt_analysis", lambda *run: (last_sweep.wait(20) and analyse(*run)) or "Late"
    )
    assert campaign("run", plan_file(tmp_path, bench, repeat=4))[0] == 0
    assert statuses(archive) == ["complete"] * 4


def test_a_run_that_kills_its_worker_is_marked_and_the_others_are_analysed(
    tmp_path, bench, archive, monkeypatch
):
    analyse = analyst.attempt_analysis

    def deadly(run, sweeps):
        if run.id == 1:
            raise BrokenExecutor
        return analyse(run, sweeps)

    monkeypatch.setattr(analyst, "attempt_analysis", deadly)
    assert campaign("run", plan_file(tmp_path, bench, repeat=3))[0] == 1
    assert statuses(archive) == ["analysis-failed", "complete", "complete"]


def test_one_process_runs_a_campaign_at_a_time(tmp_path, archive, monkeypatch):
    after_captures(monkeypatch, 0, interrupt)
    campaign("run", plan_file(tmp_path, None))
    with claim(archive.set_campaign_state(1, "running")):
        assert campaign("status", 1)[1]["state"] == "running"
        outcome = couponbench("campaign", "resume")
        assert outcome.status == 1 and "in use by another" in outcome.err
    monkeypatch.setattr("socket.gethostname", lambda: "another bench")
    assert "give its ID" in couponbench("campaign", "resume").err
    assert "seems to be running on" in couponbench("campaign", "resume", 1).err
    assert (archive.campaign(1).state, archive.runs()) == ("running", [])
