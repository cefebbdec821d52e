"""The cells of a CSV file, however a spreadsheet saved it."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...analysis.notices import InputError, Notice
from ...formats.text import numbered_lines, read_bytes, refusal

_MAX_MEGABYTES = 50  # a judgement: several hundred thousand rows
_DELIMITERS = ",;\t|"
_ROWS_FOR_HEADINGS = 30  # a judgement of how many titles may stand above them
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# The two ways to keep a spreadsheet from reading text as a number or a formula: ="0042" and '-20 C.
_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'([-+=@].*)""", re.DOTALL)


@dataclass(frozen=True)
class Sheet:
    """Each of `rows` has the number that a spreadsheet shows beside it. Empty ones are left out."""

    headings: list[str]
    rows: list[tuple[int, list[str]]]
    notices: tuple[Notice, ...]


def read_sheet(path: Path, is_heading: Callable[[str], bool], encoding: str | None = None) -> Sheet:
    """The headings are the early row with the most cells that `is_heading` knows. Titles may come first."""
    text, notices = _decoded(path, encoding)
    text = re.sub(r'\A"?sep=.?"?[ \t]*\n', "", text, flags=re.IGNORECASE)  # Excel's hint is no row

    def known(row: tuple[int, Sequence[str]]) -> int:
        return sum(map(is_heading, row[1]))

    candidates = [
        (row, delimiter)
        for delimiter in _DELIMITERS
        for row in islice(_rows(path, text, delimiter), _ROWS_FOR_HEADINGS)
    ]
    if not any(known(row) for row, _ in candidates):
        raise refusal(path, None, "no row names the columns. Begin with one, such as: name,lot,line.1.file")
    (start, headings), delimiter = max(candidates, key=lambda each: known(each[0]))
    rows = [row for row in _rows(path, text, delimiter) if row[0] > start and row[1] != headings]
    return Sheet(headings, rows, notices)


def _decoded(path: Path, encoding: str | None) -> tuple[str, tuple[Notice, ...]]:
    data = read_bytes(path, _MAX_MEGABYTES)
    if encoding and not data.startswith(_MARKS):
        try:
            data = data.decode(encoding).encode()
        except LookupError:
            raise InputError(f"The encoding {encoding!r} is unknown. Give one such as cp1250.") from None
        except UnicodeError:
            raise refusal(path, None, f"this is not {encoding} text. Give its own encoding.") from None
    remedy = "save the file as CSV UTF-8, or name its code page with --encoding, such as cp1250 or cp932"
    try:
        lines = [text for _, text in numbered_lines(path, data, keeps_names=True)]
    except InputError as error:
        raise InputError(str(error).replace("Save the file as UTF-8", f"Please {remedy}")) from None
    text = "\n".join(lines)
    # Whatever is neither marked nor UTF-8 was read as Western European.
    guessed = not data.startswith(_MARKS) and b"\0" not in data and not _is_utf8(data)
    words = dict.fromkeys(word for word in re.split(r'[\s,;|"]+', text) if not word.isascii())
    message = (
        f"{path} does not say its encoding, and was read as Western European (cp1252), which gives "
        f"{', '.join(map(repr, islice(words, 3)))}. If that is wrong, {remedy}."
    )
    return text, (Notice("encoding-assumed", message),) * (guessed and bool(words))


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for number, row in enumerate(reader, start=1):
            cells = list(map(_plain, row))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells
    except csv.Error as error:
        raise refusal(path, reader.line_num, f"cannot be read ({error}). Check the quotes.") from None


def _plain(cell: str) -> str:
    text = re.sub("[\0\u200b]", "", re.sub("[\u00a0\u202f]", " ", cell)).strip()
    return (found[1] or found[2] or "") if (found := _KEPT_AS_TEXT.fullmatch(text)) else text
