"""Copy into one archive whatever another has and it lacks. Rows are matched by UUID, and none is deleted."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from .amendments import apply_amendment
from .blobs import verify
from .database import Database
from .errors import DamagedError
from .lookup import Row
from .queries import batches
from .records import MergeReport
from .rows import index_tags, insert
from .schema import amendments, analyses, analysis_data, campaigns, runs, spots, steps, sweeps
from .status import update_run

# Few enough that a bench writing to the same archive is not kept waiting.
_RUNS_PER_COMMIT = 20
_CAPTURE_COLUMNS = ("capture", "capture_reason", "finished_at", "notices", "campaign_id")


def merge_archives(target: Database, source: Database) -> MergeReport:
    with source.read() as reading:
        merge = _Merge(reading)
        with target.write(exclusive=True) as writing:
            merge.campaigns(writing)
        run_ids = reading.scalars(sa.select(runs.c.id).order_by(runs.c.id)).all()
        for batch in batches(run_ids, _RUNS_PER_COMMIT):
            with target.write(exclusive=True) as writing:
                for run in reading.execute(
                    runs.select().where(runs.c.id.in_(batch)).order_by(runs.c.id)
                ).all():
                    merge.run(writing, run)
        for campaign_id in merge.campaign_ids:
            with target.write(exclusive=True) as writing:
                merge.steps(writing, campaign_id)
    count = merge.count
    return MergeReport(
        count["added"], count["updated"], count["unchanged"], count["campaigns"], tuple(merge.problems)
    )


class _Merge:
    def __init__(self, source: sa.Connection) -> None:
        self._source = source
        # From the source's ids to the target's.
        self.campaign_ids: dict[int, int] = {}
        self._run_ids: dict[int, int] = {}
        self.count: Counter[str] = Counter()
        self.problems: list[str] = []

    def campaigns(self, target: sa.Connection) -> None:
        for theirs in self._source.execute(campaigns.select().order_by(campaigns.c.id)).all():
            ours = _twin(target, campaigns, theirs)
            if ours is None:
                self.count["campaigns"] += 1
            elif theirs.updated_at > ours.updated_at:
                target.execute(campaigns.update().filter_by(id=ours.id).values(_values(theirs)))
            self.campaign_ids[theirs.id] = ours.id if ours else insert(target, campaigns, _values(theirs))

    def run(self, target: sa.Connection, theirs: Row) -> None:
        try:
            with target.begin_nested():
                self._run_ids[theirs.id], outcome = self._copy_run(target, theirs)
            self.count[outcome] += 1
        except DamagedError as error:
            self.problems.append(f"Left out, from the other archive: {error}")

    def steps(self, target: sa.Connection, source_campaign_id: int) -> None:
        campaign_id = self.campaign_ids[source_campaign_id]
        known = {
            row.step_index: row for row in target.execute(steps.select().filter_by(campaign_id=campaign_id))
        }
        for theirs in self._source.execute(steps.select().filter_by(campaign_id=source_campaign_id)).all():
            ours, run_id = known.get(theirs.step_index), self._run_ids.get(theirs.run_id)
            run_was_left_out = theirs.run_id is not None and run_id is None
            if run_was_left_out or (ours and not _supersedes(theirs, ours)):
                continue
            target.execute(steps.delete().filter_by(campaign_id=campaign_id, step_index=theirs.step_index))
            target.execute(steps.insert(), _values(theirs, campaign_id=campaign_id, run_id=run_id))

    def _copy_run(self, target: sa.Connection, theirs: Row) -> tuple[int, str]:
        values = _values(theirs, campaign_id=self.campaign_ids.get(theirs.campaign_id))
        ours = _twin(target, runs, theirs)
        run_id = ours.id if ours else insert(target, runs, values)
        # A copy taken during the capture learns how it ended.
        ended = (
            ours is not None
            and ours.finished_at is None
            and theirs.capture not in ("capturing", ours.capture)
        )
        changes = [
            ended,
            self._copy_sweeps(target, theirs.id, run_id),
            self._copy_analyses(target, theirs.id, run_id),
            self._copy_amendments(target, theirs.id, run_id),
        ]
        if ours and not any(changes):
            return run_id, "unchanged"
        update_run(target, run_id, **{name: values[name] for name in _CAPTURE_COLUMNS if ended})
        if ours is None:
            index_tags(target, run_id, values)
        return run_id, "updated" if ours else "added"

    def _copy_sweeps(self, target: sa.Connection, source_id: int, run_id: int) -> bool:
        copied = False
        for sweep in self._missing(target, sweeps, source_id, run_id):
            verify(sweep.data, sweep.data_sha256, f"Run {source_id}: a sweep")
            insert(target, sweeps, _values(sweep, run_id=run_id))
            copied = True
        if copied:
            retaken = self._source.scalars(
                sa.select(sweeps.c.uuid).filter_by(run_id=source_id, superseded=True)
            )
            target.execute(sweeps.update().where(sweeps.c.uuid.in_(retaken.all())).values(superseded=True))
        return copied

    def _copy_analyses(self, target: sa.Connection, source_id: int, run_id: int) -> bool:
        missing = list(self._missing(target, analyses, source_id, run_id))
        for analysis in missing:
            analysis_id = insert(target, analyses, _values(analysis, run_id=run_id))
            for data in self._source.execute(analysis_data.select().filter_by(analysis_id=analysis.id)).all():
                verify(data.spectra, data.spectra_sha256, f"Run {source_id}: an analysis")
                verify(data.details, data.details_sha256, f"Run {source_id}: an analysis")
                target.execute(analysis_data.insert(), _values(data, analysis_id=analysis_id))
            if rows := self._source.execute(spots.select().filter_by(analysis_id=analysis.id)).all():
                target.execute(spots.insert(), [_values(row, analysis_id=analysis_id) for row in rows])
        return bool(missing)

    def _copy_amendments(self, target: sa.Connection, source_id: int, run_id: int) -> bool:
        missing = list(self._missing(target, amendments, source_id, run_id))
        if not missing:
            return False
        if _uuids(target, amendments, run_id) - _uuids(self._source, amendments, source_id):
            self.problems.append(
                f"Run {run_id} was amended in both archives. The later amendment stands; check its history."
            )
        for amendment in missing:
            insert(target, amendments, _values(amendment, run_id=run_id))
        history = (
            amendments.select().filter_by(run_id=run_id).order_by(amendments.c.created_at, amendments.c.uuid)
        )
        for amendment in target.execute(history).all():
            apply_amendment(target, run_id, amendment.new_values)
        return True

    def _missing(self, target: sa.Connection, table: sa.Table, source_id: int, run_id: int) -> Iterator[Row]:
        if absent := _uuids(self._source, table, source_id) - _uuids(target, table, run_id):
            yield from self._source.execute(
                table.select().where(table.c.uuid.in_(absent)).order_by(table.c.id)
            ).all()


def _uuids(connection: sa.Connection, table: sa.Table, run_id: int) -> set[str]:
    return set(connection.scalars(sa.select(table.c.uuid).filter_by(run_id=run_id)))


def _twin(target: sa.Connection, table: sa.Table, theirs: Row) -> Row | None:
    return target.execute(table.select().filter_by(uuid=theirs.uuid).with_for_update(key_share=True)).first()


def _supersedes(theirs: Row, ours: Row) -> bool:
    return bool(ours.state != "done" and (theirs.state == "done" or theirs.finished_at > ours.finished_at))


def _values(row: Row, **replaced: Any) -> dict[str, Any]:
    return {name: value for name, value in row._asdict().items() if name != "id"} | replaced
