"""Lines that are connected in the wrong order."""

from itertools import permutations

import numpy as np
import pytest
from benches import QUICK, codes, coupon_file, plan_file, recovers
from commands import couponbench
from hypothesis import given
from hypothesis import strategies as st
from operators import Workbench, listed, operator, panel, piped, swept

from couponbench.analysis.lines.sweep import Sweep
from couponbench.db import RawSweep
from couponbench.instruments import SweepRequest
from couponbench.simulated_vna import Bench, Coupon, Microstrip, OperatorSetup, Stripline
from couponbench.simulated_vna.coupons.coupon import reversed_line
from couponbench.workflows.bench.jobs import Job, Route
from couponbench.workflows.bench.line_order import wrong_order

SHORT, LONG = 0, 1
RIGHT = {("line", 1): SHORT, ("line", 2): LONG}
CROSSED = ("path = 2", "path = 1")


def measure(design, bench, *more):
    return couponbench("measure", design, "--vna", bench.vna_resource, "--json", *more)


@given(
    short_m=st.floats(0, 0.2),
    more_m=st.floats(0.005, 0.8),
    dk=st.floats(2.1, 10),
    df=st.floats(0.0005, 0.03),
    section=st.sampled_from([Stripline(), Microstrip(0.6e-3, 35e-6, 0.3e-3), Stripline(spacing_m=0.3e-3)]),
    start_hz=st.sampled_from([1e7, 1e9]),
    span_hz=st.floats(3e9, 40e9),
    points=st.sampled_from([51, 201, 801]),
)
def test_only_the_wrong_order_is_doubted(short_m, more_m, dk, df, section, start_hz, span_hz, points):
    coupon = Coupon((short_m, short_m + more_m), section, dk, df)
    frequency_hz, random = np.linspace(start_hz, start_hz + span_hz, points), np.random.default_rng(0)
    clean = [coupon.s_parameters(line, frequency_hz) for line in (SHORT, LONG)]
    noisy = [s + random.normal(0, 2e-4, (*s.shape, 2)) @ [1, 1j] for s in clean]
    sweeps = [Sweep(frequency_hz, s, np.full(coupon.ports, 50.0)) for s in noisy]
    routes = tuple(Route(n + 1, coupon.lengths_m[n], None, SweepRequest()) for n in (SHORT, LONG))
    job = Job(None, routes, (), ())
    assert wrong_order(job, dict(zip(routes, sweeps, strict=True))) is None
    found = wrong_order(job, dict(zip(routes, sweeps[::-1], strict=True)))
    assert found.is_explained and found.true_routes == dict(zip(routes, routes[::-1], strict=True))


def test_switch_paths_are_not_judged_before_their_fixtures_are_off():
    frequency_hz = np.linspace(1e8, 1e10, 201)
    routes = tuple(Route(n, length_m, n, SweepRequest()) for n, length_m in ((1, 0.15), (2, 0.05)))
    sweeps = {
        x: Sweep(frequency_hz, Coupon().s_parameters(x.line - 1, frequency_hz), [50.0] * 2) for x in routes
    }
    assert wrong_order(Job(None, routes, (), ()), sweeps)
    assert not wrong_order(Job(None, routes, (RawSweep(sweeps[routes[0]], 1, "fixture-1"),), ()), sweeps)


@pytest.mark.parametrize("calibration", ["full", None])
def test_an_exchange_gives_the_true_result_and_loses_no_sweep(calibration, tmp_path, archive, monkeypatch):
    with Bench(setup=OperatorSetup(points=201, calibration=calibration)) as bench:
        operator(monkeypatch, bench, LONG, SHORT, "yes", "x")
        outcome = measure(coupon_file(tmp_path), bench)
    assert "wrong order" in outcome.err and "'yes' is no answer" in outcome.err
    assert recovers(outcome.json, bench.coupon) and "lines-exchanged" in codes(outcome.json)
    assert len(archive.sweeps(1, superseded=True)) == 2 * len(archive.sweeps(1))


