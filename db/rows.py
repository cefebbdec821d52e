"""Between the records that callers see and the rows that hold them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import uuid4

import sqlalchemy as sa

from ..analysis.notices import Notice
from ..coupon.record import RECORD_VERSION, Coupon
from .checksums import Values, damaged, is_intact
from .columns import as_utc, now, storable, storable_text
from .errors import NewerArchiveError
from .lookup import Row
from .records import AnalysisSummary, Instrument, Run
from .schema import INDEXED_LABELS, LABEL_COLUMNS, SCALARS, analyses, run_labels, runs, sweeps

_RUN_NAMES, _SUMMARY_NAMES = runs.c.keys(), analyses.c.keys()
# Labelled, so that they can stand beside a run's columns of the same names.
RUNS_WITH_ANALYSIS = sa.select(runs, *(x.label(f"summary_{x.name}") for x in analyses.c)).outerjoin_from(
    runs, analyses, analyses.c.id == runs.c.analysis_id
)
_NEVER = datetime(1970, 1, 2, tzinfo=UTC)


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


def coupon_of(values: Mapping[str, Any]) -> Coupon:
    if values["resolved"]["version"] > RECORD_VERSION:
        raise NewerArchiveError("A run in this archive was written by a newer couponbench. Upgrade it.")
    return Coupon.from_stored(values["document"], values["resolved"])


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
