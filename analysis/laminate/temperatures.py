"""The temperature that a model holds at, and how Dk and Df change about it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot
from statistics import fmean

import numpy as np

from ..basics.arrays import Real
from ..notices import Notice
from ..results.spectra import Interval
from ..statistics.temperature import TemperatureSlope, temperature_slope
from .model import TemperatureCoefficient
from .readings import DF, DK, Placed
from .runs import ROOM_C, run_names

# Judgements. Within the first, Df moves by less than it scatters. Over less than the second, a slope is more
# likely the room's humidity or the cables' drift.
_NEAR_C, _LEAST_RANGE_C = 5.0, 10.0
# An interval wider than these and than the slope itself holds every usual laminate, and so says nothing.
_USELESS_PER_C = {DK: 100e-6, DF: 3000e-6}


@dataclass(frozen=True, eq=False)
class AtOneTemperature:
    """`counted` make the mean, with their values corrected. `doubt` is what that adds to it, at 95 %."""

    temperature_c: float
    counted: list[Placed]
    unused: list[Placed]
    slopes: dict[int, TemperatureSlope]
    range_c: tuple[float, float]
    doubt: Real

    @property
    def notices(self) -> list[Notice]:
        if not self.unused:
            return []
        message = (
            f"The model holds at {self.temperature_c:g} °C, and leaves out "
            f"{run_names(x.run.of.run for x in self.unused)}: they were measured at other temperatures, and "
            "too few to give a slope. Measure one coupon at three temperatures or more."
        )
        return [Notice("other-temperatures", message)]

    def coefficient(self, column: int, value: Interval) -> TemperatureCoefficient | None:
        """The change is measured, but it is a share of a value that has an interval of its own."""
        if (slope := self.slopes.get(column)) is None:
            return None
        ppm = 1e6 * slope.per_degree.value / value.value
        error = hypot(1e6 * slope.per_degree.half_width, ppm * value.half_width) / value.value
        return TemperatureCoefficient(Interval(ppm, ppm - error, ppm + error), slope.basis, self.range_c)


def at_one_temperature(placed: Sequence[Placed]) -> AtOneTemperature:
    """The one nearest to the room's. A coupon that was measured there counts with those runs alone."""
    nearest_c = min((x.run.temperature_c for x in placed), key=lambda x: abs(x - ROOM_C))
    near = [x for x in placed if abs(x.run.temperature_c - nearest_c) <= _NEAR_C]
    temperature_c = round(fmean(x.run.temperature_c for x in near), 1)

    stated = [x for x in placed if x.run.of.temperature_c is not None]
    known_c = [x.run.temperature_c for x in stated] or [temperature_c]
    slopes = {}
    if max(known_c) - min(known_c) >= _LEAST_RANGE_C:
        slopes = {column: slope for column in (DK, DF) if (slope := _slope(stated, column))}
    useful = {column: slope for column, slope in slopes.items() if _is_useful(slope, column, stated)}

    at_hand = {x.coupon for x in near}
    far = [x for x in placed if x.coupon not in at_hand]
    counted, doubt, per_c = near, np.zeros(3), np.zeros(3)
    # Between lots, a slope cannot be told from the lots' own differences.
    if useful and len(slopes) == 2 and all(x.basis != "between-lots" for x in slopes.values()):
        counted = near + far
        moved_c = abs(fmean(x.run.temperature_c for x in counted) - temperature_c)
        for column, slope in slopes.items():
            per_c[column], doubt[column] = slope.per_degree.value, slope.per_degree.half_width * moved_c
    unused = [] if useful else [x for x in placed if abs(x.run.temperature_c - nearest_c) > _NEAR_C]
    corrected = [replace(x, values=x.values - per_c * (x.run.temperature_c - temperature_c)) for x in counted]
    return AtOneTemperature(temperature_c, corrected, unused, useful, (min(known_c), max(known_c)), doubt)


def _slope(placed: Sequence[Placed], column: int) -> TemperatureSlope | None:
    readings = []
    for each in placed:
        reading = each.run.reading(float(each.values[column]))
        # Two designs under one coupon's name are still two lines.
        labels = {**reading.of.labels, "foil": str(each.build)}
        readings.append(replace(reading, of=replace(reading.of, labels=labels)))
    return temperature_slope(readings)


def _is_useful(slope: TemperatureSlope, column: int, placed: Sequence[Placed]) -> bool:
    widest = _USELESS_PER_C[column] * fmean(x.values[column] for x in placed)
    return slope.per_degree.half_width < max(abs(slope.per_degree.value), widest)
