"""The JSON of a panel."""

from collections.abc import Sequence

from ...analysis.results.analysis import Analysis
from ...db import Run
from .result import result_document
from .runs import run_row
from .values import SCHEMA, Document


def panel_document(
    panel: str, results: Sequence[tuple[Run, Analysis | None]], at_hz: Sequence[float] = ()
) -> Document:
    """Each run's row, with the spots, limits and warnings of its result."""
    coupons = []
    for run, analysis in results:
        result = result_document(analysis, run, at_hz)
        coupons.append(run_row(run) | {key: result.get(key, []) for key in ("spot", "limits", "warnings")})
    return {"schema": SCHEMA, "panel": panel, "coupons": coupons}
