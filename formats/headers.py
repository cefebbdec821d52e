"""When a file was measured, by its own header."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_TIME = re.compile(
    r"(?:(?<=[0-9])t|(?<![0-9:+-]))([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?\s*(?:([ap])\.?m\b\.?)?"
    r"(?:\s*(?:utc|gmt)?([-+])([0-9]{2}):?([0-9]{2})\b|(z)\b)?"
)
_DATES = tuple(
    re.compile(rf"(?<![0-9a-z.]){pattern}(?![0-9]|\.[0-9])")
    for pattern in (
        r"(?P<year>[0-9]{4})[-/.](?P<month>[0-9]{1,2})[-/.](?P<day>[0-9]{1,2})",
        rf"(?P<day>[0-9]{{1,2}})\.?[-/ ]*{_MONTH}[-/, ]*(?P<year>[0-9]{{4}}|[0-9]{{2}})",
        rf"{_MONTH}[-/ ]*(?P<day>[0-9]{{1,2}})[-/, ]+(?P<year>[0-9]{{4}})",
        r"(?P<day>[0-9]{1,2})\.(?P<month>[0-9]{1,2})\.(?P<year>[0-9]{4})",
        r"(?P<first>[0-9]{1,2})[-/](?P<second>[0-9]{1,2})[-/](?P<year>[0-9]{4})",
    )
)
_LABEL = re.compile(r"date|time|created|saved|measured|generated|exported")
_OF_SOMETHING_ELSE = re.compile(r"(?<![a-z])cal|firmware|version|build|due|expir|licen[sc]e|[\\/][a-z_]")
_FILLER = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|utc|gmt|[\W_]")
_FIRST_YEAR = 1990  # an earlier date is that of a clock that was never set
_LINES_SEARCHED = 60  # a judgement of the longest header


def measured_at(comments: Sequence[str]) -> datetime | None:
    """A time with no zone is local. A date that could be read two ways, such as 8/9/2025, is no date."""
    for comment in comments[:_LINES_SEARCHED]:
        text = comment[:200].lower()
        time = _TIME.search(text)
        rest = " ".join(_TIME.sub(" ", text).split())
        date = next(filter(None, (pattern.search(rest) for pattern in _DATES)), None)
        if not date or _OF_SOMETHING_ELSE.search(rest.replace(date[0], "")):
            continue
        if _LABEL.search(text) or not _FILLER.sub("", rest.replace(date[0], "")):
            return _moment(date.groupdict(), time, is_utc=bool(re.search(r"\b(utc|gmt)\b", text)))
    return None


def _moment(date: dict[str, str], time: re.Match[str] | None, is_utc: bool) -> datetime | None:
    if "first" in date:
        month, day = sorted((int(date["first"]), int(date["second"])))
        if month != day and day <= len(_MONTHS):
            return None
    else:
        month = _MONTHS.index(date["month"]) + 1 if date["month"] in _MONTHS else int(date["month"])
        day = int(date["day"])
    year = int(date["year"]) + (2000 if len(date["year"]) == 2 else 0)
    # With no time of day, noon keeps the date in every nearby zone.
    hour, minute, second, half, sign, hours, minutes, zulu = time.groups("") if time else ("12", *[""] * 7)
    hour_of_day = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    try:
        zone = UTC if is_utc or zulu else None
        if sign:
            zone = timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
        moment = datetime(year, month, day, hour_of_day, int(minute or 0), int(second or 0), tzinfo=zone)
        moment = moment.astimezone()
    except (ValueError, OverflowError, OSError):
        return None
    return moment if year >= _FIRST_YEAR else None


# MERGED: Which analyzer saved a file, by its own header.

_MAKERS = r"Agilent|Keysight|Hewlett.Packard|Rohde|Anritsu|Copper Mountain|CMT|Siglent|Rigol|Tektronix|Pico"
# The most telling form first: a label, an identity reply, a probe station's note, maker and model, a model.
_INSTRUMENT = tuple(
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"^Instrument: (.+)",
        rf"^((?:{_MAKERS})[^,]*,[^,]+,.*)",
        r"read from VNA \((.+)\)",
        rf"^((?:{_MAKERS}).*\b[A-Z]+[0-9]{{2}}.*)",
        r"^(?:NA VERSION )?((?:HP ?8[57][0-9]{2}|ZV[A-Z]\b|ZN[A-Z]\b|MS46[0-9]{2}).*)",
    )
)


def instrument_named(comments: Sequence[str]) -> str | None:
    matches = (pattern.search(comment[:200]) for pattern in _INSTRUMENT for comment in comments)
    return next(("".join(filter(str.isprintable, match[1])).strip() for match in matches if match), None)
