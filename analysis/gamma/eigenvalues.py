"""e^(γ·Δl) from the S-parameters of lines, with no calibration and no guess of the permittivity.

Fuh and Chen, (1) to (3): the eigenvalues of N = M2·M1⁻¹ are e^(∓γΔl), whatever surrounds the lines. Three or
more lines share one pair of eigenvectors, found from every pair of lines with the weight sinh*(γΔl), after
Marks (1991) and Hatab et al. (2022).
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.twoport import Matrix, chain, transfer


def growth_factors(lines: Sequence[Complex]) -> Complex:
    """e^(γ·(l − l₀)) of each line against the first, as [line, frequency]. `lines` holds S-parameters."""
    matrices = _unit_transfer_matrices(lines)
    pairs = {(i, j): matrices[j] @ matrices[i].adjugate() for i, j in combinations(range(len(lines)), 2)}

    # Σ sinh*·(N − N⁻¹)/2 = Σ |sinh|²·X·diag(−1, 1)·X⁻¹, which is [[−h, b], [c, h]].
    h, b, c = np.zeros((3, len(lines[0])), complex)
    for (i, j), n in pairs.items():
        weight = np.conj(_sinh(n, matrices[i], matrices[j]))
        h, b, c = h + weight * (n.d - n.a) / 2, b + weight * n.b, c + weight * n.c
    norm = np.sqrt(h * h + b * c)
    norm[norm == 0] = 1

    # Projecting N on the growing eigenvector is insensitive, to first order, to an error in that vector.
    growth = np.ones((len(lines), len(h)), complex)
    for j in range(1, len(lines)):
        n = pairs[0, j]
        growth[j] = (n.a + n.d + (h * (n.d - n.a) + b * n.c + c * n.b) / norm) / 2
    return growth


def single_line_growth(s: Complex) -> Complex:
    """e^(γl) of one de-embedded line: cosh γl = A and sinh γl = √(BC) (Zhang 2006, (3); Blando 2011, (8))."""
    m = chain(s, 1.0)
    cosh = (m.a + m.d) / 2
    sinh = np.sqrt(((m.a - m.d) / 2) ** 2 + m.b * m.c)
    # B + C = (z + 1/z)·sinh γl for the normalised impedance z, whose real part is positive.
    return cosh + np.where(_agreement(sinh, m.b + m.c) < 0, -sinh, sinh)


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
