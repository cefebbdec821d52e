"""Read everything in an archive, and say what is no longer as it was written."""

from collections.abc import Iterator

import sqlalchemy as sa

from .analyses import analysis_of
from .captures import raw_sweep_of
from .database import Database
from .errors import DamagedError
from .records import CheckReport
from .schema import analyses, analysis_data, runs, steps, sweeps
from .status import derive_status

_BLOBS_AT_ONCE = 8


def check_archive(database: Database) -> CheckReport:
    problems: list[str] = []
    counts = [0, 0, 0]
    try:
        with database.read() as connection:
            counts = [
                connection.execute(sa.select(sa.func.count()).select_from(table)).scalar_one()
                for table in (runs, sweeps, analyses)
            ]
            if database.is_sqlite:
                problems.extend(_file_problems(connection))
            problems.extend(_blob_problems(connection))
            problems.extend(_record_problems(connection))
    except DamagedError as error:
        problems.append(str(error))
    return CheckReport(counts[0], counts[1], counts[2], tuple(problems))


def _file_problems(connection: sa.Connection) -> Iterator[str]:
    for (finding,) in connection.exec_driver_sql("PRAGMA integrity_check").all():
        if finding != "ok":
            yield f"SQLite reports: {finding}"
    for table, row, parent, _ in connection.exec_driver_sql("PRAGMA foreign_key_check").all():
        yield f"Row {row} of {table} belongs to a missing row of {parent}."


def _blob_problems(connection: sa.Connection) -> Iterator[str]:
    for query, read in (
        (sweeps.select(), raw_sweep_of),
        (
            sa.select(analysis_data, analyses.c.run_id).join(analyses),
            lambda row: analysis_of(row, row.run_id),
        ),
    ):
        for row in connection.execute(query.execution_options(yield_per=_BLOBS_AT_ONCE)):
            try:
                read(row)
            except DamagedError as error:
                yield str(error)


def _record_problems(connection: sa.Connection) -> Iterator[str]:
    captured = runs.c.capture == "captured"
    faults = {
        "Run {} was captured but has no sweeps.": sa.select(runs.c.id).where(
            captured, ~sa.exists().where(sweeps.c.run_id == runs.c.id)
        ),
        "Run {}: analysis {} has lost its data.": sa.select(analyses.c.run_id, analyses.c.id).where(
            analyses.c.error.is_(None), ~sa.exists().where(analysis_data.c.analysis_id == analyses.c.id)
        ),
        "Campaign {}: step {} is done but has no captured run.": sa.select(
            steps.c.campaign_id, steps.c.step_index
        ).where(steps.c.state == "done", ~sa.exists().where(runs.c.id == steps.c.run_id, captured)),
    }
    for message, query in faults.items():
        yield from (message.format(*row) for row in connection.execute(query).all())
    facts = ("id", "capture", "capture_reason", "void_reason", "coupon_digest", "status", "analysis_id")
    for run in connection.execute(sa.select(*(runs.c[name] for name in facts))).all():
        derived = derive_status(connection, run)
        if (run.status, run.analysis_id) != (derived["status"], derived["analysis_id"]):
            yield f"Run {run.id} is marked {run.status}, which its capture and analyses do not bear out."
