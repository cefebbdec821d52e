"""The surface impedance of plated and of rough metals. Time goes as e^(jωt).

A model of rough copper is the shape F in K = 1 + excess·F, its surface impedance over smooth copper's. Each
takes `size` = a·√(jωμσ) = (1 + j)·a/δ, where a is the model's length and δ the skin depth.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..basics.constants import MU0
from ..basics.numerics import normal_below

Shape = Callable[[Complex], Complex]

GOLD_S_PER_M = 4.1e7
HURAY_FACTOR = 1.5  # a sphere's loss over that of its area of flat copper (Huray et al. 2010)
USUAL_REACH = 3.0  # in Rq: how far above the mean surface the peaks reach, and the electric field ends
_SOLID_BELOW, _GRADIENT_LAYERS = 4.0, 100  # the former in Rq; twice the layers move K by under 0.05 %
_STEP = 0.04
_LOG_SIZES = np.arange(-12, 6, _STEP)  # ln |size|


def through_layer(behind: Complex, own: Complex, tangent: Complex) -> Complex:
    """The impedance in front of a layer whose wave impedance is `own` = κ/σ, for `tangent` = tanh(κ·d)."""
    return own * (behind + own * tangent) / (own + behind * tangent)


@dataclass(frozen=True)
class Plating:
    """Nickel under gold, on a trace's top and sides.

    The nickel's permeability falls from `mu_low` to `mu_high` through a resonance (Shlepnev and McMorrow
    2011, doi:10.1109/ISEMC.2011.6038368). `damping` is the resonance's Γ over its frequency.
    """

    nickel_m: float
    conductivity_s_per_m: float
    mu_low: float
    mu_high: float
    resonance_hz: float
    damping: float
    gold_m: float
    rq_m: float = 0.0

    @classmethod
    def from_logarithms(cls, logarithms: Real) -> "Plating":
        """In the order that `plated_impedance` takes them, and then Rq."""
        nickel, conductivity, step, high, *rest = np.exp(logarithms).tolist()
        return cls(nickel, conductivity, high + step, high, *rest)

    def impedance(self, frequency_hz: Real, copper: Complex) -> Complex:
        """With no roughness, over copper of surface impedance `copper`."""
        metal = self.nickel_m, self.conductivity_s_per_m, self.mu_low - self.mu_high, self.mu_high
        values = np.array([[*metal, self.resonance_hz, self.damping, self.gold_m]])
        above_dc = frequency_hz > 0
        impedance = np.zeros(len(frequency_hz), complex)
        impedance[above_dc] = plated_impedance(values, frequency_hz[above_dc], copper[above_dc])[0][0]
        return impedance


def plated_impedance(values: Real, frequency_hz: Real, copper: Complex) -> tuple[Complex, Complex]:
    """Zs as [plating, frequency], and its slopes by each value's logarithm as [plating, value, frequency].

    A row of `values` is the nickel's thickness and conductivity, μ_low − μ_high, μ_high, the resonance's
    frequency and damping, and the gold's thickness.
    """
    nickel_m, conductivity, step, high, resonance_hz, damping, gold_m = values.T[..., None]
    x = frequency_hz / resonance_hz
    drag = 1j * x * damping
    divisor = 1 + 2 * drag - x**2
    resonant = step * (1 + drag) / divisor
    mu = high + resonant
    j_omega_mu0 = 2j * np.pi * frequency_hz * MU0

    nickel, _, by_own, by_depth = _layer(copper, j_omega_mu0 * mu, conductivity, nickel_m)
    plated, by_nickel, _, by_gold = _layer(nickel, j_omega_mu0, np.array(GOLD_S_PER_M), gold_m)
    by_own, by_depth = by_nickel * by_own, by_nickel * by_depth
    by_mu = (by_depth + by_own) / (2 * mu)
    by_damping = by_mu * drag * (step - 2 * resonant) / divisor
    by_resonance = -by_damping - by_mu * 2 * x**2 * resonant / divisor
    of_metal = by_depth, (by_depth - by_own) / 2, by_mu * resonant, by_mu * high
    return plated, np.stack([*of_metal, by_resonance, by_damping, by_gold], axis=1)


def _layer(
    behind: Complex, j_omega_mu: Complex, conductivity: Real, thickness_m: Real
) -> tuple[Complex, ...]:
    """The impedance in front, and its slopes by `behind`, by ln(κ/σ) and by ln(κ·d)."""
    kappa = np.sqrt(j_omega_mu * conductivity)
    own, depth = kappa / conductivity, kappa * thickness_m
    tangent = np.tanh(depth)
    front = through_layer(behind, own, tangent)
    shared = (1 - tangent**2) / (own + behind * tangent) ** 2
    by_behind = own**2 * shared
    return front, by_behind, front - behind * by_behind, own * (own**2 - behind**2) * shared * depth


def huray(size: Complex) -> Complex:
    """a is the nodules' radius, and the excess is 1.5 times their surface ratio."""
    return size / (1 + size)


