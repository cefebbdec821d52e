"""A consistent copy of an archive of any revision, taken while others write."""

import os
from contextlib import closing
from pathlib import Path
from uuid import uuid4

import sqlalchemy as sa

from .columns import Time
from .database import Database
from .errors import ArchiveError, LocationError
from .location import locate

_ROWS_AT_ONCE = 50


def write_backup(database: Database, destination: str | Path) -> Path:
    """The copy is a SQLite file, and takes its name only when it is whole and on disk."""
    path = locate(destination).path if destination else None
    if path is None:
        raise LocationError("A backup is a file. Give a path; to fill a server, use `couponbench db merge`.")
    if path.exists():
        raise LocationError(f"{path} exists, and a backup never overwrites. Choose a new name.")
    partial = path.with_name(f"{path.name}.{uuid4().hex[:8]}.partial")
    try:
        partial.touch()
        (_copy_file if database.is_sqlite else _copy_server)(database, partial)
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        partial.rename(path)
    except OSError as error:
        raise ArchiveError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    finally:
        partial.unlink(missing_ok=True)
    return path


def _copy_file(database: Database, path: Path) -> None:
    with database.connect() as connection:
        connection.exec_driver_sql("VACUUM INTO ?", (str(path),))


def _copy_server(database: Database, path: Path) -> None:
    # The tables are read from the server, not from `schema`, which may be a revision ahead of it.
    tables = sa.MetaData()

    @sa.event.listens_for(tables, "column_reflect")
    def make_portable(_inspector: object, _table: object, column: dict[str, object]) -> None:
        kind = column["type"]
        assert isinstance(kind, sa.types.TypeEngine)
        portable = {sa.DateTime: Time(), sa.JSON: sa.JSON(none_as_null=True), sa.Uuid: sa.Uuid()}
        column["type"] = next(
            (new for old, new in portable.items() if isinstance(kind, old)), kind.as_generic()
        )
        column["default"] = None

    with closing(Database(locate(path), wait_s=0)) as copy, database.read() as source:
        tables.reflect(source)
        with copy.connect() as target:
            target.exec_driver_sql("BEGIN")
            tables.create_all(target)
            for table in tables.sorted_tables:
                rows = source.execute(table.select().execution_options(yield_per=_ROWS_AT_ONCE))
                for batch in rows.mappings().partitions():
                    target.execute(table.insert(), [dict(row) for row in batch])
            target.commit()
