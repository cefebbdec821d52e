"""The order and timing of a plan's steps. A step captures one coupon, and a round each coupon once."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from statistics import median

from ...coupon.files.plan import Plan, TemperatureStep
from ...db import Campaign
from ...instruments import SweepRequest

# Judgements, for an estimate of what only the bench could tell.
_USUAL_POINTS, _USUAL_IF_BANDWIDTH_HZ = 801, 1e3
_USUAL_RAMP_C_PER_S = 2 / 60


@dataclass(frozen=True)
class Slot:
    """All but `repeat` count from 0. A `visit` is one stay at a temperature."""

    index: int
    coupon: int
    round: int
    repeat: int
    visit: int
    temperature: TemperatureStep | None


@dataclass(frozen=True)
class Schedule:
    """With an end time and no `repeat`, the temperatures are cycled through, one round at each."""

    plan: Plan
    began: datetime

    @property
    def end(self) -> datetime | None:
        plan = self.plan
        return self.began + timedelta(seconds=plan.duration_s) if plan.duration_s else plan.until

    @property
    def steps(self) -> int | None:
        """None if only the end time limits them."""
        if self.plan.repeat is None and self.end:
            return None
        return len(self.plan.coupons) * (self.plan.repeat or 1) * max(len(self.plan.temperatures), 1)

    def slot(self, index: int) -> Slot:
        temperatures = self.plan.temperatures or (None,)
        round_, coupon = divmod(index, len(self.plan.coupons))
        visit, repeat = divmod(round_, self.plan.repeat or 1)
        cycle, place = divmod(visit, len(temperatures))
        return Slot(index, coupon, round_, cycle + repeat + 1, visit, temperatures[place])

    def slots(self, skipping: Container[int] = ()) -> Iterator[Slot]:
        indices = count() if self.steps is None else range(self.steps)
        return (self.slot(index) for index in indices if index not in skipping)

    def time_left_s(
        self, steps_left: int | None, step_s: float, now: datetime, ramp_c_per_s: float = _USUAL_RAMP_C_PER_S
    ) -> float:
        """For the plan's last `steps_left` steps, if each takes `step_s`."""
        until_end_s = max((self.end - now).total_seconds(), 0) if self.end else float("inf")
        if self.steps is None or steps_left is None:
            return until_end_s
        if steps_left <= 0:
            return 0.0
        plan, first = self.plan, self.steps - steps_left
        pauses = self.slot(self.steps - 1).round - self.slot(max(first - 1, 0)).round
        total_s = steps_left * step_s + pauses * max(plan.every_s - len(plan.coupons) * step_s, 0)
        set_points_c = [plan.safe_temperature_c, *(each.set_point_c for each in plan.temperatures)]
        for visit in range(self.slot(first - 1).visit + 1 if first else 0, len(plan.temperatures)):
            ramp_s = abs(set_points_c[visit + 1] - set_points_c[visit]) / ramp_c_per_s
            total_s += ramp_s + plan.temperatures[visit].soak_s
        return min(total_s, until_end_s)

    def observed_pace(self, finished: Mapping[int, datetime]) -> tuple[float | None, float]:
        """The time of a step and the chamber's rate, from when the steps so far ended, by index.

        Medians and the best rate pass over the gaps in which the campaign stood still.
        """
        steps_s, ramps = [], []
        for index in (index for index in finished if index - 1 in finished):
            gap_s = (finished[index] - finished[index - 1]).total_seconds()
            before, slot = self.slot(index - 1), self.slot(index)
            if before.temperature and slot.temperature and before.visit != slot.visit:
                ramps.append(
                    (
                        abs(slot.temperature.set_point_c - before.temperature.set_point_c),
                        gap_s - slot.temperature.soak_s,
                    )
                )
            else:
                steps_s.append(
                    gap_s if before.round == slot.round or gap_s > 1.1 * self.plan.every_s else 0.0
                )
        step_s = max(median([x for x in steps_s if x] or [0.0]), 0.0) if steps_s else None
        rates = [rise_c / max(gap_s - (step_s or 0), 0.1) for rise_c, gap_s in ramps if rise_c]
        return step_s, max(rates, default=_USUAL_RAMP_C_PER_S)


def schedule_of(campaign: Campaign) -> Schedule:
    """Needs none of the campaign's files."""
    return Schedule(Plan.from_document(campaign.plan["plan"], f"campaign {campaign.id}"), campaign.created_at)


def guessed_capture_s(request: SweepRequest) -> float:
    """A point takes a little over the inverse of the IF bandwidth, for each port that drives."""
    readings = (request.points or _USUAL_POINTS) * request.ports * (request.averages or 1)
    return readings * 1.2 / (request.if_bandwidth_hz or _USUAL_IF_BANDWIDTH_HZ)
