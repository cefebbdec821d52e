"""Ranges of temperature, as people type them."""

import re

from .quantities import parse_temperature, parse_temperature_difference

# Wide enough for a room that is not controlled. FR-4's loss moves by about 1 % over it.
_NEAR_C = 3.0


def parse_temperature_range(text: str) -> tuple[float, float]:
    """From "23 C", "23 C +- 5 C" or "20 C..30 C"."""
    if len(ends := text.split("..", 1)) > 1:
        low, high = sorted(map(parse_temperature, ends))
        return round(low, 6), round(high, 6)
    middle, *tolerance = re.split(r"±|\+\s*/?\s*-", text, maxsplit=1)
    if tolerance and middle.strip()[-1:].isdigit():  # "23 +- 2 C"
        middle += tolerance[0].strip().lstrip("0123456789., ")
    reach = abs(parse_temperature_difference(tolerance[0])) if tolerance else _NEAR_C
    # Rounded as a temperature is, so that a run on the very edge of a range in °F is inside it.
    return round(parse_temperature(middle) - reach, 6), round(parse_temperature(middle) + reach, 6)
