"""The answers of history, as the terminal shows them."""

from collections.abc import Sequence

from ...analysis.basics.words import counted, hz
from ...analysis.results.limits import Limit
from ...analysis.statistics.comparison import Comparison
from ...analysis.statistics.materials import MaterialSummary
from ...analysis.statistics.trend import Trend
from ...reports.figures import DISPLAYS, at_frequency, limit_bounds, shown, shown_level, shown_spread
from ..output import note, say, table

_MOST_POINTS_LISTED = 30


def print_materials(rows: Sequence[MaterialSummary], by: str | None, gap: bool) -> None:
    """The rows of one frequency."""
    if gap:
        say()
    table(
        [
            "Material",
            (by or "").capitalize(),
            f"At {hz(rows[0].frequency_hz)}",
            "Mean",
            "Runs",
            "Lots",
            "In a lot",
            "Lot to lot",
        ],
        [
            [
                *(row.material or "(none)", row.group, DISPLAYS[row.quantity].heading),
                *(shown(row.quantity, row.mean), row.runs, row.lots),
                *(shown_spread(row.quantity, x) for x in (row.within_lot_spread, row.between_lot_spread)),
            ]
            for row in rows
        ],
    )


def print_trend(found: Trend) -> None:
    points, heading = found.points, DISPLAYS[found.quantity].heading
    say(f"{heading}{at_frequency(found.quantity, found.frequency_hz)}, {counted(len(points), 'run')}", "bold")
    say(found.summary, "red" if found.failed_runs else None)
    if not points:
        return
    listed = points
    if len(points) > _MOST_POINTS_LISTED:
        flagged = [
            point for point in points[:-10] if point.outlier or point.beyond_limits or point.verdict == "fail"
        ]
        listed = (*flagged[10 - _MOST_POINTS_LISTED :], *points[-10:])
        note("Listing the last runs and the last flagged ones; --csv has them all.")
    if specified := points[-1].specified:
        limit = Limit(found.quantity, found.frequency_hz, specified.min, specified.max)
        say(f"Limit at the last run: {limit_bounds(limit)}.")
    if limits := points[-1].limits:
        low, high = (f"{x * DISPLAYS[found.quantity].scale:.4g}" for x in (limits.low, limits.high))
        say(f"Control limits at the last run: {low} to {high}.")
    say()
    table(
        ["Run", "Measured", "Lot", "°C", heading, "Limit", ""],
        [
            [
                point.run,
                f"{point.measured_at.astimezone():%Y-%m-%d}",
                point.lot,
                None if point.temperature_c is None else f"{point.temperature_c:.1f}",
                shown(found.quantity, point.measured),
                point.verdict,
                "outlier" if point.outlier else "beyond control limits" if point.beyond_limits else "",
            ]
            for point in listed
        ],
    )


def print_comparison(found: Comparison) -> None:
    if not (groups := [group for group in found.groups if group.mean]):
        return note(f"No matching run has a {found.by} and a result at {hz(found.frequency_hz)}.")
    if found.summary:
        say(found.summary, "bold")
        say()
    table(
        [f"At {hz(found.frequency_hz)}", found.by.capitalize(), "Mean", "Runs", "Lots"],
        [[DISPLAYS[x.quantity].heading, x.name, shown(x.quantity, x.mean), x.runs, x.lots] for x in groups],
    )
    differences = found.differences
    if len(differences) > _MOST_POINTS_LISTED:
        differences = tuple(each for each in differences if each.exceeds_uncertainty)
        note(f"Listing only the {len(differences)} differences that exceed their uncertainty.")
    if not differences:
        return None
    say()
    return table(
        ["Difference", "From", "To", "Change", "Exceeds uncertainty"],
        [
            [
                DISPLAYS[each.quantity].heading,
                f"{each.first} ({shown_level(each.quantity, each.first_mean)})",
                f"{each.second} ({shown_level(each.quantity, each.second_mean)})",
                shown(each.quantity, each.difference),
                "yes" if each.exceeds_uncertainty else "no, but repeatable" if each.repeatable else "no",
            ]
            for each in differences
        ],
    )
