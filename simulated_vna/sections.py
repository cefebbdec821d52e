"""Cross-sections in closed form: impedance in air, effective permittivity and conductor-loss factor."""

import math
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from .networks import Complex, Real

LIGHT_SPEED_M_PER_S = 299_792_458.0
MU0_H_PER_M = 1.25663706127e-6
ETA0_OHM = MU0_H_PER_M * LIGHT_SPEED_M_PER_S

Mode = Literal["odd", "even"]


@dataclass(frozen=True)
class Stripline:
    """A trace centred between two planes; `spacing_m`, edge to edge, makes it a coupled pair."""

    width_m: float = 0.32e-3
    thickness_m: float = 30e-6
    plane_spacing_m: float = 0.75e-3
    spacing_m: float | None = None

    def __post_init__(self) -> None:
        if not (self.width_m > 0 and 0 < self.thickness_m < self.plane_spacing_m):
            raise ValueError("A stripline needs a positive width and a thickness below its plane spacing.")
        if self.spacing_m is not None and self.spacing_m <= 0:
            raise ValueError("A coupled stripline needs a positive spacing.")

    def air_impedance_ohm(self, mode: Mode) -> float:
        """Cohn's (1954) thin strip at Wheeler's (1978) effective width; a pair after Cohn (1955)."""
        w, t, b, s = self.width_m, self.thickness_m, self.plane_spacing_m, self.spacing_m
        x = t / b
        exponent = 6 * (1 - x) / (3 - x)
        edge = (x / (2 - x)) ** 2 + (0.0796 * x / (w / b + 1.1 * x)) ** exponent
        effective_width = w + t / math.pi * (1 - math.log(edge) / 2)
        alone = _thin_admittance(math.tanh(math.pi * effective_width / (2 * (b - t))))
        if s is None:
            return 1 / alone
        own, neighbour = math.tanh(math.pi * w / (2 * b)), math.tanh(math.pi * (w + s) / (2 * b))
        thin_coupled = _thin_admittance(own * neighbour if mode == "even" else own / neighbour)
        fringe = 2 / (1 - x) * math.log(1 / (1 - x) + 1) - (1 / (1 - x) - 1) * math.log(1 / (1 - x) ** 2 - 1)
        return 1 / (alone + fringe / math.log(4) * (thin_coupled - _thin_admittance(own)))

    def effective_permittivity(self, permittivity: Complex, frequency_hz: Real) -> Complex:
        return permittivity

    def receded(self, depth_m: float) -> Self:
        return replace(
            self,
            width_m=self.width_m - 2 * depth_m,
            thickness_m=self.thickness_m - 2 * depth_m,
            plane_spacing_m=self.plane_spacing_m + 2 * depth_m,
            spacing_m=None if self.spacing_m is None else self.spacing_m + 2 * depth_m,
        )


@dataclass(frozen=True)
class Microstrip:
    """A bare trace on a substrate, after Hammerstad and Jensen (1980)."""

    width_m: float = 0.42e-3
    thickness_m: float = 30e-6
    height_m: float = 0.2e-3

    def __post_init__(self) -> None:
        if not min(self.width_m, self.thickness_m, self.height_m) > 0:
            raise ValueError("A microstrip needs a positive width, thickness and height.")

    def air_impedance_ohm(self, mode: Mode) -> float:
        return float(_microstrip_air_ohm(np.array(self.width_m / self.height_m + self._widening())).real)

    def effective_permittivity(self, permittivity: Complex, frequency_hz: Real) -> Complex:
        """With the dispersion of Kirschning and Jansen (1982)."""
        er = permittivity
        u = self.width_m / self.height_m + self._widening() * (1 + 1 / np.cosh(np.sqrt(er - 1))) / 2
        a = 1 + np.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49 + np.log(1 + (u / 18.1) ** 3) / 18.7
        b = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
        thin = (er + 1) / 2 + (er - 1) / 2 * (1 + 10 / u) ** (-a * b)
        static = thin * (self.air_impedance_ohm("odd") / _microstrip_air_ohm(u)) ** 2

        ghz_mm = frequency_hz * self.height_m * 1e-6
        p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * ghz_mm) ** 20) * u - 0.065683 * np.exp(-8.7513 * u)
        p2 = 0.33622 * (1 - np.exp(-0.03442 * er))
        p3 = 0.0363 * np.exp(-4.6 * u) * (1 - np.exp(-((ghz_mm / 38.7) ** 4.97)))
        p4 = 1 + 2.751 * (1 - np.exp(-((er / 15.916) ** 8)))
        return er - (er - static) / (1 + p1 * p2 * ((0.1844 + p3 * p4) * ghz_mm) ** 1.5763)

    def receded(self, depth_m: float) -> Self:
        return replace(
            self,
            width_m=self.width_m - 2 * depth_m,
            thickness_m=self.thickness_m - 2 * depth_m,
            height_m=self.height_m + 2 * depth_m,
        )

    def _widening(self) -> float:
        """What the trace's thickness adds to width over height, in air."""
        t, u = self.thickness_m / self.height_m, self.width_m / self.height_m
        return t / math.pi * math.log(1 + 4 * math.e * math.tanh(math.sqrt(6.517 * u)) ** 2 / t)


Section = Stripline | Microstrip


def loss_factor_per_m(section: Section, mode: Mode) -> float:
    """Series resistance over surface resistance, by Wheeler's (1942) incremental inductance rule."""
    depth_m = section.thickness_m * 1e-4
    deeper, shallower = (section.receded(d).air_impedance_ohm(mode) for d in (depth_m, -depth_m))
    return (deeper - shallower) / (2 * depth_m * ETA0_OHM)


def _thin_admittance(modulus: float) -> float:
    """4 K(k) / (η0 K(k')), from arithmetic-geometric means."""
    complement = math.sqrt(max(1 - modulus**2, 1e-300))
    return 4 / ETA0_OHM * _mean_with_one(modulus) / _mean_with_one(complement)


def _mean_with_one(value: float) -> float:
    arithmetic, geometric = 1.0, value
    for _ in range(20):
        arithmetic, geometric = (arithmetic + geometric) / 2, math.sqrt(arithmetic * geometric)
    return arithmetic


def _microstrip_air_ohm(u: Complex) -> Complex:
    shape = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / u) ** 0.7528))
    return ETA0_OHM / (2 * np.pi) * np.log(shape / u + np.sqrt(1 + 4 / u**2))
