"""The tables, and their column types.

Any change to a table needs a revision in `migrations/versions`, named in `REVISIONS`.
"""

import math
import os
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, time
from typing import Any, TypeVar

import numpy as np
import sqlalchemy as sa
from sqlalchemy import Column, Index, Integer, LargeBinary, Table

from ...analysis.basics.spectra import Quantity

T = TypeVar("T")

REVISIONS = ("0001", "0002")

# Every analysis has a row of `spots` at each of these. They are part of the format, whatever is shown by
# default.
INDEXED_FREQUENCIES_HZ = (1e9, 4e9, 8e9, 10e9, 12.89e9, 16e9, 20e9, 28e9, 40e9)
# The labels that `runs` also has as columns. Any other that can be filtered is indexed in `run_labels`.
INDEXED_LABELS = ("material", "lot", "coupon", "layer", "direction", "foil")
LABEL_COLUMNS = (*INDEXED_LABELS, "operator", "temperature_c", "humidity_percent", "tags")
INDEXED_COLUMNS = (
    *INDEXED_LABELS,
    "status",
    "verdict",
    "campaign_id",
    "instrument_model",
    "instrument_serial",
)

SCALARS = ("k1", "n", "k2", "crossover_hz", "conductor_share", "fit_misfit")
SPOT_COLUMNS: dict[Quantity, tuple[str, str, str]] = {
    quantity: (quantity, f"{quantity}_low", f"{quantity}_high")
    for quantity in ("loss_db_per_m", "eps_eff", "zc_ohm", "dk", "df")
}

# Column types that behave alike on SQLite and PostgreSQL, and never refuse a measurement over a detail


def now() -> datetime:
    return datetime.now(UTC)


def as_utc(moment: datetime) -> datetime:
    return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)


def storable(value: Any) -> Any:
    """The value as strict JSON holds it."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [storable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date | time):
        return value.isoformat()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class _Parsed(sa.TypeDecorator[T]):
    """A damaged value comes back as it lies, and fails its row's checksum instead of the whole query."""

    def result_processor(self, dialect: sa.Dialect, coltype: Any) -> Callable[[Any], Any] | None:
        if (parse := super().result_processor(dialect, coltype)) is None:
            return None

        def parse_if_possible(value: Any) -> Any:
            try:
                return parse(value)
            except (ValueError, TypeError, AttributeError):
                return value

        return parse_if_possible


class Time(_Parsed[datetime]):
    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        return value and as_utc(value)

    process_result_value = process_bind_param


class Uuid(_Parsed[str]):
    impl = sa.Uuid(as_uuid=False)
    cache_ok = True


class Text(sa.TypeDecorator[str]):
    """Spells out what an engine would refuse: NUL, and the undecodable bytes of a file name."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else storable_text(value)


def storable_text(value: str) -> str:
    return str(value).replace("\0", "\\x00").encode("utf-8", "backslashreplace").decode("utf-8")


class Number(sa.TypeDecorator[float]):
    """A finite number or NULL: the engines disagree about NaN, and about the sign of zero."""

    impl = sa.Double
    cache_ok = True

    def process_bind_param(self, value: float | None, dialect: sa.Dialect) -> float | None:
        return storable_number(value)


def storable_number(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and math.isfinite(value) else None


class Json(_Parsed[Any]):
    impl = sa.JSON(none_as_null=True)
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> Any:
        return storable(value)


# The tables

metadata = sa.MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _checksum() -> Column[str]:
    """Of the row's other columns: see `checksums.py`."""
    return Column("checksum", Text)


def _identity() -> tuple[Column[Any], ...]:
    """The id is for people and joins within one archive; the UUID is the same in every archive."""
    return (
        Column("id", Integer, primary_key=True),
        Column("uuid", Uuid, nullable=False, unique=True),
        _required("created_at", Time),
        _checksum(),
    )


def _parent(name: str, table: str, **options: Any) -> Column[int]:
    return Column(name, Integer, sa.ForeignKey(f"{table}.id"), nullable=False, **options)


# One row. Every version keeps this table: it tells an archive from another program's database.
marker = Table(
    "couponbench_archive", metadata, _required("created_at", Time), _required("software_version", Text)
)

campaigns = Table(
    "campaigns",
    metadata,
    *_identity(),
    _required("updated_at", Time),
    Column("finished_at", Time),
    _required("name", Text),
    _required("state", Text),
    Column("reason", Text),
    _required("host", Text),
    _required("plan", Json),
)

