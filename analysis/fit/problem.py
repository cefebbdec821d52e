"""A batch of hypotheses, and the γ that each predicts.

A parameter vector is the dielectric's, then each foil's, then each specimen's nuisances and plating.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..cross_section.metals import Plating, plated_impedance
from ..cross_section.models import LineModel, surface_impedance
from ..cross_section.roughness import USUAL_REACH, ShapeTable, blunt_gradient, gradient
from .priors import (
    BLUNTNESS,
    EXCESSES,
    FOIL_PARAMETERS,
    PLATING_PARAMETERS,
    REACH,
    SHAPES,
    SIZES,
    DielectricPrior,
    FoilPrior,
    PlatingPrior,
    Wideband,
)
from .specimen import Specimen, interleaved

MODEL_CHOICE, ROUGHNESS, NICKEL = "choice of model", "roughness", "nickel"


@dataclass(frozen=True, eq=False)
class Metals:
    """One hypothesis about the conductors: a prior for each foil, and for each specimen's plating."""

    foils: tuple[FoilPrior, ...]
    platings: tuple[PlatingPrior | None, ...]

    @property
    def weight(self) -> float:
        return float(np.prod([prior.weight for prior in (*self.foils, *self.platings) if prior]))

    @property
    def is_causal(self) -> bool:
        return all(foil.is_causal for foil in self.foils)


class Problem:
    """One dielectric prior with many hypotheses about the metals. `sources` names each parameter's origin."""

    def __init__(
        self, specimens: Sequence[Specimen], dielectric: DielectricPrior, metals: Sequence[Metals]
    ) -> None:
        self.specimens, self.dielectric, self.metals = specimens, dielectric, metals
        self.log_weight = np.log([dielectric.weight * choice.weight for choice in metals])
        self.for_huray_card = np.array(
            [x.foils[0].model == "huray" and type(dielectric) is Wideband for x in metals]
        )
        self.sources = [MODEL_CHOICE] * dielectric.size

        def placed(sources: list[str]) -> slice:
            self.sources += sources
            return slice(len(self.sources) - len(sources), len(self.sources))

        of_foils = [placed([ROUGHNESS] * FOIL_PARAMETERS) for _ in metals[0].foils]
        self.foil_slices = [of_foils[specimen.foil] for specimen in specimens]
        self.nuisance_slices = [placed([n.source for n in x.structure.nuisances]) for x in specimens]
        self.plating_slices = [placed([NICKEL] * PLATING_PARAMETERS * x.is_plated) for x in specimens]

        self.mean = np.zeros((len(metals), len(self.sources)))
        self.sigma = np.ones_like(self.mean)
        self.mean[:, : dielectric.size] = [np.log(specimens[0].structure.permittivity), *dielectric.mean]
        self.sigma[:, 1 : dielectric.size] = dielectric.sigma
        self.start = self.mean.copy()
        self._plated = np.array([[bool(x and x.is_present) for x in choice.platings] for choice in metals])
        for row, choice in enumerate(metals):
            for own, prior in zip(self.plating_slices, choice.platings, strict=True):
                if prior:
                    self.mean[row, own], self.sigma[row, own] = prior.mean, prior.sigma
                    self.start[row, own] = prior.start
        self._surfaces = [
            Surfaces(x, [choice.foils[x.foil] for choice in metals], plated)
            for x, plated in zip(specimens, self._plated.T, strict=True)
        ]

    def linearised(self, parameters: Real, rows: NDArray[np.intp]) -> tuple[Real, Real]:
        """Model minus data as [hypothesis, datum], and its derivatives as [hypothesis, parameter, datum]."""
        count = sum(len(specimen.data.gamma) for specimen in self.specimens)
        residual, derivative = (
            np.empty((len(rows), count), complex),
            np.zeros((*parameters.shape, count), complex),
        )
        first = 0
        for index, specimen in enumerate(self.specimens):
            foil, nuisances, plating = (
                x[index] for x in (self.foil_slices, self.nuisance_slices, self.plating_slices)
            )
            own = slice(first, first := first + len(specimen.data.gamma))
            permittivity, by_dielectric = self.dielectric.permittivity(parameters, specimen.data.frequency_hz)
            surface, by_foil = self._surfaces[index].of_foil(parameters[:, foil], rows)
            if specimen.is_plated:
                added, by_plating = self._surfaces[index].of_plating(parameters[:, plating], rows)
                surface += added
            gamma, by_permittivity, by_surface, derivative[:, nuisances, own] = specimen.gamma(
                permittivity, surface, parameters[:, nuisances]
            )
            residual[:, own] = gamma - specimen.data.gamma
            derivative[:, : self.dielectric.size, own] = by_dielectric * by_permittivity[:, None]
            derivative[:, foil, own] = by_foil * by_surface[:, None]
            if specimen.is_plated:
                derivative[:, plating, own] = by_plating * by_surface[:, None]
        return interleaved(residual), interleaved(derivative)

    def foil_prior(self, row: int, specimen: int) -> FoilPrior:
        return self.metals[row].foils[self.specimens[specimen].foil]

    def line_model(self, parameters: Real, row: int, specimen: int) -> LineModel:
        own, plating = self.specimens[specimen], parameters[self.plating_slices[specimen]]
        return own.line_model(
            self.dielectric.dielectric(parameters),
            self.foil_prior(row, specimen).foil(
                parameters[self.foil_slices[specimen]], own.structure.conductivity_s_per_m
            ),
            Plating.from_logarithms(plating) if self._plated[row, specimen] else None,
            parameters[self.nuisance_slices[specimen]],
        )


