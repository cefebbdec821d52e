"""Upkeep of the archive: db backup, check and merge."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit

from ..failures import FAILED
from ..options import Db, Json, open_archive
from ..output import print_json, say, show

if TYPE_CHECKING:
    from ...reports.pages.parts import Page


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
    print_json(backup_document(written)) if as_json else say(f"Copied {archive.location} to {written}")


def check(as_json: Json = False, db: Db = None) -> None:
    """Check that everything in the archive is as it was written.

    \b
    Example:
      couponbench db check
    """
    from ...reports.documents.runs import archive_check_document
    from ...reports.pages.archive import check_page

    with open_archive(db, if_absent="refuse") as archive:
        found = archive.check()
    _finish(archive_check_document(found), check_page(found, archive.location), as_json)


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
    from ...reports.pages.archive import merge_page
    from ...workflows.extraction import corrections

    if source:
        require_archive(source)  # before the target is created
    with open_archive(db) as archive:
        done = corrections.merge(archive, source)
    _finish(merge_document(done), merge_page(done), as_json)


def _finish(document: dict[str, Any], page: "Page", as_json: bool) -> None:
    show(page, asides_only=as_json)
    if as_json:
        print_json(document)
    if document["problems"]:
        raise Exit(FAILED)
