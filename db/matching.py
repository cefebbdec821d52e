"""From a filter to the query that finds its runs by the best index."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from .lookup import find_campaign
from .records import ResultRange, RunFilter
from .rows import RUNS_WITH_ANALYSIS
from .schema import INDEXED_COLUMNS, INDEXED_FREQUENCIES_HZ, SPOT_COLUMNS, analyses, run_labels, runs, spots

# From the filter that usually leaves the fewest runs to the one that leaves the most; None is any other.
_NARROWEST_FIRST = (
    *("coupon", "campaign_id", "lot", "panel", "tag", "material", None, "verdict", "instrument_serial"),
    *("instrument_model", "foil", "layer", "direction", "status"),
)
# A bound on a result that no more analyses meet than this is looked up, instead of tried on every run.
_FEW = 500


def is_indexed(bounds: ResultRange) -> bool:
    return bounds.frequency_hz in INDEXED_FREQUENCIES_HZ and bounds.quantity in SPOT_COLUMNS


def matching(connection: sa.Connection, where: RunFilter) -> sa.Select[Any]:
    """Bounds that are not indexed are left to the caller."""
    query: sa.Select[Any] = RUNS_WITH_ANALYSIS
    measured_at, run_id = runs.c.measured_at, runs.c.id
    ranges = list(filter(is_indexed, where.ranges))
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
            sa.exists().where(spots.c.analysis_id == runs.c.analysis_id, *_within(bounds, False))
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


def _within(bounds: ResultRange, by_index: bool) -> tuple[sa.ColumnElement[bool], ...]:
    value = spots.c[bounds.quantity] if by_index else sa.func.coalesce(spots.c[bounds.quantity], None)
    lowest, highest = (sa.literal(end, sa.Double) for end in bounds.ends)
    return spots.c.frequency_hz == bounds.frequency_hz, value.between(lowest, highest)


def _few_within(connection: sa.Connection, bounds: ResultRange) -> list[int] | None:
    """The runs of which any analysis meets the bound, or None if they are many."""
    meeting = sa.select(spots.c.analysis_id).where(*_within(bounds, True)).limit(_FEW + 1)
    if len(found := connection.scalars(meeting).all()) > _FEW:
        return None
    return list(connection.scalars(sa.select(analyses.c.run_id).where(analyses.c.id.in_(found))))
