"""The rival descriptions of the laminate, the copper and a nickel finish, which the fit weighs.

Their weights and widths are judgements, unless a source is named. docs/laminate-fit.md has their equations,
and the rows of docs/accuracy.md bear them out.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import log
from typing import Literal, cast, get_args

import numpy as np

from ..basics.arrays import Complex, Real
from ..cross_section.geometry import FACES, CrossSection, Roughness, Toleranced
from ..cross_section.metals import USUAL_REACH, Shape, gradient, hammerstad, huray
from ..cross_section.models import (
    HIGH_CORNER_HZ,
    LOW_CORNER_HZ,
    Dielectric,
    Foil,
    debye_poles,
    wideband_debye,
)

_TYPICAL_SLOPE = 2 / np.pi * 0.006  # m/Dk of a laminate with Df 0.006
_POLES_PER_DECADE = 3
_NO_POLES = np.empty(0)


class DielectricPrior(ABC):
    """The first parameter is ln Dk at the reference frequency, and the others have independent normal priors.

    Strengths enter as logarithms, so every fitted dielectric is passive.
    """

    is_causal = True
    # A flexible dielectric can mimic roughness or a bad contact, so a split that rests on one is doubtful.
    is_flexible = False

    def __init__(
        self, weight: float, reference_hz: float, names: Sequence[str], mean: Real, sigma: Real
    ) -> None:
        self.weight, self.reference_hz, self.mean, self.sigma = weight, reference_hz, mean, sigma
        self.names = ("ln Dk", *names)

    @abstractmethod
    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        """(ε − ε∞)/Dk as [hypothesis, frequency], and its slopes as [hypothesis, parameter, frequency]."""

    @abstractmethod
    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        """The wideband slope, the poles and their strengths, as shares of Dk."""

    def permittivity(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        """ε and its derivatives, laid out as `_shape` does."""
        dk = np.exp(parameters[:, :1])
        shape, slopes = self._shape(parameters[:, 1:], np.append(frequency_hz, self.reference_hz))
        eps = dk * (1 + shape[:, :-1] - shape[:, -1:].real)
        return eps, np.concatenate(
            [eps[:, None], dk[:, None] * (slopes[..., :-1] - slopes[..., -1:].real)], axis=1
        )

    def dielectric(self, parameters: Real) -> Dielectric:
        dk, own = float(np.exp(parameters[0])), parameters[1:]
        at_reference = float(self._shape(own[None], np.array([self.reference_hz]))[0][0, 0].real)
        slope, pole_hz, strength = self._terms(own)
        return Dielectric(dk * (1 - at_reference), dk * slope, pole_hz, dk * strength)


class Wideband(DielectricPrior):
    def __init__(self, reference_hz: float, weight: float = 0.6) -> None:
        super().__init__(weight, reference_hz, ["ln slope"], np.log([_TYPICAL_SLOPE]), np.array([1.5]))

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        shape = np.exp(parameters) * wideband_debye(frequency_hz)
        return shape, shape[:, None]

    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        return float(np.exp(parameters[0])), _NO_POLES, _NO_POLES


class Constant(Wideband):
    """One Dk and one Df at all frequencies: no real laminate, but a common simulation. Never a line model."""

    is_causal = False

    def __init__(self, reference_hz: float) -> None:
        super().__init__(reference_hz, weight=0.002)

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        shape = np.exp(parameters) * np.full(len(frequency_hz), -0.5j * np.pi)
        return shape, shape[:, None]


class _Comb(DielectricPrior):
    """Multipole Debye on fixed poles, whose log strengths depart from wideband Debye's by `modes`·θ."""

    _count = round(np.log10(HIGH_CORNER_HZ / LOW_CORNER_HZ) * _POLES_PER_DECADE)
    pole_hz = LOW_CORNER_HZ * 10 ** ((np.arange(_count) + 0.5) / _POLES_PER_DECADE)

    def __init__(self, weight: float, reference_hz: float, modes: Real) -> None:
        self._modes = np.vstack([np.ones(len(self.pole_hz)), modes])
        mean, sigma = np.zeros(len(self._modes)), np.ones(len(self._modes))
        mean[0], sigma[0] = np.log(_TYPICAL_SLOPE), 1.5
        names = ["ln slope", *(f"bend {number + 1}" for number in range(len(modes)))]
        super().__init__(weight, reference_hz, names, mean, sigma)

    def _strength(self, parameters: Real) -> Real:
        return np.exp(parameters @ self._modes) * np.log(10) / _POLES_PER_DECADE

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        slopes = (self._strength(parameters)[:, None] * self._modes) @ debye_poles(
            frequency_hz, self.pole_hz
        ).T
        return slopes[:, 0], slopes

    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        return 0.0, self.pole_hz, self._strength(parameters)


