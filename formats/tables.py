"""Tables whose header names their columns: analyzers' and solvers' CSV, and plain tables.

The lines are parted into blocks, each a header and its rows. A column's name says which S-parameter it holds,
which part of it, and in what unit. The parts are then joined into matrices.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal
from unicodedata import normalize

import numpy as np

from ..analysis.basics.arrays import Complex, Real
from ..analysis.lines.sweep import MODAL_PORTS
from ..analysis.notices import Notice
from .delimited import SEPARATORS, is_blank, split_row, without_hint
from .impedances import USUAL_OHM, find_reference
from .rows import HERTZ, KEPT_COMMENTS, NOT_MEASURED, Lines, Table, check_size
from .text import refusal

_SURELY_HERTZ = 3e8  # in kilohertz, a sweep up to this number would pass 300 GHz
_UNIT_COMMENT = re.compile(r"freq\w*\s*units?\W*([kmg]?hz)\b", re.IGNORECASE)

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


def read_table(path: Path, lines: Lines) -> Table:
    blocks, comments, notices = _read_blocks(path, lines)
    frequency_hz = _frequencies(path, blocks[0], comments)
    parts: dict[Term, dict[Part, Complex]] = {}
    for block in blocks:
        if block is not blocks[0] and not np.array_equal(_frequencies(path, block, comments), frequency_hz):
            raise refusal(
                path, block.line, "this table has other frequencies than the first. Keep one sweep."
            )
        _collect(path, block, parts)
    terms = {term: _joined(path, blocks[0].line, term, found) for term, found in parts.items()}
    matrices, modes = _matrices(path, blocks[0].line, terms)
    if not (finite := np.isfinite(matrices).all(axis=(1, 2))).all():
        raise refusal(path, blocks[0].lines[int(np.argmin(finite))], "a value is out of range. Correct it.")
    reference = find_reference(path, matrices.shape[1], comments)
    if not reference.is_stated:
        message = (
            f"{path} does not state its reference impedance, so {USUAL_OHM:g} ohm is assumed; only Zc "
            "depends on it. To state it, add a first line such as `! Reference impedance: 50 ohm`."
        )
        notices.append(Notice("reference-assumed", message))
    row_lines = np.array(blocks[0].lines)
    return Table(
        frequency_hz,
        matrices,
        row_lines,
        "s",
        reference,
        tuple(comments),
        notices=tuple(notices),
        modes=modes,
    )


def is_header(text: str) -> bool:
    return _header(0, text) is not None


def _read_blocks(path: Path, lines: Lines) -> tuple[list[Block], list[str], list[Notice]]:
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
        columns = _name_columns(names)
        if any(isinstance(x, Frequency) for x in columns) and any(isinstance(x, Column) for x in columns):
            return Block(line, separator, names)
    return None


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


def _name_columns(names: list[str]) -> list[Frequency | Column | None]:
    """A part with no parameter, as in `S21 Real, Imag`, belongs to the column before it."""
    columns: list[Frequency | Column | None] = []
    for name in names:
        before = columns[-1] if columns else None
        columns.append(_column(name.lower(), before.term if isinstance(before, Column) else None))
    return columns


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


def _column_numbers(
    path: Path, block: Block, index: int, kind: type[float] | type[complex] = float
) -> Complex:
    values = np.empty(len(block.rows), complex)
    for row, (line, cells) in enumerate(zip(block.lines, block.rows, strict=True)):
        try:
            values[row] = kind(_as_python_number(cells[index]))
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


def _as_python_number(cell: str) -> str:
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


def _frequencies(path: Path, block: Block, comments: Iterable[str]) -> Real:
    axes = [(index, x) for index, x in enumerate(_name_columns(block.names)) if isinstance(x, Frequency)]
    if not axes:
        raise refusal(path, block.line, "the header gives the frequency two units. Keep the right one.")
    column, *others = (_column_numbers(path, block, index).real for index, _ in axes)
    stated = next(filter(None, map(_UNIT_COMMENT.search, comments)), None)
    hertz = axes[0][1].hertz or (stated and HERTZ[stated[1].lower()]) or (column.max() >= _SURELY_HERTZ and 1)
    if not hertz:
        raise refusal(
            path,
            block.line,
            f"the frequencies, which end at {column.max():g}, have no unit. Name the column with its unit, "
            "such as 'Frequency (GHz)'.",
        )
    for (index, axis), other in zip(axes[1:], others, strict=True):
        if not np.allclose(other * (axis.hertz or hertz), column * hertz, rtol=1e-6):
            raise refusal(path, block.line, f"column {index + 1} has other frequencies. Keep one sweep.")
    return column * hertz


def _collect(path: Path, block: Block, parts: dict[Term, dict[Part, Complex]]) -> None:
    for index, column in enumerate(_name_columns(block.names)):
        if not isinstance(column, Column) or not any(cells[index] for cells in block.rows):
            continue
        values = _column_numbers(path, block, index, complex if column.part == "complex" else float)
        if not np.array_equal(parts.setdefault(column.term, {}).setdefault(column.part, values), values):
            raise refusal(
                path, block.line, f"{column.term} is given twice, with different values. Keep one of them."
            )


@np.errstate(all="ignore")
def _joined(path: Path, line: int, term: Term, parts: dict[Part, Complex]) -> Complex:
    if "re" in parts and "im" in parts:
        return parts["re"] + 1j * parts["im"]
    if "complex" in parts and parts["complex"].imag.any():
        return parts["complex"]
    if parts.keys() & {"mag", "db"} and parts.keys() & {"deg", "rad"}:
        radians = np.radians(parts["deg"].real) if "deg" in parts else parts["rad"].real
        if "db" not in parts and parts["mag"].real.min() < 0:
            raise refusal(
                path,
                line,
                f"the magnitude of {term} is negative. If it is in dB, say so in the column's name.",
            )
        size = 10 ** (parts["db"].real / 20) if "db" in parts else parts["mag"].real
        return np.asarray(size * np.exp(1j * radians), complex)
    if not any(values.any() for values in parts.values()):
        return np.zeros_like(next(iter(parts.values())))
    raise refusal(
        path,
        line,
        f"the columns do not give both the size and the phase of {term}. Save real and imaginary parts, or "
        f"dB and degrees, under names such as '{term} (real)' and '{term} (imag)'.",
    )


def _matrices(path: Path, line: int, terms: dict[Term, Complex]) -> tuple[Complex, str]:
    """The terms that the table lacks are zero. Also gives the ports' modes, such as "dd", if any."""
    single = {term: values for term, values in terms.items() if not term.modes}
    terms = single if any(term.out != term.into for term in single) else terms
    modal = {term: values for term, values in terms.items() if term.modes}
    ends = sorted({port for term in modal or terms for port in (term.out, term.into)})
    if not ends or ends[0] < 1 or (modal and len(ends) != 2):
        raise refusal(path, line, "the columns do not hold a line. Save its S-parameters, such as S21.")
    if modal:
        places = {
            (
                MODAL_PORTS.index(f"{x.modes[0]}{ends.index(x.out) + 1}"),
                MODAL_PORTS.index(f"{x.modes[1]}{ends.index(x.into) + 1}"),
            ): s
            for x, s in modal.items()
        }
        modes = "dd" if all(term.modes == "dd" for term in modal) else "ddcc"
    else:  # the ports keep their numbers, so that `ports` means what the header says
        places, modes = {(term.out - 1, term.into - 1): s for term, s in terms.items()}, ""
    ports = len(modes) or ends[-1]
    check_size(path, line, ports=ports)
    matrices = np.zeros((len(next(iter(terms.values()))), ports, ports), complex)
    for (out, into), values in places.items():
        matrices[:, out, into] = values
    return matrices, modes
