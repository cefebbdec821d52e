"""The command that takes the launches off a device."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...analysis.notices import InputError
from .. import options
from ..options import Db, Json, Set
from ..output import print_json, show
from .analyze import Lines, PortOrder, SwitchTerms, described_coupon

if TYPE_CHECKING:
    from ...coupon.record import Coupon
    from ...workflows.extraction.deembedding import Measurement


def deembed(
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.s2p", help="The file to write.")],
    source: Annotated[
        str | None,
        Argument(
            metavar="[COUPON.toml|RUN]", help="The kit: a coupon file, or a stored run's number or 'last'."
        ),
    ] = None,
    line: Lines = None,
    reflect: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE", help="The reflect on both ports. Or give it twice: a one-port file for each port."
        ),
    ] = None,
    reflect_kind: Annotated[str | None, Option(metavar="open|short", help="What the reflect is.")] = None,
    reflect_offset: Annotated[
        str | None,
        Option(
            metavar="LENGTH",
            help="The reflect's distance from the middle of the shortest line, negative toward the launch. "
            "Default: found from the data.",
        ),
    ] = None,
    device: Annotated[Path | None, Option(metavar="FILE", help="The device, with its launches.")] = None,
    device_run: Annotated[
        str | None, Option(metavar="RUN", help="Take the device from a stored run.")
    ] = None,
    device_line: Annotated[
        int | None, Option(metavar="N", help="Which line of that run, if it has several.")
    ] = None,
    shift: Annotated[
        list[str] | None,
        Option(
            metavar="LENGTH|ends",
            help="Move both reference planes toward the device; a negative length moves them back. `ends` "
            "moves them to the lines' ends. Give it twice for port 1, then port 2.",
        ),
    ] = None,
    renormalise: Annotated[
        bool,
        Option(
            "--renormalise", "--renormalize", help="Refer to 50 ohm (100 for a pair), using the measured Zc."
        ),
    ] = False,
    reference: Annotated[
        str | None, Option(metavar="OHM", help="Renormalise to this impedance instead.")
    ] = None,
    zc: Annotated[
        str | None,
        Option(metavar="OHM", help="Renormalise with this Zc. Raw data gives none."),
    ] = None,
    fixtures: Annotated[
        tuple[Path, Path] | None,
        Option(metavar="LEFT.s2p RIGHT.s2p", help="Also write the two launches, for a coupon's `fixtures`."),
    ] = None,
    switch_terms: SwitchTerms = None,
    port_order: PortOrder = None,
    settings: Set = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Write a device without its launches, by TRL with the coupon's lines.

    By default the reference planes lie at the middle of the shortest line, and the result refers to the
    lines' own Zc. Nothing is stored.

    \b
    Examples:
      couponbench deembed --line 0mm=thru.s2p --line 15mm=line.s2p \\
          --reflect short.s2p --reflect-kind short --device via.s2p -o bare.s2p
      couponbench deembed a17.toml --device via.s2p -o bare.s2p --renormalise
      couponbench deembed 17 --device-run 18 -o bare.s2p --shift ends
    """
    from ...reports.documents.exports import deembedding_document
    from ...reports.exports.touchstone import description, fixture_notices
    from ...workflows.extraction import deembedding
    from ...workflows.extraction.deembedding import Choices, deembed_device, origin, write_files
    from ...workflows.intake.importing import gather_files

    measured = _device(device, device_run, device_line, db)
    changes = [*(settings or ()), *([f"analysis.port_order={port_order}"] if port_order else [])]

    def described(coupon: "Coupon") -> "Coupon":
        coupon = deembedding.with_reflect_keys(coupon, bool(reflect), reflect_kind, reflect_offset)
        return options.with_settings(coupon, changes)

    if source and not Path(source).suffix and not Path(source).is_file():
        if line or switch_terms:
            raise InputError(
                "A stored run has its own lines and switch terms. Give either the run or the files."
            )
        with options.open_archive(db, if_absent="refuse") as archive:
            kit = deembedding.stored_kit(archive, source)
        kit = replace(kit, coupon=described(kit.coupon))
    else:
        coupon = described(
            described_coupon(Path(source) if source else None, line, switch_terms, None, None, None)
        )
        gathered = gather_files(coupon)
        kit = deembedding.Kit(coupon, gathered.sweeps, gathered.notices)
    kit = deembedding.with_reflect(kit, reflect or ())

    result = deembed_device(kit, measured, Choices(shift or (), renormalise, reference, zc))
    inputs = [path for path in (device, *(reflect or ()), *(x.file for x in kit.coupon.lines)) if path]
    files = write_files(result, origin(kit, measured), output, fixtures or (), inputs)
    notices = [*result.notices, *(fixture_notices(result) if fixtures else ())]
    if as_json:
        print_json(deembedding_document(result, kit.run.id if kit.run else None, files, notices), notices)
    else:
        from ...reports.pages.archive import written_page

        show(written_page(files, description(result), notices))


def _device(file: Path | None, run: str | None, line: int | None, db: str | None) -> "Measurement":
    from ...workflows.extraction.deembedding import given, stored_device

    if file and run is None and line is None:
        return given(file)
    if file or run is None:
        raise InputError(
            "Give the device either as --device FILE, or as --device-run RUN with any --device-line."
        )
    with options.open_archive(db, if_absent="refuse") as archive:
        return stored_device(archive, run, line)
