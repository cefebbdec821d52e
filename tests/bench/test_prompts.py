"""What is typed at the bench is understood, or else does nothing."""

from types import SimpleNamespace

import pytest
from benches import coupon_file
from commands import couponbench
from operators import LIMITED, listed, operator, panel, piped, swept

from couponbench.analysis.notices import Notice
from couponbench.cli.bench.panel_words import request_in
from couponbench.workflows.bench import measuring
from couponbench.workflows.bench.panels import Request
from couponbench.workflows.bench.station import Doubt

SHORT, LONG = 0, 1
NAMES = ["A1", "Coupon B"]


@pytest.mark.parametrize(
    "typed",
    [
        *("retak", "reatke", "retkae 1", "RETAK 2 A1", "retake2", "re take 2", "re-take 2", "retake-2"),
        *("rteake reflect", "retakee 2: loose", "etake 1", "rwtake 2", "retk 2", "take 2", "retake", "r 2"),
        *("retake two", "retake:", "agian A1", "agan coupon b", "again", "dnoe", "don", "cancel", "cancle"),
    ],
)
def test_a_near_miss_is_no_name(typed):
    assert isinstance(request_in(typed, NAMES), str)


@pytest.mark.parametrize(
    "name",
    [
        "R2",
        "RT-2",
        "intake 2",
        "rework 2",
        "retest 1",
        "Retail-1",
        "gain 1",
        "node",
        "one",
        "K",
        "2",
        "x" * 5000,
    ],
)
def test_a_name_is_no_near_miss(name):
    assert request_in(name, NAMES) == Request("measure", name)


@pytest.mark.parametrize(
    ("typed", "name", "reason"),
    [
        ("Retake  2", "", ""),
        ("retake\tline 2", "", ""),
        ("retake 2:", "", ""),
        ("retake 2: ...", "", ""),
        ("retake 2: NCR-17", "", "NCR-17"),
        ("retake 2 A1 retaken for a bent pin", "A1", "retaken for a bent pin"),
        ("retake 2 because it was loose", "", "it was loose"),
        ("retake 2 it was loose", "", "it was loose"),
        ("retake 2 a1", "A1", ""),
        ("retake 2 coupon b - bent pin", "Coupon B", "bent pin"),
        ("retake 2 A11: bent pin", "A11", ""),
        ("retake 2 Coupon C bent pin", "Coupon C bent pin", ""),
    ],
)
def test_a_retake_names_its_coupon_and_its_reason(typed, name, reason):
    assert request_in(typed, NAMES) == Request("retake", name, 2, False, reason)


def test_a_coupon_is_cancelled_at_any_prompt_and_spoils_no_lot(tmp_path, bench, archive, monkeypatch):
    slips = "retak 2", "X1", "cancel", "X2", SHORT, "CANCEL", "X3", SHORT, None, "cancel"
    operator(monkeypatch, bench, "A1", SHORT, LONG, *slips, "retake 2 X2", "again retak", SHORT, LONG)
    outcome = panel(coupon_file(tmp_path, head=LIMITED), "--vna", bench.vna_resource, "--json", "--strict")
    assert (outcome.status, listed(outcome)) == (0, [("A1", 1), ("retak", 4)])
    assert [(run["coupon"], len(archive.sweeps(run["run"]))) for run in outcome.json["void"]] == [
        *(("X2", 1), ("X3", 2))
    ]
    assert couponbench("lot", 7, "--json").json["verdict"] == "pass"


def test_so_it_is_behind_a_switch_and_outside_a_panel(tmp_path, bench, archive, monkeypatch):
    design, vna = coupon_file(tmp_path), ("--vna", bench.vna_resource)
    piped(monkeypatch, "X1\nno\ncancel\nA1\n\n")
    assert listed(panel(design, *vna, "--switch", bench.switch_resource, "--json")) == [("A1", 1)]
    operator(monkeypatch, bench, SHORT, "cancel")
    assert (couponbench("measure", design, *vna).status, archive.run(2).status) == (1, "void")


@pytest.mark.parametrize(
    "moves",
    [
        (LONG, LONG, "retake 1", SHORT, LONG),
        (SHORT, None, "retake 2", LONG),
        (SHORT, None, "retake 7", "kepe", LONG),
        ("no", "wait", SHORT, "retak 1", "skip", LONG),
    ],
)
def test_each_prompt_obeys_retake_and_takes_nothing_else_for_a_yes(
    moves, tmp_path, bench, archive, monkeypatch
):
    bench.connect(LONG)
    operator(monkeypatch, bench, *moves)
    assert couponbench("measure", coupon_file(tmp_path), "--vna", bench.vna_resource).status == 0
    assert swept(archive, bench, 1) == {("line", 1): SHORT, ("line", 2): LONG}
    assert len(archive.sweeps(1, superseded=True)) == sum(not isinstance(move, str) for move in moves)


def test_endless_nonsense_comes_to_an_end(tmp_path, bench, monkeypatch):
    piped(monkeypatch, "go\n" * 1000)
    outcome = couponbench("measure", coupon_file(tmp_path), "--vna", bench.vna_resource)
    assert outcome.status == 2 and "was understood" in outcome.err


def test_a_check_may_blame_an_earlier_line(tmp_path, bench, archive, monkeypatch):
    def blame_line_1_once(job, route, sweeps, kept):
        is_first_pair = route.line == 2 and len(archive.sweeps(1, superseded=True)) == 2
        return Doubt(Notice("x", "Line 1 is dirty."), job.routes[:1]) if is_first_pair else None

    monkeypatch.setattr(measuring, "doubt_about", blame_line_1_once)
    operator(monkeypatch, bench, SHORT, LONG, "", SHORT)
    outcome = couponbench("measure", coupon_file(tmp_path), "--vna", bench.vna_resource)
    assert outcome.status == 0 and "reconnect and retake line 1 (50 mm)" in outcome.err
    assert [(x.line, x.superseded) for x in archive.sweeps(1, superseded=True)] == [
        *((1, True), (2, False), (1, False))
    ]


def test_a_like_lot_is_pointed_out_at_the_bench(tmp_path):
    for lot, is_warned in [("L2611", False), ("l-2611", True), ("L2612", False)]:
        outcome = couponbench("measure", coupon_file(tmp_path), "--vna", "sim:E8363A", "--set", f"lot={lot}")
        assert ("similar-lot" in outcome.out + outcome.err) == is_warned


def test_a_limit_that_the_temperature_just_missed_is_no_strict_pass(tmp_path):
    limit = '[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "2 dB/in"\n'
    coupon = coupon_file(tmp_path, head=f'{limit}{limit}temperature = "23 C +- 2 C"')
    for celsius, status in [(24, 0), (25.5, 3)]:
        outcome = couponbench(
            "measure", coupon, "--vna", "sim:E8363A", "--set", f"temperature={celsius}C", "--strict"
        )
        assert outcome.status == status, outcome.err


def test_a_script_may_say_in_any_word_that_a_line_is_connected(tmp_path, bench, monkeypatch):
    answers = iter([("go", SHORT), ("retak 1", SHORT), ("next", LONG)])

    def readline():
        word, line = next(answers)
        bench.connect(line)
        return f"{word}\n"

    monkeypatch.setattr("sys.stdin", SimpleNamespace(readline=readline))
    outcome = couponbench("measure", coupon_file(tmp_path), "--vna", bench.vna_resource)
    assert outcome.status == 0 and outcome.err.count("is no answer") == 1
