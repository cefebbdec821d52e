"""Runs side by side: which differences of a comparison exceed their uncertainty, and each laminate's mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np

from ...analysis.basics.groups import grouped
from ...analysis.basics.spectra import Quantity, Spectra
from ...analysis.basics.words import counted, hz
from ...analysis.statistics.comparison import Comparison, Difference, Group
from ...analysis.statistics.materials import Materials, MaterialSummary
from ...db import Run
from ..figures import DISPLAYS, shown, shown_level, shown_spread
from .parts import (
    BLUE,
    PALETTE,
    Badge,
    Block,
    Cell,
    Chart,
    Page,
    Section,
    Series,
    Table,
    Text,
    Typeset,
    band_series,
    figure,
    heading,
    name_of,
    short_page,
    verdict_badge,
    verdict_label,
    warnings_section,
    when,
)

_ABOUT_BARS = (
    "Each bar is a typical run's 95 % interval. Like coupons share most of that error, so groups can differ "
    "though their bars overlap."
)
_MOST_PRINTED = 30
_BASES = {
    "within-lots": "scatter within shared lots",
    "between-lots": "scatter between lots",
    "coupons": "scatter between coupons",
    "intervals": "the runs' own intervals",
}


def comparison_page(comparison: Comparison, title: str, runs: Mapping[str, tuple[Run, Spectra]]) -> Page:
    """`runs` holds the run behind each group's name, where single runs are compared."""
    by_quantity = grouped(comparison.groups, lambda group: group.quantity)
    sections = [Section("", [_side_by_side(comparison)])] if by_quantity else []
    sections += warnings_section(comparison.notices)
    charts: list[Block] = [
        _overlay(quantity, runs) if runs else _means(quantity, groups, comparison.frequency_hz)
        for quantity, groups in by_quantity.items()
    ]
    if charts:
        name, text = ("Curves", "Each band is a 95 % interval.") if runs else ("Means", _ABOUT_BARS)
        sections.append(Section(name, charts, text))
    if comparison.differences:
        ordered = sorted(comparison.differences, key=lambda each: not each.exceeds_uncertainty)
        sections.append(Section("Differences", [_differences(ordered)]))
    if runs:
        sections.append(Section("Runs", [_runs(runs)]))
    subtitle = f"By {comparison.by}, at {hz(comparison.frequency_hz)}"
    return Page("Comparison report", title, subtitle, *_verdict(comparison), [], sections)


def comparison_summary(comparison: Comparison) -> Page:
    if not (groups := [group for group in comparison.groups if group.mean]):
        nothing = f"No matching run has a {comparison.by} and a result at {hz(comparison.frequency_hz)}."
        return short_page("", [Text(nothing, is_aside=True)], notices=comparison.notices)
    means: list[Block] = [_groups(comparison, groups, ("runs", "lots"))]
    differences = comparison.differences
    if len(differences) > _MOST_PRINTED:
        differences = tuple(each for each in differences if each.exceeds_uncertainty)
        only = f"Listing only the {len(differences)} differences that exceed their uncertainty."
        means.append(Text(only, is_aside=True))
    tested = _differences(differences).without("Judged by")
    return short_page(comparison.summary, [], means, [tested], notices=comparison.notices)


def _verdict(comparison: Comparison) -> tuple[Badge, str]:
    real = [each for each in comparison.differences if each.exceeds_uncertainty]
    if not comparison.differences:
        return Badge("no verdict", "neutral"), "Fewer than two groups have results, so nothing is compared."
    if not real:
        summary = "No difference exceeds its uncertainty. A smaller one may still exist."
        return Badge("no difference seen", "good"), summary
    names = ", ".join(dict.fromkeys(name_of(each.quantity) for each in real))
    total = counted(len(comparison.differences), "difference")
    return Badge(
        "different", "doubtful"
    ), f"{comparison.summary} Beyond uncertainty: {len(real)} of {total}, in {names}.".strip()


