"""A small archive with something in every table, and a comparison of two."""

from dataclasses import replace

from archives import add_run, assert_same, coupon, make_analysis, new_run, two_lines

from couponbench.db import Step


def fill(archive):
    campaign = archive.create_campaign("weekend", {"repeat": 3})
    archive.store_analysis(
        archive.store_run(new_run(), two_lines(), step=Step(campaign.id, 0)), make_analysis()
    )
    archive.fail_step(Step(campaign.id, 1), "Timeout")
    archive.amend(add_run(archive, lot="1"), coupon(lot="2", tags=("ø",)), "Misread")
    archive.void(
        archive.store_failed_analysis(archive.store_run(new_run(None), two_lines(1)), "No band"), "Bent"
    )


def contents(archive, uuid):
    """All that is known of a run, less the ids that differ between archives."""
    run = archive.run(uuid)
    return (
        replace(
            run, id=0, campaign_id=run.campaign_id and archive.campaign(run.campaign_id).uuid, analysis=None
        ),
        archive.sweeps(run, superseded=True),
        archive.analysis(run),
        [replace(summary, id=0) for summary in archive.analyses(run)],
        archive.amendments(run),
    )


def assert_holds(holder, original):
    for run in original.runs():
        assert_same(contents(holder, run.uuid), contents(original, run.uuid))
    for campaign in original.campaigns():
        assert replace(holder.campaign(campaign), id=campaign.id) == campaign
    assert holder.check().problems == ()
