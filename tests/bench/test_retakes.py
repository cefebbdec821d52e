"""A verdict is given up only for a reason and on record, and a panel says what its lot says."""

import pytest
from benches import after_captures, codes, coupon_file, interrupt
from commands import couponbench
from operators import LIMITED, Workbench, listed, operator, panel, piped, swept

from couponbench.workflows.bench import panels

SIMULATED = "--vna", "sim:E8363A", "--set", "sweep.points=101"


@pytest.fixture
def desk():
    with Workbench() as serving:
        yield serving


@pytest.fixture
def sit(desk, tmp_path, monkeypatch):
    """Measure the bad coupon B, and then make the moves."""

    def sitting(*moves, options=("--json",)):
        operator(monkeypatch, desk, "B", *desk.lines("bad"), *moves)
        return panel(desk.design(tmp_path), "--vna", desk.vna_resource, *options)

    return sitting


def lot_verdict():
    return couponbench("lot", 7, "--json").json["verdict"]


@pytest.mark.parametrize(
    "typed",
    [("retake 2", "B7", "[red]loose plug"), ("retake 2: [red]loose plug",), ("Retake  2 b [red]loose plug",)],
)
def test_the_reason_the_jump_and_the_first_result_stay_on_record(typed, sit, desk, archive):
    outcome = sit(*typed, desk.line("good", 2))
    assert outcome.err.index("FAIL  B, run 1") < outcome.err.index("Warning [retake-jump]")
    (new,), (old,) = outcome.json["coupons"], outcome.json["void"]
    assert (new["verdict"], old["former_verdict"], old["limits"][0]["verdict"]) == ("pass", "fail", "fail")
    assert old["reason"].startswith("Replaced by run 2, in which line 2 (150 mm) was retaken. ")
    assert '"[red]loose plug"' in old["reason"] and "Loss at 8 GHz from 0.7" in old["reason"]
    couponbench("reanalyze", 2)
    assert "retake-jump" in codes(couponbench("show", 2, "--json").json)


def test_the_summary_shows_the_first_result_even_in_a_later_sitting(sit, desk):
    sit("retake 2: loose plug", desk.line("good", 2))
    text = " ".join(sit(options=()).out.split())
    for words in ("B: run 1 is void, and read FAIL", "loose plug", "leaves out 1 failed run, of B"):
        assert words in text


def test_the_same_line_again_is_no_jump(sit, desk):
    outcome = sit("retake 2", "dirty", desk.line("bad", 2))
    assert (outcome.status, listed(outcome)) == (3, [("B", 2)]) and "retake-jump" not in outcome.err


def test_a_refused_retake_in_between_hides_no_jump(sit, desk):
    moves = "retake 2: loose plug", desk.line("bad", 1), "k", "retake 2: wrong line", desk.line("good", 2)
    (run,) = sit(*moves).json["coupons"]
    assert run["run"] == 3 and "intervals of run 1" in str(run["warnings"])


@pytest.mark.parametrize(
    "answers", [(), ("",), (" \t",), ("cancel",), ("done",), ("...", "yes", "b"), ("loose plug", "cancel")]
)
def test_without_a_reason_and_a_sweep_the_first_result_stands(answers, sit, archive):
    outcome = sit("retake 2", *answers)
    assert (outcome.status, listed(outcome), len(archive.runs())) == (3, [("B", 1)], 1)


def test_a_cancelled_retake_leaves_the_first_result(sit, desk, archive):
    outcome = sit("retake 2: loose plug", desk.line("bad", 2, "open"), "cancel")
    assert (listed(outcome), archive.run(2).status, lot_verdict()) == ([("B", 1)], "void", "fail")


def test_ctrl_c_in_a_retakes_analysis_loses_neither_run(sit, desk, archive, monkeypatch):
    monkeypatch.setattr(panels, "jump_notice", lambda *_: interrupt())
    assert sit("retake 2: loose plug", desk.line("good", 2)).status == 1
    assert [archive.run(run).status for run in (1, 2)] == ["complete", "captured"]


