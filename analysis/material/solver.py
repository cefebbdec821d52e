"""Fit many hypotheses at once, and find the evidence for each by Laplace's approximation.

SciPy's optimisers take one problem at a time; batching these small ones is what keeps an analysis
interactive. A parameter vector is the dielectric's, then [ln size, ln excess] of each foil, then each
specimen's nuisances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..basics.arrays import Real
from .dielectric_priors import DielectricPrior
from .foil_priors import FoilPrior
from .specimen import Specimen, stacked

_CONVERGED = 0.01  # in χ²
_HOPELESS = 60.0  # χ² above the best hypothesis
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Whitening:
    """`matrix` turns the residuals of all specimens into independent ones of unit variance."""

    misfit: float
    matrix: Real
    errors: dict[str, Real]

    @classmethod
    def of(cls, specimens: Sequence[Specimen], misfit: float) -> "Whitening":
        from scipy.linalg import block_diag, solve_triangular

        each = [specimen.errors(misfit) for specimen in specimens]
        errors = {
            source: block_diag(*(own.get(source, own["noise"][:0]) for own in each))
            for source in dict.fromkeys(source for own in each for source in own)
        }
        # QR, not Cholesky: on noiseless data the covariance is too ill-conditioned to be formed.
        root = np.linalg.qr(np.vstack(list(errors.values())), mode="r")
        return cls(misfit, solve_triangular(root, np.eye(len(root))).T, errors)

    @property
    def log_determinant(self) -> float:
        return float(np.log(np.abs(np.diag(self.matrix))).sum())


class Problem:
    """One dielectric prior with many choices of foil."""

    def __init__(
        self, specimens: Sequence[Specimen], dielectric: DielectricPrior, foils: Sequence[Sequence[FoilPrior]]
    ) -> None:
        self.specimens, self.dielectric, self.foils = specimens, dielectric, foils
        self.laws = np.array([[foil.law for foil in choice] for choice in foils])
        self.log_weight = np.log(
            [dielectric.weight * np.prod([f.weight for f in choice]) for choice in foils]
        )
        edges = (
            dielectric.size
            + 2 * len(foils[0])
            + np.cumsum([0] + [len(s.structure.nuisances) for s in specimens])
        )
        self.nuisance_slices = [slice(a, b) for a, b in pairwise(edges)]

        self.mean, self.sigma = np.zeros((len(foils), edges[-1])), np.ones((len(foils), edges[-1]))
        self.mean[:, 0] = np.log(specimens[0].structure.permittivity)
        self.mean[:, 1 : dielectric.size], self.sigma[:, 1 : dielectric.size] = (
            dielectric.mean,
            dielectric.sigma,
        )
        of_foils = slice(dielectric.size, edges[0])
        self.mean[:, of_foils] = np.log(
            [[x for f in choice for x in (f.size_m, f.excess)] for choice in foils]
        )
        self.sigma[:, of_foils] = [
            [x for f in choice for x in (f.size_sigma, f.excess_sigma)] for choice in foils
        ]

    def foil_index(self, specimen: Specimen) -> int:
        return self.dielectric.size + 2 * specimen.foil

    def linearised(self, parameters: Real, rows: np.ndarray) -> tuple[Real, Real]:
        """Model minus data as [hypothesis, datum], and its derivatives as [hypothesis, parameter, datum]."""
        residuals, derivatives = [], []
        for specimen, own in zip(self.specimens, self.nuisance_slices, strict=True):
            foil = self.foil_index(specimen)
            permittivity, by_dielectric = self.dielectric.permittivity(parameters, specimen.data.frequency_hz)
            gamma, slopes = specimen.gamma(
                permittivity,
                self.laws[rows, specimen.foil],
                parameters[:, foil],
                parameters[:, foil + 1],
                parameters[:, own],
            )
            derivative = np.zeros((*parameters.shape, gamma.shape[1]), complex)
            derivative[:, : self.dielectric.size] = by_dielectric * slopes.permittivity[:, None]
            derivative[:, foil], derivative[:, foil + 1] = slopes.log_size, slopes.log_excess
            derivative[:, own] = slopes.nuisances
            residuals.append(stacked(gamma - specimen.data.gamma))
            derivatives.append(stacked(derivative))
        return np.concatenate(residuals, axis=-1), np.concatenate(derivatives, axis=-1)


@dataclass(frozen=True, eq=False)
class Fit:
    """A Gaussian posterior for each hypothesis of `problem`. `jacobian` is whitened."""

    problem: Problem
    whitening: Whitening
    parameters: Real
    covariance: Real
    jacobian: Real
    chi_squared: Real
    log_evidence: Real


def solve(problem: Problem, whitening: Whitening, start: Real | None = None) -> Fit:
    """Levenberg-Marquardt, in parameters scaled by their priors."""
    sigma, identity = problem.sigma, np.eye(problem.sigma.shape[1])

    def evaluate(z: Real, rows: np.ndarray) -> tuple[Real, Real, Real]:
        residual, derivative = problem.linearised(problem.mean[rows] + sigma[rows] * z, rows)
        residual = residual @ whitening.matrix.T
        flat = derivative.reshape(-1, derivative.shape[-1]) @ whitening.matrix.T
        cost = np.nan_to_num((residual**2).sum(axis=1) + (z**2).sum(axis=1), nan=np.inf)
        return residual, flat.reshape(derivative.shape) * sigma[rows, :, None], cost

    active = np.arange(len(sigma))
    z = np.zeros_like(sigma) if start is None else (start - problem.mean) / sigma
    residual, jacobian, cost = evaluate(z, active)
    damping = np.zeros(len(z))
    for _ in range(_MOST_STEPS):
        j = jacobian[active]
        curvature = j @ j.transpose(0, 2, 1) + identity
        gradient = j @ residual[active, :, None] + z[active, :, None]
        gain = (gradient * np.linalg.solve(curvature, gradient)).sum(axis=(1, 2))
        going = (
            (gain > _CONVERGED) & (cost[active] - 3 * gain < cost.min() + _HOPELESS) & (damping[active] < 1e7)
        )
        if not going.any():
            break
        active, curvature, gradient = active[going], curvature[going], gradient[going]
        step = np.linalg.solve(curvature + damping[active, None, None] * identity, gradient)[..., 0]
        trial = z[active] - step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 1.5, 1)
        # A second step from the trial point, with the damping on, follows the curved valleys that
        # "more roughness, less Df" carves; a plain step would leave them at once and be refused.
        new_residual, new_jacobian, _ = evaluate(trial, active)
        stiff = new_jacobian @ new_jacobian.transpose(0, 2, 1) + (30 + damping[active, None, None]) * identity
        back = np.linalg.solve(stiff, new_jacobian @ new_residual[..., None] + trial[..., None])[..., 0]
        trial -= back / np.maximum(np.abs(back).max(axis=1, keepdims=True), 1)
        new_residual, new_jacobian, new_cost = evaluate(trial, active)

        better = new_cost < cost[active]
        kept = active[better]
        z[kept], cost[kept] = trial[better], new_cost[better]
        residual[kept], jacobian[kept] = new_residual[better], new_jacobian[better]
        damping[active] = np.where(better, damping[active] / 5, 8 * damping[active] + 2)

    curvature = jacobian @ jacobian.transpose(0, 2, 1) + identity
    evidence = problem.log_weight + whitening.log_determinant - (cost + np.linalg.slogdet(curvature)[1]) / 2
    covariance = np.linalg.inv(curvature) * sigma[:, :, None] * sigma[:, None, :]
    parameters = problem.mean + sigma * z
    return Fit(problem, whitening, parameters, covariance, jacobian / sigma[..., None], cost, evidence)
