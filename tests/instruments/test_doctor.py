import json
from pathlib import Path

import pytest
from analyzers import FAMILIES, LOPSIDED, SMALL, error_from_truth, left_as_found

from couponbench.instruments import (
    ReplayError,
    SwitchTemplates,
    diagnose,
    open_analyzer,
    replay,
    replay_diagnosis,
)
from couponbench.simulated_vna import Bench, Fault, OperatorSetup, Quirk

REPORTED = sorted((Path(__file__).parent / "reported").glob("*.jsonl"))


@pytest.mark.parametrize("model", FAMILIES)
def test_the_doctor_passes_a_sound_bench_and_leaves_it_alone(model):
    with Bench(model, setup=SMALL) as bench, left_as_found(bench):
        steps = list(diagnose(bench.vna_resource))
    assert all(step.ok and not step.remedy for step in steps)
    assert steps[-1].name == "front panel"


def test_the_doctor_advises_on_open_ports_and_no_calibration():
    with Bench(setup=OperatorSetup(points=11, calibration=None)) as bench:
        bench.connect(None)
        advice = {step.name: step.remedy for step in diagnose(bench.vna_resource)}
    assert "Calibrate" in advice["calibration"] and "Connect a line" in advice["sweep"]


def test_the_doctor_stops_at_the_step_that_fails():
    def failing_step(resource, **options):
        *passed, last = diagnose(resource, timeout_s=0.2, **options)
        assert all(step.ok for step in passed) and not last.ok and last.remedy
        return last.name

    with Bench("8720ES", front_end="prologix", setup=SMALL) as bench:
        assert failing_step("nonsense") == "resource"
        assert failing_step(bench.vna_resource, visa_library="@missing") == "VISA library"
        assert failing_step(bench.vna_resource.removesuffix("16") + "15") == "identity"
        assert failing_step(bench.switch_resource, instrument="chamber") == "controller"
        assert failing_step(bench.chamber_resource, instrument="switch") == "commands"
        assert failing_step(bench.switch_resource, instrument="switch", paths=[9]) == "path 9"
        with open_analyzer(bench.vna_resource):
            assert failing_step(bench.vna_resource) == "lock"
    with Bench(front_end="vxi11") as bench:
        assert failing_step(bench.vna_resource.replace("gpib0,16", "inst0")) == "connection"


def test_the_doctor_moves_a_switch_only_where_asked_and_puts_it_back():
    with Bench() as bench:
        bench.switch.move(2)
        assert "not moved" in list(diagnose(bench.switch_resource, instrument="switch"))[-1].remedy
        steps = list(diagnose(bench.switch_resource, instrument="switch", paths=[2, 1]))
        assert [step.name for step in steps[-3:]] == ["path 2", "path 1", "position"]
        assert bench.conditions().path == 2
        bench.switch.stuck = True
        assert (
            "did not confirm"
            in list(diagnose(bench.switch_resource, instrument="switch", paths=[1]))[-1].detail
        )


def test_the_doctor_reads_a_chamber_that_was_given_as_an_analyzer():
    with Bench(quirks=[Quirk.CASCADE, Quirk.NO_UNIT_QUERY, Quirk.ERROR_LINES]) as bench:
        found = {step.name: step.detail for step in diagnose(bench.chamber_resource) if step.ok}
    assert found["controller"] == "cascade 1, in Fahrenheit (assumed)"
    assert found["temperature"] == found["set point"] == "23.0 C"


@pytest.fixture
def report(tmp_path):
    """A sweep that failed, one that waited for another channel, a switch, a chamber, and a dead address."""
    trace, steps = tmp_path / "report.jsonl", []
    templates = SwitchTemplates("SETP={path}", "1", "SWPORT?", "{path}", settle_s=0)
    with Bench(setup=SMALL.untidy(1), time_scale=0.005, switch_dialect="mini-circuits") as bench:
        bench.faults.inject(Fault.DROP)
        for _ in range(2):
            steps += diagnose(bench.vna_resource, trace=trace)
        steps += diagnose(
            bench.switch_resource, trace=trace, instrument="switch", paths=[2], templates=templates
        )
        steps += diagnose(bench.chamber_resource, trace=trace)
    steps += diagnose(bench.vna_resource, trace=trace)
    assert [step.name for step in steps if not step.ok] == ["sweep", "connection"]
    return trace, steps


def test_one_file_holds_the_identity_settings_exchange_and_outcome_and_replays(report):
    trace, steps = report
    assert replay_diagnosis(trace) == (steps, steps)
    events = [json.loads(line) for line in trace.read_text("utf-8").splitlines()]
    settings = next(event for event in events if event["op"] == "settings")
    assert (settings["identity"]["model"], settings["settings"]["points"]) == ("E8363A", 51)
    assert events[0]["pyvisa"] and len(replay(trace)[3].s) == 51


def test_a_replay_shows_what_a_change_in_the_replies_or_the_driver_does(report):
    trace, _ = report
    text = trace.read_text("utf-8")
    trace.write_text(text.replace('["23.000"]', '["24.000"]'), "utf-8")
    recorded, replayed = replay_diagnosis(trace)
    assert [now.detail for then, now in zip(recorded, replayed, strict=True) if then != now] == ["24.0 C"] * 2
    trace.write_text(text.replace('SWPORT?"}', 'MN?"}'), "utf-8")
    with pytest.raises(ReplayError, match="the driver did"):
        replay_diagnosis(trace)


@pytest.mark.parametrize("source", [*FAMILIES, *REPORTED], ids=lambda source: Path(source).stem)
def test_a_reported_file_replays_as_recorded(source, tmp_path):
    """A report from each simulated family, and any that users have sent."""
    trace = source
    if source in FAMILIES:
        trace = tmp_path / "report.jsonl"
        with Bench(source, LOPSIDED, setup=SMALL, noise=0) as bench:
            steps = list(diagnose(bench.vna_resource, trace=trace))
        assert steps[-1].name == "front panel" and replay_diagnosis(trace).recorded == steps
        assert error_from_truth(bench, replay(trace)[-1]) < 1e-6
    recorded, replayed = replay_diagnosis(trace)
    assert replayed == recorded


def test_a_replay_comes_to_its_steps_from_the_exchange_and_not_from_the_recorded_ones(tmp_path):
    trace = tmp_path / "report.jsonl"
    with Bench(setup=SMALL) as bench:
        steps = list(diagnose(bench.vna_resource, trace=trace))
    events = [json.loads(line) for line in trace.read_text("utf-8").splitlines()]
    next(x for x in events if x["op"] == "step" and x["name"] == "sweep")["detail"] = "another"
    trace.write_text("\n".join(map(json.dumps, events)), "utf-8")
    recorded, replayed = replay_diagnosis(trace)
    assert replayed == steps != recorded
