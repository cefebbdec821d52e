"""What a line's cross-section gives it: impedance in air, effective permittivity and conductor loss.

The shapes come first, then the solder mask, then the surfaces of the copper.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import Literal, Self

import numpy as np

from .networks import Complex, Real

LIGHT_SPEED_M_PER_S = 299_792_458.0
MU0_H_PER_M = 1.25663706127e-6
ETA0_OHM = MU0_H_PER_M * LIGHT_SPEED_M_PER_S
_CELLS = 10  # between two edges of a mask's drawing; twice as many move ε_eff by about 0.1 %
_GOLD_S_PER_M = 4.1e7
_PEAKS, _VALLEYS, _STEPS = 3.0, 4.0, 140  # of the gradient model; the first two in Rq, from the mean surface


Mode = Literal["odd", "even"]
Faces = tuple[float, float, float]  # the trace's base, its top and sides, and the planes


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
        """Cohn's (1954) exact thin strip, at the effective width that Wheeler (1978) gives a thick one."""
        if self.spacing_m is not None:
            return _pair_air_ohm(self, self.spacing_m, mode)
        w, t, b = self.width_m, self.thickness_m, self.plane_spacing_m
        x = t / b
        exponent = 6 * (1 - x) / (3 - x)
        edge = (x / (2 - x)) ** 2 + (0.0796 * x / (w / b + 1.1 * x)) ** exponent
        angle = math.pi * (w + t / math.pi * (1 - math.log(edge) / 2)) / (2 * (b - t))
        # The ratio K(k)/K(k') of elliptic integrals, from arithmetic-geometric means.
        return ETA0_OHM / 4 * _mean_with_one(1 / math.cosh(angle)) / _mean_with_one(math.tanh(angle))

    def receded(self, depths_m: Faces) -> Self:
        """The trace stays centred, which changes nothing to first order."""
        base, top, planes = depths_m
        return replace(
            self,
            width_m=self.width_m - 2 * top,
            thickness_m=self.thickness_m - base - top,
            plane_spacing_m=self.plane_spacing_m + 2 * planes,
            spacing_m=None if self.spacing_m is None else self.spacing_m + 2 * top,
        )


@dataclass(frozen=True)
class Microstrip:
    """A trace on a substrate, after Hammerstad and Jensen (1980)."""

    width_m: float = 0.42e-3
    thickness_m: float = 30e-6
    height_m: float = 0.2e-3

    def __post_init__(self) -> None:
        if not min(self.width_m, self.thickness_m, self.height_m) > 0:
            raise ValueError("A microstrip needs a positive width, thickness and height.")

    def air_impedance_ohm(self, mode: Mode) -> float:
        return float(_microstrip_air_ohm(np.array(self.width_m / self.height_m + self._widening())).real)

    def effective_permittivity(
        self, permittivity: Complex, frequency_hz: Real, added: Complex | float = 0.0
    ) -> Complex:
        """With what a mask has `added` to the static value, and Kirschning and Jansen's (1982) dispersion."""
        er = permittivity
        u = self.width_m / self.height_m + self._widening() * (1 + 1 / np.cosh(np.sqrt(er - 1))) / 2
        a = 1 + np.log((u**4 + (u / 52) ** 2) / (u**4 + 0.432)) / 49 + np.log(1 + (u / 18.1) ** 3) / 18.7
        b = 0.564 * ((er - 0.9) / (er + 3)) ** 0.053
        thin = (er + 1) / 2 + (er - 1) / 2 * (1 + 10 / u) ** (-a * b)
        static = thin * (self.air_impedance_ohm("odd") / _microstrip_air_ohm(u)) ** 2 + added

        ghz_mm = frequency_hz * self.height_m * 1e-6
        p1 = 0.27488 + (0.6315 + 0.525 / (1 + 0.0157 * ghz_mm) ** 20) * u - 0.065683 * np.exp(-8.7513 * u)
        p2 = 0.33622 * (1 - np.exp(-0.03442 * er))
        p3 = 0.0363 * np.exp(-4.6 * u) * (1 - np.exp(-((ghz_mm / 38.7) ** 4.97)))
        p4 = 1 + 2.751 * (1 - np.exp(-((er / 15.916) ** 8)))
        return er - (er - static) / (1 + p1 * p2 * ((0.1844 + p3 * p4) * ghz_mm) ** 1.5763)

    def receded(self, depths_m: Faces) -> Self:
        base, top, planes = depths_m
        return replace(
            self,
            width_m=self.width_m - 2 * top,
            thickness_m=self.thickness_m - base - top,
            height_m=self.height_m + base + planes,
        )

    def _widening(self) -> float:
        """What the trace's thickness adds to width over height, in air."""
        t, u = self.thickness_m / self.height_m, self.width_m / self.height_m
        return t / math.pi * math.log(1 + 4 * math.e * math.tanh(math.sqrt(6.517 * u)) ** 2 / t)


