"""Store gathered files as a run, with a warning for whatever would mislead the history."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING

from ..analysis.notices import Notice
from ..coupon.record import Coupon
from ..db import Instrument, NewRun, Run
from .naming import Naming, material_notices, told_apart
from .origins import mixed_pair

if TYPE_CHECKING:
    from ..db.archive import Archive
    from ..db.captures import StoredLine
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
    files = [
        (raw.file_name or "", line_data(coupon, raw.line, raw.file_sha256))
        for raw in gathered.sweeps
        if raw.role == "line" and raw.line and raw.file_sha256
    ]
    holding = runs_holding(archive, [data for _, data in files])
    holders = [(name, runs) for (name, _), runs in zip(files, holding, strict=True)]
    same_files = set.intersection(*holding) if holding else set()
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


def runs_holding(archive: "Archive", lines: Sequence[LineData], *, void_too: bool = False) -> list[set[int]]:
    """For each line, the runs that have its data. Other ports of the same file are other data."""
    stored = [x for x in archive.lines_from_files(x for x, _ in lines) if void_too or x.status != "void"]
    return [
        {x.run_id for x in stored if x.file_sha256 == digest and _has_ports(archive, x, ports)}
        for digest, ports in lines
    ]


def _has_ports(archive: "Archive", stored: "StoredLine", ports: frozenset[int]) -> bool:
    """A line that names no ports is its file's only one."""
    if not ports:
        return True
    coupon = archive.run(stored.run_id, salvage=True).coupon
    return line_data(coupon, stored.line, stored.file_sha256)[1] in (ports, frozenset())


def _used_before(
    holders: list[tuple[str, set[int]]], same_files: set[int], gathered: "Gathered"
) -> list[Notice]:
    if same_files:
        message = (
            f"These files are already run {min(same_files)}. Void one of the two, or statistics count both."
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
