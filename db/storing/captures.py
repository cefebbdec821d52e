"""Runs and their raw sweeps, on the way in and out."""

import socket
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa

from ...analysis.lines.sweep import Sweep
from ...analysis.notices import Notice
from ..errors import ArchiveError, DamagedError, skip, skipping
from ..records import CaptureEnd, NewRun, RawSweep, Run, RunRef, Step, software_version
from . import schema
from .campaigns import record_step
from .checksums import REPAIR, Values, checksum, damaged, decode, fetch, insert, is_intact, update
from .database import Store
from .rows import (
    coupon_columns,
    find_run,
    index_labels,
    load_run,
    new_identity,
    next_in_history,
    unused_run_id,
    update_run,
)
from .schema import now
from .stored_forms import CODEC

_LINES_FROM_FILES = (
    sa.select(schema.sweeps.c.file_sha256, schema.sweeps.c.run_id, schema.sweeps.c.line, schema.runs.c.status)
    .join_from(schema.sweeps, schema.runs)
    .where(schema.sweeps.c.file_sha256.in_(sa.bindparam("digests", expanding=True)))
    .where(schema.sweeps.c.role == "line")
)


class StoredLine(NamedTuple):
    file_sha256: str
    run_id: int
    line: int
    status: str


class Captures(Store):
    def store_run(
        self,
        new: NewRun,
        sweeps: Iterable[RawSweep],
        end: CaptureEnd = "captured",
        reason: str | None = None,
        *,
        step: Step | None = None,
    ) -> Run:
        """Store a capture and the outcome of its campaign `step` together, or nothing at all.

        Storing the same `new` again returns the stored run, so a commit in doubt can safely be retried.
        """
        packed = [_sweep_values(raw) for raw in sweeps]
        with self._database.write() as connection:
            run_id = connection.scalar(sa.select(schema.runs.c.id).where(schema.runs.c.uuid == new.uuid))
            if run_id is None:
                run_id = _insert_capture(connection, new, packed, end, reason, step)
            return load_run(connection, run_id)

    def store_run_once(self, new: NewRun, sweeps: Sequence[RawSweep], known: Collection[int]) -> Run | None:
        """Store nothing, and give None, if a run that is not `known` has a line from one of the same files.

        Of two programs that store the same files at once, one therefore learns of the other.
        """
        packed = [_sweep_values(raw) for raw in sweeps]
        digests = [raw.file_sha256 for raw in sweeps if raw.role == "line"]
        with self._database.write(exclusive=True) as connection:
            holders = connection.execute(_LINES_FROM_FILES, {"digests": digests}).all()
            if any(row.run_id not in known for row in holders):
                return None
            return load_run(connection, _insert_capture(connection, new, packed, "captured", None, None))

    def start_run(self, new: NewRun) -> Run:
        """Begin a run that stays `capturing` until `finish_run`, even if this process is killed."""
        with self._database.write() as connection:
            return load_run(connection, _insert_run(connection, new))

    def add_sweep(self, run: RunRef, raw: RawSweep) -> None:
        """Commit one sweep. If it is a retake, the earlier one is kept, marked as superseded."""
        values = _sweep_values(raw)
        with self._database.write() as connection:
            run_id = _open_run(connection, run, ())
            insert(connection, schema.sweeps, values | next_in_history(connection, schema.sweeps, run_id))
            supersede_retaken(connection, run_id)
            update_run(connection, run_id)

    def finish_run(
        self,
        run: RunRef,
        end: CaptureEnd = "captured",
        reason: str | None = None,
        *,
        notices: Iterable[Notice] = (),
    ) -> Run:
        with self._database.write() as connection:
            run_id = _open_run(connection, run, notices)
            _end_capture(connection, run_id, end, reason, None)
            return load_run(connection, run_id)

    @contextmanager
    def capturing(self, new: NewRun) -> Iterator[Run]:
        """Start a run for the block to fill and finish. If the block raises first, record why."""
        try:
            yield self.start_run(new)
        except BaseException as error:
            # The run may be finished already, or the archive be what failed. The first error matters more.
            with suppress(ArchiveError):
                if isinstance(error, Exception):
                    self.finish_run(new.uuid, "failed", str(error) or type(error).__name__)
                else:
                    self.finish_run(new.uuid, "interrupted", "Stopped before the capture ended.")
            raise

    def lines_from_files(self, file_sha256s: Iterable[str]) -> list[StoredLine]:
        """Each line that was read from a file with one of these contents."""
        with self._database.read() as connection:
            rows = connection.execute(_LINES_FROM_FILES, {"digests": list(file_sha256s)})
            return [StoredLine(*row) for row in rows]

    def sweeps(
        self, run: RunRef, *, superseded: bool = False, skipped: list[Notice] | None = None
    ) -> list[RawSweep]:
        """The run's sweeps in the order stored. A damaged one raises, or is named in `skipped`."""
        with self._database.read() as connection:
            record = find_run(connection, run)
            rows = fetch(connection, schema.sweeps, run_id=record.id)
        if isinstance(record.sweep_count, int) and len(rows) < record.sweep_count:
            skip(DamagedError(f"Run {record.id} has lost some of its sweeps. {REPAIR}"), skipped)
        found = []
        for row in sorted(rows, key=lambda row: str(row["created_at"])):
            # A retaken sweep is no loss to anything, once its row bears out that it was retaken.
            unwanted = row["superseded"] and not superseded
            with skipping(skipped):
                if not (unwanted and is_intact(schema.sweeps, {x: row[x] for x in row if x != "data"})):
                    found.append(raw_sweep_of(row))
        return found


