"""The command that gives a laminate's model: material."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...analysis.basics.words import hz
from .. import options
from ..options import At, Db, Json, PlotFormat, Plots, choosing_runs
from ..output import labelled, note, print_json, say, table, warn

if TYPE_CHECKING:
    from ...db import RunFilter
    from ...reports.laminate_record import LaminateRecord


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
        print_json(laminate_document(record, at_hz))
    else:
        _print_summary(record, at_hz)
    warn(laminate_warnings(record, at_hz))


def _print_summary(record: "LaminateRecord", at_hz: Sequence[float]) -> None:
    from ...reports.figures import with_error
    from ...reports.laminate_record import summary_rows

    model = record.model
    say(f"{model.name} at {record.conditions}, from {record.basis}", "bold")
    say(record.meaning)
    say()
    spots = at_hz or model.default_spots()
    table(
        ["Frequency", "Dk", "Df"],
        [[hz(f), *(with_error(model.spectra.at(x, f)) for x in ("dk", "df"))] for f in spots],
    )
    say()
    for label, text in summary_rows(record):
        labelled(label, text)
