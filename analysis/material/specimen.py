"""One coupon's part in a fit: its model of γ, and the covariance of its data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..basics.constants import C0
from ..basics.smoothing import smooth_shapes
from ..cross_section.models import (
    ROUGHNESS_SHAPES,
    Dielectric,
    Filling,
    Foil,
    LineModel,
    huray,
    surface_impedance,
)
from ..cross_section.structure import Structure
from ..gamma.condensed import Condensed

MISFIT = "model misfit"
_FINE_MISFIT = 0.1  # from bin to bin, against the smooth misfit; without it, noiseless data fits no model
_NEXT_ORDER_RESISTANCE = 0.15  # of R_dc: what the skin-effect formula leaves out near its corner frequency


@dataclass(frozen=True, eq=False)
class Slopes:
    """∂γ/∂x for each hypothesis and frequency; `nuisances` is [hypothesis, nuisance, frequency]."""

    permittivity: Complex
    log_size: Complex
    log_excess: Complex
    nuisances: Complex


@dataclass(frozen=True, eq=False)
class Specimen:
    data: Condensed
    structure: Structure
    foil: int = 0  # specimens with the same number share their roughness
    phase_misfit_ratio: float = 1.0  # how much more the phase may be missed than the loss

    @cached_property
    def _effects(self) -> tuple[Real, Real, Real]:
        """Each nuisance's effect on ln(g/L), ln(R_dc/L) and ε_eff."""
        table_hz, nuisances = self.structure.filling.frequency_hz, self.structure.nuisances
        return (
            np.array([n.loss_factor - n.inductance for n in nuisances]),
            np.array([n.dc_resistance - n.inductance for n in nuisances]),
            np.array(
                [np.interp(self.data.frequency_hz, table_hz, n.eps_eff + 0 * table_hz) for n in nuisances]
            ),
        )

    def gamma(
        self, permittivity: Complex, laws: NDArray[np.str_], log_size: Real, log_excess: Real, nuisances: Real
    ) -> tuple[Complex, Slopes]:
        """γ = (jω/c)·√(ε_eff·(1 + Z_internal/jωL)), for many hypotheses at once."""
        structure, frequency_hz = self.structure, self.data.frequency_hz
        on_skin, on_dc, on_eps_eff = self._effects
        j_omega = 2j * np.pi * frequency_hz
        j_omega_l = j_omega * structure.inductance_h_per_m
        smooth = surface_impedance(frequency_hz, structure.conductivity_s_per_m)

        size = np.exp(log_size)[:, None] * structure.conductivity_s_per_m * smooth
        shape, shape_slope = _roughness(laws, size)
        surface = np.where((laws == "loss-only")[:, None], smooth.real, smooth)
        plain = np.exp(nuisances @ on_skin)[:, None] * structure.loss_factor_per_m * surface / j_omega_l
        excess = np.exp(log_excess)[:, None]
        skin = plain * (1 + excess * shape)
        dc = np.exp(nuisances @ on_dc)[:, None] * structure.dc_resistance_ohm_per_m / j_omega_l
        internal = -1j * np.sqrt(-(dc**2) - skin**2)

        offset, factor = structure.filling.at(frequency_hz)
        eps_eff = offset + factor * permittivity + nuisances @ on_eps_eff
        gamma = j_omega / C0 * np.sqrt(eps_eff * (1 + internal))

        by_eps_eff, by_square = gamma / (2 * eps_eff), gamma / (2 * (1 + internal) * internal)
        by_nuisance = (
            (by_square * skin**2)[:, None] * on_skin[:, None]
            + (by_square * dc**2)[:, None] * on_dc[:, None]
            + by_eps_eff[:, None] * on_eps_eff
        )
        by_shape = by_square * skin * plain * excess
        return gamma, Slopes(by_eps_eff * factor, by_shape * shape_slope, by_shape * shape, by_nuisance)

    def errors(self, misfit: float) -> dict[str, Real]:
        """Independent errors of the stacked [α, β], a row each, by source.

        `misfit` is the size, as a share of α, of whatever smooth behaviour the laws do not describe.
        """
        data, structure = self.data, self.structure
        wander = smooth_shapes(data.position(data.frequency_hz), 0.2) * misfit * np.abs(data.gamma.real)
        wander = np.vstack([wander, np.diag(_FINE_MISFIT * misfit * np.abs(data.gamma.real))])
        impedance = 2j * np.pi * data.frequency_hz * structure.inductance_h_per_m / data.gamma
        resistance = _NEXT_ORDER_RESISTANCE * structure.dc_resistance_ohm_per_m / (2 * np.abs(impedance))
        shapes = data.systematics | {
            MISFIT: np.vstack([wander, 1j * self.phase_misfit_ratio * wander]),
            "conductor model": resistance[None],
        }
        return {"noise": np.diag(stacked(data.sigma))} | {
            name: stacked(rows) for name, rows in shapes.items()
        }

    def line_model(self, dielectric: Dielectric, foil: Foil, nuisances: Real) -> LineModel:
        structure = self.structure
        pairs = list(zip(nuisances, structure.nuisances, strict=True))
        offset = structure.filling.offset + sum(z * n.eps_eff for z, n in pairs)
        l_ext, g, dc = np.exp(
            sum(z * np.array([n.inductance, n.loss_factor, n.dc_resistance]) for z, n in pairs)
        )
        return LineModel(
            dielectric,
            foil,
            Filling(structure.filling.frequency_hz, offset, structure.filling.factor),
            float(structure.inductance_h_per_m * l_ext),
            float(structure.loss_factor_per_m * g),
            float(structure.dc_resistance_ohm_per_m * dc),
        )


def stacked(values: Complex | Real) -> Real:
    return np.concatenate([values.real, values.imag], axis=-1)


def _roughness(laws: NDArray[np.str_], size: Complex) -> tuple[Complex, Complex]:
    """F and ∂F/∂ln(size)."""
    step = 1e-6
    both = np.array([size, size * (1 + step)])
    for law in set(laws.tolist()):
        rows = laws == law
        both[:, rows] = (ROUGHNESS_SHAPES | _NON_CAUSAL_SHAPES)[law](both[:, rows])
    return both[0], (both[1] - both[0]) / step


def _real_hammerstad(size: Complex) -> Complex:
    return 2 / np.pi * np.arctan(0.7 * np.abs(size) ** 2) + 0j


def _real_huray(size: Complex) -> Complex:
    return (huray(size) * (1 + 1j)).real + 0j


_NON_CAUSAL_SHAPES = {
    "real-hammerstad": _real_hammerstad,
    "real-huray": _real_huray,
    "loss-only": _real_hammerstad,
}
