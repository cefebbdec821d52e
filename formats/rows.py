"""What the readers share: rows of text in, checked matrices out."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from skrf.io.touchstone import Touchstone

from ..analysis.basics.arrays import Complex, Real
from ..analysis.basics.words import counted
from ..analysis.notices import Notice
from .impedances import Reference
from .text import refusal

# Judgements: far more than a coupon needs, so that a wrong file is refused before it fills the memory.
MAX_POINTS = 250_001
MAX_PORTS = 32
MAX_MEGABYTES = 300
MAX_TERMS = 20_000_000  # over all frequencies; 300 MB of numbers with six digits holds fewer
_MOST_FILLED_TERMS = 4_000_016  # the zeros that stand for absent terms; enough for any four-port
KEPT_COMMENTS = 500  # enough for a header; a solver may write one after every row

_TERMS_AT_ONCE = 80_000  # scikit-rf holds every number as a Python object while it parses
NOT_MEASURED = 1e30  # analyzers write 9.91e37 for a value that they do not have

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}

# Each line of a file, after its number.
Lines = Iterator[tuple[int, str]]
# The number of the line on which a row starts, and its words: a frequency, then pairs of numbers.
Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Table:
    """A file's matrices as written: in the file's order of points and ports, not yet converted to S."""

    frequency_hz: Real
    matrices: Complex
    lines: NDArray[np.intp]
    parameter: str
    reference: Reference
    comments: tuple[str, ...]
    normalised: bool = False
    mode_order: tuple[str, ...] = ()
    notices: tuple[Notice, ...] = ()
    modes: str = ""  # "dd" or "ddcc", where the reader has put modal terms in their places
    provenance: tuple[str, ...] = ()  # comments that give the date and the analyzer, and state nothing else


def is_number(word: str) -> bool:
    try:
        float(word)
    except ValueError:
        return False
    return "_" not in word


def split_numbers(line: str) -> list[str]:
    """A comma is a decimal mark unless the line shows that it separates. A wrong guess changes the count."""
    if not line.isascii():
        line = line.replace("−", "-")
    if "," not in line and ";" not in line and '"' not in line:
        return line.split()
    words = line.replace(";", " ").replace('"', " ").split()
    if "." in line or any(word.count(",") > 1 or word.endswith(",") for word in words):
        return " ".join(words).replace(",", " ").split()
    return [word.replace(",", ".") for word in words]


def check_size(path: Path, line: int | None, *, points: int = 0, ports: int = 0, terms: int = 0) -> None:
    if terms > MAX_TERMS:
        raise refusal(path, line, f"more than the limit of {MAX_TERMS:,} values. Save fewer points or ports.")
    if points > MAX_POINTS:
        raise refusal(path, line, f"more than the limit of {MAX_POINTS:,} points. Save fewer points.")
    if ports > MAX_PORTS:
        raise refusal(
            path, line, f"{ports} ports are over the limit of {MAX_PORTS}. Save only the line's own ports."
        )


def filled_matrices(
    path: Path, line: int | None, ports: int, given: Mapping[tuple[int, int], Complex]
) -> Complex:
    """Terms that are not `given` are zero. A small file that names a high port must not fill the memory."""
    check_size(path, line, ports=ports)
    points = len(next(iter(given.values())))
    if points * (ports**2 - len(given)) > _MOST_FILLED_TERMS:
        raise refusal(
            path,
            line,
            f"it gives only {counted(len(given), 'term')} of {ports} ports, and {points:,} points are too "
            "many to fill in the rest. Keep only the line's ports, and number them from 1.",
        )
    check_size(path, line, terms=points * ports**2)
    matrices = np.zeros((points, ports, ports), complex)
    for (out, into), values in given.items():
        matrices[:, out, into] = values
    return matrices


def parse_rows(
    path: Path, rows: Iterable[Row], ports: int, number_format: str, keywords: str = ""
) -> tuple[Real, Complex, NDArray[np.intp]]:
    """The first column, the matrices and the line of each row.

    The rows go to scikit-rf as version 2 text, in which a backward step does not end the data.
    """
    header = f"[Version] 2.0\n# Hz S {number_format} R 50\n[Number of Ports] {ports}\n{keywords}\n"
    remaining = iter(rows)
    columns, matrices, lines = list[Real](), list[Complex](), list[int]()
    while batch := list(islice(remaining, min(_TERMS_AT_ONCE // ports**2, 5000))):
        lines += [line for line, _ in batch]
        check_size(path, lines[-1], points=len(lines), terms=len(lines) * ports**2)
        if number_format == "ma" and not matrices:
            _check_magnitudes(path, batch[:100])
        parsed = _parse_batch(path, header, batch)
        columns.append(parsed.f)
        matrices.append(parsed.s)
        vars(parsed).clear()  # it refers to itself, so its numbers would stay until garbage is next sought
    if not lines:
        raise refusal(path, None, "the file holds no data. Save the measurement again.")
    column, values = np.concatenate(columns), np.concatenate(matrices)
    finite = np.isfinite(column) & (np.abs(values) < NOT_MEASURED).all(axis=(1, 2))
    if not finite.all():
        raise refusal(
            path,
            lines[int(np.argmin(finite))],
            "a value is NaN, infinite or out of range. Remove the row, or measure again.",
        )
    return column, values, np.array(lines)


def _parse_batch(path: Path, header: str, batch: Sequence[Row]) -> Touchstone:
    body = "\n".join(" ".join(words) for _, words in batch)
    # scikit-rf would take these for syntax, and Python reads 1_0 as ten.
    if not any(mark in body for mark in "_#[!"):
        stream = io.StringIO(header + body)
        stream.name = "prepared.ts"
        try:
            with np.errstate(all="ignore"):
                return Touchstone(stream)
        except ValueError:
            pass
    line, word = next((line, word) for line, words in batch for word in words if not is_number(word))
    raise refusal(path, line, f"{word[:30]!r} in this row is not a number. Correct or remove the row.")


def _check_magnitudes(path: Path, rows: Sequence[Row]) -> None:
    negative = [line for line, words in rows if any(word.startswith("-") for word in words[1::2])]
    if 2 * len(negative) > len(rows):
        is_small = all(abs(float(word)) < 2 for _, words in rows for word in words[1:] if is_number(word))
        raise refusal(
            path,
            negative[0],
            "magnitudes are negative, so the data is not magnitude and angle. Check the format in the "
            f"header: the columns look like {'RI' if is_small else 'DB'}.",
        )
