"""Questions about many runs: lot, materials, trend and compare."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...analysis.notices import InputError
from ...coupon.labels import GROUPINGS
from ...coupon.typed.quantities import RESULT_NAMES, parse_result_name
from .. import options
from ..failures import exit_by_verdict
from ..options import At, Csv, Db, Json, OneAt, PlotFormat, Plots, Spec, Strict, choosing_runs
from ..output import note, print_csv, print_json, show

if TYPE_CHECKING:
    from ...analysis.statistics.comparison import Comparison
    from ...analysis.statistics.materials import Materials
    from ...analysis.statistics.trend import Trend
    from ...db import RunFilter

Quantities = Annotated[
    list[str] | None, Option("--quantity", metavar="NAME", help=f"{RESULT_NAMES}. Repeatable.")
]
Report = Annotated[Path | None, Option(metavar="FILE.html", help="Also write a report.")]


@choosing_runs
def lot(
    where: "RunFilter",
    lot: Annotated[str, Argument(metavar="LOT", help="The lot's name.")],
    spec: Spec = None,
    strict: Strict = False,
    at: OneAt = None,
    as_json: Json = False,
    as_csv: Csv = False,
    db: Db = None,
) -> None:
    """Give a lot's verdict, its yield, each failure and Cpk.

    The runs are held to their own limits, or with --spec to a specification's. Nothing is amended. The exit
    status is 3 if the lot fails, or with --strict if it does not pass.

    \b
    Examples:
      couponbench lot 2611
      couponbench lot 2611 --material FR408HR --spec customer.toml
    """
    from ...reports.documents.lot import coupon_rows, lot_document
    from ...workflows.questions import lots

    specification, frequency_hz = options.specification(spec), options.one_frequency(at) if at else None
    with options.open_archive(db, if_absent="empty") as archive:
        record = lots.lot(archive, lot, where, specification, frequency_hz)
    if as_json:
        print_json(lot_document(record), record.notices)
    elif as_csv:
        print_csv(coupon_rows(record), ["coupon", "verdict"], record.notices)
    else:
        from ...reports.pages.certificate import lot_summary

        show(lot_summary(record))
    exit_by_verdict(record.lot.verdict, strict)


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
    from ...workflows.questions import history

    frequencies_hz, chosen = (
        options.frequencies(at or ["10GHz"]),
        list(map(parse_result_name, quantities or ())),
    )
    with options.open_archive(db, if_absent="empty") as archive:
        found = history.materials(archive, frequencies_hz, where, by, chosen)
    if as_json:
        _print_document(found)
    elif as_csv:
        rows = (vars(row) for row in found.rows if row.mean)
        print_csv(rows, ["material", "quantity", "frequency_hz"], found.notices)
    else:
        from ...reports.pages.comparison import materials_summary

        show(materials_summary(found))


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

    options.check_plots(report, plots)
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
        print_csv(map(vars, found.points), ["run", "measured_at"], found.notices)
    else:
        from ...reports.pages.trend import trend_summary

        show(trend_summary(found))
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

    options.check_plots(report, plots)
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
            print_csv(map(vars, found.differences), ["quantity", "first", "second"], found.notices)
        else:
            from ...reports.pages.comparison import comparison_summary

            show(comparison_summary(found))
        if report:
            from ...workflows.output.reporting import comparison_report, write_page

            page = comparison_report(archive, found, where.only("material") or "Comparison")
            written = write_page(page, report, plots, plot_format)
            note(f"Report: {written}")


def _print_document(found: "Materials | Trend | Comparison") -> None:
    from ...reports.documents.runs import history_document

    print_json(history_document(found), found.notices)
