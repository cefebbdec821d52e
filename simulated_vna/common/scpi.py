"""A strict SCPI parser: exact short or long keywords, numeric suffixes and the path rules."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from .analyzer import CommandError
from .device import Reply

Instrument = TypeVar("Instrument")
Answer = str | Reply | None

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(GHZ|MHZ|KHZ|HZ|DBM|DB|MS|S)?")
_UNITS = {"GHZ": 1e9, "MHZ": 1e6, "KHZ": 1e3, "MS": 1e-3}
_QUOTED = r"""'[^']*'|"[^"]*"|\([^)]*\)"""


def undefined_header() -> CommandError:
    return CommandError(-113, "Undefined header")


def illegal_value() -> CommandError:
    return CommandError(-224, "Illegal parameter value")


def parse_number(text: str) -> float | None:
    """A finite decimal number with an optional unit."""
    match = _NUMBER.fullmatch(text.upper())
    value = float(match[1]) * _UNITS.get(match[2], 1) if match else math.nan
    return value if math.isfinite(value) else None


@dataclass(frozen=True)
class Call:
    """One command's arguments, and the numbers after its keywords marked `#`."""

    arguments: Sequence[str]
    suffixes: Sequence[int]

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise CommandError(-109, "Missing parameter")
        argument = self.arguments[index]
        quote = argument[0]
        return argument[1:-1].replace(2 * quote, quote) if quote in "'\"" else argument.upper()

    def number(self, index: int = 0, limits: Sequence[float] = ()) -> float:
        text = self.text(index)
        if limits and text in {"MIN", "MINIMUM", "MAX", "MAXIMUM"}:
            return limits[0 if text.startswith("MIN") else -1]
        if (value := parse_number(text)) is None:
            raise CommandError(-104, "Data type error")
        return value

    def choice(self, *keywords: str, index: int = 0) -> str:
        """The short form of the keyword given."""
        for keyword in keywords:
            if self.text(index) in {keyword.upper(), _short_form(keyword)}:
                return _short_form(keyword)
        raise illegal_value()

    def switch(self, index: int = 0) -> bool:
        return self.choice("ON", "OFF", "1", "0", index=index) in {"ON", "1"}


Handler = Callable[[Instrument, Call], Answer]


class Commands(Generic[Instrument]):
    """Headers are written as in a manual: `SENSe1:AVERage[:STATe]?`, `DISPlay:WINDow#:CATalog?`."""

    def __init__(self, *others: "Commands[Any]") -> None:
        """Where two entries take the same header, the earlier one wins."""
        self._table: list[tuple[re.Pattern[str], tuple[int, ...], Handler[Instrument]]] = [
            entry for other in others for entry in other._table
        ]

    def on(
        self, *headers: str, since: tuple[int, ...] = ()
    ) -> Callable[[Handler[Instrument]], Handler[Instrument]]:
        def register(handler: Handler[Instrument]) -> Handler[Instrument]:
            self._table += [(_compile(header), since, handler) for header in headers]
            return handler

        return register

    def query(self, header: str, answer: Callable[[Instrument], str], since: tuple[int, ...] = ()) -> None:
        self.on(header, since=since)(lambda instrument, _: answer(instrument))

    def choice(self, header: str, attribute: str, *keywords: str) -> None:
        """A command that keeps one of the keywords in an attribute of the instrument, and its query."""
        self.on(header)(lambda instrument, call: setattr(instrument, attribute, call.choice(*keywords)))
        self.query(f"{header}?", lambda instrument: getattr(instrument, attribute))

    def execute(
        self, instrument: Instrument, header: str, arguments: Sequence[str], revision: tuple[int, ...] = ()
    ) -> Answer:
        for pattern, since, handler in self._table:
            if (match := pattern.fullmatch(header)) and revision >= since:
                return handler(instrument, Call(arguments, [int(group or 1) for group in match.groups()]))
        raise undefined_header()


def split_message(message: str) -> Iterator[tuple[str, list[str]]]:
    """Each command's header from the root, and its arguments."""
    path = ""
    for unit in _split(message, ";"):
        header, *rest = unit.split(maxsplit=1)
        header = header.upper()
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        yield header, _split("".join(rest), ",")


def _short_form(keyword: str) -> str:
    return "".join(letter for letter in keyword if not letter.islower())


def _split(text: str, separator: str) -> list[str]:
    parts = re.findall(rf"(?:{_QUOTED}|[^{separator}])+", text)
    return [part.strip() for part in parts if part.strip()]


def _compile(header: str) -> re.Pattern[str]:
    signs = {"[": "(?:", "]": ")?", "#": r"(\d{1,6})?", "1": "1?", "?": r"\?", "*": r"\*"}

    def translate(match: re.Match[str]) -> str:
        return signs.get(match[0]) or f"(?:{match[0].upper()}|{_short_form(match[0])})"

    return re.compile(re.sub(r"[A-Za-z]+|[][#1?*]", translate, header))
