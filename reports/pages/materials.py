"""Short pages of tables alone: a run's results, and the laminates of an archive."""

from ...analysis.basics.words import hz
from ...analysis.statistics.materials import Materials
from ..figures import shown, shown_spread
from .parts import Badge, Cell, Page, Section, Table, heading, warnings_section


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
