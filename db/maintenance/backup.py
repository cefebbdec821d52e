"""A consistent copy of an archive of any revision, taken while others write."""

import errno
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from uuid import uuid4

import sqlalchemy as sa

from ..errors import ArchiveError, LocationError, ReadOnlyError
from ..storing.database import Database, locate
from ..storing.schema import TABLES_OF_ANY_FORMAT, Time

_ROWS_AT_ONCE = 50
# Copying only reads the archive, so these are about the place that is written to.
_WRITE_FAILURES = (
    *(sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_FSYNC),
    *(sqlite3.SQLITE_IOERR_TRUNCATE, sqlite3.SQLITE_CANTOPEN),
)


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
    except (OSError, _CannotWriteError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        is_forbidden = isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EROFS)
        raise (ReadOnlyError if is_forbidden else ArchiveError)(
            f"The backup {path} cannot be written ({cause}). Check the free space and the permissions "
            "there, or choose another place. The archive itself is unharmed."
        ) from None
    finally:
        for leftover in (
            partial,
            *(partial.with_name(f"{partial.name}-{x}") for x in ("journal", "wal", "shm")),
        ):
            leftover.unlink(missing_ok=True)
    return path


class _CannotWriteError(Exception):
    """The copy, not the archive, is what failed."""


def _copy_file(database: Database, path: Path) -> None:
    """Page by page, so that a damaged archive can be copied too."""
    with database.read() as connection, closing(sqlite3.connect(path)) as copy:
        connection.exec_driver_sql("SELECT count(*) FROM sqlite_master")  # waits for the read lock
        source = connection.connection.driver_connection
        assert isinstance(source, sqlite3.Connection)
        try:
            source.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # so that it can be read where it cannot be written
        except sqlite3.Error as error:
            if error.sqlite_errorcode in _WRITE_FAILURES:
                raise _CannotWriteError(error) from None
            raise database.explain(error) from None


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
        tables.reflect(source, only=lambda name, _: name in TABLES_OF_ANY_FORMAT, resolve_fks=False)
        try:
            with copy.connect() as target:
                target.exec_driver_sql("BEGIN")
                tables.create_all(target)
                for table in tables.sorted_tables:
                    rows = source.execute(table.select().execution_options(yield_per=_ROWS_AT_ONCE))
                    for batch in rows.mappings().partitions():
                        target.execute(table.insert(), [dict(row) for row in batch])
                target.commit()
        except ArchiveError as error:
            if error.archive != copy.location.name:
                raise
            raise _CannotWriteError(error.detail) from None
