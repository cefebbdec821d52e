"""The one parser of dates and times. It gives every meaning that a text can have, and never chooses."""

import re
from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"(?P<day>[0-9]{1,2})"
# An offset needs all four digits, unless it follows UTC or GMT.
_OFFSET = r"(?:\(?(?:utc|gmt) ?|(?=[-+][0-9]{2}:?[0-9]{2}\b))([-+])([0-9]{1,2}?)(?::?([0-9]{2}))?\b"
_CLOCK = (
    r"(?:(?<=[0-9])t|(?<![0-9:+-]))([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)?"
    rf"\s*(?:([ap])\.?m\b\.?)?(?:\s*{_OFFSET}|(z)\b)?"
)
# These are dates wherever they stand.
_FORMS = (
    rf"(?P<year>[0-9]{{4}})[-/.](?P<month>[0-9]{{1,2}})[-/.]{_DAY}",
    rf"{_DAY}\.?[-/ ]*{_MONTH}[-/, ]*(?P<year>[0-9]{{4}}|[0-9]{{2}})",
    rf"{_MONTH}[-/ ]*{_DAY}[-/, ]+(?P<year>[0-9]{{4}})",
    r"(?P<first>[0-9]{1,2})(?P<mark>\.)(?P<middle>[0-9]{1,2})\.(?P<last>[0-9]{4})",
    r"(?P<first>[0-9]{1,2})(?P<mark>[-/])(?P<middle>[0-9]{1,2})[-/](?P<last>[0-9]{4})",
)
# Among other words, these could as well be versions or part numbers.
_FORMS_ALONE = (
    rf"{_MONTH} ?{_DAY} (?P<year>[0-9]{{2}})",
    rf"(?P<year>[0-9]{{4}}) ?{_MONTH} ?{_DAY}",
    r"(?P<first>[0-9]{1,4})(?P<mark>[-/._])(?P<middle>[0-9]{1,2})(?P=mark)(?P<last>[0-9]{1,4})\.?",
)


@dataclass(frozen=True)
class WrittenDate:
    """`days` has the day that it means in each of `ORDERS`, or under "" if its form has only one meaning.

    It is empty for an impossible date or time. `clock` and `zone` are None where the text gives none.
    """

    days: Mapping[str, date]
    clock: time | None = None
    zone: tzinfo | None = None

    def readings(self, years: Container[int], usual_clock: time = time.min) -> dict[str, datetime]:
        """Its meanings within `years`, in this computer's time, which is also that of a date with no zone."""
        try:
            return {
                order: datetime.combine(day, self.clock or usual_clock, self.zone).astimezone()
                for order, day in self.days.items()
                if day.year in years
            }
        except (ValueError, OverflowError, OSError):
            return {}


def parse_iso_date(text: str) -> WrittenDate:
    """A text that is a date in ISO 8601, with or without a time."""
    with suppress(ValueError):
        found = datetime.fromisoformat(text.upper())
        is_whole_day = len(text) <= len("2026-03-31") and found.time() == time.min
        return WrittenDate({"": found.date()}, None if is_whole_day else found.time(), found.tzinfo)
    return WrittenDate({})


def parse_date(text: str, *, in_any_order: bool = False) -> WrittenDate:
    """A text that is a date and nothing else. Only the ISO form may have a zone: 9:00-12:00 has none.

    `in_any_order` adds the orders that nobody uses with its punctuation, for a caller who was told the order.
    Two digits name the latest such year, up to the next one.
    """
    if (iso := parse_iso_date(text)).days:
        return iso
    clocks, rest = _clocks_and_rest(text.casefold())
    rest = re.sub(rf"^{WEEKDAY}\.?,? ", "", rest).rstrip(", ")
    if re.search("[a-z]", rest):
        rest = re.sub(r"\W+", " ", re.sub(r"(?<=[0-9])(?:st|nd|rd|th)", "", rest))
    else:
        rest = rest.replace(". ", ".")
    found = next(filter(None, (re.fullmatch(form, rest) for form in (*_FORMS, *_FORMS_ALONE))), None)
    if not found or len(clocks) > 1:
        return WrittenDate({})
    written = _written(_parts(found, in_any_order), clocks, date.today().year + 1)
    return WrittenDate({}) if written.zone else written


def find_date(text: str) -> tuple[WrittenDate, str] | None:
    """A date among other words, and those words in lower case. Two digits name a year from 2000 on."""
    text = text.lower()
    clocks, rest = _clocks_and_rest(text)
    for form in _FORMS:
        if found := re.search(rf"(?<![0-9a-z.]){form}(?![0-9]|\.[0-9])", rest):
            parts = _parts(found)
            parts.pop("ymd", None)  # in these forms, a year that comes first has four digits
            written = _written(parts, clocks, 2099)
            if not written.zone and re.search(r"\b(utc|gmt)\b", text):
                written = replace(written, zone=UTC)
            return written, rest.replace(found[0], "")
    return None


def _clocks_and_rest(text: str) -> tuple[list[tuple[str, ...]], str]:
    return re.findall(_CLOCK, text), " ".join(re.sub(_CLOCK, " ", text).split())


def _parts(found: re.Match[str], in_any_order: bool = False) -> dict[str, tuple[str, str, str]]:
    """The year, the month and the day, in each order that is in use for this form."""
    if "year" in found.groupdict():
        return {"": (found["year"], found["month"], found["day"])}
    first, mark, middle, last = found.groups()
    if len(first) == 4:
        return {"": (first, middle, last)}
    parts = {"dmy": (last, middle, first), "mdy": (last, first, middle), "ymd": (first, middle, last)}
    if in_any_order:
        return parts
    if mark == "." and len(last) == 4 and int(middle) <= len(_MONTHS):
        return {"": parts["dmy"]}  # no country puts the month first with dots
    return {order: each for order, each in parts.items() if order != "ymd" or mark != "/"}


def _written(
    parts: Mapping[str, tuple[str, str, str]], clocks: list[tuple[str, ...]], latest_year: int
) -> WrittenDate:
    days = {}
    for order, (year, month, day) in parts.items():
        full_year = latest_year - (latest_year - int(year)) % 100 if len(year) == 2 else int(year)
        with suppress(ValueError):
            days[order] = date(
                full_year, _MONTHS.index(month) + 1 if month in _MONTHS else int(month), int(day)
            )
    if not clocks:
        return WrittenDate(days)
    hour, minute, second, half, sign, hours, minutes, zulu = clocks[0]
    hour_of_day = int(hour) % 12 + (12 if half == "p" else 0) if half else int(hour)
    try:
        zone = UTC if zulu else None
        if sign:
            zone = timezone(timedelta(hours=int(sign + hours), minutes=int(sign + (minutes or "0"))))
        return WrittenDate(days, time(hour_of_day, int(minute), int(second or 0)), zone)
    except ValueError:
        return WrittenDate({})
