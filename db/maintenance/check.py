"""Read everything in an archive, and say what is no longer as it was written."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

import sqlalchemy as sa

from ..errors import DamagedError, NewerArchiveError
from ..records import CheckReport
from ..storing.analyses import analysis_of, damaged_analysis
from ..storing.captures import raw_sweep_of, sweep_name
from ..storing.checksums import REPAIR, Values, damaged, fetch, is_intact
from ..storing.database import Database
from ..storing.rows import label_index
from ..storing.schema import (
    COUNTED,
    INDEXED_FREQUENCIES_HZ,
    amendments,
    analyses,
    analysis_data,
    campaigns,
    material_models,
    run_labels,
    runs,
    spots,
    steps,
    sweeps,
)


@dataclass(frozen=True)
class StoredAnalysis:
    """A failed analysis has no `data` and no `spots`."""

    row: Values
    data: list[Values]
    spots: list[Values]

    @classmethod
    def of(cls, connection: sa.Connection, row: Values) -> Self:
        return cls(
            row, *(fetch(connection, table, analysis_id=row["id"]) for table in (analysis_data, spots))
        )

    @property
    def is_intact(self) -> bool:
        is_whole = self.data and {row["frequency_hz"] for row in self.spots} >= set(INDEXED_FREQUENCIES_HZ)
        return (
            is_intact(analyses, self.row)
            and bool(is_whole or self.row["error"] is not None)
            and all(is_intact(analysis_data, row) for row in self.data)
            and all(is_intact(spots, row) for row in self.spots)
        )


@dataclass(frozen=True)
class StoredRun:
    """A run with all its rows, and which of them are no longer as they were written."""

    row: Values
    labels: list[Values]
    sweeps: list[Values]
    analyses: list[StoredAnalysis]
    amendments: list[Values]
    unreadable: list[DamagedError]  # pages of what can be made again

    @classmethod
    def read(cls, connection: sa.Connection, run_id: int) -> Self | None:
        if not (found := fetch(connection, runs, id=run_id)):
            return None
        swept, amended = (fetch(connection, table, run_id=run_id) for table in (sweeps, amendments))
        labels, analysed, unreadable = [], [], []
        try:
            labels = fetch(connection, run_labels, run_id=run_id)
            analysed = [
                StoredAnalysis.of(connection, row) for row in fetch(connection, analyses, run_id=run_id)
            ]
        except DamagedError as error:
            error.item = f"Run {run_id}: a page of its results"
            unreadable.append(error)
        return cls(found[0], labels, swept, analysed, amended, unreadable)

    @property
    def record_is_intact(self) -> bool:
        return is_intact(runs, self.row)

    @property
    def labels_are_indexed(self) -> bool:
        return {(row["key"], row["value"], row["measured_at"]) for row in self.labels} == label_index(
            self.row
        )

    def capture_damage(self) -> Iterator[DamagedError]:
        """In the record and the sweeps, without which the run is of no use."""
        if self.record_is_intact:
            yield from self._lost("sweep_count", self.sweeps)
        else:
            yield damaged(f"Run {self.row['id']}: its record")
        yield from (damaged(sweep_name(row)) for row in self.sweeps if not is_intact(sweeps, row))

    def damage(self) -> Iterator[DamagedError]:
        run_id = self.row["id"]
        yield from self.capture_damage()
        yield from self.unreadable
        if not all(is_intact(amendments, row) for row in self.amendments):
            yield damaged(f"Run {run_id}: one of its amendments")
        for analysis_id in (each.row["id"] for each in self.analyses if not each.is_intact):
            is_current = analysis_id == self.row["analysis_id"]
            earlier = f"Run {run_id}: analysis {analysis_id}, which is no longer its current one,"
            yield damaged_analysis(run_id, analysis_id) if is_current else damaged(earlier)
        if self.record_is_intact:
            yield from self._lost("amendment_count", self.amendments)
        if self.record_is_intact and not self.unreadable:
            yield from self._lost("analysis_count", [each.row for each in self.analyses])
            if not self.labels_are_indexed:
                yield damaged(f"Run {run_id}: the index of its labels")

    def _lost(self, counter: str, rows: list[Values]) -> Iterator[DamagedError]:
        if (lost := self.row[counter] - len(rows)) > 0:
            item = f"Run {self.row['id']}: {lost} of its {COUNTED[counter].name}"
            yield DamagedError(f"{item} cannot be found. {REPAIR}", item)


def run_ids(connection: sa.Connection) -> list[int]:
    """Where a damaged page stops the listing, every id that there could be."""
    try:
        return list(connection.scalars(sa.select(runs.c.id).order_by(runs.c.id)))
    except DamagedError:
        for column in (runs.c.id, sweeps.c.run_id, analyses.c.run_id):
            try:
                return list(range(1, (connection.scalar(sa.select(sa.func.max(column))) or 0) + 1))
            except DamagedError:
                continue
        raise


def check_archive(database: Database) -> CheckReport:
    """One damaged page hides only what lies on it."""
    problems: list[str] = []
    counts = Counter[sa.Table]()

    @contextmanager
    def reading(place: str) -> Iterator[None]:
        try:
            yield
        except (DamagedError, NewerArchiveError) as error:
            problems.append(f"{place} cannot be read. {error}" if error.archive else str(error))

    with database.read() as connection:
        with reading("The file"):
            problems.extend(_file_problems(connection) if database.is_sqlite else ())
        with reading("The list of runs"):
            for run_id in run_ids(connection):
                with reading(f"Run {run_id}"):
                    if stored := StoredRun.read(connection, run_id):
                        counts.update({runs: 1, sweeps: len(stored.sweeps), analyses: len(stored.analyses)})
                        problems.extend(map(str, _run_problems(stored)))
        with reading("A campaign or a material model"):
            problems.extend(map(str, _other_problems(connection)))
    return CheckReport(counts[runs], counts[sweeps], counts[analyses], tuple(dict.fromkeys(problems)))


def _file_problems(connection: sa.Connection) -> Iterator[str]:
    for (finding,) in connection.exec_driver_sql("PRAGMA integrity_check").all():
        if finding != "ok":
            yield f"SQLite reports: {' '.join(finding.split())}"
    for table, row, parent, _ in connection.exec_driver_sql("PRAGMA foreign_key_check").all():
        yield f"Row {row} of {table} belongs to a missing row of {parent}."


def _run_problems(stored: StoredRun) -> Iterator[object]:
    found = list(stored.damage())
    yield from found
    if found:
        return
    if stored.row["capture"] == "captured" and not stored.sweeps:
        yield f"Run {stored.row['id']} was captured but has no sweeps."
    for row in stored.sweeps:
        raw_sweep_of(row)
    for data in (data for each in stored.analyses for data in each.data):
        analysis_of(data, stored.row["id"])


def _other_problems(connection: sa.Connection) -> Iterator[object]:
    names = {
        campaigns: "Campaign {id}: its record",
        steps: "Campaign {campaign_id}: the record of step {step_index}",
        material_models: "Material model {id}",
    }
    for table, name in names.items():
        yield from (
            damaged(name.format(**row)) for row in fetch(connection, table) if not is_intact(table, row)
        )
    has_run = sa.exists().where(runs.c.id == steps.c.run_id, runs.c.capture == "captured")
    query = sa.select(steps.c.campaign_id, steps.c.step_index).where(steps.c.state == "done", ~has_run)
    for campaign_id, index in connection.execute(query).all():
        yield f"Campaign {campaign_id}: step {index} is done but has no captured run. {REPAIR}"
