"""What a column's name says: a frequency, or which part of which S-parameter, between which ports."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ..analysis.basics.words import listed
from ..analysis.notices import Notice
from .delimited import SEPARATORS, split_row
from .rows import HERTZ, MAX_PORTS
from .text import refusal

# "size" is a magnitude that LibreVNA gives in dB, and other programs as a ratio.
Part = Literal["re", "im", "mag", "db", "size", "deg", "rad", "complex"]

_INDEX = "([0-9]{1,9})"
_NUMBERED = re.compile(
    rf"s[ _]?([dc]{{2}})?[ _]?(?:\[{_INDEX}\]\[{_INDEX}\]|[\[(]\s*{_INDEX}\s*[,;_ ]\s*{_INDEX}\s*[\])]"
    rf"|{_INDEX}[,_]([0-9]{{1,2}})|([0-9])[,_]{_INDEX}|([0-9])([0-9])|([0-9]{{2}})([0-9]{{2}}))(?![0-9])"
)
# As HFSS writes them: S(Port1:1,Port2:1) between modes, and St(in_T1,out_T1) between terminals.
_PORT_NAME = r'((?:[^(),;"\t]|\([0-9]+\)){1,200})'
_NAMED = re.compile(rf"(?<![a-z])s(t?)\({_PORT_NAME}[,;]{_PORT_NAME}\)", re.IGNORECASE)
_HELD_COMMA = "\ue000"  # stands for a comma inside a name while the header is split
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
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
# Traces that are not the S-parameter itself. The second kind of word counts only where no part is named.
_OTHER = re.compile(r"mem(?:ory)?|v?swr|delay|gdel|smith|ohms?|db10|dbuv|unc\w*|std|sigma|err\w*|loss")
_DERIVED = re.compile(r"(?:imped|resist|react|capacit|induct)ance|quality")
_OTHER_FUNCTION = re.compile(
    r"(?<![a-z])(?:[zy][to0]?|gamma|epsilon|lambda|actives|groupdelay)\(|normalize\("
)
_VARIATION = re.compile(r"(?<=\]) - .*")  # HFSS's `dB(S(2,1)) [] - a='1mm'`
_TRACE = re.compile(r"(?<![a-z])(?:tr|trc|trace|data)(?![a-z])")

_MODE_OF_PORT = re.compile(r"(?<![a-z])(?:(d)iff(?:erential)?|(c)omm(?:on)?)(?![a-z])")
_ONE_TRACE = re.compile(r"(?<![a-z])(?:[pnm]|pos|neg|plus|minus|t[0-9]+)(?![a-z])|[-+]$")
_NEAR = frozenset({"in", "input", "near", "left", "tx", "src", "source", "start"})


@dataclass(frozen=True)
class Frequency:
    """`hertz` is that of one unit, if the name gives the unit."""

    hertz: float | None


@dataclass(frozen=True)
class Port:
    """`name` may be a number. `mode` is empty, "d" or "c"; `wave` is a solver's number of the port's mode."""

    name: str
    mode: str = ""
    wave: str = ""


@dataclass(frozen=True)
class Term:
    out: Port
    into: Port

    @property
    def modes(self) -> str:
        return self.out.mode + self.into.mode

    def __str__(self) -> str:
        if not (self.out.name + self.into.name).isdecimal():
            return f"S{self.modes}({self.out.name},{self.into.name})"
        comma = "," if len(self.out.name + self.into.name) > 2 else ""
        return f"S{self.modes}{self.out.name}{comma}{self.into.name}"


@dataclass(frozen=True)
class Column:
    term: Term
    part: Part


def split_header(text: str) -> tuple[str, list[str]] | None:
    """The separator and the names, if they are those of a frequency and of an S-parameter."""
    for separator, names in _splittings(text):
        columns = name_columns(names)
        if any(isinstance(x, Frequency) for x in columns) and any(isinstance(x, Column) for x in columns):
            return separator, names
    return None


def unnamed_traces(text: str) -> list[str]:
    """The columns of a header that gives a frequency and traces, but not what each trace measures."""
    for _, names in _splittings(text):
        if any(isinstance(x, Frequency) for x in name_columns(names)):
            traces = [x for x in names if _part(_words(x.lower())) or _TRACE.search(x.lower())]
            if traces:
                return traces
    return []


def name_columns(names: Sequence[str]) -> list[Frequency | Column | None]:
    """A part with no parameter, as in `S21 Real, Imag`, belongs to the column before it."""
    columns: list[Frequency | Column | None] = []
    for name in names:
        before = columns[-1] if columns else None
        columns.append(_column(name.lower(), before.term if isinstance(before, Column) else None))
    return columns


def number_ports(path: Path, line: int, ports: Collection[Port]) -> tuple[dict[str, int], list[Notice]]:
    """By name, from 1. Only the names decide, so that every file of a coupon is numbered alike."""
    names = sorted({port.name for port in ports}, key=_place)
    for name in names:
        if len(waves := sorted({port.wave for port in ports if port.name == name} - {""})) > 1:
            raise refusal(
                path,
                line,
                f"port {name} has the modes {listed(waves)}, and the table does not say what they are. Save "
                "only the line's own mode, or a terminal solution.",
            )
    if all(name.isdecimal() and len(name) < 10 for name in names):
        return {name: int(name) for name in names}, []
    if numbers := _numbers_in(names):
        return dict(zip(names, numbers, strict=True)), []
    numbered = {name: number for number, name in enumerate(names, start=1)}
    which = listed((f"{number} is {name}" for name, number in numbered.items()), 8)
    return numbered, [Notice("ports-numbered", f"{path} names its ports, which were numbered: {which}.")]


def _splittings(text: str) -> list[tuple[str, list[str]]]:
    text = text.translate(_WIDE_BRACKETS)
    text = _NAMED.sub(lambda x: f"{x[0][: len(x[1]) + 2]}{x[2].strip()}{_HELD_COMMA}{x[3].strip()})", text)
    # No name begins with a digit, so the comma of S[2,1] or S2,1 separates nothing.
    text = re.sub(r"(?<=[0-9]),\s*(?=[0-9])", "_", text)
    found = []
    for separator in f"{SEPARATORS} ":
        names = split_row(text, separator)
        if separator == " ":
            names = re.split(r"\s+(?![\[(])", " ".join(names))
        found.append((separator, [name.replace(_HELD_COMMA, ",") for name in names]))
    return found


def _column(name: str, before: Term | None) -> Frequency | Column | None:
    name = re.sub(r"^s_([a-z_]+) ([0-9_]+)$", r"\1 s\2", name)  # scikit-rf's data frames
    name = _VARIATION.sub("", name) if _NAMED.search(name) else name
    name = name.replace("{", "").replace("}", "").replace("<s", "∠s")
    term, rest = _term(name)
    words = _words(rest)
    part = _part(words)
    is_derived = not part and any(map(_DERIVED.fullmatch, words))
    if is_derived or any(map(_OTHER.fullmatch, words)) or _OTHER_FUNCTION.search(rest):
        return None
    if part == "rad" and rest.endswith("[deg]"):  # HFSS converts to the unit in brackets
        part = "deg"
    if part == "mag" and rest.endswith(("_magnitude", " magnitude")):
        part = "size"
    if term:
        return Column(term, part or ("mag" if "|" in name else "complex"))
    if words and (axis := _FREQUENCY.fullmatch("".join(word for word in words if word != "in"))):
        return Frequency(HERTZ.get(axis[1] or ""))
    return Column(before, part) if before and part else None


def _term(name: str) -> tuple[Term | None, str]:
    """The S-parameter, and the rest of the name. A trace's own name may come first, so the last counts."""
    if named := [*_NAMED.finditer(name)]:
        terminal, *ports = named[-1].groups()
        out, into = (_named_port(port.strip(), bool(terminal)) for port in ports)
        return Term(out, into), _NAMED.sub(" ", name)
    if numbered := [*_NUMBERED.finditer(name)]:
        modes, *ports = numbered[-1].groups("")
        first, second = (str(int(port)) for port in ports if port)
        return Term(Port(first, modes[:1]), Port(second, modes[1:])), _NUMBERED.sub(" ", name)
    return None, name


