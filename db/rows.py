"""Between the records that callers see and the rows that hold them."""

import json
from collections.abc import Mapping
from dataclasses import fields
from datetime import datetime, timedelta
from typing import Any
from uuid import uuid4

import sqlalchemy as sa

from ..analysis.notices import Notice
from .blobs import checksum
from .columns import as_utc, now, storable
from .lookup import Row
from .records import AnalysisSummary, Description, Instrument, JsonObject, Run
from .schema import SCALARS, analyses, run_tags, runs

# Keys of the coupon file that no analysis reads. Amending any other key puts the analysis out of date.
_LABELS = frozenset(
    {"name", "material", "lot", "layer", "direction", "foil", "tags", "notes", "operator"}
    | {"temperature", "humidity", "conditioning", "probe"}
)
_DESCRIBED = tuple(field.name for field in fields(Description))

# Labelled, so that they can stand beside a run's columns of the same names.
SUMMARY_COLUMNS = tuple(column.label(f"summary_{column.name}") for column in analyses.c)
RUNS_WITH_ANALYSIS = sa.select(runs, *SUMMARY_COLUMNS).outerjoin_from(
    runs, analyses, analyses.c.id == runs.c.analysis_id
)


def new_identity() -> dict[str, Any]:
    return {"uuid": str(uuid4()), "created_at": now()}


def next_in_history(connection: sa.Connection, table: sa.Table, run_id: int) -> dict[str, Any]:
    """The identity of a row that must sort after the run's others, even if this bench's clock is behind."""
    latest = connection.scalar(sa.select(sa.func.max(table.c.created_at)).where(table.c.run_id == run_id))
    identity = new_identity() | {"run_id": run_id}
    if latest is not None:
        identity["created_at"] = max(identity["created_at"], latest + timedelta(microseconds=1))
    return identity


def insert(connection: sa.Connection, table: sa.Table, values: Mapping[str, Any]) -> int:
    key = connection.execute(table.insert(), dict(values)).inserted_primary_key
    assert key is not None
    return int(key[0])


def coupon_digest(document: JsonObject) -> str:
    """Equal for two coupon documents that would be analysed alike."""
    analysed = {key: value for key, value in document.items() if key not in _LABELS}
    return checksum(json.dumps(storable(analysed), sort_keys=True).encode("ascii"))


def description_values(description: Description, default_time: datetime) -> dict[str, Any]:
    return {name: getattr(description, name) for name in _DESCRIBED} | {
        "tags": tuple(dict.fromkeys(description.tags)),
        "measured_at": as_utc(description.measured_at or default_time),
    }


def index_tags(connection: sa.Connection, run_id: int, values: Mapping[str, Any]) -> None:
    connection.execute(run_tags.delete().where(run_tags.c.run_id == run_id))
    for tag in values["tags"]:
        connection.execute(
            run_tags.insert(), {"run_id": run_id, "tag": tag, "measured_at": values["measured_at"]}
        )


def description_of(row: Row) -> Description:
    columns = row._mapping
    return Description(**{name: columns[name] for name in _DESCRIBED if name != "tags"}, tags=tuple(row.tags))


def summary_of(row: Row) -> AnalysisSummary:
    columns = row._mapping
    band = (row.summary_band_low_hz, row.summary_band_high_hz)
    return AnalysisSummary(
        id=row.summary_id,
        created_at=row.summary_created_at,
        method_version=row.summary_method_version,
        software_version=row.summary_software_version,
        error=row.summary_error,
        verdict=row.summary_verdict,
        band_hz=None if None in band else band,
        scalars={name: columns[f"summary_{name}"] for name in SCALARS},
    )


def run_of(row: Row) -> Run:
    """From a row of `RUNS_WITH_ANALYSIS`."""
    instrument = (
        row.instrument_identity,
        row.instrument_model,
        row.instrument_serial,
        row.instrument_settings,
    )
    return Run(
        id=row.id,
        uuid=row.uuid,
        source=row.source,
        status=row.status,
        reason=row.reason,
        measured_at=row.measured_at,
        created_at=row.created_at,
        finished_at=row.finished_at,
        description=description_of(row),
        coupon_digest=row.coupon_digest,
        instrument=None if row.instrument_identity is None else Instrument(*instrument),
        notices=tuple(Notice(notice["code"], notice["message"]) for notice in row.notices),
        campaign_id=row.campaign_id,
        host=row.host,
        software_version=row.software_version,
        analysis=None if row.summary_id is None else summary_of(row),
    )


def load_run(connection: sa.Connection, run_id: int) -> Run:
    return run_of(connection.execute(RUNS_WITH_ANALYSIS.where(runs.c.id == run_id)).one())
