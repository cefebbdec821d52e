"""From a coupon and its raw sweeps to an analysis, wherever the sweeps came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from ...analysis.basics.words import listed
from ...analysis.lines.sweep import Line, Sweep
from ...analysis.notices import InputError, Notice
from ...analysis.options import Options
from ...analysis.pipeline import analyze
from ...analysis.results.analysis import Analysis
from ...coupon.record import Coupon
from ...db import RawSweep, Run
from ...formats.grids import align

if TYPE_CHECKING:
    from ...db.archive import Archive


@dataclass(frozen=True)
class Failure:
    """Why there is no analysis.

    A fault lies with the program or the computer, and says nothing of the data.
    """

    reason: str
    is_fault: bool = False

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, InputError):
            return cls(str(error))
        if isinstance(error, MemoryError):
            return cls("The computer ran out of memory. Free some, and use `reanalyze`.", is_fault=True)
        cause = f"{type(error).__name__}: {error}"
        return cls(f"The analysis failed through a fault in the program ({cause}).", is_fault=True)


Attempt = Analysis | Failure

WORKER_DIED = Failure(
    "The process that analysed it died. Free some memory, and use `reanalyze`.", is_fault=True
)


def lines_of(
    coupon: Coupon, sweeps: Sequence[RawSweep], numbers: Sequence[int] = ()
) -> tuple[list[Line], tuple[Notice, ...]]:
    """Pair the coupon's lines, or those with these `numbers`, with their sweeps, on one frequency grid."""
    current = [raw for raw in sweeps if not raw.superseded and raw.role != "reflect"]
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
            coupon.lines[number - 1].ports,
        )

    return [line(number) for number in numbers or range(1, len(coupon.lines) + 1)], notices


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
    spoilt = (raw.settings.get("no_impedance") for raw in sweeps if raw.settings and not raw.superseded)
    analysis = analyze(
        lines,
        coupon.geometry(),
        options_of(coupon, sweeps),
        coupon.limits(),
        coupon.spot_frequencies_hz,
        no_impedance=next(filter(None, spoilt), None),
        temperature_c=coupon.labels.temperature_c,
    )
    return replace(analysis, notices=(*_newer_defaults(coupon), *notices, *analysis.notices))


def _newer_defaults(coupon: Coupon) -> list[Notice]:
    def shown(value: Any) -> str:
        if isinstance(value, list):
            return (" ± " if all(isinstance(x, float) for x in value) else ", ").join(map(shown, value))
        return "none" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)

    changed = [
        f"{key} (was {shown(old)}, now {shown(new)})" for key, (old, new) in coupon.newer_defaults().items()
    ]
    message = (
        f"This run was stored with older defaults, and is now analysed with today's for "
        f"{listed(changed, separator='; ')}. The values are in SI units. To keep an old one, state it with "
        "`couponbench amend`."
    )
    return [Notice("newer-defaults", message)] if changed else []


def attempt_analysis(run: Run, sweeps: Sequence[RawSweep]) -> Attempt:
    """It touches no archive, so it can run in another process."""
    try:
        return analyze_sweeps(run.coupon, sweeps)
    except Exception as error:  # the run must get an honest status whatever went wrong
        return Failure.of(error)


def store_attempt(archive: "Archive", run: Run, attempt: Attempt) -> Run:
    """A fault withdraws no result: the earlier analysis stays current."""
    if not isinstance(attempt, Failure):
        return archive.store_analysis(run, attempt)
    if attempt.is_fault and run.status == "complete":
        return run
    return archive.store_failed_analysis(run, attempt.reason)


def analyze_run(archive: "Archive", run: Run) -> tuple[Run, Analysis]:
    """Analyse a stored run from its stored sweeps. A failure is recorded before it is raised."""
    attempt = attempt_analysis(run, archive.sweeps(run))
    run = store_attempt(archive, run, attempt)
    if not isinstance(attempt, Failure):
        return run, attempt
    if attempt.is_fault:
        raise RuntimeError(f"{attempt.reason} The raw sweeps are safe as run {run.id}")
    raise InputError(
        f"{attempt.reason}\nThe raw sweeps are safe as run {run.id}. A wrong length or other key can be "
        f"corrected with `couponbench amend {run.id} KEY=VALUE --reason TEXT`."
    )
