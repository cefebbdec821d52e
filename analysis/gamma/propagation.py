"""γ from the S-parameters of lines, with no calibration and no guess of the permittivity.

Fuh and Chen, (1) to (3): the eigenvalues of N = M2·M1⁻¹ are e^(∓γΔl), whatever surrounds the lines. Three or
more lines share one pair of eigenvectors, found from every pair of lines with the weight sinh*(γΔl), after
Marks (1991) and Hatab et al. (2022).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.assumptions import FEWEST_POINTS, HALF_WEIGHT_LOSS_NP
from ..basics.constants import C0
from ..basics.phase import Phase, unwrap
from ..basics.spectra import Interval
from ..basics.twoport import Matrix, chain, transfer
from ..notices import ImplausibleError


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

    def beyond_stated_m(self, points: Mask) -> float:
        """The shortest line's delay as a length, less its stated length."""
        beta, phase = (x[points].imag for x in (self.gamma(), self.shortest_exponent))
        beta = beta - beta.mean()
        return float(beta @ phase / (beta @ beta) - self.length_m[0])

    @property
    def span_m(self) -> float:
        return float(np.ptp(self.length_m))

    @cached_property
    def slope_weights(self) -> Real:
        """[line, frequency]. A line counts for less as its signal fades into the noise."""
        weight = 1 / (1 + np.exp(2 * np.clip(self.exponents.real - HALF_WEIGHT_LOSS_NP, -50, 6)))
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

    def less_loss(self, losses_np: Sequence[float]) -> "Solution":
        """With a loss that is the same at every frequency taken from each line. A single line keeps it."""
        beyond = np.subtract(losses_np, losses_np[0])
        return replace(self, exponents=self.exponents - beyond[:, None]) if beyond.any() else self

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
        growth = _growth_factors(lines)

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


def weighted_sum_of_pairs(
    ratios: Sequence[Matrix], sinhs: Sequence[Complex]
) -> tuple[Complex, Complex, Complex]:
    """h, b and c of Σ sinh*·(N − N⁻¹)/2 = Σ |sinh|²·X·diag(−1, 1)·X⁻¹ = [[−h, b], [c, h]].

    Each pair of lines gives its N and its sinh γΔl. X holds the eigenvectors that they share.
    """
    h, b, c = np.zeros((3, len(sinhs[0])), complex)
    for n, sinh in zip(ratios, sinhs, strict=True):
        weight = np.conj(sinh)
        h, b, c = h + weight * (n.d - n.a) / 2, b + weight * n.b, c + weight * n.c
    return h, b, c


def single_line_growth(s: Complex) -> Complex:
    """e^(γl) of one de-embedded line: cosh γl = A and sinh γl = √(BC) (Zhang 2006, (3); Blando 2011, (8))."""
    m = chain(s, 1.0)
    cosh = (m.a + m.d) / 2
    sinh = np.sqrt(((m.a - m.d) / 2) ** 2 + m.b * m.c)
    # B + C = (z + 1/z)·sinh γl for the normalised impedance z, whose real part is positive.
    return cosh + np.where(_agreement(sinh, m.b + m.c) < 0, -sinh, sinh)


def _growth_factors(lines: Sequence[Complex]) -> Complex:
    """e^(γ·(l − l₀)) of each line against the first, as [line, frequency]. `lines` holds S-parameters."""
    matrices = _unit_transfer_matrices(lines)
    # N of (2), for every pair of lines. With a determinant of 1, the adjugate is the inverse.
    pairs = {(i, j): matrices[j] @ matrices[i].adjugate() for i, j in combinations(range(len(lines)), 2)}

    sinhs = [_sinh(n, matrices[i], matrices[j]) for (i, j), n in pairs.items()]
    h, b, c = weighted_sum_of_pairs(list(pairs.values()), sinhs)
    norm = np.sqrt(h * h + b * c)
    norm[norm == 0] = 1

    # Projecting N on the growing eigenvector is insensitive, to first order, to an error in that vector.
    growth = np.ones((len(lines), len(h)), complex)
    for j in range(1, len(lines)):
        n = pairs[0, j]
        growth[j] = (n.a + n.d + (h * (n.d - n.a) + b * n.c + c * n.b) / norm) / 2
    return growth


def _unit_transfer_matrices(lines: Sequence[Complex]) -> list[Matrix]:
    """Dividing by √det uses both eigenvalues. Roots are taken against the first line, so that signs agree."""
    first = lines[0][:, 0, 1] / lines[0][:, 1, 0]
    return [
        transfer(s).scaled(1 / (np.sqrt(first) * np.sqrt(s[:, 0, 1] / s[:, 1, 0] / first))) for s in lines
    ]


def _sinh(n: Matrix, shorter: Matrix, longer: Matrix) -> Complex:
    """sinh γΔl, with its sign put to a vote at each frequency on its own.

    Neither the loss nor a neighbouring point is consulted, since noise can outweigh the one and a fault
    corrupt the other. The eigenvectors at either port carry the sign unless an error box reflects more than
    it transmits; the ratio of the two S21 carries it except near βΔl = kπ, where its vote fades.
    """
    sinh = np.sqrt(((n.d - n.a) / 2) ** 2 + n.b * n.c)
    from_port_2 = shorter.adjugate() @ longer
    ratio = longer.d / shorter.d
    vote = (
        _agreement(sinh, n.d - n.a)
        + _agreement(sinh, from_port_2.d - from_port_2.a)
        + _agreement(sinh, ratio - 1 / ratio) * 3 * np.minimum(np.abs(sinh), 1)
    )
    return np.where(vote < 0, -sinh, sinh)


def _agreement(x: Complex, y: Complex) -> Real:
    """The cosine of the angle between two phasors."""
    product = x * np.conj(y)
    return product.real / (np.abs(product) + 1e-300)