Section = Stripline | Microstrip


def loss_factor_per_m(section: Section, mode: Mode, faces: Faces = (1, 1, 1)) -> float:
    """Series resistance over surface resistance, by Wheeler's (1942) rule on the faces marked 1."""
    depth_m = section.thickness_m * 1e-4
    deeper, shallower = (
        section.receded((d * faces[0], d * faces[1], d * faces[2])).air_impedance_ohm(mode)
        for d in (depth_m, -depth_m)
    )
    return (deeper - shallower) / (2 * depth_m * ETA0_OHM)


@lru_cache(maxsize=64)
def _pair_air_ohm(pair: Stripline, spacing_m: float, mode: Mode) -> float:
    """From line charges around one trace, with the exact Green's function of two parallel planes.

    The closed forms for thick coupled strips miss the conductor loss by up to 6 %.
    """
    w, t, b = pair.width_m, pair.thickness_m, pair.plane_spacing_m
    corners = spacing_m / 2 + 1j * (b - t) / 2 + np.array([0, w, w + 1j * t, 1j * t, 0])
    graded = (1 - np.cos(np.linspace(0, np.pi, 40, endpoint=False))) / 2
    nodes = np.append(corners[:-1, None] + np.diff(corners)[:, None] * graded, corners[0])
    centres, sizes = (nodes[1:] + nodes[:-1]) / 2, np.abs(np.diff(nodes))

    def potential(offset: Complex) -> Real:
        direct, image = (np.sinh(np.pi * z / (2 * b)) for z in (offset, offset + 2j * centres.imag))
        return np.log(np.abs(image / direct)) / (2 * np.pi)

    # A segment can be longer than the trace is thick, so the logarithm is averaged along it exactly.
    apart = centres[:, None] - centres + np.diag(sizes * 1e-6)
    start, end = ((centres[:, None] - ends) * sizes / np.diff(nodes) for ends in (nodes[:-1], nodes[1:]))
    mean_logarithm = (start * np.log(start) - end * np.log(end)).real / sizes - 1
    own = potential(apart) + (np.log(np.abs(apart)) - mean_logarithm) / (2 * np.pi)
    neighbour = potential(centres[:, None] + centres.conj()) * (1 if mode == "even" else -1)
    return ETA0_OHM / float(np.linalg.solve(own + neighbour, np.ones(len(centres))).sum())


def _mean_with_one(value: float) -> float:
    arithmetic, geometric = 1.0, value
    for _ in range(20):
        arithmetic, geometric = (arithmetic + geometric) / 2, math.sqrt(arithmetic * geometric)
    return arithmetic


def _microstrip_air_ohm(u: Complex) -> Complex:
    shape = 6 + (2 * np.pi - 6) * np.exp(-((30.666 / u) ** 0.7528))
    return ETA0_OHM / (2 * np.pi) * np.log(shape / u + np.sqrt(1 + 4 / u**2))


# What a solder mask adds to a microstrip's permittivity, by finite differences