def _groups(comparison: Comparison, groups: Sequence[Group], counts: Sequence[str]) -> Table:
    """A row for each quantity of each group, which is narrow enough for a terminal."""
    rows = [
        [heading(x.quantity), x.name, figure(x.quantity, x.mean), *(str(getattr(x, each)) for each in counts)]
        for x in groups
    ]
    headings = [f"At {hz(comparison.frequency_hz)}", *map(str.capitalize, (comparison.by, "mean", *counts))]
    return Table("", headings, rows, labels=2)


def _side_by_side(comparison: Comparison) -> Table:
    """The same cells, with a row for each group and a column for each quantity."""
    groups = _groups(
        comparison, comparison.groups, () if comparison.by == "run" else ("runs", "coupons", "lots")
    )
    rows: list[list[Cell]] = []
    for name, own in grouped(groups.rows, lambda row: row[1]).items():
        _, _, means, *counts = zip(*own, strict=True)
        rows.append([name, *(max(column, key=int) for column in counts), *means])
    at, by, _, *count_headings = groups.headings
    return Table(
        at, [by, *count_headings, *dict.fromkeys(str(row[0]) for row in groups.rows)], rows, wide=True
    )


def _means(quantity: Quantity, groups: list[Group], frequency_hz: float) -> Chart:
    known = [(index, x.mean.value, x.mean.low, x.mean.high) for index, x in enumerate(groups) if x.mean]
    places, *columns = np.transpose(known)
    value, low, high = (column * DISPLAYS[quantity].scale for column in columns)
    series = [Series("", places, value, BLUE, "points", (low, high))]
    title, names = f"{heading(quantity)} at {hz(frequency_hz)}", [group.name for group in groups]
    return Chart(_plot_name(quantity), title, series, x="", categories=names, wide=len(names) > 12)


def _overlay(quantity: Quantity, runs: Mapping[str, tuple[Run, Spectra]]) -> Chart:
    named = len(runs) <= len(PALETTE)  # beyond that colours repeat, and a legend would mislead
    series = [
        each
        for (name, (run, spectra)), colour in zip(runs.items(), cycle(PALETTE))
        for each in band_series(
            spectra, quantity, f"{name} {run.labels.coupon or ''}" if named else "", colour
        )
    ]
    return Chart(
        _plot_name(quantity), heading(quantity), series, from_zero=quantity in ("loss_db_per_m", "df")
    )


def _plot_name(quantity: Quantity) -> str:
    return DISPLAYS[quantity].name.lower().replace("_", "-").replace(" ", "-")


def _differences(differences: Sequence[Difference]) -> Table:
    def row(each: Difference) -> list[Cell]:
        finding: Cell = Typeset("within uncertainty", "no")
        if each.exceeds_uncertainty:
            finding = Badge(Typeset("exceeds uncertainty", "yes"), "doubtful")
        elif each.repeatable:
            finding = Typeset("repeats, but within uncertainty", "no, but repeatable")
        return [
            heading(each.quantity),
            f"{each.first} ({shown_level(each.quantity, each.first_mean)})",
            f"{each.second} ({shown_level(each.quantity, each.second_mean)})",
            _BASES[each.basis],
            shown(each.quantity, each.difference),
            finding,
        ]

    headings = ["Difference", "From", "To", "Judged by", "Change", Typeset("Finding", "Exceeds uncertainty")]
    caption = "In brackets are the means that were compared. The intervals all hold together at 95 %."
    return Table("", headings, [row(each) for each in differences], caption, labels=4, wide=True)


def _runs(runs: Mapping[str, tuple[Run, Spectra]]) -> Table:
    labels = ("coupon", "material", "lot", "direction", "foil")
    rows = [
        [
            str(run.id),
            when(run.measured_at),
            *(getattr(run.labels, label) for label in labels),
            verdict_badge(run.analysis.verdict if run.analysis else None),
        ]
        for run, _ in runs.values()
    ]
    return Table("", ["Run", "Measured", *map(str.capitalize, labels), "Limits"], rows, labels=7, wide=True)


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
