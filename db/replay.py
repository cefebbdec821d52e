"""Put together the amendments that two archives made to one run, key by key."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from ..analysis.notices import InputError
from ..coupon.keys import REPEATED_TABLES, as_list, differences, set_key
from ..coupon.labels import Labels
from ..coupon.record import Coupon
from ..coupon.versions import from_first_version
from .amendments import history_of, set_coupon
from .checksums import Values
from .rows import coupon_of
from .schema import LABEL_COLUMNS
from .status import update_run

_OUTSIDE_THE_COUPON = ("measured_at", "void_reason")


def replay(connection: sa.Connection, run_id: int) -> None:
    """From the run as it first was, apply what each amendment changed, in order of time."""
    history = history_of(connection, run_id)
    if voidings := [row for row in history if row["kind"] != "amend"]:
        update_run(connection, run_id, **voidings[-1]["new_values"])
    if not (amended := [row for row in history if row["kind"] == "amend"]):
        return
    first = amended[0]["old_values"]
    document, resolved = (original := _coupon(first)).document(), dict(original.resolved)
    measured_at = first["measured_at"]
    for row in amended:
        changes = _changes(row)
        measured_at = changes.pop("measured_at", measured_at)
        for key, value in changes.items():
            _apply(document, key, value)
        moved = differences(*(_coupon(row[side]).resolved for side in ("old_values", "new_values")))
        resolved |= {key: new for key, (_, new) in moved.items()}
    last = amended[-1]["new_values"]
    coupon = _coupon(last)
    if differences(document, coupon.typed):
        coupon = _combined(document, {key: x for key, x in resolved.items() if x is not None}, coupon.labels)
    set_coupon(connection, run_id, coupon, datetime.fromisoformat(measured_at))


def clashes(ours: Iterable[Values], theirs: Iterable[Values]) -> list[str]:
    """The keys to which two sets of amendments, neither knowing of the other, gave different values."""
    mine, other = ({key: x for row in rows for key, x in _changes(row).items()} for rows in (ours, theirs))
    same_key = [key for key in mine if key in other and mine[key] != other[key]]
    whole_table = [
        name
        for name in REPEATED_TABLES
        for one, two in ((mine, other), (other, mine))
        if name in one and any(key.startswith(f"{name}.") for key in two)
    ]
    # Both may have voided it, each for a reason of its own.
    agreed = {"void_reason"} if mine.get("void_reason") and other.get("void_reason") else set()
    return [key for key in dict.fromkeys([*same_key, *whole_table]) if key not in agreed]


def _changes(row: Values) -> dict[str, Any]:
    """New values by dotted key. Adding or removing a numbered table moves the rest, so it sets them all."""
    old, new = row["old_values"], row["new_values"]
    changes = {key: new[key] for key in _OUTSIDE_THE_COUPON if old.get(key) != new.get(key)}
    before, after = (_with_numbered_tables(side.get("document", {})) for side in (old, new))
    for name in REPEATED_TABLES:
        if len(before[name]) != len(after[name]):
            changes[name] = before[name] = after[name]
    return changes | {key: value for key, (_, value) in differences(before, after).items()}


def _with_numbered_tables(document: Mapping[str, Any]) -> dict[str, Any]:
    return {**document} | {name: as_list(document.get(name, [])) for name in REPEATED_TABLES}


def _apply(document: dict[str, Any], key: str, value: Any) -> None:
    if key in REPEATED_TABLES:
        document[key] = [dict(table) for table in value]
    else:
        with suppress(InputError):  # the other side has removed it already
            set_key(document, key, value)


def _coupon(values: Mapping[str, Any]) -> Coupon:
    if "resolved" in values:
        return coupon_of(values)
    return from_first_version(values["document"], {name: values[name] for name in LABEL_COLUMNS})


def _combined(document: dict[str, Any], resolved: dict[str, Any], labels: Labels) -> Coupon:
    """Two sound amendments can make an impossible coupon. It is kept, and its analysis says what is wrong."""
    with suppress(InputError):
        labels = Labels.read(document, "")
        labels = Coupon.from_document(document, "").labels
    return replace(Coupon(document, labels), resolved=resolved)
