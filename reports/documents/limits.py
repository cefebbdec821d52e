"""The JSON of a limit, and of a result held against it."""

from ...analysis.results.limits import Limit, LimitCheck
from .values import Document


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
