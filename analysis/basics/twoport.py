"""Two-port algebra over all frequencies at once.

Four plain arrays a matrix are ten times quicker than NumPy's stacked 2×2 linear algebra, and read like the
papers' equations.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Complex, Real


@dataclass(frozen=True, eq=False)
class Matrix:
    """[[a, b], [c, d]] at each frequency: a chain (ABCD) or a transfer (T) matrix."""

    a: Complex
    b: Complex
    c: Complex
    d: Complex

    def __matmul__(self, other: "Matrix") -> "Matrix":
        return Matrix(
            self.a * other.a + self.b * other.c,
            self.a * other.b + self.b * other.d,
            self.c * other.a + self.d * other.c,
            self.c * other.b + self.d * other.d,
        )

    def scaled(self, factor: Complex) -> "Matrix":
        return Matrix(self.a * factor, self.b * factor, self.c * factor, self.d * factor)

    def adjugate(self) -> "Matrix":
        """The inverse, where the determinant is 1."""
        return Matrix(self.d, -self.b, -self.c, self.a)

    def inverse(self) -> "Matrix":
        return self.adjugate().scaled(1 / (self.a * self.d - self.b * self.c))


def entries(s: Complex) -> tuple[Complex, Complex, Complex, Complex]:
    """S11, S12, S21, S22."""
    return s[:, 0, 0], s[:, 0, 1], s[:, 1, 0], s[:, 1, 1]


def transmission(s: Complex) -> Complex:
    """The geometric mean of S21 and S12, on the side of S21."""
    return s[:, 1, 0] * np.sqrt(s[:, 0, 1] / s[:, 1, 0])


def dissipated_np(s: Complex) -> Real:
    """The loss that is not reflection, as a mean of both directions."""
    s11, s12, s21, s22 = map(np.abs, entries(s))
    return np.log(np.abs((1 - s11**2) * (1 - s22**2)) / (s12 * s21) ** 2) / 4


def transfer(s: Complex) -> Matrix:
    """The T matrix, in which a matched line is diag(e^−γl, e^+γl)."""
    s11, s12, s21, s22 = entries(s)
    return Matrix(s12 - s11 * s22 / s21, s11 / s21, -s22 / s21, 1 / s21)


def from_transfer(t: Matrix) -> Complex:
    return _stacked(t.b / t.d, t.a - t.b * t.c / t.d, 1 / t.d, -t.c / t.d)


def chain(s: Complex, reference_ohm: float) -> Matrix:
    """The ABCD matrix of a reciprocal two-port; S21 and S12 are averaged, so that its determinant is 1."""
    s11, s12, s21, s22 = entries(s)
    both = s12 * s21
    return Matrix(
        (1 + s11) * (1 - s22) + both,
        ((1 + s11) * (1 + s22) - both) * reference_ohm,
        ((1 - s11) * (1 - s22) - both) / reference_ohm,
        (1 - s11) * (1 + s22) + both,
    ).scaled(1 / (2 * transmission(s)))


def uniform_line(gamma: Complex, zc_ohm: Complex | Real, length_m: float, reference_ohm: float) -> Complex:
    """The S-parameters, [frequency, 2, 2], of a uniform line."""
    mismatch = (zc_ohm - reference_ohm) / (zc_ohm + reference_ohm)
    travel = np.exp(-gamma * length_m)
    echoes = 1 - (mismatch * travel) ** 2
    s11, s21 = mismatch * (1 - travel**2) / echoes, travel * (1 - mismatch**2) / echoes
    return _stacked(s11, s21, s21, s11)


def _stacked(s11: Complex, s12: Complex, s21: Complex, s22: Complex) -> Complex:
    return np.moveaxis(np.array([[s11, s12], [s21, s22]]), -1, 0)
