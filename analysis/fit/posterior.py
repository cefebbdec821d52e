"""Average the fitted hypotheses by their evidence."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.constants import Z95
from ..basics.numerics import normal_below
from ..cross_section.models import LineModel
from .priors import FoilPrior
from .problem import MODEL_CHOICE, Part
from .search import causal_stand_in, search, total_evidence
from .solver import Solved
from .specimen import SpecimenModel

_NEGLIGIBLE, _IN_THE_BUDGET = 3e-4, 5e-3
_SETTLING_STEPS, _STILL_FITS = 4, 12.0  # the latter in χ²
_HELD = np.array([1e-4, 2e-3])  # how closely ln Dk and ln Df are held


@dataclass(frozen=True)
class Parameter:
    """As fitted under one hypothesis, with its standard error. Its prior was normal."""

    name: str
    value: float
    sigma: float
    prior_mean: float
    prior_sigma: float

    @property
    def pull(self) -> float:
        return (self.value - self.prior_mean) / self.prior_sigma


@dataclass(frozen=True, eq=False)
class Member:
    """One hypothesis, with its share of the belief."""

    fit: Solved
    row: int
    weight: float
    parameters: Real

    @property
    def covariance(self) -> Real:
        return self.fit.covariance[self.row]

    @property
    def is_causal(self) -> bool:
        problem = self.fit.problem
        return problem.dielectric.is_causal and problem.metals[self.row].is_causal

    @property
    def log_evidence(self) -> float:
        return float(self.fit.log_evidence[self.row])

    def named(self, part: Part, specimen: int = 0) -> list[Parameter]:
        problem = self.fit.problem
        columns = (
            self.parameters,
            self.covariance.diagonal() ** 0.5,
            problem.mean[self.row],
            problem.sigma[self.row],
        )
        values = np.transpose(columns)[problem.block(part, specimen)].tolist()
        return [
            Parameter(name, *x)
            for name, x in zip(problem.names(part, self.row, specimen), values, strict=True)
        ]

    def foil(self, specimen: int) -> FoilPrior:
        return self.fit.problem.foil_prior(self.row, specimen)

    def log_dk_df(self, frequency_hz: Real) -> tuple[Real, Real]:
        """[ln Dk, ln Df] as [2, frequency], and the gradients as [2, frequency, parameter]."""
        value, own = _log_dk_df(self.fit, self.parameters[None], frequency_hz)
        gradient = np.zeros((2, len(frequency_hz), len(self.parameters)))
        gradient[..., self.fit.problem.block("laminate")] = own[0]
        return value[0], gradient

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
        return self.fit.problem.line_model(self.parameters, self.row, specimen)

    def budget(self, gradients: Real) -> dict[str, Real]:
        """The variance of each quantity, split by source. In a linear Gaussian fit the parts add up."""
        problem, whitening = self.fit.problem, self.fit.whitening
        response = self.covariance @ gradients.T
        gain = (response.T @ self.fit.jacobian[self.row] @ whitening.matrix).T
        parts = {name: ((rows @ gain) ** 2).sum(axis=0) for name, rows in whitening.errors.items()}
        for source, part in zip(
            problem.sources, (response / problem.sigma[self.row, :, None]) ** 2, strict=True
        ):
            parts[source] = parts.get(source, 0.0) + part
        return parts


class Posterior:
    """The average over all that `search` fits to these specimens."""

    def __init__(
        self,
        specimens: Sequence[SpecimenModel],
        foils: Sequence[Sequence[FoilPrior]],
        line_only: bool = False,
    ) -> None:
        fits = search(specimens, foils, line_only)
        self.reference_hz = fits[0].problem.dielectric.reference_hz
        self._plainest, self.everyone = fits[0], _members(fits)
        self.members = [member for member in self.everyone if member.weight > _NEGLIGIBLE]
        self._weights = np.array([member.weight for member in self.members])
        self._weights /= self._weights.sum()
        self.misfit = max(fits, key=lambda fit: total_evidence([fit])).whitening.misfit

    @cached_property
    def best(self) -> Member:
        """The source of the reported Dk and Df."""
        return self.representative(_credible(self.everyone))

    @cached_property
    def best_causal(self) -> Member:
        """The source of the line model: the same, unless the data is not causal."""
        if self.best.is_causal:
            return self.best
        return self.representative(_credible(self.causal))

    @cached_property
    def causal(self) -> list[Member]:
        """The hypotheses that a line model may come from."""
        if self.best.is_causal:
            return [member for member in self.everyone if member.is_causal]
        return _members([causal_stand_in(self._plainest, self.misfit)])

    @cached_property
    def _median(self) -> Real:
        return np.log(self.dk_df_quantiles(np.array([self.reference_hz]), [0.5])[0, :, 0])

    def belief(self, holds: Callable[[Member], bool]) -> float:
        return float(self._weights @ [holds(member) for member in self.members])

    def dk_df_quantiles(self, frequency_hz: Real, levels: Sequence[float]) -> Real:
        """[level, 2, frequency]. Loss is linear in Df, so a poorly known Df may be near zero."""
        means, sigmas = [], []
        for fit, members in groupby(self.members, lambda member: member.fit):
            rows, own = [member.row for member in members], fit.problem.block("laminate")
            value, gradient = _log_dk_df(fit, fit.parameters[rows], frequency_hz)
            covariance = fit.covariance[rows, None, own, own]
            means.append(np.exp(value))
            sigmas.append(means[-1] * np.sqrt(((gradient @ covariance) * gradient).sum(axis=-1)))
        return mixture_quantiles(self._weights, np.concatenate(means), np.concatenate(sigmas), levels)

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
            density = member.log_evidence - (min(distance, 9) + np.linalg.slogdet(joint)[1]) / 2
            return density, replace(member, parameters=member.parameters + step)

        rivals = sorted(among, key=lambda member: -member.log_evidence)
        return max(map(moved, rivals[:8]), key=lambda pair: pair[0])[1].settled(reference)

    def budget(self, frequency_hz: float) -> dict[str, Real]:
        """By source, the relative 95 % half-widths of [Dk, Df]. They add in squares."""
        parts: dict[str, Real] = defaultdict(lambda: np.zeros(2))
        at = np.array([frequency_hz])
        for member, weight in zip(self.members, self._weights, strict=True):
            if weight > _IN_THE_BUDGET:
                for source, variance in member.budget(member.log_dk_df(at)[1][:, 0]).items():
                    parts[source] += weight * variance
        # What the interval has beyond its members' own errors comes from their disagreement.
        low, middle, high = self.dk_df_quantiles(at, [0.025, 0.5, 0.975])[..., 0]
        parts[MODEL_CHOICE] += (((high - low) / (2 * Z95 * middle)) ** 2 - sum(parts.values())).clip(0)
        return {source: Z95 * np.sqrt(variance) for source, variance in parts.items()}


def _members(fits: Sequence[Solved]) -> list[Member]:
    total = total_evidence(fits)
    return [
        Member(fit, row, float(np.exp(evidence - total)), fit.parameters[row])
        for fit in fits
        for row, evidence in enumerate(fit.log_evidence)
    ]


def shares_of(members: Sequence[Member]) -> Real:
    """Each one's probability, given that one of them holds."""
    evidence = np.array([member.log_evidence for member in members])
    return np.exp(evidence - np.logaddexp.reduce(evidence))


