"""Commands that work from files: init, analyze, import and manifest."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from ...analysis.notices import InputError
from .. import options
from ..failures import FAILED, WRONG_INPUT, exit_by_verdict
from ..options import At, Db, Json, Papers, Set, Spec, Strict
from ..output import note, print_json, progress_bar, report_result, show, warn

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
if TYPE_CHECKING:
    from ...coupon.files.manifest import Manifest
    from ...coupon.files.specification import Specification
    from ...coupon.record import Coupon
    from ...reports.documents.manifest import RowOutcome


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
    strict: Strict = False,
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

    coupon = described_coupon(coupon_file, line, switch_terms, port_order, at, settings, spec)
    gathered = gather_files(coupon)
    analysis = analyze_sweeps(coupon, gathered.sweeps)
    report_result(analysis, coupon.labels, as_json, notices=gathered.notices, papers=papers)
    exit_by_verdict(analysis.verdict, strict, coupon.missed_limits())


def import_(
    coupon_file: CouponFile = None,
    line: Lines = None,
    switch_terms: SwitchTerms = None,
    port_order: PortOrder = None,
    at: At = None,
    settings: Set = None,
    spec: Spec = None,
    strict: Strict = False,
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

    if manifest and line:
        raise InputError("--line cannot go with --manifest, whose rows name the files. Leave it out.")
    if not manifest and (dry_run or date_order or encoding or jobs):
        raise InputError(
            "--dry-run, --date-order, --encoding and --jobs go with --manifest. To try one coupon without "
            "storing it, use `couponbench analyze`."
        )
    options.check_strict(strict, dry_run)
    measured_at = options.date(date)
    coupon = described_coupon(
        coupon_file, line, switch_terms, port_order, at, settings, None if manifest else spec
    )
    if manifest:
        specification, rows = options.specification(spec), read_manifest(manifest, encoding, date_order)
        done = _import_rows(
            coupon, rows, specification, db, measured_at, jobs, dry_run=dry_run, as_json=as_json
        )
        return _exit_by_rows(done, strict)
    is_named = any(plain_key(text.partition("=")[0]) == "name" for text in settings or ())
    naming = (
        "given" if is_named else naming_of(coupon, options.coupon_from(coupon_file, None, None), coupon_file)
    )
    gathered = gather_files(coupon)
    with options.open_archive(db) as archive:
        run, analysis = analyze_run(archive, store_import(archive, coupon, gathered, measured_at, naming))
    report_result(analysis, run, as_json, papers=papers)
    return exit_by_verdict(analysis.verdict, strict, coupon.missed_limits())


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


def manifest(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Its subfolders are searched too.")],
    patterns: Annotated[
        list[str],
        Option(
            "--pattern",
            metavar="PATTERN",
            help="The path of one line's file within the folder. Give one pattern for each line, in the "
            "order of the coupon file's [[line]] tables.",
        ),
    ],
    output: Annotated[
        Path | None, Option(metavar="FILE.csv", help="Default: manifest.csv in the folder.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List a folder's coupons in a CSV file, for `import --manifest`.

    A field in braces, such as {name}, {lot} or {date}, becomes a column. * stands for any part of a name, and
    **/ for any folders. Files whose fields agree make one row.

    \b
    Example:
      couponbench manifest old --pattern "{lot}/{name}_short.s2p" \\
          --pattern "{lot}/{name}_long.s2p"
    """
    from ...reports.documents.manifest import made_manifest_document
    from ...workflows.intake.file_patterns import make_manifest

    made = make_manifest(folder, patterns, output)
    if as_json:
        print_json(made_manifest_document(made), made.notices)
    else:
        from ...reports.pages.archive import made_manifest_page

        show(made_manifest_page(made))


def _import_rows(
    design: "Coupon",
    rows: "Manifest",
    specification: "Specification | None",
    db: str | None,
    measured_at: datetime | None,
    jobs: int | None,
    *,
    dry_run: bool,
    as_json: bool,
) -> Sequence["RowOutcome"]:
    from ...db.archive import Archive
    from ...reports.documents.manifest import manifest_document
    from ...workflows.intake.manifests import import_manifest
    from ..prompts import stopped_gently

    warn(rows.notices)
    opened = Archive.open(db, if_absent="empty", upgrade=False) if dry_run else Archive.open(db)
    with opened as archive, stopped_gently(), progress_bar() as bar:
        warn(notice for notice in archive.notices if notice.code != "no-archive")
        task = bar.add_task("Checking" if dry_run else "Importing", total=len(rows.rows))

        def advance(row: "RowOutcome") -> None:
            bar.advance(task)
            if row.is_bad:
                what = "is skipped" if row.run is None else f"is stored as run {row.run}, with no result"
                named = f" ({row.coupon})" if row.coupon else ""
                note(f"Row {row.row}{named} {what}: {row.reason}", "red")

        try:
            report = import_manifest(
                archive,
                design,
                rows,
                specification=specification,
                measured_at=measured_at,
                dry_run=dry_run,
                jobs=jobs,
                on_row=advance,
            )
        except KeyboardInterrupt:
            note("Interrupted. Give the same command again to go on from here.", "red")
            raise Exit(FAILED) from None
    if as_json:
        print_json(manifest_document(report), report.row_notices)
    else:
        from ...reports.pages.archive import manifest_page

        show(manifest_page(report))
    return report.rows


def _exit_by_rows(rows: Sequence["RowOutcome"], strict: bool) -> None:
    from ...analysis.results.limits import all_passing

    if any(row.is_fault for row in rows):
        raise Exit(FAILED)
    if any(row.is_bad for row in rows):
        raise Exit(WRONG_INPUT)
    missed = {limit for row in rows for limit in row.missed_limits}
    exit_by_verdict(all_passing([row.verdict for row in rows]), strict, missed)
