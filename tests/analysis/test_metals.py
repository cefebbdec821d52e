from dataclasses import replace

import numpy as np
import pytest
from boards import Nickel, gradient_copper, smooth_copper
from hypothesis import given
from hypothesis import strategies as st

from couponbench.analysis.cross_section.metals import Plating, plated_impedance
from couponbench.analysis.cross_section.models import Foil

F = np.geomspace(1e6, 1.5e11, 40)
SMOOTH = smooth_copper(F, 5.8e7)


def test_the_gradient_model_has_its_published_loss():
    f = np.array([1e9, 10e9, 40e9])
    factor = Foil("gradient", 0.5e-6, 1.0, 5.8e7).impedance(f).real / smooth_copper(f, 5.8e7).real
    assert factor == pytest.approx([1.094, 1.591, 2.386], abs=2e-3)


@pytest.mark.parametrize("rq", [0.05e-6, 0.5e-6, 2e-6])
@pytest.mark.parametrize(("reach", "cut", "bluntness"), [(3, 3, 0), (3.7, 3, 0), (2, 2, 1)])
def test_the_gradient_table_against_the_layers_themselves(rq, reach, cut, bluntness):
    found = Foil("gradient", rq, 1.0, 5.8e7, reach=reach, bluntness=bluntness).impedance(F)
    wanted = gradient_copper(F, 5.8e7, rq, reach, cut)
    assert found.real == pytest.approx(wanted.real, rel=2e-3) and found == pytest.approx(wanted, rel=1e-3)


def test_each_face_has_its_own_roughness_and_none_at_dc():
    foil, f = Foil("gradient", 1e-6, 1.0, 5.8e7, top_size_m=0.2e-6), np.array([0, 1e10])
    assert foil.impedance(f, "top") == pytest.approx(replace(foil, size_m=0.2e-6).impedance(f))
    assert foil.impedance(f, "planes") == pytest.approx(foil.impedance(f)) and foil.impedance(f)[0] == 0


def test_two_sizes_of_nodule_add():
    fine, coarse = (Foil("huray", size, excess, 5.8e7) for size, excess in ((0.1e-6, 0.5), (0.9e-6, 1.5)))
    both = Foil("two-size-huray", 0.3e-6, 2.0, 5.8e7, spread=3, coarse_share=0.75)
    assert both.impedance(F) == pytest.approx(fine.impedance(F) + coarse.impedance(F) - SMOOTH)


platings = st.tuples(*(st.floats(-1.5, 1.5) for _ in range(7))).map(
    lambda x: np.array([4e-6, 6e6, 5, 1.5, 5e9, 0.4, 6e-8]) * np.exp(x)
)


@given(platings)
def test_any_nickel_is_passive_and_agrees_with_the_truth_models(values):
    plating = Plating.from_logarithms(np.log(values))
    found = plating.impedance(F, SMOOTH)
    assert (found.real > 0).all()
    assert found == pytest.approx(Nickel(*list(vars(plating).values())[:7]).over(F, SMOOTH))


@given(platings)
def test_the_slopes_of_plating_are_its_differences(values):
    impedance, slopes = plated_impedance(values[None], F, SMOOTH)
    above, below = (plated_impedance(values * np.exp(x * np.eye(7)), F, SMOOTH)[0] for x in (1e-6, -1e-6))
    assert np.abs(((above - below) / 2e-6 - slopes[0]) / impedance).max() < 1e-6
