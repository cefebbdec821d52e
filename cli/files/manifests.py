"""Many coupons at once: the `manifest` command, and what `import --manifest` shows."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ...analysis.basics.words import counted
from ...analysis.notices import Notice
from ...reports.text import visible
from ..failures import FAILED, OUTSIDE_LIMITS, WRONG_INPUT
from ..options import Json
from ..output import note, print_json, progress_bar, say, table, warn

if TYPE_CHECKING:
    from ...coupon.files.manifest import Manifest
    from ...coupon.record import Coupon
    from ...reports.documents.manifest import ManifestReport, RowOutcome

_ROWS_SHOWN = 10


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
        print_json(made_manifest_document(made))
    else:
        table(list(made.rows[0]), [list(row.values()) for row in made.rows[:_ROWS_SHOWN]])
        say(f"\nWrote {counted(len(made.rows), 'row')} to {made.path}. Look it over, then check it with:")
        print(f"  couponbench import DESIGN.toml --manifest {visible(made.path)} --dry-run")
    warn(made.notices)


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

        def show(row: "RowOutcome") -> None:
            bar.advance(task)
            if row.is_bad:
                what = "is skipped" if row.run is None else f"is stored as run {row.run}, with no result"
                note(f"Row {row.row}{f' ({row.coupon})' * bool(row.coupon)} {what}: {row.reason}", "red")

        try:
            report = import_manifest(
                archive, design, rows, measured_at=measured_at, dry_run=dry_run, jobs=jobs, on_row=show
            )
        except KeyboardInterrupt:
            note("Interrupted. Give the same command again to go on from here.", "red")
            raise Exit(FAILED) from None
    warn(_by_code(report))
    if as_json:
        print_json(manifest_document(report))
    else:
        _print_report(report)
    _exit_by_rows(report.rows)


def _print_report(report: "ManifestReport") -> None:
    added = [row for row in report.rows if row.outcome == "added"]
    if report.dry_run and added:
        dates = (f"{x.measured_at.astimezone():%Y-%m-%d %H:%M}" if x.measured_at else "today" for x in added)
        cells = [(row.row, row.coupon, date) for row, date in zip(added, dates, strict=True)]
        table(["Row", "Coupon", "Measured"], cells[:_ROWS_SHOWN])
        say(f"and {len(added) - _ROWS_SHOWN} more" if len(added) > _ROWS_SHOWN else "")
    counts = (
        f"{len(added)} {'would be added' if report.dry_run else 'added'}, {report.count('present')} already "
        f"in the archive, {report.count('skipped')} skipped"
    )
    say(f"{counted(len(report.rows), 'row')}: {counts}.{' Nothing was stored.' * report.dry_run}", "bold")
    if verdicts := Counter(row.verdict for row in report.rows if row.verdict and row.status == "complete"):
        say(f"Verdicts: {', '.join(f'{count} {verdict}' for verdict, count in verdicts.most_common())}.")
    for text, chosen in {
        "Outside the limits": [x for x in report.rows if x.verdict == "fail"],
        "Stored with no result": [x for x in report.rows if x.status == "analysis-failed"],
        "Skipped": [x for x in report.rows if x.outcome == "skipped"],
    }.items():
        if chosen:
            say(f"{text}: {_rows_named([row.row for row in chosen])}.", "red", indent=2)


def _by_code(report: "ManifestReport") -> list[Notice]:
    """One warning of each kind, since hundreds of rows may draw the same."""
    drawn = defaultdict[str, dict[int, str]](dict)
    for row in report.rows:
        for notice in row.notices:
            drawn[notice.code].setdefault(row.row, notice.message)
    notices = []
    for code, messages in drawn.items():
        first, *others = messages
        alike = f" The same kind of warning is on {_rows_named(others)}." if others else ""
        notices.append(Notice(code, f"Row {first}: {messages[first]}{alike}"))
    return notices


def _rows_named(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - _ROWS_SHOWN} more" * (len(numbers) > _ROWS_SHOWN)
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_ROWS_SHOWN]))}{more}"


def _exit_by_rows(rows: Sequence["RowOutcome"]) -> None:
    if any(row.is_fault for row in rows):
        raise Exit(FAILED)
    if any(row.is_bad for row in rows):
        raise Exit(WRONG_INPUT)
    if any(row.verdict == "fail" for row in rows):
        raise Exit(OUTSIDE_LIMITS)
