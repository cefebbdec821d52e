"""Read everything in an archive, and say what is no longer as it was written."""

from collections.abc import Callable, Iterator
from functools import partial

import sqlalchemy as sa

from .analyses import analysis_of
from .captures import raw_sweep_of
from .checksums import REPAIR, damaged, fetch, is_intact
from .damage import StoredRun, run_ids
from .database import Database
from .errors import DamagedError, NewerArchiveError
from .records import CheckReport
from .schema import analyses, campaigns, material_models, runs, steps, sweeps


def check_archive(database: Database) -> CheckReport:
    """One damaged page hides only what lies on it."""
    problems: list[str] = []
    counts = dict.fromkeys((runs, sweeps, analyses), 0)

    def look(findings: Callable[[], Iterator[object]], place: str = "") -> None:
        try:
            for finding in findings():
                problems.append(str(finding))
        except (DamagedError, NewerArchiveError) as error:
            problems.append(f"{place} cannot be read. {error}" if place and error.archive else str(error))

    def each_run() -> Iterator[object]:
        for run_id in run_ids(connection):
            look(partial(one_run, run_id), f"Run {run_id}")
        yield from ()

    def one_run(run_id: int) -> Iterator[object]:
        if stored := StoredRun.read(connection, run_id):
            for table, count in zip(counts, (1, len(stored.sweeps), len(stored.analyses)), strict=True):
                counts[table] += count
            yield from _run_problems(stored)

    with database.read() as connection:
        if database.is_sqlite:
            look(partial(_file_problems, connection))
        look(each_run)
        look(partial(_other_problems, connection))
    return CheckReport(counts[runs], counts[sweeps], counts[analyses], tuple(dict.fromkeys(problems)))


def _file_problems(connection: sa.Connection) -> Iterator[str]:
    for (finding,) in connection.exec_driver_sql("PRAGMA integrity_check").all():
        if finding != "ok":
            yield f"SQLite reports: {' '.join(finding.split())}"
    for table, row, parent, _ in connection.exec_driver_sql("PRAGMA foreign_key_check").all():
        yield f"Row {row} of {table} belongs to a missing row of {parent}."


def _run_problems(stored: StoredRun) -> Iterator[object]:
    found = [*stored.capture_damage(), *stored.derived_damage()]
    yield from found
    if found:
        return
    if stored.row["capture"] == "captured" and not stored.sweeps:
        yield f"Run {stored.row['id']} was captured but has no sweeps."
    for row in stored.sweeps:
        raw_sweep_of(row)
    for data in (data for each in stored.analyses for data in each.data):
        analysis_of(data, stored.row["id"])


def _other_problems(connection: sa.Connection) -> Iterator[object]:
    names = {
        campaigns: "Campaign {id}: its record",
        steps: "Campaign {campaign_id}: the record of step {step_index}",
        material_models: "Material model {id}",
    }
    for table, name in names.items():
        yield from (
            damaged(name.format(**row)) for row in fetch(connection, table) if not is_intact(table, row)
        )
    has_run = sa.exists().where(runs.c.id == steps.c.run_id, runs.c.capture == "captured")
    query = sa.select(steps.c.campaign_id, steps.c.step_index).where(steps.c.state == "done", ~has_run)
    for campaign_id, index in connection.execute(query).all():
        yield f"Campaign {campaign_id}: step {index} is done but has no captured run. {REPAIR}"
