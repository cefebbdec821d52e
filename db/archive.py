"""The archive as its users see it."""

from pathlib import Path
from typing import Self

from ..analysis.notices import Notice
from .amendments import Amendments
from .analyses import Analyses
from .backup import write_backup
from .campaigns import Campaigns
from .captures import Captures
from .check import check_archive
from .database import Database
from .errors import LocationError
from .location import locate
from .merge import merge_archives
from .queries import Queries
from .records import CheckReport, MergeReport
from .revisions import prepare


class Archive(Captures, Analyses, Amendments, Campaigns, Queries):
    """Each method is one transaction, and threads may share an archive. Another process opens its own."""

    def __init__(self, database: Database, notices: tuple[Notice, ...]) -> None:
        super().__init__(database)
        self.notices = notices

    @classmethod
    def open(cls, location: str | Path | None = None, *, create: bool = True, wait_s: float = 30.0) -> Self:
        """Open a path or URL; by default COUPONBENCH_DB, else a file in the user's data folder.

        A write waits at most `wait_s` for another program's lock.
        """
        database = Database(locate(location), wait_s)
        name, notices = database.location.name, []
        try:
            if backup := prepare(database, create=create):
                message = f"{name} was upgraded to the current format. Its backup is {backup}."
                notices.append(Notice("archive-migrated", message))
            if database.on_network_share:
                with database.connect() as connection:
                    database.set_journal(connection)
                message = (
                    f"{name} is on a network share, where locks may fail and readers hold up writers. "
                    "Use it from one computer at a time, or keep it on a local disk or a PostgreSQL server."
                )
                notices.append(Notice("network-share", message))
        except BaseException:
            database.close()
            raise
        return cls(database, tuple(notices))

    @property
    def location(self) -> str:
        """The path or URL, with any password hidden."""
        return self._database.location.name

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def backup(self, destination: str | Path) -> Path:
        """Write a consistent copy to a new SQLite file. Others may go on writing."""
        return write_backup(self._database, destination)

    def check(self) -> CheckReport:
        """Verify every checksum, decode every blob, and look for records that contradict each other."""
        return check_archive(self._database)

    def merge(self, source: str | Path) -> MergeReport:
        """Bring in what the archive at `source` has and this one lacks. Doing it again changes nothing."""
        if not source or locate(source).name == self.location:
            raise LocationError(f"{self.location} cannot be merged into itself. Name another archive.")
        with Archive.open(source, create=False) as other:
            return merge_archives(self._database, other._database)
