"""Commands that show stored runs: runs and show."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ...analysis.notices import InputError
from .. import options, output
from ..failures import exit_by_verdict
from ..options import At, Csv, Db, Json, OneAt, Papers, RunName, Spec, Strict, choosing_runs
from ..output import note, print_csv, print_json, report_result, warn

if TYPE_CHECKING:
    from ...db import Run, RunFilter
    from ...db.archive import Archive

_PAGE = 30


@choosing_runs
def runs(
    where: "RunFilter",
    at: OneAt = None,
    spec: Spec = None,
    strict: Strict = False,
    limit: Annotated[
        int | None, Option(min=0, help=f"Default: {_PAGE} in a table, all in JSON or CSV.")
    ] = None,
    offset: Annotated[int, Option(min=0, help="Skip this many.")] = 0,
    as_json: Json = False,
    as_csv: Csv = False,
    db: Db = None,
) -> None:
    """List stored runs, newest first.

    \b
    Examples:
      couponbench runs --material FR408HR --lot 2611
      couponbench runs --since 2026-01-01 --where "df@10GHz>0.01" --csv
    """
    from ...reports.documents.runs import FIRST_RUN_COLUMNS, run_rows
    from ...workflows.questions.judging import list_runs, verdict_of_all

    frequency_hz, paged = options.one_frequency(at), limit is None and not (as_json or as_csv)
    specification = options.specification(spec)
    with options.open_archive(db, if_absent="empty") as archive:
        found = list_runs(archive, where, frequency_hz, specification, _PAGE + 1 if paged else limit, offset)
        warn(found.notices)
        if "material" in where.equal or not found.runs:
            from ...workflows.questions.sampling import nothing_matched, other_spellings

            if found.runs:
                warn(other_spellings(archive, where))
            else:
                note(nothing_matched(archive, where).message)
        if strict:  # of all that match, not only of the first page
            whole = list_runs(archive, where, frequency_hz, specification, None, offset) if paged else found
            counting = [run for run in whole.runs if run.status != "void"]
            verdict, missed = verdict_of_all(archive, counting, specification, whole.notices)
    if as_json:
        print_json(run_rows(found))
    elif as_csv:
        print_csv(run_rows(found, flat=True), FIRST_RUN_COLUMNS)
    elif found.runs:
        from ...reports.pages.archive import runs_page

        output.show(runs_page(found, _PAGE if paged else None))
    if strict:
        exit_by_verdict(verdict, strict, missed)


def show(
    run_name: RunName,
    at: At = None,
    history: Annotated[bool, Option("--history", help="List its analyses and amendments instead.")] = False,
    analysis_id: Annotated[
        int | None, Option("--analysis", metavar="ID", help="An earlier analysis.")
    ] = None,
    spec: Spec = None,
    strict: Strict = False,
    papers: Papers = False,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Show a stored run's result, at any frequency.

    \b
    Examples:
      couponbench show last
      couponbench show 17 --at 12.89GHz --json
    """
    if strict and (history or analysis_id is not None):
        raise InputError(
            "--strict is for the run's verdict as it stands. Leave out --history and --analysis."
        )
    at_hz, specification = options.frequencies(at), options.specification(spec)
    with options.open_archive(db, if_absent="refuse") as archive:
        run = archive.run(run_name)
        if history:
            return _show_history(archive, run, as_json)
        analysis = archive.analysis(run, analysis_id)
        if analysis_id is not None:
            run = replace(
                run, analysis=next(each for each in archive.analyses(run) if each.id == analysis_id)
            )
            note(f"This is analysis {analysis_id}; the run may have been amended since.")
        if strict:
            from ...workflows.questions.judging import verdict_of_all

            verdict, missed = verdict_of_all(archive, [run], specification)
    if analysis and specification:
        from ...workflows.questions.judging import under_specification

        run, analysis = under_specification(run, analysis, specification)
    report_result(analysis, run, as_json, at_hz, papers=papers)
    return exit_by_verdict(verdict, strict, missed) if strict else None


def _show_history(archive: "Archive", run: "Run", as_json: bool) -> None:
    from ...reports.documents.runs import run_history_document

    analyses, amendments = archive.analyses(run), archive.amendments(run)
    if as_json:
        return print_json(run_history_document(run, analyses, amendments))
    from ...reports.pages.archive import run_history_page

    return output.show(run_history_page(run, analyses, amendments))
