"""One line's part in a fit: what is known of it, its γ under many hypotheses, and the errors of its data."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Real
from ..basics.constants import C0, MU0
from ..basics.numerics import smooth_shapes
from ..cross_section.geometry import CrossSection, Roughness
from ..cross_section.models import Filling, internal_impedance, surface_impedance
from ..gamma.condensed import Condensed
from ..gamma.mode import Mode
from ..notices import NotApplicableError
from .structure import Structure

MISFIT = "model misfit"
_BRANCH_CORNERS = np.geomspace(0.1, 10, 5)  # over the skin effect's corner frequency


@dataclass(frozen=True, eq=False)
class Specimen:
    """A measured line and its drawing: one coupon, or the mean of like ones.

    Only the coupon of a plain analysis has no `name`. Specimens that name the same `foil` share its
    roughness, for which `roughness` lists the models that were asked for, if any. `zc_mismatch` is that of
    `Material`. Its laminate may differ from that of the other specimens by `dk_sigma`, as a share of Dk, and
    by `df_sigma`.
    """

    data: Condensed
    section: CrossSection
    name: str = ""
    foil: str | None = None
    roughness: frozenset[Roughness] = frozenset()
    zc_mismatch: float = 0.0
    dk_sigma: float = 0.0
    df_sigma: float = 0.0

    @classmethod
    def of(cls, mode: Mode, section: CrossSection | None, roughness: Roughness | None = None) -> "Specimen":
        """Raises `NotApplicableError` where these can give no Dk and Df."""
        if section is None:
            raise NotApplicableError("they need a coupon file with a [cross_section]")
        if mode.lines[0].is_pair and not section.spacing_m:
            raise NotApplicableError("the data is of a pair, so the [cross_section] needs its spacing")
        require_phase(mode)
        return cls(mode.condensed, section, roughness=frozenset([roughness] if roughness else []))


def require_phase(mode: Mode) -> None:
    if not mode.solution.branch_is_certain:
        raise NotApplicableError("β may be off by a whole turn; start the sweep lower")


@dataclass(frozen=True, eq=False)
class _Effects:
    """At the data's frequencies. Those that start with `on` have one more axis, by nuisance."""

    on_skin: Real  # ln(g/L)
    on_dc: Real  # ln(R_dc/L)
    filling: Real  # [offset and regions, frequency]
    on_filling: Real  # [offset and regions, nuisance, frequency]
    stated: list[Complex]  # the permittivity of each region after the laminate
    on_stated: list[Complex]


