"""Commands that correct stored runs (amend, void and reanalyze), and those under `db`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from ...analysis.basics.words import counted
from ...analysis.notices import InputError, Notice
from .. import options
from ..failures import FAILED, WRONG_INPUT, exit_by_verdict
from ..options import Db, Json, RunName, Strict, choosing_runs, open_archive
from ..output import note, print_json, progress_bar, report_result, say, show, warn

if TYPE_CHECKING:
    from ...db import Run, RunFilter
    from ...db.archive import Archive
    from ...reports.pages.parts import Page

Reason = Annotated[str, Option(metavar="TEXT", help="Why; it is kept with the run.")]


@choosing_runs
def amend(
    where: "RunFilter",
    reason: Reason,
    words: Annotated[
        list[str] | None,
        Argument(
            metavar="[RUN] KEY=VALUE...",
            help="A run, unless options choose them; then keys of the coupon file.",
        ),
    ] = None,
    date: Annotated[str | None, Option(metavar="2026-03-31", help="Correct when it was measured.")] = None,
    yes: Annotated[bool, Option("--yes", help="Amend the chosen runs without asking.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show what would change.")] = False,
    strict: Strict = False,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Correct one run or many, and analyse them again where it matters.

    The old values are kept. Lines and limits count from 1. An empty value removes a key. When options choose
    the runs, you see the changes first and are asked.

    \b
    Examples:
      couponbench amend 17 line.2.length=152.4mm --reason "typo"
      couponbench amend --lot 2611 supplier=North --reason "per traveller"
    """
    from ...db import RunFilter
    from ...reports.documents.runs import amendments_document
    from ...reports.pages.archive import amendments_page
    from ...workflows.extraction import corrections

    options.check_strict(strict, dry_run)
    name, changes = (words[0], words[1:]) if words and "=" not in words[0] else (None, words or [])
    if (name is None) == (where == RunFilter()):
        raise InputError("Name one run, or choose runs with options such as --lot, but not both.")
    if not (changes or date):
        raise InputError("Nothing to amend. Give KEY=VALUE, such as lot=2612 or line.2.length=152.4mm.")
    keys = dict(options.split_pair("amend", text, "lot=2612") for text in changes)
    skipped: list[Notice] = []
    with options.open_archive(db, if_absent="refuse") as archive:
        if name is not None and not dry_run:
            run = corrections.amend(archive, name, keys, reason, options.date(date))
            report_result(archive.analysis(run), run, as_json)
            if run.status == "analysis-failed":
                note(
                    f"The amendment stands. `couponbench show {run.id} --history` has the old values, to "
                    "amend back."
                )
                raise Exit(WRONG_INPUT)
            _exit_unless_passed(db, [run], strict)
            return
        planned = corrections.plan_amendments(
            archive, where if name is None else name, keys, skipped, options.date(date)
        )
        warn(skipped)
        if not as_json:
            show(amendments_page(planned))
        done = None
        if planned and not dry_run and (yes or (not as_json and _agrees(len(planned)))):
            with progress_bar() as bar:
                amending = corrections.apply_amendments(archive, planned, reason)
                done = list(bar.track(amending, len(planned), description="Amending"))
    if as_json:
        print_json(amendments_document(planned, done, skipped))
    if done is None:
        advice = " Add --yes to amend these runs." if planned and not dry_run else ""
        note(f"Nothing was changed.{advice}")
        _exit_unless_passed(db, [], strict)
        return
    note(f"Amended {counted(len(done), 'run')}.")
    if failed := [run for run in done if run.status == "analysis-failed"]:
        for run in failed:
            note(f"Run {run.id} has no result now. {run.reason}", "yellow")
        raise Exit(FAILED)
    _exit_unless_passed(db, done, strict)


def void(
    run_name: RunName,
    reason: Reason,
    undo: Annotated[bool, Option("--undo", help="Put a void run back.")] = False,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Take a run out of every statistic. Its data stays.

    \b
    Example:
      couponbench void 17 --reason "cracked launch"
    """
    from ...reports.documents.runs import run_row

    with options.open_archive(db, if_absent="refuse") as archive:
        run = (archive.reinstate if undo else archive.void)(run_name, reason)
    print_json(run_row(run)) if as_json else say(f"Run {run.id} is now {run.status}.")


@choosing_runs
def reanalyze(
    where: "RunFilter",
    run_names: Annotated[
        list[str] | None, Argument(metavar="[RUN]...", help="Or choose runs by options.")
    ] = None,
    everything: Annotated[bool, Option("--all", help="Every run in the archive.")] = False,
    jobs: Annotated[int | None, Option(min=1, help="Processes. Default: one a core.")] = None,
    strict: Strict = False,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Analyse runs again from their raw sweeps. Earlier analyses are kept.

    \b
    Examples:
      couponbench reanalyze 17 18
      couponbench reanalyze --material FR408HR
    """
    from ...db import RunFilter
    from ...reports.documents.runs import run_row
    from ...workflows.extraction import corrections

    if bool(run_names) == (everything or where != RunFilter()):
        raise InputError("Name the runs, or choose them with options such as --material, or give --all.")
    skipped: list[Notice] = []
    with options.open_archive(db, if_absent="refuse") as archive, progress_bar() as bar:
        asked = _named(archive, run_names, skipped) if run_names else archive.runs(where, skipped=skipped)
        chosen = corrections.analysable(asked)
        done = list(
            bar.track(corrections.reanalyze(archive, chosen, jobs), len(chosen), description="Analysing")
        )
    warn(skipped)
    failed = [each for each in done if each.failure]
    for each in failed:
        kept = " Its earlier result stands." if each.run.status == "complete" else ""
        note(f"Run {each.run.id} was not analysed. {each.failure}{kept}", "yellow")
    if newer := [each.run.id for each in done if each.with_newer_defaults]:
        message = (
            f"Today's defaults replace older ones in {counted(len(newer), 'run')}. "
            f"`couponbench show {min(newer)}` says which values changed."
        )
        warn([Notice("newer-defaults", message)])
    if len(asked) > len(chosen):
        note(f"Left alone, as void or not captured whole: {counted(len(asked) - len(chosen), 'run')}.")
    if as_json:
        print_json([run_row(each.run) for each in sorted(done, key=lambda each: -each.run.id)])
    else:
        failures = f" {len(failed)} failed." if failed else ""
        say(f"Analysed {counted(len(done) - len(failed), 'run')}.{failures}")
    if failed or skipped:
        raise Exit(FAILED)
    _exit_unless_passed(db, [each.run for each in done], strict)


def _exit_unless_passed(db: str | None, runs: list["Run"], strict: bool) -> None:
    from ...workflows.questions.judging import verdict_of_all

    if strict:
        with open_archive(db, if_absent="refuse") as archive:
            verdict, missed = verdict_of_all(archive, runs)
        exit_by_verdict(verdict, strict, missed)


def _named(archive: "Archive", names: list[str], skipped: list[Notice]) -> list["Run"]:
    from ...db.errors import skipping

    found = {}
    for name in names:
        with skipping(skipped):
            run = archive.run(name)
            found[run.id] = run
    return list(found.values())


def _agrees(count: int) -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        return False
    note(f"Amend {counted(count, 'run')}? Type yes or no.", "bold")
    return sys.stdin.readline().strip().casefold() in ("y", "yes")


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

    Runs are matched by UUID, so merging twice changes nothing. The other archive is only read. This one
    is then checked, and the exit status is 1 if it is still damaged.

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