def hammerstad(size: Complex) -> Complex:
    """a is Rq. With an excess of 1, Re((1 + j)·K) is Hammerstad's own loss factor."""
    r = np.sqrt(0.7) * size
    return 2 / np.pi * (np.log((1 + r) / np.sqrt(1 + r**2)) + np.arctan(r))


def gradient(size: Complex) -> Complex:
    """a is Rq, and the excess is 1 (Gold and Helmreich; Tegowski et al. 2023, doi:10.1109/TMTT.2022.3206440).

    The impedance is that at `USUAL_REACH`, so it holds the inductance of the space between the peaks.
    """
    return _looked_up(gradient, size)


def blunt_gradient(size: Complex) -> Complex:
    """The same for a foil whose peaks end at 2 Rq. It loses less where the skin depth is below Rq."""
    return _looked_up(blunt_gradient, size)


_PEAKS = {gradient: USUAL_REACH, blunt_gradient: 2.0}


def _looked_up(shape: Shape, size: Complex) -> Complex:
    log_size = np.log(np.maximum(np.abs(size), 1e-300))
    beyond = np.exp(log_size - log_size.clip(_LOG_SIZES[0], _LOG_SIZES[-1]))  # there F goes as the size
    return ShapeTable.of((shape,)).at(np.array(0), log_size)[0] * beyond


def _graded_layers(size: Complex, peaks: float) -> Complex:
    """Conductivity at each height is σ times the share of metal there. Smooth copper's Zs is 1 here."""
    heights, step = np.linspace(-_SOLID_BELOW, peaks, _GRADIENT_LAYERS + 1, retstep=True)
    impedance = np.ones_like(size)
    for root in np.sqrt(normal_below(-(heights[1:] + heights[:-1]) / 2)):
        impedance = through_layer(impedance, 1 / root, np.tanh(size * root * step))
    return impedance - 1 + (USUAL_REACH - peaks) * size


@cache
def _tabled(shape: Shape) -> Complex:
    """[F, its slope, half its curvature] against `_LOG_SIZES`."""
    size = np.exp(_LOG_SIZES + 0.25j * np.pi)
    values = _graded_layers(size, _PEAKS[shape]) if shape in _PEAKS else shape(size)
    slope = np.gradient(values, _STEP, edge_order=2)
    return np.array([values, slope, np.gradient(slope, _STEP, edge_order=2) / 2])


class ShapeTable:
    """Several shapes side by side, so that one look-up serves a batch of different models."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._terms = np.concatenate([_tabled(shape) for shape in shapes], axis=1)

    @staticmethod
    @cache
    def of(shapes: tuple[Shape, ...]) -> "ShapeTable":
        return ShapeTable(shapes)

    def at(self, shape: NDArray[np.intp], log_size: Real) -> tuple[Complex, Complex]:
        """F of shape number `shape`, and ∂F/∂ln|size|."""
        place = (log_size.clip(_LOG_SIZES[0], _LOG_SIZES[-1]) - _LOG_SIZES[0]) / _STEP
        nearest = np.rint(place)
        index = nearest.astype(np.intp) + shape * len(_LOG_SIZES)
        value, slope, bend = self._terms.take(index, axis=1, mode="clip")
        offset = (place - nearest) * _STEP
        bend *= offset
        slope += bend
        return value + slope * offset, slope + bend
