"""Synthetic coupons of known truth. Nothing here calls the code under test for physics.

The stripline's impedance is Wheeler's (1978) closed form, where the product solves the field.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from couponbench.analysis.cross_section.geometry import CrossSection, Toleranced
from couponbench.analysis.lines.sweep import Line, Sweep

C0, MU0 = 299_792_458.0, 4e-7 * np.pi


def air_impedance(width, thickness, spacing):
    x, free = thickness / spacing, spacing - thickness
    power = 2 / (1 + 2 * x / (3 * (1 - x)))
    fringe = 1 - np.log((x / (2 - x)) ** 2 + (0.0796 * x / (width / spacing + 1.1 * x)) ** power) / 2
    u = 8 / np.pi / (width / free + x / (np.pi * (1 - x)) * fringe)
    return C0 * MU0 / (4 * np.pi) * np.log(1 + u / 2 * (u + np.sqrt(u**2 + 6.27)))


def wideband(dk, df, top_hz=1e12):
    """Dk and Df are those at 10 GHz."""

    def shape(f):
        return np.log((top_hz + 1j * f) / (1e3 + 1j * f))

    return lambda f: dk - dk * df / shape(1e10).imag * (shape(f) - shape(1e10).real)


def debye(eps_infinity, strengths, taus_s, conductivity=0.0):
    def permittivity(f):
        omega = 2 * np.pi * f
        poles = sum(a / (1 + 1j * omega * tau) for a, tau in zip(strengths, taus_s, strict=True))
        return eps_infinity + poles - 1j * conductivity * MU0 * C0**2 / omega

    return permittivity


ZHANG_TABLE_1 = debye(3.95, (4.081 - 3.95, 4.068 - 3.95), (82.12e-12, 5.712e-12), 1.136e-3)


# Roughness models take the skin depth and return the factor on the surface impedance.
def smooth(depth):
    return 1.0


def huray(radius, ratio):
    return lambda depth: 1 + 1.5 * ratio / (1 + depth / ((1 + 1j) * radius))


def hammerstad(rms):
    def factor(depth):
        r = np.sqrt(1.4j) * rms / depth
        return 1 + 2 / np.pi * (np.log((1 + r) / np.sqrt(1 + r**2)) + np.arctan(r))

    return factor


@dataclass(frozen=True)
class Launch:
    """From the port inward: a matched delay, a series R and L, then a shunt C."""

    inductance: float = 0.0
    capacitance: float = 0.0
    resistance: float = 0.0
    delay: float = 0.0

    def chain(self, f, reference=50.0):
        s = 2j * np.pi * f
        z, y = self.resistance + s * self.inductance, s * self.capacitance
        return line_chain(s * self.delay, reference) @ matrices(1 + z * y, z, y, 1)

    def scaled(self, first, second):
        return replace(self, inductance=self.inductance * first, capacitance=self.capacitance * second)


def between(random, low, high):
    """Evenly in the logarithm."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def matrices(a, b, c, d):
    a, b, c, d = np.broadcast_arrays(a, b, c, d)
    return np.moveaxis(np.array([[a, b], [c, d]], complex), -1, 0)


def line_chain(exponent, zc):
    return matrices(np.cosh(exponent), zc * np.sinh(exponent), np.sinh(exponent) / zc, np.cosh(exponent))


def mirrored(m):
    return matrices(m[:, 1, 1], m[:, 0, 1], m[:, 1, 0], m[:, 0, 0])


def scattering(m, reference=50.0):
    """Of a reciprocal chain matrix."""
    a, b, c, d = m[:, 0, 0], m[:, 0, 1] / reference, m[:, 1, 0] * reference, m[:, 1, 1]
    return matrices(a + b - c - d, 2, 2, d + b - c - a) / (a + b + c + d)[:, None, None]


@dataclass(frozen=True)
class Stripline:
    permittivity: object = field(default_factory=lambda: wideband(3.7, 0.009))
    roughness: object = field(default_factory=lambda: huray(0.5e-6, 1.2))
    width: float = 0.32e-3
    thickness: float = 30e-6
    spacing: float = 0.75e-3
    conductivity: float = 5.8e7
    launches: tuple = (Launch(60e-12, 40e-15), Launch(40e-12, 55e-15))

    def receded_impedance(self, depth):
        return air_impedance(self.width - 2 * depth, self.thickness - 2 * depth, self.spacing + 2 * depth)

    def constants(self):
        """L_ext, Wheeler's g and R_dc."""
        n = 1e-9
        z, receded = self.receded_impedance(0.0), self.receded_impedance(n)
        return z / C0, (receded - z) / (n * C0 * MU0), 1 / (self.conductivity * self.width * self.thickness)

    def series_shunt(self, f):
        inductance, g, dc = self.constants()
        depth = 1 / np.sqrt(np.pi * f * MU0 * self.conductivity)
        skin = g * (1 + 1j) / (self.conductivity * depth) * self.roughness(depth)
        s = 2j * np.pi * f
        return np.sqrt(dc**2 + skin**2) + s * inductance, s * self.permittivity(f) / (C0**2 * inductance)

    def gamma(self, f):
        z, y = self.series_shunt(f)
        return np.sqrt(z) * np.sqrt(y)

    def zc(self, f):
        z, y = self.series_shunt(f)
        return np.sqrt(z / y)

    def dk_df(self, frequency_hz=1e10):
        eps = self.permittivity(frequency_hz)
        return eps.real, -eps.imag / eps.real

    def drawing(self):
        return CrossSection(
            "stripline",
            Toleranced(self.width, 0.08 * self.width),
            Toleranced(self.thickness, 0.15 * self.thickness),
            Toleranced(self.spacing, 0.08 * self.spacing),
        )

    def lines(self, f, lengths=(0.05, 0.15), **how):
        above_dc = np.maximum(f, 1e-3)
        return measure(f, self.gamma(above_dc), self.zc(above_dc), lengths, self.launches, **how)


def measure(f, gamma, zc, lengths, launches, noise=0.0, unlike=0.0, length_error=0.0, seed=0, reference=50.0):
    """`noise` is the rms of each S-parameter's complex noise.

    `unlike` the relative scatter of the launches.
    """
    random, lines = np.random.default_rng(seed), []
    for length in lengths:
        left, right = (x.scaled(*(1 + unlike * random.normal(size=2))).chain(f, reference) for x in launches)
        made = length + length_error * random.normal()
        s = scattering(left @ line_chain(gamma * made, zc) @ mirrored(right), reference)
        s += noise * (random.normal(size=s.shape) + 1j * random.normal(size=s.shape)) / np.sqrt(2)
        lines.append(Line(Toleranced(length, 50e-6), Sweep(f, s, np.full(2, reference))))
    return lines


NO_LAUNCHES = (Launch(), Launch())
TO_20_GHZ = np.linspace(50e6, 20e9, 400)
TO_40_GHZ = np.linspace(50e6, 40e9, 800)
