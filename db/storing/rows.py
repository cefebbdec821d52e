"""Between the records that callers see and the rows that hold them: finding, reading and updating a run."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import uuid4

import sqlalchemy as sa

from ...analysis.notices import Notice
from ...coupon.record import RECORD_VERSION, Coupon
from ..errors import NewerArchiveError, NotFoundError
from ..records import AnalysisSummary, Campaign, CampaignRef, Instrument, Run, RunRef
from .checksums import Values, damaged, fetch_one, is_intact, update
from .schema import (
    COUNTED,
    INDEXED_LABELS,
    LABEL_COLUMNS,
    SCALARS,
    analyses,
    as_utc,
    campaigns,
    now,
    run_labels,
    runs,
    storable,
    storable_text,
    sweeps,
)

Row = sa.Row[Any]

_LARGEST_ID = 2**31 - 1
_UUID_DIGITS = 32
# A mistyped id must not pass for the start of some UUID, so a prefix without a letter needs eight digits.
_UUID_PREFIX = re.compile(r"(?=.*[a-f])[0-9a-f]{4,32}|[0-9]{8,32}")
_RUN_NAMES, _SUMMARY_NAMES = runs.c.keys(), analyses.c.keys()
# Labelled, so that they can stand beside a run's columns of the same names.
RUNS_WITH_ANALYSIS = sa.select(runs, *(x.label(f"summary_{x.name}") for x in analyses.c)).outerjoin_from(
    runs, analyses, analyses.c.id == runs.c.analysis_id
)
_NEVER = datetime(1970, 1, 2, tzinfo=UTC)


# The row that a user's name for a run or a campaign stands for


def find_run(connection: sa.Connection, run: RunRef, *, lock: bool = False) -> Row:
    name = run.uuid if isinstance(run, Run) else run
    if row := _find(connection, runs, name, lock):
        return row
    raise NotFoundError(
        f"The archive has no run {name!r}. Give an id from `couponbench runs`, a UUID or `last`."
    )


def find_campaign(connection: sa.Connection, campaign: CampaignRef, *, lock: bool = False) -> Row:
    """As for runs; failing that, the newest campaign of that name."""
    name = campaign.uuid if isinstance(campaign, Campaign) else campaign
    named = sa.select(campaigns.c.id).filter_by(name=str(name)).order_by(campaigns.c.created_at.desc())
    if row := _find(connection, campaigns, name, lock):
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


# From rows to records


def coupon_of(values: Mapping[str, Any]) -> Coupon:
    if values["resolved"]["version"] > RECORD_VERSION:
        raise NewerArchiveError("A run in this archive was written by a newer couponbench. Upgrade it.")
    return Coupon.from_stored(values["document"], values["resolved"])


def summary_of(values: Mapping[str, Any]) -> AnalysisSummary:
    if not is_intact(analyses, values):
        return _unreadable_summary(values["id"])
    band = (values["band_low_hz"], values["band_high_hz"])
    return AnalysisSummary(
        id=values["id"],
        created_at=values["created_at"],
        method_version=values["method_version"],
        software_version=values["software_version"],
        error=values["error"],
        verdict=values["verdict"],
        band_hz=None if None in band else band,
        scalars={name: values[name] for name in SCALARS},
        coupon_digest=values["coupon_digest"],
    )


def run_of(row: Row) -> Run:
    """From a row of `RUNS_WITH_ANALYSIS`. A damaged analysis costs the run its results and nothing else."""
    run = dict(zip(_RUN_NAMES, row, strict=False))
    if not is_intact(runs, run):
        raise damaged(f"Run {run['id']}: its record")
    summary = dict(zip(_SUMMARY_NAMES, row[len(_RUN_NAMES) :], strict=False))
    analysis = None
    if run["analysis_id"] is not None:
        analysis = _unreadable_summary(run["analysis_id"]) if summary["id"] is None else summary_of(summary)
    instrument = [run[f"instrument_{name}"] for name in ("identity", "model", "serial", "settings")]
    return Run(
        id=run["id"],
        uuid=run["uuid"],
        source=run["source"],
        status=run["status"],
        reason=run["reason"],
        verdict=run["verdict"],
        measured_at=run["measured_at"],
        created_at=run["created_at"],
        finished_at=run["finished_at"],
        coupon=coupon_of(run),
        coupon_digest=run["coupon_digest"],
        instrument=None if instrument[0] is None else Instrument(*instrument),
        notices=tuple(Notice(notice["code"], notice["message"]) for notice in run["notices"]),
        campaign_id=run["campaign_id"],
        host=run["host"],
        software_version=run["software_version"],
        analysis=analysis,
    )


def load_run(connection: sa.Connection, run_id: int) -> Run:
    return run_of(connection.execute(RUNS_WITH_ANALYSIS.where(runs.c.id == run_id)).one())


def salvaged_run(row: Row, reason: str) -> Run:
    """A stand-in for a damaged record, so that its sweeps can still be taken out. It claims nothing else."""
    when = row.measured_at if isinstance(row.measured_at, datetime) else _NEVER
    return replace(Run.blank(when), id=row.id, uuid=str(row.uuid), status="failed", reason=reason)


def _unreadable_summary(analysis_id: int) -> AnalysisSummary:
    return AnalysisSummary(analysis_id, _NEVER, 0, "", "it is damaged", None, None, {}, is_damaged=True)


# From records to rows


def new_identity() -> Values:
    return {"uuid": str(uuid4()), "created_at": now()}


def unused_run_id(connection: sa.Connection) -> Values:
    """SQLite would give a lost last row's id out again, and its sweeps with it. A server never reuses one."""
    if connection.dialect.name != "sqlite":
        return {}
    return {
        "id": 1 + max(connection.scalar(sa.select(sa.func.max(x))) or 0 for x in (runs.c.id, sweeps.c.run_id))
    }


