"""Store gathered files as a run."""

from datetime import datetime
from typing import TYPE_CHECKING

from ..analysis.notices import Notice
from ..coupon.record import Coupon
from ..db import Instrument, NewRun, Run

if TYPE_CHECKING:
    from ..db.archive import Archive
    from .importing import Gathered


def store_import(
    archive: "Archive", coupon: Coupon, gathered: "Gathered", measured_at: datetime | None = None
) -> Run:
    instrument = Instrument(gathered.instrument) if gathered.instrument else None
    notices = (*gathered.notices, *_already_imported(archive, gathered))
    return archive.store_run(NewRun("import", coupon, instrument, notices, measured_at), gathered.sweeps)


def _already_imported(archive: "Archive", gathered: "Gathered") -> list[Notice]:
    digests = [raw.file_sha256 for raw in gathered.sweeps if raw.role == "line" and raw.file_sha256]
    holders = [set(archive.runs_holding(digest)) for digest in digests]
    if not holders or not (earlier := set.intersection(*holders)):
        return []
    message = f"These files are already run {min(earlier)}. Void one of the two, or the history counts both."
    return [Notice("already-imported", message)]
