"""A laminate's runs as a sample: which count, at what temperature, and how well each mean is known."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import hypot
from statistics import fmean

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.assumptions import ONE_TEMPERATURE_C
from ..basics.constants import Z95
from ..basics.excess_scatter import unexplained
from ..basics.groups import grouped
from ..basics.spectra import USUAL_HZ, Interval, Quantity
from ..notices import Notice
from ..statistics.nesting import Lots
from ..statistics.observations import spans_temperatures
from ..statistics.temperature import TemperatureSlope, temperature_slope
from .builds import Build, into_builds
from .model import TemperatureCoefficient
from .runs import COPPER, DF, DK, ROOM_C, Reference, RunData, RunReading, names_of, read_runs, run_names

_NAMES = ("Dk", "Df", "copper loss")
_STEEPEST_PER_C = np.array([1e-3, 2e-2, 1e-3])  # of their logarithms, beyond any laminate's
_LEAST_DF = 1e-4
_MAD_TO_SIGMA = 1.4826
_MOST_NOTICES = 5
_NEAR_C = ONE_TEMPERATURE_C / 2
_QUANTITIES: dict[int, Quantity] = {DK: "dk", DF: "df"}


def screen(readings: Sequence[RunReading]) -> tuple[list[RunReading], list[Notice]]:
    """The runs to keep, and what to say of the runs and the lots that are unlike the rest.

    A wild run is a fault of measurement or of labelling, and is set aside. An unusual lot may be what the
    supplier really sent, so it stays and widens the intervals.
    """
    logarithms, slack = _without_warming(readings)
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


def _without_warming(readings: Sequence[RunReading]) -> tuple[Real, Real]:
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


@dataclass(frozen=True, eq=False)
class AtOneTemperature:
    """`counted` make the mean, with their values corrected. That adds `half_widths` to it, at 95 %."""

    temperature_c: float
    counted: list[RunReading]
    unused: list[RunReading]
    slopes: dict[int, TemperatureSlope]
    range_c: tuple[float, float]
    half_widths: Real

    @property
    def notices(self) -> list[Notice]:
        if not self.unused:
            return []
        message = (
            f"The model holds at {self.temperature_c:g} °C, and leaves out "
            f"{run_names(x.run.of.run for x in self.unused)}, since the other temperatures are too few to "
            "give a slope. Measure one coupon at three temperatures or more."
        )
        return [Notice("other-temperatures", message)]

    def coefficient(self, column: int, value: Interval) -> TemperatureCoefficient | None:
        """The change is measured, but it is a share of a value that has an interval of its own."""
        if (slope := self.slopes.get(column)) is None:
            return None
        ppm = 1e6 * slope.per_degree.value / value.value
        error = hypot(1e6 * slope.per_degree.half_width, ppm * value.half_width) / value.value
        return TemperatureCoefficient(Interval(ppm, ppm - error, ppm + error), slope.basis, self.range_c)


def at_one_temperature(readings: Sequence[RunReading]) -> AtOneTemperature:
    """The room's, or the nearest that was measured. A coupon with runs there counts with those alone.

    Runs that all count as one temperature are all used as they are, at their mean.
    """
    stated = [x for x in readings if x.run.of.temperature_c is not None]
    known_c = [x.run.temperature_c for x in stated] or [ROOM_C]
    range_c, slopes = (min(known_c), max(known_c)), {}
    if np.ptp([x.run.temperature_c for x in readings]) <= ONE_TEMPERATURE_C:
        return AtOneTemperature(_mean_c(readings), list(readings), [], {}, range_c, np.zeros(2))
    if spans_temperatures(x.run.of for x in stated):
        slopes = {column: slope for column in _QUANTITIES if (slope := _slope(stated, column))}
    useful = {
        column: slope
        for column, slope in slopes.items()
        if slope.is_informative(_QUANTITIES[column], fmean(x.values[column] for x in stated))
    }
    # Between lots, a slope cannot be told from the lots' own differences.
    can_correct = bool(useful) and [x.basis != "between-lots" for x in slopes.values()] == [True, True]

    aim_c = min((x.run.temperature_c for x in readings), key=lambda x: abs(x - ROOM_C))
    if can_correct and range_c[0] <= ROOM_C <= range_c[1]:
        aim_c = ROOM_C
    counted = [x for x in readings if abs(x.run.temperature_c - aim_c) <= _NEAR_C]
    if not can_correct:
        far = [] if useful else [x for x in readings if abs(x.run.temperature_c - aim_c) > _NEAR_C]
        return AtOneTemperature(_mean_c(counted), counted, far, useful, range_c, np.zeros(2))

    at_hand = {x.coupon for x in counted}
    counted += [x for x in readings if x.coupon not in at_hand]
    per_c = np.array([slopes[DK].per_degree.value, slopes[DF].per_degree.value, 0.0])
    corrected = [replace(x, values=x.values - per_c * (x.run.temperature_c - aim_c)) for x in counted]
    moved_c = abs(fmean(x.run.temperature_c for x in counted) - aim_c)
    half_widths = moved_c * np.array([x.per_degree.half_width for x in slopes.values()])
    return AtOneTemperature(aim_c, corrected, [], useful, range_c, half_widths)


def _slope(readings: Sequence[RunReading], column: int) -> TemperatureSlope | None:
    values = []
    for each in readings:
        reading = each.run.reading(float(each.values[column]))
        # Two designs under one coupon's name are still two lines.
        labels = {**reading.of.labels, "foil": str(each.build)}
        values.append(replace(reading, of=replace(reading.of, labels=labels)))
    return temperature_slope(values)


def _mean_c(readings: Sequence[RunReading]) -> float:
    return round(fmean(x.run.temperature_c for x in readings), 1)


@dataclass(frozen=True, eq=False)
class LaminateSample:
    """`used` holds the runs that count in the mean or in a slope. `lots` is of Dk, then of Df."""

    reference_hz: float
    builds: list[Build]
    lots: tuple[Lots, Lots]
    temperatures: AtOneTemperature
    used: list[RunReading]
    notices: list[Notice]

    @classmethod
    def of(cls, runs: Sequence[RunData]) -> "LaminateSample":
        # Ties are broken by order, so that must depend on nothing but the data.
        runs = sorted(runs, key=lambda run: float(run.gamma.real.mean()))
        if len(runs) == 1:  # its model is its own result: no other line has a loss that skew could set apart
            runs = [replace(runs[0], skews=())]
        own = Counter(run.reference_hz for run in runs)
        reference_hz = USUAL_HZ if USUAL_HZ in own else own.most_common(1)[0][0]
        every = into_builds(runs)
        references = [Reference.of(build, reference_hz) for build in every]
        kept, notices = screen(
            [x for i, build in enumerate(every) for x in read_runs(build, i, references[i])]
        )
        temperatures = at_one_temperature(kept)
        builds = [
            Build([replace(x, build=index) for x in members], references[old], temperatures.temperature_c)
            for index, (old, members) in enumerate(
                sorted(grouped(temperatures.counted, lambda x: x.build).items())
            )
        ]
        counted = [x for build in builds for x in build.members]
        dk, df = (
            _lots(counted, column, np.array([x.half_widths[column] ** -2 for x in builds]))
            for column in (DK, DF)
        )
        unused = set(temperatures.unused)
        used = [x for x in kept if x not in unused]
        return cls(reference_hz, builds, (dk, df), temperatures, used, notices + temperatures.notices)

    @property
    def stated_temperature_c(self) -> float | None:
        is_stated = any(x.run.of.temperature_c is not None for build in self.builds for x in build.members)
        return self.temperatures.temperature_c if is_stated else None

    @property
    def by_lot(self) -> dict[str | None, list[RunReading]]:
        """In the order of `lots`."""
        return grouped((x for build in self.builds for x in build.members), lambda x: x.run.of.lot)

    @cached_property
    def means(self) -> Real:
        """Dk and Df by the runs' own fits, before the builds are fitted together."""
        return np.array([x.values.mean() for x in self.lots]).clip(1e-5)

    @cached_property
    def disagreement(self) -> Real:
        """The deviation of the builds' Dk and Df that neither their intervals nor their coupons explain."""
        own = np.array([x.half_widths for x in self.builds]) * self.means
        return np.array(
            [
                unexplained(x.build_means, np.hypot(own[:, column], Z95 * self._by_chance[:, column]))
                for column, x in enumerate(self.lots)
            ]
        )

    @cached_property
    def _by_chance(self) -> Real:
        return np.column_stack(
            [
                x.contrast_sigmas(
                    assumed.LEAST_IN_A_LOT_SIGMA[column] * mean,
                    assumed.LEAST_BETWEEN_LOTS_SIGMA[column] * mean,
                )
                for column, (x, mean) in enumerate(zip(self.lots, self.means, strict=True))
            ]
        )

    def targets(self, fitted: Sequence[int]) -> tuple[Real, Real]:
        """Each build's mean Dk and Df, and how far they may stray from the others', both as [build, 2].

        Lots that no fitted build leads to would have no say, so all are moved by what those lots would add.
        """
        means = np.column_stack([x.build_means for x in self.lots])
        for column, lots in enumerate(self.lots):
            heard = lots.of_family[:, fitted].any(axis=1)
            joined = lots.families[:, fitted].any(axis=1)
            means[joined, column] += lots.values.mean() - lots.values[heard].mean()
            means[~joined, column] = lots.values.mean() + lots.effects[~joined]
        of_resin = np.array(
            [0, assumed.RESIN_DF_PER_DK * self.disagreement[DK] / self.means[DK] * self.means[DF]]
        )
        apart = (
            self._by_chance**2
            + (np.array(assumed.BETWEEN_DESIGNS_SIGMA) * self.means) ** 2
            + self.disagreement**2
            + of_resin**2
        )
        return means, np.sqrt(apart) * (len(fitted) > 1)

    def copper_half_width(self, builds: Sequence[int]) -> float:
        """What the scatter of these builds' lots adds to the mean of their copper's loss, relative."""
        members = [replace(x, build=new) for new, old in enumerate(builds) for x in self.builds[old].members]
        lots = _lots(members, COPPER, np.ones(len(builds)))
        return lots.mean_half_width / float(lots.values.mean())


def _lots(runs: Sequence[RunReading], column: int, precision: Real) -> Lots:
    return Lots.of(((x.run.of, x.values[column], x.build) for x in runs), precision)
