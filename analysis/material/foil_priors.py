"""The rival descriptions of the copper that the fit weighs against each other.

Roughness size is the one parameter in which the fit is far from linear, so its range is covered by several
hypotheses with narrow priors. Together they stand for a prior that is flat in the logarithm of the size.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ..cross_section.geometry import Roughness

# The last three are what many simulators compute. No real foil behaves so, and they are never handed on as a
# line model; they are here so that data which follows them cannot draw a confident wrong answer from the
# others.
FoilLaw = Roughness | Literal["real-hammerstad", "real-huray", "loss-only"]
CAUSAL_LAWS: tuple[Roughness, ...] = get_args(Roughness)
SIZE_RANGE_M = (0.08e-6, 3e-6)


@dataclass(frozen=True)
class FoilPrior:
    """Log-normal priors on the size and on the excess in K = 1 + excess·F."""

    law: FoilLaw
    weight: float
    size_m: float
    size_sigma: float
    excess: float
    excess_sigma: float


def foil_priors(only: Roughness | None = None) -> list[FoilPrior]:
    families: tuple[tuple[FoilLaw, float, int, float, float], ...] = (
        # law, prior weight, hypotheses, excess, its sigma
        ("huray", 0.35, 7, 1.8, 0.7),
        ("two-size-huray", 0.20, 5, 2.0, 0.7),
        ("hammerstad", 0.25, 7, 1.0, 0.02),
        ("hammerstad", 0.10, 5, 1.3, 0.6),
        ("smooth", 0.08, 1, 1.0, 1.0),
        ("real-hammerstad", 0.007, 4, 1.0, 0.5),
        ("real-huray", 0.007, 4, 1.8, 0.7),
        ("loss-only", 0.007, 4, 1.0, 0.5),
    )
    priors = []
    for law, weight, count, excess, excess_sigma in families:
        if only in (None, law):
            edges = np.log(np.geomspace(*SIZE_RANGE_M, count + 1))
            sigma = 0.5 * (edges[1] - edges[0])
            sizes = np.exp((edges[:-1] + edges[1:]) / 2)
            priors += [FoilPrior(law, weight / count, size, sigma, excess, excess_sigma) for size in sizes]
    return priors
