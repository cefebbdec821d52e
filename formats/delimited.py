"""The one reader of delimited text, however a spreadsheet or an instrument saved it."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ..analysis.basics.words import listed
from ..analysis.notices import InputError, Notice
from .text import is_marked, numbered_lines, read_bytes, refusal

SEPARATORS = "\t;,|"  # a comma may also be a decimal mark, so it comes after the surer ones

_MAX_MEGABYTES = 50  # a judgement: several hundred thousand rows of a sheet
_ROWS_FOR_HEADINGS = 30  # a judgement of how many titles may stand above them
_SEPARATOR_HINT = re.compile(r'"?sep=.?"?[ \t]*', re.IGNORECASE)
_FILLING = f' \xa0\u202f\u200b\0"{SEPARATORS}'
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\0\u200b")
# The two ways to keep a spreadsheet from reading text as a number or a formula: ="0042" and '-20 C.
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([-+=@].*)""", re.DOTALL)
_ENCODING_REMEDY = (
    "save the file as CSV UTF-8, or name its code page with --encoding, such as cp1250 or cp932"
)


@dataclass(frozen=True)
class Sheet:
    """Each of `rows` has the number that a spreadsheet shows beside it. Empty ones are left out."""

    headings: list[str]
    rows: list[tuple[int, list[str]]]
    notices: tuple[Notice, ...]


def split_row(text: str, separator: str, following: Iterable[str] = ()) -> list[str]:
    """The cells, without quotes or padding. A quote that the line leaves open draws on the `following` ones.

    A `separator` of " " stands for any run of blanks.
    """
    if '"' in text:
        lines = chain([text], (f"\n{line}" for line in following))
        cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        text = "".join(cells)
    else:
        cells = text.split(None if separator == " " else separator)
    if text.isascii() and "=" not in text and "'" not in text and "\0" not in text:
        return [cell.strip() for cell in cells]  # nearly every row of a large table
    return list(map(_plain, cells))


def is_blank(text: str) -> bool:
    """Whether a line is empty, whichever separator it has."""
    return not text.strip(_FILLING)


def without_hint(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Excel's first line `sep=;` is no row. The headings show the separator more surely."""
    remaining = iter(lines)
    first = [line for line in islice(remaining, 1) if not _SEPARATOR_HINT.fullmatch(line[1])]
    return chain(first, remaining)


def read_sheet(path: Path, is_heading: Callable[[str], bool], encoding: str | None = None) -> Sheet | None:
    """The headings are the early row with the most cells that `is_heading` knows. Titles may come first.

    None if it knows no cell.
    """
    lines, notices = _decoded(path, encoding)
    candidates = [
        (sum(map(is_heading, row[1])), separator, row)
        for separator in SEPARATORS
        for row in islice(_rows(path, lines, separator), _ROWS_FOR_HEADINGS)
    ]
    if not any(known for known, _, _ in candidates):
        return None
    # A single column fits any separator, and is taken to be from a comma-separated file.
    _, separator, (start, headings) = max(candidates, key=lambda each: (each[0], each[1] == ","))
    rows = [row for row in _rows(path, lines, separator) if row[0] > start and row[1] != headings]
    return Sheet(headings, rows, notices)


def _rows(path: Path, lines: Sequence[tuple[int, str]], separator: str) -> Iterator[tuple[int, list[str]]]:
    remaining, blank = without_hint(lines), ""
    for number, (line, text) in enumerate(remaining, start=1):
        # A sheet that was formatted to its last row has a million empty ones. A lone quote opens a cell.
        if text == blank or (is_blank(text) and text.count('"') % 2 == 0):
            blank = text
            continue
        try:
            cells = split_row(text, separator, (following for _, following in remaining))
        except csv.Error as error:
            raise refusal(path, line, f"cannot be read ({error}). Check the quotes.") from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _plain(cell: str) -> str:
    text = cell.translate(_INVISIBLE).strip()
    return (found[1] or found[2] or "") if (found := _KEPT_AS_TEXT.fullmatch(text)) else text


def _decoded(path: Path, encoding: str | None) -> tuple[list[tuple[int, str]], tuple[Notice, ...]]:
    """A sheet holds names, so a guess at its encoding is told."""
    data = read_bytes(path, _MAX_MEGABYTES)
    if encoding and not is_marked(data):
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"The encoding {encoding!r} is unknown. Give one such as cp1250.") from None
        except UnicodeError:
            raise refusal(path, None, f"this is not {encoding} text. Give its own encoding.") from None
    try:
        lines = list(numbered_lines(path, data, keeps_names=True))
    except InputError as error:
        raise InputError(str(error).replace("Save the file as UTF-8", f"Please {_ENCODING_REMEDY}")) from None
    is_utf8 = data.decode(errors="ignore").encode() == data
    if is_utf8 or is_marked(data) or b"\0" in data:
        return lines, ()
    words = (word for _, text in lines for word in re.split(r'[\s,;|"]+', text))
    if not (guessed := dict.fromkeys(repr(word) for word in words if not word.isascii())):
        return lines, ()
    message = (
        f"{path} does not say its encoding, and was read as Western European (cp1252), which gives "
        f"{listed(guessed, 3)}. If that is wrong, {_ENCODING_REMEDY}."
    )
    return lines, (Notice("encoding-assumed", message),)
