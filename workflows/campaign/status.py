"""How far a campaign has come, and whether anything is running it."""

import socket
from contextlib import AbstractContextManager
from datetime import UTC, datetime
from pathlib import Path

from ...db import Campaign, RunFilter
from ...db.archive import Archive
from ...instruments import BusyError
from ...instruments.lock import machine_lock
from ...reports.documents.bench import CampaignStatus
from ..side_files import path_beside
from .schedule import Schedule, schedule_of

# Long enough to outlast another process's look at the lock.
_LOCK_WAIT_S = 0.5
_QUIET_S = 600.0  # a judgement: the time for a slow step, on top of a plan's longest pause


def status_of(archive: Archive, campaign: Campaign) -> CampaignStatus:
    schedule, counts = schedule_of(campaign), archive.run_counts(campaign.id)
    outcomes = archive.steps(campaign) if campaign.steps_failed or campaign.state != "complete" else []
    state = "interrupted" if campaign.state == "running" and not _is_alive(campaign) else campaign.state
    finished = {each.step.index: each.finished_at for each in outcomes if each.state == "done"}
    coming = next(schedule.slots({x.step.index for x in outcomes}), None) if state == "running" else None
    last = (
        archive.runs(RunFilter().having(campaign=campaign.id), limit=1, skipped=[])
        if schedule.plan.chamber or schedule.plan.temperatures
        else []
    )
    return CampaignStatus(
        campaign,
        state,
        schedule.steps,
        schedule.end,
        complete=counts["complete"],
        awaiting_analysis=counts["captured"],
        analysis_failed=counts["analysis-failed"],
        outside_limits=counts["fail"],
        failures=tuple(outcome for outcome in outcomes if outcome.state == "failed"),
        log=log_path(archive, campaign),
        temperature_c=last[0].labels.temperature_c if last else None,
        set_point_c=coming.temperature.set_point_c if coming and coming.temperature else None,
        time_left_s=_time_left_s(schedule, finished, len(outcomes)) if state == "running" else None,
    )


def log_path(archive: Archive, campaign: Campaign) -> Path:
    return path_beside(archive, f"campaign-{campaign.id}-{campaign.uuid[:6]}.log")


def _time_left_s(schedule: Schedule, finished: dict[int, datetime], passed: int) -> float | None:
    """At the pace so far. None until there is a pace to go by."""
    now, (step_s, ramp_c_per_s) = datetime.now(UTC), schedule.observed_pace(finished)
    if schedule.steps is None:
        return schedule.time_left_s(None, 0, now)
    if step_s is None:
        return None
    left, since = schedule.steps - passed, max(finished.values())
    from_then, after_next = (
        schedule.time_left_s(x, step_s, when, ramp_c_per_s) for x, when in ((left, since), (left - 1, now))
    )
    # However late the step in hand is, those after it are still to come.
    return max(from_then - (now - since).total_seconds(), after_next)


def claim(campaign: Campaign) -> AbstractContextManager[None]:
    """Only one process may run a campaign."""
    if _is_alive_elsewhere(campaign):
        raise BusyError(
            f"Campaign {campaign.id} seems to be running on {campaign.host}.",
            "Resume it there, or wait until `couponbench campaign status` calls it interrupted.",
        )
    return _lock(campaign, _LOCK_WAIT_S)


def _lock(campaign: Campaign, wait_s: float) -> AbstractContextManager[None]:
    return machine_lock(campaign.uuid, f"Campaign {campaign.id}", wait_s)


def _is_alive(campaign: Campaign) -> bool:
    try:
        with _lock(campaign, 0):
            return _is_alive_elsewhere(campaign)
    except BusyError:
        return True


def _is_alive_elsewhere(campaign: Campaign) -> bool:
    """Another computer's lock cannot be seen, so its silence must outlast the plan's longest pause."""
    if campaign.state != "running" or campaign.host == socket.gethostname():
        return False
    plan = schedule_of(campaign).plan
    pause_s = plan.every_s + max((each.timeout_s + each.soak_s for each in plan.temperatures), default=0)
    return (datetime.now(UTC) - campaign.updated_at).total_seconds() < pause_s + _QUIET_S
