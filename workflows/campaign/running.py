"""Start a campaign and run it. A first run and a resumed one take the same path."""

import logging
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ...analysis.basics.words import counted
from ...db import ArchiveError, Campaign
from ...db.archive import Archive
from ...db.storing.interrupts import interrupts_held
from ...instruments import Chamber, InstrumentError, SetupError, open_chamber
from ..bench.simulation import live
from ..bench.station import open_station
from ..bench.wiring import Wiring, archive_is_busy, is_glitch, retried
from .analyst import Analyst
from .baseline import record_baseline, return_to_baseline
from .checked_plan import CheckedPlan, schedule_of
from .hooks import Hooks
from .sequence import Sequencer, Watcher
from .status import claim, log_path, logged_to
from .steps import Climate, Stepper

log = logging.getLogger(__name__)

_ANALYSIS_AFTER_A_STOP_S = 5.0  # a judgement of how long someone waits after Ctrl-C


def start_campaign(archive: Archive, checked: CheckedPlan) -> Campaign:
    """Record the plan, and how the bench is set. A bench that cannot do the plan leaves no campaign."""
    try:
        with (
            live(checked.wiring, checked.coupons) as wiring,
            _chamber(wiring, safe_c=None),
            open_station(wiring, checked.jobs) as station,
        ):
            baseline = retried(
                lambda: record_baseline(station, checked.jobs), is_glitch, checked.plan.retries
            )
        return archive.create_campaign(checked.plan.name, checked.document() | baseline)
    except (InstrumentError, ArchiveError) as error:
        hooks = Hooks(checked.plan, checked.folder, None)
        hooks.tell("stopped", f"The campaign could not start. {error}")
        hooks.wait()
        raise


def run_campaign(
    archive: Archive, campaign: Campaign, checked: CheckedPlan, watcher: Watcher = lambda _: None
) -> str | None:
    """Take the steps that are not done, and analyse every run. Gives the reason if it stopped short."""
    hooks, retries = Hooks(checked.plan, checked.folder, campaign.id), checked.plan.retries
    with claim(campaign), logged_to(path := log_path(archive, campaign)), ExitStack() as stack:
        stack.callback(hooks.wait)
        log.info("Campaign %d (%s) is running. Its log is %s", campaign.id, campaign.name, path)
        analyst = stack.enter_context(Analyst(archive, campaign.id, hooks, retries))
        try:
            retried(lambda: archive.set_campaign_state(campaign, "running"), archive_is_busy, retries)
            _measure(archive, campaign, checked, watcher, analyst, hooks)
            if waiting := archive.run_counts(campaign.id)["captured"]:
                log.info("The sweeps are done, with %s still to analyse.", counted(waiting, "run"))
            if failure := analyst.drain():
                raise failure
            ended = retried(
                lambda: archive.set_campaign_state(campaign, "complete"), archive_is_busy, retries
            )
        except (KeyboardInterrupt, Exception) as error:
            reason = _stop(archive, campaign, error, hooks)
            if not isinstance(error, KeyboardInterrupt | InstrumentError | ArchiveError):
                raise
            analyst.drain(float("inf") if isinstance(error, InstrumentError) else _ANALYSIS_AFTER_A_STOP_S)
            return reason
        done = counted(ended.steps_done, "step")
        log.info(message := f"Complete: {done} done and {ended.steps_failed} failed.")
        hooks.tell("complete", message)
        return None


def _measure(
    archive: Archive,
    campaign: Campaign,
    checked: CheckedPlan,
    watcher: Watcher,
    analyst: Analyst,
    hooks: Hooks,
) -> None:
    plan, schedule = checked.plan, schedule_of(campaign)
    sequencer = Sequencer(schedule, archive.steps(campaign), watcher)
    may_be_hot = plan.temperatures and campaign.state != "complete"
    if not (sequencer.has_steps() or may_be_hot):
        return
    with ExitStack() as stack:
        # A simulated bench must not repeat its noise after a resume.
        wiring = stack.enter_context(live(checked.wiring, checked.coupons, seed=campaign.steps_done))
        # First to open, so that it is made safe even if nothing else answers; and first to close.
        heating = stack.enter_context(ExitStack())
        chamber = heating.enter_context(
            _chamber(wiring, plan.safe_temperature_c if plan.temperatures else None)
        )
        if sequencer.has_steps():
            station = stack.enter_context(open_station(wiring, checked.jobs, chamber))
            stack.callback(heating.close)
            assignments = retried(
                lambda: return_to_baseline(station.analyzer, checked.jobs, campaign.plan),
                is_glitch,
                plan.retries,
            )
            notices = (station.notices(each.job, each.configurations) for each in assignments)
            for notice in dict.fromkeys(notice for some in notices for notice in some):
                log.warning("Warning [%s]: %s", notice.code, notice.message)
            stepper = Stepper(
                archive, campaign.id, plan, station, Climate(chamber, plan.retries, schedule.end)
            )
            sequencer.run(stepper, assignments, analyst, hooks)


@contextmanager
def _chamber(wiring: Wiring, safe_c: float | None) -> Iterator[Chamber | None]:
    if wiring.chamber is None:
        yield None
        return
    with ExitStack() as stack:
        chamber = stack.enter_context(
            open_chamber(
                wiring.chamber, safe_c=safe_c, visa_library=wiring.visa_library, timeout_s=wiring.timeout_s
            )
        )
        try:
            yield chamber
        finally:
            with interrupts_held():
                stack.close()
            if chamber.left_safe:
                log.info(
                    "The chamber is now set to its safe temperature of %g C, and may take a while to reach "
                    "it.",
                    safe_c,
                )
            elif safe_c is not None:
                # This outranks whatever else went wrong, so it becomes the reason that people are told.
                earlier = sys.exception()
                raise SetupError(
                    f"The chamber did not take its safe set point of {safe_c:g} C.",
                    "Set it by hand." + (f" Before that: {_reason(earlier)}" if earlier else ""),
                )


def _reason(error: BaseException) -> str:
    return "It was interrupted." if isinstance(error, KeyboardInterrupt) else str(error) or repr(error)


def _stop(archive: Archive, campaign: Campaign, error: BaseException, hooks: Hooks) -> str:
    reason = _reason(error)
    log.error(message := f"Campaign {campaign.id} has stopped. {reason}")
    hooks.tell("stopped", message)
    # The archive may be what failed. It then shows the campaign as interrupted, which resumes just the same.
    with suppress(ArchiveError):
        archive.set_campaign_state(campaign, "stopped", reason)
    return reason
