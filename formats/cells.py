"""A table of measurements: its headers, what each column's name says, its rows and their numbers.

A name says which S-parameter the column holds, which part of it, and in what unit.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from unicodedata import normalize

import numpy as np

from ..analysis.basics.arrays import Complex
from ..analysis.notices import Notice
from .delimited import SEPARATORS, is_blank, split_row, without_hint
from .rows import KEPT_COMMENTS, NOT_MEASURED, check_size
from .text import refusal
from .touchstone_header import HERTZ, Lines

Part = Literal["re", "im", "mag", "db", "deg", "rad", "complex"]

_PARAMETER = re.compile(
    r"s[ _]?([dc]{2})?[ _]?(?:[\[(]\s*([0-9]{1,2})\s*[,;_ ]\s*([0-9]{1,2})\s*[\])]"
    r"|([0-9]{1,2})[,_]([0-9]{1,2})|([0-9])([0-9])|([0-9]{2})([0-9]{2}))(?![0-9])"
)
_FREQUENCY = re.compile(r"(?:f|freq|frequ[eé]n\w*?|fréquence|stimulus|x)?[0-9]*([kmg]?hz)?")
# In this order, since "Log Mag (dB)" is no magnitude, and "Phase (rad)" is not in degrees.
_PARTS: dict[Part, str] = {
    "rad": r"(?:c?ang|angle|phase|arg)?rad(?:ians?|s)?",
    "deg": r"°|u?(?:ph|pha|phas|phase|c?ang|angle|arg)(?:deg)?|deg(?:rees?|s)?|a",
    "db": r"(?:mag)?db(?:20)?|log(?:mag|m)?|mlog",
    "re": r"re|real|r",
    "im": r"im|imag|imaginary|i",
    "mag": r"(?:lin)?mag(?:nitude)?|lin(?:ear|m)?|mlin|abs|amp(?:l|litude)?|m",
}
# Traces that are not the S-parameter itself.
_OTHER = re.compile(r"mem(?:ory)?|v?swr|delay|gdel|smith|ohms?|db10|unc\w*|std|sigma|err\w*|loss")
_COMMENT_MARKS = "!#%"
_WITH_UNIT = re.compile(r".*[0-9.]\s*([kmg]?hz|db|deg|rad|°)", re.IGNORECASE)
_SUMMARY = re.compile(r"\W*(total|sum|mean|average|min|max)", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"""[\s"'=,;]*[-+−]?[.,]?[0-9]""")


@dataclass(frozen=True)
class Frequency:
    """`hertz` is that of one unit, if the name gives the unit."""

    hertz: float | None


@dataclass(frozen=True)
class Term:
    """`modes` is empty, or such as "dd"; ports count from 1."""

    modes: str
    out: int
    into: int

    def __str__(self) -> str:
        comma = "," if max(self.out, self.into) > 9 else ""
        return f"S{self.modes}{self.out}{comma}{self.into}"


@dataclass(frozen=True)
class Column:
    term: Term
    part: Part


@dataclass
class Block:
    """A header and its rows. Keysight's files have one for each channel."""

    line: int
    separator: str
    names: list[str]
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)  # written after the numbers, by column


def read_blocks(path: Path, lines: Lines) -> tuple[list[Block], list[str], list[Notice]]:
    """The tables that have rows, the comments and titles, and a warning of any text among the rows."""
    blocks, comments, skipped = list[Block](), list[str](), list[int]()
    is_open, last = False, 0
    for line, text in without_hint(lines):
        if is_blank(text):
            continue
        last, bare = line, text.strip(' \t\xa0,;"')
        if blocks and _STARTS_AS_NUMBER.match(text):
            _add_row(path, blocks[-1], line, text)
        elif block := _header(line, text):
            if not (blocks and blocks[-1].names == block.names):  # else a header repeated on a new page
                blocks.append(block)
        elif keyword := re.match(r"(BEGIN|END)\b", bare, re.IGNORECASE):
            is_open = keyword[1].upper() == "BEGIN"
        elif not blocks or bare[0] in _COMMENT_MARKS:
            if len(comments) < KEPT_COMMENTS:
                comments.append(bare.lstrip(_COMMENT_MARKS).strip())
        elif _is_damaged_row(blocks[-1], text):
            _add_row(path, blocks[-1], line, text)
        elif not _add_units(blocks[-1], split_row(text, blocks[-1].separator)):
            skipped.append(line)
    if not blocks:
        message = "no row names a column of frequencies and one of S-parameters. Save a frequency sweep."
        raise refusal(path, None, message)
    if not (blocks := [block for block in blocks if block.rows]):
        raise refusal(path, None, "the table has a header but no data. Save the measurement again.")
    if is_open and last == blocks[-1].lines[-1]:
        raise refusal(path, last, "the table is cut short: it has no END. Copy it again.")
    notices = [
        Notice("text-skipped", f"{path}, line {x}: text among the data was skipped.") for x in skipped[:1]
    ]
    return blocks, comments, notices


def is_header(text: str) -> bool:
    return _header(0, text) is not None


def name_columns(names: list[str]) -> list[Frequency | Column | None]:
    """A part with no parameter, as in `S21 Real, Imag`, belongs to the column before it."""
    columns: list[Frequency | Column | None] = []
    for name in names:
        before = columns[-1] if columns else None
        columns.append(_column(name.lower(), before.term if isinstance(before, Column) else None))
    return columns


