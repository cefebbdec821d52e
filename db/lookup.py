"""Find the row that a user's name for a run or a campaign stands for."""

import re
from typing import Any

import sqlalchemy as sa

from . import schema
from .errors import NotFoundError
from .records import Campaign, CampaignRef, Run, RunRef

Row = sa.Row[Any]

_LARGEST_ID = 2**31 - 1
_UUID_DIGITS = 32
# A mistyped id must not pass for the start of some UUID, so a prefix without a letter needs eight digits.
_UUID_PREFIX = re.compile(r"(?=.*[a-f])[0-9a-f]{4,32}|[0-9]{8,32}")


def find_run(connection: sa.Connection, run: RunRef, *, lock: bool = False) -> Row:
    name = run.uuid if isinstance(run, Run) else run
    if row := _find(connection, schema.runs, name, lock):
        return row
    raise NotFoundError(
        f"The archive has no run {name!r}. Give an id from `couponbench runs`, a UUID or `last`."
    )


def find_campaign(connection: sa.Connection, campaign: CampaignRef, *, lock: bool = False) -> Row:
    """As for runs; failing that, the newest campaign of that name."""
    table = schema.campaigns
    name = campaign.uuid if isinstance(campaign, Campaign) else campaign
    named = sa.select(table.c.id).where(table.c.name == str(name)).order_by(table.c.created_at.desc())
    if row := _find(connection, table, name, lock):
        return row
    if (found := connection.scalar(named.limit(1))) is not None:
        return find_campaign(connection, found, lock=lock)
    raise NotFoundError(
        f"The archive has no campaign {name!r}. Give an id or a name from `couponbench campaign status`."
    )


def _find(connection: sa.Connection, table: sa.Table, name: int | str, lock: bool) -> Row | None:
    query = table.select().with_for_update(key_share=True) if lock else table.select()
    text = str(name).strip().lower()
    if text == "last":
        return connection.execute(query.order_by(table.c.id.desc()).limit(1)).first()
    is_id = re.fullmatch(r"[0-9]{1,10}", text) and int(text) <= _LARGEST_ID
    if is_id and (row := connection.execute(query.where(table.c.id == int(text))).first()):
        return row
    digits = text.replace("-", "")
    if not isinstance(name, str) or not _UUID_PREFIX.fullmatch(digits):
        return None
    span = table.c.uuid.between(digits.ljust(_UUID_DIGITS, "0"), digits.ljust(_UUID_DIGITS, "f"))
    rows = connection.execute(query.where(span).limit(2)).all()
    if len(rows) > 1:
        raise NotFoundError(f"Several {table.name} have a UUID that starts with {name}. Give more of it.")
    return rows[0] if rows else None
