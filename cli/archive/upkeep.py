"""Upkeep of the archive: db backup, check and merge."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

from ...analysis.basics.words import counted
from ..options import Db, Json, open_archive
from ..output import note, print_json, say


def backup(
    destination: Annotated[Path, Argument(help="A new file.")], as_json: Json = False, db: Db = None
) -> None:
    """Copy the archive to a SQLite file. Safe while a campaign writes.

    \b
    Example:
      couponbench db backup backup-2026-03-31.sqlite
    """
    from ...reports.documents.runs import backup_document

    with open_archive(db, if_absent="refuse") as archive:
        written = archive.backup(destination)
    _finish(backup_document(written), as_json, f"Copied {archive.location} to {written}")


def check(as_json: Json = False, db: Db = None) -> None:
    """Check that everything in the archive is as it was written.

    \b
    Example:
      couponbench db check
    """
    from ...reports.documents.runs import archive_check_document

    with open_archive(db, if_absent="refuse") as archive:
        found = archive.check()
    counts = (
        f"{counted(found.runs, 'run')}, {counted(found.sweeps, 'sweep')} and "
        f"{counted(found.analyses, 'analysis', 'analyses')} in {archive.location}"
    )
    problems = counted(len(found.problems), "problem") if found.problems else "no problems"
    _finish(archive_check_document(found), as_json, f"Checked {counts}: {problems}.")


def merge(
    source: Annotated[str, Argument(metavar="PATH|URL", help="The archive to copy from.")],
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Copy in what another archive has and this one lacks, and repair what is damaged here.

    Runs are matched by UUID, so merging twice changes nothing. The other archive is only read.

    \b
    Example:
      couponbench db merge bench2.sqlite
    """
    from ...db.maintenance.revisions import require_archive
    from ...reports.documents.runs import merge_document
    from ...workflows.extraction import corrections

    if source:
        require_archive(source)  # before the target is created
    with open_archive(db) as archive:
        done = corrections.merge(archive, source)
    counts = (
        f"{counted(done.runs_added, 'run')} added, {done.runs_updated} updated, {done.runs_unchanged} "
        f"unchanged; {counted(done.campaigns_added, 'campaign')} added"
    )
    for repair in done.repairs:
        note(f"Repaired: {repair}.")
    repaired = f"; {counted(len(done.repairs), 'damaged item')} repaired" * bool(done.repairs)
    _finish(merge_document(done), as_json, f"{counts}{repaired}.")


def _finish(document: dict[str, Any], as_json: bool, sentence: str) -> None:
    for problem in document["problems"]:
        note(problem, "red")
    print_json(document) if as_json else say(sentence)
    if document["problems"]:
        raise Exit(1)
