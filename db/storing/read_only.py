"""Connections to a SQLite file that may not be written, or that lies in a folder that may not be.

SQLite reads a write-ahead log through an index beside it, `-shm`, and cannot make that file in such a place.
"""

import os
import shutil
import sqlite3
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from uuid import uuid4

_LOGS = ("-wal", "-journal")
_WAL_VERSION = slice(18, 20), b"\2\2"  # in the file's header

# A file's size and the time of its last change; None if there is no file.
Stamp = tuple[int, int] | None


class Unlocked(sqlite3.Connection):
    """It takes no locks, so what it has read is sound only while the file keeps this `stamp`."""

    stamp: Stamp = None


class ReadOnlyFile:
    """It leaves nothing beside the file, where a reader's `-wal` and `-shm` would lock the owner out."""

    def __init__(self, path: Path, wait_s: float) -> None:
        self._path, self._wait_s = path, wait_s
        self._copies: dict[tuple[Stamp, ...], TemporaryDirectory[str]] = {}
        self._copying = Lock()
        self._uses_log = True
        with suppress(OSError), path.open("rb") as file:
            self._uses_log = file.read(100)[_WAL_VERSION[0]] == _WAL_VERSION[1]

    def connect(self) -> sqlite3.Connection:
        """For one transaction, since a writer may come or go before the next."""
        stamps = self._stamps()
        main, log, _ = stamps
        if not self._uses_log or (log and _stamp(self._path, "-shm")):
            try:
                return self._open(self._path, "mode=ro")
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY):
                    raise
        if any(stamp and stamp[0] for stamp in stamps[1:]):
            return self._open(self._copy(stamps), "mode=rw")
        connection = self._open(self._path, "immutable=1", Unlocked)
        assert isinstance(connection, Unlocked)
        connection.stamp = main
        return connection

    def has_changed_under(self, connection: object) -> bool:
        return isinstance(connection, Unlocked) and connection.stamp != _stamp(self._path)

    def close(self) -> None:
        while self._copies:
            self._copies.popitem()[1].cleanup()

    def _stamps(self) -> tuple[Stamp, ...]:
        return tuple(_stamp(self._path, ending) for ending in ("", *_LOGS))

    def _open(
        self, path: Path, how: str, kind: type[sqlite3.Connection] = sqlite3.Connection
    ) -> sqlite3.Connection:
        # SQLite takes no host in a URI, so a share on Windows goes into the path.
        address = (
            path.as_uri().replace("file://", "file:////", 1) if path.drive[:2] == "\\\\" else path.as_uri()
        )
        connection = sqlite3.connect(
            f"{address}?{how}", self._wait_s, isolation_level=None, factory=kind, uri=True
        )
        try:
            connection.execute("PRAGMA schema_version").fetchall()  # the first reading opens the log
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _copy(self, stamps: tuple[Stamp, ...]) -> Path:
        """With its log, so that SQLite can take in the commits that lie there, or undo an unfinished one."""
        with self._copying:
            if stamps not in self._copies:
                folder = TemporaryDirectory(prefix="couponbench-", ignore_cleanup_errors=True)
                try:
                    for ending, stamp in zip(("", *_LOGS), stamps, strict=True):
                        if stamp:
                            shutil.copyfile(f"{self._path}{ending}", Path(folder.name, f"copy{ending}"))
                    if self._stamps() != stamps:
                        raise ChangedError
                except BaseException:
                    folder.cleanup()
                    raise
                self._copies[stamps] = folder
            return Path(self._copies[stamps].name, "copy")


class ChangedError(Exception):
    """Another program wrote to the file while it was read without locks."""


def is_read_only(path: Path) -> bool:
    """Of a file that exists. A writer needs the folder too, for its journal."""
    if not path.is_file():
        return False
    if sys.platform != "win32":
        as_effective = os.access in os.supports_effective_ids
        return not all(os.access(x, os.W_OK, effective_ids=as_effective) for x in (path, path.parent))
    probe = path.with_name(f".{uuid4().hex[:12]}.partial")  # on Windows, os.access ignores access lists
    try:
        path.open("r+b").close()
        probe.touch()
    except OSError:
        return True
    with suppress(OSError):
        probe.unlink()
    return False


def _stamp(path: Path, ending: str = "") -> Stamp:
    try:
        status = Path(f"{path}{ending}").stat()
    except FileNotFoundError:
        return None
    return status.st_size, status.st_mtime_ns
