"""From a coupon and its raw sweeps to an analysis, wherever the sweeps came from."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING

from ..analysis.lines.line import Line
from ..analysis.lines.sweep import Sweep
from ..analysis.notices import InputError, Notice
from ..analysis.options import Options
from ..analysis.pipeline import analyze
from ..analysis.results.analysis import Analysis
from ..coupon.record import Coupon
from ..db import Description, RawSweep, Run
from ..formats.grids import align

if TYPE_CHECKING:
    from ..db.archive import Archive

_UNEXPECTED = "The analysis failed through a fault in the program"


def describe(coupon: Coupon, measured_at: datetime | None = None) -> Description:
    document = coupon.document()
    return Description(
        document,
        coupon.name if "name" in document else None,
        coupon.material,
        coupon.lot,
        coupon.layer,
        coupon.direction,
        coupon.foil,
        coupon.tags,
        coupon.operator,
        coupon.temperature_c,
        coupon.humidity_percent,
        measured_at,
    )


def coupon_of(run: Run) -> Coupon:
    return Coupon.from_document(run.description.document, f"run {run.id}")


def lines_of(coupon: Coupon, sweeps: Sequence[RawSweep]) -> tuple[list[Line], tuple[Notice, ...]]:
    """Pair each of the coupon's lines with its sweeps, on one frequency grid."""
    current = [raw for raw in sweeps if not raw.superseded]
    aligned, notices = align(
        [raw.sweep for raw in current], [raw.file_name or f"line {raw.line}" for raw in current]
    )
    by_role = {(raw.role, raw.line): sweep for raw, sweep in zip(current, aligned, strict=True)}
    names = {raw.line: raw.file_name or "" for raw in current if raw.role == "line"}

    def line(number: int) -> Line:
        if ("line", number) not in by_role:
            raise InputError(f"Line {number} of {coupon.name} was never captured. Measure the coupon again.")
        fixtures: tuple[Sweep, Sweep] | None = None
        if ("fixture-1", number) in by_role:
            fixtures = by_role["fixture-1", number], by_role["fixture-2", number]
        return Line(
            coupon.lines[number - 1].length,
            by_role["line", number],
            names[number],
            by_role.get(("reversed", number)),
            fixtures,
            by_role.get(("switch-terms", number), by_role.get(("switch-terms", None))),
        )

    return [line(number) for number in range(1, len(coupon.lines) + 1)], notices


def options_of(coupon: Coupon, sweeps: Sequence[RawSweep]) -> Options:
    """An analyzer that reports less than a full correction gives raw data, unless fixtures correct it."""
    options, current = coupon.options(), [raw for raw in sweeps if not raw.superseded]
    uncorrected = {
        raw.line for raw in current if raw.settings and raw.settings.get("correction", "full") != "full"
    }
    if options.calibrated is None and uncorrected - {raw.line for raw in current if raw.role == "fixture-1"}:
        return replace(options, calibrated=False)
    return options


def analyze_sweeps(coupon: Coupon, sweeps: Sequence[RawSweep]) -> Analysis:
    lines, notices = lines_of(coupon, sweeps)
    analysis = analyze(
        lines, coupon.geometry(), options_of(coupon, sweeps), coupon.limits(), coupon.spot_frequencies_hz
    )
    return replace(analysis, notices=(*notices, *analysis.notices))


def attempt_analysis(run: Run, sweeps: Sequence[RawSweep]) -> Analysis | str:
    """The analysis, or why there is none. It touches no archive, so it can run in another process."""
    try:
        return analyze_sweeps(coupon_of(run), sweeps)
    except InputError as refusal:
        return str(refusal)
    except Exception as fault:  # the run must get an honest status whatever went wrong
        return f"{_UNEXPECTED} ({type(fault).__name__}: {fault})."


def store_attempt(archive: "Archive", run: Run, attempt: Analysis | str) -> Run:
    if isinstance(attempt, str):
        return archive.store_failed_analysis(run, attempt)
    return archive.store_analysis(run, attempt)


def analyze_run(archive: "Archive", run: Run) -> tuple[Run, Analysis]:
    """Analyse a stored run from its stored sweeps. A refusal is recorded before it is raised."""
    attempt = attempt_analysis(run, archive.sweeps(run))
    run = store_attempt(archive, run, attempt)
    if isinstance(attempt, str) and attempt.startswith(_UNEXPECTED):
        raise RuntimeError(f"{attempt} The raw sweeps are safe as run {run.id}")
    if isinstance(attempt, str):
        raise InputError(
            f"{attempt}\nThe raw sweeps are safe as run {run.id}. A wrong length or other key can be "
            f"corrected with `couponbench amend {run.id} KEY=VALUE --reason TEXT`."
        )
    return run, attempt
