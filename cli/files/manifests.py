"""Many coupons at once: the `manifest` command, and what `import --manifest` shows."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ..failures import FAILED, OUTSIDE_LIMITS, WRONG_INPUT
from ..options import Json
from ..output import note, print_json, progress_bar, show, warn

if TYPE_CHECKING:
    from ...coupon.files.manifest import Manifest
    from ...coupon.record import Coupon
    from ...reports.documents.manifest import RowOutcome


def manifest(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Its subfolders are searched too.")],
    patterns: Annotated[
        list[str],
        Option(
            "--pattern",
            metavar="PATTERN",
            help="The path of one line's file within the folder. Give one pattern for each line, in the "
            "order of the coupon file's [[line]] tables.",
        ),
    ],
    output: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Default: manifest.csv in the folder.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List a folder's coupons in a CSV file, for `import --manifest`.

    A field in braces, such as {name}, {lot} or {date}, becomes a column. * stands for any part of a name, and
    **/ for any folders. Files whose fields agree make one row.

    \b
    Example:
      couponbench manifest old --pattern "{lot}/{name}_short.s2p" \\
          --pattern "{lot}/{name}_long.s2p"
    """
    from ...reports.documents.manifest import made_manifest_document
    from ...workflows.intake.file_patterns import make_manifest

    made = make_manifest(folder, patterns, output)
    if as_json:
        print_json(made_manifest_document(made), made.notices)
    else:
        from ...reports.pages.archive import made_manifest_page

        show(made_manifest_page(made))


def import_rows(
    design: "Coupon",
    rows: "Manifest",
    db: str | None,
    measured_at: datetime | None,
    jobs: int | None,
    *,
    dry_run: bool,
    as_json: bool,
) -> None:
    from ...db.archive import Archive
    from ...reports.documents.manifest import manifest_document
    from ...workflows.intake.manifests import import_manifest
    from ..prompts import stopped_gently

    warn(rows.notices)
    opened = Archive.open(db, if_absent="empty", upgrade=False) if dry_run else Archive.open(db)
    with opened as archive, stopped_gently(), progress_bar() as bar:
        warn(notice for notice in archive.notices if notice.code != "no-archive")
        task = bar.add_task("Checking" if dry_run else "Importing", total=len(rows.rows))

        def advance(row: "RowOutcome") -> None:
            bar.advance(task)
            if row.is_bad:
                what = "is skipped" if row.run is None else f"is stored as run {row.run}, with no result"
                named = f" ({row.coupon})" if row.coupon else ""
                note(f"Row {row.row}{named} {what}: {row.reason}", "red")

        try:
            report = import_manifest(
                archive, design, rows, measured_at=measured_at, dry_run=dry_run, jobs=jobs, on_row=advance
            )
        except KeyboardInterrupt:
            note("Interrupted. Give the same command again to go on from here.", "red")
            raise Exit(FAILED) from None
    if as_json:
        print_json(manifest_document(report), report.row_notices)
    else:
        from ...reports.pages.archive import manifest_page

        show(manifest_page(report))
    _exit_by_rows(report.rows)


def _exit_by_rows(rows: Sequence["RowOutcome"]) -> None:
    if any(row.is_fault for row in rows):
        raise Exit(FAILED)
    if any(row.is_bad for row in rows):
        raise Exit(WRONG_INPUT)
    if any(row.verdict == "fail" for row in rows):
        raise Exit(OUTSIDE_LIMITS)
