"""The small solvers, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

from couponbench.analysis.basics import numerics


@given(seed=st.integers(0, 10**6), count=st.integers(1, 12), guessed=st.booleans())
def test_non_negative_least_squares(seed, count, guessed):
    random = np.random.default_rng(seed)
    columns = np.linspace(0.01, 1, 40)[:, None] ** random.uniform(0, 4, count) * 10 ** random.uniform(
        -6, 6, count
    )
    target = columns @ (random.normal(size=count) / columns.max(axis=0)) + 0.01 * random.normal(size=40)
    found = numerics.non_negative(columns, target, random.random(count) < 0.5 if guessed else None)
    least = optimize.nnls(columns / columns.max(axis=0), target, maxiter=1000)[1]
    assert found.min() >= 0 and np.linalg.norm(columns @ found - target) == pytest.approx(least, rel=1e-6)


def test_least_squares_follows_rosenbrocks_valley():
    def misfit(x):
        return np.column_stack([10 * (x[:, 1] - x[:, 0] ** 2), 1 - x[:, 0]])

    found, _, jacobian = numerics.least_squares(misfit, np.array([-1.2, 1.0]), 1e-10, most_steps=100)
    assert found == pytest.approx([1, 1]) and jacobian == pytest.approx(
        np.array([[-20, 10], [-1, 0]]), rel=1e-5
    )


def test_cubic_interpolation_is_exact_on_a_cubic():
    x, at, cubic = np.geomspace(1, 9, 7), np.linspace(1, 9, 30), np.polynomial.Polynomial([1, 2j, -3, 0.5j])
    assert numerics.cubic_interpolation(at, x, cubic(x)) == pytest.approx(cubic(at))
