"""Read everything in an archive, and say what is no longer as it was written."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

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
    counts = Counter[sa.Table]()

    @contextmanager
    def reading(place: str) -> Iterator[None]:
        try:
            yield
        except (DamagedError, NewerArchiveError) as error:
            problems.append(f"{place} cannot be read. {error}" if error.archive else str(error))

    with database.read() as connection:
        with reading("The file"):
            problems.extend(_file_problems(connection) if database.is_sqlite else ())
        with reading("The list of runs"):
            for run_id in run_ids(connection):
                with reading(f"Run {run_id}"):
                    if stored := StoredRun.read(connection, run_id):
                        counts.update({runs: 1, sweeps: len(stored.sweeps), analyses: len(stored.analyses)})
                        problems.extend(map(str, _run_problems(stored)))
        with reading("A campaign or a material model"):
            problems.extend(map(str, _other_problems(connection)))
    return CheckReport(counts[runs], counts[sweeps], counts[analyses], tuple(dict.fromkeys(problems)))


def _file_problems(connection: sa.Connection) -> Iterator[str]:
    for (finding,) in connection.exec_driver_sql("PRAGMA integrity_check").all():
        if finding != "ok":
            yield f"SQLite reports: {' '.join(finding.split())}"
    for table, row, parent, _ in connection.exec_driver_sql("PRAGMA foreign_key_check").all():
        yield f"Row {row} of {table} belongs to a missing row of {parent}."


def _run_problems(stored: StoredRun) -> Iterator[object]:
    found = list(stored.damage())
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
