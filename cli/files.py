"""Commands that work from files: init, analyze, import and joint."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..analysis.notices import InputError
from . import options
from .options import At, Db, Json, Set
from .output import note, print_json, say, warn

if TYPE_CHECKING:
    from ..coupon.record import Coupon
    from ..db import RawSweep

CouponFile = Annotated[Path | None, Argument(metavar="[COUPON.toml]", help="Needed for Dk, Df and limits.")]
Lines = Annotated[
    list[str] | None,
    Option(
        "--line", metavar="LENGTH=FILE", help="A line and its file, in place of the coupon's. Repeatable."
    ),
]
SwitchTerms = Annotated[
    tuple[Path, Path] | None,
    Option(metavar="FORWARD REVERSE", help="For raw data: two one-port files, or one two-port file."),
]
PortOrder = Annotated[
    str | None,
    Option(
        metavar="ORDER",
        help="The through paths of four-port files, each from near to far end: 12-34, 13-24, 14-23, 12-43, "
        "13-42 or 14-32. Default: detected.",
    ),
]


def init(path: Annotated[Path, Argument(metavar="[COUPON.toml]")] = Path("coupon.toml")) -> None:
    """Write a commented coupon file to fill in.

    \b
    Example:
      couponbench init a17.toml
    """
    from ..coupon.template import COUPON_TEMPLATE

    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(COUPON_TEMPLATE)
    except FileExistsError:
        raise InputError(f"{path} exists already, and was left alone. Give another name.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Give a path in an existing folder."
        ) from None
    note(f"Wrote {path}. Edit it, then try `couponbench measure {path} --vna sim:E8363A`.")


def analyze(
    coupon_file: CouponFile = None,
    line: Lines = None,
    switch_terms: SwitchTerms = None,
    port_order: PortOrder = None,
    at: At = None,
    settings: Set = None,
    as_json: Json = False,
    db: Annotated[
        str | None, Option(hidden=True)
    ] = None,  # accepted, so that `import` and this take one command line
) -> None:
    """Extract loss, Zc, Dk and Df from files; store nothing.

    \b
    Examples:
      couponbench analyze --line 50mm=short.s2p --line 150mm=long.s2p
      couponbench analyze a17.toml --at 10GHz --at 28GHz --json
    """
    from ..workflows.analysing import analyze_sweeps
    from ..workflows.importing import gather_files
    from .summary import exit_by_verdict, report_result

    coupon = _coupon(coupon_file, line, switch_terms, port_order, at, settings)
    gathered = gather_files(coupon)
    analysis = analyze_sweeps(coupon, gathered.sweeps)
    title = (
        ", ".join(filter(None, [coupon.name if coupon_file else None, coupon.labels.material])) or "Result"
    )
    report_result(analysis, None, as_json, notices=gathered.notices, title=f"{title} (not stored)")
    exit_by_verdict(analysis)


def import_(
    coupon_file: CouponFile = None,
    line: Lines = None,
    switch_terms: SwitchTerms = None,
    port_order: PortOrder = None,
    at: At = None,
    settings: Set = None,
    date: Annotated[
        str | None, Option(metavar="2026-03-31", help="When it was measured. Default: now.")
    ] = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Analyse files, and store their data and the result as a run.

    \b
    Examples:
      couponbench import a17.toml --date 2026-03-31
      couponbench import --line 2in=a.s2p --line 6in=b.s2p --set lot=2611
    """
    from ..workflows.analysing import analyze_run
    from ..workflows.importing import gather_files
    from ..workflows.storing import store_import
    from .summary import exit_by_verdict, report_result

    coupon = _coupon(coupon_file, line, switch_terms, port_order, at, settings)
    measured_at = options.date(date)
    gathered = gather_files(coupon)
    with options.open_archive(db) as archive:
        run, analysis = analyze_run(archive, store_import(archive, coupon, gathered, measured_at))
    report_result(analysis, run, as_json)
    exit_by_verdict(analysis)


def joint(
    coupons: Annotated[list[str], Argument(metavar="RUN|COUPON.toml...", help="Coupons of one laminate.")],
    at: At = None,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Fit one laminate to coupons of different trace width or foil.

    This separates copper from dielectric loss better than one coupon can. Coupons that name the same foil
    share their roughness. Nothing is stored.

    \b
    Examples:
      couponbench joint 17 18
      couponbench joint narrow.toml wide.toml --at 28GHz
    """
    from ..reports.documents.material import joint_document
    from ..workflows.importing import gather_files
    from ..workflows.joint import joint_fit, stored_coupon
    from .material_summary import print_material
    from .summary import print_spots

    at_hz = options.frequencies(at)
    gathered: list[tuple[str, Coupon, Sequence[RawSweep]]] = []
    for name in coupons:
        if Path(name).suffix:
            coupon = options.coupon_from(Path(name), None, None)
            gathered.append((name, coupon, gather_files(coupon).sweeps))
        else:
            with options.open_archive(db, if_absent="refuse") as archive:
                gathered.append(stored_coupon(archive, name))
    fit = joint_fit(gathered)
    at_hz = at_hz or fit.spectra.default_spots()
    if as_json:
        print_json(joint_document(fit, at_hz))
    else:
        print_spots(fit.spectra, at_hz)
        for name, material in zip(fit.names, fit.materials, strict=True):
            say(f"\n{name}", "bold")
            print_material(material)
    warn(fit.notices)


def _coupon(
    path: Path | None,
    lines: list[str] | None,
    switch_terms: tuple[Path, Path] | None,
    port_order: str | None,
    at: list[str] | None,
    settings: list[str] | None,
) -> "Coupon":
    coupon = options.coupon_from(path, None, at)
    if lines:
        coupon = coupon.with_lines([options.split_pair("--line", text, "50mm=short.s2p") for text in lines])
    if switch_terms:
        files = [str(file.absolute()) for file in dict.fromkeys(switch_terms)]
        coupon = coupon.from_document(coupon.document() | {"switch_terms": files}, "--switch-terms")
    return options.with_settings(
        coupon, [*(settings or ()), *([f"analysis.port_order={port_order}"] if port_order else [])]
    )
