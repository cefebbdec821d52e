"""Campaigns and the progress of their steps."""

import socket
from collections import Counter
from typing import Any

import sqlalchemy as sa

from ...analysis.notices import Notice
from ..errors import StepDoneError, skipping
from ..records import Campaign, CampaignRef, CampaignState, JsonObject, Step, StepOutcome
from .checksums import damaged, insert, is_intact, update
from .database import Store
from .rows import Row, find_campaign, new_identity
from .schema import campaigns, now, runs, steps

_UNFINISHED = ("running", "stopped")
_CAMPAIGNS = sa.select(
    campaigns,
    *(
        sa.select(sa.func.count())
        .where(steps.c.campaign_id == campaigns.c.id, steps.c.state == state)
        .scalar_subquery()
        .label(f"steps_{state}")
        for state in ("done", "failed")
    ),
).order_by(campaigns.c.created_at.desc(), campaigns.c.id.desc())


class Campaigns(Store):
    def create_campaign(self, name: str, plan: JsonObject) -> Campaign:
        """`plan` must hold all that resuming needs, the coupons included: the files may change meanwhile."""
        values = {"name": name, "plan": plan, "state": "running", "host": socket.gethostname()}
        with self._database.write() as connection:
            return _load(
                connection, insert(connection, campaigns, new_identity() | values | {"updated_at": now()})
            )

    def set_campaign_state(
        self, campaign: CampaignRef, state: CampaignState, reason: str | None = None
    ) -> Campaign:
        finished_at = None if state in _UNFINISHED else now()
        values = {"state": state, "reason": reason, "updated_at": now(), "finished_at": finished_at}
        if state == "running":
            values["host"] = socket.gethostname()
        with self._database.write() as connection:
            campaign_id = find_campaign(connection, campaign, lock=True).id
            update(connection, campaigns, campaign_id, values)
            return _load(connection, campaign_id)

    def fail_step(self, step: Step, error: str) -> None:
        """Record a step that gave no run. A later attempt may still turn it into a done one."""
        with self._database.write() as connection:
            record_step(connection, step, "failed", error, None)

    def campaign(self, campaign: CampaignRef) -> Campaign:
        """By id, UUID or its start, `last`, or name."""
        with self._database.read() as connection:
            return _load(connection, find_campaign(connection, campaign).id)

    def campaigns(self, skipped: list[Notice] | None = None) -> list[Campaign]:
        """Newest first. A damaged one raises, or is named in `skipped`."""
        found = []
        with self._database.read() as connection:
            for row in connection.execute(_CAMPAIGNS):
                with skipping(skipped):
                    found.append(_campaign_of(row))
        return found

    def unfinished_campaign(self, skipped: list[Notice] | None = None) -> Campaign | None:
        """This computer's newest. Another's would drive that bench's instruments and run its commands."""
        unfinished = (campaign for campaign in self.campaigns(skipped) if campaign.state in _UNFINISHED)
        return next((campaign for campaign in unfinished if campaign.host == socket.gethostname()), None)

    def steps(self, campaign: CampaignRef) -> list[StepOutcome]:
        """The steps that are done or failed, by index. The others have no row."""
        with self._database.read() as connection:
            query = steps.select().filter_by(campaign_id=find_campaign(connection, campaign).id)
            return list(map(_outcome_of, connection.execute(query.order_by(steps.c.step_index))))

    def backlog(self, campaign_id: int, limit: int) -> list[int]:
        """The ids of the campaign's oldest runs that await their analysis."""
        query = sa.select(runs.c.id).filter_by(campaign_id=campaign_id, status="captured")
        with self._database.read() as connection:
            return list(connection.scalars(query.order_by(runs.c.measured_at, runs.c.id).limit(limit)))

    def run_counts(self, campaign_id: int) -> Counter[str]:
        """How many of the campaign's runs have each status, and how many each verdict."""
        query = sa.select(runs.c.status, runs.c.verdict, sa.func.count()).filter_by(campaign_id=campaign_id)
        counts: Counter[str] = Counter()
        with self._database.read() as connection:
            for status, verdict, count in connection.execute(query.group_by(runs.c.status, runs.c.verdict)):
                counts.update(dict.fromkeys(filter(None, (status, verdict)), count))
        return counts


def record_step(
    connection: sa.Connection, step: Step, state: str, error: str | None, run_id: int | None
) -> None:
    find_campaign(connection, step.campaign_id, lock=True)
    key = {"campaign_id": step.campaign_id, "step_index": step.index}
    if connection.scalar(sa.select(steps.c.state).filter_by(**key)) == "done":
        raise StepDoneError(
            f"Step {step.index} of campaign {step.campaign_id} is already done. "
            "Check whether another process is running this campaign."
        )
    values: dict[str, Any] = {name: value for name, value in vars(step).items() if name != "index"}
    outcome = {"state": state, "error": error, "run_id": run_id, "finished_at": now()}
    connection.execute(steps.delete().filter_by(**key))
    insert(connection, steps, values | key | outcome)
    update(connection, campaigns, step.campaign_id, {"updated_at": now()})


def _load(connection: sa.Connection, campaign_id: int) -> Campaign:
    return _campaign_of(connection.execute(_CAMPAIGNS.where(campaigns.c.id == campaign_id)).one())


def _campaign_of(row: Row) -> Campaign:
    if not is_intact(campaigns, values := row._asdict()):
        raise damaged(f"Campaign {row.id}: its record")
    return Campaign(**{name: value for name, value in values.items() if name != "checksum"})


def _outcome_of(row: Row) -> StepOutcome:
    if not is_intact(steps, row._asdict()):
        raise damaged(f"Campaign {row.campaign_id}: the record of step {row.step_index}")
    step = Step(row.campaign_id, row.step_index, row.coupon, row.repeat, row.set_point_c, row.attempts)
    return StepOutcome(step, row.state, row.error, row.run_id, row.finished_at)
