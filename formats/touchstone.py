"""Touchstone 1 and 2: read the header, find the rows, count their numbers, and tell noise from data."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from math import isqrt
from pathlib import Path

import numpy as np

from ..analysis.notices import Notice
from .comments import Comments
from .impedances import USUAL_OHM, Reference, SolverImpedances, find_reference
from .rows import HERTZ, Lines, Row, Table, check_size, is_number, parse_rows, split_numbers
from .text import refusal

_LINES_FOR_LAYOUT = 800  # three rows of the most ports
_NOISE_COLUMNS = 5  # by the Touchstone specification

_FORMATS = ("ri", "ma", "db")
_PARAMETERS = ("s", "y", "z", "g", "h")
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_EXAMPLE = "'# GHz S RI R 50'"


@dataclass(frozen=True)
class OptionLine:
    unit: str
    parameter: str
    number_format: str
    reference_ohm: tuple[float, ...]  # empty if none is stated
    comment: str = ""  # what it says of the reference in another way


@dataclass
class Header:
    options: OptionLine
    first_row: tuple[int, str]
    keywords: dict[str, tuple[int, str]] = field(default_factory=dict)

    def words(self, keyword: str) -> list[str]:
        return self.keywords[keyword][1].lower().split() if keyword in self.keywords else []


def read_touchstone(path: Path, lines: Lines) -> Table:
    comments = Comments()
    notices: list[Notice] = []
    solver = SolverImpedances()
    content = _without_comments(lines, comments, solver)
    header = _read_header(path, content)
    version_2 = "number of ports" in header.keywords
    points = _stated_count(path, header, "number of frequencies")
    data = _data_lines(path, header, chain([header.first_row], content), notices)
    sample = list(islice(data, _LINES_FOR_LAYOUT))
    ports = _stated_count(path, header, "number of ports") or _count_ports(path, sample)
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
        _reference(path, header, ports, comments.statements, solver),
        tuple(comments.statements),
        provenance=tuple(comments.provenance),
        normalised=not version_2,
        mode_order=tuple(header.words("mixed mode order")),
        notices=tuple(notices),
    )


def _without_comments(lines: Lines, comments: Comments, solver: SolverImpedances) -> Lines:
    for line, text in lines:
        content, _, comment = text.partition("!")
        if content.strip():
            solver.take("")
        if comment:
            solver.take(comment.strip())
            comments.take(comment.strip())
        if content := content.strip().lstrip('"'):
            yield line, content


def _read_header(path: Path, lines: Lines) -> Header:
    """Consume `lines`, which carry no comments, up to and including the first row of data."""
    options, stated = None, False
    keywords: dict[str, tuple[int, str]] = {}
    last = ""
    for line, text in lines:
        keyword, value = _split_keyword(text)
        if last == "begin information" and keyword != "end information":
            continue
        if keyword:
            keywords[last := keyword] = (line, value)
        elif text.startswith("#"):
            if found := _parse_option_line(path, line, text):
                if stated:
                    _check_same_options(path, line, text, options)
                else:  # a bare '#' asks for the defaults, unless a real option line follows
                    options, stated = found, text != "#"
        elif _continues(last, text, keywords):
            keywords[last] = (keywords[last][0], f"{keywords[last][1]} {text}")
        elif options is None:
            words = split_numbers(text)
            if len(words) >= 3 and all(map(is_number, words)):
                raise refusal(
                    path,
                    line,
                    "data comes before any option line, so its unit and format are unknown. "
                    f"Add one, like {_EXAMPLE}, "
                    "or a row that names the columns, like 'Freq (Hz),S11 (real),S11 (imag),…'.",
                )
        elif not _is_prose(text):
            return Header(options, (line, text), keywords)
    if options is None:
        raise refusal(path, None, "no data found. Save the measurement as Touchstone, CITIfile or CSV.")
    raise refusal(path, None, "the file has a header but no data. Save the measurement again.")


def _parse_option_line(path: Path, line: int, text: str) -> OptionLine | None:
    """`None` for a comment that merely starts with '#'. The fields may come in any order."""
    plain = re.sub(r"\(?([0-9.]+)[+-]0(?:\.0*)?j\)?", r"\1", text[1:600].lower())  # "(50+0j)"
    plain, *terminations = re.split(r"(?=\bf?term\b)", plain, maxsplit=1)
    words = split_numbers(re.sub(r"\br(?=[0-9=])=?", "r ", plain))
    known = {*HERTZ, *_PARAMETERS, *_FORMATS, "r", "ohm", "ohms"}
    unknown = [word for word in words if word not in known and not is_number(word)]
    fields = [word for word in words if word in known]
    is_title = any(map(is_number, words)) and not {"r", *_FORMATS}.intersection(fields)  # "# 20 GHz"
    if is_title or (unknown and len(fields) <= len(unknown)):
        return None
    if "dbm" in unknown:
        raise refusal(path, line, "this is a power sweep (its first column is dBm). Save a frequency sweep.")
    if unknown:
        raise refusal(
            path,
            line,
            f"{unknown[0][:30]!r} in the option line is no frequency unit (Hz, kHz, MHz, GHz), parameter "
            f"(S, Y, Z) or format (RI, MA, DB). Write it like {_EXAMPLE}.",
        )

    def choice(choices: tuple[str, ...], default: str) -> str:
        given = {word for word in words if word in choices}
        if len(given) > 1:
            raise refusal(path, line, f"the option line contradicts itself. Write it like {_EXAMPLE}.")
        return given.pop() if given else default

    parameter = choice(_PARAMETERS, "s")
    if parameter in "gh":
        raise refusal(path, line, f"{parameter.upper()}-parameters are not read. Save S-parameters.")
    numbers = list(filter(is_number, words))
    if len(numbers) == 1 and float(numbers[0]) == 0:  # how some solvers say that they did not renormalise
        numbers, terminations = [], ["not renormalised"]
    resistances = _parse_resistances(path, line, numbers) if numbers else ()
    return OptionLine(
        choice(tuple(HERTZ), "ghz"), parameter, choice(_FORMATS, "ma"), resistances, *terminations
    )


def _check_same_options(path: Path, line: int, text: str, options: OptionLine | None) -> None:
    def meaning(given: OptionLine | None) -> OptionLine | None:
        return given and replace(given, reference_ohm=given.reference_ohm or (USUAL_OHM,))

    if text != "#" and meaning(_parse_option_line(path, line, text)) not in (None, meaning(options)):
        raise refusal(path, line, "a second, different option line. Keep the one that describes the data.")


def _parse_resistances(path: Path, line: int, words: list[str]) -> tuple[float, ...]:
    if not words or not all(is_number(word) and 1e-6 < float(word) < 1e9 for word in words):
        raise refusal(
            path, line, f"the reference impedance {' '.join(words)[:40]!r} is not a positive real number."
        )
    return tuple(map(float, words))


def _split_keyword(text: str) -> tuple[str, str]:
    match = _KEYWORD.match(text)
    return (" ".join(match[1].lower().replace("-", " ").split()), match[2]) if match else ("", text)


def _continues(keyword: str, text: str, keywords: dict[str, tuple[int, str]]) -> bool:
    """Two keywords list one entry a port, on as many lines as they like."""
    if keyword == "mixed mode order":
        return text[0] in "dcsDCS"
    if keyword != "reference":
        return False
    ports = keywords.get("number of ports", (0, ""))[1].strip()
    return str(len(split_numbers(keywords[keyword][1]))) != ports and len(keywords[keyword][1]) < 1000


def _stated_count(path: Path, header: Header, keyword: str) -> int | None:
    if keyword not in header.keywords:
        return None
    line, value = header.keywords[keyword]
    if not re.fullmatch(r"\s*0*[1-9][0-9]{0,11}\s*", value):
        raise refusal(path, line, f"[{keyword.title()}] needs a whole number above zero.")
    check_size(path, line, **{"ports" if keyword == "number of ports" else "points": int(value)})
    return int(value)


def _is_prose(text: str) -> bool:
    """A title or a row of column names, as against a row of numbers that may be damaged."""
    words = split_numbers(text)
    return not words or (not is_number(words[0]) and 2 * sum(map(is_number, words)) <= len(words))


def _data_lines(path: Path, header: Header, lines: Lines, notices: list[Notice]) -> Iterator[Row]:
    for line, text in lines:
        if text[0] in "0123456789+-.":
            yield line, split_numbers(text)
        elif _split_keyword(text)[0] in ("noise data", "end"):
            return
        elif text[0] == "#":
            _check_same_options(path, line, text, header.options)
        elif not _is_prose(text):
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
        values = _parse_resistances(path, line, split_numbers(text))
    if len(values) not in (0, 1, ports):
        raise refusal(
            path, line, f"{len(values)} reference impedances for {ports} ports. Give each port one."
        )
    if header.options.parameter != "s":  # these are normalised to the option line's, whatever the ports are
        return Reference(np.broadcast_to(values or USUAL_OHM, ports).astype(float))
    return find_reference(path, ports, [*comments, header.options.comment], values, solver)
