"""Fit many hypotheses at once, and find the evidence for each by Laplace's approximation.

SciPy's optimisers take one problem at a time; batching these small ones is what keeps an analysis
interactive.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Real
from .problem import Problem
from .specimen import SpecimenModel

# In χ². A hypothesis that trails the best need converge only to a share of its distance.
_CONVERGED, _CONVERGED_SHARE = 0.03, 0.03
_GIVEN_UP_BEHIND = 30.0
_MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Whitening:
    """`matrix` turns the residuals of all specimens into independent ones of unit variance."""

    misfit: float
    matrix: Real
    errors: dict[str, Real]

    @classmethod
    def of(
        cls, specimens: Sequence[SpecimenModel], misfit: float, is_level_free: bool = False
    ) -> "Whitening":
        each = [specimen.errors(misfit, is_level_free) for specimen in specimens]
        edges = np.cumsum([0] + [len(own["noise"]) for own in each])
        blocks: dict[str, list[Real]] = {}
        for own, before, after in zip(each, edges, edges[-1] - edges[1:], strict=False):
            for source, rows in own.items():
                blocks.setdefault(source, []).append(np.pad(rows, ((0, 0), (before, after))))
        errors = {source: np.vstack(rows) for source, rows in blocks.items()}
        # QR, not Cholesky: on noiseless data the covariance is too ill-conditioned to be formed.
        root = np.linalg.qr(np.vstack(list(errors.values())), mode="r")
        return cls(misfit, np.linalg.inv(root).T, errors)

    @property
    def log_determinant(self) -> float:
        return float(np.log(np.abs(np.diag(self.matrix))).sum())


@dataclass(frozen=True, eq=False)
class Solved:
    """A Gaussian posterior for each hypothesis of `problem`. `jacobian` is whitened."""

    problem: Problem
    whitening: Whitening
    parameters: Real
    covariance: Real
    jacobian: Real
    chi_squared: Real
    log_evidence: Real


def solve(
    problem: Problem, whitening: Whitening, start: Real | None = None, to_beat: float = np.inf
) -> Solved:
    """Levenberg-Marquardt, in parameters scaled by their priors.

    Hypotheses are given up once they cannot come near the best, or near the χ² `to_beat` of another problem.
    The best with Huray's copper is not, since a result lists that model however unlikely it is.
    """
    sigma, identity = problem.sigma, np.eye(problem.sigma.shape[1])

    def evaluate(z: Real, rows: NDArray[np.intp]) -> tuple[Real, Real, Real, Real]:
        """The cost, half its gradient and curvature, and the Jacobian."""
        residual, derivative = problem.linearised(problem.mean[rows] + sigma[rows] * z, rows)
        residual = residual @ whitening.matrix.T
        jacobian = (derivative.reshape(-1, derivative.shape[-1]) @ whitening.matrix.T).reshape(
            derivative.shape
        )
        jacobian *= sigma[rows, :, None]
        cost = (residual**2).sum(axis=1) + (z**2).sum(axis=1)
        cost[np.isnan(cost)] = np.inf
        gradient = jacobian @ residual[..., None] + z[..., None]
        return cost, gradient, jacobian @ jacobian.transpose(0, 2, 1) + identity, jacobian

    active = np.arange(len(sigma))
    z = ((problem.start if start is None else start) - problem.mean) / sigma
    cost, gradient, curvature, jacobian = evaluate(z, active)
    damping = np.zeros(len(z))
    for _ in range(_MOST_STEPS):
        gain = (gradient[active] * np.linalg.solve(curvature[active], gradient[active])).sum(axis=(1, 2))
        behind = cost[active] - min(cost.min(), to_beat)
        if problem.is_plain_huray.any():
            behind[active == np.where(problem.is_plain_huray, cost, np.inf).argmin()] = 0
        going = (gain > _CONVERGED + _CONVERGED_SHARE * behind) & (behind - 2 * gain < _GIVEN_UP_BEHIND)
        if not len(active := active[going & (damping[active] < 1e7)]):
            break
        damped = damping[active, None, None] * identity
        step = np.linalg.solve(curvature[active] + damped, gradient[active])[..., 0]
        trial = z[active] - step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 1.5, 1)
        # A second step from the trial point, with the damping on, follows the curved valleys that
        # "more roughness, less Df" carves; a plain step would leave them at once and be refused.
        _, new_gradient, new_curvature, _ = evaluate(trial, active)
        back = np.linalg.solve(new_curvature + damped + 29 * identity, new_gradient)[..., 0]
        trial -= back / np.maximum(np.abs(back).max(axis=1, keepdims=True), 1)
        reached = evaluate(trial, active)

        better = reached[0] < cost[active]
        for state, new in zip((z, cost, gradient, curvature, jacobian), (trial, *reached), strict=True):
            state[active[better]] = new[better]
        damping[active] = np.where(better, damping[active] / 5, 8 * damping[active] + 2)

    evidence = problem.log_weight + whitening.log_determinant - (cost + np.linalg.slogdet(curvature)[1]) / 2
    covariance = np.linalg.inv(curvature) * sigma[:, :, None] * sigma[:, None, :]
    parameters = problem.mean + sigma * z
    return Solved(problem, whitening, parameters, covariance, jacobian / sigma[..., None], cost, evidence)
