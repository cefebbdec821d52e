"""The surface impedance of layered metals, and of nickel plating. Time goes as e^(jωt)."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import MU0

GOLD_S_PER_M = 4.1e7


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
