"""Recognise an archive, create one, or bring an older one up to this version's format."""

from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from ..errors import ArchiveError, DamagedError, LocationError, NewerArchiveError
from ..records import software_version
from ..storing import schema
from ..storing.database import Database, locate
from ..storing.schema import now
from .backup import write_backup

# Alembic's own table, so that a new or current archive opens without importing Alembic.
_version = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32), nullable=False),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)
_SMALLEST_SQLITE_FILE_BYTES = 512


def stored_format(database: Database) -> str | None:
    """The archive's revision, or None where there is no archive yet. Nothing is created."""
    if path := database.location.path:
        if not path.exists() or not (size := path.stat().st_size):
            return None
        # SQLite would take a file of one byte for an empty database, and overwrite it.
        if size < _SMALLEST_SQLITE_FILE_BYTES:
            raise _foreign(database)
    with database.read() as connection:
        return _stored_revision(database, connection)


def absent(name: str) -> LocationError:
    return LocationError(f"There is no archive at {name}. Check the path or URL.")


def require_archive(location: str | Path) -> None:
    with closing(Database(locate(location), wait_s=30)) as database:
        if stored_format(database) is None:
            raise absent(database.location.name)


def is_current(revision: str | None) -> bool:
    return revision == schema.REVISIONS[-1]


def prepare(database: Database, *, back_up: bool = True) -> Path | None:
    """Create the archive, or migrate it. Gives the backup that was taken before a migration."""
    backup = None
    try:
        # Alembic rebuilds a SQLite table by dropping it, which enforced foreign keys would refuse.
        with database.write(exclusive=True, foreign_keys=False) as connection:
            # Another process may have done the work while we waited for the lock.
            revision = _stored_revision(database, connection)
            if revision is None:
                _create(connection)
            elif not is_current(revision):
                backup = write_backup(database, _backup_path(database, revision)) if back_up else None
                _migrate(database, connection)
    except Exception:
        if backup:  # the archive is as it was, so the backup is only a second copy of it
            backup.unlink()
        raise
    return backup


def _stored_revision(database: Database, connection: sa.Connection) -> str | None:
    """None where an archive can be created."""
    name = database.location.name
    listing = (
        "SELECT name FROM sqlite_master"
        if database.is_sqlite
        else "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    )
    tables = set(connection.exec_driver_sql(listing).scalars())
    if schema.marker.name not in tables:
        if tables if database.is_sqlite else tables & schema.TABLES_OF_ANY_FORMAT:
            raise _foreign(database)
        return None
    revision: str | None = connection.scalar(sa.select(_version)) if _version.name in tables else None
    if revision is None:
        raise DamagedError(f"The archive {name} has lost the record of its format. Restore a backup.")
    if revision not in schema.REVISIONS:
        raise NewerArchiveError(
            f"The archive {name} was written by a newer couponbench (format {revision}; this one reads up to "
            f"{schema.REVISIONS[-1]}) and was left untouched. Upgrade couponbench."
        )
    return revision


def _foreign(database: Database) -> LocationError:
    return LocationError(
        f"{database.location.name} is not a couponbench archive and was left untouched. "
        "Name an archive, or a new place for one."
    )


def _create(connection: sa.Connection) -> None:
    schema.metadata.create_all(connection, checkfirst=False)
    _version.create(connection)
    connection.execute(_version.insert().values(version_num=schema.REVISIONS[-1]))
    connection.execute(schema.marker.insert().values(created_at=now(), software_version=software_version()))


def _backup_path(database: Database, revision: str) -> Path:
    from platformdirs import user_data_path

    beside = database.location.path or user_data_path("couponbench", False, ensure_exists=True) / "postgresql"
    return beside.with_name(f"{beside.name}.format-{revision}.{now():%Y%m%dT%H%M%S%f}.backup")


def _migrate(database: Database, connection: sa.Connection) -> None:
    from ..migrations import upgrade
    from .upgrading import complete_older_rows

    def orphans() -> int:
        return len(connection.exec_driver_sql("PRAGMA foreign_key_check").all()) if database.is_sqlite else 0

    before = orphans()
    upgrade(connection)
    complete_older_rows(connection)
    if orphans() > before:
        raise ArchiveError(
            f"Upgrading {database.location.name} would have lost rows, so it was left as it was. Please "
            "report this."
        )
