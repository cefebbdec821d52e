"""A batch of hypotheses, their named parameters, and the γ that each predicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..cross_section.metals import (
    USUAL_REACH,
    Plating,
    ShapeTable,
    blunt_gradient,
    gradient,
    plated_impedance,
)
from ..cross_section.models import LineModel, surface_impedance
from .priors import (
    BLUNTNESS,
    EXCESSES,
    PLATING_NAMES,
    REACH,
    SHAPES,
    SIZES,
    DielectricPrior,
    FoilPrior,
    PlatingPrior,
    Wideband,
)
from .specimen import SpecimenModel, interleaved

MODEL_CHOICE, ROUGHNESS, NICKEL = "choice of model", "roughness", "nickel"

Part = Literal["laminate", "foil", "structure", "plating"]
PARTS: tuple[Part, ...] = get_args(Part)

_SHAPES = (*dict.fromkeys(SHAPES.values()), blunt_gradient)
_GRADIENT, _BLUNT = (np.array(_SHAPES.index(shape)) for shape in (gradient, blunt_gradient))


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
    """One dielectric prior with many hypotheses about the metals. Arrays have a row for each hypothesis.

    The parameters come in blocks: the laminate's, one for each foil, and each specimen's structure and
    plating.
    """

    def __init__(
        self, specimens: Sequence[SpecimenModel], dielectric: DielectricPrior, metals: Sequence[Metals]
    ) -> None:
        self.specimens, self.dielectric, self.metals = specimens, dielectric, metals
        self.log_weight = np.log([dielectric.weight * choice.weight for choice in metals])
        self.is_plain_huray = np.array(
            [x.foils[0].model == "huray" and type(dielectric) is Wideband for x in metals]
        )
        self.sources: list[str] = []
        self._blocks: dict[tuple[Part, int], slice] = {}
        self._add("laminate", [[MODEL_CHOICE] * len(dielectric.names)])
        self._add("foil", [[ROUGHNESS] * len(foil.names) for foil in metals[0].foils])
        self._add("structure", [[x.source for x in own.structure.nuisances] for own in specimens])
        self._add("plating", [[NICKEL] * len(PLATING_NAMES) if own.is_plated else [] for own in specimens])

        self.mean = np.zeros((len(metals), len(self.sources)))
        self.sigma = np.ones_like(self.mean)
        laminate = self.block("laminate")
        self.mean[:, laminate] = [np.log(specimens[0].structure.permittivity), *dielectric.mean]
        self.sigma[:, laminate] = [1.0, *dielectric.sigma]
        self.start = self.mean.copy()
        for row, choice in enumerate(metals):
            for specimen, prior in enumerate(choice.platings):
                if prior:
                    own = row, self.block("plating", specimen)
                    self.mean[own], self.sigma[own], self.start[own] = prior.mean, prior.sigma, prior.start
        self._plated = np.array([[bool(x and x.is_present) for x in choice.platings] for choice in metals])
        self._surfaces = [
            _Surfaces(x, [choice.foils[x.foil] for choice in metals], plated)
            for x, plated in zip(specimens, self._plated.T, strict=True)
        ]

    def _add(self, part: Part, blocks: Sequence[Sequence[str]]) -> None:
        """Each block is given as the budget's source for each of its parameters."""
        for number, sources in enumerate(blocks):
            self._blocks[part, number] = slice(len(self.sources), len(self.sources) + len(sources))
            self.sources += sources

    def block(self, part: Part, specimen: int = 0) -> slice:
        """Where the parameters of this part of a specimen lie in a vector."""
        shared = {"laminate": 0, "foil": self.specimens[specimen].foil}
        return self._blocks[part, shared.get(part, specimen)]

    def names(self, part: Part, row: int, specimen: int = 0) -> Sequence[str]:
        """Of the parameters in that block."""
        if part == "laminate":
            return self.dielectric.names
        if part == "foil":
            return self.foil_prior(row, specimen).names
        if part == "plating":
            return PLATING_NAMES if self.specimens[specimen].is_plated else ()
        return self.sources[self.block(part, specimen)]

    def start_from(self, simpler: "Problem", parameters: Real) -> Real:
        """The `parameters` of a problem whose dielectric has fewer. The others set out from their means."""
        start = self.mean.copy()
        for key, place in simpler._blocks.items():
            start[:, self._blocks[key]][:, : place.stop - place.start] = parameters[:, place]
        return start

    def linearised(self, parameters: Real, rows: NDArray[np.intp]) -> tuple[Real, Real]:
        """Model minus data as [hypothesis, datum], and its derivatives as [hypothesis, parameter, datum]."""
        count = sum(len(specimen.data.gamma) for specimen in self.specimens)
        residual = np.empty((len(rows), count), complex)
        derivative = np.zeros((*parameters.shape, count), complex)
        first = 0
        for index, (specimen, surfaces) in enumerate(zip(self.specimens, self._surfaces, strict=True)):
            laminate, foil, structure, plating = (self.block(part, index) for part in PARTS)
            own, data = slice(first, first := first + len(specimen.data.gamma)), specimen.data
            permittivity, by_laminate = self.dielectric.permittivity(
                parameters[:, laminate], data.frequency_hz
            )
            surface, by_foil = surfaces.of_foil(parameters[:, foil], rows)
            if specimen.is_plated:
                added, by_plating = surfaces.of_plating(parameters[:, plating], rows)
                surface += added
            gamma, by_permittivity, by_surface, derivative[:, structure, own] = specimen.gamma(
                permittivity, surface, parameters[:, structure]
            )
            residual[:, own] = gamma - data.gamma
            derivative[:, laminate, own] = by_laminate * by_permittivity[:, None]
            derivative[:, foil, own] = by_foil * by_surface[:, None]
            if specimen.is_plated:
                derivative[:, plating, own] = by_plating * by_surface[:, None]
        return interleaved(residual), interleaved(derivative)

    def foil_prior(self, row: int, specimen: int) -> FoilPrior:
        return self.metals[row].foils[self.specimens[specimen].foil]

    def line_model(self, parameters: Real, row: int, specimen: int) -> LineModel:
        structure = self.specimens[specimen].structure
        laminate, foil, nuisances, plating = (parameters[self.block(part, specimen)] for part in PARTS)
        return structure.line(
            self.dielectric.dielectric(laminate),
            self.foil_prior(row, specimen).foil(foil, structure.conductivity_s_per_m),
            Plating.from_logarithms(plating) if self._plated[row, specimen] else None,
            nuisances,
        )


class _Surfaces:
    """`LineModel.mean_surface_impedance` of one specimen under many hypotheses.

    Results are [hypothesis, frequency], and slopes [hypothesis, parameter, frequency].
    """

    def __init__(
        self, specimen: SpecimenModel, foils: Sequence[FoilPrior], is_plated: NDArray[np.bool_]
    ) -> None:
        structure, self._frequency_hz = specimen.structure, specimen.data.frequency_hz
        self._smooth = surface_impedance(self._frequency_hz, structure.conductivity_s_per_m)
        self._kappa = structure.conductivity_s_per_m * self._smooth
        self._log_kappa, self._table = np.log(np.abs(self._kappa)), ShapeTable.of(_SHAPES)
        self._mean, self._root = np.array([x.mean for x in foils]), np.array([x.root for x in foils])
        self._shape = np.array([_SHAPES.index(SHAPES[x.model]) for x in foils])
        self._plain = np.array([self._smooth.real if x.model == "loss-only" else self._smooth for x in foils])
        # The share of g on which each term acts. Plating hides the copper's roughness.
        self._plated_share = structure.solved.face_shares[1] * is_plated[:, None]
        by_face = structure.solved.face_shares - self._plated_share * [0, 1, 0]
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
