"""The JSON of the commands at the bench: doctor, simulate and campaigns; and the record of a panel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.notices import Notice
from ...db import Campaign, Run, StepOutcome
from .values import SCHEMA, Document, pick

if TYPE_CHECKING:
    from ...analysis.results.analysis import Analysis
    from ...analysis.statistics.lot import LotCoupon
    from ...coupon.record import Coupon
    from .lot import LotRecord

STEP_KEYS = ("instrument", "name", "ok", "detail", "remedy", "seconds")


@dataclass(frozen=True)
class CampaignStatus:
    """`state` is the campaign's own, or `interrupted` where its process died without a word."""

    campaign: Campaign
    state: str
    steps: int | None
    end: datetime | None
    complete: int
    awaiting_analysis: int
    analysis_failed: int
    outside_limits: int
    failures: tuple[StepOutcome, ...]
    log: Path
    temperature_c: float | None  # at the last run
    set_point_c: float | None  # of the step in hand
    time_left_s: float | None


@dataclass(frozen=True, eq=False)
class PanelRecord:
    """`results` are of the runs that count, and `judged` is what a lot of just those would say."""

    design: "Coupon"
    judged: "LotRecord"
    results: Sequence[tuple[Run, "Analysis | None"]]
    void: Sequence[tuple[Run, "Analysis | None"]]

    def coupon_of(self, run: Run) -> "LotCoupon":
        return next(coupon for coupon in self.judged.lot.coupons if run.id in coupon.runs)


def doctor_document(steps: Sequence[Mapping[str, Any]], as_recorded: bool | None = None) -> Document:
    """`as_recorded` is for a replay: whether it came to the steps that the file holds."""
    return {
        "schema": SCHEMA,
        "ok": all(step["ok"] for step in steps),
        "steps": [{key: step[key] for key in STEP_KEYS} for step in steps],
    } | ({} if as_recorded is None else {"as_recorded": as_recorded})


def simulator_document(
    model: str,
    ports: int,
    resources: Mapping[str, str],
    dk: float,
    df: float,
    lines: Iterable[tuple[int, float, str]],
) -> Document:
    """Each of the `lines` is its switch path, its length and the name of its calibration."""
    return {
        "schema": SCHEMA,
        "model": model,
        "ports": ports,
        **resources,
        "dk": dk,
        "df": df,
        "lines": [dict(zip(("path", "length_m", "calibration"), line, strict=True)) for line in lines],
    }


def status_document(found: CampaignStatus) -> Document:
    campaign = found.campaign
    return {
        "schema": SCHEMA,
        "campaign": campaign.id,
        **pick(campaign, "uuid", "name"),
        "state": found.state,
        "reason": campaign.reason,
        "started_at": campaign.created_at,
        **pick(campaign, "updated_at", "finished_at"),
        "until": found.end,
        **pick(found, "temperature_c", "set_point_c", "time_left_s"),
        "steps": {"planned": found.steps, "done": campaign.steps_done, "failed": campaign.steps_failed},
        "runs": pick(found, "complete", "outside_limits", "awaiting_analysis", "analysis_failed"),
        "failures": [
            {"step": each.step.index + 1, "coupon": each.step.coupon, "run": each.run_id, "error": each.error}
            for each in found.failures
        ],
        "log": str(found.log),
    }


def dry_run_document(name: str, steps: int | None, estimated_s: float, notices: Sequence[Notice]) -> Document:
    return {"schema": SCHEMA, "name": name, "steps": steps, "estimated_s": estimated_s, "warnings": notices}
