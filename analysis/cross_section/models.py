"""Causal laws of a dielectric and of rough copper, and the line that they make. Time goes as e^(jωt)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import EPS0, MU0
from ..basics.twoport import uniform_line
from .geometry import Roughness

LOW_CORNER_HZ, HIGH_CORNER_HZ = 1e3, 1e12
NODULE_SPREAD = 2.5
_HURAY_FACTOR = 1.5  # a sphere's loss over that of its area of flat copper (Huray et al. 2010)


def wideband_debye(frequency_hz: Real) -> Complex:
    """The shape h in ε = ε∞ + m·h (Djordjevic et al. 2001)."""
    return np.log((HIGH_CORNER_HZ + 1j * frequency_hz) / (LOW_CORNER_HZ + 1j * frequency_hz))


def debye_poles(frequency_hz: Real, pole_hz: Real) -> Complex:
    """[frequency, pole]"""
    return 1 / (1 + 1j * frequency_hz[:, None] / pole_hz)


def surface_impedance(frequency_hz: Real, conductivity_s_per_m: float) -> Complex:
    return np.sqrt(2j * np.pi * frequency_hz * MU0 / conductivity_s_per_m)


def huray(size: Complex) -> Complex:
    """F in K = 1 + 1.5·SR·F, for `size` = a·√(jωμσ)."""
    return size / (1 + size)


def two_size_huray(size: Complex) -> Complex:
    """Half of SR on nodules 2.5 times finer than `size`, and half on nodules 2.5 times coarser."""
    return (huray(size / NODULE_SPREAD) + huray(size * NODULE_SPREAD)) / 2


def hammerstad(size: Complex) -> Complex:
    """F in K = 1 + F, for `size` = Rq·√(jωμσ). Re((1 + j)·K) is Hammerstad's own loss factor."""
    r = np.sqrt(0.7) * size
    return 2 / np.pi * (np.log((1 + r) / np.sqrt(1 + r**2)) + np.arctan(r))


ROUGHNESS_SHAPES: dict[Roughness, Callable[[Complex], Complex]] = {
    "smooth": np.zeros_like,
    "huray": huray,
    "two-size-huray": two_size_huray,
    "hammerstad": hammerstad,
}


def quoted_factor(law: Roughness, excess: float) -> float:
    """The number that solvers ask for: Hammerstad's roughness factor, or Huray's surface ratio."""
    return 1 + excess if law == "hammerstad" else excess / _HURAY_FACTOR


@dataclass(frozen=True, eq=False)
class Dielectric:
    """ε = ε∞ + m·ln((f_hi + jf)/(f_lo + jf)) + Σ Δε/(1 + jf/f_pole); one of the last two terms is absent."""

    eps_infinity: float
    wideband_slope: float
    pole_hz: Real
    pole_strength: Real

    @property
    def law(self) -> Literal["wideband-debye", "multipole-debye"]:
        return "multipole-debye" if len(self.pole_hz) else "wideband-debye"

    def permittivity(self, frequency_hz: Real) -> Complex:
        poles = debye_poles(frequency_hz, self.pole_hz) @ self.pole_strength
        return self.eps_infinity + self.wideband_slope * wideband_debye(frequency_hz) + poles


@dataclass(frozen=True)
class Foil:
    """K = 1 + excess·F. `size_m` is Huray's radius or Hammerstad's rms roughness.

    `excess` is 1.5·SR for Huray; for Hammerstad it is 1 in the classic law, and RF − 1 in the modified one.
    """

    law: Roughness
    size_m: float
    excess: float
    conductivity_s_per_m: float

    @property
    def factor(self) -> float:
        return quoted_factor(self.law, self.excess)

    def impedance(self, frequency_hz: Real) -> Complex:
        smooth = surface_impedance(frequency_hz, self.conductivity_s_per_m)
        shape = ROUGHNESS_SHAPES[self.law]
        return smooth * (1 + self.excess * shape(self.size_m * self.conductivity_s_per_m * smooth))


@dataclass(frozen=True, eq=False)
class Filling:
    """ε_eff = offset + factor·ε, tabulated against frequency because an open line disperses."""

    frequency_hz: Real
    offset: Real
    factor: Real

    def at(self, frequency_hz: Real) -> tuple[Real, Real]:
        return (
            np.interp(frequency_hz, self.frequency_hz, self.offset),
            np.interp(frequency_hz, self.frequency_hz, self.factor),
        )


@dataclass(frozen=True, eq=False)
class LineModel:
    """Z = √(R_dc² + (g·Zs·K)²) + jωL_ext and Y = jω·C_air·ε_eff, per metre."""

    dielectric: Dielectric
    foil: Foil
    filling: Filling
    inductance_h_per_m: float
    loss_factor_per_m: float
    dc_resistance_ohm_per_m: float

    def internal_impedance(self, frequency_hz: Real) -> Complex:
        skin = self.loss_factor_per_m * self.foil.impedance(frequency_hz)
        return np.sqrt(self.dc_resistance_ohm_per_m**2 + skin**2)

    def series(self, frequency_hz: Real) -> Complex:
        return self.internal_impedance(frequency_hz) + 2j * np.pi * frequency_hz * self.inductance_h_per_m

    def capacitance(self, frequency_hz: Real) -> Complex:
        """Y/jω, complex and finite at 0 Hz."""
        offset, factor = self.filling.at(frequency_hz)
        permittivity = offset + factor * self.dielectric.permittivity(frequency_hz)
        return MU0 * EPS0 / self.inductance_h_per_m * permittivity

    def shunt(self, frequency_hz: Real) -> Complex:
        return 2j * np.pi * frequency_hz * self.capacitance(frequency_hz)

    def gamma(self, frequency_hz: Real) -> Complex:
        return np.sqrt(self.series(frequency_hz)) * np.sqrt(self.shunt(frequency_hz))

    def zc_ohm(self, frequency_hz: Real) -> Complex:
        return np.sqrt(self.series(frequency_hz) / self.shunt(frequency_hz))

    def open_line_factor(self, frequency_hz: Real) -> Real:
        """Power-current impedance over `zc_ohm` (Hammerstad and Jensen 1980); 1 for a stripline."""
        offset, factor = self.filling.at(np.append(0.0, frequency_hz))
        filled = offset + factor * self.dielectric.eps_infinity - 1
        return np.maximum(filled[1:] / filled[0], 1) if filled[0] > 0 else np.ones(len(frequency_hz))

    def conductor_share(self, frequency_hz: Real) -> Real:
        """Of α: Im γ² = 2αβ splits exactly into R·ωC from the copper and ωL·G from the dielectric."""
        z, y = self.series(frequency_hz), self.shunt(frequency_hz)
        return z.real * y.imag / (z.real * y.imag + z.imag * y.real)

    def s_parameters(self, frequency_hz: Real, length_m: float, reference_ohm: float = 50.0) -> Complex:
        frequency_hz = np.maximum(frequency_hz, 1e-3)  # Zc has no limit at 0 Hz, though S has
        return uniform_line(self.gamma(frequency_hz), self.zc_ohm(frequency_hz), length_m, reference_ohm)

    def rescaled(self, impedance_ratio: float) -> "LineModel":
        """The same γ, with Zc multiplied by `impedance_ratio`."""
        series = (self.inductance_h_per_m, self.loss_factor_per_m, self.dc_resistance_ohm_per_m)
        return LineModel(self.dielectric, self.foil, self.filling, *(x * impedance_ratio for x in series))
