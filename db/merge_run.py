"""Bring one run up to date from its twin in another archive, and repair it."""

from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa

from .analyses import insert_results
from .captures import supersede_retaken, sweep_name
from .checksums import Values, fetch, fetch_one, insert, is_intact, overwrite
from .damage import StoredAnalysis, StoredRun
from .errors import DamagedError
from .replay import clashes, replay
from .rows import index_labels
from .schema import COUNTED, amendments, analyses, analysis_data, runs, spots, sweeps
from .status import update_run

Outcome = Literal["added", "updated", "unchanged", "left out"]

_CAPTURE_COLUMNS = ("capture", "capture_reason", "finished_at", "notices", "campaign_id")


class RunMerge:
    def __init__(
        self, target: sa.Connection, theirs: StoredRun, campaign_id: int | None, source: str
    ) -> None:
        self._target, self._theirs, self._source = target, theirs, source
        self._values = copied(theirs.row, campaign_id=campaign_id, analysis_id=None)
        self._changed = False
        self.run_id: int | None = None
        self.problems: list[str] = []
        self.repairs: list[str] = []

    def run(self) -> Outcome:
        twin = find_twin(self._target, runs, self._theirs.row)
        ours = StoredRun.read(self._target, twin["id"]) if twin else None
        lost, spoilt = list(self._theirs.capture_damage()), list(self._theirs.derived_damage())
        if lost or spoilt:
            found = " ".join(str(error).partition(". ")[0] + "." for error in (*lost, *spoilt))
            kept = "That run was left out." if lost and not ours else "Only the intact parts were copied."
            self.problems.append(f"The other archive, {self._source}, is damaged. {found} {kept}")
        if ours:
            self.run_id = ours.row["id"]
            self._update(ours)
            return "updated" if self._changed else "unchanged"
        if lost:
            return "left out"
        self.run_id = insert(self._target, runs, self._values | dict.fromkeys(COUNTED, 0))
        index_labels(self._target, self.run_id, self._values)
        self._copy_parts(self.run_id)
        update_run(self._target, self.run_id)
        return "added"

    def _update(self, ours: StoredRun) -> None:
        run_id, can_be_trusted = ours.row["id"], self._theirs.record_is_intact
        if is_restored := can_be_trusted and not ours.record_is_intact:
            overwrite(self._target, runs, run_id, self._values)
            self._repaired(f"Run {run_id}: its record")
        # A copy taken during the capture learns how it ended.
        ended = self._values["capture"] not in ("capturing", ours.row["capture"])
        if can_be_trusted and ours.row["finished_at"] is None and ended:
            update_run(self._target, run_id, **{name: self._values[name] for name in _CAPTURE_COLUMNS})
            self._changed = True
        is_amended = self._copy_parts(run_id)
        if not (is_restored or ours.record_is_intact):
            return
        if is_restored or not ours.labels_are_indexed:
            index_labels(self._target, run_id, fetch_one(self._target, runs, id=run_id))
            if not is_restored:
                self._repaired(f"Run {run_id}: the index of its labels")
        if is_restored or is_amended:
            self._combine_amendments(ours)
        if self._changed:
            update_run(self._target, run_id)

    def _copy_parts(self, run_id: int) -> bool:
        """True if an amendment was among them."""
        swept = [self._copy_row(sweeps, row, run_id) for row in self._theirs.sweeps]
        if any(swept):
            supersede_retaken(self._target, run_id)
        for analysis in self._theirs.analyses:
            self._copy_analysis(analysis, run_id)
        amended = [self._copy_row(amendments, row, run_id) for row in self._theirs.amendments]
        return any(amended)

    def _copy_row(self, table: sa.Table, theirs: Values, run_id: int) -> bool:
        ours = find_twin(self._target, table, theirs, run_id=run_id)
        if not is_intact(table, theirs) or (ours and is_intact(table, ours)):
            return False
        values = copied(theirs, run_id=run_id)
        if ours:
            overwrite(self._target, table, ours["id"], values)
            self._repaired(sweep_name(values) if table is sweeps else f"Run {run_id}: an amendment")
        else:
            insert(self._target, table, values)
        self._changed = True
        return True

    def _copy_analysis(self, theirs: StoredAnalysis, run_id: int) -> None:
        ours = find_twin(self._target, analyses, theirs.row, run_id=run_id)
        if not theirs.is_intact or (ours and StoredAnalysis.of(self._target, ours).is_intact):
            return
        values = copied(theirs.row, run_id=run_id)
        if ours:
            overwrite(self._target, analyses, analysis_id := ours["id"], values)
            self._repaired(f"Run {run_id}: analysis {analysis_id}")
        else:
            analysis_id = insert(self._target, analyses, values)
        for table in (analysis_data, spots):
            self._target.execute(table.delete().filter_by(analysis_id=analysis_id))
        for data in theirs.data:
            insert_results(self._target, analysis_id, data, theirs.spots)
        self._changed = True

    def _combine_amendments(self, ours: StoredRun) -> None:
        run_id = ours.row["id"]
        try:
            replay(self._target, run_id)
        except DamagedError as error:
            self.problems.append(f"The amendments of run {run_id} could not be combined. {error}")
            return
        sides = [
            [row for row in run.amendments if is_intact(amendments, row)] for run in (ours, self._theirs)
        ]
        shared = {row["uuid"] for row in sides[0]} & {row["uuid"] for row in sides[1]}
        own = (
            sorted((x for x in side if x["uuid"] not in shared), key=lambda x: x["created_at"])
            for side in sides
        )
        if keys := clashes(*own):
            self.problems.append(
                f"Run {run_id}: both archives amended {', '.join(keys)}, to different values. The later "
                f"amendment stands; check it with `couponbench show {run_id} --history`."
            )

    def _repaired(self, what: str) -> None:
        self.repairs.append(what)
        self._changed = True


def find_twin(target: sa.Connection, table: sa.Table, theirs: Values, **owner: int) -> Values | None:
    """By UUID. A row whose UUID is what was damaged is known by the microsecond in which it was made."""
    by_uuid = table.select().filter_by(uuid=theirs["uuid"]).with_for_update(key_share=True)
    if row := target.execute(by_uuid).first():
        return row._asdict()
    times = {name: theirs[name] for name in ("created_at", "measured_at") if name in theirs}
    if not all(isinstance(time, datetime) for time in times.values()):
        return None
    return next((row for row in fetch(target, table, **times, **owner) if not is_intact(table, row)), None)


def copied(row: Values, **replaced: Any) -> Values:
    return {name: value for name, value in row.items() if name != "id"} | replaced
