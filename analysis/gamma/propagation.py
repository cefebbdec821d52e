"""γ from a set of lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import C0
from ..notices import ImplausibleError
from ..results.spectra import Interval
from .eigenvalues import growth_factors, single_line_growth
from .phase import Phase, unwrap

FEWEST_POINTS = 8  # judgement: fewer cannot show their own noise
_FADED_NP = 2.3  # 20 dB, a judgement: a line with this much more loss than the shortest counts half


@dataclass(frozen=True)
class Repeatability:
    """95 % bounds on a line's Dk about the laminate's, as fractions.

    `measured` needs three lines. It is the scatter of their delays that lengths and launches do not explain.
    """

    stated: float
    used: float
    measured: Interval | None = None


@dataclass(frozen=True, eq=False)
class Propagation:
    """The measured γ = α + jβ per metre, unsmoothed; waves travel as e^(jωt − γz).

    γ is 0 at a point that gave no number at all, and such a point is never trusted.
    """

    frequency_hz: Real
    gamma: Complex
    trusted: Mask
    repeatability: Repeatability | None = None

    @property
    def band_hz(self) -> tuple[float, float]:
        trusted_hz = self.frequency_hz[self.trusted]
        return float(trusted_hz[0]), float(trusted_hz[-1])


@dataclass(frozen=True, eq=False)
class Solution:
    """`exponents[i]` is line i's γ·(l − l₀) as measured, and γ is their weighted slope against length."""

    frequency_hz: Real
    length_m: Real
    exponents: Complex
    delays_s: Real
    branch_is_certain: bool
    shortest_s21: Complex

    @cached_property
    def shortest_exponent(self) -> Complex:
        """−ln S21 of the shortest line, launches included."""
        return (
            -np.log(np.abs(self.shortest_s21)) + 1j * unwrap(self.frequency_hz, 1 / self.shortest_s21).radians
        )

    @property
    def span_m(self) -> float:
        return float(np.ptp(self.length_m))

    @cached_property
    def slope_weights(self) -> Real:
        """[line, frequency]. A line counts for less as its signal fades into the noise."""
        weight = 1 / (1 + np.exp(2 * np.clip(self.exponents.real - _FADED_NP, -50, 6)))
        offset = self.length_m[:, None] - self.length_m @ weight / weight.sum(axis=0)
        return weight * offset / (weight * offset**2).sum(axis=0)

    def gamma(self) -> Complex:
        return (self.slope_weights * self.exponents).sum(axis=0)

    def at(self, points: Mask) -> "Solution":
        frequency_hz, exponents, s21 = (
            self.frequency_hz[points],
            self.exponents[:, points],
            self.shortest_s21[points],
        )
        return replace(self, frequency_hz=frequency_hz, exponents=exponents, shortest_s21=s21)

    def of_lines(self, lines: Sequence[int]) -> "Solution":
        kept = list(lines)
        return Solution(
            self.frequency_hz,
            self.length_m[kept],
            self.exponents[kept] - self.exponents[kept[0]],
            self.delays_s[kept] - self.delays_s[kept[0]],
            self.branch_is_certain,
            self.shortest_s21 * np.exp(-self.exponents[kept[0]]),
        )


def effective_permittivity(frequency_hz: Real, gamma: Complex) -> Real:
    return np.real(-((gamma * C0 / (2 * np.pi * frequency_hz)) ** 2))


def usable_points(frequency_hz: Real, lines: Sequence[Complex]) -> Mask:
    """Where γ exists: above 0 Hz, with every line transmitting both ways."""
    usable = frequency_hz > 0
    for s in lines:
        size = np.abs(s).reshape(len(s), 4)
        usable &= (size.max(axis=1) < 1e6) & (np.minimum(size[:, 1], size[:, 2]) > 1e-12)
    if usable.sum() < FEWEST_POINTS:
        raise ImplausibleError(
            f"Only {usable.sum()} frequencies above 0 Hz have transmission both ways in every line, and at "
            f"least {FEWEST_POINTS} are needed. Measure all four S-parameters, on more points."
        )
    return usable


def solve(frequency_hz: Real, lines: Sequence[Complex], length_m: Sequence[float]) -> Solution:
    """`lines` holds S-parameters at usable points, shortest line first.

    A single line is taken as de-embedded, and stands against an ideal through of no length.
    """
    if len(lines) == 1:
        growth = np.array([np.ones(len(frequency_hz)), single_line_growth(lines[0])])
        length_m = [0.0, length_m[0]]
    else:
        growth = growth_factors(lines)

    phases = [Phase(np.zeros(len(frequency_hz)), 0.0, True)]
    delay_per_m = None
    for factor, length in zip(growth[1:], length_m[1:], strict=True):
        extra_m = length - length_m[0]
        phases.append(unwrap(frequency_hz, factor, delay_per_m and delay_per_m * extra_m))
        if phases[-1].branch_is_certain:
            delay_per_m = phases[-1].delay_s / extra_m
    return Solution(
        frequency_hz,
        np.array(length_m),
        np.log(np.abs(growth) + 1e-300) + 1j * np.array([phase.radians for phase in phases]),
        np.array([phase.delay_s for phase in phases]),
        all(phase.branch_is_certain for phase in phases),
        lines[0][:, 1, 0],
    )
