"""Everything in a Touchstone file that comes before the data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from .impedances import USUAL_OHM
from .rows import check_size, is_number, split_numbers
from .text import refusal

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_FORMATS = ("ri", "ma", "db")
_PARAMETERS = ("s", "y", "z", "g", "h")
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_EXAMPLE = "'# GHz S RI R 50'"

Lines = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class OptionLine:
    unit: str
    parameter: str
    number_format: str
    reference_ohm: tuple[float, ...]  # empty if none is stated
    remark: str = ""  # what it says of the reference in another way


@dataclass
class Header:
    options: OptionLine
    first_row: tuple[int, str]
    keywords: dict[str, tuple[int, str]] = field(default_factory=dict)

    def words(self, keyword: str) -> list[str]:
        return self.keywords[keyword][1].lower().split() if keyword in self.keywords else []


def split_keyword(text: str) -> tuple[str, str]:
    match = _KEYWORD.match(text)
    return (" ".join(match[1].lower().replace("-", " ").split()), match[2]) if match else ("", text)


def is_prose(text: str) -> bool:
    """A title or a row of column names, as against a row of numbers that may be damaged."""
    words = split_numbers(text)
    return not words or (not is_number(words[0]) and 2 * sum(map(is_number, words)) <= len(words))


def parse_resistances(path: Path, line: int, words: list[str]) -> tuple[float, ...]:
    if not words or not all(is_number(word) and 1e-6 < float(word) < 1e9 for word in words):
        raise refusal(
            path, line, f"the reference impedance {' '.join(words)[:40]!r} is not a positive real number."
        )
    return tuple(map(float, words))


def parse_option_line(path: Path, line: int, text: str) -> OptionLine | None:
    """`None` for a remark that merely starts with '#'. The fields may come in any order."""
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
    resistances = parse_resistances(path, line, numbers) if numbers else ()
    return OptionLine(
        choice(tuple(HERTZ), "ghz"), parameter, choice(_FORMATS, "ma"), resistances, *terminations
    )


def check_same_options(path: Path, line: int, text: str, options: OptionLine | None) -> None:
    def meaning(given: OptionLine | None) -> OptionLine | None:
        return given and replace(given, reference_ohm=given.reference_ohm or (USUAL_OHM,))

    if text != "#" and meaning(parse_option_line(path, line, text)) not in (None, meaning(options)):
        raise refusal(path, line, "a second, different option line. Keep the one that describes the data.")


def read_header(path: Path, lines: Lines) -> Header:
    """Consume `lines`, which carry no comments, up to and including the first row of data."""
    options, stated = None, False
    keywords: dict[str, tuple[int, str]] = {}
    last = ""
    for line, text in lines:
        keyword, value = split_keyword(text)
        if last == "begin information" and keyword != "end information":
            continue
        if keyword:
            keywords[last := keyword] = (line, value)
        elif text.startswith("#"):
            if found := parse_option_line(path, line, text):
                if stated:
                    check_same_options(path, line, text, options)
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
        elif not is_prose(text):
            return Header(options, (line, text), keywords)
    if options is None:
        raise refusal(path, None, "no data found. Save the measurement as Touchstone, CITIfile or CSV.")
    raise refusal(path, None, "the file has a header but no data. Save the measurement again.")


def _continues(keyword: str, text: str, keywords: dict[str, tuple[int, str]]) -> bool:
    """Two keywords list one entry a port, on as many lines as they like."""
    if keyword == "mixed mode order":
        return text[0] in "dcsDCS"
    if keyword != "reference":
        return False
    ports = keywords.get("number of ports", (0, ""))[1].strip()
    return str(len(split_numbers(keywords[keyword][1]))) != ports and len(keywords[keyword][1]) < 1000


def stated_count(path: Path, header: Header, keyword: str) -> int | None:
    if keyword not in header.keywords:
        return None
    line, value = header.keywords[keyword]
    if not re.fullmatch(r"\s*0*[1-9][0-9]{0,11}\s*", value):
        raise refusal(path, line, f"[{keyword.title()}] needs a whole number above zero.")
    check_size(path, line, **{"ports" if keyword == "number of ports" else "points": int(value)})
    return int(value)
