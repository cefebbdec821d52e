"""Users' text, made safe to show.

It must never start a line of its own, move the cursor or turn the writing.
"""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from .documents.values import json_ready

# Control characters, line separators, overrides of direction, lone surrogates and the two that XML forbids.
_UNPRINTABLE = "\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff"
_ONE, _RUN = re.compile(f"[{_UNPRINTABLE}]"), re.compile(f"[{_UNPRINTABLE}]+")


def visible(text: object) -> str:
    """With such characters spelled out, as in \\x1b."""
    return _ONE.sub(lambda x: f"\\x{ord(x[0]):02x}" if x[0] <= "\xff" else f"\\u{ord(x[0]):04x}", str(text))


def one_line(text: object) -> str:
    """With a space in their place, for a label or a comment."""
    return _RUN.sub(" ", str(text))


# MERGED: Results as CSV that a spreadsheet cannot mistake for formulas.

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(stream: TextIO, rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> None:
    """Text that starts like a formula gets the leading apostrophe that marks text in a spreadsheet."""
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(json_ready(row.get(column))) for column in columns] for row in rows)


def flattened(row: Mapping[str, Any]) -> dict[str, Any]:
    """An interval under `df` becomes the columns `df`, `df_low` and `df_high`."""
    flat: dict[str, Any] = {}
    for key, value in json_ready(row).items():
        if isinstance(value, dict):
            flat |= {key if part == "value" else f"{key}_{part}": x for part, x in flattened(value).items()}
        else:
            flat[key] = "; ".join(map(str, value)) if isinstance(value, list) else value
    return flat


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(_FORMULA_STARTS) + visible(value)
