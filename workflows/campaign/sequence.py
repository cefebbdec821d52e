"""Go through the steps that a campaign has left, each at its time."""

import logging
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from statistics import fmean

from ...analysis.basics.words import span
from ...db import StepOutcome
from ...instruments import CalibrationLostError, InstrumentError, UnreachableError
from .analyst import Analyst
from .baseline import Assignment
from .hooks import Hooks
from .schedule import Schedule, Slot
from .steps import Attempt, Stepper, TimeIsUpError

log = logging.getLogger(__name__)

# Judgements.
MOST_UNANSWERED_STEPS = 3  # each has had all its retries
MOST_FAILED_ROUNDS = 10  # a plan with no last step would otherwise fill the archive with failures
_ON_TIME_S = 1.0  # a round that is later than this moves those after it


@dataclass(frozen=True)
class Progress:
    """`passed` counts done and failed steps; `steps` is None in a plan that only its end time limits."""

    passed: int
    steps: int | None
    left_s: float


Watcher = Callable[[Progress], None]


class Sequencer:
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
                self._stop_if_hopeless(attempt.error)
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
        step = f"Step {slot.index + 1}" + f" of {progress.steps}" * bool(progress.steps)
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

    def _stop_if_hopeless(self, error: InstrumentError | None) -> None:
        self._failed_in_a_row = self._failed_in_a_row + 1 if error else 0
        self._unanswered_in_a_row = (
            self._unanswered_in_a_row + 1 if isinstance(error, UnreachableError) else 0
        )
        failed_rounds = self._failed_in_a_row // len(self._schedule.plan.coupons)
        if error and (
            isinstance(error, CalibrationLostError)
            or self._unanswered_in_a_row >= MOST_UNANSWERED_STEPS
            or (self._schedule.steps is None and failed_rounds >= MOST_FAILED_ROUNDS)
        ):
            raise error
