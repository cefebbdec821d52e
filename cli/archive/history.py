"""Questions about materials: materials, trend and compare."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...analysis.basics.words import counted, hz
from ...analysis.notices import InputError
from ...analysis.results.limits import Limit
from ...analysis.statistics.comparison import Comparison
from ...analysis.statistics.materials import MaterialSummary
from ...analysis.statistics.trend import Trend
from ...coupon.labels import GROUPINGS
from ...coupon.typed.result_names import RESULT_NAMES, parse_result_name
from ...reports.figures import DISPLAYS, at_frequency, limit_bounds, shown, shown_level, shown_spread
from .. import options
from ..options import At, Csv, Db, Json, OneAt, PlotFormat, Plots, Spec, choosing_runs
from ..output import note, print_csv, print_json, say, table, warn

if TYPE_CHECKING:
    from ...analysis.statistics.materials import Materials
    from ...db import RunFilter

Quantities = Annotated[
    list[str] | None, Option("--quantity", metavar="NAME", help=f"{RESULT_NAMES}. Repeatable.")
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a report.")]


@choosing_runs
def materials(
    where: "RunFilter",
    at: At = None,
    by: Annotated[
        str | None, Option(metavar="GROUP", help="List each design, foil or other label apart.")
    ] = None,
    quantities: Quantities = None,
    as_json: Json = False,
    as_csv: Csv = False,
    db: Db = None,
) -> None:
    """Summarise each laminate, within and between lots.

    Spreads are standard deviations. The mean weighs lots equally.

    \b
    Examples:
      couponbench materials
      couponbench materials --material FR408HR --at 10GHz --at 28GHz --csv
      couponbench materials --by design
    """
    from ...analysis.basics.words import hz
    from ...workflows.questions import history

    frequencies_hz, chosen = (
        options.frequencies(at or ["10GHz"]),
        list(map(parse_result_name, quantities or ())),
    )
    with options.open_archive(db, if_absent="empty") as archive:
        found = history.materials(archive, frequencies_hz, where, by, chosen)
    rows = [row for row in found.rows if row.mean]
    if as_json:
        _print_document(found)
    elif as_csv:
        print_csv(map(vars, rows), ["material", "quantity", "frequency_hz"])
    for frequency_hz in frequencies_hz if found.rows and not (as_json or as_csv) else ():
        if own := [row for row in rows if row.frequency_hz == frequency_hz]:
            print_materials(own, found.by, gap=frequency_hz != frequencies_hz[0])
        else:
            note(f"No analysed run has a result at {hz(frequency_hz)}. See `couponbench runs`, or try --at.")
    warn(found.notices)


@choosing_runs
def trend(
    where: "RunFilter",
    quantity: Annotated[str, Argument(help=f"{RESULT_NAMES}.")] = "df",
    at: OneAt = None,
    spec: Spec = None,
    over: Annotated[str, Option(metavar="time|temperature", help="What to follow it against.")] = "time",
    report: Report = None,
    plots: Plots = None,
    plot_format: PlotFormat = "png",
    as_json: Json = False,
    as_csv: Csv = False,
    db: Db = None,
) -> None:
    """Follow a quantity over time or temperature.

    It says whether the level drifts, counts the runs that fail their limit, and flags outliers and runs
    beyond the control limits.

    \b
    Examples:
      couponbench trend df --material FR408HR --at 10GHz
      couponbench trend loss --campaign 3 --over temperature --report t.html
    """
    from ...workflows.questions import history

    _check_plots(report, plots)
    with options.open_archive(db, if_absent="empty") as archive:
        found = history.trend(
            archive,
            parse_result_name(quantity),
            options.one_frequency(at),
            where,
            over,
            options.specification(spec),
        )
    if as_json:
        _print_document(found)
    elif as_csv:
        print_csv(map(vars, found.points), ["run", "measured_at"])
    else:
        print_trend(found)
    warn(found.notices)
    if report:
        from ...reports.pages.trend import trend_page
        from ...workflows.output.reporting import write_page

        written = write_page(trend_page(found, where.only("material") or "Trend"), report, plots, plot_format)
        note(f"Report: {written}")


@choosing_runs
def compare(
    where: "RunFilter",
    run_names: Annotated[list[str] | None, Argument(metavar="[RUN]...", help="Runs, if not --by.")] = None,
    by: Annotated[
        str | None,
        Option(metavar="GROUP", help=f"{', '.join(GROUPINGS)}, instrument, or a label of your own."),
    ] = None,
    quantities: Quantities = None,
    at: OneAt = None,
    report: Report = None,
    plots: Plots = None,
    plot_format: PlotFormat = "png",
    as_json: Json = False,
    as_csv: Csv = False,
    db: Db = None,
) -> None:
    """Set runs or groups side by side, and test the differences.

    \b
    Examples:
      couponbench compare 17 18 --at 28GHz
      couponbench compare --by direction --material FR408HR --quantity dk
    """
    from ...db import RunFilter
    from ...workflows.questions import history

    _check_plots(report, plots)
    if run_names and where != RunFilter():
        raise InputError("Options that choose runs go with --by. Leave them out when you name the runs.")
    if bool(run_names) == bool(by):
        raise InputError(
            "Name two runs or more, or give --by with a grouping such as lot, direction or foil."
        )
    chosen, frequency_hz = list(map(parse_result_name, quantities or ())), options.one_frequency(at)
    with options.open_archive(db, if_absent="empty") as archive:
        if run_names:
            found = history.compare_runs(archive, run_names, frequency_hz, chosen)
        else:
            found = history.compare(archive, by or "", frequency_hz, where, chosen)
        if as_json:
            _print_document(found)
        elif as_csv:
            print_csv(map(vars, found.differences), ["quantity", "first", "second"])
        else:
            print_comparison(found)
        warn(found.notices)
        if report:
            from ...workflows.output.reporting import comparison_report, write_page

            page = comparison_report(archive, found, where.only("material") or "Comparison")
            written = write_page(page, report, plots, plot_format)
            note(f"Report: {written}")


def _check_plots(report: Path | None, plots: Path | None) -> None:
    if plots and not report:
        raise InputError("--plots saves the plots of a report. Add --report FILE.html.")


def _print_document(found: "Materials | Trend | Comparison") -> None:
    from ...reports.documents.runs import history_document

    print_json(history_document(found))


# MERGED: The answers of history, as the terminal shows them.

_MOST_POINTS_LISTED = 30


def print_materials(rows: Sequence[MaterialSummary], by: str | None, gap: bool) -> None:
    """The rows of one frequency."""
    if gap:
        say()
    table(
        [
            "Material",
            (by or "").capitalize(),
            f"At {hz(rows[0].frequency_hz)}",
            "Mean",
            "Runs",
            "Lots",
            "In a lot",
            "Lot to lot",
        ],
        [
            [
                *(row.material or "(none)", row.group, DISPLAYS[row.quantity].heading),
                *(shown(row.quantity, row.mean), row.runs, row.lots),
                *(shown_spread(row.quantity, x) for x in (row.within_lot_spread, row.between_lot_spread)),
            ]
            for row in rows
        ],
    )


def print_trend(found: Trend) -> None:
    points, heading = found.points, DISPLAYS[found.quantity].heading
    say(f"{heading}{at_frequency(found.quantity, found.frequency_hz)}, {counted(len(points), 'run')}", "bold")
    say(found.summary, "red" if found.failed_runs else None)
    if not points:
        return
    listed = points
    if len(points) > _MOST_POINTS_LISTED:
        flagged = [
            point for point in points[:-10] if point.outlier or point.beyond_limits or point.verdict == "fail"
        ]
        listed = (*flagged[10 - _MOST_POINTS_LISTED :], *points[-10:])
        note("Listing the last runs and the last flagged ones; --csv has them all.")
    if specified := points[-1].specified:
        limit = Limit(found.quantity, found.frequency_hz, specified.min, specified.max)
        say(f"Limit at the last run: {limit_bounds(limit)}.")
    if limits := points[-1].limits:
        low, high = (f"{x * DISPLAYS[found.quantity].scale:.4g}" for x in (limits.low, limits.high))
        say(f"Control limits at the last run: {low} to {high}.")
    say()
    table(
        ["Run", "Measured", "Lot", "°C", heading, "Limit", ""],
        [
            [
                point.run,
                f"{point.measured_at.astimezone():%Y-%m-%d}",
                point.lot,
                None if point.temperature_c is None else f"{point.temperature_c:.1f}",
                shown(found.quantity, point.measured),
                point.verdict,
                "outlier" if point.outlier else "beyond control limits" if point.beyond_limits else "",
            ]
            for point in listed
        ],
    )


def print_comparison(found: Comparison) -> None:
    if not (groups := [group for group in found.groups if group.mean]):
        return note(f"No matching run has a {found.by} and a result at {hz(found.frequency_hz)}.")
    if found.summary:
        say(found.summary, "bold")
        say()
    table(
        [f"At {hz(found.frequency_hz)}", found.by.capitalize(), "Mean", "Runs", "Lots"],
        [[DISPLAYS[x.quantity].heading, x.name, shown(x.quantity, x.mean), x.runs, x.lots] for x in groups],
    )
    differences = found.differences
    if len(differences) > _MOST_POINTS_LISTED:
        differences = tuple(each for each in differences if each.exceeds_uncertainty)
        note(f"Listing only the {len(differences)} differences that exceed their uncertainty.")
    if not differences:
        return None
    say()
    return table(
        ["Difference", "From", "To", "Change", "Exceeds uncertainty"],
        [
            [
                DISPLAYS[each.quantity].heading,
                f"{each.first} ({shown_level(each.quantity, each.first_mean)})",
                f"{each.second} ({shown_level(each.quantity, each.second_mean)})",
                shown(each.quantity, each.difference),
                "yes" if each.exceeds_uncertainty else "no, but repeatable" if each.repeatable else "no",
            ]
            for each in differences
        ],
    )