def test_a_script_that_gives_no_reason_keeps_its_place(sit, desk, archive):
    outcome = sit("retake 2", desk.line("good", 2), "G", *desk.lines("good"))
    assert (outcome.status, listed(outcome)) == (3, [("B", 1), ("G", 2)])
    assert list(swept(archive, desk, 2).values()) == desk.lines("good")


@pytest.mark.parametrize(("first", "then"), [("A1", "A2"), ("A1", "spare"), ("top left", "far right")])
def test_nor_is_its_next_name_taken_for_the_reason(first, then, tmp_path, monkeypatch):
    piped(monkeypatch, f"{first}\nretake 2\n{then}\nretake 1\nthe plug was loose\n")
    outcome = panel(coupon_file(tmp_path, head=LIMITED), *SIMULATED, "--json")
    assert listed(outcome) == [(first, 1), (then, 3)]


def test_no_other_way_of_measuring_again_makes_it_pass(sit, desk, tmp_path, monkeypatch):
    outcome = sit("b", "again b", *desk.lines("good"), options=())
    assert outcome.status == 3 and "PASS" not in outcome.out and "B failed in run 1" in outcome.err
    operator(monkeypatch, desk, *desk.lines("good"))
    labels = "--set", "name=B", "--set", "panel=P3"
    alone = couponbench("measure", desk.design(tmp_path), "--vna", desk.vna_resource, *labels, "--json")
    assert "failed-before" in codes(alone.json)
    resumed = sit("retake 2: loose plug").json
    assert (
        {run["coupon_verdict"] for run in resumed["coupons"]}
        == {resumed["verdict"], lot_verdict()}
        == {"fail"}
    )


def test_a_coupon_that_was_refused_is_no_pass_however_it_repeats(tmp_path, desk, monkeypatch):
    def sitting(*moves, options=()):
        operator(monkeypatch, desk, *moves)
        return panel(desk.design(tmp_path), "--vna", desk.vna_resource, *options)

    assert sitting("G", *desk.lines("good")[::-1], "k").status == 2
    outcome = sitting("G", *desk.lines("good"), options=["--strict"])
    assert (outcome.status, lot_verdict()) == (3, "unknown")
    assert "PASS" not in outcome.out and "cannot pass, since run 1 has no results" in outcome.out


HOT = '\n[[limit]]\nquantity = "loss"\nat = "8 GHz"\nmax = "1 dB/in"\ntemperature = "85 C"'


@pytest.mark.parametrize(
    ("head", "status"),
    [(LIMITED, 0), ("", 3), (LIMITED.replace("0.6", "0.505"), 3), (LIMITED.replace("8 GHz", "60 GHz"), 3)],
    ids=["pass", "no limits", "marginal", "unknown"],
)
@pytest.mark.parametrize("more", [(), ("--panel", "P3")])
def test_strict_takes_only_a_pass(head, status, more, tmp_path, monkeypatch):
    words = "measure", coupon_file(tmp_path, head=head), *SIMULATED, *more
    piped(monkeypatch, "A1\n")
    assert (couponbench(*words).status, couponbench(*words, "--strict").status) == (0, status)


def test_a_limit_that_was_not_checked_keeps_the_panel_from_passing(tmp_path, monkeypatch):
    piped(monkeypatch, "A1\n")
    outcome = panel(
        coupon_file(tmp_path, head=LIMITED + HOT), *SIMULATED, "--set", "temperature=23C", "--strict"
    )
    assert (outcome.status, lot_verdict()) == (3, "unknown") and "PASS" not in outcome.out


def test_an_unfinished_coupon_is_no_pass_either(tmp_path, monkeypatch):
    design = coupon_file(tmp_path, head=LIMITED)
    piped(monkeypatch, "A1\nA2\n")
    with monkeypatch.context() as patch:
        after_captures(patch, 3, interrupt)
        assert panel(design, *SIMULATED, "--strict").status == 1
    assert (panel(design, *SIMULATED).status, panel(design, *SIMULATED, "--strict").status) == (1, 3)
