"""CITIfile, as analyzers and simulators write it: a frequency list or segments, then a block a parameter."""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..analysis.basics.arrays import Complex, Real
from .impedances import USUAL_OHM, Reference, find_reference, settled
from .rows import Lines, Row, Table, check_size, filled_matrices, is_number, parse_rows, split_numbers
from .text import refusal

_FORMATS = {"RI": "ri", "MAGANGLE": "ma", "DBANGLE": "db"}
_ELEMENT = re.compile(r"([SYZ])(?:\[([1-9][0-9]?),([1-9][0-9]?)\]|([1-9])([1-9]))?")
_COUNT = re.compile(r"[1-9][0-9]{0,11}")


def read_citifile(path: Path, lines: Lines) -> Table:
    """scikit-rf's CITIfile class takes quadratic time and no segments, so blocks go to it as one-ports."""
    comments: list[str] = []
    content = _without_comments(lines, comments)
    declared: list[tuple[str, str]] = []
    blocks: dict[str, Complex] = {}
    points, axis = None, None
    for line, text in content:
        keyword, *words = re.sub(r",\s+", ",", text.upper()).split()
        if keyword == "VAR":
            points = _declared_points(path, line, words) or points
        elif keyword == "DATA":
            if len(words) != 2 or words[1] not in _FORMATS:
                raise refusal(path, line, f"DATA needs a name and a format ({', '.join(_FORMATS)}).")
            declared.append((words[0], _FORMATS[words[1]]))
        elif keyword in ("VAR_LIST_BEGIN", "SEG_LIST_BEGIN"):
            entries = _until(content, keyword.replace("BEGIN", "END"))
            found = (_listed if keyword == "VAR_LIST_BEGIN" else _segments)(path, entries)
            if axis is None or len(axis[0]) != points:  # another variable's single value may come first
                axis = found
        elif keyword == "BEGIN":
            if not declared or declared[0][0] in blocks:
                raise refusal(
                    path, line, "a block with no DATA name of its own. Keep one measurement in a file."
                )
            name, number_format = declared.pop(0)
            rows = _pairs(path, _until(content, "END"))
            blocks[name] = parse_rows(path, rows, 1, number_format)[1][:, 0, 0]
            check_size(path, line, terms=len(blocks) * len(blocks[name]))
            if len(blocks[name]) != points:
                raise refusal(
                    path,
                    line,
                    f"the block {name} has {len(blocks[name])} rows, not the {points or 0} that VAR FREQ "
                    "states. Save the measurement again.",
                )
    if declared:
        raise refusal(path, None, f"the CITIfile is cut short: no data for {declared[0][0]}. Save it again.")
    if axis is None or len(axis[0]) != points:
        raise refusal(path, None, "the CITIfile does not list all its frequencies. Save it as Touchstone.")
    parameter, ports, matrices = _assemble(path, blocks)
    reference = _reference(path, blocks, ports, comments)
    return Table(axis[0], matrices, axis[1], parameter, reference, tuple(comments))


def _without_comments(lines: Lines, comments: list[str]) -> Lines:
    for line, text in lines:
        content = text.strip()
        if content.startswith(("#", "!", "COMMENT")):
            comments.append(content.lstrip("#!").strip())
        elif content:
            yield line, content


def _until(lines: Lines, end: str) -> Iterable[tuple[int, str]]:
    return takewhile(lambda entry: entry[1].upper() != end, lines)


def _declared_points(path: Path, line: int, words: list[str]) -> int | None:
    if len(words) != 3 or not _COUNT.fullmatch(words[2]):
        raise refusal(path, line, "VAR needs a name, a format and a count, like 'VAR FREQ MAG 201'.")
    if words[0].startswith("FREQ"):
        check_size(path, line, points=int(words[2]))
        return int(words[2])
    if words[2] != "1":
        raise refusal(path, line, f"this is a {words[0].lower()} sweep. Save one frequency sweep.")
    return None


def _listed(path: Path, entries: Iterable[tuple[int, str]]) -> tuple[Real, NDArray[np.intp]]:
    values, lines = [], []
    for line, text in entries:
        words = split_numbers(text)
        if len(words) != 1 or not is_number(words[0]):
            raise refusal(path, line, f"{text[:30]!r} is not a frequency. Save the measurement again.")
        values.append(float(words[0]))
        lines.append(line)
        check_size(path, line, points=len(values))
    return np.array(values), np.array(lines, dtype=np.intp)


def _segments(path: Path, entries: Iterable[tuple[int, str]]) -> tuple[Real, NDArray[np.intp]]:
    values, lines = list[float](), list[int]()
    for line, text in entries:
        words = split_numbers(text)[1:]
        if len(words) != 3 or not all(map(is_number, words)) or not _COUNT.fullmatch(words[2]):
            raise refusal(path, line, "a segment needs a start, a stop and a count, like 'SEG 1E9 2E9 201'.")
        count = int(words[2])
        check_size(path, line, points=len(values) + count)
        with np.errstate(all="ignore"):
            values += np.linspace(float(words[0]), float(words[1]), count).tolist()
        lines += [line] * count
    return np.array(values), np.array(lines, dtype=np.intp)


def _pairs(path: Path, entries: Iterable[tuple[int, str]]) -> Iterator[Row]:
    for line, text in entries:
        parts = [part.strip() for part in text.split(",")]
        if len(parts) == 4 and "." not in text:  # decimal commas on both sides of the separator
            parts = [".".join(parts[:2]), ".".join(parts[2:])]
        words = " ".join(parts).split() if len(parts) == 2 else split_numbers(text)
        if len(words) != 2:
            raise refusal(path, line, "the row is cut short or too long: it needs two numbers. Correct it.")
        yield line, ["0", *words]


def _assemble(path: Path, blocks: dict[str, Complex]) -> tuple[str, list[int], Complex]:
    """The kind of parameter, the ports' numbers and the matrices. S-parameters not saved are zero."""
    for parameter in "SZY":
        elements = {
            (int(match[2] or match[4] or 1), int(match[3] or match[5] or 1)): values
            for name, values in blocks.items()
            if (match := _ELEMENT.fullmatch(name)) and match[1] == parameter
        }
        if not elements:
            continue
        ports = sorted({port for element in elements for port in element})
        check_size(path, None, ports=len(ports))
        missing = [(i, j) for i in ports for j in ports if (i, j) not in elements]
        if missing and parameter != "S":
            name = f"{parameter}[{missing[0][0]},{missing[0][1]}]"
            raise refusal(path, None, f"the CITIfile has no {name}. Save all the S-parameters.")
        places = {(ports.index(i), ports.index(j)): values for (i, j), values in elements.items()}
        return parameter.lower(), ports, filled_matrices(path, None, len(ports), places)
    raise refusal(path, None, "the CITIfile has no block named like S[2,1]. Save single-ended S-parameters.")


def _reference(path: Path, blocks: dict[str, Complex], ports: list[int], comments: list[str]) -> Reference:
    stated = [blocks.get(f"PORTZ[{port}]") for port in ports]
    if all(values is None for values in stated):
        return find_reference(path, len(ports), comments)
    usual = np.full(len(next(iter(blocks.values()))), USUAL_OHM)
    impedances = np.column_stack([usual if values is None else values for values in stated]).astype(complex)
    if (ohm := settled(impedances)) is not None:
        return Reference(ohm)
    # The format does not say which waves complex impedances refer to.
    return Reference(np.full(len(ports), USUAL_OHM), "its PORTZ is not one real impedance for each port")
