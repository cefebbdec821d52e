"""Commands that hand results to people and to simulators: report and export."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ..analysis.notices import InputError
from . import options
from .options import Db, Json, PlotFormat, Plots, RunName
from .output import print_json, say, warn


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


def export(
    run_name: RunName,
    format_name: Annotated[str, Option("--format", metavar="FORMAT", help="One of those above.")],
    output: Annotated[Path, Option("--output", "-o", metavar="PATH", help="The file or folder to write.")],
    length: Annotated[
        str | None,
        Option("--length", metavar="LENGTH", help="For line, spice and hspice. Default: the longest line's."),
    ] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Write a run's data or its fitted models for other programs.

    \b
    Formats:
      touchstone       the raw sweeps, exact, into a folder
      csv              every curve, into a folder or one FILE.csv
      line             the fitted line as Touchstone
      spice            the fitted line as a passive subcircuit
      hspice           the fitted line as a W-element table
      wideband-debye   material card: Dk, Df and both corners
      multipole-debye  material card: Debye poles
      huray            material card: roughness, with its own dielectric

    \b
    Examples:
      couponbench export 17 --format touchstone --output sweeps
      couponbench export last --format line --length 12in --output trace.s2p
      couponbench export last --format huray --output foil.txt
    """
    from ..coupon.quantities import parse_length
    from ..reports.documents.exports import export_document
    from ..workflows.exporting import export_run

    length_m = None if length is None else options.parse("--length", length, parse_length).value
    with options.open_archive(db, if_absent="refuse") as archive:
        written = export_run(archive, run_name, format_name, output, length_m)
    if as_json:
        print_json(export_document(written))
    else:
        for line in (*(f"Wrote {path}" for path in written.files), *written.remarks):
            say(line, indent=2)
    warn(written.notices)
