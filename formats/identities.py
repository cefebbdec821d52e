"""Which analyzer saved a file, by its own header."""

import re
from collections.abc import Sequence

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
