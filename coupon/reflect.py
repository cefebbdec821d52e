"""The [reflect] table of a coupon file."""

from typing import Annotated, Literal

from .lines import _switch_path as _path
from .sections import FilePath, Section, Text, declared, one_of, parsed

ReflectKind = Literal["open", "short"]


class ReflectTable(Section):
    """A reflect standard makes the lines a TRL kit, for `couponbench deembed`."""

    kind: Annotated[ReflectKind, one_of(ReflectKind)] = declared("short", 'or "open"', default=...)
    file: FilePath | None = declared("reflect.s2p", "for import and deembed", usual=True)
    path: Annotated[int | str, parsed(_path)] | None = declared(3, "for measure through a switch")
    calibration: Text | None = declared("path 3", "the analyzer's calibration to recall for it")
