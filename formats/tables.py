"""Tables whose header names their columns: analyzers' and solvers' CSV, and plain tables.

The lines are parted into blocks, each a header and its rows. The parts that the columns hold are then joined
into matrices.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

import numpy as np

from ..analysis.basics.arrays import Complex, Real
from ..analysis.basics.words import listed
from ..analysis.lines.sweep import MODAL_PORTS
from ..analysis.notices import InputError, Notice
from .columns import Column, Frequency, Part, Term, name_columns, number_ports, split_header, unnamed_traces
from .delimited import is_blank, split_row, without_hint
from .impedances import USUAL_OHM, find_reference
from .rows import HERTZ, KEPT_COMMENTS, NOT_MEASURED, Lines, Table, check_size, filled_matrices
from .text import refusal

_SURELY_HERTZ = 3e8  # in kilohertz, a sweep up to this number would pass 300 GHz
_UNIT_COMMENT = re.compile(r"freq\w*\s*units?\W*([kmg]?hz)\b", re.IGNORECASE)
_SAME_ANGLE_RAD = 1e-3  # a judgement of how coarsely an unwrapped phase may be rounded
_COMMENT_MARKS = "!#%"
_WITH_UNIT = re.compile(r".*[0-9.]\s*([kmg]?hz|db|deg|rad|°)", re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A\b|[A-Z/0]{3,6}[!?])")  # which would pass for a comment
_SUMMARY = re.compile(r"\W*(total|sum|mean|average|min|max)", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"""[\s"'=,;]*[-+−]?[.,]?[0-9]""")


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
    _settle_sizes(parts.values())
    terms = {term: _joined(path, blocks[0].line, term, found) for term, found in parts.items()}
    matrices, modes, numbered = _matrices(path, blocks[0].line, terms)
    notices += numbered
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


def refusal_of_unnamed(path: Path, lines: Iterable[tuple[int, str]]) -> InputError | None:
    """For a file with no usable header. Which trace is which is never guessed from their order."""
    for line, text in lines:
        if text.lstrip()[:1] in _COMMENT_MARKS or _STARTS_AS_NUMBER.match(text):
            continue
        if traces := unnamed_traces(text):
            how = "numbered and not named" if all(re.search("[0-9]", x) for x in traces) else "not named"
            return refusal(
                path,
                line,
                f"the traces are {how} ({listed((repr(x[:30]) for x in traces), 2)}), so the columns do not "
                "say which S-parameters they hold. Save the sweep as Touchstone (.s2p), or put each one's "
                "name in its heading, like 'S21 (dB)' and 'S21 (deg)'.",
            )
    return None


def _read_blocks(path: Path, lines: Lines) -> tuple[list[Block], list[str], list[Notice]]:
    """The tables that have rows, the comments and titles, and a warning of any text among the rows."""
    blocks, comments, skipped = list[Block](), list[str](), list[int]()
    is_open, last = False, 0
    for line, text in without_hint(lines):
        if is_blank(text):
            continue
        last, bare = line, text.strip(' \t\xa0,;"')
        if blocks and (_STARTS_AS_NUMBER.match(text) or _SPREADSHEET_ERROR.match(bare)):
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
    found = None if _STARTS_AS_NUMBER.match(text) else split_header(text)
    return Block(line, *found) if found else None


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
    check_size(path, line, points=len(block.rows), terms=len(block.rows) * len(cells) // 2)


def _find_units(block: Block, cells: list[str]) -> None:
    """Units written after the numbers, as in `200 MHz`, count as part of the column's name."""
    block.units = {
        index: match[1] for index, cell in enumerate(cells) if (match := _WITH_UNIT.fullmatch(cell))
    }
    if block.units:
        _add_units(block, [block.units.get(index, "") for index in range(len(block.names))])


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
    axes = [(index, x) for index, x in enumerate(name_columns(block.names)) if isinstance(x, Frequency)]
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
    for index, column in enumerate(name_columns(block.names)):
        if not isinstance(column, Column) or not any(cells[index] for cells in block.rows):
            continue
        values = _column_numbers(path, block, index, complex if column.part == "complex" else float)
        if not _agree(column.part, parts.setdefault(column.term, {}).setdefault(column.part, values), values):
            raise refusal(
                path, block.line, f"{column.term} is given twice, with different values. Keep one of them."
            )


def _agree(part: Part, first: Complex, second: Complex) -> bool:
    """A phase may be given both wrapped and unwrapped."""
    if part not in ("deg", "rad") or not np.isfinite([first, second]).all():
        return np.array_equal(first, second)
    apart = (first - second).real * (np.pi / 180 if part == "deg" else 1)
    return bool(np.abs(np.exp(1j * apart) - 1).max() < _SAME_ANGLE_RAD)


def _settle_sizes(terms: Collection[dict[Part, Complex]]) -> None:
    """LibreVNA's `S21_Magnitude` is in dB, and other programs' is a ratio, which cannot be negative.

    One unit holds for the whole file, since a short line's S21 may lie on either side of 0 dB.
    """
    sized = [parts for parts in terms if "size" in parts]
    in_db = any("mag" in parts or np.median(parts["size"].real) < 0 for parts in sized)
    for parts in sized:
        parts.setdefault("db" if in_db and "mag" not in parts else "mag", parts.pop("size"))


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


def _matrices(path: Path, line: int, terms: dict[Term, Complex]) -> tuple[Complex, str, list[Notice]]:
    """The terms that the table lacks are zero. Also gives the ports' modes, such as "dd", if any."""
    single = {term: values for term, values in terms.items() if not term.modes}
    modal = {term: values for term, values in terms.items() if len(term.modes) == 2}
    if any(term.out != term.into for term in single):
        modal = {}
    named = {port for term in modal or single for port in (term.out, term.into)}
    check_size(path, line, ports=len({port.name for port in named}))
    numbers, notices = number_ports(path, line, named)
    ends = sorted(numbers.values())
    if not ends or ends[0] < 1 or (modal and len(ends) != 2):
        raise refusal(path, line, "the columns do not hold a line. Save its S-parameters, such as S21.")
    if modal:
        index = {x: MODAL_PORTS.index(f"{x.mode}{ends.index(numbers[x.name]) + 1}") for x in named}
        modes = "dd" if all(term.modes == "dd" for term in modal) else "ddcc"
    else:  # the ports keep their numbers, so that `ports` means what the header says
        index, modes = {port: numbers[port.name] - 1 for port in named}, ""
    places = {(index[term.out], index[term.into]): values for term, values in (modal or single).items()}
    if len(places) < len(modal or single):
        raise refusal(path, line, "a port is named in two ways, as in S(2,1) and S(2:1,1:1). Keep one.")
    return filled_matrices(path, line, len(modes) or ends[-1], places), modes, notices
