"""One coupon's part in a fit: its model of γ, and the covariance of its data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import C0, MU0
from ..basics.numerics import smooth_shapes
from ..cross_section.metals import Plating
from ..cross_section.models import Dielectric, Filling, Foil, LineModel, surface_impedance
from ..gamma.condensed import Condensed
from .structure import Structure

MISFIT = "model misfit"
# These are all judgements, at one standard deviation.
# Smooth departures from the models, as a share of α. No coupon is granted less than the first.
MISFITS = (0.001, 0.004, 0.012, 0.04, 0.12)
_FINE_MISFIT = 0.1  # from bin to bin, against the smooth misfit; without it, noiseless data fits no model
_BRANCH_RESISTANCES = 0.06, 0.15  # of R_dc, at the least misfit and at the others
_BRANCH_CORNERS = np.geomspace(0.1, 10, 5)  # over the skin effect's corner frequency
_LOSS_FILLING_ERROR = 0.7  # of the difference between the two ways to reckon it
_LEVEL_ERROR = 0.3  # of the least α: what a bad contact or a drifting gain may add


@dataclass(frozen=True, eq=False)
class _Effects:
    """At the data's frequencies, and by nuisance along the first axis."""

    on_skin: Real  # ln(g/L)
    on_dc: Real  # ln(R_dc/L)
    filling: Real
    on_filling: Real
    cover: Complex
    on_cover: Complex


