"""The [[line]] tables of a coupon file."""

from typing import Annotated, Self

from pydantic import model_validator

from ..analysis.cross_section.geometry import Toleranced
from ..analysis.notices import InputError
from . import quantities
from .sections import FilePath, Section, Text, declared, listed, parsed


def _switch_path(text: str) -> int | str:
    if not text or not text.isprintable():
        raise InputError("give the switch path as a number, or a channel such as '(@101)'.")
    return int(text) if text.isdecimal() else text


class LineTable(Section):
    """Two or more lines that differ only in length. Only the differences matter."""

    length: Annotated[Toleranced, parsed(quantities.parse_length)] = declared("50 mm +- 50 um", default=...)
    file: FilePath | None = declared("short.s2p", "for analyze and import", usual=True)
    path: Annotated[int | str, parsed(_switch_path)] | None = declared(
        1, "for measure through a switch", usual=True
    )
    reversed_file: FilePath | None = declared("short-reversed.s2p", "the same line, measured end for end")
    calibration: Text | None = declared("path 1", "the analyzer's calibration to recall for this line")
    fixtures: Annotated[tuple[FilePath, ...], listed()] = declared(
        ["left.s2p", "right.s2p"], "de-embedded from this line", default=()
    )

    @model_validator(mode="after")
    def _two_fixtures(self) -> Self:
        if len(self.fixtures) not in (0, 2):
            raise InputError("fixtures takes two files: the port-1 side, then the port-2 side.")
        return self
