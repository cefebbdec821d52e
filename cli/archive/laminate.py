"""The commands that give a laminate's model: material and joint."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ...analysis.notices import InputError
from .. import options
from ..options import At, Db, Json, PlotFormat, Plots, choosing_runs
from ..output import note, print_json, show, warn

if TYPE_CHECKING:
    from ...db import RunFilter
    from ...reports.record import LaminateRecord

_Report = Annotated[Path | None, Option("--report", metavar="FILE.html", help="Also write the data sheet.")]


@choosing_runs
def material(
    material: Annotated[str, Argument(metavar="NAME", help="The laminate, as its coupons name it.")],
    where: "RunFilter",
    at: At = None,
    report: _Report = None,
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
    from ...workflows.questions.laminates import laminate

    options.check_plots(report, plots)
    at_hz = options.frequencies(at)
    with options.open_archive(db, if_absent="refuse") as archive:
        record = laminate(archive, material, where)
    _answer(record, at_hz, report, plots, plot_format, as_json, {})


def joint(
    coupons: Annotated[list[str], Argument(metavar="RUN|COUPON.toml...", help="Coupons of one laminate.")],
    at: At = None,
    report: _Report = None,
    plots: Plots = None,
    plot_format: PlotFormat = "png",
    format_name: Annotated[
        str | None, Option("--format", metavar="FORMAT", help="Also export the fit, in a format of `export`.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PATH", help="The export's file, or a folder for lines."),
    ] = None,
    length: options.LineLength = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Fit one laminate to coupons of different trace width, layer height or foil.

    This separates copper from dielectric loss better than one coupon can. It is the model that `material`
    gives for the same coupons. Those that name the same foil share their roughness. Nothing is stored.

    \b
    Examples:
      couponbench joint 17 18
      couponbench joint narrow.toml wide.toml --at 28GHz --report joint.html
      couponbench joint 17 18 --format huray --output card.txt
    """
    from ...reports.documents.exports import export_document
    from ...workflows.output.exporting import check_joint_format, export_laminates
    from ...workflows.questions import laminates

    options.check_plots(report, plots)
    at_hz = options.frequencies(at)
    length_m = options.line_length_m(length)
    if format_name is not None and output is not None:
        check_joint_format(format_name, length_m)
    elif (format_name, output, length) != (None, None, None):
        raise InputError(
            "An export needs both --format and --output, as in --format huray --output card.txt."
        )

    gathered = []
    for name in coupons:
        if Path(name).suffix:
            gathered.append(laminates.coupon_from_files(name, options.coupon_from(Path(name), None, None)))
        else:
            with options.open_archive(db, if_absent="refuse") as archive:
                gathered.append(laminates.stored_coupon(archive, name))
    record, more = laminates.joint(gathered), {}
    if format_name is not None and output is not None:
        written = export_laminates([record], format_name, output, length_m)
        more["export"] = export_document(written)
        for line in (*(f"Wrote {path}" for path in written.files), *written.remarks):
            note(line)
        warn(x for x in written.notices if x not in record.notices)
    _answer(record, at_hz, report, plots, plot_format, as_json, more)


def _answer(
    record: "LaminateRecord",
    at_hz: Sequence[float],
    report: Path | None,
    plots: Path | None,
    plot_format: str,
    as_json: bool,
    more: dict[str, Any],
) -> None:
    from ...reports.documents.laminate import laminate_document, laminate_warnings
    from ...reports.pages.laminate import laminate_page, laminate_summary

    if report:
        from ...workflows.output.reporting import write_page

        note(f"Wrote {write_page(laminate_page(record, at_hz), report, plots, plot_format)}")
    if as_json:
        print_json(laminate_document(record, at_hz) | more, laminate_warnings(record, at_hz))
    else:
        show(laminate_summary(record, at_hz))