def sweep_name(row: Values) -> str:
    line = "" if row["line"] is None else f" of line {row['line']}"
    return f"Run {row['run_id']}: the {'' if row['role'] == 'line' else str(row['role']) + ' '}sweep{line}"


def raw_sweep_of(row: Values) -> RawSweep:
    if not is_intact(schema.sweeps, row):
        raise damaged(sweep_name(row))
    origin = ("line", "role", "file_name", "file_sha256", "settings", "taken_at", "superseded")
    return RawSweep(decode(Sweep, row["data"], sweep_name(row)), **{name: row[name] for name in origin})


def supersede_retaken(connection: sa.Connection, run_id: int) -> None:
    """Of the sweeps with one role, line and file name, only the last stays current."""
    table = schema.sweeps
    query = sa.select(table.c.id, table.c.role, table.c.line, table.c.file_name).where(~table.c.superseded)
    rows = connection.execute(query.filter_by(run_id=run_id).order_by(table.c.created_at, table.c.id)).all()
    latest = {tuple(row[1:]): row.id for row in rows}
    for sweep_id in {row.id for row in rows} - set(latest.values()):
        update(connection, table, sweep_id, {"superseded": True})


def _insert_capture(
    connection: sa.Connection,
    new: NewRun,
    packed: list[Values],
    end: CaptureEnd,
    reason: str | None,
    step: Step | None,
) -> int:
    run_id = _insert_run(connection, new)
    _insert_first_sweeps(connection, run_id, packed)
    _end_capture(connection, run_id, end, reason, step)
    return run_id


def _insert_run(connection: sa.Connection, new: NewRun) -> int:
    started = now()
    values = coupon_columns(new.coupon, new.measured_at or started) | {
        "uuid": new.uuid,
        "created_at": started,
        "source": new.source,
        "campaign_id": new.campaign_id,
        "capture": "capturing",
        "status": "capturing",
        "host": socket.gethostname(),
        "software_version": software_version(),
        "coupon_digest": new.coupon.digest,
        "notices": [asdict(notice) for notice in dict.fromkeys(new.notices)],
    }
    if new.instrument:
        values |= {f"instrument_{name}": value for name, value in vars(new.instrument).items()}
    run_id = insert(connection, schema.runs, values | unused_run_id(connection))
    index_labels(connection, run_id, values)
    return run_id


def _open_run(connection: sa.Connection, run: RunRef, notices: Iterable[Notice]) -> int:
    """Lock a run that is still being captured, and add the notices that it lacks."""
    row = find_run(connection, run, lock=True)
    if row.capture != "capturing":
        raise ArchiveError(f"The capture of run {row.id} has ended ({row.capture}). Start a new run.")
    if added := [entry for entry in map(asdict, dict.fromkeys(notices)) if entry not in row.notices]:
        update_run(connection, row.id, notices=row.notices + added)
    return int(row.id)


def _sweep_values(raw: RawSweep) -> Values:
    data = CODEC.pack(raw.sweep)
    return {name: value for name, value in vars(raw).items() if name != "sweep"} | {
        "taken_at": raw.taken_at or now(),
        "points": len(raw.sweep.frequency_hz),
        "ports": raw.sweep.ports,
        "data_sha256": checksum(data),
        "data": data,
    }


def _insert_first_sweeps(connection: sa.Connection, run_id: int, packed: list[Values]) -> None:
    """A new run has no earlier sweep to look up. These keep their order by their times."""
    started = now()
    for place, values in enumerate(packed):
        identity = new_identity() | {"run_id": run_id, "created_at": started + timedelta(microseconds=place)}
        insert(connection, schema.sweeps, values | identity)
    supersede_retaken(connection, run_id)


def _end_capture(
    connection: sa.Connection, run_id: int, end: CaptureEnd, reason: str | None, step: Step | None
) -> None:
    membership = {"campaign_id": step.campaign_id} if step else {}
    if step:
        record_step(connection, step, "done" if end == "captured" else "failed", reason, run_id)
    update_run(connection, run_id, capture=end, capture_reason=reason, finished_at=now(), **membership)
