"""Causal models of a dielectric and of a foil, and the line that they make. Time goes as e^(jωt)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import EPS0, MU0
from ..basics.twoport import uniform_line
from .geometry import FACES, Face, Roughness
from .metals import HURAY_FACTOR, USUAL_REACH, Plating, blunt_gradient, gradient, hammerstad, huray

LOW_CORNER_HZ, HIGH_CORNER_HZ = 1e3, 1e12
DATA_SHEET_HZ = 10e9

LossPart = Literal["laminate", "cover", "copper", "nickel"]


def wideband_debye(frequency_hz: Real) -> Complex:
    """The shape h in ε = ε∞ + m·h (Djordjevic et al. 2001)."""
    return np.log((HIGH_CORNER_HZ + 1j * frequency_hz) / (LOW_CORNER_HZ + 1j * frequency_hz))


def wideband_by_loss(frequency_hz: Real, at_hz: float) -> Complex:
    """What a wideband dielectric's ε gains for each unit of ε″ at `at_hz`, while its Dk there is held."""
    there = wideband_debye(np.array([at_hz]))[0]
    return (wideband_debye(frequency_hz) - there.real) / -there.imag


def debye_poles(frequency_hz: Real, pole_hz: Real) -> Complex:
    """[frequency, pole]"""
    return 1 / (1 + 1j * frequency_hz[:, None] / pole_hz)


def surface_impedance(frequency_hz: Real, conductivity_s_per_m: float) -> Complex:
    return np.sqrt(2j * np.pi * frequency_hz * MU0 / conductivity_s_per_m)


def internal_impedance(dc_resistance: Complex | Real | float, skin_impedance: Complex) -> Complex:
    """The metals' part of Z, which passes from R_dc to g·Zs as the skin depth falls below the thickness."""
    return np.sqrt(dc_resistance**2 + skin_impedance**2)


def propagation_constant(series: Complex, shunt: Complex) -> Complex:
    """γ = √(ZY), of the wave that goes forward."""
    return np.sqrt(series) * np.sqrt(shunt)


def quoted_factor(model: Roughness, excess: float) -> float:
    """The number that solvers ask for: Hammerstad's roughness factor, or Huray's surface ratio."""
    return 1 + excess if model == "hammerstad" else excess / HURAY_FACTOR


@dataclass(frozen=True, eq=False)
class Dielectric:
    """ε = ε∞ + m·ln((f_hi + jf)/(f_lo + jf)) + Σ Δε/(1 + jf/f_pole); one of the last two terms is absent."""

    eps_infinity: float
    wideband_slope: float
    pole_hz: Real
    pole_strength: Real

    @classmethod
    def wideband(cls, dk: float, df: float, at_hz: float = DATA_SHEET_HZ) -> "Dielectric":
        shape = complex(wideband_debye(np.array([at_hz]))[0])
        slope = -dk * df / shape.imag
        return cls(dk - slope * shape.real, slope, np.empty(0), np.empty(0))

    @property
    def model(self) -> Literal["wideband-debye", "multipole-debye"]:
        return "multipole-debye" if len(self.pole_hz) else "wideband-debye"

    def permittivity(self, frequency_hz: Real) -> Complex:
        poles = debye_poles(frequency_hz, self.pole_hz) @ self.pole_strength
        return self.eps_infinity + self.wideband_slope * wideband_debye(frequency_hz) + poles

    def dk_df(self, frequency_hz: float) -> tuple[float, float]:
        permittivity = complex(self.permittivity(np.array([frequency_hz]))[0])
        return permittivity.real, -permittivity.imag / permittivity.real


