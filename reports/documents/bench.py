"""The documents of `doctor` and `simulate`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .values import SCHEMA, Document

STEP_KEYS = ("instrument", "name", "ok", "detail", "remedy", "seconds")


def doctor_document(steps: Sequence[Mapping[str, Any]], as_recorded: bool | None = None) -> Document:
    """`as_recorded` is for a replay: whether it came to the steps that the file holds."""
    return {
        "schema": SCHEMA,
        "ok": all(step["ok"] for step in steps),
        "steps": [{key: step[key] for key in STEP_KEYS} for step in steps],
    } | ({} if as_recorded is None else {"as_recorded": as_recorded})


def simulator_document(
    model: str,
    ports: int,
    resources: Mapping[str, str],
    dk: float,
    df: float,
    lines: Iterable[tuple[int, float, str]],
) -> Document:
    """Each of the `lines` is its switch path, its length and the name of its calibration."""
    return {
        "schema": SCHEMA,
        "model": model,
        "ports": ports,
        **resources,
        "dk": dk,
        "df": df,
        "lines": [dict(zip(("path", "length_m", "calibration"), line, strict=True)) for line in lines],
    }
