"""Short pages of tables alone: a run's results, and the laminates of an archive."""

from ...analysis.basics.words import hz
from ...analysis.statistics.materials import Materials
from ..documents.result import all_notices
from ..figures import shown, shown_spread
from ..record import RunRecord
from . import run_tables
from .parts import Badge, Cell, Page, Section, Table, heading, verdict_badge, warnings_section


def run_summary(record: RunRecord) -> Page:
    run, analysis = record.run, record.analysis
    assert analysis is not None
    badge = verdict_badge(run.verdict) or Badge(
        "measured" if run.status == "complete" else run.status, "neutral"
    )
    summary = "Trusted from {} to {}. Intervals are 95 %.".format(*map(hz, analysis.band_hz))
    tables = Section("", [run_tables.limits(analysis), run_tables.spots(analysis)])
    sections = [tables, *warnings_section(all_notices(analysis, run))]
    return Page("Coupon summary", run.name, run.labels.title, badge, summary, [], sections)


def materials_summary(found: Materials) -> Page:
    rows: list[list[Cell]] = [
        [
            ", ".join(filter(None, [row.material or "(none)", row.group])),
            f"{heading(row.quantity)} at {hz(row.frequency_hz)}",
            shown(row.quantity, row.mean),
            *(str(row.runs), str(row.lots)),
            *(shown_spread(row.quantity, x) for x in (row.within_lot_spread, row.between_lot_spread)),
        ]
        for row in found.rows
        if row.mean
    ]
    headings = ["Material", "Quantity", "Mean", "Runs", "Lots", "In a lot", "Lot to lot"]
    sections = [
        Section("", [Table("", headings, rows, labels=2, wide=True)]),
        *warnings_section(found.notices),
    ]
    summary = "Each mean weighs lots equally. The spreads are standard deviations."
    return Page("Materials", "Materials", "", Badge("measured", "neutral"), summary, [], sections)
