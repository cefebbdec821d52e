import getpass
import io
from types import SimpleNamespace

import numpy as np
import pytest
from benches import QUICK, after_captures, codes, coupon_file, gamma_errors, interrupt, recovers
from commands import couponbench, write_touchstone

from couponbench.analysis.lines.sweep import Sweep
from couponbench.instruments import Capture, replay
from couponbench.simulated_vna import Bench, Coupon, Microstrip, OperatorSetup


def switched(coupon, bench, *more):
    wiring = "--vna", bench.vna_resource, "--switch", bench.switch_resource
    return couponbench("measure", coupon, *wiring, "--json", *more)


def by_hand(coupon, bench, monkeypatch, *moves):
    """Each move is the line that the operator connects, and what they then type."""
    remaining = list(moves)

    def readline():
        if not remaining:
            return ""
        line, typed = remaining.pop(0)
        bench.connect(line)
        return f"{typed}\n"

    monkeypatch.setattr("sys.stdin", SimpleNamespace(readline=readline))
    return couponbench("measure", coupon, "--vna", bench.vna_resource, "--json")


@pytest.mark.parametrize("model", ["E8363A", "8720ES"])
def test_a_switched_measurement_is_true_stored_exactly_and_leaves_no_trace(model, tmp_path, archive):
    with Bench(model, setup=QUICK, record=True) as bench:
        panel = bench.front_panel() | {"remote": None}
        result = switched(coupon_file(tmp_path), bench, "--at", "7GHz", "--set", "lot=9").json
        assert bench.front_panel() | {"remote": None} == panel
    assert recovers(result, bench.coupon)
    assert (result["status"], result["lot"], result["operator"]) == ("complete", "9", getpass.getuser())
    assert [spot["frequency_hz"] for spot in result["spot"]] == [7e9]
    assert {"simulated", "unequal-paths"} <= codes(result)
    sweeps = archive.sweeps(result["run"])
    assert [bench.record.source_of(raw.sweep.s).line for raw in sweeps] == [0, 1]
    assert [(raw.settings["path"], raw.settings["correction"]) for raw in sweeps] == [
        (1, "full"),
        (2, "full"),
    ]


def test_the_simulated_bench_takes_the_coupons_lines_section_and_sweep(tmp_path):
    head = """
        [cross_section]
        kind = "microstrip"
        width = "0.6 mm"
        thickness = "35 um"
        height = "0.3 mm"
        [sweep]
        start = "100 MHz"
        stop = "30 GHz"
        points = 301
    """
    coupon = coupon_file(
        tmp_path, head=head, lines=("", "path = 7", 'calibration = "X"'), lengths=(90, 0, 25)
    )
    result = couponbench("measure", coupon, "--vna", "SIM:e8363a", "--json").json
    assert recovers(result, Coupon(section=Microstrip(0.6e-3, 35e-6, 0.3e-3)))
    assert result["curves"]["frequency_hz"][::300] == [1e8, 3e10]
    assert result["calibrated"]
    assert {"simulated", "not-simulated"} <= codes(result)
    assert "unequal-paths" not in codes(result)


def test_raw_data_is_stored_with_each_lines_switch_terms(tmp_path, archive):
    with Bench(setup=OperatorSetup(points=201, calibration=None)) as bench:
        result = switched(coupon_file(tmp_path), bench).json
    assert recovers(result, bench.coupon)
    assert "uncorrected" in codes(result) and not result["calibrated"]
    stored = [(raw.role, raw.line) for raw in archive.sweeps(1)]
    assert stored == [("switch-terms", 1), ("line", 1), ("switch-terms", 2), ("line", 2)]


def test_switch_terms_from_files_are_not_applied_to_corrected_data(tmp_path, bench, archive):
    frequency_hz = np.linspace(50e6, 20e9, 201)
    terms = Sweep(frequency_hz, np.tile([[0, 0.3], [0.3, 0j]], (201, 1, 1)), np.full(2, 50.0))
    write_touchstone(tmp_path / "terms.s2p", terms)
    assert switched(coupon_file(tmp_path, head='switch_terms = "terms.s2p"'), bench).json["calibrated"]
    assert [raw.role for raw in archive.sweeps(1)] == ["line", "line"]


@pytest.mark.parametrize("model", ["E8363A", "8720ES"])
def test_unequal_paths_spoil_gamma_unless_each_has_a_calibration_or_fixtures(model, tmp_path):
    frequency_hz = np.linspace(50e6, 20e9, 201)
    with Bench(model, setup=QUICK, unequal_paths=True) as bench:
        for path in (1, 2):
            near, far = bench.path_boxes(path, frequency_hz)
            for side, s in (("a", near), ("b", far[:, ::-1, ::-1])):
                write_touchstone(tmp_path / f"{path}{side}.s2p", Sweep(frequency_hz, s, np.full(2, 50.0)))
        remedies = {
            "none": [f"path = {n}" for n in (1, 2)],
            "fixtures": [f'path = {n}\nfixtures = ["{n}a.s2p", "{n}b.s2p"]' for n in (1, 2)],
            "calibration": [f'path = {n}\ncalibration = "{bench.calibration_name(n)}"' for n in (1, 2)],
        }
        results = {name: switched(coupon_file(tmp_path, lines=x), bench).json for name, x in remedies.items()}
    spoilt = results.pop("none")
    assert min(gamma_errors(spoilt, bench.coupon)) > 0.03 and "unequal-paths" in codes(spoilt)
    for result in results.values():
        assert recovers(result, bench.coupon) and "unequal-paths" not in codes(result)


