"""Find runs, and read their results at a frequency, without touching a sweep.

Where a method takes `skipped`, a damaged item is named in that list and passed over. Without it, it raises.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

import sqlalchemy as sa

from ..analysis.notices import Notice
from ..analysis.results.spectra import QUANTITIES, Interval, Quantity, Spectra
from .analyses import damaged_analysis, spectra_of
from .checksums import is_intact
from .database import Store
from .errors import ArchiveInputError, DamagedError, skip
from .lookup import find_run
from .matching import is_indexed, matching
from .records import ResultRange, Run, RunFilter, RunRef
from .rows import load_run, run_of, salvaged_run
from .schema import INDEXED_LABELS, SPOT_COLUMNS, analysis_data, run_labels, runs, spots

T = TypeVar("T")
Spot = dict[Quantity, Interval | None]

_BATCH = 200
_MOST_ROWS = 2**62
_WITHOUT_DETAILS = sa.select(*(column for column in analysis_data.c if column.name != "details"))


class Queries(Store):
    def run(self, run: RunRef, *, salvage: bool = False) -> Run:
        """With `salvage`, a damaged record gives a blank one with the damage as its reason."""
        with self._database.read() as connection:
            row = find_run(connection, run)
            try:
                return load_run(connection, row.id)
            except DamagedError as error:
                if not salvage:
                    raise
                return salvaged_run(row, str(error))

    def runs(
        self,
        where: RunFilter | None = None,
        *,
        limit: int | None = None,
        offset: int = 0,
        skipped: list[Notice] | None = None,
    ) -> list[Run]:
        """The matching runs, newest first by the time measured."""
        if offset < 0 or (limit or 0) < 0:
            raise ArchiveInputError("A limit or an offset cannot be negative. Give 0 or more.")
        where = where or RunFilter()
        limit, offset = min(_MOST_ROWS if limit is None else limit, _MOST_ROWS - 1), min(offset, _MOST_ROWS)
        unindexed = [bounds for bounds in where.ranges if not is_indexed(bounds)]
        with self._database.read() as connection:
            query = matching(connection, where)
            query = query if unindexed else query.limit(limit).offset(offset)
            with connection.execute(query.execution_options(yield_per=_BATCH)) as rows:
                found = _intact(rows, skipped)
                if unindexed:
                    found = islice(_within(connection, found, unindexed, skipped), offset, offset + limit)
                return list(found)

    def misindexed(self, lot: str) -> list[int]:
        """The runs that only one of the two indexes of lots puts in this one."""
        queries = (
            sa.select(runs.c.id).filter_by(lot=lot),
            sa.select(run_labels.c.run_id).filter_by(key="lot", value=lot),
        )
        with self._database.read() as connection:
            by_column, by_label = (set(connection.scalars(query)) for query in queries)
        return sorted(by_column ^ by_label)

    def label_values(self, key: str) -> list[str]:
        """Every value that some run has for a filter, such as every material's name."""
        column, among = (
            (runs.c[key], []) if key in INDEXED_LABELS else (run_labels.c.value, [run_labels.c.key == key])
        )
        # From one value to the next through the index, which is quick however many runs share each.
        first = sa.select(sa.func.min(column).label("value")).where(*among).cte("found", recursive=True)
        after = sa.select(sa.func.min(column)).where(*among, column > first.c.value).scalar_subquery()
        found = first.union_all(sa.select(after).where(first.c.value.is_not(None)))
        with self._database.read() as connection:
            return sorted(str(value) for value in connection.scalars(sa.select(found)) if value is not None)

    def spots(
        self,
        listed: Sequence[Run],
        frequency_hz: float,
        quantities: Sequence[Quantity] = QUANTITIES,
        skipped: list[Notice] | None = None,
    ) -> list[Spot]:
        """Each run's quantities at any frequency, in order. A value that its analysis lacks is None."""
        found: dict[int, Spot] = {}
        with self._database.read() as connection:
            for batch in batches(listed, _BATCH):
                if set(quantities) <= set(SPOT_COLUMNS):
                    found |= _stored_spots(connection, batch, frequency_hz, quantities, skipped)
                others = [run for run in batch if run.id not in found]
                for run, spectra in _spectra(connection, others, skipped):
                    found[run.id] = {quantity: spectra.at(quantity, frequency_hz) for quantity in quantities}
        return [found.get(run.id) or dict.fromkeys(quantities) for run in listed]

    def spectra(self, listed: Sequence[Run], skipped: list[Notice] | None = None) -> dict[int, Spectra]:
        """The curves of each run that has results, by its id."""
        with self._database.read() as connection:
            return {
                run.id: spectra
                for batch in batches(listed, _BATCH)
                for run, spectra in _spectra(connection, batch, skipped)
            }


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def _intact(rows: Iterable[sa.Row[tuple[object, ...]]], skipped: list[Notice] | None) -> Iterator[Run]:
    for row in rows:
        try:
            yield run_of(row)
        except DamagedError as error:
            skip(error, skipped)


def _stored_spots(
    connection: sa.Connection,
    listed: Sequence[Run],
    frequency_hz: float,
    quantities: Sequence[Quantity],
    skipped: list[Notice] | None,
) -> dict[int, Spot]:
    """An analysis with no sound row at this frequency is left to be read from its curves."""
    owners = {run.analysis.id: run.id for run in listed if run.analysis and not run.analysis.is_damaged}
    query = spots.select().filter_by(frequency_hz=frequency_hz).where(spots.c.analysis_id.in_(owners))
    found: dict[int, Spot] = {}
    for row in map(sa.Row._asdict, connection.execute(query)):
        run_id = owners[row["analysis_id"]]
        if is_intact(spots, row):
            found[run_id] = {
                quantity: None
                if row[quantity] is None
                else Interval(*(row[x] for x in SPOT_COLUMNS[quantity]))
                for quantity in quantities
            }
        else:
            skip(damaged_analysis(run_id, row["analysis_id"]), skipped)
    return found


def _spectra(
    connection: sa.Connection, listed: Sequence[Run], skipped: list[Notice] | None
) -> Iterator[tuple[Run, Spectra]]:
    wanted = [(run, x) for run in listed if (x := run.analysis) and (x.is_damaged or x.error is None)]
    query = _WITHOUT_DETAILS.where(analysis_data.c.analysis_id.in_([summary.id for _, summary in wanted]))
    rows = {row.analysis_id: row._asdict() for row in connection.execute(query)} if wanted else {}
    for run, summary in wanted:
        try:
            if summary.is_damaged or summary.id not in rows:
                raise damaged_analysis(run.id, summary.id)
            yield run, spectra_of(rows[summary.id], run.id)
        except DamagedError as error:
            skip(error, skipped)


def _within(
    connection: sa.Connection,
    found: Iterable[Run],
    ranges: Sequence[ResultRange],
    skipped: list[Notice] | None,
) -> Iterator[Run]:
    for batch in batches(found, _BATCH // 10):
        for run, spectra in _spectra(connection, batch, skipped):
            if all(bounds.holds(spectra.at(bounds.quantity, bounds.frequency_hz)) for bounds in ranges):
                yield run
