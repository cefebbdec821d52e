"""The boundary elements of several dielectrics, against scikit-fem's finite elements and closed forms."""

from itertools import pairwise

import numpy as np
import pytest
import skrf
from skrf.media import CPW, MLine

from couponbench.analysis.basics.constants import EPS0
from couponbench.analysis.cross_section.field_solver import Outline, capacitance
from couponbench.analysis.cross_section.layered import LayeredField

UM, THIN = 1e-6, 1e-9
ONE_GHZ = skrf.Frequency(1, 1, 1, "GHz")


def eps_eff(outline, laminate, cover=1.0):
    return LayeredField(outline).filling(laminate, cover) @ [laminate, cover, 1]


def crowded(breaks, count):
    t = np.linspace(0, 1, count + 1)[:-1]
    t = t**3 / (t**3 + (1 - t) ** 3)
    return np.append([a + (b - a) * t for a, b in pairwise(sorted(set(breaks)))], max(breaks))


def finite_elements(o, laminate, cover):
    """Capacitance over ε0, and the laminate's and the cover's weights in it, on quadratic triangles.

    The mesh is drawn for upright walls, and then sheared to lean them.
    """
    skfem = pytest.importorskip("skfem")
    inner = o.spacing / 2 if o.spacing else -o.width / 2
    outer, m, t = inner + o.width, o.mask, o.thickness
    ground, span = outer + (o.gap or np.inf), o.width + o.height
    far = [3 * span, 12 * span] if o.plane_spacing else [3 * span, 15 * span, 80 * span]
    lean = (o.width - o.top_width) / (2 * t)
    mitre = m * (np.hypot(1, lean) - lean)
    walls = [inner - mitre, inner, outer, outer + mitre, ground - mitre, ground]
    count = 10 if m or o.grounded else 16
    x = crowded([0, *(x for x in walls if 0 < x < np.inf), *far], count)
    above = [o.plane_spacing - o.height] if o.plane_spacing else far
    y = crowded([-o.height, 0, m, t, t + m, *above, *([] if o.grounded else -np.array(far))], count)
    mesh = skfem.MeshTri.init_tensor(x, y)
    cx, cy = mesh.p[:, mesh.t].mean(axis=1)

    def within(margin, rise):
        return (cy > 0) & (cy < t + rise), (cx > inner - margin) & (cx < outer + margin), cx > ground - margin

    level, trace, side = within(0, 0)
    under, *near = within(mitre, m)
    covered = (cy > 0) & (bool(o.plane_spacing) | (cy < m) | (under & (near[0] | near[1])))
    regions = [(cy < 0) & (cy > -o.height), covered]
    px, py = mesh.p
    copper, masked = np.clip(py, 0, t), np.clip(py - m, 0, t)
    shift = [
        np.interp(px, [0, outer, outer + mitre + THIN, far[0]], [0, -a, -b, 0])
        for px, a, b in zip(px, lean * copper, lean * masked, strict=True)
    ]
    basis = skfem.Basis(skfem.MeshTri(np.array([px + shift, py]), mesh.t), skfem.ElementTriP2())
    form = skfem.BilinearForm(lambda u, v, w: w.weight * (u.grad * v.grad).sum(axis=0))
    parts = [form.assemble(basis, weight=x[:, None] * 1.0) for x in (*regions, ~regions[0] & ~covered)]
    stiffness = laminate * parts[0] + cover * parts[1] + parts[2]

    dx, dy = basis.doflocs
    driven = np.unique(basis.element_dofs[:, level & trace])
    earthed = (
        np.isclose(dy, y[0], atol=THIN) | np.isclose(dy, y[-1], atol=THIN) | (bool(o.spacing) & (dx < THIN))
    )
    fixed = np.unique([*driven, *basis.element_dofs[:, level & side].ravel(), *np.flatnonzero(earthed)])
    volts = basis.zeros()
    volts[driven] = 1
    volts = skfem.solve(*skfem.condense(stiffness, x=volts, D=fixed))
    return np.array([volts @ x @ volts for x in (stiffness, *parts[:2])]) * (0.5 if o.spacing else 2)


def drawn(width, thickness, height, top_width=None, grounded=True, **more):
    sizes = (x * UM for x in (width, top_width or width, thickness, height))
    return Outline(*sizes, grounded=grounded, **{name: x * UM for name, x in more.items()})


BOARDS = {
    "masked microstrip": drawn(284, 35, 127, mask=20),
    "etched masked microstrip": drawn(180, 40, 100, top_width=150, mask=25),
    "thin mask on a thick board": drawn(2900, 35, 1500, mask=15),
    "masked pair": drawn(150, 35, 100, spacing=120, mask=22),
    "pair whose masks meet": drawn(100, 35, 100, spacing=45, mask=28),
    "masked coplanar": drawn(300, 30, 200, gap=120, mask=20),
    "ungrounded coplanar": drawn(45, 3, 254, gap=30, grounded=False),
    "masked, on a thin ungrounded board": drawn(600, 35, 200, gap=150, mask=20, grounded=False),
    "core and prepreg": drawn(120, 18, 100, top_width=105, plane_spacing=260),
    "pair between core and prepreg": drawn(100, 30, 100, spacing=130, plane_spacing=280),
}


@pytest.mark.parametrize("name", BOARDS)
def test_against_finite_elements(name):
    outline, laminate = BOARDS[name], 9.8 if name == "ungrounded coplanar" else 3.2
    cover = 4.1 if outline.mask or outline.plane_spacing else 1.0
    total, *weights = finite_elements(outline, laminate, cover)
    in_air, filling = capacitance(outline) / EPS0, LayeredField(outline).filling(laminate, cover)
    assert in_air * filling @ [laminate, cover, 1] == pytest.approx(total, rel=3e-3)
    assert in_air * filling[:2] == pytest.approx(weights, abs=3e-3 * in_air)


@pytest.mark.parametrize(("width", "dk"), [(0.2e-3, 3.0), (2e-3, 4.4), (1e-3, 9.8)])
def test_microstrip_against_hammerstad_and_jensen(width, dk):
    reference = MLine(ONE_GHZ, w=width, h=1e-3, t=None, ep_r=dk, diel="frequencyinvariant")
    assert eps_eff(Outline(width, width, THIN, 1e-3), dk) == pytest.approx(reference.ep_reff.real, rel=3e-3)


@pytest.mark.parametrize("grounded", [True, False])
@pytest.mark.parametrize("gap", [0.05e-3, 0.15e-3])
def test_coplanar_against_conformal_mapping(gap, grounded):
    outline = Outline(0.5e-3, 0.5e-3, THIN, 1e-3, gap=gap, grounded=grounded)
    reference = CPW(
        ONE_GHZ, w=0.5e-3, s=gap, h=1e-3, ep_r=4.4, has_metal_backside=grounded, diel="frequencyinvariant"
    )
    assert eps_eff(outline, 4.4) == pytest.approx(reference.ep_reff.real, rel=5e-3)


def test_a_thin_centred_strip_sees_the_mean_of_its_two_layers():
    assert eps_eff(Outline(2e-4, 2e-4, THIN, 2e-4, 4e-4), 3.0, 4.4) == pytest.approx(3.7, rel=1e-4)


@pytest.mark.parametrize("top_width", [70, 100, 115])
def test_a_growing_mask_raises_eps_eff_until_it_buries_the_pair(top_width):
    found = [eps_eff(drawn(100, 35, 100, top_width, spacing=50, mask=m), 3.5, 3.8) for m in range(10, 55, 3)]
    assert (np.diff(found) > 0).all() and found[-1] < 3.8
