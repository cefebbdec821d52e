"""Questions about materials: materials, trend and compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..analysis.notices import InputError
from ..coupon.labels import GROUPINGS
from . import options
from .filters import choosing_runs
from .options import Csv, Db, Json, PlotFormat, Plots
from .output import note, print_csv, print_json, say, table, warn

if TYPE_CHECKING:
    from ..analysis.results.spectra import Quantity
    from ..analysis.statistics.comparison import Comparison
    from ..analysis.statistics.materials import Materials
    from ..analysis.statistics.trend import Trend
    from ..db import RunFilter

Frequency = Annotated[str, Option("--at", metavar="FREQUENCY", help="Any frequency in the runs' bands.")]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a report.")]

_MOST_POINTS_LISTED = 30


@choosing_runs
def materials(
    where: "RunFilter", at: Frequency = "10GHz", as_json: Json = False, as_csv: Csv = False, db: Db = None
) -> None:
    """Summarise each laminate, within and between lots.

    Spreads are standard deviations. The mean weighs lots equally.

    \b
    Examples:
      couponbench materials
      couponbench materials --material FR408HR --at 28GHz --csv
    """
    from ..analysis.basics.units import hz
    from ..reports.figures import DISPLAYS, shown
    from ..workflows import history

    with options.open_archive(db, if_absent="empty") as archive:
        found = history.materials(archive, options.frequency(at), where)
    rows = [row for row in found.rows if row.mean]
    if as_json:
        _print_document(found)
    elif as_csv:
        print_csv(
            ({"frequency_hz": found.frequency_hz} | vars(row) for row in rows), ["material", "quantity"]
        )
    elif rows:
        table(
            [
                "Material",
                f"At {hz(found.frequency_hz)}",
                "Mean",
                "Runs",
                "Lots",
                "In a lot",
                "Lot to lot",
            ],
            [
                [
                    row.material or "(none)",
                    DISPLAYS[row.quantity].heading,
                    shown(row.quantity, row.mean),
                    row.runs,
                    row.lots,
                    *(_spread(row.quantity, x) for x in (row.within_lot_spread, row.between_lot_spread)),
                ]
                for row in rows
            ],
        )
    elif found.rows:
        note(
            f"No analysed run has a result at {hz(found.frequency_hz)}. See `couponbench runs`, or try --at."
        )
    warn(found.notices)


@choosing_runs
def trend(
    where: "RunFilter",
    quantity: Annotated[str, Argument(help="loss, eps_eff, zc, dk or df.")] = "df",
    at: Frequency = "10GHz",
    over: Annotated[str, Option(metavar="time|temperature", help="The axis.")] = "time",
    report: Report = None,
    plots: Plots = None,
    plot_format: PlotFormat = "png",
    as_json: Json = False,
    as_csv: Csv = False,
    db: Db = None,
) -> None:
    """Follow a quantity over time or temperature.

    It says whether the level drifts, and flags outliers and runs beyond the control limits.

    \b
    Examples:
      couponbench trend df --material FR408HR --at 10GHz
      couponbench trend loss --campaign 3 --over temperature --report t.html
    """
    from ..workflows import history

    _check_plots(report, plots)
    with options.open_archive(db, if_absent="empty") as archive:
        found = history.trend(archive, _quantity(quantity), options.frequency(at), where, over)
    if as_json:
        _print_document(found)
    elif as_csv:
        print_csv(map(vars, found.points), ["run", "measured_at"])
    else:
        _print_trend(found)
    warn(found.notices)
    if report:
        from ..workflows.reporting import write_trend_report

        written = write_trend_report(found, report, where.only("material") or "Trend", plots, plot_format)
        note(f"Report: {written}")


@choosing_runs
def compare(
    where: "RunFilter",
    run_names: Annotated[list[str] | None, Argument(metavar="[RUN]...", help="Runs, if not --by.")] = None,
    by: Annotated[
        str | None,
        Option(metavar="GROUP", help=f"{', '.join(GROUPINGS)}, instrument, or a label of your own."),
    ] = None,
    quantities: Annotated[
        list[str] | None,
        Option("--quantity", metavar="NAME", help="loss, eps_eff, zc, dk or df. Default: all."),
    ] = None,
    at: Frequency = "10GHz",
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
    from ..analysis.results.spectra import QUANTITIES
    from ..db import RunFilter
    from ..workflows import history

    _check_plots(report, plots)
    if run_names and where != RunFilter():
        raise InputError("Options that choose runs go with --by. Leave them out when you name the runs.")
    if bool(run_names) == bool(by):
        raise InputError(
            "Name two runs or more, or give --by with a grouping such as lot, direction or foil."
        )
    chosen, frequency_hz = tuple(map(_quantity, quantities or ())) or QUANTITIES, options.frequency(at)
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
            _print_comparison(found)
        warn(found.notices)
        if report:
            from ..workflows.reporting import write_comparison_report

            written = write_comparison_report(
                archive, found, report, where.only("material") or "Comparison", plots, plot_format
            )
            note(f"Report: {written}")


def _check_plots(report: Path | None, plots: Path | None) -> None:
    if plots and not report:
        raise InputError("--plots saves the plots of a report. Add --report FILE.html.")


def _quantity(name: str) -> "Quantity":
    from ..coupon.result_names import parse_result_name

    return parse_result_name(name)


def _print_document(found: "Materials | Trend | Comparison") -> None:
    from ..reports.documents.history import history_document

    print_json(history_document(found))


def _spread(quantity: "Quantity", spread: float | None) -> str | None:
    from ..reports.figures import DISPLAYS

    return None if spread is None else f"{spread * DISPLAYS[quantity].scale:.2g}"


def _print_trend(found: "Trend") -> None:
    from ..analysis.basics.units import hz
    from ..reports.figures import DISPLAYS, shown

    points, heading = found.points, DISPLAYS[found.quantity].heading
    say(f"{heading} at {hz(found.frequency_hz)}, {len(points)} run(s)", "bold")
    say(found.summary)
    if not points:
        return
    listed = points
    if len(points) > _MOST_POINTS_LISTED:
        flagged = [point for point in points[:-10] if point.outlier or point.beyond_limits]
        listed = (*flagged[10 - _MOST_POINTS_LISTED :], *points[-10:])
        note("Listing the last runs and the last flagged ones; --csv has them all.")
    if limits := points[-1].limits:
        low, high = (f"{x * DISPLAYS[found.quantity].scale:.5g}" for x in (limits.low, limits.high))
        say(f"Control limits at the last run: {low} to {high}.")
    say()
    table(
        ["Run", "Measured", "Lot", "°C", heading, ""],
        [
            [
                point.run,
                f"{point.measured_at.astimezone():%Y-%m-%d}",
                point.lot,
                None if point.temperature_c is None else f"{point.temperature_c:.1f}",
                shown(found.quantity, point.measured),
                "outlier" if point.outlier else "beyond limits" if point.beyond_limits else "",
            ]
            for point in listed
        ],
    )


def _print_comparison(found: "Comparison") -> None:
    from ..analysis.basics.units import hz
    from ..reports.figures import DISPLAYS, shown

    if not (groups := [group for group in found.groups if group.mean]):
        return note(f"No matching run has a {found.by} and a result at {hz(found.frequency_hz)}.")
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
                each.first,
                each.second,
                shown(each.quantity, each.difference),
                "yes" if each.exceeds_uncertainty else "no, but repeatable" if each.repeatable else "no",
            ]
            for each in differences
        ],
    )
