"""Where an archive is, and connections and transactions on either engine.

What the user typed becomes a URL and a name that is safe to print, and the drivers' errors are put in the
user's terms.
"""

import os
import re
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from .. import errors
from .interrupts import interrupts_held
from .read_only import ChangedError, ReadOnlyFile, is_read_only

# A scheme (C:/ is a drive), or what is left of a mistyped URL with a password in it.
_URL = re.compile(r"[A-Za-z][\w+]+:/|postgres.*:.*@")
_SECRET_BEARING = re.compile(r"\w\w://|password\s*=", re.IGNORECASE)
_URL_FORMS = "Give a file path, sqlite:///PATH or postgresql://USER@HOST/DATABASE."
_SECRET_KEYS = ("password", "sslpassword")
_NETWORK_FILE_SYSTEMS = re.compile(
    r"nfs\d?|cifs|smb\w*|afpfs|afs|9p|ceph|lustre|vboxsf|webdav|davfs|(fuse\.)?(sshfs|glusterfs|rclone|gvfsd-fuse)"
)
_DRIVE_REMOTE = 4

_LOCKED = (
    errors.LockedError,
    "is locked by another program",
    "Close that program or let it finish; try again",
)
_FULL = (errors.DiskFullError, "has run out of disk space", "Free some space; what was stored before is safe")
_DAMAGED = (errors.DamagedError, "is damaged", "Keep it, and merge both it and a backup into a new archive")
_FORBIDDEN = (errors.ReadOnlyError, "cannot be written", "Check the permissions on it and on what holds it")
_UNREACHABLE = (errors.UnreachableError, "cannot be reached", "Check the URL, the login and the server")
_UNKNOWN = (errors.ArchiveError, "reported an error", "Run `couponbench db check`")
# By SQLite's primary result code, or by the start of PostgreSQL's SQLSTATE.
_CAUSES: dict[int | str, tuple[type[errors.ArchiveError], str, str]] = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_LOCKED: _LOCKED,
    sqlite3.SQLITE_PROTOCOL: _LOCKED,
    sqlite3.SQLITE_FULL: _FULL,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_READONLY: _FORBIDDEN,
    sqlite3.SQLITE_IOERR: (errors.ArchiveError, "met a disk error", "Check the disk and its free space"),
    sqlite3.SQLITE_CANTOPEN: (errors.LocationError, "cannot be opened", "Check the path and its permissions"),
    sqlite3.SQLITE_NOTADB: (errors.LocationError, "is some other kind of file", "Name another file"),
    "55P03": _LOCKED,
    "40": _LOCKED,
    "53100": _FULL,
    "XX": _DAMAGED,
    "42501": _FORBIDDEN,
    "25006": _FORBIDDEN,
    "3F000": (errors.LocationError, "has no schema to hold its tables", "Create it, or correct search_path"),
    "08": _UNREACHABLE,
    "57": _UNREACHABLE,
}


@dataclass(frozen=True)
class Location:
    """`path` is None for a server."""

    name: str
    path: Path | None
    url: sa.URL = field(repr=False)

    def hide_secrets(self, text: str) -> str:
        for secret in (self.url.password, *(self.url.query.get(key) for key in _SECRET_KEYS)):
            if secret:
                text = re.sub(rf"(?<!\w){re.escape(str(secret))}(?!\w)", "***", text)
        return text


