"""What is known of one laminate from many runs. `db/stored_forms` says what the archive calls each part."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.spectra import Band, Interval, Spectra
from ..cross_section.models import Dielectric, Foil, LineModel
from ..fit.material import BudgetEntry
from ..notices import Notice
from ..statistics.temperature import Basis

# Raise this whenever the same runs would give another model. A stored model of another version is not reused.
LAMINATE_VERSION = 1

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
class MeanLine:
    """The mean measured γ of one design on one foil, and its cross-section as drawn.

    `foil` is a place in the model's foils. A line that is not `in_fit` did not help to split the loss.
    """

    design: str
    foil: int
    runs: int
    coupons: int
    lots: int
    in_fit: bool
    frequency_hz: Real
    gamma: Complex
    line: LineModel

    def made_of(self, dielectric: Dielectric, copper: Foil) -> LineModel:
        dc = self.line.dc_resistance_ohm_per_m * self.line.foil.conductivity_s_per_m
        return replace(
            self.line,
            dielectric=dielectric,
            foil=copper,
            dc_resistance_ohm_per_m=dc / copper.conductivity_s_per_m,
        )


@dataclass(frozen=True, eq=False)
class MaterialSet:
    """A dielectric, and for each foil the copper that rebuilds the measured loss with it."""

    dielectric: Dielectric
    coppers: tuple[Foil, ...]

    def line(self, measured: MeanLine) -> LineModel:
        return measured.made_of(self.dielectric, self.coppers[measured.foil])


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

    def headline(self, quantity: Property) -> Interval:
        found = self.spectra.at(quantity, self.reference_hz)
        assert found
        return found

    def roughness_factor(self, foil: FoilResult, frequency_hz: float) -> Interval | None:
        own = Spectra(self.spectra.frequency_hz, {"roughness_factor": foil.roughness_factor})
        return own.at("roughness_factor", frequency_hz)

    def default_spots(self) -> tuple[float, ...]:
        return tuple(np.unique([*self.spectra.default_spots(), self.reference_hz]).tolist())