def _credible(members: Sequence[Member]) -> list[Member]:
    """Those whose models of roughness the data leaves some belief in."""
    kinds = [(member.is_causal, member.foil(0).model) for member in members]
    belief: dict[object, float] = defaultdict(float)
    for kind, share in zip(kinds, shares_of(members), strict=True):
        belief[kind] += share
    return [
        member
        for member, kind in zip(members, kinds, strict=True)
        if belief[kind] >= assumed.CREDIBLE_PROBABILITY
    ]


def _log_dk_df(fit: Solved, parameters: Real, frequency_hz: Real) -> tuple[Real, Real]:
    """[hypothesis, 2, frequency], and with one more axis its gradients by the dielectric's parameters."""
    problem = fit.problem
    eps, slopes = problem.dielectric.permittivity(parameters[:, problem.block("laminate")], frequency_hz)
    by_dk = slopes.real / eps.real[:, None]
    gradient = np.stack([by_dk, slopes.imag / eps.imag[:, None] - by_dk], axis=1).swapaxes(2, 3)
    return np.log(np.abs(np.stack([eps.real, eps.imag / eps.real], axis=1))), gradient


def mixture_quantiles(weights: Real, mean: Real, sigma: Real, levels: Sequence[float]) -> Real:
    """Of weighted Gaussians along the first axis, by bisection."""
    level = np.reshape(levels, (-1,) + (1,) * (mean.ndim - 1))
    low, high = (mean - 4 * sigma).min(axis=0) + 0 * level, (mean + 4 * sigma).max(axis=0) + 0 * level
    for _ in range(16):
        middle = (low + high) / 2
        below = np.tensordot(weights, normal_below((middle - mean[:, None]) / sigma[:, None]), 1) < level
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
