"""Whatever slips the operator makes, a coupon that is clearly outside a limit gives no clean pass.

Set COUPONBENCH_SLIP_TRIALS for a longer run than the suite can afford.
"""

import json
import os

import pytest
from commands import couponbench
from hypothesis import HealthCheck, Phase, example, given, settings
from hypothesis import strategies as st
from operators import CONTACTS, Errand, SlippingOperator, Workbench, panel

TRIALS = int(os.environ.get("COUPONBENCH_SLIP_TRIALS", "15"))
UNSHRUNK = (Phase.explicit, Phase.generate)  # shrinking a sitting takes minutes
REASON = "loose connector"


def errands(typed, kind, lines, may_cancel=True):
    noise = ["what", "A9", "y", "retake 1", "retak 1", "r", *["cancel"] * may_cancel]
    connections = st.tuples(st.none() | st.integers(1, lines), st.sampled_from(["clean", *CONTACTS]))
    return st.builds(
        Errand,
        typed,
        kind,
        st.lists(connections | connections | st.sampled_from(noise), max_size=4).map(tuple),
        st.lists(st.sampled_from(["", "x", "x", "k", *noise]), max_size=3).map(tuple),
        st.sampled_from(["", REASON, REASON]),
    )


@st.composite
def sittings(draw):
    """B is measured with its own lines first. After that, any coupon's line may be taken for it."""
    lengths_mm = draw(st.sampled_from([(50, 150), (150, 50), (25, 60, 150)]))
    commands = ["retake 1 B", "retake 2", f"retake 2 B: {REASON}", "retak 2", "again B", "b", "G", "done"]
    later = errands(st.sampled_from(commands), st.sampled_from(["good", "bad"]), len(lengths_mm))
    first = errands(st.just("B"), st.just("bad"), len(lengths_mm), may_cancel=False)
    return lengths_mm, [draw(first), *draw(st.lists(later, max_size=3))]


@settings(max_examples=TRIALS, suppress_health_check=[HealthCheck.too_slow], phases=UNSHRUNK)
@example(((50, 150), [Errand("B", "bad"), Errand("retake 2", "good", reason=REASON)]))
@example(((50, 150), [Errand("B", "bad"), Errand("retake 2", "good"), Errand("again B", "good")]))
@example(((50, 150), [Errand("B", "bad", ((2, "clean"), (1, "clean")), ("k",)), Errand("b", "good")]))
@given(sittings())
def test_a_bad_coupon_never_passes_cleanly(tmp_path_factory, sitting):
    lengths_mm, to_do = sitting
    folder = tmp_path_factory.mktemp("slips")
    with Workbench(lengths_mm) as bench, pytest.MonkeyPatch.context() as patch:
        patch.setenv("COUPONBENCH_DB", str(folder / "archive.sqlite"))
        patch.setattr("sys.stdin", person := SlippingOperator(bench, list(to_do)))
        while person.errands:  # `done` ends a sitting, and the next one picks the panel up
            outcome = panel(bench.design(folder), "--vna", bench.vna_resource, "--strict", "--json")
        lot = couponbench("lot", 7, "--json").json
        was_analysed = "spot" in json.loads(couponbench("show", 1, "--json").out or "{}")
    result = json.loads(outcome.out)
    assert result["verdict"] == lot["verdict"]
    assert (outcome.status == 0) == (lot["verdict"] == "pass"), outcome.err
    # If B's own lines were never both swept, nothing could know that another coupon was given its name.
    if lot["verdict"] == "pass" and was_analysed:  # the operator gave that result up, and it is on record
        assert "left-out" in {warning["code"] for warning in lot["warnings"]}
        first = next(run for run in result["void"] if run["coupon"] == "B")
        assert first["former_verdict"] != "pass" and REASON in first["reason"]
        if first["former_verdict"] == "fail":
            (counted, *_) = (run for run in result["coupons"] if run["coupon"] == "B")
            assert "retake-jump" in {warning["code"] for warning in counted["warnings"]}
