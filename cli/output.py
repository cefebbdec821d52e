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
from ..reports.text import visible, warning_text, wrapped

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

    from ..reports.pages.parts import Page

_LOOKS = {"heading": "bold", "good": "green", "doubtful": "yellow", "bad": "red"}
_LABEL = 11
_STYLES = {"pass": "green", "marginal": "yellow", "unknown": "yellow", "fail": "red"}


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


def show(page: "Page") -> None:
    from ..reports.pages.as_text import passages

    for text, look, is_aside in passages(page, console().width):
        if is_aside:
            note(text, _LOOKS.get(look))
        elif look in _LOOKS:
            console().print(text, style=_LOOKS[look])
        else:  # far quicker for a long table
            print(text, flush=True)


def say(text: str = "", style: str | None = None, indent: int = 0) -> None:
    """One paragraph of the result, whatever line breaks a name in it holds.

    A break at its start leaves a gap above it, and `indent` hangs its later lines.
    """
    gap, text = "\n" * text.startswith("\n"), text.removeprefix("\n")
    console().print(gap + wrapped(text, console().width, indent), style=style)


def labelled(label: str, text: str, style: str | None = None) -> None:
    say(f"{label:<{_LABEL - 1}} {text}", style, indent=_LABEL)


def note(text: str, style: str | None = None) -> None:
    """Progress or advice. In a log it stays on one line, for grep."""
    errors = console(stderr=True)
    errors.print(wrapped(text, errors.width, 2) if errors.is_terminal else visible(text), style=style)


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        note(warning_text(notice), "yellow")


def verdict_style(verdict: str | None) -> str | None:
    return _STYLES.get(verdict or "")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A column with nothing in it is left out. A name is never cut or folded."""
    from rich.cells import cell_len

    cells = [[visible("-" if cell is None else cell) for cell in row] for row in (headings, *rows)]
    filled = [column for column in zip(*cells, strict=True) if set(column[1:]) != {"-"}]
    widths = [max(map(cell_len, column)) for column in filled]
    gap = "  " if sum(widths) + 2 * len(widths) - 2 <= console().width else " "
    lines = [
        gap.join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in zip(*filled, strict=True)
    ]
    console().print(lines[0], style="bold")
    print(*lines[1:], sep="\n", end="\n" if lines[1:] else "")


def progress_bar() -> "Progress":
    """Silent unless standard error is a terminal."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    errors = console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
    )
    return Progress(
        *columns, console=errors, transient=True, disable=not errors.is_terminal, redirect_stdout=False
    )


def print_json(document: Any, notices: Iterable[Notice] = ()) -> None:
    from ..reports.documents.values import json_ready

    print(json.dumps(document, allow_nan=False, default=json_ready))
    warn(notices)


def print_csv(
    rows: Iterable[Mapping[str, Any]], columns: Sequence[str], notices: Iterable[Notice] = ()
) -> None:
    """Always UTF-8, since it is meant for a file. `columns` come first, and head even an empty table."""
    from ..reports.documents.spreadsheet import flattened, write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    flat = [flattened(row) for row in rows]
    write_csv(sys.stdout, flat, list(dict.fromkeys([*columns, *(key for row in flat for key in row)])))
    warn(notices)
