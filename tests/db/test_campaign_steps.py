import pytest
from archives import new_run, two_lines, where

from couponbench.db import NotFoundError, Step, StepDoneError


def test_a_step_is_done_once_and_only_together_with_its_run(archive):
    campaign = archive.create_campaign("lot-2611", {"repeat": 2, "coupons": [{"name": "A17"}]})
    step, new = Step(campaign.id, 0, "A17", 1, 85.0), new_run()
    run = archive.store_run(new, two_lines(), step=step)
    assert archive.store_run(new, two_lines(), step=step) == run

    with pytest.raises(StepDoneError):
        archive.store_run(new_run(), two_lines(), step=step)
    with pytest.raises(StepDoneError):
        archive.fail_step(step, "Late news")
    assert archive.runs() == archive.runs(where(status="captured", campaign=campaign)) == [run]
    (outcome,) = archive.steps(campaign)
    assert (outcome.step, outcome.state, outcome.run_id) == (step, "done", run.id)
    assert archive.campaign("lot-2611").plan == {"repeat": 2, "coupons": [{"name": "A17"}]}


def test_a_failed_step_can_be_done_later_and_its_partial_capture_is_kept(archive):
    campaign = archive.create_campaign("c", {})
    archive.fail_step(Step(campaign.id, 1, attempts=3), "Switch stuck")
    partial = archive.store_run(
        new_run(), two_lines()[:1], "interrupted", "Timeout", step=Step(campaign.id, 0)
    )
    assert [(each.state, each.error) for each in archive.steps(campaign)] == [
        ("failed", "Timeout"),
        ("failed", "Switch stuck"),
    ]
    archive.store_run(new_run(), two_lines(), step=Step(campaign.id, 0, attempts=2))
    progress = archive.campaign(campaign.id)
    assert (progress.steps_done, progress.steps_failed) == (1, 1)
    assert (archive.run(partial).status, partial.campaign_id) == ("interrupted", campaign.id)


def test_the_newest_unfinished_campaign_of_this_bench_is_found(archive, monkeypatch):
    assert archive.unfinished_campaign() is None
    _, second, third = (archive.create_campaign(name, {}) for name in "wxy")
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("socket.gethostname", lambda: "other bench")
        archive.create_campaign("z", {})
    stopped = archive.set_campaign_state(second.uuid, "stopped", "Disk full")
    assert archive.set_campaign_state(third, "complete").finished_at is not None
    assert archive.unfinished_campaign() == stopped
    monkeypatch.setattr("socket.gethostname", lambda: "third bench")
    assert archive.unfinished_campaign() is None
    assert (stopped.reason, stopped.finished_at) == ("Disk full", None)
    assert [campaign.name for campaign in archive.campaigns()] == list("zyxw")
    with pytest.raises(NotFoundError, match="no campaign"):
        archive.campaign("nobody")
