"""Numbers with units, ranges of temperature, and results' names and bounds, as people type them.

Values are in SI units, and temperatures in °C.
"""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import TYPE_CHECKING

from ...analysis.basics.constants import MAX_FREQUENCY_HZ
from ...analysis.cross_section.geometry import Toleranced
from ...analysis.notices import InputError

if TYPE_CHECKING:
    from ...analysis.basics.spectra import Quantity

# Judgement: what a fab holds between two launches. Lines too short for that are probed on a wafer, where a
# probe lands within about 10 µm.
_LINE_TOLERANCE_M, _SHORT_LINE_FRACTION, _PROBED_TOLERANCE_M = 50e-6, 0.01, 10e-6
_MOST_REPEATABILITY = 0.25  # judgement: glass and resin themselves are only a factor of two apart in Dk
_FURTHEST_M = 1.0  # longer than a panel, so a slip in the unit
_NARROWEST_ZONE = 0.05  # a judgement: about two rise times on a line of 150 mm, swept to 20 GHz

_LENGTH = {"mm": 1e-3, "um": 1e-6, "mil": 25.4e-6, "in": 0.0254, "cm": 1e-2, "m": 1.0, "nm": 1e-9}
_FREQUENCY = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3, "Hz": 1.0}
_DURATION = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0, "ms": 1e-3}
_DEGREE = {"C": 1.0, "F": 5 / 9, "K": 1.0}
_FREEZING = {"c": 0.0, "f": 32.0, "k": 273.15}
_CAPACITANCE = {"fF": 1e-15, "pF": 1e-12, "nF": 1e-9, "F": 1.0}
_PER_LENGTH = {unit: 1 / _LENGTH[unit] for unit in ("m", "cm", "mm", "in")}
_LOSS = {f"dB/{unit}": scale for unit, scale in _PER_LENGTH.items()}
_CAPACITANCE_PER_LENGTH = {
    f"{farads}/{unit}": size * scale
    for unit, scale in _PER_LENGTH.items()
    for farads, size in _CAPACITANCE.items()
}
_CONDUCTIVITY = {"MS/m": 1e6, "S/m": 1.0, "%IACS": 5.8e5}
_BARE = {"": 1.0}

_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "in": ['"', "''", "″", "”", "“", "inch", "inches"],
        "um": ["micron", "microns"],
        "mil": ["mils", "thou"],
        "s": ["sec", "secs", "second", "seconds"],
        "min": ["mins", "minute", "minutes"],
        "h": ["hr", "hrs", "hour", "hours"],
        "d": ["day", "days"],
        "c": ["°c", "ºc", "℃", "degc"],
        "f": ["°f", "ºf", "℉", "degf"],
        "ohm": ["ohms", "ω"],
        "db/in": ["db/inch", 'db/"'],
        "pf/in": ["pf/inch"],
        "%": ["%rh"],
    }.items()
    for spelling in spellings
}

_NUMBER_AND_UNIT = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]{1,2})?)\s*(\D*)")
_COMMA_OR_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")
_PLUS_MINUS = re.compile(r"±|\+\s*/?\s*[-−–]")
_LONGEST_TEXT = 80

# Wide enough for a room that is not controlled. FR-4's loss moves by about 1 % over it.
_NEAR_C = 3.0

_RESULTS: dict[str, "Quantity"] = {
    "loss": "loss_db_per_m",
    "dk": "dk",
    "df": "df",
    "impedance": "zc_ohm",
    "zc": "zc_ohm",
    "eps_eff": "eps_eff",
    "tdr": "tdr_ohm",
    "conductor_loss": "conductor_loss_db_per_m",
    "roughness": "roughness_factor",
}

RESULT_NAMES = "loss, dk, df, zc, eps_eff, tdr, conductor_loss or roughness"


def parse_length(text: str) -> Toleranced:
    """A line's length in metres. The default tolerance is 50 µm, falling to 10 µm from 5 mm to 1 mm.

    `0 mm` stands for the shortest line, whatever its length, and so has the full tolerance.
    """
    value, tolerance = _toleranced(text, _LENGTH, "50 mm")
    if tolerance is None:
        for_short_line = max(_SHORT_LINE_FRACTION * value, _PROBED_TOLERANCE_M)
        tolerance = min(_LINE_TOLERANCE_M, for_short_line) if value else _LINE_TOLERANCE_M
    return Toleranced(value, tolerance)