@lru_cache(maxsize=64)
def mask_weights(
    width_m: float, thickness_m: float, height_m: float, mask_m: float, dk: float, mask_dk: float
) -> tuple[float, float, float]:
    """The mask adds these times [the laminate's ε, its own ε, 1] to ε_eff. It follows the trace's outline."""
    edge, outward = width_m / 2, (width_m + height_m) * np.array([0.2, 2, 10, 60])
    x = _crowded([0, edge, edge + mask_m, *(edge + outward)])
    y = _crowded([-height_m, 0, mask_m, thickness_m, thickness_m + mask_m, *(thickness_m + outward)])
    across, up = np.meshgrid((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, indexing="ij")
    masked = (up < mask_m) | ((across < edge + mask_m) & (up < thickness_m + mask_m))
    region = np.where(up < 0, 0, np.where(masked, 1, 2))
    trace = (x[:, None] <= edge + 1e-10) & (y >= 0) & (y <= thickness_m + 1e-10)
    in_air, bare, covered = (
        np.bincount(region.ravel(), _energies(x, y, trace, np.array(eps)[region]).ravel())
        for eps in ([1, 1, 1], [dk, 1, 1], [dk, mask_dk, 1])
    )
    laminate, mask, air = (covered - [bare[0], 0, bare[1] + bare[2]]) / in_air.sum()
    return float(laminate), float(mask), float(air)


def _crowded(edges: list[float]) -> Real:
    t = (1 - np.cos(np.linspace(0, np.pi, _CELLS, endpoint=False))) / 2
    return np.append(
        [a + (b - a) * t for a, b in pairwise(np.unique(np.round(edges, 10)))], round(max(edges), 10)
    )


def _energies(x: Real, y: Real, trace: np.ndarray, permittivity: Real) -> Real:
    """∫|∇V|² over each cell, with the trace at 1 V, and the plane and the sky at 0 V."""
    from scipy.sparse import coo_array
    from scipy.sparse.linalg import spsolve

    node, aspect = np.arange(trace.size).reshape(trace.shape), np.diff(y) / np.diff(x)[:, None]
    # A cell conducts along each of its four sides.
    first = np.array([node[:-1, :-1], node[:-1, 1:], node[:-1, :-1], node[1:, :-1]])
    second = np.array([node[1:, :-1], node[1:, 1:], node[:-1, 1:], node[1:, 1:]])
    shape = np.array([aspect, aspect, 1 / aspect, 1 / aspect]) / 2
    a, b, g = first.ravel(), second.ravel(), (shape * permittivity).ravel()
    matrix = coo_array((np.r_[g, g, -g, -g], (np.r_[a, b, a, b], np.r_[a, b, b, a]))).tocsr()
    free, volts = (~trace & (y > y[0]) & (y < y[-1])).ravel(), trace.ravel().astype(float)
    volts[free] = spsolve(matrix[free][:, free].tocsc(), -(matrix @ volts)[free])
    return (shape * (volts[first] - volts[second]) ** 2).sum(axis=0)


# The surface impedance of rough and of plated copper, from the field equations in depth


@dataclass(frozen=True)
class Nickel:
    """ENIG on a trace's top and sides. Its permeability resonates as in Shlepnev and McMorrow (2011)."""

    thickness_m: float = 4.5e-6
    conductivity_s_per_m: float = 1.2e7
    mu_low: float = 6.0
    mu_high: float = 2.0
    resonance_hz: float = 2.6e9
    damping_hz: float = 0.8e9
    gold_m: float = 0.07e-6

    def __post_init__(self) -> None:
        if not (min(self.thickness_m, self.conductivity_s_per_m, self.resonance_hz, self.damping_hz) > 0):
            raise ValueError("Nickel needs a positive thickness, conductivity, resonance and damping.")

    def impedance_ohm(self, frequency_hz: Real, copper_s_per_m: float) -> Complex:
        drag, square = 1j * frequency_hz * self.damping_hz, self.resonance_hz**2
        mu = self.mu_high + (self.mu_low - self.mu_high) * (square + drag) / (
            square + 2 * drag - frequency_hz**2
        )
        inductive = 2j * np.pi * frequency_hz * MU0_H_PER_M
        impedance = smooth_ohm(frequency_hz, copper_s_per_m)
        for series, conductivity, depth_m in (
            (inductive * mu, self.conductivity_s_per_m, self.thickness_m),
            (inductive, _GOLD_S_PER_M, self.gold_m),
        ):
            wave = np.sqrt(series / conductivity)
            echo = (impedance - wave) / (impedance + wave) * np.exp(-2 * wave * conductivity * depth_m)
            impedance = wave * (1 + echo) / (1 - echo)
        return impedance


def smooth_ohm(frequency_hz: Real, conductivity_s_per_m: float) -> Complex:
    return np.sqrt(2j * np.pi * frequency_hz * MU0_H_PER_M / conductivity_s_per_m)


def huray_ohm(frequency_hz: Real, conductivity_s_per_m: float, radius_m: float, ratio: float) -> Complex:
    """Huray's snowballs in the causal form of Bracken (2012)."""
    smooth = smooth_ohm(frequency_hz, conductivity_s_per_m)
    ball = radius_m * conductivity_s_per_m * smooth
    return smooth * (1 + 1.5 * ratio * ball / (1 + ball))


def gradient_ohm(frequency_hz: Real, conductivity_s_per_m: float, rq_m: float) -> Complex:
    """Gold and Helmreich's (2017) model, as a ladder of the inductance and conductance of each thin sheet."""
    step_m = rq_m * (_PEAKS + _VALLEYS) / _STEPS
    half = 1j * np.pi * frequency_hz * MU0_H_PER_M * step_m
    impedance = smooth_ohm(frequency_hz, conductivity_s_per_m)
    for sheet in range(_STEPS):
        height = (sheet + 0.5) / _STEPS * (_PEAKS + _VALLEYS) - _VALLEYS
        conductance = conductivity_s_per_m * step_m * math.erfc(height / math.sqrt(2)) / 2
        impedance = half + (impedance + half) / (1 + conductance * (impedance + half))
    return impedance
