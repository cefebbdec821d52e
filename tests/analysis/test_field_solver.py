from dataclasses import replace

import numpy as np
import pytest
from coupons import C0, MU0, Stripline
from scipy.special import ellipk

from couponbench.analysis.cross_section.field_solver import Outline, capacitance, inductance_and_loss_factors
from couponbench.analysis.cross_section.geometry import FACES

B, THIN, ETA = 1e-3, 1e-9, MU0 * C0


def air_impedance(outline):
    return 1 / (C0 * capacitance(outline))


def loss_factor(outline, faces=FACES):
    return inductance_and_loss_factors(outline, [faces])[1][0]


def conformal(k):
    return ETA / 4 * ellipk(1 - k**2) / ellipk(k**2)


def stripline(width, thickness, **more):
    return replace(Outline(width, width, thickness, (B - thickness) / 2, B), **more)


@pytest.mark.parametrize("width", [0.05 * B, 0.4 * B, B, 5 * B])
def test_thin_stripline_against_cohns_exact_form(width):
    assert air_impedance(stripline(width, THIN)) == pytest.approx(
        conformal(np.tanh(np.pi * width / (2 * B))), rel=5e-4
    )


@pytest.mark.parametrize(("width", "spacing"), [(0.3 * B, 0.05 * B), (0.3 * B, 0.4 * B), (B, 0.2 * B)])
def test_thin_pair_against_cohns_exact_odd_mode(width, spacing):
    k = np.tanh(np.pi * width / (2 * B)) / np.tanh(np.pi * (width + spacing) / (2 * B))
    assert air_impedance(stripline(width, THIN, spacing=spacing)) == pytest.approx(2 * conformal(k), rel=1e-3)


@pytest.mark.parametrize("thickness", [0.05, 0.2, 0.5])
def test_wide_thick_stripline_against_cohns_exact_fringe(thickness):
    u = 1 / (1 - thickness)
    fringe = (2 * u * np.log(u + 1) - (u - 1) * np.log(u**2 - 1)) / np.pi
    assert air_impedance(stripline(2 * B, thickness * B)) == pytest.approx(
        ETA / 4 / (2 * u + fringe), rel=2e-3
    )


@pytest.mark.parametrize("share", [0.15, 0.3])
def test_wide_offset_strip_against_the_exact_half_plane(share):
    fringe = -(np.log(share) / (1 - share) + np.log(1 - share) / share) / np.pi
    exact = ETA / (3 / share + 3 / (1 - share) + 2 * fringe)
    assert air_impedance(stripline(3 * B, THIN, height=share * B)) == pytest.approx(exact, rel=2e-3)


def test_a_triangle_between_far_planes_against_its_logarithmic_capacity():
    side = 0.02 * B
    radius = 0.421754 * side  # of an equilateral triangle (Pólya and Szegő 1951)
    triangle = stripline(side, side * np.sqrt(3) / 2, top_width=1e-6 * side)
    assert air_impedance(triangle) == pytest.approx(
        ETA / (2 * np.pi) * np.log(2 * B / (np.pi * radius)), rel=2e-3
    )


@pytest.mark.parametrize("width", [0.1e-3, 0.32e-3, 0.8e-3])
def test_loss_factor_against_wheelers_closed_form(width):
    solved = loss_factor(Outline(width, width, 30e-6, 0.36e-3, 0.75e-3))
    assert solved == pytest.approx(Stripline(width=width).constants()[1], rel=0.03)


def test_the_surfaces_shares_of_a_microstrips_loss():
    """A finite-difference solve gave base 39 %, sides and top 34 %, and plane 27 %."""
    outline = Outline(284e-6, 284e-6, 20e-6, 127e-6)
    shares = [loss_factor(outline, (face,)) / loss_factor(outline) for face in ("base", "top", "planes")]
    assert shares == pytest.approx([0.39, 0.34, 0.27], abs=0.01)


def test_a_thin_ungrounded_coplanar_line_against_its_conformal_map():
    outline = Outline(B, B, THIN, B, gap=0.3 * B, grounded=False)
    assert air_impedance(outline) == pytest.approx(conformal(1 / 1.6), rel=2e-3)