@dataclass(frozen=True)
class Foil:
    """K = 1 + excess·F. `size_m` is Huray's radius, or the rms roughness of the other models.

    `excess` is 1.5·SR for Huray, RF − 1 for Hammerstad, and 1 for the gradient model. Two-size Huray has
    `coarse_share` of it on nodules `spread` times larger than `size_m`, and the rest on ones as much smaller.

    Only the gradient model tells the surfaces apart: `size_m` is then the base's, and stands for any other
    that is `None`. Its electric field ends `reach` times Rq above the mean surface, and
    `bluntness` runs from 0 for a profile whose peaks end at 3 Rq to 1 for one whose peaks end at 2 Rq.
    """

    model: Roughness
    size_m: float
    excess: float
    conductivity_s_per_m: float
    spread: float = 2.5
    coarse_share: float = 0.5
    top_size_m: float | None = None
    planes_size_m: float | None = None
    reach: float = USUAL_REACH
    bluntness: float = 0.0

    @property
    def factor(self) -> float:
        return quoted_factor(self.model, self.excess)

    @property
    def nodules(self) -> list[tuple[float, float]]:
        """The radius and surface ratio of each size of Huray's nodules."""
        if self.model != "two-size-huray":
            return [(self.size_m, self.factor)] if self.model == "huray" else []
        fine = self.size_m / self.spread, self.factor * (1 - self.coarse_share)
        return [fine, (self.size_m * self.spread, self.factor * self.coarse_share)]

    def size_of(self, face: Face) -> float:
        return {"top": self.top_size_m, "planes": self.planes_size_m}.get(face) or self.size_m

    def impedance(self, frequency_hz: Real, face: Face = "base") -> Complex:
        smooth = surface_impedance(frequency_hz, self.conductivity_s_per_m)
        return smooth * (
            1 + self.excess * self._shape(self.size_of(face) * self.conductivity_s_per_m * smooth)
        )

    def _shape(self, size: Complex) -> Complex:
        if self.model == "gradient":
            shape = (1 - self.bluntness) * gradient(size) + self.bluntness * blunt_gradient(size)
            return shape + (self.reach - USUAL_REACH) * size
        if self.model == "two-size-huray":
            fine, coarse = huray(size / self.spread), huray(size * self.spread)
            return (1 - self.coarse_share) * fine + self.coarse_share * coarse
        return {"huray": huray, "hammerstad": hammerstad}.get(self.model, np.zeros_like)(size)


@dataclass(frozen=True, eq=False)
class Filling:
    """ε_eff = offset + factor·ε + cover_factor·ε_cover, tabulated because an open line disperses."""

    frequency_hz: Real
    offset: Real
    factor: Real
    cover_factor: Real | None = None

    def at(self, frequency_hz: Real) -> Real:
        """The offset, and then a factor for each region."""
        rows = (row for row in (self.offset, self.factor, self.cover_factor) if row is not None)
        return np.array([np.interp(frequency_hz, self.frequency_hz, row) for row in rows])

    def static(self) -> "Filling":
        """Without the dispersion."""
        return Filling(self.frequency_hz[:1], *self.at(self.frequency_hz[:1]))


