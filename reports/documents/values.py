"""Results as strict JSON values, and the JSON of a limit, which several documents share."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any

import numpy as np

from ...analysis.results.limits import Limit, LimitCheck

SCHEMA = 1

Document = dict[str, Any]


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
