"""The archive as its users see it."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Literal, Self

from ..analysis.notices import Notice
from .errors import LocationError, ReadOnlyError
from .maintenance.backup import write_backup
from .maintenance.revisions import absent, is_current, prepare, stored_format
from .records import CheckReport, MergeReport
from .storing.amendments import Amendments
from .storing.analyses import Analyses
from .storing.campaigns import Campaigns
from .storing.captures import Captures
from .storing.database import Database, locate
from .storing.queries import Queries

IfAbsent = Literal["create", "refuse", "empty"]


class Archive(Captures, Analyses, Amendments, Campaigns, Queries):
    """Each method is one transaction, and threads may share an archive. Another process opens its own."""

    def __init__(self, database: Database, notices: tuple[Notice, ...], resources: ExitStack) -> None:
        super().__init__(database)
        self.notices, self._resources = notices, resources

    @classmethod
    def open(
        cls,
        location: str | Path | None = None,
        *,
        if_absent: IfAbsent = "create",
        upgrade: bool = True,
        wait_s: float = 30.0,
    ) -> Self:
        """Open a path or URL; by default COUPONBENCH_DB, else a file in the user's data folder.

        An `empty` archive answers queries and creates nothing. Without `upgrade`, or where it cannot be
        written, an archive of an older format is read through an upgraded copy. A write waits at most
        `wait_s` for another program's lock.
        """
        with ExitStack() as resources:
            database = Database(locate(location), wait_s)
            resources.callback(database.close)
            name, found, notices = database.location.name, stored_format(database), []
            if found is None and if_absent != "create":
                if if_absent == "refuse":
                    raise absent(name)
                database, notices = (
                    _stand_in(database, resources, copy=False),
                    [Notice("no-archive", str(absent(name)))],
                )
            elif not is_current(found):
                try:
                    if found and not upgrade:
                        database = _stand_in(database, resources, copy=True)
                    elif backup := prepare(database):
                        message = f"{name} was upgraded to the current format. Its backup is {backup}."
                        notices.append(Notice("archive-migrated", message))
                except ReadOnlyError:
                    if found is None:
                        raise
                    database = _stand_in(database, resources, copy=True)
            if database.on_network_share:
                with database.connect() as connection:
                    database.set_journal(connection)
                message = (
                    f"{name} is on a network share, where locks may fail and readers hold up writers. "
                    "Use it from one computer at a time, or keep it on a local disk or a PostgreSQL server."
                )
                notices.append(Notice("network-share", message))
            return cls(database, tuple(notices), resources.pop_all())

    @property
    def location(self) -> str:
        """The path or URL, with any password hidden."""
        return self._database.location.name

    @property
    def is_writable(self) -> bool:
        return self._database.is_writable

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def backup(self, destination: str | Path) -> Path:
        """Write a consistent copy to a new SQLite file. Others may go on writing."""
        return write_backup(self._database, destination)

    def check(self) -> CheckReport:
        """Verify every checksum, decode every blob, and look for rows that are lost."""
        from .maintenance.check import check_archive

        return check_archive(self._database)

    def merge(self, source: str | Path) -> MergeReport:
        """Bring in what the archive at `source` has and this one lacks or holds damaged.

        The source is never changed, and doing it again changes nothing.
        """
        from .maintenance.merge import merge_archives

        if not source or locate(source).name == self.location:
            raise LocationError(f"{self.location} cannot be merged into itself. Name another archive.")
        with Archive.open(source, if_absent="refuse", upgrade=False) as other:
            return merge_archives(self._database, other._database)


def _stand_in(real: Database, resources: ExitStack, *, copy: bool) -> Database:
    """A temporary archive of the current format, which goes by the real one's name and takes no writes."""
    folder = resources.enter_context(TemporaryDirectory(prefix="couponbench-", ignore_cleanup_errors=True))
    path = Path(folder, "archive.sqlite")
    if copy:
        write_backup(real, path)
    database = Database(replace(locate(path), name=real.location.name), wait_s=0)
    resources.callback(database.close)
    prepare(database, back_up=False)
    database.is_stand_in, database.on_network_share = True, False
    return database