class Sloping(_Comb):
    """Df leans and bends by up to a third a decade, as in real laminates, and its upper corner moves."""

    def __init__(self, reference_hz: float) -> None:
        decades = np.clip(np.log10(self.pole_hz / reference_hz), -2, 2)
        corner = np.clip(np.log10(self.pole_hz / 50e9), 0, 1)
        super().__init__(0.35, reference_hz, np.array([0.16 * decades, 0.03 * decades**2, 1.2 * corner]))


class Free(_Comb):
    """Df may take any smooth course through the band."""

    is_flexible = True

    def __init__(self, reference_hz: float, low_hz: float, high_hz: float) -> None:
        decades = np.log10(np.clip(self.pole_hz, max(low_hz / 3, high_hz / 3000), 10 * high_hz))
        apart = decades[:, None] - decades
        variance, directions = np.linalg.eigh(
            0.16 * np.exp(-(apart**2) / 2) + 0.5 * np.exp(-((apart / 0.35) ** 2))
        )
        kept = variance > 1e-3 * variance[-1]
        super().__init__(0.03, reference_hz, (directions[:, kept] * np.sqrt(variance[kept])).T)


class Relaxations(DielectricPrior):
    """Multipole Debye with a few poles at free frequencies."""

    is_flexible = True

    def __init__(self, reference_hz: float, low_hz: float, high_hz: float, count: int) -> None:
        edges = np.log(np.geomspace(max(low_hz / 2, high_hz / 2000), 6 * high_hz, count + 1))
        mean = np.concatenate([np.full(count, np.log(2 * _TYPICAL_SLOPE)), (edges[:-1] + edges[1:]) / 2])
        names = [f"ln {part} {number + 1}" for part in ("strength", "pole") for number in range(count)]
        super().__init__(0.005, reference_hz, names, mean, np.full(2 * count, 1.5))

    def _shape(self, parameters: Real, frequency_hz: Real) -> tuple[Complex, Complex]:
        strength, pole_hz = np.split(np.exp(parameters)[..., None], 2, axis=1)
        poles = 1 / (1 + 1j * frequency_hz / pole_hz)
        terms = strength * poles
        return terms.sum(axis=1), np.concatenate([terms, terms * (1 - poles)], axis=1)

    def _terms(self, parameters: Real) -> tuple[float, Real, Real]:
        strength, pole_hz = np.split(np.exp(parameters), 2)
        return 0.0, pole_hz, strength


# The last three are what many simulators compute. No real foil behaves so, and they are never handed on as a
# line model; they are here so that data which follows them cannot draw a confident wrong answer from the
# others.
FoilModel = Roughness | Literal["real-hammerstad", "real-huray", "loss-only"]
CAUSAL_MODELS: tuple[Roughness, ...] = get_args(Roughness)
SIZE_RANGE_M = (0.08e-6, 3e-6)

_FOIL_PARAMETERS = 5
SIZES, EXCESSES, REACH, BLUNTNESS = slice(0, 3), slice(3, 6), 6, 7  # places in a vector of terms
_ABSENT = -60.0  # ln excess

