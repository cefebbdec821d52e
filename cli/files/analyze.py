"""Commands that work from files: init, analyze and import."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ...analysis.notices import InputError
from .. import options
from ..options import At, Db, Json, Papers, Set, Spec
from ..output import note
from .manifests import import_rows

if TYPE_CHECKING:
    from ...coupon.record import Coupon

CouponFile = Annotated[Path | None, Argument(metavar="[COUPON.toml]", help="Needed for Dk, Df and limits.")]
Lines = Annotated[
    list[str] | None,
    Option(
        "--line",
        metavar="LENGTH=FILE",
        help="A line and its file, in place of the coupon's. Repeatable.",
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


def init(
    path: Annotated[
        Path | None, Argument(metavar="[FILE.toml]", help="Default: coupon.toml, plan.toml or spec.toml.")
    ] = None,
    plan: Annotated[bool, Option("--plan", help="Write a campaign plan.")] = False,
    spec: Annotated[bool, Option("--spec", help="Write a specification: a file of limits.")] = False,
) -> None:
    """Write a commented coupon file, plan or specification to fill in.

    \b
    Examples:
      couponbench init a17.toml
      couponbench init --plan
      couponbench init --spec customer.toml
    """
    from ...coupon.files.template import COUPON_TEMPLATE, PLAN_TEMPLATE, SPECIFICATION_TEMPLATE

    if plan and spec:
        raise InputError("A plan and a specification are two files. Give --plan or --spec.")
    if plan:
        name, text, trial = "plan", PLAN_TEMPLATE, "campaign run {} --dry-run"
    elif spec:
        name, text, trial = "spec", SPECIFICATION_TEMPLATE, "analyze COUPON.toml --spec {}"
    else:
        name, text, trial = "coupon", COUPON_TEMPLATE, "measure {} --vna sim:E8363A"
    path = path or Path(f"{name}.toml")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and was left alone. Give another name.") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Give a path in an existing folder."
        ) from None
    note(f"Wrote {path}. Edit it, then try `couponbench {trial.format(path)}`.")


def analyze(
    coupon_file: CouponFile = None,
    line: Lines = None,
    switch_terms: SwitchTerms = None,
    port_order: PortOrder = None,
    at: At = None,
    settings: Set = None,
    spec: Spec = None,
    papers: Papers = False,
    as_json: Json = False,
    # Unused, but accepted so that one command line suits both `analyze` and `import`.
    db: Annotated[str | None, Option(hidden=True)] = None,
) -> None:
    """Extract loss, Zc, Dk and Df from files; store nothing.

    \b
    Examples:
      couponbench analyze --line 50mm=short.s2p --line 150mm=long.s2p
      couponbench analyze a17.toml --at 10GHz --at 28GHz --json
    """
    from ...workflows.extraction.analysing import analyze_sweeps
    from ...workflows.intake.importing import gather_files
    from ..summary import exit_by_verdict, report_result

    coupon = described_coupon(coupon_file, line, switch_terms, port_order, at, settings, spec)
    gathered = gather_files(coupon)
    analysis = analyze_sweeps(coupon, gathered.sweeps)
    report_result(analysis, coupon.labels, as_json, notices=gathered.notices, papers=papers)
    exit_by_verdict(analysis)


def import_(
    coupon_file: CouponFile = None,
    line: Lines = None,
    switch_terms: SwitchTerms = None,
    port_order: PortOrder = None,
    at: At = None,
    settings: Set = None,
    spec: Spec = None,
    date: Annotated[
        str | None,
        Option(metavar="2026-03-31", help="When it was measured. Default: the files' own date, or else now."),
    ] = None,
    manifest: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Import many coupons of this design: one for each row of the file."),
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Read and check the manifest and its files, and store nothing.")
    ] = False,
    date_order: Annotated[
        str | None, Option(metavar="dmy|mdy|ymd", help="How to read a manifest's dates such as 01/02/2024.")
    ] = None,
    encoding: Annotated[
        str | None,
        Option(metavar="NAME", help="A manifest's code page, such as cp1250, if not UTF-8."),
    ] = None,
    jobs: Annotated[
        int | None,
        Option(min=1, max=61, metavar="N", help="Processes for a manifest. Default: all cores."),
    ] = None,
    papers: Papers = False,
    as_json: Json = False,
    db: Db = None,
) -> None:
    """Analyse files, and store their data and the result as a run.

    A manifest has a row for each coupon. Its columns are `date` and any keys that --set takes, such as name,
    lot and line.1.file. Importing it again adds only what is missing.

    \b
    Examples:
      couponbench import a17.toml --date 2026-03-31
      couponbench import --line 2in=a.s2p --line 6in=b.s2p --set lot=2611
      couponbench import design.toml --manifest coupons.csv --dry-run
    """
    from ...coupon.files.manifest import read_manifest
    from ...coupon.typed.keys import plain_key
    from ...workflows.extraction.analysing import analyze_run
    from ...workflows.intake.importing import gather_files
    from ...workflows.intake.storing import naming_of, store_import
    from ..summary import exit_by_verdict, report_result

    if manifest and line:
        raise InputError("--line cannot go with --manifest, whose rows name the files. Leave it out.")
    if not manifest and (dry_run or date_order or encoding or jobs):
        raise InputError(
            "--dry-run, --date-order, --encoding and --jobs go with --manifest. To try one coupon without "
            "storing it, use `couponbench analyze`."
        )
    measured_at = options.date(date)
    coupon = described_coupon(coupon_file, line, switch_terms, port_order, at, settings, spec)
    if manifest:
        rows = read_manifest(manifest, encoding, date_order)
        return import_rows(coupon, rows, db, measured_at, jobs, dry_run=dry_run, as_json=as_json)
    is_named = any(plain_key(text.partition("=")[0]) == "name" for text in settings or ())
    naming = (
        "given" if is_named else naming_of(coupon, options.coupon_from(coupon_file, None, None), coupon_file)
    )
    gathered = gather_files(coupon)
    with options.open_archive(db) as archive:
        run, analysis = analyze_run(archive, store_import(archive, coupon, gathered, measured_at, naming))
    report_result(analysis, run, as_json, papers=papers)
    return exit_by_verdict(analysis)


def described_coupon(
    path: Path | None,
    lines: list[str] | None,
    switch_terms: tuple[Path, Path] | None,
    port_order: str | None,
    at: list[str] | None,
    settings: list[str] | None,
    spec: Path | None = None,
) -> "Coupon":
    coupon = options.coupon_from(path, None, at)
    if lines:
        coupon = coupon.with_lines([options.split_pair("--line", text, "50mm=short.s2p") for text in lines])
    if switch_terms:
        files = [str(file.absolute()) for file in dict.fromkeys(switch_terms)]
        coupon = coupon.from_document(coupon.document() | {"switch_terms": files}, "--switch-terms")
    coupon = options.with_settings(
        coupon, [*(settings or ()), *([f"analysis.port_order={port_order}"] if port_order else [])]
    )
    return limits.added_to(coupon) if (limits := options.specification(spec)) else coupon
