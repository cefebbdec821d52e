"""Find runs, and read their results at a frequency, without touching a sweep."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

import sqlalchemy as sa

from ..analysis.results.spectra import QUANTITIES, STANDARD_FREQUENCIES_HZ, Interval, Quantity, Spectra
from .analyses import spectra_of
from .database import Store
from .errors import ArchiveInputError
from .lookup import Row, find_campaign, find_run
from .records import ResultRange, Run, RunFilter, RunRef
from .rows import RUNS_WITH_ANALYSIS, load_run, run_of
from .schema import SPOT_COLUMNS, analysis_data, run_tags, runs, spots

T = TypeVar("T")
Spot = dict[Quantity, Interval | None]

_BATCH = 200
_MOST_ROWS = 2**62
_SPECTRA = sa.select(analysis_data.c.analysis_id, analysis_data.c.spectra, analysis_data.c.spectra_sha256)
# From the column that usually leaves the fewest runs to the one that leaves the most.
_NARROWEST_FIRST = (
    *("coupon", "campaign_id", "lot", "tag", "material", "verdict", "instrument_serial"),
    *("instrument_model", "foil", "layer", "direction", "status"),
)


class Queries(Store):
    def run(self, run: RunRef) -> Run:
        with self._database.read() as connection:
            return load_run(connection, find_run(connection, run).id)

    def runs(self, where: RunFilter | None = None, *, limit: int | None = None, offset: int = 0) -> list[Run]:
        """The matching runs, newest first by the time measured."""
        if offset < 0 or (limit or 0) < 0:
            raise ArchiveInputError("A limit or an offset cannot be negative. Give 0 or more.")
        where = where or RunFilter()
        limit, offset = (
            min(_MOST_ROWS - 1 if limit is None else limit, _MOST_ROWS - 1),
            min(offset, _MOST_ROWS),
        )
        # Every analysis has a row at each standard frequency; any other must be read from its spectra.
        interpolated = [each for each in where.ranges if each.frequency_hz not in STANDARD_FREQUENCIES_HZ]
        with self._database.read() as connection:
            query = _matching(connection, where)
            if not interpolated:
                return [run_of(row) for row in connection.execute(query.limit(limit).offset(offset))]
            query = query.join(analysis_data, analysis_data.c.analysis_id == runs.c.analysis_id)
            query = query.add_columns(analysis_data.c.spectra, analysis_data.c.spectra_sha256)
            with connection.execute(query.execution_options(yield_per=_BATCH)) as rows:
                matches = (row for row in rows if _within(spectra_of(row, row.id), interpolated))
                return [run_of(row) for row in islice(matches, offset, offset + limit)]

    def material_names(self) -> list[str]:
        query = sa.select(runs.c.material).where(runs.c.material.is_not(None)).distinct()
        with self._database.read() as connection:
            return list(connection.scalars(query))

    def spots(self, listed: Sequence[Run], frequency_hz: float) -> list[Spot]:
        """Each run's quantities at any frequency, in order. A value that its analysis lacks is None."""
        owners = {run.analysis.id: run.id for run in listed if run.analysis}
        found: dict[int | None, Spot] = {}
        with self._database.read() as connection:
            for batch in batches(owners, _BATCH):
                if frequency_hz in STANDARD_FREQUENCIES_HZ:
                    query = spots.select().filter_by(frequency_hz=frequency_hz)
                    for row in connection.execute(query.where(spots.c.analysis_id.in_(batch))):
                        found[row.analysis_id] = _spot_of(row)
                else:
                    for row in connection.execute(_SPECTRA.where(analysis_data.c.analysis_id.in_(batch))):
                        found[row.analysis_id] = spectra_of(row, owners[row.analysis_id]).spot(frequency_hz)
        return [
            found.get(run.analysis.id if run.analysis else None) or dict.fromkeys(QUANTITIES)
            for run in listed
        ]


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def _matching(connection: sa.Connection, where: RunFilter) -> sa.Select[Any]:
    query: sa.Select[Any] = RUNS_WITH_ANALYSIS
    measured_at, run_id = runs.c.measured_at, runs.c.id
    for rank, (name, value) in enumerate(_equalities(connection, where)):
        # SQLite keeps no statistics, so it is offered one index only: that of the narrowest column.
        indexed = rank == 0 or connection.dialect.name != "sqlite"
        if name != "tag":
            query = query.where((runs.c[name] if indexed else sa.func.coalesce(runs.c[name], None)) == value)
        elif rank == 0:
            query = query.join(run_tags, run_tags.c.run_id == runs.c.id).where(run_tags.c.tag == value)
            measured_at, run_id = run_tags.c.measured_at, run_tags.c.run_id
        else:
            query = query.where(sa.exists().where(run_tags.c.run_id == runs.c.id, run_tags.c.tag == value))
    if where.since is not None:
        query = query.where(measured_at >= where.since)
    if where.until is not None:
        query = query.where(measured_at < where.until)
    if where.temperature_c is not None:
        query = query.where(runs.c.temperature_c.between(*where.temperature_c))
    for bounds in where.ranges:
        if bounds.frequency_hz in STANDARD_FREQUENCIES_HZ:
            query = query.where(_stored_within(bounds))
    return query.order_by(measured_at.desc(), run_id.desc())


def _equalities(connection: sa.Connection, where: RunFilter) -> list[tuple[str, Any]]:
    wanted = dict(vars(where))
    if where.campaign is not None:
        wanted["campaign_id"] = find_campaign(connection, where.campaign).id
    if where.instrument is not None:
        is_model = connection.scalar(
            sa.select(sa.exists().where(runs.c.instrument_model == where.instrument))
        )
        wanted["instrument_model" if is_model else "instrument_serial"] = where.instrument
    # Nearly every run is complete, so any other status is the narrowest of all.
    order = _NARROWEST_FIRST if where.status == "complete" else ("status", *_NARROWEST_FIRST[:-1])
    return [(name, wanted[name]) for name in order if wanted.get(name) is not None]


def _stored_within(bounds: ResultRange) -> sa.Exists:
    lowest, highest = _ends(bounds)
    return sa.exists().where(
        spots.c.analysis_id == runs.c.analysis_id,
        spots.c.frequency_hz == bounds.frequency_hz,
        spots.c[bounds.quantity].between(sa.literal(lowest, sa.Double), sa.literal(highest, sa.Double)),
    )


def _within(spectra: Spectra, ranges: Iterable[ResultRange]) -> bool:
    for bounds in ranges:
        interval, (lowest, highest) = spectra.at(bounds.quantity, bounds.frequency_hz), _ends(bounds)
        if interval is None or not lowest <= interval.value <= highest:
            return False
    return True


def _ends(bounds: ResultRange) -> tuple[float, float]:
    return (
        float("-inf") if bounds.minimum is None else bounds.minimum,
        float("inf") if bounds.maximum is None else bounds.maximum,
    )


def _spot_of(row: Row) -> Spot:
    columns = row._mapping
    return {
        quantity: None
        if columns[quantity] is None
        else Interval(*(columns[name] for name in SPOT_COLUMNS[quantity]))
        for quantity in QUANTITIES
    }