def parse_distance(text: str) -> float:
    """A length that may be negative, in metres."""
    plain = text.strip()
    is_negative = plain.startswith(("-", "−", "–"))
    distance_m = parse_length(plain[1:] if is_negative else plain).value
    if distance_m > _FURTHEST_M:
        raise InputError(f"{text!r} is over a metre. Check its unit.")
    return -distance_m if is_negative else distance_m


def parse_dimension(text: str, default_fraction: float = 0.1) -> Toleranced:
    """A dimension of a cross-section in metres."""
    return _positive(text, _LENGTH, "0.3 mm", default_fraction)


def parse_number(text: str, example: str, default_fraction: float) -> Toleranced:
    """A positive number that has no unit, such as a Dk."""
    return _positive(text, _BARE, example, default_fraction)


def parse_conductivity(text: str) -> Toleranced:
    return _positive(text, _CONDUCTIVITY, "58 MS/m", 0.1)


def parse_capacitance_per_length(text: str) -> Toleranced:
    return _positive(text, _CAPACITANCE_PER_LENGTH, "130 pF/m", 0.02)


def parse_capacitance(text: str) -> float:
    return _not_negative(text, _CAPACITANCE, "30 fF")


def parse_frequency(text: str) -> float:
    value = _scaled(text, _FREQUENCY, "10 GHz")
    if not 0 < value <= MAX_FREQUENCY_HZ:
        raise InputError(f"{text!r} is out of range; give a frequency above zero and up to 2000 GHz.")
    return value


def parse_duration(text: str) -> float:
    """Seconds, from "90 s" or "1 h 30 min"."""
    parts = re.split(r"(?<=[a-df-zA-DF-Z])\s*(?=[0-9])", text)
    return sum(_not_negative(part, _DURATION, "10 min") for part in parts)


def parse_temperature(text: str) -> float:
    """Degrees Celsius, from C, F or K."""
    degrees = parse_temperature_difference(text)
    unit = _split(text, "23 C")[1]
    celsius = round(degrees - _FREEZING[unit] * _DEGREE[unit.upper()], 9)
    if celsius < -273.15:
        raise InputError(f"{text!r} is below absolute zero; check its unit.")
    return celsius


def parse_temperature_difference(text: str) -> float:
    return _scaled(text, _DEGREE, "23 C")


def parse_power(text: str) -> float:
    """dBm."""
    return _scaled(text, {"dBm": 1.0}, "-5 dBm")


def parse_percentage(text: str) -> float:
    """A fraction, from "5 %"."""
    return _not_negative(text, {"%": 0.01}, "5 %")


def parse_repeatability(text: str) -> float:
    """A fraction, from "0.6 %" or "± 0.6 %"."""
    bound = text.strip()
    if sign := _PLUS_MINUS.match(bound):
        bound = bound[sign.end() :]
    fraction = _not_negative(bound, {"%": 0.01}, "0.6 %")
    if fraction > _MOST_REPEATABILITY:
        raise InputError(
            f"{text!r} is more than lines of one laminate can differ; write a value like '0.6 %'."
        )
    return fraction


def parse_zone(text: str) -> tuple[float, float]:
    """A stretch of a line, as two fractions of its length, from "30 % to 70 %", "30-70 %" or "30%..70%"."""
    ends = [end.strip() for end in re.split(r"\.\.|to|[-–−]", text.casefold())]
    if len(ends) != 2 or not ends[1].endswith("%"):
        raise InputError(f"cannot read {text[:80]!r}; write it like '30 % to 70 %'.")
    start, end = (parse_percentage(f"{end.removesuffix('%')}%") for end in ends)
    if end > 1 or round(end - start, 9) < _NARROWEST_ZONE:
        raise InputError(
            f"{text!r} must span at least {_NARROWEST_ZONE:.0%} of the line, from low to high, and end by "
            "100%; write it like '30 % to 70 %'."
        )
    return start, end


