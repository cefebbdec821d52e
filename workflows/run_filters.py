"""Choose runs by what a user typed."""

import re
from collections.abc import Sequence
from dataclasses import fields
from datetime import date, datetime, timedelta
from typing import Any
from unicodedata import normalize

from ..analysis.notices import InputError
from ..analysis.results.limits import VERDICTS
from ..coupon.quantities import parse_frequency, parse_quantity_name, parse_quantity_value, parse_temperature
from ..db import STATUSES, ResultRange, RunFilter

_NEAR_C = 3.0
_BOUND = re.compile(r"([^@]+)@([^<>]+)([<>])=?(.+)")


def run_filter(
    since: str | date | None = None,
    until: str | date | None = None,
    where: Sequence[str] | None = None,
    temperature: str | None = None,
    **labels: Any,
) -> RunFilter:
    """`until` includes the whole of a day given without a time."""
    if unknown := set(labels) - ({field.name for field in fields(RunFilter)} - {"ranges", "temperature_c"}):
        raise InputError(
            f"Runs cannot be chosen by {min(unknown)!r}. `couponbench runs --help` lists the filters."
        )
    for name, known in (("status", STATUSES), ("verdict", VERDICTS)):
        if labels.get(name) not in (None, *known):
            raise InputError(f"{labels[name]!r} is not a known {name}. Choose from {', '.join(known)}.")
    whole_day = timedelta(days=len(str(until).strip()) <= len("2026-03-31"))
    return RunFilter(
        **{name: normalize("NFC", str(value)) for name, value in labels.items() if value is not None},  # type: ignore[arg-type]
        since=parse_moment(str(since)) if since else None,
        until=parse_moment(str(until)) + whole_day if until else None,
        temperature_c=_temperature_range(temperature) if temperature else None,
        ranges=tuple(map(_result_range, [where] if isinstance(where, str) else where or ())),
    )


def parse_moment(text: str) -> datetime:
    """A time with no offset is local."""
    try:
        moment = datetime.fromisoformat(text.strip()).astimezone()
    except (ValueError, OverflowError, OSError):
        moment = None
    if moment is None or moment.year > 9000:
        raise InputError(f"{text!r} is not a date. Write it as 2026-03-31 or 2026-03-31T14:30.")
    return moment


def _temperature_range(text: str) -> tuple[float, float]:
    ends = sorted(parse_temperature(part) for part in str(text).split("..", 1))
    return (ends[0], ends[1]) if len(ends) > 1 else (ends[0] - _NEAR_C, ends[0] + _NEAR_C)


def _result_range(text: str) -> ResultRange:
    if not (match := _BOUND.fullmatch(text)):
        raise InputError(
            f'{text!r} is not a bound. Write it in quotes, as "df@10GHz<0.01" or "loss@4GHz>0.4dB/in".'
        )
    quantity = parse_quantity_name(match[1])
    bound = parse_quantity_value(quantity, match[4])
    return ResultRange(
        quantity, parse_frequency(match[2]), *((None, bound) if match[3] == "<" else (bound, None))
    )
