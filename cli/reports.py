"""The command that writes pages for people: report."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..analysis.notices import InputError
from . import options
from .options import Db, Json, PlotFormat, Plots, Spec
from .output import print_json, say, warn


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
    from ..db.filters import run_filter
    from ..reports.documents.runs import report_document
    from ..workflows import certificates, lots, reporting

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
    specification = options.specification(spec)
    head = certificates.letterhead(lab, logo if is_certificate else None, customer, part_number)
    with options.open_archive(db, if_absent="refuse") as archive:
        if lot is not None:
            record = lots.lot(archive, lot, run_filter(material=material), specification)
            warn(record.notices)
            page = certificates.lot_certificate(archive, record, head)
        elif campaign is not None:
            page = reporting.campaign_report(archive, campaign)
        elif run_name is None:
            from ..reports.pages.laminate import laminate_page
            from ..workflows.laminates import laminate

            found = laminate(archive, material or "")
            warn(found.notices)
            page = laminate_page(found)
        elif brief:
            page = certificates.run_certificate(archive, run_name, specification, head)
        else:
            page = reporting.run_report(archive, run_name, specification)
    written = reporting.write_page(page, output, plots, plot_format)
    if as_json:
        return print_json(report_document(written, plots))
    return say(f"Wrote {written}" + (f", and its plots in {plots}" if plots else ""))