@dataclass(frozen=True, eq=False)
class Specimen:
    data: Condensed
    structure: Structure
    foil: int = 0  # specimens with the same number share their roughness
    phase_misfit_ratio: float = 1.0  # how much more the phase may be missed than the loss

    @property
    def is_plated(self) -> bool:
        return bool(self.structure.section and self.structure.section.has_nickel)

    @cached_property
    def _on_table(self) -> Real:
        """Each nuisance's effect on the tabled filling."""
        return np.array([n.filling + 0 * self.structure.filling for n in self.structure.nuisances])

    @cached_property
    def _effects(self) -> _Effects:
        structure, frequency_hz = self.structure, self.data.frequency_hz

        def of_cover(nuisances: Real) -> Complex:
            cover = self._cover(nuisances)
            return cover.permittivity(frequency_hz) if cover else np.zeros(len(frequency_hz), complex)

        each = np.eye(len(structure.nuisances))
        cover = of_cover(0 * each[0])
        return _Effects(
            np.array([n.loss_factor - n.inductance for n in structure.nuisances])[:, None],
            np.array([n.dc_resistance - n.inductance for n in structure.nuisances])[:, None],
            Filling(structure.table_hz, *structure.filling).at(frequency_hz),
            np.array([Filling(structure.table_hz, *x).at(frequency_hz) for x in self._on_table]),
            cover,
            np.array([of_cover(z) - cover for z in each]),
        )

    def gamma(self, permittivity: Complex, surface: Complex, nuisances: Real) -> tuple[Complex, ...]:
        """γ = (jω/c)·√(ε_eff·(1 + Z_internal/jωL)) for many hypotheses, and its slopes by each argument."""
        structure, effects = self.structure, self._effects
        j_omega = 2j * np.pi * self.data.frequency_hz
        j_omega_l = j_omega * structure.inductance_h_per_m
        skin = np.exp(nuisances @ effects.on_skin) * (structure.loss_factor_per_m / j_omega_l) * surface
        dc = np.exp(nuisances @ effects.on_dc) * (structure.dc_resistance_ohm_per_m / j_omega_l)
        skin, dc = skin**2, dc**2
        internal = -1j * np.sqrt(-dc - skin)

        on_offset, on_factor, on_cover_factor = moves = effects.on_filling.transpose(1, 0, 2)
        offset, factor, cover_factor = effects.filling[:, None] + nuisances @ moves
        eps_eff, moved = offset + factor * permittivity, on_offset + on_factor * permittivity[:, None]
        if effects.cover.any():
            cover = effects.cover + nuisances @ effects.on_cover
            eps_eff += cover_factor * cover
            moved += on_cover_factor * cover[:, None] + cover_factor[:, None] * effects.on_cover
        gamma = j_omega / C0 * np.sqrt(eps_eff * (1 + internal))

        by_eps_eff, by_square = gamma / (2 * eps_eff), gamma / (2 * (1 + internal) * internal)
        by_skin, by_dc = by_square * skin, by_square * dc
        moved *= by_eps_eff[:, None]
        moved += np.hstack([effects.on_skin, effects.on_dc]) @ np.stack([by_skin, by_dc], axis=1)
        return gamma, by_eps_eff * factor, by_skin / surface, moved

    def errors(self, misfit: float, is_level_free: bool) -> dict[str, Real]:
        """Independent errors of the interleaved α and β, a row each, by source.

        `misfit` is the size, as a share of α, of whatever smooth behaviour the models do not describe.
        With `is_level_free`, α may also be off by a constant.
        """
        data, structure, alpha = self.data, self.structure, np.abs(self.data.gamma.real)
        wander = smooth_shapes(data.position(data.frequency_hz), 0.2) * misfit * alpha
        wander = np.vstack([wander, np.diag(_FINE_MISFIT * misfit * alpha)])
        level = np.full(len(alpha), _LEVEL_ERROR * np.median(alpha[:3]) * is_level_free)
        shapes = data.systematics | {
            MISFIT: np.vstack([wander, 1j * self.phase_misfit_ratio * wander, level]),
            "conductor model": self._skin_effect_errors(misfit),
        }
        if structure.section and structure.section.is_open:
            shapes["dispersion model"] = self._loss_filling_error()[None]
        return {"noise": np.diag(interleaved(data.sigma))} | {
            name: interleaved(rows) for name, rows in shapes.items()
        }

    def _as_gamma(self, series: Complex) -> Complex:
        """What a small change of Z does to γ."""
        return (
            series
            * self.data.gamma
            / (4j * np.pi * self.data.frequency_hz * self.structure.inductance_h_per_m)
        )

    def _skin_effect_errors(self, misfit: float) -> Complex:
        """√(R_dc² + Z_skin²) holds only far from its corner. Near it, current moves as in R-L branches."""
        structure, dc = self.structure, self.structure.dc_resistance_ohm_per_m
        corner_hz = (
            (dc / structure.loss_factor_per_m) ** 2 * structure.conductivity_s_per_m / (2 * np.pi * MU0)
        )
        ratio = 1j * self.data.frequency_hz / (corner_hz * _BRANCH_CORNERS[:, None])
        return self._as_gamma(_BRANCH_RESISTANCES[misfit > MISFITS[0]] * dc * ratio / (1 + ratio))

    def _loss_filling_error(self) -> Real:
        """As dispersion draws the field into the laminate, its loss follows ∂ε_eff/∂ε.

        Closed-form calculators, scikit-rf's among them, take the share by which ε_eff has closed on ε
        instead. On a thick board that is up to a tenth less. The data may have come from either.
        """
        structure, frequency_hz = self.structure, self.data.frequency_hz
        cover = self._effects.cover[-1].real
        shortfall = structure.permittivity - np.array([1, structure.permittivity, cover]) @ structure.filling
        factor = structure.filling[1]
        closed = 1 - (1 - factor[0]) * (shortfall / shortfall[0] if abs(shortfall[0]) > 0.05 else 1)
        smooth = structure.loss_factor_per_m * surface_impedance(frequency_hz, structure.conductivity_s_per_m)
        at_most = (self.data.gamma - self._as_gamma(smooth)).real.clip(0)
        return (
            _LOSS_FILLING_ERROR * np.interp(frequency_hz, structure.table_hz, closed / factor - 1) * at_most
        )

    def line_model(
        self, dielectric: Dielectric, foil: Foil, plating: Plating | None, nuisances: Real
    ) -> LineModel:
        structure, cover = self.structure, self._cover(nuisances)
        mask = structure.section and structure.section.mask_m
        offset, factor, cover_factor = structure.filling + np.tensordot(nuisances, self._on_table, 1)
        logarithms = [(n.inductance, n.loss_factor, n.dc_resistance) for n in structure.nuisances]
        l_ext, g, dc = np.exp(nuisances @ logarithms)
        return LineModel(
            dielectric,
            foil,
            Filling(structure.table_hz, offset, factor, cover_factor if cover else None),
            float(structure.inductance_h_per_m * l_ext),
            float(structure.loss_factor_per_m * g),
            float(structure.dc_resistance_ohm_per_m * dc),
            structure.face_shares,
            cover,
            plating,
            mask.value + float(nuisances @ [n.mask_m for n in structure.nuisances]) if mask else 0.0,
        )

    def _cover(self, nuisances: Real) -> Dielectric | None:
        section = self.structure.section
        if not (section and section.cover):
            return None
        (dk, df), moves = section.cover, [(n.cover_dk, n.cover_df) for n in self.structure.nuisances]
        dk_move, df_move = (nuisances @ moves).tolist()
        return Dielectric.wideband(dk.value + dk_move, max(df.value + df_move, 0.0))


def interleaved(values: Complex | Real) -> Real:
    """Each number along the last axis becomes its real and imaginary parts."""
    return np.ascontiguousarray(values, complex).view(float)