@dataclass(frozen=True, eq=False)
class SpecimenModel:
    """A specimen as the solver takes it."""

    data: Condensed
    structure: Structure
    foil: int = 0  # its place among the foils of the fit
    phase_misfit_ratio: float = 1.0  # how much more the phase may be missed than the loss

    @property
    def is_plated(self) -> bool:
        return bool(self.structure.section and self.structure.section.has_nickel)

    @cached_property
    def _effects(self) -> _Effects:
        structure, frequency_hz = self.structure, self.data.frequency_hz
        table_hz, each = structure.solved.table_hz, np.eye(len(structure.nuisances))

        def stated(z: Real) -> list[Complex]:
            return [region.permittivity(frequency_hz) for region in structure.stated_dielectrics(z)]

        nominal, moved = stated(0 * each[0]), list(map(stated, each))
        return _Effects(
            np.array([x.loss_factor - x.inductance for x in structure.nuisances])[:, None],
            np.array([x.dc_resistance - x.inductance for x in structure.nuisances])[:, None],
            Filling(table_hz, *structure.solved.filling).at(frequency_hz),
            np.stack([Filling(table_hz, *x).at(frequency_hz) for x in structure.filling_moves], axis=1),
            nominal,
            [np.array([x[region] for x in moved]) - own for region, own in enumerate(nominal)],
        )

    def gamma(self, laminate: Complex, surface: Complex, z: Real) -> tuple[Complex, ...]:
        """`LineModel.gamma` for many hypotheses, and its slopes by ε, by Zs and by the nuisances `z`.

        Z and Y are taken over those of the perfect line in air, so that γ = (jω/c)·√(ε_eff·(1 + Z_int/jωL)).
        """
        solved, effects = self.structure.solved, self._effects
        j_omega = 2j * np.pi * self.data.frequency_hz
        j_omega_l = j_omega * solved.inductance_h_per_m
        skin = np.exp(z @ effects.on_skin) * (solved.loss_factor_per_m / j_omega_l) * surface
        dc = np.exp(z @ effects.on_dc) * (self.structure.dc_resistance_ohm_per_m / j_omega_l)
        internal = internal_impedance(dc, skin)
        np.negative(internal, out=internal, where=internal.imag > 0)  # the root whose resistance is positive

        offset, factor, *factors = effects.filling[:, None] + z @ effects.on_filling
        on_offset, on_factor, *on_factors = effects.on_filling
        eps_eff, by_z = offset + factor * laminate, on_offset + on_factor * laminate[:, None]
        for own, on_own, eps, on_eps in zip(
            factors, on_factors, effects.stated, effects.on_stated, strict=True
        ):
            moved = eps + z @ on_eps
            eps_eff += own * moved
            by_z += on_own * moved[:, None] + own[:, None] * on_eps
        gamma = j_omega / C0 * np.sqrt(eps_eff * (1 + internal))

        by_eps_eff, by_square = gamma / (2 * eps_eff), gamma / (2 * (1 + internal) * internal)
        by_skin, by_dc = by_square * skin**2, by_square * dc**2  # by their logarithms
        by_z *= by_eps_eff[:, None]
        by_z += np.hstack([effects.on_skin, effects.on_dc]) @ np.stack([by_skin, by_dc], axis=1)
        return gamma, by_eps_eff * factor, by_skin / surface, by_z

    def errors(self, misfit: float, is_level_free: bool) -> dict[str, Real]:
        """Independent errors of the interleaved α and β, a row each, by source.

        `misfit` is the size, as a share of α, of whatever smooth behaviour the models do not describe.
        With `is_level_free`, α may also be off by a constant.
        """
        data, structure, alpha = self.data, self.structure, np.abs(self.data.gamma.real)
        wander = smooth_shapes(data.position(data.frequency_hz), assumed.MISFIT_WIDTH_SHARE) * misfit * alpha
        wander = np.vstack([wander, np.diag(assumed.FINE_MISFIT_SHARE * misfit * alpha)])
        level = np.full(len(alpha), assumed.LEVEL_SIGMA * np.median(alpha[:3]) * is_level_free)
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
            / (4j * np.pi * self.data.frequency_hz * self.structure.solved.inductance_h_per_m)
        )

    def _skin_effect_errors(self, misfit: float) -> Complex:
        """√(R_dc² + Z_skin²) holds only far from its corner. Near it, current moves as in R-L branches."""
        structure, dc = self.structure, self.structure.dc_resistance_ohm_per_m
        corner_hz = (
            (dc / structure.solved.loss_factor_per_m) ** 2
            * structure.conductivity_s_per_m
            / (2 * np.pi * MU0)
        )
        ratio = 1j * self.data.frequency_hz / (corner_hz * _BRANCH_CORNERS[:, None])
        return self._as_gamma(
            assumed.SKIN_CORNER_SIGMA[misfit > assumed.MISFIT_STEPS[0]] * dc * ratio / (1 + ratio)
        )

    def _loss_filling_error(self) -> Real:
        """As dispersion draws the field into the laminate, its loss follows ∂ε_eff/∂ε.

        Closed-form calculators, scikit-rf's among them, take the share by which ε_eff has closed on ε
        instead. On a thick board that is up to a tenth less. The data may have come from either.
        """
        structure, frequency_hz = self.structure, self.data.frequency_hz
        permittivities = np.array([1, structure.permittivity, *(x[-1].real for x in self._effects.stated)])
        shortfall = structure.permittivity - permittivities @ structure.solved.filling
        factor = structure.solved.filling[1]
        closed = 1 - (1 - factor[0]) * (shortfall / shortfall[0] if abs(shortfall[0]) > 0.05 else 1)
        smooth = structure.solved.loss_factor_per_m * surface_impedance(
            frequency_hz, structure.conductivity_s_per_m
        )
        at_most = (self.data.gamma - self._as_gamma(smooth)).real.clip(0)
        return (
            assumed.LOSS_FILLING_SIGMA
            * np.interp(frequency_hz, structure.solved.table_hz, closed / factor - 1)
            * at_most
        )


def interleaved(values: Complex | Real) -> Real:
    """Each number along the last axis becomes its real and imaginary parts."""
    return np.ascontiguousarray(values, complex).view(float)
