"""Choose runs by what a user typed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any

from ..analysis.basics.spectra import AT_NO_FREQUENCY
from ..analysis.notices import InputError
from ..analysis.results.limits import VERDICTS
from ..coupon.labels import FILTERS, as_name, own_filter
from ..coupon.typed.dates import parse_period
from ..coupon.typed.keys import plain_key
from ..coupon.typed.quantities import (
    parse_bound,
    parse_frequency,
    parse_result_name,
    parse_temperature_range,
    suggestion,
)
from .records import STATUSES, ResultRange, RunFilter

_BOUND = re.compile(r"([^@<>]+)(?:@([^<>]+))?([<>])=?(.+)")
_OF_THE_RUN = ("campaign", "instrument", "status", "verdict")


def run_filter(
    since: str | date | None = None,
    until: str | date | None = None,
    where: Sequence[str] | None = None,
    temperature: str | float | Sequence[str | float] | None = None,
    label: Mapping[str, Any] | Sequence[str] | None = None,
    **equal: Any,
) -> RunFilter:
    """A list stands for any of its values. `until` includes the whole of a day or a month.

    `label` chooses by the user's own labels, as a dictionary or as KEY=VALUE.
    """
    known = (*FILTERS, *_OF_THE_RUN)
    if unknown := set(equal) - set(known):
        others = ("since", "until", "where", "temperature", "label")
        raise InputError(
            f"Runs cannot be chosen by {min(unknown)!r}. {suggestion(min(unknown), known + others)}"
        )
    wanted = {key: _texts(key, values) for key, values in equal.items() if values is not None}
    for key, choices in (("status", STATUSES), ("verdict", VERDICTS)):
        if wrong := [value for value in wanted.get(key, ()) if value not in choices]:
            raise InputError(f"{wrong[0]!r} is not a known {key}. Choose from {', '.join(choices)}.")
    for key, values in _own_labels(label or ()):
        wanted[own_filter(key)] = (*wanted.get(own_filter(key), ()), *_texts(key, values))
    return RunFilter(
        wanted,
        parse_period(str(since))[0] if since else None,
        parse_period(str(until))[1] if until else None,
        None if temperature is None or str(temperature) == "" else _temperature_range(temperature),
        tuple(map(_result_range, [where] if isinstance(where, str) else where or ())),
    )


def _texts(key: str, values: Any) -> tuple[str, ...]:
    several = isinstance(values, Iterable) and not isinstance(values, str | bytes | Mapping)
    each = list(values) if several else [values]
    if not all(isinstance(value, str | Real) for value in each):
        raise InputError(f"{key} takes text, a number, or a list of those, not {values!r}.")
    return tuple(
        dict.fromkeys(as_name(f"{value:.15g}" if isinstance(value, float) else str(value)) for value in each)
    )


def _own_labels(given: Mapping[str, Any] | Sequence[str]) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(plain_key(key), values) for key, values in given.items()]
    pairs = [text.partition("=") for text in ([given] if isinstance(given, str) else given)]
    if wrong := [key for key, equals, _ in pairs if not equals]:
        raise InputError(f"--label: {wrong[0]!r} needs an equals sign, as in order=4471.")
    return [(plain_key(key).removeprefix(own_filter("")), value) for key, _, value in pairs]


def _temperature_range(given: Any) -> tuple[float, float]:
    """A number is in °C, and a pair is the two ends of a range."""
    parts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(parts) not in (1, 2):
        raise InputError("temperature takes one temperature, or the two ends of a range.")
    low, high = parse_temperature_range("..".join(x if isinstance(x, str) else f"{x} C" for x in parts))
    return low - 1e-6, high + 1e-6  # the ends are rounded, and what is stored is not


def _result_range(text: str) -> ResultRange:
    if not (match := _BOUND.fullmatch(text)) or not (
        match[2] or parse_result_name(match[1]) in AT_NO_FREQUENCY
    ):
        raise InputError(
            f'{text!r} is not a bound. Write it in quotes, as "df@10GHz<0.01" or "loss@4GHz>0.4dB/in".'
        )
    quantity = parse_result_name(match[1])
    bound = parse_bound(quantity, match[4])
    return ResultRange(
        quantity,
        parse_frequency(match[2]) if match[2] else 0.0,
        *((None, bound) if match[3] == "<" else (bound, None)),
    )
