"""Import a manifest's rows. Workers read, check and analyse; this process alone writes to the archive."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING

from ...analysis.basics.words import listed
from ...analysis.notices import InputError, Notice
from ...coupon.files.manifest import FILE_KEYS, Manifest, Row
from ...coupon.record import Coupon
from ...coupon.typed.keys import differences
from ...db import DamagedError, RawSweep, Run
from ...db.storing.interrupts import interrupts_held
from ...formats.rows import MAX_MEGABYTES
from ...formats.text import read_bytes
from ...reports.documents.manifest import ManifestReport, RowOutcome
from ..extraction.analysing import WORKER_DIED, Attempt, Failure, analyze_sweeps, store_attempt
from ..extraction.workers import Lost, Task, in_workers, workers_for
from .importing import Gathered, gather_files, mixed_pair
from .storing import LineData, line_data, name_from_files, new_import, runs_holding

if TYPE_CHECKING:
    from ...db.archive import Archive

_NO_DATE = Notice(
    "no-date",
    "Neither the manifest nor the files give a date that can be read only one way, so the run is dated "
    "today. Add a `date` column, or give --date.",
)
_READER_DIED = "The process that read its files died. Check the files, and free some memory."


@dataclass(frozen=True)
class _Entry:
    """A row that needs work. `unanalysed` is its run, if an earlier import stopped before the analysis."""

    row: Row
    coupon: Coupon
    is_named: bool
    measured_at: datetime | None
    notices: tuple[Notice, ...]
    unanalysed: Run | None = None


def import_manifest(
    archive: "Archive",
    design: Coupon,
    manifest: Manifest,
    *,
    measured_at: datetime | None = None,
    dry_run: bool = False,
    jobs: int | None = None,
    on_row: Callable[[RowOutcome], None] = lambda outcome: None,
) -> ManifestReport:
    """Add the rows that the archive lacks, in order. A dry run only reads and checks the files.

    `measured_at` dates the rows that give no date. `on_row` hears of each row as it is settled.
    """
    work = _Import(archive, design, manifest, measured_at, dry_run, on_row)
    workers, lost = workers_for(len(manifest.rows), jobs), []
    for entry, done in in_workers(_examine, work.tasks(), workers):
        if isinstance(done, Lost):
            lost.append(entry)
        else:
            work.store(entry, *done)
    # The sweeps of a coupon whose analysis killed its worker are read once more, to be kept without it.
    for entry, done in in_workers(_examine, (work.task(x, analyse=False) for x in lost), min(workers, 1)):
        gathered = Failure(_READER_DIED, is_fault=True) if isinstance(done, Lost) else done[0]
        work.store(entry, gathered, WORKER_DIED)
    rows = tuple(sorted(work.outcomes, key=lambda outcome: outcome.row))
    return ManifestReport(manifest.path, dry_run, rows, manifest.notices)


def _examine(
    coupon: Coupon, stored: Sequence[RawSweep] | None, analyse: bool
) -> tuple[Gathered | Failure, Attempt | None]:
    """A worker's part. It touches no archive."""
    try:
        gathered = gather_files(coupon) if stored is None else Gathered(tuple(stored))
    except Exception as error:  # one row's trouble must cost no other
        return Failure.of(error), None
    try:
        return gathered, analyze_sweeps(coupon, gathered.sweeps) if analyse else None
    except Exception as error:
        return gathered, Failure.of(error)


