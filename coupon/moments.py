"""Dates and times as people type them. One with no offset is in this computer's time."""

import re
from datetime import datetime, timedelta

from ..analysis.notices import InputError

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
