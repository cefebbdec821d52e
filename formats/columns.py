"""What the name of a table's column says: which S-parameter, which part of it, and in what unit."""

import re
from dataclasses import dataclass
from typing import Literal

from .touchstone_header import HERTZ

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
        return f"S{self.modes}{self.out}{',' * (max(self.out, self.into) > 9)}{self.into}"


@dataclass(frozen=True)
class Column:
    term: Term
    part: Part


def name_columns(names: list[str]) -> list[Frequency | Column | None]:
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