# Judgements. The peaks reach 2 to 4 Rq. The treated side of a foil, which faces the laminate, is the rough
# one; the planes are usually of the same foil; and stated values share about half of their error.
_REACH_SIGMA = 0.45
_UNSTATED_REACH_SIGMA = 0.7  # also covers a foil that only resembles the model
_BLUNTNESS_SIGMA = 0.18  # a normal profile with no end has about −0.12, and one that ends at 2.5 Rq, 0.3
_FACE_RATIOS, _FACE_SIGMAS, _RQ_CORRELATION = np.log([1.0, 0.6, 1.0]), np.array([0.0, 0.6, 0.3]), 0.5
_RQ_RANGE_M, _RQ_SHARES = (0.12e-6, 2e-6), (0.15, 0.27, 0.3, 0.23, 0.05)  # few of today's foils are rougher
_FINE_RANGE_M, _COARSE_RANGE_M = (0.08e-6, 0.5e-6), (0.5e-6, 3e-6)
_WEIGHT_OF_STATED = 20.0  # against 1 for all other hypotheses


def _real_hammerstad(size: Complex) -> Complex:
    return 2 / np.pi * np.arctan(0.7 * np.abs(size) ** 2) + 0j


def _real_huray(size: Complex) -> Complex:
    return (huray(size) * (1 + 1j)).real + 0j


SHAPES: dict[FoilModel, Shape] = {
    "smooth": huray,
    "huray": huray,
    "two-size-huray": huray,
    "hammerstad": hammerstad,
    "gradient": gradient,
    "real-hammerstad": _real_hammerstad,
    "real-huray": _real_huray,
    "loss-only": _real_hammerstad,
}


@dataclass(frozen=True, eq=False)
class FoilPrior:
    """The terms [ln size ×3, ln excess ×3, reach, bluntness] are `mean` + z·`root`, for standard normal z.

    Every model is written as K = 1 + Σ excess·F(size) over at most three terms: Huray's sizes of nodule, or
    the gradient model's three surfaces. Size is the one parameter in which the fit is far from linear, so
    several hypotheses with narrow priors cover its range. Together they are flat in its logarithm.
    """

    model: FoilModel
    weight: float
    mean: Real
    root: Real
    is_stated: bool = False

    @property
    def is_causal(self) -> bool:
        return self.model in CAUSAL_MODELS

    @property
    def names(self) -> tuple[str, ...]:
        """Of z. A model with fewer parameters leaves the last ones idle."""
        if self.model == "gradient":
            return (*(f"Rq of the {face}" for face in FACES), "reach", "bluntness")
        return "size", "excess", "second size", "second excess", "unused"

    def foil(self, z: Real, conductivity_s_per_m: float) -> Foil:
        terms = self.mean + z @ self.root
        sizes, excesses = np.exp(terms[SIZES]).tolist(), np.exp(terms[EXCESSES]).tolist()
        foil = Foil(cast(Roughness, self.model), sizes[0], excesses[0], conductivity_s_per_m)
        if self.model == "gradient":
            reach, bluntness = terms[REACH:].tolist()
            return replace(
                foil, top_size_m=sizes[1], planes_size_m=sizes[2], reach=reach, bluntness=bluntness
            )
        if self.model == "two-size-huray":
            (fine, _), (coarse, on_coarse) = sorted(zip(sizes[:2], excesses, strict=False))
            spread, excess = (coarse / fine) ** 0.5, sum(excesses)
            return replace(
                foil, size_m=fine * spread, excess=excess, spread=spread, coarse_share=on_coarse / excess
            )
        return replace(foil, size_m=0.0, excess=0.0) if self.model == "smooth" else foil

    def size_and_excess(self, z: Real) -> tuple[Real, Real]:
        """The logarithms of the `Foil`'s two, and their gradients as [2, parameter]."""
        terms, count = self.mean + z @ self.root, 2 if self.model == "two-size-huray" else 1
        excesses = np.exp(terms[EXCESSES][:count])
        by_size, by_excess = self.root[:, SIZES][:, :count], self.root[:, EXCESSES][:, :count]
        values = np.array([terms[:count].mean(), np.log(excesses.sum())])
        return values, np.array([by_size.mean(axis=1), by_excess @ excesses / excesses.sum()])


