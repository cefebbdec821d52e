"""Commands on stored runs: runs, show, amend, void and reanalyze."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ..analysis.notices import InputError
from . import options
from .failures import FAILED, WRONG_INPUT
from .filters import choosing_runs
from .options import At, Csv, Db, Json, RunName
from .output import note, print_csv, print_json, progress_bar, say, table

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
    from ..reports.documents.result import run_rows
    from ..reports.figures import rounded

    frequency_hz, paged = options.frequency(at), limit is None and not (as_json or as_csv)
    with options.open_archive(db) as archive:
        found = archive.runs(where, limit=_PAGE + 1 if paged else limit, offset=offset)
        more, found = (len(found) > _PAGE, found[:_PAGE]) if paged else (False, found)
        spots = archive.spots(found, frequency_hz)
        if not (found or as_json or as_csv):
            from ..workflows.history import nothing_matched

            return note(nothing_matched(archive, where).message)
    if as_json or as_csv:
        rows = run_rows(found, frequency_hz, spots)
        return print_json(rows) if as_json else print_csv(rows, ["run", "status"])
    table(
        ["Run", "Measured", "Coupon", "Material", "Lot", "°C", "dB/in", "Dk", "Df", "Status"],
        [
            [
                run.id,
                f"{run.measured_at.astimezone():%Y-%m-%d}",
                run.description.coupon,
                run.description.material,
                run.description.lot,
                None if run.description.temperature_c is None else f"{run.description.temperature_c:.0f}",
                *(rounded(quantity, spot[quantity]) for quantity in ("loss_db_per_m", "dk", "df")),
                _state(run),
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
    with options.open_archive(db, create=False) as archive:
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
    with options.open_archive(db, create=False) as archive:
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
    from ..reports.documents.result import run_row

    with options.open_archive(db, create=False) as archive:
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
    from ..reports.documents.result import run_row
    from ..workflows import corrections

    if bool(run_names) == (everything or where != RunFilter()):
        raise InputError("Name the runs, or choose them with options such as --material, or give --all.")
    with options.open_archive(db, create=False) as archive, progress_bar() as bar:
        asked = [archive.run(name) for name in dict.fromkeys(run_names)] if run_names else archive.runs(where)
        chosen = corrections.analysable(asked)
        done = list(
            bar.track(corrections.reanalyze(archive, chosen, jobs), len(chosen), description="Analysing")
        )
    failed = [run for run in done if run.status != "complete"]
    for run in failed:
        note(f"Run {run.id}: {run.reason}", "yellow")
    if len(asked) > len(chosen):
        note(f"{len(asked) - len(chosen)} run(s) are void or were not captured whole, and were left alone.")
    if as_json:
        print_json([run_row(run) for run in sorted(done, key=lambda run: -run.id)])
    else:
        say(f"Analysed {len(done) - len(failed)} run(s)." + f" {len(failed)} failed." * bool(failed))
    if failed:
        raise Exit(FAILED)


def _state(run: "Run") -> str:
    return (run.analysis.verdict if run.analysis and run.status == "complete" else None) or run.status


def _show_history(archive: "Archive", run: "Run", as_json: bool) -> None:
    from ..reports.documents.values import SCHEMA

    analyses, amendments = archive.analyses(run), archive.amendments(run)
    if as_json:
        analysis_keys = ("id", "created_at", "method_version", "software_version", "verdict", "error")
        return print_json(
            {
                "schema": SCHEMA,
                "run": run.id,
                "analyses": [{key: getattr(each, key) for key in analysis_keys} for each in analyses],
                "amendments": [
                    {key: getattr(each, key) for key in ("kind", "created_at", "who", "reason")}
                    | {"changes": {key: {"old": old, "new": new} for key, (old, new) in each.changes.items()}}
                    for each in amendments
                ],
            }
        )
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
