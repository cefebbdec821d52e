"""One specimen's mean surface impedance under each of many hypotheses, with its slopes.

This is `LineModel.mean_surface_impedance` in the batched form that the fit needs.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..cross_section.metals import plated_impedance
from ..cross_section.models import surface_impedance
from ..cross_section.roughness import USUAL_REACH, ShapeTable, blunt_gradient, gradient
from .foil_priors import BLUNTNESS, EXCESSES, REACH, SHAPES, SIZES, FoilPrior
from .specimen import Specimen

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
