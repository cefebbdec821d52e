"""A trend: its report, with a control chart, and the summary that a command prints."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from ...analysis.basics.arrays import Real
from ...analysis.basics.spectra import Interval
from ...analysis.basics.words import counted
from ...analysis.results.limits import Limit
from ...analysis.statistics.trend import Trend, TrendPoint, TrendVerdict
from ..figures import DISPLAYS, at_frequency, celsius, limit_bounds, shown
from .parts import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PINK,
    RED,
    Badge,
    Cell,
    Chart,
    Page,
    Section,
    Series,
    Style,
    Table,
    Text,
    Tile,
    day,
    heading,
    name_of,
    plain,
    short_page,
    typeset,
    verdict_badge,
    warnings_section,
)

_BADGES: dict[TrendVerdict, Badge] = {
    "steady": Badge("steady", "good"),
    "changing": Badge("changing", "doubtful"),
    "unknown": Badge("no verdict", "neutral"),
}
_MOST_INTERVALS = 40
_MOST_PRINTED, _LATEST_PRINTED = 30, 10


def trend_page(trend: Trend, title: str) -> Page:
    sections = warnings_section(trend.notices)
    if trend.points:
        chart = Section("", [trend_chart(trend, "trend", wide=True), *_latest_limits(trend)])
        sections = [chart, *sections, _all_runs(trend)]
    subtitle = (
        f"{name_of(trend.quantity)}{at_frequency(trend.quantity, trend.frequency_hz)} over {trend.over}"
    )
    return Page(
        "Trend report",
        title,
        subtitle,
        trend_badge(trend),
        trend.summary,
        _tiles(trend),
        sections,
    )


def trend_summary(trend: Trend) -> Page:
    points, at = trend.points, at_frequency(trend.quantity, trend.frequency_hz)
    findings = [Text(trend.summary, "bad" if trend.failed_runs else "neutral")]
    if len(points) > _MOST_PRINTED:
        earlier, latest = points[:-_LATEST_PRINTED], points[-_LATEST_PRINTED:]
        flagged = [x for x in earlier if x.outlier or x.beyond_limits or x.verdict == "fail"]
        points = (*flagged[_LATEST_PRINTED - _MOST_PRINTED :], *latest)
        findings.append(
            Text("Listing the last runs and the last flagged ones; --csv has them all.", is_aside=True)
        )
    findings += _latest_limits(trend)
    title = f"{plain(heading(trend.quantity))}{at}, {counted(len(trend.points), 'run')}"
    return short_page(title, findings, [_runs(trend, points).without("Coupon")], notices=trend.notices)


def trend_badge(trend: Trend) -> Badge:
    """Never green while a run fails a limit, or may."""
    badge = _BADGES[trend.verdict]
    if trend.failed_runs:
        return Badge(
            "outside limits" if trend.verdict == "unknown" else f"{badge.text}, outside limits", "bad"
        )
    return replace(badge, tone="doubtful") if any(x.verdict == "marginal" for x in trend.points) else badge


def trend_chart(trend: Trend, name: str, wide: bool = False) -> Chart:
    scale = DISPLAYS[trend.quantity].scale

    def along(points: Sequence[TrendPoint]) -> Real:
        return np.array([_days(x.measured_at) if trend.over == "time" else x.temperature_c for x in points])

    def columns(intervals: Sequence[Interval]) -> Real:
        return np.array([(x.value, x.low, x.high) for x in intervals]).T * scale

    groups: dict[tuple[str, str, Style], list[TrendPoint]] = {
        ("run", BLUE, "points"): [x for x in trend.points if not (x.outlier or x.beyond_limits)],
        ("flagged run", RED, "points"): [x for x in trend.points if x.beyond_limits and not x.outlier],
        ("outlier", ORANGE, "crosses"): [x for x in trend.points if x.outlier],
    }
    limited = [x for x in trend.points if x.limits]
    # A run's own interval is mostly shared with the others, and would hide the limits that they are held to.
    with_intervals = not limited and len(trend.points) <= _MOST_INTERVALS
    series = []
    for (label, colour, style), points in groups.items():
        if points:
            value, low, high = columns([x.measured for x in points])
            series.append(
                Series(label, along(points), value, colour, style, (low, high) if with_intervals else None)
            )
    if trend.batches and trend.level != "run":
        days, means = np.transpose([(_days(x.measured_at), x.mean * scale) for x in trend.batches])
        series.append(Series(f"{trend.level} mean", days, means, INK, "noisy"))
    caption = "Bars are each run's 95 % interval." if with_intervals else ""
    if limited:
        centre, low, high = columns([x.limits for x in limited if x.limits])
        x = along(limited)
        series += [Series("centre", x, centre, GREY), Series("control limits", x, low, RED, "dashed")]
        series.append(Series("", x, high, RED, "dashed"))
        if wide:
            caption = "Control limits come from the scatter of these runs. They are not a specification."
    for end in ("max", "min"):
        if held := [x for x in trend.points if x.specified and getattr(x.specified, end) is not None]:
            bounds = np.array([getattr(x.specified, end) for x in held]) * scale
            mark: Style = "line" if np.ptp(along(held)) > 0 else "maximum" if end == "max" else "minimum"
            series.append(Series(f"{end} limit", along(held), bounds, PINK, mark))
    title = f"{heading(trend.quantity)}{at_frequency(trend.quantity, trend.frequency_hz)}"
    return Chart(
        name, title, series, caption, "time" if trend.over == "time" else "Temperature (°C)", wide=wide
    )


def _latest_limits(trend: Trend) -> Iterator[Text]:
    if trend.points and (specified := trend.points[-1].specified):
        limit = Limit(trend.quantity, trend.frequency_hz, specified.min, specified.max)
        yield Text(f"Limit at the last run: {limit_bounds(limit)}.")
    if trend.points and (limits := trend.points[-1].limits):
        low, high = (f"{x * DISPLAYS[trend.quantity].scale:.4g}" for x in (limits.low, limits.high))
        yield Text(f"Control limits at the last run: {low} to {high}.")


def _days(moment: datetime) -> float:
    return moment.timestamp() / 86_400


def _tiles(trend: Trend) -> list[Tile]:
    display, points = DISPLAYS[trend.quantity], trend.points
    unit, kept = typeset(display.unit), [x.measured.value * display.scale for x in points if not x.outlier]
    if not kept:
        return []

    def signed(change: Interval) -> str:
        return f"{change.value * display.scale:+.3g} ±{change.half_width * display.scale:.2g}"

    batches = counted(len(trend.batches), trend.level) if trend.level and trend.level != "run" else ""
    tiles = [
        Tile("Runs", f"{len(points):,}", batches),
        Tile("Median", f"{np.median(kept):.4g}", f"{min(kept):.4g} to {max(kept):.4g} {unit}"),
    ]
    if trend.drift and trend.drift.change:
        tiles.append(Tile("Change", signed(trend.drift.change), f"{unit} {trend.drift.kind}"))
    if trend.slope:
        tiles.append(Tile("Slope", signed(trend.slope.per_degree), f"{unit} per °C"))
    if any(x.specified for x in points):
        tiles.append(
            Tile(
                "Fail their limit",
                f"{trend.failures:,}",
                f"of {sum(bool(x.specified) for x in points):,} runs",
            )
        )
    beyond, outliers = sum(x.beyond_limits for x in points), sum(x.outlier for x in points)
    if any(x.limits for x in points):
        tiles.append(Tile("Beyond control limits", str(beyond), counted(outliers, "outlier")))
    return tiles


def _all_runs(trend: Trend) -> Section:
    ordered = sorted(
        trend.points,
        key=lambda x: (x.verdict == "fail", x.outlier, x.beyond_limits, x.measured_at),
        reverse=True,
    )
    text = "Flagged runs come first. An outlier counts in no estimate. ± is a 95 % interval."
    return Section("Runs", [_runs(trend, ordered)], text)


def _runs(trend: Trend, points: Sequence[TrendPoint]) -> Table:
    def row(point: TrendPoint) -> list[Cell]:
        flag = Badge("outlier" if point.outlier else "beyond control limits", "doubtful")
        return [
            str(point.run),
            day(point.measured_at),
            point.lot,
            point.coupon,
            celsius(point.temperature_c),
            shown(trend.quantity, point.measured),
            verdict_badge(point.verdict),
            flag if point.outlier or point.beyond_limits else "",
        ]

    headings = ["Run", "Measured", "Lot", "Coupon", "°C", heading(trend.quantity), "Limit", ""]
    table = Table("", headings, [row(x) for x in points], labels=4, wide=True)
    return table if any(x.verdict for x in points) else table.without("Limit")
