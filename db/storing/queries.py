"""Find runs, and read their results at a frequency, without touching a sweep.

Where a method takes `skipped`, a damaged item is named in that list and passed over. Without it, it raises.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

import sqlalchemy as sa

from ...analysis.basics.spectra import QUANTITIES, Interval, Quantity, Spectra
from ...analysis.notices import Notice
from ..errors import ArchiveInputError, DamagedError, skip, skipping
from ..records import ResultRange, Run, RunFilter, RunRef
from .analyses import damaged_analysis, spectra_of
from .checksums import is_intact
from .database import Store
from .rows import RUNS_WITH_ANALYSIS, find_campaign, find_run, load_run, run_of, salvaged_run
from .schema import (
    INDEXED_COLUMNS,
    INDEXED_FREQUENCIES_HZ,
    INDEXED_LABELS,
    SPOT_COLUMNS,
    analyses,
    analysis_data,
    run_labels,
    runs,
    spots,
)

T = TypeVar("T")
Spot = dict[Quantity, Interval | None]

_BATCH = 200
_MOST_ROWS = 2**62
_WITHOUT_DETAILS = sa.select(*(column for column in analysis_data.c if column.name != "details"))
# From the filter that usually leaves the fewest runs to the one that leaves the most; None is any other.
_NARROWEST_FIRST = (
    *("coupon", "campaign_id", "lot", "panel", "tag", "material", None, "verdict", "instrument_serial"),
    *("instrument_model", "foil", "layer", "direction", "status"),
)
# A bound on a result that no more analyses meet than this is looked up, instead of tried on every run.
_FEW = 500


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
        unindexed = [bounds for bounds in where.ranges if not _is_indexed(bounds)]
        with self._database.read() as connection:
            query = _matching(connection, where)
            query = query if unindexed else query.limit(limit).offset(offset)
            with connection.execute(query.execution_options(yield_per=_BATCH)) as rows:
                found = _intact(rows, skipped)
                if unindexed:
                    found = islice(_within(connection, found, unindexed, skipped), offset, offset + limit)
                return list(found)

    def runs_warned_of(self, code: str, where: RunFilter, skipped: list[Notice]) -> list[Run]:
        """Of the runs that match by their labels, those that were stored with this warning."""
        is_warned = sa.cast(runs.c.notices, sa.Text).contains(f'"code": "{code}"', autoescape=True)
        with self._database.read() as connection:
            return list(_intact(connection.execute(_matching(connection, where).where(is_warned)), skipped))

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
        with skipping(skipped):
            yield run_of(row)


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
        with skipping(skipped):
            if summary.is_damaged or summary.id not in rows:
                raise damaged_analysis(run.id, summary.id)
            yield run, spectra_of(rows[summary.id], run.id)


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


# From a filter to the query that finds its runs by the best index


def _is_indexed(bounds: ResultRange) -> bool:
    return bounds.frequency_hz in INDEXED_FREQUENCIES_HZ and bounds.quantity in SPOT_COLUMNS


def _matching(connection: sa.Connection, where: RunFilter) -> sa.Select[Any]:
    """Bounds that are not indexed are left to the caller."""
    query: sa.Select[Any] = RUNS_WITH_ANALYSIS
    measured_at, run_id = runs.c.measured_at, runs.c.id
    ranges = list(filter(_is_indexed, where.ranges))
    few = next((ids for bounds in ranges if (ids := _few_within(connection, bounds)) is not None), None)
    if few is not None:
        query = query.where(runs.c.id.in_(few))
    for rank, (name, values) in enumerate(_equalities(connection, where)):
        # SQLite keeps no statistics, so it is offered one index only: that of the narrowest column.
        leads = rank == 0 and few is None
        labelled = (
            run_labels.c.run_id == runs.c.id,
            run_labels.c.key == name,
            _among(run_labels.c.value, values),
        )
        if name in INDEXED_COLUMNS:
            indexed = leads or connection.dialect.name != "sqlite"
            query = query.where(
                _among(runs.c[name] if indexed else sa.func.coalesce(runs.c[name], None), values)
            )
        elif leads and len(values) == 1:
            query = query.join(run_labels, sa.and_(*labelled))
            measured_at, run_id = run_labels.c.measured_at, run_labels.c.run_id
        else:
            query = query.where(sa.exists().where(*labelled).correlate(runs))
    if where.since is not None:
        query = query.where(measured_at >= where.since)
    if where.until is not None:
        query = query.where(measured_at < where.until)
    if where.temperature_c is not None:
        query = query.where(runs.c.temperature_c.between(*where.temperature_c))
    for bounds in ranges:
        query = query.where(
            sa.exists().where(spots.c.analysis_id == runs.c.analysis_id, *_spot_within(bounds, False))
        )
    return query.order_by(measured_at.desc(), run_id.desc())


def _equalities(connection: sa.Connection, where: RunFilter) -> list[tuple[str, Sequence[Any]]]:
    wanted = dict(where.equal)
    if named := wanted.pop("campaign", None):
        wanted["campaign_id"] = tuple(find_campaign(connection, each).id for each in named)
    if named := wanted.pop("instrument", None):
        is_model = connection.scalar(sa.select(sa.exists().where(runs.c.instrument_model.in_(named))))
        wanted["instrument_model" if is_model else "instrument_serial"] = named

    def rank(name: str) -> int:
        # Nearly every run is complete, so any other status is the narrowest of all.
        if name == "status" and "complete" not in wanted[name]:
            return -1
        return _NARROWEST_FIRST.index(name if name in _NARROWEST_FIRST else None)

    return [(name, wanted[name]) for name in sorted(wanted, key=rank)]


def _among(column: sa.ColumnElement[Any], values: Sequence[Any]) -> sa.ColumnElement[bool]:
    return column == values[0] if len(values) == 1 else column.in_(values)


def _spot_within(bounds: ResultRange, by_index: bool) -> tuple[sa.ColumnElement[bool], ...]:
    value = spots.c[bounds.quantity] if by_index else sa.func.coalesce(spots.c[bounds.quantity], None)
    lowest, highest = (sa.literal(end, sa.Double) for end in bounds.ends)
    return spots.c.frequency_hz == bounds.frequency_hz, value.between(lowest, highest)


def _few_within(connection: sa.Connection, bounds: ResultRange) -> list[int] | None:
    """The runs of which any analysis meets the bound, or None if they are many."""
    meeting = sa.select(spots.c.analysis_id).where(*_spot_within(bounds, True)).limit(_FEW + 1)
    if len(found := connection.scalars(meeting).all()) > _FEW:
        return None
    return list(connection.scalars(sa.select(analyses.c.run_id).where(analyses.c.id.in_(found))))
