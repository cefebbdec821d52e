"""The command that gives a laminate's model: material."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .. import options
from ..options import At, Db, Json, PlotFormat, Plots, choosing_runs
from ..output import note, print_json, show

if TYPE_CHECKING:
    from ...db import RunFilter


@choosing_runs
def material(
    material: Annotated[str, Argument(metavar="NAME", help="The laminate, as its coupons name it.")],
    where: "RunFilter",
    at: At = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Also write the data sheet.")] = None,
    plots: Plots = None,
    plot_format: PlotFormat = "png",
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Fit one model to all of a laminate's runs: Dk, Df, their change with temperature, and each foil.

    The intervals include the scatter between lots. The model is stored, and fitted again
    when its runs change.

    \b
    Examples:
      couponbench material FR408HR
      couponbench material FR408HR --since 2026-01 --at 14GHz --report sheet.html
      couponbench export --material FR408HR --format amat --output lab.amat
    """
    from ...analysis.notices import InputError
    from ...reports.documents.laminate import laminate_document, laminate_warnings
    from ...workflows.questions.laminates import laminate

    at_hz = options.frequencies(at)
    if plots and not report:
        raise InputError("--plots saves a report's plots. Add --report FILE.html.")
    with options.open_archive(db, if_absent="refuse") as archive:
        record = laminate(archive, material, where)
    if report:
        from ...reports.pages.laminate import laminate_page
        from ...workflows.output.reporting import write_page

        note(f"Wrote {write_page(laminate_page(record, at_hz), report, plots, plot_format)}")
    if as_json:
        print_json(laminate_document(record, at_hz), laminate_warnings(record, at_hz))
    else:
        from ...reports.pages.laminate import laminate_summary

        show(laminate_summary(record, at_hz))
