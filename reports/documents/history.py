"""The JSON answers to questions of history.

Their keys are the results' field names, which a test holds fixed.
"""

from ...analysis.statistics.comparison import Comparison
from ...analysis.statistics.materials import Materials
from ...analysis.statistics.trend import Trend
from .values import SCHEMA, Document, json_ready

_RENAMED = {"notices": "warnings", "rows": "materials"}


def history_document(found: Materials | Trend | Comparison) -> Document:
    return {"schema": SCHEMA} | {_RENAMED.get(key, key): value for key, value in json_ready(found).items()}
