"""The reported quantities over the trusted band, compact enough to be read at any frequency later."""

from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np

from .arrays import Mask, Real

Quantity = Literal[
    "loss_db_per_m", "eps_eff", "zc_ohm", "dk", "df", "conductor_loss_db_per_m", "roughness_factor", "tdr_ohm"
]
# Those of every table of results. The others are given when they are asked for.
QUANTITIES: tuple[Quantity, ...] = ("loss_db_per_m", "eps_eff", "zc_ohm", "dk", "df")
ALL_QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
AT_NO_FREQUENCY: tuple[Quantity, ...] = ("tdr_ohm",)

# Delta-L's customary frequencies, and the round ones that data sheets quote.
STANDARD_FREQUENCIES_HZ = (1e9, 4e9, 8e9, 10e9, 12.89e9, 16e9, 20e9, 28e9, 40e9)

USUAL_HZ = 10e9

_EDGE_ROUNDING = 1e-6


@dataclass(frozen=True)
class Interval:
    """A value and its 95 % interval."""

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


@dataclass(frozen=True, eq=False)
class Band:
    """A curve and its 95 % interval. NaN marks frequencies at which the data gives no value."""

    value: Real
    low: Real
    high: Real

    @classmethod
    def around(cls, value: Real, half_width: Real) -> "Band":
        return cls(value, value - half_width, value + half_width)

    def holding(self, low: Real, high: Real) -> "Band":
        return Band(self.value, np.minimum(self.low, low), np.maximum(self.high, high))

    def only(self, known: Mask) -> "Band":
        return Band(*(np.where(known, curve, np.nan) for curve in (self.value, self.low, self.high)))


@dataclass(frozen=True, eq=False)
class Spectra:
    """A quantity that the data cannot give at all has no entry. `constants` are those of no frequency."""

    frequency_hz: Real
    bands: dict[str, Band]
    constants: dict[str, Interval] = field(default_factory=dict)

    def at(self, quantity: Quantity, frequency_hz: float) -> Interval | None:
        """Interpolate; never extrapolate, and never bridge an untrusted gap."""
        if quantity in AT_NO_FREQUENCY:
            return self.constants.get(quantity)
        band, grid = self.bands.get(quantity), self.frequency_hz
        if band is None or not grid[0] * (1 - _EDGE_ROUNDING) <= frequency_hz <= grid[-1] * (
            1 + _EDGE_ROUNDING
        ):
            return None
        # Loss is nearly straight against √f at the low end, where the grid's relative steps are largest.
        value, low, high = (
            float(np.interp(np.sqrt(frequency_hz), np.sqrt(grid), curve))
            for curve in (band.value, band.low, band.high)
        )
        return Interval(value, low, high) if np.isfinite([value, low, high]).all() else None

    def spot(self, frequency_hz: float) -> dict[Quantity, Interval | None]:
        return {quantity: self.at(quantity, frequency_hz) for quantity in QUANTITIES}

    def default_spots(self) -> tuple[float, ...]:
        """Up to six standard frequencies inside the band, or else its middle."""
        inside = [f for f in STANDARD_FREQUENCIES_HZ if any(self.spot(f).values())]
        for spare in (12.89e9, 8e9, 16e9):
            if len(inside) > 6 and spare in inside:
                inside.remove(spare)
        return tuple(inside) or (float(f"{self.frequency_hz[[0, -1]].mean():.3g}"),)
