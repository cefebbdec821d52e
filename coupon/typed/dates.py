"""Which dates an option, a plan and a spreadsheet's column accept, and what each takes them to mean.

A time with no offset is in this computer's time. A date that can be read two ways is never guessed.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import MAXYEAR, UTC, date, datetime, timedelta
from typing import Self

from ...analysis.notices import InputError, Notice
from ...formats.dates import ORDERS, WrittenDate, parse_date, parse_iso_date

_AGO = re.compile(r"([0-9]{1,4}) ?(h|d|w|y)", re.IGNORECASE)
_HOURS = {"h": 1, "d": 24, "w": 7 * 24, "y": 365 * 24}
_MONTH_OR_YEAR = re.compile(r"([0-9]{4})(?:-([0-9]{1,2}))?")
_OPTION_YEARS = range(9001)
_ANY_YEAR = range(MAXYEAR + 1)
_CELL_YEARS = range(1970, 2200)  # anything else is a slip, or a number that is no date
_SERIAL_ZERO = datetime(1899, 12, 30)  # Excel and LibreOffice count days from here
_SERIAL = re.compile(r"[0-9]{5}(?:[.,][0-9]+)?")


def parse_datetime(text: str) -> datetime:
    """A date, with or without a time."""
    if readings := parse_iso_date(text.strip()).readings(_OPTION_YEARS):
        return readings[""]
    raise InputError(f"{text[:40]!r} is not a date. Write it as 2026-03-31 or 2026-03-31T14:30.")


def parse_end_time(text: str) -> datetime:
    """In UTC. It needs hours and minutes, since a bare date could mean the start of that day or its end."""
    if re.search(r"[0-9]:[0-9]", text) and (readings := parse_iso_date(text).readings(_ANY_YEAR)):
        return readings[""].astimezone(UTC)
    raise InputError(f"{text!r} is not a date and time; write it like 2027-01-31 18:00:00.")


def parse_period(text: str) -> tuple[datetime, datetime]:
    """The start and the end of a year, a month or a day; or twice one time, such as `30d` ago."""
    typed = text.strip()
    if ago := _AGO.fullmatch(typed):
        hours = min(int(ago[1]) * _HOURS[ago[2].lower()], 50 * _HOURS["y"])
        then = datetime.now().astimezone() - timedelta(hours=hours)
        return then, then
    wide = _MONTH_OR_YEAR.fullmatch(typed)
    written = parse_iso_date(f"{wide[1]}-{int(wide[2] or 1):02}-01" if wide else typed)
    if start := written.readings(_OPTION_YEARS):
        day = written.days[""]
        if wide:
            years, month = divmod(day.month - 1 + (1 if wide[2] else 12), 12)
            day = date(day.year + years, month + 1, 1)
        elif written.clock is None:
            day += timedelta(days=1)
        # Each end takes its own offset: a day is not 24 hours long when summer time begins or ends.
        return start[""], replace(written, days={"": day}).readings(_ANY_YEAR)[""]
    raise InputError(
        f"{text[:40]!r} is not a date. Write it as 2026-03-31, 2026-03-31T14:30, 2026-03 for a month, or 30d "
        "for 30 days ago."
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
        ambiguous = [cell for cell, found in ordered.items() if len(set(found.values())) > 1]
        if len(fitting) != 1 or not ambiguous:
            return cls(frozenset(ORDERS))
        (only,) = fitting
        message = (
            f"Dates such as {ambiguous[0]} are read {ORDERS[only]}, the only way that fits the whole column. "
            f"Give --date-order {only} to confirm it."
        )
        return cls(fitting, (Notice("date-order-inferred", message),))

    def read(self, cell: str) -> datetime:
        readings = _readings(cell, is_told=len(self.orders) == 1)
        meanings = sorted({each for order, each in readings.items() if order in ("", *self.orders)})
        if len(meanings) > 1:
            raise InputError(
                f"The date {cell} may be {' or '.join(f'{x.day} {x:%B %Y}' for x in meanings)}. Give "
                f"--date-order {' or '.join(readings)}, or write it as 2026-03-31."
            )
        if not meanings:
            told = f" with the {ORDERS[min(self.orders)]}" if readings else ""
            raise InputError(
                f"{cell[:40]!r} is not a date{told}. Write it as 2026-03-31 or 2026-03-31 14:30."
            )
        return meanings[0]


def _readings(cell: str, is_told: bool = False) -> dict[str, datetime]:
    if not _SERIAL.fullmatch(cell):
        return parse_date(cell, in_any_order=is_told).readings(_CELL_YEARS)
    counted = _SERIAL_ZERO + timedelta(seconds=round(86_400 * float(cell.replace(",", "."))))
    return WrittenDate({"": counted.date()}, counted.time()).readings(_CELL_YEARS)
