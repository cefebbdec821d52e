"""One `measure` for coupon after coupon, and the standards that go with a coupon's lines."""

import numpy as np
import pytest
from benches import QUICK, after_captures, codes, coupon_file, interrupt, plan_file, recovers
from commands import couponbench
from operators import listed, operator, panel, piped, swept

from couponbench.simulated_vna import Bench, Coupon, OperatorSetup
from couponbench.simulated_vna.coupons.coupon import reflect_standard, reversed_line

REFLECT = '[reflect]\nkind = "short"\n'
SHORT, LONG, STANDARD, SHORT_REVERSED = range(4)
SIMULATED = "--vna", "sim:E8363A", "--set", "sweep.points=101"


@pytest.fixture
def kit():
    extras = [reflect_standard(Coupon(), "short"), reversed_line(Coupon(), SHORT)]
    with Bench(setup=QUICK, extras=extras, record=True) as serving:
        yield serving


def test_a_piped_list_is_measured_judged_and_picked_up_again(tmp_path, monkeypatch, archive):
    design = coupon_file(tmp_path, head='[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "0.1 dB/in"')
    piped(monkeypatch, "\ufeffA1\r\n\r\n[red]A2\r\n")
    first = panel(design, *SIMULATED)
    assert first.status == 3 and "FAIL  A1, run 1: Loss" in first.err
    assert [line.split()[:3] for line in first.out.splitlines()[3:5]] == [
        *(["FAIL", "A1", "1"], ["FAIL", "[red]A2", "2"])
    ]
    piped(monkeypatch, "a1\nA3\nagain a1\nretake 1 [red]A2\ndone\nA4\n")
    second = panel(design, *SIMULATED, "--json")
    assert listed(second) == [("A1", 1), ("[red]A2", 2), ("A3", 3), ("A1", 4)]
    for words in ("already has A1, [red]A2", "A1 is measured already, as run 1", "only in the sitting"):
        assert words in second.err
    assert {(run.labels.panel, run.status) for run in archive.runs()} == {("P3", "complete")}
    piped(monkeypatch, "A1\n")
    assert listed(panel(design, *SIMULATED, "--json", "--set", "layer=L5")) == [("A1", 5)]


def test_any_line_is_retaken_before_or_after_its_verdict(tmp_path, monkeypatch, bench, archive):
    first = "A1", "A2", SHORT, "retake 1", SHORT, LONG  # A2 is scanned too early, and starts nothing
    second = "A2", LONG, SHORT, LONG  # A1's long line is still on the ports at first
    operator(monkeypatch, bench, *first, *second, "retake 2 A1", LONG, "retake 7")
    outcome = panel(coupon_file(tmp_path), "--vna", bench.vna_resource, "--json")
    assert listed(outcome) == [("A2", 2), ("A1", 3)]
    assert "A2: Connect line 2 (150 mm)" in outcome.err and "line 2 (150 mm) of A1" in outcome.err
    assert [raw.superseded for raw in archive.sweeps(1, superseded=True)] == [True, False, False]
    assert archive.run(1).status == "void" and "run 3" in archive.run(1).reason
    (old_short, old_long), (short, long) = archive.sweeps(1), archive.sweeps(3)
    assert np.array_equal(short.sweep.s, old_short.sweep.s) and short.taken_at == old_short.taken_at
    assert not np.array_equal(long.sweep.s, old_long.sweep.s)
    assert all(recovers(couponbench("show", run, "--json").json, bench.coupon) for run in (2, 3))


def test_a_wrong_line_behind_a_switch_costs_one_coupon_and_ctrl_c_none(tmp_path, monkeypatch, bench, archive):
    design, wiring = coupon_file(tmp_path), ("--vna", bench.vna_resource, "--switch", bench.switch_resource)
    with monkeypatch.context() as patch:
        after_captures(patch, 1, lambda: bench.connect(SHORT))
        after_captures(patch, 5, interrupt)
        piped(patch, "A1\n\nA2\n\nA3\n\n")
        stopped = panel(design, *wiring)
    assert stopped.status == 1 and "MEASURED" in stopped.out and stopped.out.count("NO RESULT") == 2
    assert [archive.run(run).status for run in (1, 2, 3)] == ["failed", "complete", "interrupted"]
    piped(monkeypatch, "A1\n\nA3\n\n")
    resumed = panel(design, *wiring, "--json")
    assert "not finished: A1, A3" in resumed.err
    assert (resumed.status, listed(resumed)) == (0, [("A2", 2), ("A1", 4), ("A3", 5)])


