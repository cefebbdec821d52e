"""The archive: schema, migrations and queries.

The records and errors here are light to import. `db.archive.Archive` brings SQLAlchemy with it.
"""

from .errors import (
    ArchiveError,
    ArchiveInputError,
    DamagedError,
    DiskFullError,
    LocationError,
    LockedError,
    NewerArchiveError,
    NotFoundError,
    StepDoneError,
    UnreachableError,
)
from .records import (
    Amendment,
    AnalysisSummary,
    Campaign,
    CampaignRef,
    CheckReport,
    Instrument,
    MergeReport,
    NewRun,
    RawSweep,
    ResultRange,
    Run,
    RunFilter,
    RunRef,
    Step,
    StepOutcome,
)

__all__ = [
    "Amendment",
    "AnalysisSummary",
    "ArchiveError",
    "ArchiveInputError",
    "Campaign",
    "CampaignRef",
    "CheckReport",
    "DamagedError",
    "DiskFullError",
    "Instrument",
    "LocationError",
    "LockedError",
    "MergeReport",
    "NewRun",
    "NewerArchiveError",
    "NotFoundError",
    "RawSweep",
    "ResultRange",
    "Run",
    "RunFilter",
    "RunRef",
    "Step",
    "StepDoneError",
    "StepOutcome",
    "UnreachableError",
]