@dataclass
class _Import:
    archive: "Archive"
    design: Coupon
    manifest: Manifest
    measured_at: datetime | None
    dry_run: bool
    on_row: Callable[[RowOutcome], None]
    outcomes: list[RowOutcome] = field(default_factory=list)
    rows_of_coupons: dict[frozenset[LineData], int] = field(default_factory=dict)
    rows_of_lines: dict[LineData, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.materials = set(self.archive.label_values("material"))

    def tasks(self) -> Iterator[Task[_Entry]]:
        """The rows that need a worker. The others are settled on the way."""
        for row in self.manifest.rows:
            try:
                found = self._look_up(row)
                if isinstance(found, _Entry):
                    yield self.task(found, analyse=not self.dry_run)
                else:
                    self._settle(found)
            except (InputError, DamagedError) as error:
                self._settle(RowOutcome(row.number, self.manifest.cell(row, "name"), "skipped", str(error)))

    def task(self, entry: _Entry, analyse: bool) -> Task[_Entry]:
        run = entry.unanalysed
        return entry, (run.coupon if run else entry.coupon, run and self.archive.sweeps(run), analyse)

    def store(self, entry: _Entry, gathered: Gathered | Failure, attempt: Attempt | None) -> None:
        number, run = entry.row.number, entry.unanalysed
        if isinstance(gathered, Failure):
            skipped = RowOutcome(number, entry.coupon.name, "skipped", gathered.reason)
            return self._settle(replace(skipped, is_fault=gathered.is_fault))
        with interrupts_held():
            if run is None:
                undated = [] if entry.measured_at or gathered.measured_at else [_NO_DATE]
                notices = (*gathered.notices, *entry.notices, *undated)
                new = new_import(
                    self.archive,
                    entry.coupon,
                    replace(gathered, notices=notices),
                    entry.measured_at,
                    "given" if entry.is_named else "borrowed",
                    self.materials,
                )
                self.materials.update(filter(None, [new.coupon.labels.material]))
                if self.dry_run:
                    planned = RowOutcome(number, new.coupon.name, "added", notices=new.notices)
                    return self._settle(replace(planned, measured_at=new.measured_at))
                run = self.archive.store_run(new, gathered.sweeps)
            if attempt is not None and not self.dry_run:
                run = store_attempt(self.archive, run, attempt)
        outcome = RowOutcome.of(number, "added", run)
        if isinstance(attempt, Failure):
            return self._settle(replace(outcome, notices=run.notices, is_fault=attempt.is_fault))
        return self._settle(replace(outcome, notices=(*run.notices, *(attempt.notices if attempt else ()))))

    def _look_up(self, row: Row) -> _Entry | RowOutcome:
        coupon, is_named = self.manifest.coupon_of(row, self.design), bool(self.manifest.cell(row, "name"))
        if not is_named and (name := name_from_files(coupon)):
            coupon = coupon.amended({"name": name})
        measured_at, data = self.manifest.date_of(row) or self.measured_at, _data_of(coupon)
        if (first := self.rows_of_coupons.setdefault(frozenset(data), row.number)) != row.number:
            raise InputError(f"Its files are the same as those of row {first}. Give each row its own.")
        sharing = {self.rows_of_lines.setdefault(line, row.number) for line in data} - {row.number}
        notices = [mixed_pair(f"One of its files is also in row {min(sharing)}.")] if sharing else []
        entry = _Entry(row, coupon, is_named, measured_at, tuple(notices))
        run = self._holder(data)
        if run is None:
            return entry
        changed = [*_changed_keys(entry, run), *self._moved_files(data, run)]
        if run.status == "void" and changed:
            return entry  # a void run stays void, unless its row has been corrected since
        if run.status == "captured":
            return replace(entry, unanalysed=run)
        return replace(RowOutcome.of(row.number, "present", run), notices=_row_differs(run, changed))

    def _holder(self, data: Sequence[LineData]) -> Run | None:
        """The latest run of just these lines; a void one only if there is no other."""
        runs = map(self.archive.run, set.intersection(*runs_holding(self.archive, data, void_too=True)))
        whole = (run for run in runs if run.coupon.line_count == len(set(data)))
        return max(whole, key=lambda run: (run.status != "void", run.id), default=None)

    def _moved_files(self, data: Sequence[LineData], run: Run) -> list[str]:
        """The columns whose file the run has as another line, as when two patterns were exchanged."""
        stored = self.archive.lines_from_files(digest for digest, _ in data)
        held = {(x.line, x.file_sha256) for x in stored if x.run_id == run.id}
        return [f"line.{n}.file" for n, (digest, _) in enumerate(data, start=1) if (n, digest) not in held]

    def _settle(self, outcome: RowOutcome) -> None:
        self.outcomes.append(outcome)
        self.on_row(outcome)


def _data_of(coupon: Coupon) -> list[LineData]:
    """Hashing a file is quick beside parsing it, so a second import soon passes what the first one added."""
    if not coupon.lines:
        raise InputError("It has no lines. Give a design with [[line]] tables, or line.1.length and so on.")
    data = []
    for number, line in enumerate(coupon.lines, start=1):
        if line.file is None:
            raise InputError(f"Line {number} has no file. Add a column line.{number}.file.")
        data.append(
            line_data(coupon, number, hashlib.sha256(read_bytes(line.file, MAX_MEGABYTES)).hexdigest())
        )
    return data


def _changed_keys(entry: _Entry, run: Run) -> list[str]:
    """A folder that has moved changes nothing."""
    ignored = (*FILE_KEYS, *(() if entry.is_named else ("name",)))
    keys = [
        x for x in differences(run.coupon.typed, entry.coupon.typed) if x.rpartition(".")[2] not in ignored
    ]
    return keys if entry.measured_at in (None, run.measured_at) else [*keys, "date"]


def _row_differs(run: Run, keys: Sequence[str]) -> tuple[Notice, ...]:
    message = (
        f"Its files are stored already as run {run.id}, which differs from the row in {listed(keys)}, "
        "and was left as it is. Amend the run, or void it and import again."
    )
    return (Notice("row-differs", message),) if keys else ()
