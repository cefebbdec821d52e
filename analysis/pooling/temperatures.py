"""The temperature that a model holds at, and how Dk and Df change about it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot
from statistics import fmean

import numpy as np

from ..basics.arrays import Real
from ..basics.assumptions import ONE_TEMPERATURE_C
from ..basics.spectra import Interval, Quantity
from ..notices import Notice
from ..statistics.observations import spans_temperatures
from ..statistics.temperature import TemperatureSlope, temperature_slope
from .model import TemperatureCoefficient
from .runs import DF, DK, ROOM_C, RunReading, run_names

_NEAR_C = ONE_TEMPERATURE_C / 2
_QUANTITIES: dict[int, Quantity] = {DK: "dk", DF: "df"}


@dataclass(frozen=True, eq=False)
class AtOneTemperature:
    """`counted` make the mean, with their values corrected. `doubt` is what that adds to it, at 95 %."""

    temperature_c: float
    counted: list[RunReading]
    unused: list[RunReading]
    slopes: dict[int, TemperatureSlope]
    range_c: tuple[float, float]
    doubt: Real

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
    doubt = moved_c * np.array([x.per_degree.half_width for x in slopes.values()])
    return AtOneTemperature(aim_c, corrected, [], useful, range_c, doubt)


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