# MERGED: One specimen's mean surface impedance under each of many hypotheses, with its slopes.
#
# This is `LineModel.mean_surface_impedance` in the batched form that the fit needs.

_SHAPES = (*dict.fromkeys(SHAPES.values()), blunt_gradient)
_GRADIENT, _BLUNT = (np.array(_SHAPES.index(shape)) for shape in (gradient, blunt_gradient))


class Surfaces:
    """Results are [hypothesis, frequency], and slopes [hypothesis, parameter, frequency]."""

    def __init__(self, specimen: Specimen, foils: Sequence[FoilPrior], is_plated: NDArray[np.bool_]) -> None:
        structure, self._frequency_hz = specimen.structure, specimen.data.frequency_hz
        self._smooth = surface_impedance(self._frequency_hz, structure.conductivity_s_per_m)
        self._kappa = structure.conductivity_s_per_m * self._smooth
        self._log_kappa, self._table = np.log(np.abs(self._kappa)), ShapeTable.of(_SHAPES)
        self._mean, self._root = np.array([x.mean for x in foils]), np.array([x.root for x in foils])
        self._shape = np.array([_SHAPES.index(SHAPES[x.model]) for x in foils])
        self._plain = np.array([self._smooth.real if x.model == "loss-only" else self._smooth for x in foils])
        # The share of g on which each term acts. Plating hides the copper's roughness.
        self._plated_share = structure.face_shares[1] * is_plated[:, None]
        by_face = structure.face_shares - self._plated_share * [0, 1, 0]
        self._shares = np.where(self._shape[:, None] == _GRADIENT, by_face, 1 - self._plated_share)

    def of_foil(self, z: Real, rows: NDArray[np.intp]) -> tuple[Complex, Complex]:
        root, shapes = self._root[rows], self._shape[rows]
        terms = self._mean[rows] + (z[:, None] @ root)[:, 0]
        log_size = terms[:, SIZES, None] + self._log_kappa
        shape, by_size = self._table.at(shapes[:, None, None], log_size)
        excess = (np.exp(terms[:, EXCESSES]) * self._shares[rows])[:, None]
        by_profile = np.zeros((len(rows), 2, len(self._kappa)), complex)
        if len(graded := np.flatnonzero(shapes == _GRADIENT)):
            blunt, by_blunt_size = self._table.at(_BLUNT, log_size[graded])
            blunt, by_blunt_size = blunt - shape[graded], by_blunt_size - by_size[graded]
            # Space between the two fields' surfaces adds jωμ·depth to Zs, which is depth·κ in K.
            size = np.exp(terms[graded, SIZES, None]) * self._kappa
            beyond, bluntness = (
                terms[graded, REACH, None, None] - USUAL_REACH,
                terms[graded, BLUNTNESS, None, None],
            )
            shape[graded] += beyond * size + bluntness * blunt
            by_size[graded] += beyond * size + bluntness * by_blunt_size
            by_profile[graded] = np.concatenate([excess[graded] @ size, excess[graded] @ blunt], axis=1)
        weights = np.concatenate(
            [root[..., SIZES] * excess, root[..., EXCESSES] * excess, root[..., REACH:]], axis=2
        )
        slopes = (weights @ np.concatenate([by_size, shape, by_profile], axis=1).view(float)).view(complex)
        plain = self._plain[rows]
        return plain * (1 + (excess @ shape)[:, 0]), plain[:, None] * slopes

    def of_plating(self, logarithms: Real, rows: NDArray[np.intp]) -> tuple[Complex, Complex]:
        """What the plating adds."""
        metals, by_metals = plated_impedance(np.exp(logarithms[:, :-1]), self._frequency_hz, self._smooth)
        shape, by_size = self._table.at(_GRADIENT, logarithms[:, -1:] + self._log_kappa)
        slopes = np.concatenate([by_metals, (self._smooth * by_size)[:, None]], axis=1)
        share = self._plated_share[rows]
        return share * (metals + self._smooth * (shape - 1)), share[..., None] * slopes
