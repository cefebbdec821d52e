"""Every row carries a checksum of its columns, and every blob one of its bytes."""

import json
import zlib
from collections.abc import Mapping
from functools import cache
from hashlib import sha256
from typing import Any, TypeVar

import sqlalchemy as sa

from ..errors import DamagedError, NewerArchiveError
from .codec import NewerFormError
from .stored_forms import CODEC

T = TypeVar("T")
Values = dict[str, Any]

REPAIR = "Merge a good backup to repair it: `couponbench db merge BACKUP`."
_canonical = json.JSONEncoder(sort_keys=True, default=str, check_circular=False).encode


def checksum(blob: bytes) -> str:
    return sha256(blob).hexdigest()


def row_checksum(table: sa.Table, values: Mapping[str, Any]) -> str:
    """Empty columns do not count, so a later format can add one. A blob counts through its own checksum."""
    content = {name: value for name in _covered(table) if (value := values.get(name)) is not None}
    return checksum(_canonical(content).encode("ascii"))[:16]


def is_intact(table: sa.Table, values: Mapping[str, Any]) -> bool:
    """Blobs are checked if they are among the values."""
    return values["checksum"] == row_checksum(table, values) and all(
        isinstance(values[name], bytes) and checksum(values[name]) == values[f"{name}_sha256"]
        for name in _blobs(table)
        if name in values
    )


def damaged(what: str, remedy: str = REPAIR) -> DamagedError:
    return DamagedError(f"{what} is damaged: it does not match its checksum. {remedy}", what)


def fetch(connection: sa.Connection, table: sa.Table, **key: Any) -> list[Values]:
    """Whole rows, in the order of the table's key."""
    query = table.select().filter_by(**key).order_by(*table.primary_key)
    return [row._asdict() for row in connection.execute(query).all()]


def fetch_one(connection: sa.Connection, table: sa.Table, **key: Any) -> Values:
    """A row without its blobs."""
    return connection.execute(_row_query(table, tuple(key)), key).one()._asdict()


def insert(connection: sa.Connection, table: sa.Table, values: Mapping[str, Any]) -> int:
    """Gives the first column of the row's key."""
    inserted = connection.execute(table.insert(), dict(values)).inserted_primary_key
    assert inserted is not None
    seal(connection, table, **dict(zip(table.primary_key.columns.keys(), inserted, strict=True)))
    return int(inserted[0])


def update(connection: sa.Connection, table: sa.Table, row_id: int, values: Mapping[str, Any]) -> None:
    """A damaged row takes the change, so that no capture is held up, and stays marked as damaged."""
    was_intact = is_intact(table, fetch_one(connection, table, id=row_id))
    connection.execute(table.update().filter_by(id=row_id).values(dict(values)))
    if was_intact:
        seal(connection, table, id=row_id)


def overwrite(connection: sa.Connection, table: sa.Table, row_id: int, values: Mapping[str, Any]) -> None:
    """Replace all of a row, damaged or not."""
    connection.execute(table.update().filter_by(id=row_id).values(dict(values)))
    seal(connection, table, id=row_id)


def seal(connection: sa.Connection, table: sa.Table, **key: Any) -> None:
    """The checksum is of the row as it reads back, whatever the engine made of the values."""
    found = row_checksum(table, fetch_one(connection, table, **key))
    connection.execute(table.update().filter_by(**key).values(checksum=found))


def decode(kind: type[T], blob: bytes, what: str, **omitted: Any) -> T:
    try:
        return CODEC.unpack(kind, blob, **omitted)
    except NewerFormError as error:
        raise NewerArchiveError(
            f"{what} was written by a newer couponbench ({error}). Upgrade it."
        ) from error
    except (ValueError, TypeError, zlib.error) as error:
        raise DamagedError(f"{what} cannot be decoded ({error}). {REPAIR}") from error


@cache
def _row_query(table: sa.Table, key: tuple[str, ...]) -> sa.Select[Any]:
    """Building it takes longer than running it, and each stored run needs it ten times."""
    columns = (table.c[name] for name in (*_covered(table), "checksum"))
    return sa.select(*columns).filter_by(**{name: sa.bindparam(name) for name in key})


@cache
def _blobs(table: sa.Table) -> tuple[str, ...]:
    return tuple(str(column.name) for column in table.c if isinstance(column.type, sa.LargeBinary))


@cache
def _covered(table: sa.Table) -> tuple[str, ...]:
    return tuple(str(column.name) for column in table.c if column.name not in (*_blobs(table), "checksum"))
