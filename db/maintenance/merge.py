"""Copy into one archive whatever another has and it lacks, or holds damaged. Rows are matched by UUID."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import sqlalchemy as sa

from ..errors import DamagedError
from ..records import MergeReport
from ..storing.checksums import REPAIR, Values, fetch, insert, is_intact, overwrite
from ..storing.database import Database
from ..storing.queries import batches
from ..storing.schema import campaigns, material_models, steps
from .check import StoredRun, check_archive, run_ids
from .merge_run import RunMerge, copied, find_twin

# Few enough that a bench writing to the same archive is not kept waiting.
_RUNS_PER_COMMIT = 20


def merge_archives(target: Database, source: Database) -> MergeReport:
    if target.is_sqlite:
        _mend_indexes(target)
    with source.read() as reading:
        merge = _Merge(reading, source.location.name, target.location.name)
        with target.write(exclusive=True) as writing:
            merge.attempt(writing, "the campaigns", merge.campaigns)
            merge.attempt(writing, "the material models", merge.material_models)
        for batch in batches(run_ids(reading), _RUNS_PER_COMMIT):
            with target.write(exclusive=True) as writing:
                for run_id in batch:
                    merge.attempt(writing, f"run {run_id}", partial(merge.run, run_id))
        for campaign_id in merge.campaign_ids:
            with target.write(exclusive=True) as writing:
                merge.attempt(
                    writing, f"the steps of campaign {campaign_id}", partial(merge.steps, campaign_id)
                )
    count = merge.count
    return MergeReport(
        count["added"],
        count["updated"],
        count["unchanged"],
        count["campaigns"],
        problems=(*merge.problems, *_remaining_damage(target)),
        repairs=tuple(merge.repairs),
        changed_runs=tuple(merge.changed_runs),
    )


def _remaining_damage(target: Database) -> list[str]:
    """The source may lack what is damaged here, or hold it damaged too."""
    if not (found := check_archive(target).problems):
        return []
    remedy = (
        f"{target.location.name} is still damaged. Merge a backup that holds these intact. If there is none, "
        "merge this archive into a new one, which takes what is intact."
    )
    return [*(f"Not repaired: {problem.removesuffix(REPAIR).strip()}" for problem in found), remedy]


def _mend_indexes(database: Database) -> None:
    """A damaged value is at odds with its index, and SQLite would refuse to change it."""
    with database.read() as connection:
        findings = connection.exec_driver_sql("PRAGMA integrity_check").scalars().all()
    if any("index" in finding for finding in findings):
        with database.write() as connection:
            connection.exec_driver_sql("REINDEX")


class _Merge:
    def __init__(self, source: sa.Connection, source_name: str, target_name: str) -> None:
        self._source, self._source_name, self._target_name = source, source_name, target_name
        # From the source's ids to the target's.
        self.campaign_ids: dict[int, int] = {}
        self._run_ids: dict[int, int] = {}
        self.count: Counter[str] = Counter()
        self.problems: list[str] = []
        self.repairs: list[str] = []
        self.changed_runs: list[int] = []

    def attempt(self, target: sa.Connection, what: str, work: Callable[[sa.Connection], None]) -> None:
        """Damage in the source costs only what it touches. A damaged page of the target ends the merge."""
        try:
            with target.begin_nested():
                work(target)
        except DamagedError as error:
            if error.archive == self._target_name:
                raise
            self.problems.append(f"Left out {what} of {self._source_name}. {error}")

    def campaigns(self, target: sa.Connection) -> None:
        for theirs in fetch(self._source, campaigns):
            ours = find_twin(target, campaigns, theirs)
            if campaign_id := self._copy(target, campaigns, theirs, ours, "campaign"):
                self.campaign_ids[theirs["id"]] = campaign_id
                self.count["campaigns"] += ours is None

    def material_models(self, target: sa.Connection) -> None:
        for theirs in fetch(self._source, material_models):
            self._copy(
                target, material_models, theirs, find_twin(target, material_models, theirs), "material model"
            )

    def run(self, source_id: int, target: sa.Connection) -> None:
        if (theirs := StoredRun.read(self._source, source_id)) is None:
            return
        merge = RunMerge(target, theirs, self.campaign_ids.get(theirs.row["campaign_id"]), self._source_name)
        outcome = merge.run()
        self.problems += merge.problems
        self.repairs += merge.repairs
        self.count[outcome] += 1
        if merge.run_id is not None:
            self._run_ids[source_id] = merge.run_id
            # A run that its own bench has yet to analyse is left to that bench.
            if outcome == "updated" or (outcome == "added" and theirs.row["analysis_count"]):
                self.changed_runs.append(merge.run_id)

    def steps(self, source_campaign_id: int, target: sa.Connection) -> None:
        campaign_id = self.campaign_ids[source_campaign_id]
        known = {row["step_index"]: row for row in fetch(target, steps, campaign_id=campaign_id)}
        for theirs in fetch(self._source, steps, campaign_id=source_campaign_id):
            index, run_id = theirs["step_index"], self._run_ids.get(theirs["run_id"])
            ours, run_was_left_out = known.get(index), theirs["run_id"] is not None and run_id is None
            if run_was_left_out or not is_intact(steps, theirs):
                continue
            if ours and not is_intact(steps, ours):
                self.repairs.append(f"Campaign {campaign_id}: the record of step {index}")
            elif ours and not _supersedes(theirs, ours):
                continue
            target.execute(steps.delete().filter_by(campaign_id=campaign_id, step_index=index))
            insert(target, steps, copied(theirs, campaign_id=campaign_id, run_id=run_id))

    def _copy(
        self, target: sa.Connection, table: sa.Table, theirs: Values, ours: Values | None, noun: str
    ) -> int | None:
        """Gives the target's id for the row."""
        if not is_intact(table, theirs):
            self.problems.append(
                f"Left out {noun} {theirs['id']} of {self._source_name}, which is damaged there."
            )
        elif ours is None:
            return insert(target, table, copied(theirs))
        elif not is_intact(table, ours):
            overwrite(target, table, ours["id"], copied(theirs))
            self.repairs.append(f"{noun.capitalize()} {ours['id']}")
        elif "updated_at" in theirs and theirs["updated_at"] > ours["updated_at"]:
            overwrite(target, table, ours["id"], copied(theirs))
        return ours["id"] if ours else None


def _supersedes(theirs: Values, ours: Values) -> bool:
    return bool(
        ours["state"] != "done" and (theirs["state"] == "done" or theirs["finished_at"] > ours["finished_at"])
    )
