"""How far a campaign has come, and its JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ...analysis.notices import Notice
from ...db import Campaign, StepOutcome
from .values import SCHEMA, Document, pick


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
