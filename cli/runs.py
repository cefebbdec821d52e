"""Commands on stored runs: runs, show, amend, void and reanalyze."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ..analysis.notices import InputError, Notice
from . import options
from .failures import FAILED, WRONG_INPUT
from .filters import choosing_runs
from .options import At, Csv, Db, Json, RunName
from .output import note, print_csv, print_json, progress_bar, say, table, warn

if TYPE_CHECKING:
    from ..db import Run, RunFilter
    from ..db.archive import Archive

_PAGE = 30
Reason = Annotated[str, Option(metavar="TEXT", help="Why; it is kept with the run.")]


@choosing_runs
def runs(
    where: "RunFilter",
    at: Annotated[str, Option(metavar="FREQUENCY", help="Where the listed results are read.")] = "10GHz",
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
    from ..analysis.basics.units import hz
    from ..reports.documents.runs import run_rows
    from ..reports.figures import rounded

    frequency_hz, paged = options.frequency(at), limit is None and not (as_json or as_csv)
    skipped: list[Notice] = []
    with options.open_archive(db, if_absent="empty") as archive:
        found = archive.runs(where, limit=_PAGE + 1 if paged else limit, offset=offset, skipped=skipped)
        more, found = (len(found) > _PAGE, found[:_PAGE]) if paged else (False, found)
        spots = archive.spots(found, frequency_hz, skipped=skipped)
        warn(skipped)
        if not found:
            from ..workflows.history import nothing_matched

            note(nothing_matched(archive, where).message)
    if as_json or as_csv:
        rows = run_rows(found, frequency_hz, spots)
        return print_json(rows) if as_json else print_csv(rows, ["run", "status"])
    if not found:
        return None
    table(
        ["Run", "Measured", "Coupon", "Material", "Lot", "°C", "dB/in", "Dk", "Df", "Status"],
        [
            [
                run.id,
                f"{run.measured_at.astimezone():%Y-%m-%d}",
                run.labels.coupon,
                run.labels.material,
                run.labels.lot,
                None if run.labels.temperature_c is None else f"{run.labels.temperature_c:.0f}",
                *(rounded(quantity, spot[quantity]) for quantity in ("loss_db_per_m", "dk", "df")),
                run.verdict or run.status,
            ]
            for run, spot in zip(found, spots, strict=True)
        ],
    )
    return note(
        f"Results are at {hz(frequency_hz)}." + " There are more runs: use --limit or --offset." * more
    )


def show(
    run_name: RunName,
    at: At = None,
    history: Annotated[bool, Option("--history", help="List its analyses and amendments instead.")] = False,
    analysis_id: Annotated[
        int | None, Option("--analysis", metavar="ID", help="An earlier analysis.")
    ] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Show a stored run's result, at any frequency.

    \b
    Examples:
      couponbench show last
      couponbench show 17 --at 12.89GHz --json
    """
    from dataclasses import replace

    from .summary import report_result

    at_hz = options.frequencies(at)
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
    return report_result(analysis, run, as_json, at_hz)


def amend(
    run_name: RunName,
    reason: Reason,
    changes: Annotated[
        list[str] | None, Argument(metavar="KEY=VALUE...", help="Keys of the coupon file.")
    ] = None,
    date: Annotated[str | None, Option(metavar="2026-03-31", help="Correct when it was measured.")] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Correct a run's coupon, and analyse it again.

    The old values are kept. Lines and limits count from 1. An empty value removes a key.

    \b
    Examples:
      couponbench amend 17 line.2.length=152.4mm --reason "typo"
      couponbench amend 17 lot=2612 foil=HVLP --reason "per traveller"
    """
    from ..workflows import corrections
    from .summary import report_result

    if not (changes or date):
        raise InputError("Nothing to amend. Give KEY=VALUE, such as lot=2612 or line.2.length=152.4mm.")
    keys = dict(options.split_pair("amend", text, "lot=2612") for text in changes or ())
    with options.open_archive(db, if_absent="refuse") as archive:
        run = corrections.amend(archive, run_name, keys, reason, options.date(date))
        report_result(archive.analysis(run), run, as_json)
    if run.status == "analysis-failed":
        note(
            f"The amendment stands. `couponbench show {run.id} --history` has the old values, to amend back."
        )
        raise Exit(WRONG_INPUT)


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
    from ..reports.documents.runs import run_row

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
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Analyse runs again from their raw sweeps. Earlier analyses are kept.

    \b
    Examples:
      couponbench reanalyze 17 18
      couponbench reanalyze --material FR408HR
    """
    from ..db import RunFilter
    from ..reports.documents.runs import run_row
    from ..workflows import reanalysing

    if bool(run_names) == (everything or where != RunFilter()):
        raise InputError("Name the runs, or choose them with options such as --material, or give --all.")
    skipped: list[Notice] = []
    with options.open_archive(db, if_absent="refuse") as archive, progress_bar() as bar:
        asked = _named(archive, run_names, skipped) if run_names else archive.runs(where, skipped=skipped)
        chosen = reanalysing.analysable(asked)
        done = list(
            bar.track(reanalysing.reanalyze(archive, chosen, jobs), len(chosen), description="Analysing")
        )
    warn(skipped)
    failed = [each for each in done if each.failure]
    for each in failed:
        kept = " Its earlier result stands." * (each.run.status == "complete")
        note(f"Run {each.run.id} was not analysed. {each.failure}{kept}", "yellow")
    if newer := [each.run.id for each in done if each.with_newer_defaults]:
        message = (
            f"{len(newer)} run(s) were stored with older defaults, and are now analysed with today's. "
            f"`couponbench show {min(newer)}` says which values changed."
        )
        warn([Notice("newer-defaults", message)])
    if len(asked) > len(chosen):
        note(f"{len(asked) - len(chosen)} run(s) are void or were not captured whole, and were left alone.")
    if as_json:
        print_json([run_row(each.run) for each in sorted(done, key=lambda each: -each.run.id)])
    else:
        say(f"Analysed {len(done) - len(failed)} run(s)." + f" {len(failed)} failed." * bool(failed))
    if failed or skipped:
        raise Exit(FAILED)


def _named(archive: "Archive", names: list[str], skipped: list[Notice]) -> list["Run"]:
    from ..db.errors import DamagedError, skip

    found = {}
    for name in names:
        try:
            run = archive.run(name)
            found[run.id] = run
        except DamagedError as error:
            skip(error, skipped)
    return list(found.values())


def _show_history(archive: "Archive", run: "Run", as_json: bool) -> None:
    from ..reports.documents.runs import run_history_document

    analyses, amendments = archive.analyses(run), archive.amendments(run)
    if as_json:
        return print_json(run_history_document(run, analyses, amendments))
    events = [(run.created_at, f"stored by {run.source}")]
    for each in analyses:
        current = " (current)" if run.analysis and each.id == run.analysis.id else ""
        events.append(
            (each.created_at, f"analysis {each.id}{current}: {each.error or f'method {each.method_version}'}")
        )
    for change in amendments:
        what = "".join(
            f"; {key}: {old} -> {new}" for key, (old, new) in change.changes.items() if change.kind == "amend"
        )
        events.append((change.created_at, f"{change.kind} by {change.who}: {change.reason}{what}"))
    for when, text in sorted(events):
        say(f"{when.astimezone():%Y-%m-%d %H:%M}  {text}", indent=18)
    return None
