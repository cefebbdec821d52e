"""A stretch of a line, in percent of its length."""

import re

from ..analysis.notices import InputError
from .quantities import parse_percentage

_NARROWEST = 0.05  # a judgement: about two rise times on a line of 150 mm, swept to 20 GHz


def parse_zone(text: str) -> tuple[float, float]:
    """Two fractions, from "30 % to 70 %", "30-70 %" or "30%..70%"."""
    ends = [end.strip() for end in re.split(r"\.\.|to|[-–−]", text.casefold())]
    if len(ends) != 2 or not ends[1].endswith("%"):
        raise InputError(f"cannot read {text[:80]!r}; write it like '30 % to 70 %'.")
    start, end = (parse_percentage(f"{end.removesuffix('%')}%") for end in ends)
    if end > 1 or round(end - start, 9) < _NARROWEST:
        raise InputError(
            f"{text!r} must span at least {_NARROWEST:.0%} of the line, from low to high, and end by 100%; "
            "write it like '30 % to 70 %'."
        )
    return start, end
