"""Corrections to a run, each kept with what it replaced."""

from datetime import datetime

import sqlalchemy as sa

from ...coupon.record import Coupon
from ..errors import ArchiveInputError
from ..records import Amendment, Run, RunRef, login_name
from .checksums import Values, damaged, fetch, insert, is_intact
from .database import Store
from .rows import coupon_columns, find_run, index_labels, load_run, next_in_history, update_run
from .schema import amendments, storable


class Amendments(Store):
    def amend(self, run: RunRef, coupon: Coupon, reason: str, measured_at: datetime | None = None) -> Run:
        """Replace the coupon. If more than labels changed, the run awaits a new analysis."""
        with self._database.write() as connection:
            stored = load_run(connection, find_run(connection, run, lock=True).id)
            if isinstance(run, Run) and (run.coupon, run.measured_at) != (stored.coupon, stored.measured_at):
                raise ArchiveInputError(
                    f"Run {stored.id} was amended meanwhile. Look at it again, then amend."
                )
            measured_at = measured_at or stored.measured_at
            old, new = coupon_columns(stored.coupon, stored.measured_at), coupon_columns(coupon, measured_at)
            if _record(connection, stored.id, "amend", storable(old), storable(new), reason):
                set_coupon(connection, stored.id, coupon, measured_at)
            return load_run(connection, stored.id)

    def void(self, run: RunRef, reason: str) -> Run:
        """Take the run out of every statistic. Its data stays."""
        return self._set_void(run, "void", reason)

    def reinstate(self, run: RunRef, reason: str) -> Run:
        """Undo `void`."""
        return self._set_void(run, "reinstate", reason)

    def amendments(self, run: RunRef) -> list[Amendment]:
        """Oldest first."""
        with self._database.read() as connection:
            rows = history_of(connection, find_run(connection, run).id)
        columns = ("kind", "created_at", "who", "reason", "old_values", "new_values")
        return [Amendment(*(row[name] for name in columns)) for row in rows]

    def _set_void(self, run: RunRef, kind: str, reason: str) -> Run:
        with self._database.write() as connection:
            row = find_run(connection, run, lock=True)
            old, new = {"void_reason": row.void_reason}, {"void_reason": reason if kind == "void" else None}
            if _record(connection, row.id, kind, old, new, reason):
                update_run(connection, row.id, **new)
            return load_run(connection, row.id)


def history_of(connection: sa.Connection, run_id: int) -> list[Values]:
    """The rows of a run's amendments, oldest first, in the same order in every archive."""
    rows = fetch(connection, amendments, run_id=run_id)
    if not all(is_intact(amendments, row) for row in rows):
        raise damaged(f"Run {run_id}: one of its amendments")
    return sorted(rows, key=lambda row: (row["created_at"], row["uuid"]))


def set_coupon(connection: sa.Connection, run_id: int, coupon: Coupon, measured_at: datetime) -> None:
    columns = coupon_columns(coupon, measured_at)
    update_run(connection, run_id, coupon_digest=coupon.digest, **columns)
    index_labels(connection, run_id, columns)


def _record(connection: sa.Connection, run_id: int, kind: str, old: Values, new: Values, reason: str) -> bool:
    """False if nothing differs."""
    if not reason.strip():
        raise ArchiveInputError(f"Give a reason to {kind} run {run_id}. It is kept in the run's history.")
    if old != new:
        entry = {"kind": kind, "reason": reason, "old_values": old, "new_values": new}
        origin = next_in_history(connection, amendments, run_id) | {"who": login_name() or "unknown"}
        insert(connection, amendments, origin | entry)
    return old != new
