"""The commands that write files: report, for people, and export, for other programs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ...analysis.notices import InputError
from .. import options
from ..failures import exit_by_verdict
from ..options import Db, Json, PlotFormat, Plots, Spec, Strict, choosing_runs
from ..output import print_json, say, show, warn

if TYPE_CHECKING:
    from ...db import RunFilter


def _on_certificate(metavar: str, what: str, envvar: str | None = None) -> Any:
    return Option(metavar=metavar, envvar=envvar, help=f"{what}, on a certificate.")


def report(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.html", help="The page to write.")],
    run_name: Annotated[
        str | None, Argument(metavar="[RUN]", help="A run's number, the start of its UUID, or 'last'.")
    ] = None,
    brief: Annotated[
        bool, Option("--brief", help="A run's one-page certificate, in place of its report.")
    ] = False,
    lot: Annotated[str | None, Option("--lot", metavar="LOT", help="A lot's certificate.")] = None,
    material: Annotated[
        str | None,
        Option(metavar="NAME", help="The lot's material; without --lot, that material's data sheet."),
    ] = None,
    campaign: Annotated[str | None, Option(metavar="ID", help="A campaign's report.")] = None,
    spec: Spec = None,
    strict: Strict = False,
    lab: Annotated[str | None, _on_certificate("NAME", "Your lab's name", "COUPONBENCH_LAB")] = None,
    logo: Annotated[Path | None, _on_certificate("IMAGE", "Your lab's logo", "COUPONBENCH_LOGO")] = None,
    customer: Annotated[str | None, _on_certificate("NAME", "The customer")] = None,
    part_number: Annotated[str | None, _on_certificate("TEXT", "The part number")] = None,
    plots: Plots = None,
    plot_format: PlotFormat = "png",
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Write a run, a lot, a material or a campaign as one HTML page that works offline.

    \b
    Examples:
      couponbench report last --output a17.html
      couponbench report 17 --output a17.html --plots plots --plot-format svg
      couponbench report --lot 2611 --customer Acme --output certificate.html
      couponbench report --campaign 3 --output weekend.html
    """
    from ...db.filters import run_filter
    from ...reports.documents.runs import report_document
    from ...workflows.output import reporting
    from ...workflows.questions import judging, lots

    if sum(each is not None for each in (run_name, campaign, lot or material)) != 1:
        raise InputError(
            "Name one thing to report: a run such as `last`, or --lot, --material or --campaign."
        )
    is_certificate = lot is not None or (brief and run_name is not None)
    if (brief or customer or part_number) and not is_certificate:
        raise InputError(
            "--brief, --customer and --part-number are for certificates. Give --lot, or RUN --brief."
        )
    if spec and not (run_name or lot):
        raise InputError("--spec is for a run or a lot. Leave it out.")
    if strict and run_name is None and lot is None and campaign is None:
        raise InputError("A material's data sheet has no verdict. Leave out --strict.")
    specification, missed = options.specification(spec), list[Any]()
    head = reporting.letterhead(lab, logo if is_certificate else None, customer, part_number)
    with options.open_archive(db, if_absent="refuse") as archive:
        if lot is not None:
            record = lots.lot(archive, lot, run_filter(material=material), specification)
            warn(record.notices)
            page = reporting.lot_certificate(archive, record, head)
        elif campaign is not None:
            page = reporting.campaign_report(archive, campaign)
        elif run_name is None:
            from ...reports.pages.laminate import laminate_page
            from ...workflows.questions.laminates import laminate

            found = laminate(archive, material or "")
            warn(found.notices)
            page = laminate_page(found)
        elif brief:
            page = reporting.run_certificate(archive, run_name, specification, head)
        else:
            page = reporting.run_report(archive, run_name, specification)
            if strict:
                _, missed = judging.verdict_of_all(archive, [archive.run(run_name)], specification)
    written = reporting.write_page(page, output, plots, plot_format)
    if as_json:
        print_json(report_document(written, plots))
    else:
        say(f"Wrote {written}" + (f", and its plots in {plots}" if plots else ""))
    if strict:
        exit_by_verdict(page.verdict.text if page.verdict else None, strict, missed)


@choosing_runs
def export(
    format_name: Annotated[str, Option("--format", metavar="FORMAT", help="One of those above.")],
    output: Annotated[Path, Option("--output", "-o", metavar="PATH", help="The file or folder to write.")],
    where: "RunFilter",
    run_name: Annotated[
        str | None, Argument(metavar="RUN", help="A run's number, the start of its UUID, or 'last'.")
    ] = None,
    material: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="A laminate's model from all its runs, in place of RUN. Repeatable for amat."
        ),
    ] = None,
    length: options.LineLength = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Write a run's data, its fitted models or a laminate's model for other programs.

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
      amat             Ansys material library

    The last four also take --material, and then the options that choose its runs.

    \b
    Examples:
      couponbench export 17 --format touchstone --output sweeps
      couponbench export last --format line --length 12in --output trace.s2p
      couponbench export last --format huray --output foil.txt
      couponbench export --material FR408HR --format amat --output lab.amat
    """
    from ...db import RunFilter
    from ...reports.documents.exports import export_document
    from ...workflows.output.exporting import export_materials, export_run

    if (run_name is None) == (not material):
        raise InputError("Name either a run or a material: `export last` or `export --material FR408HR`.")
    if run_name is not None and where != RunFilter():
        raise InputError("The options that choose runs are for --material. Leave them out for a single run.")
    if material and length is not None:
        raise InputError("--length is for a run's line, and means nothing for a material. Leave it out.")
    length_m = options.line_length_m(length)
    with options.open_archive(db, if_absent="refuse") as archive:
        if run_name is None:
            written = export_materials(archive, material or (), format_name, output, where)
        else:
            written = export_run(archive, run_name, format_name, output, length_m)
    if as_json:
        print_json(export_document(written), written.notices)
    else:
        from ...reports.pages.archive import written_page

        show(written_page(written.files, written.remarks, written.notices))
