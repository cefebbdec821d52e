"""The command that writes files for other programs: export."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..analysis.notices import InputError
from . import options
from .filters import choosing_runs
from .options import Db, Json
from .output import print_json, say, warn

if TYPE_CHECKING:
    from ..db import RunFilter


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
    length: Annotated[
        str | None,
        Option("--length", metavar="LENGTH", help="For line, spice and hspice. Default: the longest line's."),
    ] = None,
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
    from ..coupon.quantities import parse_length
    from ..db import RunFilter
    from ..reports.documents.exports import export_document
    from ..workflows.exporting import export_materials, export_run

    if (run_name is None) == (not material):
        raise InputError("Name either a run or a material: `export last` or `export --material FR408HR`.")
    if run_name is not None and where != RunFilter():
        raise InputError("The options that choose runs are for --material. Leave them out for a single run.")
    if material and length is not None:
        raise InputError("--length is for a run's line, and means nothing for a material. Leave it out.")
    length_m = None if length is None else options.parse("--length", length, parse_length).value
    with options.open_archive(db, if_absent="refuse") as archive:
        if run_name is None:
            written = export_materials(archive, material or (), format_name, output, where)
        else:
            written = export_run(archive, run_name, format_name, output, length_m)
    if as_json:
        print_json(export_document(written))
    else:
        for line in (*(f"Wrote {path}" for path in written.files), *written.remarks):
            say(line, indent=2)
    warn(written.notices)