@dataclass(frozen=True, eq=False)
class LineModel:
    """Z = √(R_dc² + (g·Zs)²) + jωL_ext and Y = jω·C_air·ε_eff, per metre.

    Zs is the mean over the surfaces, which take `face_shares` of g in the order of `FACES`. `cover` is the
    solder mask of an open line, or the layer above and beside a stripline's trace.
    """

    dielectric: Dielectric
    foil: Foil
    filling: Filling
    inductance_h_per_m: float
    loss_factor_per_m: float
    dc_resistance_ohm_per_m: float
    face_shares: tuple[float, ...] = (1.0, 0.0, 0.0)
    cover: Dielectric | None = None
    plating: Plating | None = None
    mask_m: float = 0.0  # as fitted; `filling` already holds its effect

    @property
    def regions(self) -> list[Dielectric]:
        """In the order of the filling's factors."""
        return [self.dielectric, self.cover] if self.cover else [self.dielectric]

    def face_impedance(self, frequency_hz: Real, face: Face) -> Complex:
        """A plated top has the plating's own roughness, whose effect is added to that of its metals."""
        if self.plating is None or face != "top":
            return self.foil.impedance(frequency_hz, face)
        smooth = surface_impedance(frequency_hz, self.foil.conductivity_s_per_m)
        rough = smooth * gradient(self.plating.rq_m * self.foil.conductivity_s_per_m * smooth)
        return self.plating.impedance(frequency_hz, smooth) + rough

    def mean_surface_impedance(self, frequency_hz: Real) -> Complex:
        if self.plating is None and self.foil.model != "gradient":
            return self.foil.impedance(frequency_hz)
        return np.array(self.face_shares) @ [self.face_impedance(frequency_hz, face) for face in FACES]

    def internal_impedance(self, frequency_hz: Real) -> Complex:
        skin = self.loss_factor_per_m * self.mean_surface_impedance(frequency_hz)
        return internal_impedance(self.dc_resistance_ohm_per_m, skin)

    def series(self, frequency_hz: Real) -> Complex:
        return self.internal_impedance(frequency_hz) + 2j * np.pi * frequency_hz * self.inductance_h_per_m

    def capacitance(self, frequency_hz: Real) -> Complex:
        """Y/jω, complex and finite at 0 Hz."""
        return MU0 * EPS0 / self.inductance_h_per_m * self._filled(frequency_hz).sum(axis=0)

    def _filled(self, frequency_hz: Real) -> Complex:
        """The terms of ε_eff: the offset, and then each region's."""
        permittivities = (region.permittivity(frequency_hz) for region in self.regions)
        return np.array([np.ones(len(frequency_hz)), *permittivities], complex) * self.filling.at(
            frequency_hz
        )

    def shunt(self, frequency_hz: Real) -> Complex:
        return 2j * np.pi * frequency_hz * self.capacitance(frequency_hz)

    def gamma(self, frequency_hz: Real) -> Complex:
        return propagation_constant(self.series(frequency_hz), self.shunt(frequency_hz))

    def zc_ohm(self, frequency_hz: Real) -> Complex:
        return np.sqrt(self.series(frequency_hz) / self.shunt(frequency_hz))

    def open_line_factor(self, frequency_hz: Real) -> Real:
        """Power-current impedance over `zc_ohm` (Hammerstad and Jensen 1980); 1 for a stripline."""
        lossless = 1, *(region.eps_infinity for region in self.regions)
        filled = np.array(lossless) @ self.filling.at(np.append(0.0, frequency_hz)) - 1
        return np.maximum(filled[1:] / filled[0], 1) if filled[0] > 0 else np.ones(len(frequency_hz))

    def conductor_share(self, frequency_hz: Real) -> Real:
        """Of α: Im γ² = 2αβ splits exactly into R·ωC from the metals and ωL·G from the dielectrics."""
        z, y = self.series(frequency_hz), self.shunt(frequency_hz)
        return z.real * y.imag / (z.real * y.imag + z.imag * y.real)

    def loss_shares(self, frequency_hz: Real) -> dict[LossPart, Real]:
        """Of α, for the parts that this line has. The nickel's is the resistance that the plating adds."""
        metals = self.conductor_share(frequency_hz)
        shares: dict[LossPart, Real] = {"laminate": 1 - metals}
        if self.cover:
            lossy = self._filled(frequency_hz).imag
            own = lossy[1] / lossy.sum(axis=0)
            shares = {"laminate": (1 - metals) * own, "cover": (1 - metals) * (1 - own)}
        if self.plating is None:
            return shares | {"copper": metals}
        bare = replace(self, plating=None).series(frequency_hz).real / self.series(frequency_hz).real
        return shares | {"copper": metals * bare.clip(max=1), "nickel": metals * (1 - bare).clip(0)}

    def s_parameters(self, frequency_hz: Real, length_m: float, reference_ohm: float = 50.0) -> Complex:
        frequency_hz = np.maximum(frequency_hz, 1e-3)  # Zc has no limit at 0 Hz, though S has
        return uniform_line(self.gamma(frequency_hz), self.zc_ohm(frequency_hz), length_m, reference_ohm)

    @np.errstate(all="ignore")
    def fault(self, frequency_hz: Real) -> str | None:
        """Why no real line could be this one at these frequencies, as words that follow "the fitted line"."""
        z, y = self.series(frequency_hz), self.shunt(frequency_hz)
        if not (np.isfinite(z).all() and np.isfinite(y).all()):
            return "has values that are not numbers"
        if min(self.inductance_h_per_m, z.imag.min(), y.imag.min()) <= 0:
            return "has a negative inductance or capacitance"
        return "has gain in place of loss" if min(z.real.min(), y.real.min()) < 0 else None

    def made_of(self, laminate: Dielectric, copper: Foil) -> "LineModel":
        """The same cross-section in other materials."""
        dc = self.dc_resistance_ohm_per_m * self.foil.conductivity_s_per_m / copper.conductivity_s_per_m
        return replace(self, dielectric=laminate, foil=copper, dc_resistance_ohm_per_m=dc)

    def with_impedance(self, frequency_hz: Real, zc_ohm: Real | float) -> "LineModel":
        """The same γ, and in the median this Zc, wherever that is known."""
        ratios = zc_ohm / self.zc_ohm(frequency_hz).real
        return self.rescaled(float(np.median(ratios[ratios > 0]))) if (ratios > 0).any() else self

    def rescaled(self, impedance_ratio: float) -> "LineModel":
        """The same γ, with Zc multiplied by `impedance_ratio`."""
        return replace(
            self,
            inductance_h_per_m=self.inductance_h_per_m * impedance_ratio,
            loss_factor_per_m=self.loss_factor_per_m * impedance_ratio,
            dc_resistance_ohm_per_m=self.dc_resistance_ohm_per_m * impedance_ratio,
        )
