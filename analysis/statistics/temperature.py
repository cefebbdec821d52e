"""How a quantity changes per degree."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean
from typing import Literal

import numpy as np

from ..basics.groups import grouped
from ..basics.spectra import Interval, Quantity
from .observations import Reading, same_coupon, same_lot
from .scatter import Estimate, residual_variance

Basis = Literal["within-coupons", "within-lots", "between-lots"]
_Series = list[tuple[float, float]]

# A judgement: closer readings than this may differ only by their thermometer.
_LEAST_SPAN_C = 2.0
# A judgement: a cleaner basis is kept unless another's interval is this many times narrower.
_PREFERENCE = 3.0
# An interval that cannot exclude a usual laminate's coefficient says nothing. These are per °C, as data
# sheets give them for epoxy laminates: some 200 ppm in Dk, and ten times that in loss.
_USUAL_COEFFICIENTS = dict.fromkeys(("dk", "eps_eff", "zc_ohm", "tdr_ohm"), 200e-6)
_USUAL_LOSS_COEFFICIENT = 2000e-6


@dataclass(frozen=True)
class TemperatureSlope:
    per_degree: Interval
    basis: Basis

    @property
    def exceeds_uncertainty(self) -> bool:
        return not self.per_degree.low <= 0 <= self.per_degree.high

    def is_informative(self, quantity: Quantity, level: float) -> bool:
        usual = _USUAL_COEFFICIENTS.get(quantity, _USUAL_LOSS_COEFFICIENT)
        return self.exceeds_uncertainty or self.per_degree.half_width < usual * abs(level)


def temperature_of(reading: Reading) -> float:
    assert reading.of.temperature_c is not None
    return reading.of.temperature_c


def temperature_slope(readings: list[Reading]) -> TemperatureSlope | None:
    """On the basis that determines it best.

    Within coupons their own differences drop out, so that is preferred.
    """
    lots = grouped(readings, same_lot).values()
    coupons = grouped(readings, same_coupon).values()
    designs: dict[Basis, list[_Series]] = {
        "within-coupons": [[_centre([each]) for each in coupon] for coupon in coupons],
        "within-lots": [[_centre(coupon) for coupon in grouped(lot, same_coupon).values()] for lot in lots],
        "between-lots": [[_centre(lot) for lot in lots]],
    }
    found = [TemperatureSlope(x, basis) for basis, series in designs.items() if (x := _common_slope(series))]
    narrowest = min((each.per_degree.half_width for each in found), default=0.0)
    return next((each for each in found if each.per_degree.half_width <= _PREFERENCE * narrowest), None)


def _centre(readings: list[Reading]) -> tuple[float, float]:
    return fmean(map(temperature_of, readings)), fmean(each.interval.value for each in readings)


def _common_slope(series: Iterable[_Series]) -> Interval | None:
    """One slope through several series, each with its own offset."""
    varied = [points for points in map(np.array, series) if np.ptp(points[:, 0]) >= _LEAST_SPAN_C]
    freedom = sum(len(points) - 1 for points in varied) - 1
    if freedom < 1:
        return None
    size = max(float(np.abs(points[:, 1]).max()) for points in varied)
    centred = [(points - points.mean(axis=0)).T for points in varied]
    spreads = np.array([x @ x for x, _ in centred])
    slopes = np.array([x @ y for x, y in centred]) / spreads
    slope = float(np.average(slopes, weights=spreads))
    variances = [
        residual_variance(sum(float(np.sum((y - slope * x) ** 2)) for x, y in centred), freedom, size)
    ]
    if len(varied) > 2:  # Their own slopes may differ by more than the noise explains.
        variances.append(residual_variance(float(spreads @ (slopes - slope) ** 2), len(varied) - 1, size))
    widest = max(variances, key=lambda variance: variance.half_width())
    return Estimate(slope, widest * (1 / float(spreads.sum()))).interval()
