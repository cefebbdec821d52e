"""Recognise an archive, create one, or bring an older one up to this version's format."""

import sqlalchemy as sa

from . import schema
from .backup import write_backup
from .columns import now
from .database import Database
from .errors import DamagedError, LocationError, NewerArchiveError
from .provenance import software_version

# Alembic's own table, so that a new or current archive opens without importing Alembic.
_version = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32), nullable=False),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)
_SMALLEST_SQLITE_FILE_BYTES = 512


def prepare(database: Database, *, create: bool) -> str | None:
    """Make the archive current. If that took a migration, return where the backup went."""
    name, path = database.location.name, database.location.path
    absent = LocationError(f"There is no archive at {name}. Check the path or URL.")
    if path and not create and not path.exists():
        raise absent
    # SQLite would take a file of one byte for an empty database, and overwrite it.
    if path and path.exists() and 0 < path.stat().st_size < _SMALLEST_SQLITE_FILE_BYTES:
        raise _foreign(database)
    with database.read() as connection:
        revision = _stored_revision(database, connection)
    if revision == schema.REVISIONS[-1]:
        return None
    if revision is None and not create:
        raise absent
    with database.write(exclusive=True) as connection:
        # Another process may have done the work while we waited for the lock.
        revision = _stored_revision(database, connection)
        if revision is None:
            _create(connection)
        elif revision != schema.REVISIONS[-1]:
            return _migrate(database, connection, revision)
    return None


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
        if tables if database.is_sqlite else tables & {_version.name, *schema.metadata.tables}:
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


def _migrate(database: Database, connection: sa.Connection, revision: str) -> str:
    from platformdirs import user_data_path

    from .migrations import upgrade

    beside = database.location.path or user_data_path("couponbench", False, ensure_exists=True) / "postgresql"
    backup = beside.with_name(f"{beside.name}.format-{revision}.{now():%Y%m%dT%H%M%S%f}.backup")
    write_backup(database, backup)
    upgrade(connection)
    return str(backup)
