"""Tables whose header names their columns: analyzers' and solvers' CSV, and plain tables."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..analysis.basics.arrays import Complex, Real
from ..analysis.lines.sweep import MODAL_PORTS
from ..analysis.notices import Notice
from .cells import Block, Column, Frequency, Part, Term, column_numbers, name_columns, read_blocks
from .impedances import USUAL_OHM, find_reference
from .rows import Table, check_size
from .text import refusal
from .touchstone_header import HERTZ, Lines

_SURELY_HERTZ = 3e8  # in kilohertz, a sweep up to this number would pass 300 GHz
_UNIT_COMMENT = re.compile(r"freq\w*\s*units?\W*([kmg]?hz)\b", re.IGNORECASE)


def read_table(path: Path, lines: Lines) -> Table:
    blocks, comments, notices = read_blocks(path, lines)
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


def _frequencies(path: Path, block: Block, comments: Iterable[str]) -> Real:
    axes = [(index, x) for index, x in enumerate(name_columns(block.names)) if isinstance(x, Frequency)]
    if not axes:
        raise refusal(path, block.line, "the header gives the frequency two units. Keep the right one.")
    column, *others = (column_numbers(path, block, index).real for index, _ in axes)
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
        values = column_numbers(path, block, index, complex if column.part == "complex" else float)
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