def _named_port(name: str, is_terminal: bool) -> Port:
    wave = mode = ""
    if not is_terminal and (found := re.fullmatch(r"(.+):([0-9]+)", name)):
        name, wave = found.groups()
    if (found := _MODE_OF_PORT.search(name)) and not _ONE_TRACE.search(name):
        name, mode = _MODE_OF_PORT.sub("", name).strip(" _"), found[1] or found[2]
    return Port((name.lstrip("0") or "0") if name.isdecimal() else name, mode, wave)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+(?:[12]0)?|°", text.replace("º", "°").replace("∠", " angle "))


def _part(words: Sequence[str]) -> Part | None:
    return next((x for x, spelling in _PARTS.items() if any(re.fullmatch(spelling, w) for w in words)), None)


def _place(name: str) -> tuple[bool, str]:
    """An input comes first, and port2 before port10."""
    return _NEAR.isdisjoint(_words(name)), re.sub("[0-9]+", lambda digits: digits[0].zfill(12), name)


def _numbers_in(names: Sequence[str]) -> list[int] | None:
    """Of names that differ in one number alone, as port1_T1 and port2_T1 do."""
    if len({re.sub("[0-9]+", "#", name) for name in names}) > 1:
        return None
    places = zip(*(re.findall("[0-9]+", name) for name in names), strict=False)
    varying = [[int(digits) for digits in place] for place in places if len(set(place)) > 1]
    if len(varying) != 1 or len(set(varying[0])) < len(names):
        return None
    return varying[0] if all(0 < number <= MAX_PORTS for number in varying[0]) else None
