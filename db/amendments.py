"""Corrections to a run, each kept with what it replaced."""

from datetime import datetime

import sqlalchemy as sa

from .columns import storable
from .database import Store
from .errors import ArchiveInputError
from .lookup import find_run
from .provenance import user_name
from .records import Amendment, Description, JsonObject, Run, RunRef
from .rows import (
    coupon_digest,
    description_of,
    description_values,
    index_tags,
    insert,
    load_run,
    next_in_history,
)
from .schema import amendments
from .status import update_run


class Amendments(Store):
    def amend(self, run: RunRef, description: Description, reason: str, who: str | None = None) -> Run:
        """Replace the description. If more than labels changed, the run awaits a new analysis."""
        with self._database.write() as connection:
            row = find_run(connection, run, lock=True)
            stored = description_of(row)
            if isinstance(run, Run) and run.description != stored:
                raise ArchiveInputError(f"Run {row.id} was amended meanwhile. Look at it again, then amend.")
            old, new = (storable(description_values(each, row.measured_at)) for each in (stored, description))
            return _record(connection, row.id, "amend", old, new, reason, who)

    def void(self, run: RunRef, reason: str, who: str | None = None) -> Run:
        """Take the run out of every statistic. Its data stays."""
        return self._set_void(run, "void", reason, who)

    def reinstate(self, run: RunRef, reason: str, who: str | None = None) -> Run:
        """Undo `void`."""
        return self._set_void(run, "reinstate", reason, who)

    def amendments(self, run: RunRef) -> list[Amendment]:
        """Oldest first."""
        with self._database.read() as connection:
            query = amendments.select().filter_by(run_id=find_run(connection, run).id)
            return [
                Amendment(row.kind, row.created_at, row.who, row.reason, row.old_values, row.new_values)
                for row in connection.execute(query.order_by(amendments.c.created_at))
            ]

    def _set_void(self, run: RunRef, kind: str, reason: str, who: str | None) -> Run:
        with self._database.write() as connection:
            row = find_run(connection, run, lock=True)
            old, new = {"void_reason": row.void_reason}, {"void_reason": reason if kind == "void" else None}
            return _record(connection, row.id, kind, old, new, reason, who)


def apply_amendment(connection: sa.Connection, run_id: int, new_values: JsonObject) -> None:
    values = dict(new_values)
    if "document" in values:
        values["measured_at"] = datetime.fromisoformat(values["measured_at"])
        values["coupon_digest"] = coupon_digest(values["document"])
        index_tags(connection, run_id, values)
    update_run(connection, run_id, **values)


def _record(
    connection: sa.Connection,
    run_id: int,
    kind: str,
    old: JsonObject,
    new: JsonObject,
    reason: str,
    who: str | None,
) -> Run:
    if not reason.strip():
        raise ArchiveInputError(f"Give a reason to {kind} run {run_id}. It is kept in the run's history.")
    if old != new:
        entry = {
            "kind": kind,
            "who": who or user_name(),
            "reason": reason,
            "old_values": old,
            "new_values": new,
        }
        insert(connection, amendments, next_in_history(connection, amendments, run_id) | entry)
        apply_amendment(connection, run_id, new)
    return load_run(connection, run_id)