def test_the_operator_retakes_an_open_and_an_unchanged_sweep(tmp_path, bench, archive, monkeypatch):
    moves = (None, ""), (0, ""), (0, ""), (0, "what?"), (1, "")
    outcome = by_hand(coupon_file(tmp_path), bench, monkeypatch, *moves)
    assert recovers(outcome.json, bench.coupon)
    assert "line 1 (50 mm) looks open" in outcome.err and "line 2 (150 mm) looks unchanged" in outcome.err
    assert not {"looks-open", "looks-unchanged", "unequal-paths"} & codes(outcome.json)
    assert [raw.superseded for raw in archive.sweeps(1, superseded=True)] == [True, False, True, False]


def test_a_doubtful_sweep_that_is_kept_says_so(tmp_path, bench, archive, monkeypatch):
    by_hand(coupon_file(tmp_path), bench, monkeypatch, (0, ""), (0, ""), (0, "K"))
    assert "looks-unchanged" in {notice.code for notice in archive.run(1).notices}


def test_the_end_of_input_is_an_error_that_keeps_what_was_taken(tmp_path, bench, archive, monkeypatch):
    assert by_hand(coupon_file(tmp_path), bench, monkeypatch).status == 2
    assert archive.runs() == []
    outcome = by_hand(coupon_file(tmp_path), bench, monkeypatch, (0, ""))
    assert outcome.status == 2 and "input ended before line 2" in outcome.err
    assert (archive.run(1).status, len(archive.sweeps(1))) == ("failed", 1)


def test_endless_enter_presses_do_not_retake_for_ever(tmp_path, bench, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 1000))
    outcome = couponbench("measure", coupon_file(tmp_path), "--vna", bench.vna_resource)
    assert outcome.status == 1 and "looks unchanged" in outcome.err


def test_one_line_needs_neither_switch_nor_prompt(tmp_path, bench, monkeypatch):
    outcome = by_hand(coupon_file(tmp_path, lines=[""], lengths=[50]), bench, monkeypatch)
    assert outcome.json["status"] == "complete"


def test_ctrl_c_keeps_the_first_line_and_restores_the_panel(tmp_path, bench, archive, monkeypatch):
    panel = bench.front_panel()
    after_captures(monkeypatch, 1, interrupt)
    outcome = switched(coupon_file(tmp_path, head="[sweep]\naverages = 2"), bench)
    assert (outcome.status, outcome.out) == (1, "")
    assert (archive.run(1).status, len(archive.sweeps(1))) == ("interrupted", 1)
    assert bench.front_panel() | {"remote": panel["remote"]} == panel


@pytest.mark.parametrize("calibration", ["full", None])
def test_a_restart_between_the_lines_fails_the_run(calibration, tmp_path, archive, monkeypatch):
    with Bench(setup=OperatorSetup(points=201, calibration=calibration)) as bench:
        after_captures(monkeypatch, 1, bench.restart)
        outcome = switched(coupon_file(tmp_path), bench)
    assert outcome.status == 1 and "restarted" in outcome.err
    assert archive.run(1).status == "failed"
    assert {raw.line for raw in archive.sweeps(1)} == {1}


def test_a_passing_fault_is_retried_and_the_trace_replays(tmp_path, bench):
    bench.faults.inject("drop")
    outcome = switched(coupon_file(tmp_path), bench, "--trace", tmp_path / "bug.jsonl")
    assert recovers(outcome.json, bench.coupon) and "Trying again" in outcome.err
    assert sum(isinstance(each, Capture) for each in replay(tmp_path / "bug.jsonl")) == 2


def test_a_switch_that_says_it_moved_but_did_not_fails_the_run(tmp_path, bench, archive, monkeypatch):
    after_captures(monkeypatch, 1, lambda: bench.connect(0))
    outcome = switched(coupon_file(tmp_path), bench)
    assert outcome.status == 1 and "looks unchanged" in outcome.err
    assert (archive.run(1).status, len(archive.sweeps(1))) == ("failed", 2)


def test_lines_with_no_path_go_in_order_and_a_failed_limit_exits_3(tmp_path, bench):
    head = '[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "0.1 dB/in"'
    outcome = switched(coupon_file(tmp_path, head=head, lines=("", "")), bench)
    assert outcome.status == 3
    assert recovers(outcome.json, bench.coupon) and "paths-assumed" in codes(outcome.json)


@pytest.mark.parametrize(
    ("lines", "status", "cause"),
    [
        (("path = 1", ""), 2, "Line 2 of a17 has no switch path"),
        (("path = 1", 'path = "(@1)"'), 2, "same switch path"),
        (("path = 1", 'path = "2;*RST"'), 2, "not one number"),
        (("path = 1", 'path = 2\nfixtures = ["a.s2p", "b.s2p"]'), 2, "a.s2p"),
        (("path = 1", 'path = 2\ncalibration = "NONE"'), 1, "could not apply the cal set"),
    ],
)
def test_what_cannot_work_is_refused_before_the_first_sweep(lines, status, cause, tmp_path, bench, archive):
    outcome = switched(coupon_file(tmp_path, lines=lines), bench)
    assert (outcome.status, archive.runs()) == (status, [])
    assert cause in outcome.err


def test_an_analyzer_that_has_gone_is_a_failure_and_a_bad_resource_wrong_input(tmp_path):
    with Bench() as bench:
        pass
    for vna, status, cause in [
        (bench.vna_resource, 1, "Cannot connect"),
        ("pna", 2, "not a VISA resource"),
        ("sim:ZVA", 2, "Choose from E8363A"),
    ]:
        outcome = couponbench("measure", coupon_file(tmp_path), "--vna", vna)
        assert outcome.status == status and cause in outcome.err
