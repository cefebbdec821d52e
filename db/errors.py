"""What can go wrong with an archive. Every message gives the cause and the remedy, and never a password."""


class ArchiveError(Exception):
    """The archive could not do what was asked. Whatever was committed before is safe."""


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


class NewerArchiveError(ArchiveError):
    """A later version wrote this archive. It was left untouched."""


class DamagedError(ArchiveError):
    """Stored data is no longer what was written."""


class StepDoneError(ArchiveError):
    """The campaign step is already done, so nothing was stored."""
