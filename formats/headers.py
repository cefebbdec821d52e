"""When a file was measured, and on which analyzer, by its own header."""

import re
from collections.abc import Sequence
from datetime import MAXYEAR, datetime, time

from .dates import WEEKDAY, find_date

_LABEL = re.compile(r"date|time|created|saved|measured|generated|exported")
_OF_SOMETHING_ELSE = re.compile(r"(?<![a-z])cal|firmware|version|build|due|expir|licen[sc]e|[\\/][a-z_]")
_FILLER = re.compile(rf"\b{WEEKDAY}|utc|gmt|[\W_]")
_YEARS = range(1990, MAXYEAR + 1)  # an earlier date is that of a clock that was never set
_NOON = time(12)  # for a date with no time, since it keeps the date in every nearby zone
_LINES_SEARCHED = 60  # a judgement of the longest header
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


def measured_at(comments: Sequence[str]) -> datetime | None:
    """A time with no zone is local. A date that could be read two ways, such as 8/9/2025, is no date."""
    for comment in comments[:_LINES_SEARCHED]:
        if not (found := find_date(comment[:200])):
            continue
        written, words = found
        if not _OF_SOMETHING_ELSE.search(words) and (_LABEL.search(words) or not _FILLER.sub("", words)):
            readings = set(written.readings(_YEARS, _NOON).values())
            return readings.pop() if len(readings) == 1 else None
    return None


def instrument_named(comments: Sequence[str]) -> str | None:
    matches = (pattern.search(comment[:200]) for pattern in _INSTRUMENT for comment in comments)
    return next(("".join(filter(str.isprintable, match[1])).strip() for match in matches if match), None)
