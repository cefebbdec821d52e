"""Results as CSV that a spreadsheet cannot mistake for formulas."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TextIO

from ..text import visible
from .values import json_ready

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
    return "'" + visible(value) if value.lstrip().startswith(_FORMULA_STARTS) else visible(value)