runs = Table(
    "runs",
    metadata,
    *_identity(),
    _required("measured_at", Time),
    Column("finished_at", Time),
    _required("source", Text),
    Column("campaign_id", Integer, sa.ForeignKey("campaigns.id")),
    _required("capture", Text),
    Column("capture_reason", Text),
    Column("void_reason", Text),
    # These four follow from the three above and from the run's analyses: see `rows.derive_status`.
    _required("status", Text),
    Column("reason", Text),
    Column("analysis_id", Integer),
    Column("verdict", Text),
    *(Column(name, Text) for name in ("coupon", "material", "lot", "layer", "direction", "foil", "operator")),
    Column("temperature_c", Number),
    Column("humidity_percent", Number),
    *(Column(f"instrument_{name}", Text) for name in ("identity", "model", "serial")),
    _required("host", Text),
    _required("software_version", Text),
    _required("coupon_digest", Text),
    _required("tags", Json),
    _required("document", Json),
    Column("resolved", Json),
    *(Column(f"{name}_count", Integer) for name in ("sweep", "analysis", "amendment")),
    Column("instrument_settings", Json),
    _required("notices", Json),
    # Each index ends in the listing order, so a filtered page is read without sorting its matches.
    Index("ix_runs_measured_at", "measured_at", "id"),
    *(Index(f"ix_runs_{name}", name, "measured_at", "id") for name in INDEXED_COLUMNS),
)

run_labels = Table(
    "run_labels",
    metadata,
    _parent("run_id", "runs", primary_key=True),
    Column("key", Text, primary_key=True),
    Column("value", Text, primary_key=True),
    _required("measured_at", Time),
    Index("ix_run_labels_key", "key", "value", "measured_at", "run_id"),
)

sweeps = Table(
    "sweeps",
    metadata,
    *_identity(),
    _parent("run_id", "runs", index=True),
    _required("taken_at", Time),
    _required("role", Text),
    Column("line", Integer),
    _required("superseded", sa.Boolean),
    _required("points", Integer),
    _required("ports", Integer),
    Column("file_name", Text),
    Column("file_sha256", Text),
    Column("settings", Json),
    _required("data_sha256", Text),
    _required("data", LargeBinary),
    Index("ix_sweeps_file_sha256", "file_sha256"),
)

analyses = Table(
    "analyses",
    metadata,
    *_identity(),
    _parent("run_id", "runs", index=True),
    _required("method_version", Integer),
    _required("software_version", Text),
    _required("coupon_digest", Text),
    Column("error", Text),
    Column("verdict", Text),
    *(Column(name, Number) for name in ("band_low_hz", "band_high_hz", *SCALARS)),
)

# `spectra` comes before `details`, because SQLite reaches a column by walking over those before it.
analysis_data = Table(
    "analysis_data",
    metadata,
    _parent("analysis_id", "analyses", primary_key=True),
    _checksum(),
    _required("spectra_sha256", Text),
    _required("details_sha256", Text),
    _required("spectra", LargeBinary),
    _required("details", LargeBinary),
)

spots = Table(
    "spots",
    metadata,
    _parent("analysis_id", "analyses", primary_key=True),
    Column("frequency_hz", Number, primary_key=True),
    *(Column(name, Number) for names in SPOT_COLUMNS.values() for name in names),
    _checksum(),
    *(Index(f"ix_spots_{quantity}", "frequency_hz", quantity) for quantity in SPOT_COLUMNS),
)

amendments = Table(
    "amendments",
    metadata,
    *_identity(),
    _parent("run_id", "runs", index=True),
    _required("kind", Text),
    _required("who", Text),
    _required("reason", Text),
    _required("old_values", Json),
    _required("new_values", Json),
)

steps = Table(
    "steps",
    metadata,
    _parent("campaign_id", "campaigns", primary_key=True),
    Column("step_index", Integer, primary_key=True, autoincrement=False),
    Column("coupon", Text),
    Column("repeat", Integer),
    Column("set_point_c", Number),
    _required("state", Text),
    _required("attempts", Integer),
    Column("error", Text),
    Column("run_id", Integer, sa.ForeignKey("runs.id")),
    _required("finished_at", Time),
    _checksum(),
)

# `inputs_digest` is of the analyses that the model was fitted to, and `selection` says how they were chosen.
material_models = Table(
    "material_models",
    metadata,
    *_identity(),
    Column("material", Text, nullable=False, index=True),
    _required("inputs_digest", Text),
    _required("method_version", Integer),
    _required("software_version", Text),
    _required("selection", Json),
    _required("data_sha256", Text),
    _required("data", LargeBinary),
)

# The column of `runs` that counts its rows in each table.
COUNTED = {"sweep_count": sweeps, "analysis_count": analyses, "amendment_count": amendments}
TABLES_OF_ANY_FORMAT = frozenset({*metadata.tables, "alembic_version", "run_tags"})
