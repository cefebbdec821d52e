"""Unattended measuring: campaign run, resume and status."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ...analysis.basics.words import span
from ...analysis.notices import InputError, Notice
from ..failures import FAILED, OUTSIDE_LIMITS, exit_by_verdict
from ..options import Db, Json, Strict, Trace, check_strict, open_archive
from ..output import note, print_json, progress_bar, show, warn

if TYPE_CHECKING:
    from ...db import Campaign
    from ...db.archive import Archive
    from ...reports.documents.bench import CampaignStatus
    from ...workflows.campaign.checked_plan import CheckedPlan
    from ...workflows.campaign.running import Progress, Watcher

CampaignName = Annotated[str | None, Argument(metavar="[ID]", help="A campaign's number or name.")]


def run(
    plan_file: Annotated[Path, Argument(metavar="PLAN.toml", help="`couponbench init --plan` writes one.")],
    dry_run: Annotated[
        bool, Option("--dry-run", help="Check the plan and estimate its time; touch no instrument.")
    ] = False,
    strict: Strict = False,
    as_json: Json = False,
    db: Db = None,
    trace: Trace = None,
) -> None:
    """Measure a plan's coupons unattended, over time or temperature.

    \b
    A plan:
      vna = "TCPIP::192.168.1.20::5025::SOCKET"    # or "sim:E8363A"
      switch = "TCPIP::192.168.1.21::5025::SOCKET"
      coupons = ["a17.toml"]
      repeat = 20
      every = "10 min"

    \b
    Examples:
      couponbench campaign run plan.toml --dry-run
      couponbench campaign run plan.toml
    """
    from ...db.storing.database import locate
    from ...workflows.campaign.checked_plan import CheckedPlan
    from ...workflows.campaign.hooks import missing_programs
    from ...workflows.campaign.running import start_campaign

    check_strict(strict, dry_run)
    checked = CheckedPlan.read(plan_file, trace)
    if dry_run:
        locate(db)
        return _dry_run(checked, as_json)
    warn(missing_programs(checked.plan, checked.folder))
    with open_archive(db) as archive, _unattended():
        return _run_to_the_end(archive, start_campaign(archive, checked), checked, as_json, strict)


def resume(
    campaign: CampaignName = None,
    strict: Strict = False,
    as_json: Json = False,
    db: Db = None,
    trace: Trace = None,
) -> None:
    """Finish a campaign that was stopped or killed, and retry its failed steps.

    With no ID it takes the newest unfinished one. The plan and the coupons are those stored at its start.

    \b
    Examples:
      couponbench campaign resume
      couponbench campaign resume 3
    """
    from ...workflows.campaign.checked_plan import CheckedPlan

    skipped: list[Notice] = []
    with open_archive(db, if_absent="empty") as archive:
        found = archive.campaign(campaign) if campaign else archive.unfinished_campaign(skipped)
        warn(skipped)
        if found:
            with _unattended():
                return _run_to_the_end(archive, found, CheckedPlan.stored(found, trace), as_json, strict)
        if not (finished := archive.campaigns(skipped)):
            raise InputError(
                f"There is no campaign to resume in {archive.location}. Name another archive with --db, or "
                "start one with `couponbench campaign run PLAN.toml`."
            )
        if others := [each for each in finished if each.state != "complete"]:
            raise InputError(
                f"This computer has no unfinished campaign. Campaign {others[0].id} was last run on "
                f"{others[0].host}; to take it over, give its ID."
            )
        note("Nothing to resume: every campaign has ended. The newest is shown below.")
        return _show_status(archive, finished[0], as_json, strict)


def status(
    campaign: CampaignName = None, strict: Strict = False, as_json: Json = False, db: Db = None
) -> None:
    """Show one campaign's progress, or list them all, even while they run.

    \b
    Examples:
      couponbench campaign status
      couponbench campaign status 3 --json
    """
    from ...reports.documents.bench import status_document
    from ...reports.pages.campaign import campaigns_page
    from ...workflows.campaign.status import status_of

    if strict and not campaign:
        raise InputError("--strict is for one campaign's verdict. Give its ID.")
    skipped: list[Notice] = []
    with open_archive(db, if_absent="empty") as archive:
        if campaign:
            return _show_status(archive, archive.campaign(campaign), as_json, strict)
        found = [status_of(archive, each) for each in archive.campaigns(skipped)]
    warn(skipped)
    if as_json:
        return print_json([status_document(each) for each in found])
    if not found:
        return note(f"No campaigns in {archive.location}. `couponbench campaign run PLAN.toml` starts one.")
    return show(campaigns_page(found))


@contextmanager
def _unattended() -> Iterator[None]:
    from ..prompts import log_shown, stopped_gently

    with stopped_gently(), log_shown("%(asctime)s %(message)s"):
        yield


def _run_to_the_end(
    archive: "Archive", campaign: "Campaign", checked: "CheckedPlan", as_json: bool, strict: bool
) -> None:
    from ...workflows.campaign.running import run_campaign
    from ...workflows.campaign.status import status_of

    with _progress_bar() as watcher:
        stopped = run_campaign(archive, campaign, checked, watcher)
    ended = status_of(archive, archive.campaign(campaign))
    if stopped:  # an archive that is full or locked could not record it
        ended = replace(ended, state="stopped", campaign=replace(ended.campaign, reason=stopped))
    _print_status(ended, as_json)
    if stopped or ended.failures or ended.analysis_failed:
        raise Exit(FAILED)
    if ended.outside_limits:
        raise Exit(OUTSIDE_LIMITS)
    if strict:
        _exit_unless_passed(archive, ended)


def _show_status(archive: "Archive", campaign: "Campaign", as_json: bool, strict: bool) -> None:
    from ...workflows.campaign.status import status_of

    _print_status(found := status_of(archive, campaign), as_json)
    if strict:
        _exit_unless_passed(archive, found)


def _exit_unless_passed(archive: "Archive", found: "CampaignStatus") -> None:
    from ...workflows.questions.lots import judge_campaign

    is_whole = found.state == "complete" and not found.failures
    if (verdict := judge_campaign(archive, found.campaign.id, is_whole)) not in (None, "pass"):
        note(f"The campaign's verdict is {verdict}, which --strict does not take for a pass.", "red")
    exit_by_verdict(verdict, strict=True)


class _Countdown:
    """Formatted at each redrawing, so it runs down between the steps."""

    ends = 0.0

    def __str__(self) -> str:
        return f"about {span(left_s)} left" if (left_s := self.ends - time.monotonic()) >= 1 else ""


@contextmanager
def _progress_bar() -> Iterator["Watcher"]:
    from rich.progress import MofNCompleteColumn

    with progress_bar(MofNCompleteColumn(), "{task.fields[left]}", refresh_hz=2) as bar:
        task = bar.add_task("Steps", total=None, left=(countdown := _Countdown()))

        def watch(progress: "Progress") -> None:
            countdown.ends = time.monotonic() + progress.left_s
            bar.update(task, completed=progress.passed, total=progress.steps)

        yield watch


def _dry_run(checked: "CheckedPlan", as_json: bool) -> None:
    from ...reports.documents.bench import dry_run_document
    from ...reports.pages.campaign import dry_run_page
    from ...workflows.campaign.schedule import Schedule, guessed_capture_s

    plan, now = checked.plan, datetime.now(UTC)
    schedule = Schedule(plan, now)
    round_s = sum(guessed_capture_s(route.request) for job in checked.jobs for route in job.routes)
    total_s = schedule.time_left_s(schedule.steps, round_s / len(checked.jobs), now)
    notices = checked.notices()
    if as_json:
        print_json(dry_run_document(plan.name, schedule.steps, total_s, notices), notices)
    else:
        routes = [
            (job.coupon.name, [f"{x}" if x.path is None else f"{x} on path {x.path}" for x in job.routes])
            for job in checked.jobs
        ]
        show(dry_run_page(plan, routes, schedule.steps, total_s, schedule.end, notices))


def _print_status(found: "CampaignStatus", as_json: bool) -> None:
    from ...reports.documents.bench import status_document
    from ...reports.pages.campaign import status_page

    print_json(status_document(found)) if as_json else show(status_page(found))
