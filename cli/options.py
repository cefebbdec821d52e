"""Options that several commands share, those that choose runs among them, and the parsing of their values."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Argument, Option

from ..analysis.notices import InputError, Notice, blaming
from ..coupon.labels import FILTERS
from .output import warn

if TYPE_CHECKING:
    from ..coupon.files.specification import Specification
    from ..coupon.record import Coupon
    from ..db.archive import Archive, IfAbsent

T = TypeVar("T")

_LONGEST_TIMEOUT_S = 86_400

Db = Annotated[
    str | None,
    Option(
        "--db",
        metavar="PATH|URL",
        help="The archive. Default: COUPONBENCH_DB, else a file in your data folder.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Csv = Annotated[bool, Option("--csv", help="Print CSV, in SI units.")]
At = Annotated[
    list[str] | None, Option("--at", metavar="FREQUENCY", help="A spot frequency, such as 10GHz. Repeatable.")
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a coupon key, such as lot=2612 or temperature=23C. Repeatable.",
    ),
]
Strict = Annotated[
    bool, Option("--strict", help="Exit with 3 for anything but a pass, even where no limit was checked.")
]
Spec = Annotated[
    Path | None,
    Option("--spec", metavar="FILE.toml", help="Hold the results against the limits in this file."),
]
Papers = Annotated[
    bool, Option("--papers", help="Also print the figures of Torres-Torres, Zhang and Delta-L.")
]
OneAt = Annotated[
    list[str] | None,
    Option("--at", metavar="FREQUENCY", help="Any frequency in the runs' bands. Default: 10GHz."),
]
Plots = Annotated[Path | None, Option(metavar="FOLDER", help="Also save each of the report's plots there.")]
LineLength = Annotated[
    str | None,
    Option("--length", metavar="LENGTH", help="For line, spice and hspice. Default: the longest line's."),
]
PlotFormat = Annotated[str, Option(metavar="png|svg", help="The kind of file for --plots.")]
RunName = Annotated[str, Argument(metavar="RUN", help="A run's number, the start of its UUID, or 'last'.")]
Trace = Annotated[
    Path | None, Option(metavar="FILE", help="Append the exchange with the analyzer, for a bug report.")
]
VisaLibrary = Annotated[
    str | None, Option(metavar="@ivi|PATH", help="A vendor's VISA library. Default: PyVISA-py.")
]
RESOURCE_HELP = "A VISA resource, or sim:MODEL for a simulated bench."

Timeout = Annotated[
    str | None,
    Option(metavar="TIME", help="How long to wait for a reply, such as 30s. A sweep's own time is added."),
]

# The options that choose runs.
_REPEATABLE = {
    **{name: f"Only runs with this {name}." for name in FILTERS},
    "coupon": "Only runs of the coupon with this name.",
    "label": "One of your own labels, such as order=4471.",
    "campaign": "A campaign's number.",
    "instrument": "An analyzer's model or serial number.",
    "status": "complete, captured, analysis-failed, interrupted, failed, capturing or void.",
    "verdict": "pass, marginal, fail or unknown.",
    "where": 'A bound on a result, such as "df@10GHz<0.01". Repeatable.',
}
_SINGLE = {
    "temperature": "Within 3 C of this, such as 23C; or a range, such as 20C..30C.",
    "since": "From this date: 2026-01-15, 2026-11 for a month, or 30d for 30 days ago.",
    "until": "Up to and including this date or month.",
}


def timeout_s(text: str | None) -> float | None:
    """A bare number is in seconds."""
    from ..coupon.typed.quantities import parse_duration

    if text is None:
        return None
    seconds = parse("--timeout", f"{text} s" if text.strip()[-1:].isdigit() else text, parse_duration)
    if not 0 < seconds <= _LONGEST_TIMEOUT_S:
        raise InputError(f"--timeout: {text!r} is out of range. Give a time above zero and up to one day.")
    return seconds


def parse(option: str, text: str, parser: Callable[[str], T]) -> T:
    with blaming(option):
        return parser(text)


def frequency(text: str) -> float:
    from ..coupon.typed.quantities import parse_frequency

    return parse("--at", text, parse_frequency)


def frequencies(at: Sequence[str] | None) -> tuple[float, ...]:
    return tuple(dict.fromkeys(map(frequency, at or ())))


def one_frequency(at: Sequence[str] | None) -> float:
    *others, last = at or ["10GHz"]
    if others:
        warn([Notice("one-frequency", f"This command takes one --at, and uses the last: {last}.")])
    return frequency(last)


def check_plots(report: Path | None, plots: Path | None) -> None:
    if plots and not report:
        raise InputError("--plots saves the plots of a report. Add --report FILE.html.")


def check_strict(strict: bool, dry_run: bool) -> None:
    if strict and dry_run:
        raise InputError(
            "A dry run gives no verdict, so --strict has nothing to hold. Leave one of them out."
        )


def specification(path: Path | None) -> "Specification | None":
    if path is None:
        return None
    from ..coupon.files.specification import read_specification

    return read_specification(path)


def date(text: str | None) -> datetime | None:
    from ..coupon.typed.dates import parse_datetime

    return parse("--date", text, parse_datetime) if text else None


def split_pair(option: str, text: str, example: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{option}: {text!r} needs an equals sign, as in {example}.")
    return key.strip(), value


def line_length_m(text: str | None) -> float | None:
    from ..coupon.typed.quantities import parse_length

    return None if text is None else parse("--length", text, parse_length).value


def coupon_from(path: Path | None, settings: Sequence[str] | None, at: Sequence[str] | None) -> "Coupon":
    """--set and --at are written into the coupon, so that a stored run keeps them."""
    from ..coupon.record import Coupon, read_coupon

    if path and "=" in str(path) and not path.exists():
        raise InputError(
            f"{path} is not a file. If it is part of a --line, write that with no space: 50mm=short.s2p"
        )
    if path and path.suffix.lower() in (".s2p", ".s4p", ".ts", ".cti"):
        raise InputError(
            f"{path} is measured data, not a coupon file. Give it with its length: --line 50mm={path}"
        )
    coupon = read_coupon(path) if path else Coupon.from_document({}, "the command line")
    spots = [f"analysis.at={'; '.join(dict.fromkeys(at))}"] if at and frequencies(at) else []
    return with_settings(coupon, [*(settings or ()), *spots])


def with_settings(coupon: "Coupon", settings: Sequence[str]) -> "Coupon":
    changes = dict(split_pair("--set", text, "lot=2612") for text in settings)
    return coupon.amended(changes) if changes else coupon


@contextmanager
def open_archive(db: str | None, if_absent: "IfAbsent" = "create") -> Iterator["Archive"]:
    from ..db.archive import Archive

    with Archive.open(db, if_absent=if_absent) as archive:
        warn(archive.notices)
        yield archive


def choosing_runs(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `where: RunFilter` parameter with the options that make one up.

    A filter whose name the command takes as a parameter of its own is left to it.
    """
    signature = inspect.signature(command)
    own = {name: parameter for name, parameter in signature.parameters.items() if name != "where"}

    def option(name: str, kind: Any, text: str) -> inspect.Parameter:
        annotation = Annotated[kind, Option(f"--{name}", metavar="TEXT", help=text)]
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    added = [
        option(name, kind, text)
        for kind, texts in ((list[str] | None, _REPEATABLE), (str | None, _SINGLE))
        for name, text in texts.items()
        if name not in own
    ]

    @wraps(command)
    def with_filter(**given: Any) -> None:
        from ..db.filters import run_filter

        chosen = {
            parameter.name: value
            for parameter in added
            if (value := given.pop(parameter.name)) not in (None, [])
        }
        command(**given, where=run_filter(**chosen))

    parameters = [*own.values(), *added]
    with_filter.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_filter.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_filter
