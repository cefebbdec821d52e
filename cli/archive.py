"""Upkeep of the archive: db backup, check and merge."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

from .options import Db, Json, open_archive
from .output import note, print_json, say


def backup(
    destination: Annotated[Path, Argument(help="A new file.")], as_json: Json = False, db: Db = None
) -> None:
    """Copy the archive to a SQLite file. Safe while a campaign writes.

    \b
    Example:
      couponbench db backup backup-2026-03-31.sqlite
    """
    with open_archive(db, create=False) as archive:
        written = archive.backup(destination)
    _finish({"backup": str(written)}, as_json, f"Copied {archive.location} to {written}", ())


def check(as_json: Json = False, db: Db = None) -> None:
    """Verify every checksum in the archive.

    \b
    Example:
      couponbench db check
    """
    with open_archive(db, create=False) as archive:
        found = archive.check()
    counts = (
        f"{found.runs} run(s), {found.sweeps} sweep(s) and {found.analyses} analyses in {archive.location}"
    )
    figures = {"runs": found.runs, "sweeps": found.sweeps, "analyses": found.analyses}
    _finish(figures, as_json, f"Checked {counts}: {len(found.problems) or 'no'} problem(s).", found.problems)


def merge(
    source: Annotated[str, Argument(metavar="PATH|URL", help="The archive to copy from.")],
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Copy in the runs that another archive has and this one lacks.

    Runs are matched by UUID, so merging twice changes nothing.

    \b
    Example:
      couponbench db merge bench2.sqlite
    """
    with open_archive(db) as archive:
        done = archive.merge(source)
    counts = f"{done.runs_added} run(s) added, {done.runs_updated} updated, {done.runs_unchanged} unchanged"
    keys = ("runs_added", "runs_updated", "runs_unchanged", "campaigns_added")
    _finish(
        {key: getattr(done, key) for key in keys},
        as_json,
        f"{counts}; {done.campaigns_added} campaign(s) added.",
        done.problems,
    )


def _finish(figures: dict[str, Any], as_json: bool, sentence: str, problems: tuple[str, ...]) -> None:
    from ..reports.documents.values import SCHEMA

    for problem in problems:
        note(problem, "red")
    print_json({"schema": SCHEMA, **figures, "problems": problems}) if as_json else say(sentence)
    if problems:
        raise Exit(1)