def test_the_reflect_and_a_reversed_line_are_asked_for_checked_and_stored(
    tmp_path, monkeypatch, kit, archive
):
    operator(monkeypatch, kit, SHORT, None, SHORT_REVERSED, LONG, LONG, STANDARD)
    coupon = coupon_file(tmp_path, head=REFLECT)
    outcome = couponbench("measure", coupon, "--vna", kit.vna_resource, "--reversed", 1, "--json")
    assert recovers(outcome.json, kit.coupon)
    assert "reversed looks open" in outcome.err and "the reflect standard looks like a line" in outcome.err
    assert swept(archive, kit, 1) == {
        ("line", 1): SHORT,
        ("reversed", 1): SHORT_REVERSED,
        ("line", 2): LONG,
        ("reflect", None): STANDARD,
    }


def test_a_standard_that_is_not_connected_costs_the_lines_nothing(tmp_path, monkeypatch, kit):
    operator(monkeypatch, kit, SHORT, "skip", LONG)
    coupon = coupon_file(tmp_path, head=REFLECT)
    result = couponbench("measure", coupon, "--vna", kit.vna_resource, "--reversed", 1, "--json").json
    assert recovers(result, kit.coupon) and {"reversed-left-out", "reflect-left-out"} <= codes(result)
    assert couponbench("measure", coupon, "--vna", kit.vna_resource, "--reversed", 3).status == 2


def test_a_campaign_takes_the_reflect_only_where_a_path_leads_to_it(tmp_path, kit, archive):
    coupons = [coupon_file(tmp_path, x, REFLECT + keys).name for x, keys in (("a", "path = 3"), ("b", ""))]
    outcome = couponbench("campaign", "run", plan_file(tmp_path, kit, coupons=coupons))
    assert outcome.status == 0 and "reflect of b is left out" in outcome.err
    assert swept(archive, kit, 1) == {("line", 1): SHORT, ("line", 2): LONG, ("reflect", None): STANDARD}
    assert swept(archive, kit, 2) == {("line", 1): SHORT, ("line", 2): LONG}


def test_raw_data_keeps_one_set_of_switch_terms_for_each_line(tmp_path, archive):
    setup = OperatorSetup(points=101, calibration=None)
    with Bench(setup=setup, extras=[reflect_standard(Coupon(), "short")]) as bench:
        wiring = "--vna", bench.vna_resource, "--switch", bench.switch_resource
        assert couponbench("measure", coupon_file(tmp_path, head=f"{REFLECT}path = 3"), *wiring).status == 0
    assert [raw.role for raw in archive.sweeps(1)] == [*["switch-terms", "line"] * 2, "reflect"]


@pytest.mark.parametrize(("kind", "sign"), [("short", -1), ("open", 1)])
def test_the_simulated_bench_connects_both_itself(kind, sign, tmp_path, archive):
    coupon = coupon_file(tmp_path, head=f'[reflect]\nkind = "{kind}"')
    assert couponbench("measure", coupon, *SIMULATED, "--reversed", 2).status == 0
    s = {(raw.role, raw.line): raw.sweep.s for raw in archive.sweeps(1)}
    assert abs(s["reversed", 2] - s["line", 2][:, ::-1, ::-1]).max() < 0.003
    assert abs(s["reversed", 2] - s["line", 2]).max() > 0.03
    # At 50 MHz the launches hardly reflect, so there and back over half the short line is once through it.
    assert s["reflect", None][0].diagonal() == pytest.approx([sign * s["line", 1][0, 1, 0]] * 2, abs=0.03)
    assert abs(s["reflect", None][:, 1, 0]).max() < 0.003