class Database:
    def __init__(self, location: Location, wait_s: float) -> None:
        self.location = location
        self.is_sqlite = location.path is not None
        self.on_network_share = location.path is not None and _on_network_share(location.path)
        self.is_stand_in = False
        self._wait_s = wait_s
        path = location.path
        self._read_only = ReadOnlyFile(path, wait_s) if path and is_read_only(path) else None
        self._journal_is_set = self._read_only is not None
        self._engine = self._sqlite_engine() if self.is_sqlite else self._postgresql_engine()
        # Each engine explains its own errors, so that with two archives open the right one is named.
        sa.event.listen(self._engine, "handle_error", self._on_error)

    @property
    def is_writable(self) -> bool:
        return not (self.is_stand_in or self._read_only)

    def close(self) -> None:
        self._engine.dispose()
        if self._read_only:
            self._read_only.close()

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """A connection; on SQLite, outside any transaction."""
        try:
            with self._engine.connect() as connection:
                driver = connection.connection.driver_connection
                try:
                    yield connection
                finally:  # also after an error, since a change would pass for damage
                    if self._read_only and self._read_only.has_changed_under(driver):
                        raise self._changed()
        except errors.ArchiveError as error:
            raise error from None  # the driver's own error may hold a password

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent view, whatever others commit meanwhile."""
        with self.connect() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    @contextmanager
    def write(self, *, exclusive: bool = False, foreign_keys: bool = True) -> Iterator[sa.Connection]:
        """One transaction, on disk when the block ends. `exclusive` ones never overlap each other."""
        if not self.is_writable:
            raise errors.ReadOnlyError(
                f"The archive {self.location.name} cannot be written. Check the permissions on it and its "
                "folder, or work on a copy made with `couponbench db backup`."
            )
        with interrupts_held(), self.connect() as connection:
            if self.is_sqlite:
                self.set_journal(connection)
                connection.exec_driver_sql(f"PRAGMA foreign_keys = {'ON' if foreign_keys else 'OFF'}")
                # A transaction that began as a reader could not wait for the write lock.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif exclusive:
                connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext(current_schema()))")
            yield connection
            connection.commit()

    def set_journal(self, connection: sa.Connection) -> None:
        """WAL lets readers work beside a writer, but needs memory shared by all who have the file open."""
        if self._journal_is_set:
            return
        mode = "DELETE" if self.on_network_share else "WAL"
        # Changing the mode needs the file to ourselves. Either mode is durable, so the next write can retry.
        with suppress(errors.ArchiveError):
            connection.exec_driver_sql(f"PRAGMA journal_mode = {mode}").all()
            self._journal_is_set = True

    def _sqlite_engine(self) -> sa.Engine:
        options: dict[str, Any] = {"connect_args": {"timeout": self._wait_s, "isolation_level": None}}
        if self._read_only:
            options = {"creator": partial(self._connect_to, self._read_only), "poolclass": sa.NullPool}
        engine = sa.create_engine(self.location.url, hide_parameters=True, **options)

        @sa.event.listens_for(engine, "connect")
        def configure(connection: sqlite3.Connection, _record: Any) -> None:
            # Damaged text then fails its row's checksum, not the whole query.
            connection.text_factory = partial(str, encoding="utf-8", errors="replace")
            for pragma in ("foreign_keys = ON", "synchronous = EXTRA", "fullfsync = ON"):
                connection.execute(f"PRAGMA {pragma}")

        return engine

    def _connect_to(self, file: ReadOnlyFile) -> sqlite3.Connection:
        try:
            return file.connect()
        except ChangedError:
            raise self._changed() from None
        except OSError as error:
            raise errors.ArchiveError(
                f"The read-only archive {self.location.name} could not be copied to read its log "
                f"({error.filename}: {error.strerror}). Check the permissions and the free space."
            ) from None

    def _changed(self) -> errors.LockedError:
        return errors.LockedError(
            f"Another program wrote to the archive {self.location.name} while it was read. Try again."
        )

    def _postgresql_engine(self) -> sa.Engine:
        patience = {"connect_timeout": "10", "keepalives_idle": "30", "tcp_user_timeout": "60000"}
        url = self.location.url.set(query={**patience, "client_encoding": "utf8", **self.location.url.query})
        try:
            engine = sa.create_engine(url, pool_pre_ping=True, hide_parameters=True)
        except ImportError:
            raise errors.ArchiveError(
                'A PostgreSQL archive needs the psycopg driver. Install it: pip install "psycopg[binary]".'
            ) from None
        except sa.exc.ArgumentError:
            raise errors.LocationError(
                f"{self.location.name} is malformed. Check its host and port."
            ) from None

        @sa.event.listens_for(engine, "connect")
        def configure(connection: Any, _record: Any) -> None:
            connection.execute(f"SET lock_timeout = {max(1, round(self._wait_s * 1000))}")
            connection.execute("SET synchronous_commit = on")
            connection.commit()

        return engine

    def explain(self, error: BaseException, connected: bool = True) -> errors.ArchiveError:
        """A driver's error in the user's terms."""
        if self.is_sqlite:
            cause = _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, _UNKNOWN)
        else:
            # The driver gives no SQLSTATE when it has no connection.
            state = getattr(error, "sqlstate", None) or ("" if connected else "08")
            cause = _CAUSES.get(state) or _CAUSES.get(state[:2], _UNKNOWN)
        kind, what, remedy = cause
        detail = self.location.hide_secrets(str(error).strip().partition("\n")[0])
        explained = kind(f"The archive {self.location.name} {what} ({detail}). {remedy}.")
        explained.archive, explained.detail = self.location.name, detail
        return explained

    def _on_error(self, context: sa.engine.ExceptionContext) -> None:
        if isinstance(context.sqlalchemy_exception, sa.exc.DBAPIError) and not context.is_pre_ping:
            connected = context.statement is not None and not context.is_disconnect
            raise self.explain(context.original_exception, connected)


class Store:
    """One group of the archive's methods."""

    def __init__(self, database: Database) -> None:
        self._database = database