@pytest.mark.parametrize("answer", ["", "retake 1", "retake 2"])
def test_the_right_connections_are_then_not_called_unchanged(answer, tmp_path, bench, archive, monkeypatch):
    again = (LONG, SHORT) if answer == "retake 2" else (SHORT, LONG)
    operator(monkeypatch, bench, "A1", LONG, SHORT, answer, *again, "A2", SHORT, LONG)
    outcome = panel(coupon_file(tmp_path), "--vna", bench.vna_resource, "--json")
    assert "unchanged" not in outcome.err and "lines-exchanged" not in outcome.err
    assert swept(archive, bench, 1) == swept(archive, bench, 2) == RIGHT


def test_nor_after_the_wrong_order_was_kept(tmp_path, bench, archive, monkeypatch):
    operator(monkeypatch, bench, "A1", LONG, SHORT, "k", "A2", SHORT, LONG, "retake 1 A1", SHORT, LONG)
    outcome = panel(coupon_file(tmp_path), "--vna", bench.vna_resource, "--json")
    assert "unchanged" not in outcome.err and "files" not in outcome.err
    assert listed(outcome) == [("A2", 2), ("A1", 3)] and swept(archive, bench, 3) == RIGHT
    assert "line 1 (50 mm) was retaken. So was line 2" in archive.run(1).reason


@pytest.mark.parametrize("order", list(permutations(range(3)))[1:])
def test_three_lines_in_any_order_find_their_places(order, tmp_path, archive, monkeypatch):
    with Workbench((25, 60, 150)) as bench:
        first, second, third = (bench.lines("good")[n] for n in order)
        # An exchange is on offer after two lines only where those are the two shortest.
        early = [] if order[0] < order[1] else ["k"] if 2 in order[:2] else ["x"]
        operator(monkeypatch, bench, first, second, *early, third, "x")
        result = measure(bench.design(tmp_path), bench).json
    assert swept(archive, bench, 1) == {("line", n + 1): x for n, x in enumerate(bench.lines("good"))}
    assert recovers(result, bench.coupon)
    assert not {"looks-out-of-order", "line-disagrees"} & codes(result)


def test_a_reversed_line_is_taken_again_after_an_exchange(tmp_path, archive, monkeypatch):
    extras = [reversed_line(Coupon(), SHORT), reversed_line(Coupon(), LONG)]
    with Bench(setup=QUICK, extras=extras, record=True) as bench:
        operator(monkeypatch, bench, LONG, 3, SHORT, "x", "skip", 2)
        assert measure(coupon_file(tmp_path), bench, "--reversed", 1).status == 0
    assert swept(archive, bench, 1) == RIGHT | {("reversed", 1): 2}


def test_sweeps_on_each_others_calibrations_are_not_exchanged(tmp_path, bench, monkeypatch):
    lines = [f'calibration = "{bench.calibration_name(n)}"' for n in (1, 2)]
    operator(monkeypatch, bench, LONG, SHORT, "x")
    outcome = measure(coupon_file(tmp_path, lines=lines), bench)
    assert outcome.status == 2 and "'x' is no answer" in outcome.err


def test_behind_a_switch_no_script_loses_its_place(tmp_path, bench, archive, monkeypatch):
    design, switch = coupon_file(tmp_path, lines=CROSSED), ("--switch", bench.switch_resource)
    piped(monkeypatch, "X\n\nK\n\nx\n")
    assert measure(design, bench, *switch).status == 2  # and reads nothing
    assert panel(design, "--vna", bench.vna_resource, *switch).status == 2
    assert [(run.coupon.name, run.status) for run in archive.runs()][:2] == [
        *(("K", "complete"), ("X", "analysis-failed"))
    ]
    lengths = "line.1.length=150mm", "line.2.length=50mm"
    assert recovers(couponbench("amend", 1, *lengths, "--reason", "crossed", "--json").json, bench.coupon)


@pytest.mark.parametrize("lengths_mm", [(50, 150), (25, 60, 150)])
def test_a_campaign_says_so_in_the_benchs_words(lengths_mm, tmp_path, archive):
    coupon_file(tmp_path, lines=[*CROSSED, "path = 3"][: len(lengths_mm)], lengths=lengths_mm)
    with Workbench(lengths_mm) as bench:
        outcome = couponbench("campaign", "run", plan_file(tmp_path, bench))
    assert "connected in the wrong order" in outcome.err and "files" not in outcome.err
    assert "looks-out-of-order" in {notice.code for notice in archive.run(1).notices}
