"""Everything that reaches the terminal. Results go to standard output, and all else to standard error.

No text is ever read as markup, and control characters in users' names are shown, not obeyed.
"""

import codecs
import io
import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from ..analysis.basics.words import SPELLED
from ..analysis.notices import Notice
from ..coupon.labels import Labels
from ..reports.text import visible, warning_text, wrapped

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress, ProgressColumn

    from ..analysis.results.analysis import Analysis
    from ..db import Run
    from ..reports.pages.parts import Page

_LOOKS = {"heading": "bold", "good": "green", "doubtful": "yellow", "bad": "red"}


def tolerate_narrow_encodings() -> None:
    """A cp1252 console gets "eps" for ε, where it would otherwise get a crash."""
    codecs.register_error("spelled", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelled")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(SPELLED.get(letter, "?") for letter in error.object[error.start : error.end]), error.end


@cache
def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, soft_wrap=True)


def show(page: "Page", asides_only: bool = False) -> None:
    """Print a page, with its warnings and asides on standard error. `asides_only` leaves room for JSON."""
    from ..reports.pages.as_text import passages

    for text, look, is_aside in passages(page, console().width):
        if is_aside:
            note(text, _LOOKS.get(look))
        elif asides_only:
            continue
        elif look in _LOOKS:
            console().print(text, style=_LOOKS[look])
        else:  # far quicker for a long table
            print(text, flush=True)


def report_result(
    analysis: "Analysis | None",
    subject: "Run | Labels",
    as_json: bool,
    at_hz: Sequence[float] = (),
    notices: Sequence[Notice] = (),
    papers: bool = False,
) -> None:
    """The `subject` of a result that is not stored is its coupon's labels."""
    if as_json:
        from ..reports.documents.result import all_notices, result_document

        run = None if isinstance(subject, Labels) else subject
        print_json(result_document(analysis, run, at_hz, notices), all_notices(analysis, run, notices))
    else:
        from ..reports.pages.run_summary import run_summary

        show(run_summary(analysis, subject, at_hz, notices, papers))


def say(text: str = "") -> None:
    """A sentence that confirms what was done, or with none, a blank line. Results are pages: see `show`."""
    print(wrapped(text, console().width), flush=True)


def note(text: str, style: str | None = None) -> None:
    """Progress or advice. In a log it stays on one line, for grep."""
    errors = console(stderr=True)
    errors.print(wrapped(text, errors.width, 2) if errors.is_terminal else visible(text), style=style)


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        note(warning_text(notice), "yellow")


def progress_bar(*columns: "str | ProgressColumn", refresh_hz: float = 10) -> "Progress":
    """Silent unless standard error is a terminal. `columns` replace the count and the time left."""
    import rich.progress as rich

    errors = console(stderr=True)
    return rich.Progress(
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        *(columns or (rich.MofNCompleteColumn(), rich.TimeRemainingColumn())),
        console=errors,
        transient=True,
        disable=not errors.is_terminal,
        redirect_stdout=False,
        refresh_per_second=refresh_hz,
    )


def print_json(document: Any, notices: Iterable[Notice] = ()) -> None:
    from ..reports.documents.values import json_ready

    print(json.dumps(document, allow_nan=False, default=json_ready))
    warn(notices)


def print_csv(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[str], notices: Iterable[Notice] = ()
) -> None:
    """Always UTF-8, since it is meant for a file. `columns` come first, and head even an empty table."""
    from ..reports.documents.values import flattened, write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    flat = [flattened(row) for row in rows]
    write_csv(sys.stdout, flat, list(dict.fromkeys([*columns, *(key for row in flat for key in row)])))
    warn(notices)
