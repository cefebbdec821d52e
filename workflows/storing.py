"""Store gathered files as a run, with a warning for whatever would mislead the history."""

from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from ..analysis.notices import Notice
from ..coupon.record import Coupon
from ..db import DamagedError, Instrument, NewRun, Run
from .naming import Naming, material_notices, told_apart
from .origins import mixed_pair

if TYPE_CHECKING:
    from ..db.archive import Archive
    from .importing import Gathered

# What a line's data is: its file's SHA-256, and its ports in that file if the coupon names them.
LineData = tuple[str, frozenset[int]]

_CLOCK_TOLERANCE = timedelta(days=1)  # a time with no zone may come from the other side of the world


def store_import(
    archive: "Archive",
    coupon: Coupon,
    gathered: "Gathered",
    measured_at: datetime | None = None,
    naming: Naming = "given",
) -> Run:
    return archive.store_run(new_import(archive, coupon, gathered, measured_at, naming), gathered.sweeps)


def new_import(
    archive: "Archive",
    coupon: Coupon,
    gathered: "Gathered",
    measured_at: datetime | None,
    naming: Naming,
    materials: Collection[str] | None = None,
) -> NewRun:
    """The run as it would be stored. `materials` are the known names; by default, the archive's."""
    holders = [
        (raw.file_name or "", runs_holding(archive, line_data(coupon, raw.line, raw.file_sha256)))
        for raw in gathered.sweeps
        if raw.role == "line" and raw.line and raw.file_sha256
    ]
    same_files = set.intersection(*(runs for _, runs in holders)) if holders else set()
    coupon, renaming = told_apart(archive, coupon, naming, same_files)
    measured_at, dating = _dated(measured_at, gathered.measured_at)
    notices = (
        *gathered.notices,
        *_used_before(holders, same_files, gathered),
        *renaming,
        *dating,
        *material_notices(
            coupon.labels.material, archive.label_values("material") if materials is None else materials
        ),
    )
    instrument = Instrument(gathered.instrument) if gathered.instrument else None
    return NewRun("import", coupon, instrument, notices, measured_at)


def line_data(coupon: Coupon, line: int, file_sha256: str) -> LineData:
    return file_sha256, frozenset(coupon.resolved.get(f"line.{line}.ports", ()))


def runs_holding(archive: "Archive", data: LineData, *, void: bool = False) -> set[int]:
    """The runs that have this data as a line. Other ports of the same file are other data."""
    found = set()
    for run_id, line in archive.lines_from_file(data[0], void=void):
        try:
            ports = line_data(archive.run(run_id).coupon, line, data[0])[1] if data[1] else frozenset()
        except DamagedError:
            continue
        if not ports or ports == data[1]:
            found.add(run_id)
    return found


def _used_before(
    holders: list[tuple[str, set[int]]], same_files: set[int], gathered: "Gathered"
) -> list[Notice]:
    if same_files:
        message = (
            f"These files are already run {min(same_files)}. Void one of the two, or the history counts both."
        )
        return [Notice("already-imported", message)]
    used = [f"{name} is a line of run {min(runs)}" for name, runs in holders if runs]
    if not used or any(notice.code == "mixed-pair" for notice in gathered.notices):
        return []
    return [mixed_pair(f"No run has all of these files, but {', and '.join(used)}.")]


def _dated(given: datetime | None, in_header: datetime | None) -> tuple[datetime | None, list[Notice]]:
    """A date that the user gave is kept, even in the future. An analyzer's wrong clock is not believed."""
    moment = given or in_header
    if moment is None or moment.astimezone() < datetime.now(UTC) + _CLOCK_TOLERANCE:
        return moment, []
    cause = (
        f"The date given, {moment:%Y-%m-%d}, is in the future."
        if given
        else f"The files are dated {moment:%Y-%m-%d}, which is in the future, so the run is dated today."
    )
    remedy = 'Correct it with `couponbench amend RUN --date DATE --reason "..."`.'
    return given, [Notice("future-date", f"{cause} {remedy}")]