def locate(given: str | Path | None) -> Location:
    text = str(given or os.environ.get("COUPONBENCH_DB") or _default_path())
    text = text.strip().strip("\"'")  # cmd's `set` keeps the quotes
    if not _URL.match(text):
        if _SECRET_BEARING.search(text):
            raise errors.LocationError(f"The archive's name is neither a path nor a URL. {_URL_FORMS}")
        return _file(text)
    # No message repeats the text: in a malformed URL, the password could be anywhere.
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise errors.LocationError(f"The archive's URL is malformed. {_URL_FORMS}") from None
    if url.get_backend_name() == "sqlite":
        if url.host or url.username or url.query or url.database in (None, "", ":memory:"):
            raise errors.LocationError(f"A SQLite URL must name a file and nothing else. {_URL_FORMS}")
        return _file(str(url.database))
    if url.get_backend_name() not in ("postgresql", "postgres"):
        raise errors.LocationError(f"An archive cannot be kept in {url.get_backend_name()}. {_URL_FORMS}")
    if "@" in f"{url.host}{url.database}":
        raise errors.LocationError("The archive's URL has a stray @. In a password, write @ as %40.")
    shown = url.difference_update_query(_SECRET_KEYS).set(drivername="postgresql")
    return Location(
        shown.render_as_string(hide_password=True), None, url.set(drivername="postgresql+psycopg")
    )


def _default_path() -> Path:
    from platformdirs import user_data_path

    try:
        return user_data_path("couponbench", appauthor=False, ensure_exists=True) / "archive.sqlite"
    except OSError as error:
        raise errors.LocationError(
            f"Cannot make the data folder {error.filename}: {error.strerror}. Name an archive with --db."
        ) from error


def _file(text: str) -> Location:
    try:
        path = Path(text).expanduser().resolve()
        is_folder, has_folder = path.is_dir(), path.parent.is_dir()
    except (OSError, ValueError, RuntimeError) as error:
        raise errors.LocationError(f"The archive's path cannot be used: {error}. {_URL_FORMS}") from error
    if is_folder:
        raise errors.LocationError(f"{path} is a folder. Name a file, such as {path / 'archive.sqlite'}.")
    if not has_folder:
        raise errors.LocationError(
            f"The folder {path.parent} does not exist. Create it, or correct the path."
        )
    return Location(str(path), path, sa.URL.create("sqlite", database=str(path)))


def _on_network_share(path: Path) -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.GetDriveTypeW(f"{path.drive}\\") == _DRIVE_REMOTE)
    holders = {point: kind for point, kind in _mounts() if path.is_relative_to(point)}
    return bool(holders and _NETWORK_FILE_SYSTEMS.fullmatch(holders[max(holders, key=len)]))


def _mounts() -> list[tuple[str, str]]:
    """Each mount point and its file system."""
    try:
        if sys.platform == "linux":
            lines = Path("/proc/mounts").read_text(encoding="utf-8", errors="replace").splitlines()
            return [(point.replace("\\040", " "), kind) for _, point, kind, *_ in map(str.split, lines)]
        listing = subprocess.run(["/sbin/mount"], capture_output=True, timeout=5, check=False).stdout
        return re.findall(r" on (.+) \((\w+)", os.fsdecode(listing))
    except (OSError, ValueError, subprocess.TimeoutExpired):
        return []
