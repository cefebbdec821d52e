"""The [reflect] table of a coupon file."""

from typing import Annotated, Literal

from ..analysis.notices import InputError
from .lines import switch_path
from .quantities import parse_length
from .sections import FilePath, Section, Text, declared, one_of, parsed

ReflectKind = Literal["open", "short"]

_FURTHEST_M = 1.0  # longer than a panel, so a slip in the unit


def parse_distance(text: str) -> float:
    """A length that may be negative, in metres."""
    plain = text.strip()
    is_negative = plain.startswith(("-", "−", "–"))
    distance_m = parse_length(plain[1:] if is_negative else plain).value
    if distance_m > _FURTHEST_M:
        raise InputError(f"{text!r} is over a metre. Check its unit.")
    return -distance_m if is_negative else distance_m


class ReflectTable(Section):
    """A reflect standard makes the lines a TRL kit, for `couponbench deembed`."""

    kind: Annotated[ReflectKind, one_of(ReflectKind)] = declared("short", 'or "open"', default=...)
    file: FilePath | None = declared("reflect.s2p", "for import and deembed", usual=True)
    path: Annotated[int | str, parsed(switch_path)] | None = declared(3, "for measure through a switch")
    calibration: Text | None = declared("path 3", "the analyzer's calibration to recall for it")
    offset: Annotated[float, parsed(parse_distance)] | None = declared(
        "-25 mm", "from the middle of the shortest line, negative toward the launch; default: found"
    )
