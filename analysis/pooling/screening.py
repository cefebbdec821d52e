"""Find the runs and the lots that are unlike the rest.

A wild run is a fault of measurement or of labelling, and is set aside. An unusual lot may be what the
supplier really sent, so it stays and widens the intervals. Both are named.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.groups import grouped
from ..notices import Notice
from .runs import RunReading, names_of

_NAMES = ("Dk", "Df", "copper loss")
_STEEPEST_PER_C = np.array([1e-3, 2e-2, 1e-3])  # of their logarithms, beyond any laminate's
_LEAST_DF = 1e-4
_MAD_TO_SIGMA = 1.4826
_MOST_NOTICES = 5


def screen(readings: Sequence[RunReading]) -> tuple[list[RunReading], list[Notice]]:
    """The runs to keep, and what to say of the others."""
    logarithms, slack = _at_one_temperature(readings)
    of_run = dict(zip(readings, logarithms, strict=True))
    by_coupon = grouped(readings, lambda x: x.coupon)
    usual = np.median([np.median([of_run[x] for x in runs], axis=0) for runs in by_coupon.values()], axis=0)
    centres, deviations = {}, []
    for cell, members in grouped(readings, lambda x: x.cell).items():
        coupons = [
            _median([of_run[x] for x in runs], usual)
            for runs in grouped(members, lambda x: x.coupon).values()
        ]
        centres[cell] = _median(coupons, usual)
        # The median is itself one of the coupons, whose distance of 0 says nothing of their scatter.
        deviations += list(np.sort(np.abs(coupons - centres[cell]), axis=0)[1:])
    off = logarithms - [centres[x.cell] for x in readings]
    excess = np.abs(off) / (
        assumed.WILD_SIGMAS * _scale(deviations, np.array(assumed.SCATTER_IN_A_LOT_SIGMA)) + slack
    )

    reasons = {
        each: f"its {_difference(own, int(ratios.argmax()))} its lot's other runs"
        for each, own, ratios in zip(readings, off, excess, strict=True)
        if ratios.max() > 1
    }
    for build in grouped(readings, lambda x: x.build).values():
        most = assumed.WILD_SIGMAS * max(
            float(np.median([x.misfit for x in build])), assumed.LEAST_SHAPE_MISFIT_SHARE
        )
        for each in (x for x in build if x.misfit > most):
            reasons[each] = f"its loss curve departs by {each.misfit:.0%} from the shape of the others"

    # Without a majority there is no telling which side is right. A coupon has one vote, however many runs.
    is_minority = 2 * sum(1 / len(by_coupon[x.coupon]) for x in reasons) < len(by_coupon)
    kept = [x for x in readings if not (is_minority and x in reasons)]
    return kept, [*_of_runs(reasons, is_minority), *_of_lots(kept, centres)]


def _at_one_temperature(readings: Sequence[RunReading]) -> tuple[Real, Real]:
    """The logarithms, corrected by Theil and Sen's slope, which one run cannot move; and their doubt."""
    logarithms = np.log(np.maximum([x.values for x in readings], _LEAST_DF))
    temperatures_c = np.array([x.run.temperature_c for x in readings])
    steps = np.round(temperatures_c / 10)
    points = [
        (np.median(temperatures_c[steps == x]), np.median(logarithms[steps == x], axis=0))
        for x in np.unique(steps)
    ]
    slopes = [(b - a) / (to - start) for (start, a), (to, b) in combinations(points, 2) if to - start > 5]
    slope = np.median(slopes or [np.zeros(3)], axis=0).clip(-_STEEPEST_PER_C, _STEEPEST_PER_C)
    correction = np.outer(temperatures_c - np.median(temperatures_c), slope)
    return logarithms - correction, assumed.WARMING_CURVATURE_SHARE * np.abs(correction)


def _median(rows: Sequence[Real], casting_vote: Real) -> Real:
    """Always one of the rows' own values, so that of two that disagree only one is far from it."""
    ordered = np.sort(rows, axis=0)
    below, above = ordered[(len(rows) - 1) // 2], ordered[len(rows) // 2]
    return np.where(np.abs(below - casting_vote) <= np.abs(above - casting_vote), below, above)


def _scale(deviations: Sequence[Real], bounds: Real) -> Real:
    least, most = bounds
    if len(deviations) < 3:
        return least
    return np.clip(_MAD_TO_SIGMA * np.median(deviations, axis=0), least, most)


def _difference(off: Real, column: int) -> str:
    change = float(np.expm1(off[column]))
    return f"{_NAMES[column]} is {abs(change):.0%} {'above' if change > 0 else 'below'} that of"


def _of_runs(reasons: dict[RunReading, str], set_aside: bool) -> Iterator[Notice]:
    fate = "was set aside" if set_aside else "still counts, since too few runs agree to outvote it"
    remedy = "Check its lengths, contacts and labels, its `foil` among them; then correct it or leave it out."
    listed = list(reasons.items())
    for each, reason in listed[:_MOST_NOTICES]:
        yield Notice("wild-run", f"{each.run.file or f'Run {each.run.of.run}'} {fate}: {reason}. {remedy}")
    if others := [each.run for each, _ in listed[_MOST_NOTICES:]]:
        yield Notice("wild-run", f"The same holds for {names_of(others)}.")


def _of_lots(kept: Sequence[RunReading], centres: dict[tuple[str | None, int], Real]) -> Iterator[Notice]:
    cells, named = grouped(kept, lambda x: x.cell), set()
    for of_build in grouped(cells, lambda cell: cell[1]).values():
        values = np.array([centres[cell] for cell in of_build])
        # Two lots are each held against the other.
        off = values - (values[::-1] if len(values) == 2 else np.median(values, axis=0))
        scale = _scale(list(np.sort(np.abs(off), axis=0)[1:]), np.array(assumed.SCATTER_BETWEEN_LOTS_SIGMA))
        for cell, own in zip(of_build, off, strict=True):
            if (ratios := np.abs(own) / (assumed.WILD_SIGMAS * scale)).max() > 1 and (
                lot := cell[0]
            ) not in named:
                named.add(lot)
                yield Notice(
                    "unusual-lot",
                    f"In {'the runs with no lot' if lot is None else f'lot {lot}'} "
                    f"({names_of([x.run for x in cells[cell]])}), "
                    f"{_difference(own, int(ratios.argmax()))} the other lots. It still counts, and widens "
                    "the intervals. If it is another laminate or was measured wrongly, "
                    "`amend` or `void` its runs.",
                )