def column_numbers(
    path: Path, block: Block, index: int, kind: type[float] | type[complex] = float
) -> Complex:
    values = np.empty(len(block.rows), complex)
    for row, (line, cells) in enumerate(zip(block.lines, block.rows, strict=True)):
        try:
            values[row] = kind(_plain(cells[index]))
        except ValueError:
            name = block.names[index][:30]
            what = (
                f"{cells[index][:30]!r} under {name!r} is not a number"
                if cells[index]
                else f"{name!r} is empty"
            )
            raise refusal(path, line, f"{what}. Correct or remove the row.") from None
    # −∞ dB is zero; anywhere else it is refused once the parts are joined.
    if not (possible := (np.abs(values) < NOT_MEASURED) | (values == -np.inf)).all():
        message = "a value is NaN, infinite or out of range. Remove the row, or measure again."
        raise refusal(path, block.lines[int(np.argmin(possible))], message)
    return values


def _header(line: int, text: str) -> Block | None:
    text = re.sub(r"^\W*?[!#%]\s*(?:DATA\s+)?", "", text) if text.lstrip()[:1] in _COMMENT_MARKS else text
    if _STARTS_AS_NUMBER.match(text):
        return None
    # No name begins with a digit, so the comma of S(2,1) or S2,1 separates nothing.
    text = re.sub(r"(?<=[0-9]),\s*(?=[0-9])", "_", text)
    for separator in f"{SEPARATORS} ":
        names = split_row(text, separator)
        if separator == " ":
            names = re.split(r"\s+(?![\[(])", " ".join(names))
        columns = name_columns(names)
        if any(isinstance(x, Frequency) for x in columns) and any(isinstance(x, Column) for x in columns):
            return Block(line, separator, names)
    return None


def _column(name: str, before: Term | None) -> Frequency | Column | None:
    name = re.sub(r"^s_([a-z_]+) ([0-9_]+)$", r"\1 s\2", name)  # scikit-rf's data frames
    name = name.replace("{", "").replace("}", "").replace("<s", "∠s")
    parameter = [*_PARAMETER.finditer(name)][-1:]  # a trace's own name may come first
    rest = _PARAMETER.sub(" ", name)
    words = re.findall(r"[^\W\d_]+(?:[12]0)?|°", rest.replace("º", "°").replace("∠", " angle "))
    part = next((x for x, spelling in _PARTS.items() if any(re.fullmatch(spelling, w) for w in words)), None)
    if any(map(_OTHER.fullmatch, words)):
        return None
    if parameter:
        modes, *ports = parameter[0].groups("")
        out, into = (int(port) for port in ports if port)
        return Column(Term(modes, out, into), part or ("mag" if "|" in name else "complex"))
    if words and (axis := _FREQUENCY.fullmatch("".join(word for word in words if word != "in"))):
        return Frequency(HERTZ.get(axis[1] or ""))
    return Column(before, part) if before and part else None


def _is_damaged_row(block: Block, text: str) -> bool:
    numbers = sum(bool(_STARTS_AS_NUMBER.match(cell)) for cell in split_row(text, block.separator))
    return 2 * numbers > len(block.names) and not _SUMMARY.match(text)


def _add_units(block: Block, units: list[str]) -> bool:
    """Take a second row of the header, if that is what it is."""
    if block.rows or len(units) < len(block.names) - 1:
        return False
    for index, (name, unit) in enumerate(zip(block.names, units, strict=False)):
        if any(map(str.isalpha, unit)) or "°" in unit:
            is_repeated = unit.strip("[]() ").lower() in re.split(r"[\W_]+", name.lower())
            block.names[index] = name if is_repeated else f"{name} {unit}"
    return True


def _add_row(path: Path, block: Block, line: int, text: str) -> None:
    if not block.rows and block.separator not in text.strip():  # a header in a comment has its own spacing
        block.separator = next((mark for mark in "\t;," if mark in text), " ")
    cells = split_row(text, block.separator)
    named = len(block.names)
    while not block.names[named - 1]:
        named -= 1
    if len(cells) < named or any(cells[len(block.names) :]):
        remedy = "Correct the row, or save the measurement again."
        if block.separator == "," and len(cells) > named and "." not in text:
            remedy = "If it has decimal commas, save it with semicolons between the columns."
        cause = "is cut short" if len(cells) < named else "is too long"
        raise refusal(
            path, line, f"the row {cause}: it has {len(cells)} cells, and the header names {named}. {remedy}"
        )
    if not block.rows:
        _find_units(block, cells)
    for index, unit in block.units.items():
        cells[index] = cells[index].removesuffix(unit).strip()
    block.rows.append(cells)
    block.lines.append(line)
    check_size(path, line, points=len(block.rows))


def _find_units(block: Block, cells: list[str]) -> None:
    """Units written after the numbers, as in `200 MHz`, count as part of the column's name."""
    block.units = {
        index: match[1] for index, cell in enumerate(cells) if (match := _WITH_UNIT.fullmatch(cell))
    }
    if block.units:
        _add_units(block, [block.units.get(index, "") for index in range(len(block.names))])


def _plain(cell: str) -> str:
    """A number as Python reads it. One comma alone is a decimal mark; groups of thousands must be several."""
    if not cell.strip("0123456789.+-eE") and cell.count(".") < 2:
        return cell
    cell = re.sub(
        r"i(?=\)?$)", "j", normalize("NFKC", cell).replace("−", "-").lstrip("'=").strip('"')
    ).replace("_", "?")
    if cell.rstrip(")").endswith("j"):
        return cell.replace(" ", "").replace(",", ".")
    grouped = re.fullmatch(
        r"([-+]?[1-9][0-9]{0,2}([.,'’\s])[0-9]{3}(?:\2[0-9]{3})*)(?!\2)([.,][0-9]+)?", cell
    )
    if grouped and (grouped[3] or grouped[2] not in ".," or grouped[1].count(grouped[2]) > 1):
        cell = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return cell.replace(",", ".")
