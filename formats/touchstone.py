"""Touchstone 1 and 2: find the rows, count their numbers, and tell noise parameters from data."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from math import isqrt
from pathlib import Path

import numpy as np

from ..analysis.notices import Notice
from .impedances import USUAL_OHM, Reference, SolverImpedances, find_reference
from .rows import KEPT_COMMENTS, Row, Table, check_size, is_number, parse_rows, split_numbers
from .text import refusal
from .touchstone_header import (
    HERTZ,
    Header,
    Lines,
    check_same_options,
    is_prose,
    parse_resistances,
    read_header,
    split_keyword,
    stated_count,
)

_LINES_FOR_LAYOUT = 800  # three rows of the most ports
_NOISE_COLUMNS = 5  # by the Touchstone specification


def read_touchstone(path: Path, lines: Lines) -> Table:
    comments: list[str] = []
    notices: list[Notice] = []
    solver = SolverImpedances()
    content = _without_comments(lines, comments, solver)
    header = read_header(path, content)
    version_2 = "number of ports" in header.keywords
    points = stated_count(path, header, "number of frequencies")
    data = _data_lines(path, header, chain([header.first_row], content), notices)
    sample = list(islice(data, _LINES_FOR_LAYOUT))
    ports = stated_count(path, header, "number of ports") or _count_ports(path, sample)
    width, keywords = _layout(path, header, ports)
    rows = _whole_rows(path, _join(chain(sample, data), width, version_2), width, ports)
    column, matrices, row_lines = parse_rows(path, rows, ports, header.options.number_format, keywords)
    if points is not None and points not in range(len(np.unique(column)), len(column) + 1):
        raise refusal(
            path,
            header.keywords["number of frequencies"][0],
            f"the header states {points} frequencies but the file holds {len(column)}. Save it again.",
        )
    with np.errstate(over="ignore"):
        frequency_hz = column * HERTZ[header.options.unit]
    return Table(
        frequency_hz,
        matrices,
        row_lines,
        header.options.parameter,
        _reference(path, header, ports, comments, solver),
        tuple(comments),
        normalised=not version_2,
        mode_order=tuple(header.words("mixed mode order")),
        notices=tuple(notices),
    )


def _without_comments(lines: Lines, comments: list[str], solver: SolverImpedances) -> Lines:
    for line, text in lines:
        content, _, comment = text.partition("!")
        if content.strip():
            solver.take("")
        if comment:
            solver.take(comment.strip())
        if comment and len(comments) < KEPT_COMMENTS:
            comments.append(comment.strip())
        if content := content.strip().lstrip('"'):
            yield line, content


def _data_lines(path: Path, header: Header, lines: Lines, notices: list[Notice]) -> Iterator[Row]:
    for line, text in lines:
        if text[0] in "0123456789+-.":
            yield line, split_numbers(text)
        elif split_keyword(text)[0] in ("noise data", "end"):
            return
        elif text[0] == "#":
            check_same_options(path, line, text, header.options)
        elif not is_prose(text):
            yield line, split_numbers(text)
        elif split_numbers(text) and not notices:
            notices.append(Notice("text-skipped", f"{path}, line {line}: text among the data was skipped."))


def _join(lines: Iterable[Row], width: int | None, wraps_anywhere: bool = False) -> Iterator[Row]:
    """Join wrapped lines. Version 1 wraps between pairs, so only a row's first line has an odd count."""
    start, row = 0, list[str]()
    for line, words in lines:
        if row and len(words) % 2 and not wraps_anywhere:
            yield start, row
            row = []
        if not row:
            start = line
        row += words
        if width is not None and len(row) >= width:
            yield start, row
            row = []
    if row:
        yield start, row


def _count_ports(path: Path, sample: list[Row]) -> int:
    """The rows outrank the file's name, which people change."""
    widths = Counter(len(words) for _, words in _join(sample, None))
    named = re.fullmatch(r"\.[syz]([1-9][0-9]{0,2})p", path.suffix.lower())
    fitting = {
        isqrt(width // 2): count for width, count in widths.items() if width == 2 * isqrt(width // 2) ** 2 + 1
    }
    fitting.pop(0, None)
    if named and (int(named[1]) in fitting or not fitting):
        ports = int(named[1])
    elif fitting:
        ports = max(fitting, key=lambda candidate: (fitting[candidate], candidate))
    else:
        raise refusal(
            path,
            sample[0][0] if sample else None,
            "the rows fit no number of ports (a two-port row has 9 numbers). Save the measurement again.",
        )
    check_size(path, None, ports=ports)
    return ports


def _layout(path: Path, header: Header, ports: int) -> tuple[int, str]:
    """The count of numbers in a row, and the keywords that tell scikit-rf their order."""

    def choice(keyword: str, choices: tuple[str, ...]) -> str:
        value = " ".join(header.words(keyword)) or choices[0]
        if value not in choices:
            raise refusal(
                path, header.keywords[keyword][0], f"[{keyword.title()}] must be {' or '.join(choices)}."
            )
        return value

    shape = choice("matrix format", ("full", "lower", "upper"))
    if shape == "full":
        return 1 + 2 * ports**2, f"[Two-Port Data Order] {choice('two port data order', ('21_12', '12_21'))}"
    # With the other order, scikit-rf mirrors the empty half of a two-port's triangle.
    return 1 + ports * (ports + 1), f"[Two-Port Data Order] 12_21\n[Matrix Format] {shape}"


def _whole_rows(path: Path, rows: Iterator[Row], width: int, ports: int) -> Iterator[Row]:
    first = last = ""
    for line, words in rows:
        if len(words) == width:
            first, last = first or words[0], words[0]
            yield line, words
        elif ports == 2 and _is_noise_block(words, rows, first, last):
            return
        else:
            cause = "is cut short" if len(words) < width else "is too long, or runs into the next"
            raise refusal(
                path,
                line,
                f"the row {cause}: it has {len(words)} numbers, and a {ports}-port row has {width}. "
                "Correct the row, or save the measurement again.",
            )


def _is_noise_block(words: list[str], rest: Iterator[Row], first_frequency: str, last_frequency: str) -> bool:
    """Noise parameters step back in frequency and have five columns to the end of the file."""
    if len(words) != _NOISE_COLUMNS or not all(map(is_number, [first_frequency, last_frequency, *words])):
        return False
    later_widths = {len(later) for _, later in rest}
    first, last, start = float(first_frequency), float(last_frequency), float(words[0])
    if later_widths:
        return later_widths == {_NOISE_COLUMNS} and start <= max(first, last)
    return first <= last and start <= last  # else it is the last row of a falling sweep, cut short


def _reference(
    path: Path, header: Header, ports: int, comments: list[str], solver: SolverImpedances
) -> Reference:
    line, values = None, header.options.reference_ohm
    if "reference" in header.keywords:
        line, text = header.keywords["reference"]
        values = parse_resistances(path, line, split_numbers(text))
    if len(values) not in (0, 1, ports):
        raise refusal(
            path, line, f"{len(values)} reference impedances for {ports} ports. Give each port one."
        )
    if header.options.parameter != "s":  # these are normalised to the option line's, whatever the ports are
        return Reference(np.broadcast_to(values or USUAL_OHM, ports).astype(float))
    return find_reference(path, ports, [*comments, header.options.remark], values, solver)