def foil_priors(only: Collection[Roughness] = (), rq_m: Sequence[Toleranced | None] = ()) -> list[FoilPrior]:
    """`rq_m` is what was stated of each surface. It may be wrong, so the other hypotheses stay."""
    priors = [
        *_one_size("huray", 0.28, 5, 1.8, 0.7),
        *_two_sizes(0.1),
        *_one_size("hammerstad", 0.16, 5, 1.0, 0.02),
        *_one_size("hammerstad", 0.06, 4, 1.3, 0.6),
        *_unstated_gradient(0.32),
        _nodules("smooth", 0.06, [], []),
        *_one_size("real-hammerstad", 0.007, 3, 1.0, 0.5),
        *_one_size("real-huray", 0.007, 3, 1.8, 0.7),
        *_one_size("loss-only", 0.007, 3, 1.0, 0.5),
        _nodules("loss-only", 0.003, [], []),
    ]
    if any(rq_m):
        priors.insert(0, _stated_gradient(rq_m))
    return [prior for prior in priors if not only or prior.model in only]


def _slices(range_m: tuple[float, float], count: int) -> list[tuple[float, float]]:
    """Means and sigmas of the logarithm that together cover the range evenly."""
    edges, step = np.linspace(log(range_m[0]), log(range_m[1]), count + 1, retstep=True)
    return [(edge + step / 2, step / 2) for edge in edges[:-1]]


def _nodules(
    model: FoilModel, weight: float, sizes: list[tuple[float, float]], excesses: list[tuple[float, float]]
) -> FoilPrior:
    """From the mean and sigma of each term's ln size and ln excess."""
    mean = np.array([*[np.log(SIZE_RANGE_M[0])] * 3, *[_ABSENT] * 3, USUAL_REACH, 0.0])
    root = np.zeros((_FOIL_PARAMETERS, len(mean)))
    for term, (size, excess) in enumerate(zip(sizes, excesses, strict=True)):
        mean[term], root[2 * term, term] = size
        mean[3 + term], root[2 * term + 1, 3 + term] = excess
    return FoilPrior(model, weight, mean, root)


def _one_size(
    model: FoilModel, weight: float, count: int, excess: float, sigma: float
) -> Iterator[FoilPrior]:
    for size in _slices(SIZE_RANGE_M, count):
        yield _nodules(model, weight / count, [size], [(np.log(excess), sigma)])


def _two_sizes(weight: float) -> Iterator[FoilPrior]:
    pairs = list(product(_slices(_FINE_RANGE_M, 2), _slices(_COARSE_RANGE_M, 2)))
    for pair in pairs:
        yield _nodules("two-size-huray", weight / len(pairs), list(pair), [(0.0, 0.6)] * 2)


def _gradient(weight: float, log_rq: Real, covariance: Real, reach_sigma: float = _REACH_SIGMA) -> FoilPrior:
    root = np.zeros((_FOIL_PARAMETERS, BLUNTNESS + 1))
    root[SIZES, SIZES] = np.linalg.cholesky(covariance + 1e-8 * np.eye(3)).T
    root[3, REACH], root[4, BLUNTNESS] = reach_sigma, _BLUNTNESS_SIGMA
    return FoilPrior("gradient", weight, np.array([*log_rq, 0.0, 0.0, 0.0, USUAL_REACH, 0.0]), root)


