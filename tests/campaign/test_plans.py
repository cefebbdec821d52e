"""Campaigns that go as planned, and plans that are refused."""

import json
import sys
from datetime import UTC, datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path

import pytest
from benches import QUICK, codes, coupon_file, plan_file, recovers
from commands import couponbench
from hypothesis import given
from hypothesis import strategies as st

from couponbench.coupon.files.plan import Plan
from couponbench.simulated_vna import Bench, Coupon
from couponbench.workflows.campaign.schedule import Schedule

NOW = datetime(2027, 1, 1, tzinfo=UTC)
TIGHT_LIMIT = '[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "0.1 dB/in"'
TELL = "import os; print(os.environ['COUPONBENCH_EVENT'], file=open('told.txt', 'a')); print('noise')"


def shown(run):
    return couponbench("show", run, "--json").json


def test_a_plan_runs_each_coupon_on_its_paths_and_holds_it_to_its_limits(tmp_path, archive):
    second = Coupon((0.02, 0.1), dk=3.0)
    coupon_file(tmp_path, "b4", TIGHT_LIMIT, ("path = 3", "path = 4"), (20, 100))
    hook = [sys.executable, "-c", TELL]
    with Bench("8720ES", None, second, setup=QUICK) as bench:
        keys = {"repeat": 2, "operator": "Ana", "on_failure": hook, "on_complete": hook}
        plan = plan_file(tmp_path, bench, coupons=["a17.toml", "b4.toml"], **keys)
        outcome = couponbench("campaign", "run", plan, "--json")
    assert (outcome.status, outcome.json["state"]) == (3, "complete")
    assert outcome.json["steps"] == {"planned": 4, "done": 4, "failed": 0}
    assert (outcome.json["runs"]["complete"], outcome.json["runs"]["outside_limits"]) == (4, 2)
    assert recovers(shown(3), bench.coupon) and recovers(shown(4), second)
    assert {run.labels.operator for run in archive.runs()} == {"Ana"}
    assert sorted((tmp_path / "told.txt").read_text(encoding="utf-8").split()) == [
        "complete",
        "outside-limits",
    ]
    assert "Step 4 of 4 (b4) is stored as run 4" in Path(outcome.json["log"]).read_text(encoding="utf-8")
    assert couponbench("campaign", "status", "--json").json == [outcome.json]
    assert "4 of 4 done" in couponbench("campaign", "status", "plan").out
    assert couponbench("campaign", "resume").status == 0 and len(archive.runs()) == 4


def test_temperature_steps_settle_soak_and_end_safe(tmp_path, archive):
    steps = '[[temperature]]\nset_point = "85 C"\ntolerance = "0.5 C"\nsoak = "0.2 s"\n'
    steps += '[[temperature]]\nset_point = "-20 C"\ntolerance = "0.5 C"\n'
    with Bench(setup=QUICK, fahrenheit=True, time_scale=0.001, record=True) as bench:
        plan = plan_file(tmp_path, bench, steps, chamber=bench.chamber_resource, safe_temperature="30 C")
        assert couponbench("campaign", "run", plan).status == 0
        assert bench.set_point_c == pytest.approx(30, abs=0.01)
    for run, celsius, within in ((1, 85, 0.05), (2, -20, 0.5)):
        seen = [bench.record.source_of(raw.sweep.s).temperature_c for raw in archive.sweeps(run)]
        assert [*seen, archive.run(run).labels.temperature_c] == pytest.approx([celsius] * 3, abs=within)
        assert recovers(shown(run), bench.coupon, celsius) and not recovers(shown(run), bench.coupon)


def test_a_simulated_plan_has_its_own_switch_and_chamber(tmp_path):
    coupon_file(tmp_path, "b4", lengths=(10, 70))
    plan = plan_file(tmp_path, None, '[[temperature]]\nset_point = "85 C"', coupons=["a17.toml", "b4.toml"])
    assert couponbench("campaign", "run", plan).status == 0
    assert all(recovers(shown(run), Coupon(), 85) and "simulated" in codes(shown(run)) for run in (1, 2))


def test_switch_templates_drive_another_kind_of_switch(tmp_path):
    commands = (
        '[switch_commands]\nselect = "SETP={path}"\nacknowledge = "1"\nverify = "SWPORT?"\nexpect = "{path}"'
    )
    with Bench(setup=QUICK, switch_dialect="mini-circuits") as bench:
        assert couponbench("campaign", "run", plan_file(tmp_path, bench, commands)).status == 0
    assert recovers(shown(1), bench.coupon)


