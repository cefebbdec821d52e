"""Fill what format 1 lacked, once a migration has made room for it. No stored number is changed.

A checksum must not vouch for damage that is older than itself. Format 1 said most things twice, so a row
whose two copies disagree is marked as damaged instead, until a merge repairs it.

A coupon of that format is converted to today's record, with the defaults that it had then.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from math import isclose
from typing import Any

import sqlalchemy as sa

from ...analysis.basics.spectra import Spectra
from ...analysis.notices import InputError
from ...analysis.results.analysis import Analysis
from ...coupon.labels import LABELS, Labels
from ...coupon.record import Coupon
from ...coupon.typed.keys import leaves
from ..errors import DamagedError
from ..storing.analyses import spot_columns, summary_columns
from ..storing.checksums import Values, checksum, decode, fetch, fetch_one, row_checksum, seal
from ..storing.rows import count_rows, derive_status, index_labels
from ..storing.schema import (
    LABEL_COLUMNS,
    amendments,
    analyses,
    analysis_data,
    campaigns,
    runs,
    spots,
    steps,
    sweeps,
)

_DAMAGED = "damaged before it had a checksum"
_UNREADABLE = (DamagedError, AttributeError, KeyError, TypeError, ValueError)

# Version 1 stored a coupon's typed text alone. These were its defaults.
_FIRST_DEFAULTS = {
    "analysis.methods": ["headline", "torres", "blando", "zhang", "delta-l"],
    "analysis.launch_repeatability": 0.05,
    "analysis.launch_capacitance": 0.0,
    "analysis.debye_terms": 2,
    "analysis.delta_l_weight": "uniform",
}
_FIRST_CONDUCTIVITY = {"cross_section.conductivity": [5.8e7, 5.8e6]}
_FIRST_TOLERANCES = {"thickness": 0.2, "capacitance": 0.02}
_FIRST_USUAL_TOLERANCE = 0.1
_TOLERANCED = re.compile(r"line\.\d+\.length|cross_section\.\w+|analysis\.capacitance")


def complete_older_rows(connection: sa.Connection) -> None:
    for table in (campaigns, steps, sweeps, amendments, analysis_data):
        for key in _unsealed(connection, table):
            _seal_if(connection, table, key, _is_readable(table, fetch_one(connection, table, **key)))
    for key in _unsealed(connection, analyses):
        _complete_analysis(connection, key["id"])
    for key in _unsealed(connection, runs):
        _complete_run(connection, key["id"])


def from_first_version(typed: Mapping[str, Any], columns: Mapping[str, Any]) -> Coupon:
    """`columns` holds the labels that were stored apart. It never fails: the sweeps matter more."""
    texts = {name: typed.get(label.key) for name, label in LABELS.items() if name not in columns}
    labels = Labels.from_json({name: x for name, x in {**texts, **columns}.items() if x is not None})
    try:
        tables = Coupon(typed).tables
    except InputError:
        return Coupon(typed, labels)
    today, given = tables.resolved(), dict(leaves(typed))
    resolved: dict[str, Any] = _FIRST_DEFAULTS | (_FIRST_CONDUCTIVITY if tables.cross_section else {})
    for key, value in today.items():
        if (text := given.get(key, given.get(key.replace(".1.", ".")))) is None:
            continue
        is_bare = (
            _TOLERANCED.fullmatch(key) and isinstance(value, list) and not re.search(r"±|\+\W*[-−–]", text)
        )
        resolved[key] = [value[0], _first_tolerance(key, value[0])] if is_bare else value
    return Coupon(typed, replace(labels, design=tables.design()), resolved)


def _first_tolerance(key: str, value: float) -> float:
    name = key.rpartition(".")[2]
    if name == "length":
        return min(50e-6, 0.005 * value)
    return _FIRST_TOLERANCES.get(name, _FIRST_USUAL_TOLERANCE) * value


def _unsealed(connection: sa.Connection, table: sa.Table) -> list[Values]:
    query = sa.select(*table.primary_key).where(table.c.checksum.is_(None))
    return [row._asdict() for row in connection.execute(query)]


def _seal_if(connection: sa.Connection, table: sa.Table, key: Values, is_sound: bool) -> None:
    if is_sound:
        seal(connection, table, **key)
    else:
        connection.execute(table.update().filter_by(**key).values(checksum=_DAMAGED))


def _is_readable(table: sa.Table, row: Values) -> bool:
    """A time or a JSON value that does not parse comes back as text."""
    kinds = {sa.DateTime: datetime, sa.JSON: dict | list}
    return all(
        value is None or isinstance(value, kind)
        for name, value in row.items()
        for stored, kind in kinds.items()
        if isinstance(getattr(table.c[name].type, "impl", None), stored)
    )


def _complete_analysis(connection: sa.Connection, analysis_id: int) -> None:
    row, spot_rows = (
        fetch_one(connection, analyses, id=analysis_id),
        fetch(connection, spots, analysis_id=analysis_id),
    )
    is_sound, analysis = _is_readable(analyses, row), None
    for data in fetch(connection, analysis_data, analysis_id=analysis_id):
        try:
            if all(checksum(data[name]) == data[f"{name}_sha256"] for name in ("spectra", "details")):
                analysis = decode(Analysis, data["details"], "", spectra=decode(Spectra, data["spectra"], ""))
                is_sound &= _agree(row, summary_columns(analysis))
        except _UNREADABLE:
            is_sound = False
    _seal_if(connection, analyses, {"id": analysis_id}, is_sound)

    def verdict(spot: Values) -> str:
        is_known = analysis and isinstance(spot["frequency_hz"], float)
        agrees = not (analysis and is_known) or _agree(
            spot, spot_columns(analysis.spectra, spot["frequency_hz"])
        )
        return row_checksum(spots, spot) if agrees else _DAMAGED

    if sealed := [{"at": spot["frequency_hz"], "checksum": verdict(spot)} for spot in spot_rows]:
        each = spots.update().filter_by(analysis_id=analysis_id, frequency_hz=sa.bindparam("at"))
        connection.execute(each, sealed)


def _complete_run(connection: sa.Connection, run_id: int) -> None:
    row = fetch_one(connection, runs, id=run_id)
    values = count_rows(connection, row)
    try:
        coupon = _coupon(json.dumps([row["document"], {name: row[name] for name in LABEL_COLUMNS}]))
        derived = derive_status(connection, row)
        # Where it is the analysis that is damaged, the record has done nothing wrong.
        current = fetch(connection, analyses, id=row["analysis_id"])
        status_holds = _agree(row, derived) or any(each["checksum"] == _DAMAGED for each in current)
        is_sound = _is_readable(runs, row) and status_holds and coupon.digest == row["coupon_digest"]
        is_sound = is_sound and _agree(row, _labels_as_typed(coupon.typed))
        is_sound = is_sound and all(set(notice) == {"code", "message"} for notice in row["notices"])
        values["resolved"] = coupon.stored()
        if row["capture"] == "captured":  # every line had a sweep, so one that has none is lost
            swept = connection.scalars(sa.select(sweeps.c.line).filter_by(run_id=run_id, role="line"))
            values["sweep_count"] += len(set(range(1, coupon.line_count + 1)) - set(swept))
    except _UNREADABLE:
        is_sound = False
    connection.execute(runs.update().filter_by(id=run_id).values(values))
    if is_sound:
        index_labels(connection, run_id, row | values)
    _seal_if(connection, runs, {"id": run_id}, is_sound)


@lru_cache(maxsize=256)
def _coupon(stored: str) -> Coupon:
    """A campaign's runs are of a few coupons."""
    return from_first_version(*json.loads(stored))


def _labels_as_typed(typed: Mapping[str, Any]) -> Values:
    """Those that can be held against their columns: text that an engine refuses was stored spelled out."""
    values: Values = {}
    for name in LABEL_COLUMNS:
        label = LABELS[name]
        try:
            value = label.read(typed[label.key]) if label.key in typed else () if name == "tags" else None
        except InputError:  # format 1 set no limit on the number of tags
            continue
        if not isinstance(value, str) or value.isprintable():
            values[name] = list(value or ()) if name == "tags" else value
    return values


def _agree(row: Values, expected: Values) -> bool:
    return all(
        isclose(row[name], value, rel_tol=1e-9, abs_tol=1e-300)
        if isinstance(value, float) and isinstance(row[name], float)
        else row[name] == value
        for name, value in expected.items()
    )
