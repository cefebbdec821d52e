"""Results as strict JSON values, and as CSV that a spreadsheet cannot mistake for formulas."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any, TextIO

import numpy as np

from ...analysis.results.limits import Limit, LimitCheck
from ..text import visible

SCHEMA = 1

Document = dict[str, Any]
_FORMULA_STARTS = ("=", "+", "-", "@")


def json_ready(value: Any) -> Any:
    """Dataclasses become objects, complex numbers {real, imag}, and NaN null."""
    if is_dataclass(value):
        return {field.name: json_ready(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        if array.dtype.kind == "c":
            return {"real": json_ready(array.real), "imag": json_ready(array.imag)}
        return array.tolist() if np.isfinite(array).all() else json_ready(array.tolist())
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def pick(source: object, *names: str) -> Document:
    return {name: getattr(source, name) for name in names}


def limit_document(limit: Limit) -> Document:
    return {
        "quantity": limit.quantity,
        "frequency_hz": limit.frequency_hz or None,
        "min": limit.minimum,
        "max": limit.maximum,
        "temperature_c": limit.temperature_c,
    }


def check_document(check: LimitCheck) -> Document:
    return limit_document(check.limit) | {"measured": check.measured, "verdict": check.verdict}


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
