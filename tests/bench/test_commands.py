import json
import subprocess
import sys
from pathlib import Path

import pytest
from benches import codes, coupon_file, gamma_errors, plan_file, recovers
from commands import couponbench

from couponbench.simulated_vna import Bench, Coupon, OperatorSetup


def test_the_demo_brackets_the_truth_and_leaves_a_run_and_a_report():
    result = couponbench("demo", "--json", "--at", "10GHz").json
    (spot,), (true,) = result["spot"], result["truth"]
    assert (true["dk"], true["df"]) == pytest.approx((3.65, 0.0095))
    assert all(spot[name]["low"] < true[name] < spot[name]["high"] for name in ("dk", "df"))
    assert "simulated laminate" in Path(result["report"]).read_text(encoding="utf-8")
    (run,) = couponbench("runs", "--json").json
    assert (run["status"], run["source"], run["material"]) == ("complete", "demo", "simulated laminate")


def test_simulate_serves_the_coupon_asked_for_until_it_is_stopped(tmp_path):
    options = [
        "--port",
        "0",
        "--length",
        "20mm",
        "--length",
        "80mm",
        "--dk",
        "3.1",
        "--df",
        "0.003",
        "--json",
    ]
    command = [sys.executable, "-m", "couponbench", "simulate", "--model", "8720ES", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as simulator:
        try:
            served = json.loads(simulator.stdout.readline())
            wiring = "--vna", served["vna"], "--switch", served["switch"]
            result = couponbench("measure", coupon_file(tmp_path, lengths=(20, 80)), *wiring, "--json").json
        finally:
            simulator.terminate()
    assert recovers(result, Coupon(dk=3.1, df=0.003))
    assert simulator.returncode == 0 or sys.platform == "win32"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--model", "ZVA"], "Choose from"),
        (["--dk", "0.5"], "Dk of at least 1"),
        (["--length", "50"], "--length"),
        (["--fault", "fire"], "Choose from timeout"),
    ],
)
def test_simulate_refuses_wrong_options(options, cause):
    outcome = couponbench("simulate", "--port", 0, *options)
    assert outcome.status == 2 and cause in outcome.err


def test_simulate_says_when_its_port_is_taken(bench):
    outcome = couponbench("simulate", "--port", bench.vna_resource.split("::")[2])
    assert outcome.status == 1 and "choose another" in outcome.err


def test_the_doctor_passes_a_good_bench_and_names_the_step_that_fails():
    assert couponbench("doctor", "sim:8720ES", "--json").json["ok"]
    with Bench() as bench:
        bench.connect(None)
        assert "Connect a line" in couponbench("doctor", bench.vna_resource).out
    gone = couponbench("doctor", bench.vna_resource, "--json")
    assert (gone.status, json.loads(gone.out)["steps"][-1]["name"]) == (1, "connection")
    assert couponbench("doctor", "my analyzer").status == 2


def test_the_doctor_checks_a_plans_bench_and_its_file_replays(tmp_path, bench):
    plan, trace = plan_file(tmp_path, bench, chamber=bench.chamber_resource), tmp_path / "report.jsonl"
    found = couponbench("doctor", "--plan", plan, "--trace", trace, "--timeout", "2", "--json").json
    checked = {(step["instrument"], step["name"]) for step in found["steps"]}
    assert found["ok"] and {("analyzer", "sweep"), ("switch", "path 2"), ("chamber", "set point")} <= checked
    assert couponbench("doctor", "--replay", trace, "--json").json["as_recorded"]
    assert couponbench("doctor", "--switch", bench.switch_resource, "--path", 9).status == 1
    assert couponbench("doctor").status == couponbench("doctor", "sim:ZNB8", "--plan", plan).status == 2


@pytest.mark.parametrize("model", ["E5071C", "E5080B", "ZNB8"])
def test_each_newer_family_measures_a_coupon(model, tmp_path):
    coupon = coupon_file(tmp_path, head="[sweep]\npoints = 201")
    assert recovers(couponbench("measure", coupon, "--vna", f"sim:{model}", "--json").json, Coupon())


def test_a_converted_port_impedance_gives_gamma_and_no_impedance(tmp_path):
    with Bench("N5242B", setup=OperatorSetup(points=201, port_ohm=42.5, stepped=False)) as bench:
        wiring = "--vna", bench.vna_resource, "--switch", bench.switch_resource
        result = couponbench("measure", coupon_file(tmp_path), *wiring, "--at", "10GHz", "--json").json
    assert {"port-conversion", "swept-mode"} <= codes(result)
    assert result["spot"][0]["zc_ohm"] is None and gamma_errors(result, Coupon())[1] < 5e-4
