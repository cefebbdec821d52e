"""What can go wrong with an archive. Every message gives the cause and the remedy, and never a password."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..analysis.notices import Notice


class ArchiveError(Exception):
    """The archive could not do what was asked. Whatever was committed before is safe.

    Where the engine reported it, `archive` names the archive and `detail` holds the engine's words.
    """

    archive: str | None = None
    detail: str = ""


class ArchiveInputError(ArchiveError):
    """The user must correct an argument."""


class NotFoundError(ArchiveInputError):
    """No run, analysis or campaign answers to the name, or more than one does."""


class LocationError(ArchiveInputError):
    """The path or URL does not lead to an archive."""


class LockedError(ArchiveError):
    """Another program held the archive for longer than we wait. A later try may succeed."""


class UnreachableError(ArchiveError):
    """The database server did not answer, or refused us. A later try may succeed."""


class DiskFullError(ArchiveError):
    """There is no room for the write."""


class ReadOnlyError(ArchiveError):
    """The archive, or the place for its copy, may not be written."""


class NewerArchiveError(ArchiveError):
    """A later version wrote this archive. It was left untouched."""


class DamagedError(ArchiveError):
    """Stored data is no longer what was written. `item` names it."""

    def __init__(self, message: str, item: str = "") -> None:
        super().__init__(message)
        self.item = item or message


class StepDoneError(ArchiveError):
    """The campaign step is already done, so nothing was stored."""


def skip(error: DamagedError, skipped: list[Notice] | None) -> None:
    """Name a damaged item in `skipped`, or with no such list raise."""
    if skipped is None:
        raise error
    if (notice := Notice("damaged", str(error))) not in skipped:
        skipped.append(notice)


@contextmanager
def skipping(skipped: list[Notice] | None) -> Iterator[None]:
    """Damage ends the block, and is dealt with as by `skip`."""
    try:
        yield
    except DamagedError as error:
        skip(error, skipped)
