"""Corrections to a run, each kept with what it replaced."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from ...analysis.notices import Notice
from ...coupon.record import Coupon
from ..errors import ArchiveInputError, DamagedError, skipping
from ..records import Amendment, Run, RunRef, login_name
from .checksums import REPAIR, Values, damaged, fetch, insert, is_intact
from .database import Store
from .queries import batches
from .rows import coupon_columns, find_run, index_labels, load_run, next_in_history, update_run
from .schema import amendments, runs, storable

_BATCH = 500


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
        return list(map(_amendment_of, rows))

    def histories(self, run_ids: Iterable[int], skipped: list[Notice]) -> dict[int, list[Amendment]]:
        """The amendments of each of these runs that has any. Damaged or lost ones are named in `skipped`."""
        amended, found = sa.select(runs.c.id, runs.c.amendment_count).where(runs.c.amendment_count > 0), {}
        with self._database.read() as connection:
            for batch in batches(run_ids, _BATCH):
                for run_id, count in connection.execute(amended.where(runs.c.id.in_(batch))).all():
                    with skipping(skipped):
                        found[run_id] = list(map(_amendment_of, history_of(connection, run_id)))
                        if len(found[run_id]) < count:
                            raise DamagedError(f"Run {run_id} has lost some of its amendments. {REPAIR}")
        return found

    def former_labels(self, name: Literal["lot", "coupon"]) -> dict[int, set[str | None]]:
        """By run, the values that amendments have replaced. It may include a value that a run still has."""
        # A search of the text passes over the many that left the label alone, and survives damage.
        text = sa.cast(amendments.c.old_values, sa.Text)
        current = sa.func.coalesce(sa.literal('"') + runs.c[name] + '"', "null")
        query = (
            sa.select(amendments.c.run_id, amendments.c.old_values)
            .join_from(amendments, runs)
            .where(amendments.c.kind == "amend")
            .where(sa.func.replace(text, sa.literal(f'"{name}": ') + current, "") == text)
        )
        found = defaultdict[int, set[str | None]](set)
        with self._database.read() as connection:
            for run_id, old in connection.execute(query):
                found[run_id].add(old.get(name) if isinstance(old, dict) else None)
        return dict(found)

    def _set_void(self, run: RunRef, kind: str, reason: str) -> Run:
        with self._database.write() as connection:
            row = find_run(connection, run, lock=True)
            old, new = {"void_reason": row.void_reason}, {"void_reason": reason if kind == "void" else None}
            if _record(connection, row.id, kind, old, new, reason):
                update_run(connection, row.id, **new)
            return load_run(connection, row.id)


def _amendment_of(row: Values) -> Amendment:
    return Amendment(*(row[x] for x in ("kind", "created_at", "who", "reason", "old_values", "new_values")))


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
