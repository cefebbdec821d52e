"""The [[line]] tables of a coupon file, and its [reflect] table."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from ...analysis.cross_section.geometry import Toleranced
from ...analysis.notices import InputError
from ..typed import quantities
from ..typed.quantities import parse_length
from .sections import FilePath, Section, Text, Whole, declared, list_of, one_of, parsed

ReflectKind = Literal["open", "short"]

_FURTHEST_M = 1.0  # longer than a panel, so a slip in the unit


def _switch_path(text: str) -> int | str:
    if not text or not text.isprintable():
        raise InputError("give the switch path as a number, or a channel such as '(@101)'.")
    return int(text) if text.isdecimal() else text


def parse_distance(text: str) -> float:
    """A length that may be negative, in metres."""
    plain = text.strip()
    is_negative = plain.startswith(("-", "−", "–"))
    distance_m = parse_length(plain[1:] if is_negative else plain).value
    if distance_m > _FURTHEST_M:
        raise InputError(f"{text!r} is over a metre. Check its unit.")
    return -distance_m if is_negative else distance_m


def _port_list(value: object) -> object:
    """A list, or the text of one, as `--set` and a manifest give it."""
    if isinstance(value, str):
        return re.findall(r"[^\s,;\[\]()]+", re.sub(r"(?<=[0-9])-(?=[0-9])", ",", value))
    return value if isinstance(value, list) else [value]


class LineTable(Section):
    """Two or more lines that differ only in length. Only the differences matter."""

    length: Annotated[Toleranced, parsed(quantities.parse_length)] = declared("50 mm +- 50 um", default=...)
    file: FilePath | None = declared("short.s2p", "for analyze and import", usual=True)
    path: Annotated[int | str, parsed(_switch_path)] | None = declared(
        1, "for measure through a switch", usual=True
    )
    ports: Annotated[tuple[Whole, ...], BeforeValidator(_port_list)] = declared(
        [1, 2], "of a larger file; four numbers for a pair", default=()
    )
    reversed_file: FilePath | None = declared("short-reversed.s2p", "the same line, measured end for end")
    calibration: Text | None = declared("path 1", "the analyzer's calibration to recall for this line")
    fixtures: Annotated[tuple[FilePath, ...], list_of()] = declared(
        ["left.s2p", "right.s2p"], "de-embedded from this line", default=()
    )

    @model_validator(mode="after")
    def _a_line_or_a_pair(self) -> Self:
        if len(self.ports) not in (0, 2, 4) or len(set(self.ports)) < len(self.ports):
            raise InputError(
                "ports takes two different numbers for a line, as in [3, 4], or four for a pair."
            )
        if min(self.ports, default=1) < 1:
            raise InputError("ports are counted from 1.")
        return self

    @model_validator(mode="after")
    def _two_fixtures(self) -> Self:
        if len(self.fixtures) not in (0, 2):
            raise InputError("fixtures takes two files: the port-1 side, then the port-2 side.")
        return self


class ReflectTable(Section):
    """A reflect standard makes the lines a TRL kit, for `couponbench deembed`."""

    kind: Annotated[ReflectKind, one_of(ReflectKind)] = declared("short", 'or "open"', default=...)
    file: FilePath | None = declared("reflect.s2p", "for import and deembed", usual=True)
    path: Annotated[int | str, parsed(_switch_path)] | None = declared(3, "for measure through a switch")
    calibration: Text | None = declared("path 3", "the analyzer's calibration to recall for it")
    offset: Annotated[float, parsed(parse_distance)] | None = declared(
        "-25 mm", "from the middle of the shortest line, negative toward the launch; default: found"
    )
