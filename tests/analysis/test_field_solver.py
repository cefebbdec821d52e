from dataclasses import replace

import numpy as np
import pytest
import skrf
from coupons import C0, MU0, Stripline
from scipy.special import ellipk
from skrf.media import CPW, MLine

from couponbench.analysis.cross_section.field_solver import Outline, capacitance, loss_factor

B, THIN, ETA = 1e-3, 1e-9, MU0 * C0
ONE_GHZ = skrf.Frequency(1, 1, 1, "GHz")


def air_impedance(outline):
    return 1 / (C0 * capacitance(outline))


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


@pytest.mark.parametrize(("width", "dk"), [(0.2e-3, 3.0), (2e-3, 4.4), (1e-3, 9.8)])
def test_microstrip_against_hammerstad_and_jensen(width, dk):
    outline = Outline(width, width, THIN, B)
    reference = MLine(ONE_GHZ, w=width, h=B, t=None, ep_r=dk, diel="frequencyinvariant")
    assert capacitance(outline, dk) / capacitance(outline) == pytest.approx(reference.ep_reff.real, rel=3e-3)


@pytest.mark.parametrize("gap", [0.05 * B, 0.15 * B])
def test_grounded_coplanar_against_conformal_mapping(gap):
    outline = Outline(0.5 * B, 0.5 * B, THIN, B, gap=gap)
    reference = CPW(
        ONE_GHZ, w=0.5 * B, s=gap, h=B, ep_r=4.4, has_metal_backside=True, diel="frequencyinvariant"
    )
    assert capacitance(outline, 4.4) / capacitance(outline) == pytest.approx(reference.ep_reff.real, rel=5e-3)