def test_one_line_needs_no_switch_and_repeats_until_the_end_time(tmp_path, bench, archive):
    coupon_file(tmp_path, lines=[""], lengths=[50])
    plan = plan_file(tmp_path, bench, switch=None, every="0.3 s", duration="1.2 s")
    assert couponbench("campaign", "run", plan, "--json").json["steps"]["planned"] is None
    times = [run.measured_at for run in archive.runs()][::-1]
    assert 1 <= len(times) <= 4
    assert all((later - times[0]).total_seconds() > 0.3 * n - 0.05 for n, later in enumerate(times))


def test_a_dry_run_estimates_the_time_and_touches_nothing(tmp_path, bench):
    coupon_file(tmp_path, head='[sweep]\npoints = 1000\nif_bandwidth = "100 Hz"')
    steps = '[[temperature]]\nset_point = "85 C"\nsoak = "20 min"'
    keys = {
        "chamber": bench.chamber_resource,
        "repeat": 3,
        "every": "10 min",
        "on_failure": ["no-such-program"],
    }
    result = couponbench(
        "campaign", "run", plan_file(tmp_path, bench, steps, **keys), "--dry-run", "--json"
    ).json
    assert (result["steps"], codes(result)) == (3, {"unequal-paths", "hook-not-found"})
    assert result["estimated_s"] == pytest.approx(30 * 60 + 20 * 60 + 2 * 600 + 48)
    assert not (tmp_path / "archive.sqlite").exists() and len(bench.record) == 0


@pytest.mark.parametrize(
    ("keys", "lines", "cause"),
    [
        ({"switch": None}, None, "nobody is there to swap"),
        ({"coupons": ["gone.toml"]}, None, "gone.toml"),
        ({"switch": "relay"}, None, "not a VISA resource"),
        ({"vna": "sim:ZVA"}, None, "Choose from"),
        ({"until": "2020-01-01 12:00"}, None, "`until` is in the past"),
        ({"coupons": ["a17.toml", "a17.toml"]}, ("", ""), "has no switch path"),
        ({}, ("path = 1", 'path = 2\ncalibration = "PATH2"'), "Name one for every line"),
    ],
)
def test_a_plan_that_cannot_work_is_refused(keys, lines, cause, tmp_path, bench):
    coupon_file(tmp_path, lines=lines or ("path = 1", "path = 2"))
    outcome = couponbench("campaign", "run", plan_file(tmp_path, bench, **keys), "--dry-run")
    assert outcome.status == 2 and cause in outcome.err


def test_an_empty_archive_has_nothing_to_resume():
    assert json.loads(couponbench("campaign", "status", "--json").out) == []
    assert couponbench("campaign", "resume").status == couponbench("campaign", "status", 4).status == 2


@given(st.integers(1, 3), st.none() | st.integers(1, 4), st.integers(0, 3), st.booleans())
def test_every_coupon_repeat_and_temperature_comes_once(coupons, repeat, temperatures, timed):
    document = {
        "vna": "sim:E8363A",
        "coupons": ["a.toml"] * coupons,
        "repeat": repeat,
        "duration": "9 h" if timed else None,
        "every": "1 min",
        "temperature": [{"set_point": f"{20 * n} C", "soak": "5 min"} for n in range(temperatures)],
    }
    schedule = Schedule(Plan.from_document(document, "plan"), NOW)
    repeats = repeat or (5 if timed else 1)
    count = coupons * repeats * max(temperatures, 1)
    assert schedule.steps == (None if timed and not repeat else count)
    slots = list(islice(schedule.slots(), count))
    assert len({(slot.coupon, slot.repeat, slot.temperature) for slot in slots}) == count
    assert max(slot.repeat for slot in slots) == repeats
    left_s = [schedule.time_left_s(left, 2.0, NOW) for left in range(count + 1)]
    assert all(sooner <= later for sooner, later in pairwise(left_s))


def test_the_time_left_follows_the_pace_and_the_chamber_so_far():
    temperatures = [{"set_point": f"{celsius} C", "soak": "100 s"} for celsius in (25, 55, 115)]
    document = {"vna": "sim:E8363A", "coupons": ["a"], "repeat": 4, "temperature": temperatures}
    schedule = Schedule(Plan.from_document(document, "plan"), NOW)
    # Steps take 10 s, the chamber moves 1 °C a second, and the campaign stood still for a night.
    ends_s = [10, 20, 40_000, 40_010, 40_150]
    step_s, ramp_c_per_s = schedule.observed_pace(
        {i: NOW + timedelta(seconds=x) for i, x in enumerate(ends_s)}
    )
    assert (step_s, ramp_c_per_s) == (10, 1)
    assert schedule.time_left_s(7, step_s, NOW, ramp_c_per_s) == 70 + 60 + 100
