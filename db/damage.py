"""A run with all its rows, and which of them are no longer as they were written."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import sqlalchemy as sa

from .analyses import damaged_analysis
from .captures import sweep_name
from .checksums import REPAIR, Values, damaged, fetch, is_intact
from .errors import DamagedError
from .rows import label_index
from .schema import (
    COUNTED,
    INDEXED_FREQUENCIES_HZ,
    amendments,
    analyses,
    analysis_data,
    run_labels,
    runs,
    spots,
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