def next_in_history(connection: sa.Connection, table: sa.Table, run_id: int) -> Values:
    """The identity of a row that must sort after the run's others, even if this bench's clock is behind."""
    latest = connection.scalar(sa.select(sa.func.max(table.c.created_at)).where(table.c.run_id == run_id))
    identity = new_identity() | {"run_id": run_id}
    if isinstance(latest, datetime):
        identity["created_at"] = max(identity["created_at"], latest + timedelta(microseconds=1))
    return identity


def coupon_columns(coupon: Coupon, measured_at: datetime) -> Values:
    """All that can be amended.

    Some labels are copied to columns, for indexes and for people who write SQL.
    """
    return {name: getattr(coupon.labels, name) for name in LABEL_COLUMNS} | {
        "document": storable(coupon.typed),
        "resolved": coupon.stored(),
        "measured_at": as_utc(measured_at),
    }


def label_index(run: Mapping[str, Any]) -> set[tuple[str, str, datetime]]:
    """What `run_labels` should hold of a run. The lot is indexed twice, so that no verdict can miss a run."""
    labels = coupon_of(run).labels.searchable()
    return {
        (key, storable_text(text), run["measured_at"])
        for key, text in labels
        if key == "lot" or key not in INDEXED_LABELS
    }


def index_labels(connection: sa.Connection, run_id: int, run: Mapping[str, Any]) -> None:
    connection.execute(run_labels.delete().filter_by(run_id=run_id))
    names = ("key", "value", "measured_at")
    if rows := [dict(zip(names, entry, strict=True), run_id=run_id) for entry in label_index(run)]:
        connection.execute(run_labels.insert(), rows)


# A run's status, which is always derived and never set


def update_run(connection: sa.Connection, run_id: int, **values: Any) -> None:
    """Set columns, if any are given, and bring the status and the counts into line."""
    run = fetch_one(connection, runs, id=run_id) | values
    update(connection, runs, run_id, values | derive_status(connection, run) | count_rows(connection, run))


def derive_status(connection: sa.Connection, run: Values) -> Values:
    """The columns that follow from how the capture ended, a voiding, and the current analysis."""
    query = analyses.select().filter_by(run_id=run["id"], coupon_digest=run["coupon_digest"])
    newest_first = query.order_by(
        analyses.c.method_version.desc(), analyses.c.created_at.desc(), analyses.c.uuid
    )
    rows = connection.execute(newest_first).all()
    current = next((row for row in rows if is_intact(analyses, row._asdict())), None)
    if run["void_reason"] is not None:
        status, reason = "void", run["void_reason"]
    elif run["capture"] != "captured" or current is None:
        status, reason = run["capture"], run["capture_reason"]
    elif current.error is not None:
        status, reason = "analysis-failed", current.error
    else:
        status, reason = "complete", None
    return {
        "status": status,
        "reason": reason,
        "analysis_id": current.id if current else None,
        "verdict": current.verdict if current and status == "complete" else None,
    }


def count_rows(connection: sa.Connection, run: Values) -> Values:
    """Nothing is ever deleted, so a count never falls, and a lost row shows against it."""
    counts = (
        sa.select(sa.func.count()).where(x.c.run_id == run["id"]).scalar_subquery() for x in COUNTED.values()
    )
    found = zip(COUNTED, connection.execute(sa.select(*counts)).one(), strict=True)
    return {name: max(count, run[name]) if isinstance(run[name], int) else count for name, count in found}
