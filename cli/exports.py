"""The command that writes files for other programs: export."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .options import Db, Json, RunName
from .output import print_json, say, warn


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
