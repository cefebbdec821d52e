"""Average the fitted hypotheses by their evidence."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import Z95
from ..cross_section.geometry import Roughness
from ..cross_section.models import Foil, LineModel
from .foil_priors import CAUSAL_LAWS, FoilLaw
from .search import total_evidence
from .solver import Fit

MODEL_CHOICE = "choice of model"
_NEGLIGIBLE = 1e-4
_SETTLING_STEPS, _STILL_FITS = 4, 12.0  # the latter in χ²
_HELD = np.array([1e-4, 2e-3])  # how closely ln Dk and ln Df are held


@dataclass(frozen=True, eq=False)
class Member:
    """One hypothesis, with its share of the belief."""

    fit: Fit
    row: int
    weight: float
    parameters: Real

    @property
    def covariance(self) -> Real:
        return self.fit.covariance[self.row]

    @property
    def is_causal(self) -> bool:
        problem = self.fit.problem
        return problem.dielectric.is_causal and all(law in CAUSAL_LAWS for law in problem.laws[self.row])

    def foil_law(self, specimen: int) -> FoilLaw:
        problem = self.fit.problem
        return problem.foils[self.row][problem.specimens[specimen].foil].law

    def log_dk_df(self, frequency_hz: Real) -> tuple[Real, Real]:
        """[ln Dk, ln Df] as [2, frequency], and the gradients as [2, frequency, parameter]."""
        eps, slopes = (
            x[0] for x in self.fit.problem.dielectric.permittivity(self.parameters[None], frequency_hz)
        )
        gradient = np.zeros((2, len(frequency_hz), len(self.parameters)))
        gradient[0, :, : len(slopes)] = (slopes.real / eps.real).T
        gradient[1, :, : len(slopes)] = (slopes.imag / eps.imag - slopes.real / eps.real).T
        return np.log(np.abs([eps.real, eps.imag / eps.real])), gradient

    def variance(self, gradient: Real) -> Real:
        return ((gradient @ self.covariance) * gradient).sum(axis=-1)

    def settled(self, reference_hz: Real) -> "Member":
        """Back onto the data, with Dk and Df held at one frequency.

        A linear step leaves it in a curved valley.
        """
        problem, row, whiten = self.fit.problem, np.array([self.row]), self.fit.whitening.matrix.T
        mean, sigma, wanted = problem.mean[self.row], problem.sigma[self.row], self.log_dk_df(reference_hz)[0]
        member, tried = self, []
        for _ in range(_SETTLING_STEPS):
            residual, derivative = (x[0] @ whiten for x in problem.linearised(member.parameters[None], row))
            value, gradient = member.log_dk_df(reference_hz)
            z = (member.parameters - mean) / sigma
            misses = np.concatenate([residual, z, (value - wanted)[:, 0] / _HELD])
            if not np.isfinite(misses).all():
                break
            tried.append((float(misses @ misses), member))
            slopes = np.vstack(
                [derivative.T * sigma, np.eye(len(z)), gradient[:, 0] * sigma / _HELD[:, None]]
            )
            step = np.linalg.lstsq(slopes, misses)[0]
            member = replace(member, parameters=member.parameters - sigma * step / max(np.abs(step).max(), 1))
        cost, best = min(tried, key=lambda pair: pair[0], default=(np.inf, self))
        unmoved = replace(self, parameters=self.fit.parameters[self.row])
        return best if cost < self.fit.chi_squared[self.row] + _STILL_FITS else unmoved

    def line_model(self, specimen: int) -> LineModel:
        problem = self.fit.problem
        own = problem.specimens[specimen]
        size, excess = np.exp(self.parameters[problem.foil_index(own) :][:2])
        law = cast(Roughness, self.foil_law(specimen))
        size, excess = (0.0, 0.0) if law == "smooth" else (float(size), float(excess))
        foil = Foil(law, size, excess, own.structure.conductivity_s_per_m)
        nuisances = self.parameters[problem.nuisance_slices[specimen]]
        return own.line_model(problem.dielectric.dielectric(self.parameters), foil, nuisances)

    def budget(self, gradient: Real) -> dict[str, float]:
        """The variance of one quantity, split by source.

        In a linear Gaussian fit the parts add up exactly.
        """
        problem, whitening = self.fit.problem, self.fit.whitening
        response = self.covariance @ gradient
        gain = response @ self.fit.jacobian[self.row] @ whitening.matrix
        parts = defaultdict(
            float, {name: float(((rows @ gain) ** 2).sum()) for name, rows in whitening.errors.items()}
        )
        sources = [MODEL_CHOICE] * problem.nuisance_slices[0].start
        sources += [nuisance.source for own in problem.specimens for nuisance in own.structure.nuisances]
        for source, part in zip(sources, (response / problem.sigma[self.row]) ** 2, strict=True):
            parts[source] += float(part)
        return parts


class Posterior:
    def __init__(self, fits: Sequence[Fit]) -> None:
        total = total_evidence(fits)
        self.reference_hz = fits[0].problem.dielectric.reference_hz
        self.misfit = fits[0].whitening.misfit
        self.everyone = [
            Member(fit, row, float(np.exp(evidence - total)), fit.parameters[row])
            for fit in fits
            for row, evidence in enumerate(fit.log_evidence)
        ]
        self.members = [member for member in self.everyone if member.weight > _NEGLIGIBLE]
        self._weights = np.array([member.weight for member in self.members])
        self._weights /= self._weights.sum()

    @cached_property
    def best(self) -> Member:
        """The source of the reported Dk and Df."""
        return self.representative(self.everyone)

    @cached_property
    def best_causal(self) -> Member:
        """The source of the line model: the same, unless the data is not causal."""
        return self.representative([member for member in self.everyone if member.is_causal])

    @cached_property
    def _median(self) -> Real:
        return self.log_dk_df_quantiles(np.array([self.reference_hz]), [0.5])[0, :, 0]

    def belief(self, holds: Callable[[Member], bool]) -> float:
        return float(self._weights @ [holds(member) for member in self.members])

    def log_dk_df_quantiles(self, frequency_hz: Real, levels: Sequence[float]) -> Real:
        """[level, 2, frequency]"""
        each = [(member, *member.log_dk_df(frequency_hz)) for member in self.members]
        mean = np.array([value for _, value, _ in each])
        sigma = np.sqrt([member.variance(gradient) for member, _, gradient in each])
        return mixture_quantiles(self._weights, mean, sigma, levels)

    def representative(self, among: Sequence[Member]) -> Member:
        """The likeliest single model whose Dk and Df, at the reference frequency, are the average's medians.

        A user who copies its parameters into a simulator gets back the reported numbers.
        """
        reference, median = np.array([self.reference_hz]), self._median

        def moved(member: Member) -> tuple[float, Member]:
            value, gradient = (x[:, 0] for x in member.log_dk_df(reference))
            joint = gradient @ member.covariance @ gradient.T
            pull = np.linalg.solve(joint, median - value)
            distance = float(pull @ (median - value))
            # A step of many sigmas would leave the range in which the fit is linear.
            step = member.covariance @ gradient.T @ pull * min(1.0, 2 / np.sqrt(distance + 1e-12))
            density = (
                member.fit.log_evidence[member.row] - (min(distance, 9) + np.linalg.slogdet(joint)[1]) / 2
            )
            return density, replace(member, parameters=member.parameters + step)

        rivals = sorted(among, key=lambda member: -member.fit.log_evidence[member.row])
        return max(map(moved, rivals[:12]), key=lambda pair: pair[0])[1].settled(reference)

    def budget(self, frequency_hz: float) -> dict[str, Real]:
        """By source, the relative 95 % half-widths of [Dk, Df]. They add in squares."""
        parts: dict[str, Real] = defaultdict(lambda: np.zeros(2))
        values = []
        for member, weight in zip(self.members, self._weights, strict=True):
            value, gradient = (x[:, 0] for x in member.log_dk_df(np.array([frequency_hz])))
            values.append(value)
            for quantity in range(2):
                for source, variance in member.budget(gradient[quantity]).items():
                    parts[source][quantity] += weight * variance
        parts[MODEL_CHOICE] += self._weights @ (values - self._weights @ np.array(values)) ** 2
        return {source: Z95 * np.sqrt(variance) for source, variance in parts.items()}


def mixture_quantiles(weights: Real, mean: Real, sigma: Real, levels: Sequence[float]) -> Real:
    """Of weighted Gaussians along the first axis, by bisection."""
    from scipy.special import ndtr

    level = np.reshape(levels, (-1,) + (1,) * (mean.ndim - 1))
    low, high = (mean - 4 * sigma).min(axis=0) + 0 * level, (mean + 4 * sigma).max(axis=0) + 0 * level
    for _ in range(16):
        middle = (low + high) / 2
        below = np.tensordot(weights, ndtr((middle - mean[:, None]) / sigma[:, None]), 1) < level
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
