"""What is known of one laminate from many runs."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..basics.spectra import Band, Interval, Spectra
from ..basics.words import listed
from ..fit.material import BudgetEntry
from ..fit.rebuilding import MaterialSet, MeasuredLine
from ..notices import Notice
from ..statistics.temperature import Basis

# Raise this whenever the same runs would give another model. A stored model of another version is not reused.
LAMINATE_VERSION = 2

Property = Literal["dk", "df"]
PROPERTIES: tuple[Property, ...] = ("dk", "df")


@dataclass(frozen=True)
class Scatter:
    """Standard deviations over the mean, or None with too few to tell. `next_lot` holds 95 % of lots."""

    repeats: float | None
    coupons: float | None
    lots: float | None
    next_lot: Interval | None


@dataclass(frozen=True)
class TemperatureCoefficient:
    """The mean slope over `range_c`, as a share of the value at the model's temperature."""

    ppm_per_c: Interval
    basis: Basis
    range_c: tuple[float, float]


@dataclass(frozen=True)
class LotMean:
    name: str | None
    runs: int
    coupons: int
    dk: float
    df: float


@dataclass(frozen=True, eq=False)
class MeanLine(MeasuredLine):
    """The mean measured γ of one design on one foil, and its cross-section as drawn.

    A line that is not `in_fit` did not help to split the loss.
    """

    design: str
    runs: int
    coupons: int
    lots: int
    in_fit: bool


@dataclass(frozen=True, eq=False)
class FoilResult:
    """`label` is None where the coupons name no foil. The band is on the model's frequencies."""

    label: str | None
    name: str
    roughness_factor: Band


@dataclass(frozen=True, eq=False)
class LaminateModel:
    """The mean of the laminate's lots; with one lot, that lot's. Single figures are at `reference_hz`.

    `temperature_c` is None if no run states one. `runs` were used, for the mean or for the temperature
    coefficients, and `set_aside` were not. `huray` is `best` for solvers that have only Huray's model.
    """

    name: str
    reference_hz: float
    temperature_c: float | None
    spectra: Spectra
    best: MaterialSet
    huray: MaterialSet
    foils: tuple[FoilResult, ...]
    lines: tuple[MeanLine, ...]
    lots: tuple[LotMean, ...]
    scatter: dict[Property, Scatter]
    temperature_coefficients: dict[Property, TemperatureCoefficient | None]
    budget: tuple[BudgetEntry, ...]
    runs: tuple[int, ...]
    set_aside: tuple[int, ...]
    notices: tuple[Notice, ...]

    @property
    def band_hz(self) -> tuple[float, float]:
        return float(self.spectra.frequency_hz[0]), float(self.spectra.frequency_hz[-1])

    @property
    def coupons(self) -> int:
        return sum(lot.coupons for lot in self.lots)

    def at_reference(self, quantity: Property) -> Interval:
        found = self.spectra.at(quantity, self.reference_hz)
        assert found
        return found

    def roughness_factor(self, foil: FoilResult, frequency_hz: float) -> Interval | None:
        own = Spectra(self.spectra.frequency_hz, {"roughness_factor": foil.roughness_factor})
        return own.at("roughness_factor", frequency_hz)

    def line_name(self, line: MeanLine) -> str:
        label, layers = self.foils[line.foil].label, {"mask": line.line.mask_m, "nickel": line.line.plating}
        name = line.design
        if outer := listed(name for name, layer in layers.items() if layer):
            name += f" with {outer}"
        return f"{name} on {label}" if label else name

    def default_spots(self) -> tuple[float, ...]:
        return tuple(np.unique([*self.spectra.default_spots(), self.reference_hz]).tolist())
