"""Dates and times as people type them. One with no offset is in this computer's time."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self

from ...analysis.notices import InputError, Notice

_AGO = re.compile(r"([0-9]{1,4}) ?(h|d|w|y)", re.IGNORECASE)
_HOURS = {"h": 1, "d": 24, "w": 7 * 24, "y": 365 * 24}
_MONTH_OR_YEAR = re.compile(r"([0-9]{4})(?:-([0-9]{1,2}))?")
_LATEST_YEAR = 9000


def parse_moment(text: str) -> datetime:
    """A date, with or without a time."""
    return _period(text, "2026-03-31 or 2026-03-31T14:30")[0]


def parse_period(text: str) -> tuple[datetime, datetime]:
    """The start and the end of a year, a month or a day; or twice a moment, such as `30d` ago."""
    if ago := _AGO.fullmatch(text.strip()):
        hours = min(int(ago[1]) * _HOURS[ago[2].lower()], 50 * _HOURS["y"])
        moment = datetime.now().astimezone() - timedelta(hours=hours)
        return moment, moment
    return _period(
        text, "2026-03-31, 2026-03-31T14:30, 2026-03 for a month, or 30d for 30 days ago", wide=True
    )


def _period(text: str, examples: str, wide: bool = False) -> tuple[datetime, datetime]:
    typed = text.strip()
    try:
        if wide and (found := _MONTH_OR_YEAR.fullmatch(typed)):
            start = datetime(int(found[1]), int(found[2] or 1), 1)
            years, month = divmod(start.month - 1 + (1 if found[2] else 12), 12)
            end = datetime(start.year + years, month + 1, 1)
        else:
            start = datetime.fromisoformat(typed)
            end = start + timedelta(days=len(typed) <= len("2026-03-31"))
        # Each end takes its own offset: a day is not 24 hours long when summer time begins or ends.
        if start.year <= _LATEST_YEAR:
            return start.astimezone(), end.astimezone()
    except (ValueError, OverflowError, OSError):
        pass
    raise InputError(f"{text[:40]!r} is not a date. Write it as {examples}.")


# MERGED: Dates as spreadsheets write them. One that can be read two ways is never guessed.

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_YEARS = range(1970, 2200)  # anything else is a slip, or a number that is no date
_SERIAL_ZERO = datetime(1899, 12, 30)  # Excel and LibreOffice count days from here
_SERIAL = re.compile(r"[0-9]{5}(?:[.,][0-9]+)?")
_TIME = re.compile(r"[ ,]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)? ?(?:([ap])\.?m\.?)?$")
_NUMBERS = re.compile(r"([0-9]{1,4})([-/._])([0-9]{1,2})\2([0-9]{1,4})\.?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NAMED = tuple(
    re.compile(pattern.format(d="(?P<d>[0-9]{1,2})(?:st|nd|rd|th)?", m=f"(?P<m>{'|'.join(_MONTHS)})[a-z]*"))
    for pattern in (
        r"{d}\W*{m}\W*(?P<y>[0-9][0-9]|[0-9]{{4}})",
        r"{m}\W*{d}\W+(?P<y>[0-9][0-9]|[0-9]{{4}})",
        r"(?P<y>[0-9]{{4}})\W*{m}\W*{d}",
    )
)


@dataclass(frozen=True)
class DateColumn:
    """Reads a column's cells. `orders` are those of `ORDERS` that its dates may be in."""

    orders: frozenset[str]
    notices: tuple[Notice, ...] = ()

    @classmethod
    def of(cls, cells: Iterable[str], order: str | None = None) -> Self:
        """Without an `order`, a date such as 31/03/2024 settles the others, unless another contradicts it."""
        if order:
            if order.casefold() not in ORDERS:
                raise InputError(f"The date order {order!r} is unknown. Use one of: {', '.join(ORDERS)}.")
            return cls(frozenset([order.casefold()]))
        ordered = {cell: found for cell in cells if (found := _readings(cell)) and "" not in found}
        fitting = frozenset(ORDERS).intersection(*ordered.values())
        doubtful = [cell for cell, found in ordered.items() if len(set(found.values())) > 1]
        if len(fitting) != 1 or not doubtful:
            return cls(frozenset(ORDERS))
        (only,) = fitting
        message = (
            f"Dates such as {doubtful[0]} are read {ORDERS[only]}, the only way that fits the whole column. "
            f"Give --date-order {only} to confirm it."
        )
        return cls(fitting, (Notice("date-order-inferred", message),))

    def read(self, cell: str) -> datetime:
        """A time with no offset is in this computer's time."""
        readings = _readings(cell, is_told=len(self.orders) == 1)
        moments = sorted({moment for order, moment in readings.items() if order in ("", *self.orders)})
        if len(moments) > 1:
            raise InputError(
                f"The date {cell} may be {' or '.join(f'{x.day} {x:%B %Y}' for x in moments)}. Give "
                f"--date-order {' or '.join(readings)}, or write it as 2026-03-31."
            )
        if not moments:
            told = f" with the {ORDERS[min(self.orders)]}" if readings else ""
            raise InputError(
                f"{cell[:40]!r} is not a date{told}. Write it as 2026-03-31 or 2026-03-31 14:30."
            )
        return moments[0]


def _readings(cell: str, is_told: bool = False) -> dict[str, datetime]:
    """What the cell means in each order that it can be in; under "" if it has only one meaning."""
    found = {}
    with suppress(ValueError, OverflowError, OSError):
        found = {order: x.astimezone() for order, x in _moments(cell, is_told).items() if x.year in _YEARS}
    return found


def _moments(cell: str, is_told: bool) -> dict[str, datetime]:
    with suppress(ValueError):
        return {"": datetime.fromisoformat(cell)}
    if _SERIAL.fullmatch(cell):
        return {"": _SERIAL_ZERO + timedelta(seconds=round(86_400 * float(cell.replace(",", "."))))}
    text, time_of_day = _WEEKDAY.sub("", " ".join(cell.casefold().split())), time()
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
        text, time_of_day = text[: clock.start()], time(hour, int(clock[2]), int(clock[3] or 0))
    moments = {}
    for order, (year, month, day) in _parts(text, is_told).items():
        with suppress(ValueError):
            moments[order] = datetime.combine(date(_full_year(year), int(month), int(day)), time_of_day)
    return moments


def _parts(text: str, is_told: bool) -> dict[str, tuple[str, str, str]]:
    """The year, the month and the day, in each order that is in use for this form."""
    if named := next(filter(None, (pattern.fullmatch(text) for pattern in _NAMED)), None):
        return {"": (named["y"], str(_MONTHS.index(named["m"]) + 1), named["d"])}
    if not (numbers := _NUMBERS.fullmatch(re.sub(r"\. ", ".", text))):
        return {}
    first, separator, middle, last = numbers.groups()
    if len(first) == 4:
        return {"": (first, middle, last)}
    parts = {"dmy": (last, middle, first), "mdy": (last, first, middle), "ymd": (first, middle, last)}
    if is_told:
        return parts
    if separator == "." and len(last) == 4 and int(middle) <= len(_MONTHS):
        return {"": parts["dmy"]}  # no country's spreadsheets put the month first with dots
    return {order: each for order, each in parts.items() if order != "ymd" or separator != "/"}


def _full_year(digits: str) -> int:
    """Two digits name the latest such year, up to the next one."""
    if len(digits) != 2:
        return int(digits)
    latest = date.today().year + 1
    return latest - (latest - int(digits)) % 100
