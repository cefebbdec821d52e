"""The page of a comparison: which differences exceed their uncertainty."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np

from ...analysis.basics.groups import grouped
from ...analysis.basics.spectra import Quantity, Spectra
from ...analysis.basics.words import counted, hz
from ...analysis.statistics.comparison import Comparison, Difference, Group
from ...db import Run
from ..figures import DISPLAYS, shown, shown_level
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
    band_series,
    figure,
    heading,
    name_of,
    verdict_badge,
    warnings_section,
    when,
)

_ABOUT_BARS = (
    "Each bar is a typical run's 95 % interval. Like coupons share most of that error, so groups can differ "
    "though their bars overlap."
)
_BASES = {
    "within-lots": "scatter within shared lots",
    "between-lots": "scatter between lots",
    "coupons": "scatter between coupons",
    "intervals": "the runs' own intervals",
}


def comparison_page(comparison: Comparison, title: str, runs: Mapping[str, tuple[Run, Spectra]]) -> Page:
    """`runs` holds the run behind each group's name, where single runs are compared."""
    by_quantity = grouped(comparison.groups, lambda group: group.quantity)
    sections = [Section("", [_side_by_side(comparison, by_quantity)])] if by_quantity else []
    sections += warnings_section(comparison.notices)
    charts: list[Block] = [
        _overlay(quantity, runs) if runs else _means(quantity, groups, comparison.frequency_hz)
        for quantity, groups in by_quantity.items()
    ]
    if charts:
        name, text = ("Curves", "Each band is a 95 % interval.") if runs else ("Means", _ABOUT_BARS)
        sections.append(Section(name, charts, text))
    if comparison.differences:
        sections.append(Section("Differences", [_differences(comparison)]))
    if runs:
        sections.append(Section("Runs", [_runs(runs)]))
    subtitle = f"By {comparison.by}, at {hz(comparison.frequency_hz)}"
    return Page("Comparison report", title, subtitle, *_verdict(comparison), [], sections)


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


def _side_by_side(comparison: Comparison, by_quantity: Mapping[Quantity, list[Group]]) -> Table:
    counts = () if comparison.by == "run" else ("runs", "coupons", "lots")
    rows = [
        [
            name,
            *(str(max(getattr(group, count) for group in groups)) for count in counts),
            *(figure(group.quantity, group.mean) for group in groups),
        ]
        for name, groups in grouped(comparison.groups, lambda group: group.name).items()
    ]
    headings = [comparison.by.capitalize(), *map(str.capitalize, counts), *map(heading, by_quantity)]
    return Table(f"At {hz(comparison.frequency_hz)}", headings, rows, wide=True)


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
        for each in band_series(spectra, quantity, f"{name} {run.labels.coupon or ''}" * named, colour)
    ]
    return Chart(
        _plot_name(quantity), heading(quantity), series, from_zero=quantity in ("loss_db_per_m", "df")
    )


def _plot_name(quantity: Quantity) -> str:
    return DISPLAYS[quantity].name.lower().replace("_", "-").replace(" ", "-")


def _differences(comparison: Comparison) -> Table:
    def row(each: Difference) -> list[Cell]:
        finding: Cell = "repeats, but within uncertainty" if each.repeatable else "within uncertainty"
        if each.exceeds_uncertainty:
            finding = Badge("exceeds uncertainty", "doubtful")
        pair = f"{each.second} − {each.first}"
        return [
            heading(each.quantity),
            pair,
            _BASES[each.basis],
            f"{shown_level(each.quantity, each.second_mean)} − {shown_level(each.quantity, each.first_mean)}",
            shown(each.quantity, each.difference),
            finding,
        ]

    ordered = sorted(comparison.differences, key=lambda each: not each.exceeds_uncertainty)
    headings = ["Quantity", "Pair", "Judged by", "Means compared", "Difference", "Finding"]
    caption = "The intervals of this table all hold together at 95 %."
    return Table("", headings, [row(each) for each in ordered], caption, labels=3, wide=True)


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
