"""Start a campaign, and go through the steps that it has left, each at its time.

A first run and a resumed one take the same path.
"""

import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from statistics import fmean

from ...analysis.basics.words import counted, span
from ...db import ArchiveError, Campaign, StepOutcome
from ...db.archive import Archive
from ...db.storing.interrupts import interrupts_held
from ...instruments import (
    CalibrationLostError,
    Chamber,
    InstrumentError,
    SetupError,
    UnreachableError,
    open_chamber,
)
from ..bench.retries import archive_is_busy, is_glitch, retried
from ..bench.station import open_station
from ..bench.wiring import Wiring, live
from ..side_files import logged_to
from .analyst import Analyst
from .baseline import Assignment, record_baseline, return_to_baseline
from .checked_plan import CheckedPlan
from .hooks import Hooks
from .schedule import Schedule, Slot, schedule_of
from .status import claim, log_path
from .steps import Attempt, Climate, Stepper, TimeIsUpError

log = logging.getLogger(__name__)

_ANALYSIS_AFTER_A_STOP_S = 5.0  # a judgement of how long someone waits after Ctrl-C

# Judgements.
_MOST_UNANSWERED_STEPS = 3  # each has had all its retries
_MOST_FAILED_ROUNDS = 10  # a plan with no last step would otherwise fill the archive with failures
_ON_TIME_S = 1.0  # a round that is later than this moves those after it


@dataclass(frozen=True)
class Progress:
    """`passed` counts done and failed steps; `steps` is None in a plan that only its end time limits."""

    passed: int
    steps: int | None
    left_s: float


Watcher = Callable[[Progress], None]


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


def run_campaign(archive: Archive, campaign: Campaign, checked: CheckedPlan, watcher: Watcher) -> str | None:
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
    sequencer = _Sequencer(schedule, archive.steps(campaign), watcher)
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


class _Sequencer:
    def __init__(self, schedule: Schedule, outcomes: Sequence[StepOutcome], watcher: Watcher) -> None:
        self._schedule, self._watcher = schedule, watcher
        finished = {each.step.index: each.finished_at for each in outcomes if each.state == "done"}
        self._done, self._finished = set(finished), finished
        self._ramp_c_per_s = schedule.observed_pace(finished)[1]
        self._passed = len(finished)
        self._failed_in_a_row = self._unanswered_in_a_row = 0
        self._step_s = 0.0
        self._round: int | None = None
        self._round_due = time.monotonic()
        # The interval also holds across an interruption.
        first = next(schedule.slots(self._done), None)
        if first and first.coupon == 0 and first.index - 1 in finished:
            since_s = (datetime.now(UTC) - finished[first.index - 1]).total_seconds()
            self._round_due += max(schedule.plan.every_s - max(since_s, 0), 0)

    def has_steps(self) -> bool:
        return any(self._schedule.slots(self._done)) and not self._too_late(0)

    def run(
        self, stepper: Stepper, assignments: Sequence[Assignment], analyst: Analyst, hooks: Hooks
    ) -> None:
        self._step_s = fmean(sum(each.capture_s for each in one.configurations) for one in assignments)
        self._watcher(self._progress())
        try:
            for slot in self._schedule.slots(self._done):
                opens_a_round = slot.round != self._round
                self._wait(self._round_due - time.monotonic() if opens_a_round else 0)
                attempt = stepper.take(slot, assignments[slot.coupon])
                analyst.nudge()
                if opens_a_round:
                    self._open_round(slot, attempt.began)
                self._report(slot, assignments[slot.coupon].job.coupon.name, attempt, hooks)
                self._stop_if_failures_persist(attempt.error)
        except TimeIsUpError:
            log.info("No further step fits before the end time.")

    def _wait(self, pause_s: float) -> None:
        if self._too_late(max(pause_s, 0)):
            raise TimeIsUpError
        if pause_s >= 60:
            log.info("The next round is in %s.", span(pause_s))
        time.sleep(max(pause_s, 0))

    def _too_late(self, pause_s: float) -> bool:
        end = self._schedule.end
        return end is not None and (end - datetime.now(UTC)).total_seconds() <= pause_s

    def _open_round(self, slot: Slot, began: float) -> None:
        """Rounds keep to a grid, but a late one is never made up for by a burst."""
        on_time = self._round is not None and began - self._round_due < _ON_TIME_S
        self._round = slot.round
        self._round_due = (self._round_due if on_time else began) + self._schedule.plan.every_s

    def _report(self, slot: Slot, coupon: str, attempt: Attempt, hooks: Hooks) -> None:
        self._passed += 1
        if attempt.error is None:
            weight = 0.2 if self._step_s else 1
            self._step_s += weight * (time.monotonic() - attempt.began - self._step_s)
            self._finished[slot.index] = datetime.now(UTC)
            if slot.index and self._schedule.slot(slot.index - 1).visit != slot.visit:
                self._ramp_c_per_s = self._schedule.observed_pace(self._finished)[1]
        progress = self._progress()
        self._watcher(progress)
        step = f"Step {slot.index + 1}" + (f" of {progress.steps}" if progress.steps else "")
        at = f", {slot.temperature.set_point_c:g} C" if slot.temperature else ""
        if attempt.error:
            log.error(message := f"{step} ({coupon}{at}) failed. {attempt.error}")
            hooks.tell("step-failed", message)
        elif attempt.run:
            left = f"; about {span(progress.left_s)} left" if progress.left_s >= 1 else ""
            log.info("%s (%s%s) is stored as run %d%s.", step, coupon, at, attempt.run.id, left)

    def _progress(self) -> Progress:
        steps = self._schedule.steps
        left = None if steps is None else steps - self._passed
        return Progress(
            self._passed,
            steps,
            self._schedule.time_left_s(left, self._step_s, datetime.now(UTC), self._ramp_c_per_s),
        )

    def _stop_if_failures_persist(self, error: InstrumentError | None) -> None:
        self._failed_in_a_row = self._failed_in_a_row + 1 if error else 0
        self._unanswered_in_a_row = (
            self._unanswered_in_a_row + 1 if isinstance(error, UnreachableError) else 0
        )
        failed_rounds = self._failed_in_a_row // len(self._schedule.plan.coupons)
        if error and (
            isinstance(error, CalibrationLostError)
            or self._unanswered_in_a_row >= _MOST_UNANSWERED_STEPS
            or (self._schedule.steps is None and failed_rounds >= _MOST_FAILED_ROUNDS)
        ):
            raise error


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
