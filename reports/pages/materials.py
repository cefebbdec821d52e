"""The laminates of an archive, each with its mean and its scatter."""

from collections.abc import Sequence
from dataclasses import replace

from ...analysis.basics.groups import grouped
from ...analysis.basics.words import hz
from ...analysis.statistics.materials import Materials, MaterialSummary
from ..figures import shown_spread
from .parts import Block, Page, Table, Text, figure, heading, short_page, verdict_label


def materials_page(found: Materials) -> Page:
    return replace(
        materials_summary(found),
        kind="Materials",
        title="Materials",
        verdict=verdict_label(None),
        summary="Each mean weighs lots equally. The spreads are standard deviations.",
    )


def materials_summary(found: Materials) -> Page:
    by_frequency = grouped(found.rows, lambda row: row.frequency_hz)
    tables = ([_at_one_frequency(rows, found.by)] for rows in by_frequency.values())
    return short_page("", *tables, notices=found.notices)


def _at_one_frequency(summaries: Sequence[MaterialSummary], by: str | None) -> Block:
    at = hz(summaries[0].frequency_hz)
    rows = [
        [
            *(row.material or "(none)", row.group, heading(row.quantity)),
            *(figure(row.quantity, row.mean), str(row.runs), str(row.lots)),
            *(shown_spread(row.quantity, x) for x in (row.within_lot_spread, row.between_lot_spread)),
        ]
        for row in summaries
        if row.mean
    ]
    if not rows:
        return Text(
            f"No analysed run has a result at {at}. See `couponbench runs`, or try --at.", is_aside=True
        )
    headings = [
        "Material",
        (by or "").capitalize(),
        f"At {at}",
        "Mean",
        "Runs",
        "Lots",
        "In a lot",
        "Lot to lot",
    ]
    return Table("", headings, rows, labels=3, wide=True).without("")
