"""A batch of hypotheses, and the γ that each predicts.

A parameter vector is the dielectric's, then each foil's, then each specimen's nuisances and plating.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Real
from ..cross_section.metals import Plating
from ..cross_section.models import LineModel
from .dielectric_priors import DielectricPrior, Wideband
from .foil_priors import FOIL_PARAMETERS, FoilPrior
from .plating_priors import PLATING_PARAMETERS, PlatingPrior
from .specimen import Specimen, interleaved
from .surfaces import Surfaces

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
