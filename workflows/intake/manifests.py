"""Import a manifest's rows. Workers read, check and analyse; this process alone writes to the archive."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

from ...analysis.basics.words import listed
from ...analysis.notices import InputError, Notice
from ...analysis.results.limits import missed_limits
from ...coupon.files.manifest import FILE_KEYS, Manifest, Row
from ...coupon.files.specification import Specification
from ...coupon.labels import names_no_lot
from ...coupon.record import Coupon
from ...coupon.typed.keys import as_list, differences
from ...db import DamagedError, RawSweep, Run
from ...db.storing.interrupts import interrupts_held
from ...formats.rows import MAX_MEGABYTES
from ...formats.text import read_bytes
from ...reports.documents.manifest import ManifestReport, Outcome, RowOutcome
from ...reports.figures import limit_text
from ..extraction.analysing import (
    WORKER_DIED,
    Attempt,
    Failure,
    analyze_sweeps,
    attempt_analysis,
    store_attempt,
)
from ..extraction.workers import Lost, Task, in_workers, workers_for
from ..questions.judging import judge_complete, own_limits, stored_verdict
from ..questions.strays import NO_LOT
from .importing import Gathered, gather_files, mixed_pair
from .storing import LineData, Naming, known_names, line_data, name_from_files, new_import, runs_holding

if TYPE_CHECKING:
    from ...db.archive import Archive

_NO_DATE = Notice(
    "no-date",
    "Neither the manifest nor the files give a date that can be read only one way, so the run is dated "
    "today. Add a `date` column, or give --date.",
)
_NO_LOT = Notice(
    NO_LOT,
    "Its row names no lot, so no lot's verdict counts it. If it is of one, say so with "
    '`couponbench amend RUN lot=LOT --reason "..."`.',
)
# What a corrected design or --set must change to bring a void run's files back: the coupon, or its results.
_CORRECTIONS = re.compile(
    r"(?:line|cross_section|reflect)\..*|analysis\.(?!at$).*|name|material|lot|panel|temperature"
)
_ANOTHER_ZONE = timedelta(hours=22)  # a row's time is local, so another computer reads it differently
_READER_DIED = "The process that read its files died. Check the files, and free some memory."


@dataclass(frozen=True)
class _Entry:
    """A row that needs work. `unanalysed` is its run, if an earlier import stopped before the analysis."""

    row: Row
    coupon: Coupon
    is_named: bool
    measured_at: datetime | None
    notices: tuple[Notice, ...]
    data: Sequence[LineData]
    sharers: frozenset[int] = frozenset()  # the runs that had any of its files when it was looked up
    unanalysed: Run | None = None


def import_manifest(
    archive: "Archive",
    design: Coupon,
    manifest: Manifest,
    *,
    specification: Specification | None = None,
    measured_at: datetime | None = None,
    dry_run: bool = False,
    jobs: int | None = None,
    on_row: Callable[[RowOutcome], None] = lambda outcome: None,
) -> ManifestReport:
    """Add the rows that the archive lacks, in order. A dry run only reads and checks the files.

    `measured_at` dates the rows that give no date. `on_row` hears of each row as it is settled. Every row's
    verdict takes in the `specification`, even if its run was stored without it.
    """
    work = _Import(archive, design, manifest, specification, measured_at, dry_run, on_row)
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
    specification: Specification | None
    measured_at: datetime | None
    dry_run: bool
    on_row: Callable[[RowOutcome], None]
    outcomes: list[RowOutcome] = field(default_factory=list)
    rows_of_coupons: dict[frozenset[LineData], int] = field(default_factory=dict)
    rows_of_lines: dict[LineData, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.known = known_names(self.archive)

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
            stored = run or self._store_sweeps(entry, gathered)
            if isinstance(stored, RowOutcome):
                return self._settle(stored)
            if attempt is not None and not self.dry_run:
                stored = store_attempt(self.archive, stored, attempt)
        outcome = self._outcome(entry, "added", stored)
        if isinstance(attempt, Failure):
            return self._settle(replace(outcome, notices=stored.notices, is_fault=attempt.is_fault))
        notices = (*stored.notices, *(attempt.notices if attempt else ()), *outcome.notices)
        return self._settle(replace(outcome, notices=notices))

    def _store_sweeps(self, entry: _Entry, gathered: Gathered) -> Run | RowOutcome:
        """An outcome if nothing is stored: in a dry run, or where another import has been quicker."""
        undated = [] if entry.measured_at or gathered.measured_at else [_NO_DATE]
        gathered = replace(gathered, notices=(*gathered.notices, *entry.notices, *undated))
        while True:
            naming: Naming = "given" if entry.is_named else "borrowed"
            new = new_import(self.archive, entry.coupon, gathered, entry.measured_at, naming, self.known)
            for label, names in self.known.items():
                names.update(filter(None, [getattr(new.coupon.labels, label)]))
            if self.dry_run:
                planned = RowOutcome(entry.row.number, new.coupon.name, "added", notices=new.notices)
                return replace(planned, measured_at=new.measured_at)
            if run := self.archive.store_run_once(new, gathered.sweeps, entry.sharers):
                return run
            found = self._against_archive(entry)
            if isinstance(found, RowOutcome):
                return found
            if theirs := found.unanalysed:  # this import's exit status needs its verdict too
                attempt = attempt_analysis(theirs, self.archive.sweeps(theirs))
                return self._outcome(entry, "present", store_attempt(self.archive, theirs, attempt))
            entry = found

    def _look_up(self, row: Row) -> _Entry | RowOutcome:
        coupon = self.manifest.coupon_of(row, self.design, self.specification)
        is_named = bool(self.manifest.cell(row, "name"))
        if not is_named and (name := name_from_files(coupon)):
            coupon = coupon.amended({"name": name})
        measured_at, data = self.manifest.date_of(row) or self.measured_at, _data_of(coupon)
        if (first := self.rows_of_coupons.setdefault(frozenset(data), row.number)) != row.number:
            raise InputError(f"Its files are the same as those of row {first}. Give each row its own.")
        sharing = {self.rows_of_lines.setdefault(line, row.number) for line in data} - {row.number}
        notices = [mixed_pair(f"One of its files is also in row {min(sharing)}.")] if sharing else []
        if names_no_lot(coupon.labels.lot) and self.manifest.has_lots:
            notices.append(_NO_LOT)
        notices += _replaced_limits(self.design, coupon)
        return self._against_archive(_Entry(row, coupon, is_named, measured_at, tuple(notices), data))

    def _against_archive(self, entry: _Entry) -> _Entry | RowOutcome:
        # The sharers are read first, so that a run which arrives between the two readings is not missed.
        sharers = self.archive.lines_from_files(digest for digest, _ in entry.data)
        entry = replace(entry, sharers=frozenset(line.run_id for line in sharers))
        for run in self._holders(entry.data) if sharers else ():
            if run.status == "captured":
                return replace(entry, unanalysed=run)
            if run.status != "void":
                outcome = self._outcome(entry, "present", run)
                changed = _changed_keys(entry, run.coupon, run.measured_at) + self._moved_files(
                    entry.data, run
                )
                return replace(outcome, notices=(*_row_differs(run, changed), *outcome.notices))
            if not self._is_corrected(entry, run):
                return replace(RowOutcome.of(entry.row.number, "present", run), notices=(_stays_void(run),))
        return entry

    def _outcome(self, entry: _Entry, outcome: Outcome, run: Run) -> RowOutcome:
        """A stored run is held to the limits that its row has now, as well as to its own."""
        found, own = RowOutcome.of(entry.row.number, outcome, run), own_limits(run)
        limits, damage = tuple(dict.fromkeys([*own, *entry.coupon.limits()])), list[Notice]()
        verdict = stored_verdict(run)
        if run.status == "complete" and set(limits) != set(own):
            verdict = judge_complete(self.archive, [run], limits, damage)[run.id].verdict
        missed = missed_limits(limits, run.labels.temperature_c)
        return replace(found, verdict=verdict, notices=tuple(damage), missed_limits=missed)

    def _holders(self, data: Sequence[LineData]) -> list[Run]:
        """The runs of just these lines: the latest first, and the void ones last."""
        runs = map(self.archive.run, set.intersection(*runs_holding(self.archive, data, void_too=True)))
        whole = (run for run in runs if run.coupon.line_count == len(set(data)))
        return sorted(whole, key=lambda run: (run.status == "void", -run.id))

    def _is_corrected(self, entry: _Entry, void: Run) -> bool:
        """Whether the row describes its files as the void run never did, before or after any amendment."""
        if self._moved_files(entry.data, void):
            return True
        amendments = [each for each in self.archive.amendments(void) if each.kind == "amend"]
        earlier = [(x.coupon_before, datetime.fromisoformat(x.old["measured_at"])) for x in amendments]
        own_keys = self.manifest.keys_set_by(entry.row)
        has_limits = any(key.startswith("limit.") for key in own_keys)
        # The specification and the design may differ from one import to the next, and correct no row.
        given = [
            *_limit_tables(self.design),
            *(self.specification.typed_limits() if self.specification else ()),
        ]
        own_tables = [table for table in _limit_tables(entry.coupon) if has_limits and table not in given]

        def differs(coupon: Coupon, measured_at: datetime) -> bool:
            if entry.measured_at and abs(entry.measured_at - measured_at) < _ANOTHER_ZONE:
                measured_at = entry.measured_at
            keys = (key for key in _changed_keys(entry, coupon, measured_at) if not key.startswith("limit"))
            return any(key in own_keys or _CORRECTIONS.fullmatch(key) for key in keys) or any(
                table not in _limit_tables(coupon) for table in own_tables
            )

        return all(differs(*state) for state in [(void.coupon, void.measured_at), *earlier])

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


def _limit_tables(coupon: Coupon) -> list[dict[str, Any]]:
    return as_list(coupon.typed.get("limit", []))


def _changed_keys(entry: _Entry, stored: Coupon, measured_at: datetime) -> list[str]:
    """A folder that has moved changes nothing."""
    ignored = (*FILE_KEYS, *(() if entry.is_named else ("name",)))
    keys = [x for x in differences(stored.typed, entry.coupon.typed) if x.rpartition(".")[2] not in ignored]
    return keys if entry.measured_at in (None, measured_at) else [*keys, "date"]


def _replaced_limits(design: Coupon, coupon: Coupon) -> Iterator[Notice]:
    """A row may tighten a limit of the design in silence, since the design's then holds too."""
    for limit, own in zip(design.limits(), coupon.limits(), strict=False):
        if not own.implies(limit):
            message = (
                f"Its row of the manifest sets the limit {limit_text(own)}, in place of the design's "
                f"{limit_text(limit)}. A limit that no row may change belongs in a --spec file."
            )
            yield Notice("limit-replaced", message)


def _row_differs(run: Run, keys: Sequence[str]) -> tuple[Notice, ...]:
    if all(key.startswith("limit") for key in keys):
        remedy = "The verdict here is against the limits of both. Give `lot` and `report` the same --spec."
    else:
        remedy = "Amend the run, or void it and import again."
    message = (
        f"Its files are stored already as run {run.id}, which differs from the row in {listed(keys)}, "
        f"and was left as it is. {remedy}"
    )
    return (Notice("row-differs", message),) if keys else ()


def _stays_void(run: Run) -> Notice:
    message = (
        f"Its files are those of run {run.id}, which is void and stays so. To count it again, use "
        f'`couponbench void {run.id} --undo --reason "..."`.'
    )
    return Notice("row-void", message)
