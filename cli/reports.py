"""The command that writes pages for people: report."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..analysis.notices import InputError
from . import options
from .options import Db, Json, PlotFormat, Plots
from .output import print_json, say


def report(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.html", help="The page to write.")],
    run_name: Annotated[
        str | None, Argument(metavar="[RUN]", help="A run's number, the start of its UUID, or 'last'.")
    ] = None,
    campaign: Annotated[str | None, Option(metavar="ID", help="Report a campaign instead of a run.")] = None,
    plots: Plots = None,
    plot_format: PlotFormat = "png",
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Write a run or a campaign as one HTML page that works offline.

    \b
    Examples:
      couponbench report last --output a17.html
      couponbench report 17 --output a17.html --plots plots --plot-format svg
      couponbench report --campaign 3 --output weekend.html
    """
    from ..reports.documents.runs import report_document
    from ..workflows.reporting import write_campaign_report, write_run_report

    if (run_name is None) == (campaign is None):
        raise InputError("Name either a run or a campaign: `report last` or `report --campaign last`.")
    write = write_campaign_report if run_name is None else write_run_report
    with options.open_archive(db, if_absent="refuse") as archive:
        page = write(archive, run_name or campaign or "", output, plots, plot_format)
    if as_json:
        return print_json(report_document(page, plots))
    return say(f"Wrote {page}" + (f", and its plots in {plots}" if plots else ""))
