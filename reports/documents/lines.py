"""The JSON of each line's own figures."""

from ...analysis.lines.quality import LineReport
from .tdr import tdr_document
from .values import Document, pick


def line_document(line: LineReport) -> Document:
    return pick(line, "name", "length_m", "used", "ports", "port_order", "differential", "unmeasured") | {
        "ieee_370": pick(line.quality, "passivity", "reciprocity", "causality"),
        "balance": line.balance and pick(line.balance, "skew_s", "conversion_db"),
        "reversal": line.repeatability
        and pick(line.repeatability, "s21_db", "s21_deg", "reflection", "zc_ohm"),
        "tdr": line.tdr and tdr_document(line.tdr),
        "no_tdr": line.no_tdr,
    }