def _unstated_gradient(weight: float) -> Iterator[FoilPrior]:
    for (mean, sigma), share in zip(_slices(_RQ_RANGE_M, len(_RQ_SHARES)), _RQ_SHARES, strict=True):
        yield _gradient(
            weight * share, mean + _FACE_RATIOS, sigma**2 + np.diag(_FACE_SIGMAS**2), _UNSTATED_REACH_SIGMA
        )


def _stated_gradient(rq_m: Sequence[Toleranced | None]) -> FoilPrior:
    """A surface that is not stated follows the base, or else the planes, or else the top."""
    stated = np.array([rq is not None for rq in rq_m])
    log_rq, sigma = np.array([(np.log(rq.value), rq.sigma / rq.value) if rq else (0, 0) for rq in rq_m]).T
    guide = next(face for face in (0, 2, 1) if stated[face])
    source = np.where(stated, np.arange(3), guide)
    covariance = np.outer(sigma, sigma) * np.where(np.eye(3), 1, _RQ_CORRELATION)
    unknown = np.outer(~stated, ~stated) * _FACE_SIGMAS[guide] ** 2 + np.diag(~stated * _FACE_SIGMAS**2)
    mean = log_rq[source] + _FACE_RATIOS - _FACE_RATIOS[source]
    return replace(
        _gradient(_WEIGHT_OF_STATED, mean, covariance[np.ix_(source, source)] + unknown), is_stated=True
    )


PLATING_NAMES = ("thickness", "conductivity", "μ step", "μ high", "resonance", "damping", "gold", "Rq")
_RESONANCES_HZ = np.geomspace(1.2e9, 160e9, 12)
# Conductivity, μ_low − μ_high, and μ_high.
_Metal = tuple[tuple[float, float], ...]
_MAGNETIC: _Metal = (7e6, 0.8), (6.0, 0.9), (1.5, 0.45)
_RICH_IN_PHOSPHORUS: _Metal = (2e6, 0.7), (0.1, 1.5), (1.1, 0.2)


@dataclass(frozen=True, eq=False)
class PlatingPrior:
    """Normal priors on the logarithms that `Plating.from_logarithms` takes. The fit sets out from `start`.

    Nickel varies widely with the bath. Shlepnev and McMorrow (2011) find a resonance of a few GHz; Hatab fits
    the Astra board with μ_r from 20 to 1 at 120 GHz, a damping of 0.2 and 14.5 MS/m. The priors span both.
    The fit is far from linear in the resonance's frequency, so several hypotheses cover its range.
    """

    weight: float
    mean: Real
    sigma: Real
    start: Real
    is_present: bool = True


def plating_priors(section: CrossSection) -> list[PlatingPrior]:
    """Each pair of numbers here is a median and the sigma of its logarithm."""
    thickness = section.nickel_m.value, max(section.nickel_m.sigma / section.nickel_m.value, 1e-3)
    gold = 0.06e-6, 0.6  # with any palladium
    rq = 0.4 * section.rq_top_m.value if section.rq_top_m else 0.12e-6, 1.0  # plating levels the copper
    damping, spacing = (0.35, 0.8), np.log(_RESONANCES_HZ[1] / _RESONANCES_HZ[0])

    def prior(weight: float, metal: _Metal, resonance_hz: float, is_present: bool = True) -> PlatingPrior:
        medians, sigma = np.transpose([thickness, *metal, (resonance_hz, 0.6 * spacing), damping, gold, rq])
        return PlatingPrior(weight, np.log(medians), sigma, np.log(medians), is_present)

    # Most fabs plate after they print the mask, so that a masked trace has no nickel.
    absent = 0.5 if section.stated_regions else 0.01
    return [
        *(prior(0.75 * (1 - absent) / len(_RESONANCES_HZ), _MAGNETIC, f) for f in _RESONANCES_HZ),
        prior(0.25 * (1 - absent), _RICH_IN_PHOSPHORUS, _RESONANCES_HZ[-1]),
        prior(absent, _MAGNETIC, _RESONANCES_HZ[-1], is_present=False),
    ]