def parse_humidity(text: str) -> float:
    """Relative humidity in percent."""
    percent = _not_negative(text, {"%": 1.0} | _BARE, "45 %")
    if percent > 100:
        raise InputError(f"{text!r} is over 100 %; give the relative humidity, like '45 %'.")
    return percent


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


def parse_result_name(text: str) -> "Quantity":
    """A short name, or the key that the result has in JSON."""
    name = "_".join(str(text).casefold().replace("-", " ").split())
    for short, quantity in _RESULTS.items():
        if name in (short, quantity):
            return quantity
    raise InputError(f"unknown quantity {text!r}. {suggestion(name, _RESULTS)}")


def parse_bound(quantity: "Quantity", text: str) -> float:
    """A bound on a result, in the unit that the quantity's name carries."""
    if quantity in ("loss_db_per_m", "conductor_loss_db_per_m"):
        return _not_negative(text, _LOSS, "0.7 dB/in")
    if quantity in ("zc_ohm", "tdr_ohm"):
        return _not_negative(text, {"ohm": 1.0} | _BARE, "50 ohm")
    return _not_negative(text, _BARE, "0.012" if quantity == "df" else "3.7")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The sentence that answers a misspelt word."""
    known = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), known, n=1)
    return f"Did you mean '{known[nearest[0]]}'?" if nearest else f"Use one of: {', '.join(known.values())}."


def _split(text: str, example: str) -> tuple[Decimal, str]:
    plain = text.strip().replace("−", "-").replace("–", "-")
    match = _NUMBER_AND_UNIT.fullmatch(plain) if len(plain) <= _LONGEST_TEXT else None
    if not match:
        raise InputError(f"cannot read {text[:_LONGEST_TEXT]!r}; write it like {example!r}.")
    number, unit = match.groups()
    if _COMMA_OR_THOUSANDS.fullmatch(number):
        raise InputError(
            f"{text!r} is ambiguous; write {number.replace(',', '')} or {number.replace(',', '.')}."
        )
    unit = "".join(unit.casefold().split()).replace("μ", "u")
    return Decimal(number.replace(",", ".")), _SPELLINGS.get(unit, unit)


def _scaled(text: str, units: Mapping[str, float], example: str) -> float:
    number, unit = _split(text, example)
    for name, scale in units.items():
        if name.casefold() == unit:
            # Decimal, so that "0.15 m" and "150 mm" are the same float.
            return float(number * Decimal(repr(scale)))
    cause = "has no unit" if not unit else "has an unknown unit"
    choices = f" (units: {', '.join(filter(None, units))})" if any(units) else ""
    raise InputError(f"{text!r} {cause}; write it like {example!r}{choices}.")


def _not_negative(text: str, units: Mapping[str, float], example: str) -> float:
    value = _scaled(text, units, example)
    if value < 0:
        raise InputError(f"{text!r} is negative; write a value like {example!r}.")
    return value


def _toleranced(text: str, units: Mapping[str, float], example: str) -> tuple[float, float | None]:
    nominal, *rest = (part.strip() for part in _PLUS_MINUS.split(text, maxsplit=1))
    if not rest:
        return _not_negative(nominal, units, example), None
    tolerance_unit = _split(rest[0], f"{example} +- 2%")[1]
    if tolerance_unit == "%":
        value = _not_negative(nominal, units, example)
        return value, value * parse_percentage(rest[0])
    if not _split(nominal, example)[1]:  # "50 +- 0.05 mm"
        nominal += f" {tolerance_unit}"
    return _not_negative(nominal, units, example), _not_negative(rest[0], units, example)


def _positive(text: str, units: Mapping[str, float], example: str, default_fraction: float) -> Toleranced:
    value, tolerance = _toleranced(text, units, example)
    if value == 0:
        raise InputError(f"{text!r} is zero; write a value like {example!r}.")
    if tolerance is not None and tolerance >= value:
        raise InputError(f"the tolerance in {text!r} is as large as the value; check its unit.")
    return Toleranced(value, default_fraction * value if tolerance is None else tolerance)
