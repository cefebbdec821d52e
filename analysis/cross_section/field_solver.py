"""A 2-D electrostatic solver for a line's capacitance: boundary elements on the conductors alone.

The planes and the substrate enter through exact Green's functions (a closed form between two planes, a series
of images over a grounded slab), and the plane of symmetry through one more image. Points are complex numbers,
x + jy.
"""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import EPS0, MU0

_PANELS_ACROSS, _PANELS_UP = 20, 8


@dataclass(frozen=True)
class Outline:
    """Dimensions in metres. With `spacing` the line is a pair driven differentially."""

    width: float
    top_width: float
    thickness: float
    height: float
    plane_spacing: float | None = None  # a stripline; otherwise the trace lies on a substrate of `height`
    spacing: float | None = None
    gap: float | None = None

    def receded(self, depth: float) -> "Outline":
        """With every metal surface moved into its metal, as Wheeler's rule asks."""
        lean = (self.width - self.top_width) / (2 * self.thickness)
        base, top = depth * (np.hypot(1, lean) + lean), depth * (np.hypot(1, lean) - lean)
        return Outline(
            self.width - 2 * base,
            self.top_width - 2 * top,
            self.thickness - 2 * depth,
            self.height + 2 * depth,
            self.plane_spacing and self.plane_spacing + 2 * depth,
            self.spacing and self.spacing + 2 * base,
            self.gap and self.gap + 2 * base,
        )


def capacitance(outline: Outline, permittivity: float = 1.0) -> float:
    """Per metre; for a pair, that of the differential mode."""
    start, stop, volts = _panels(outline)
    points = (start + stop) / 2
    mirror_sign = -1 if outline.spacing else 1

    def potential(at: Complex) -> Real:
        if outline.plane_spacing:
            return _between_planes(at, start, stop, outline.plane_spacing) / permittivity
        return _over_slab(at, start, stop, outline.height, permittivity)

    charge = np.linalg.solve(potential(points) + mirror_sign * potential(-np.conj(points)), volts)
    # Half a single trace was solved, or one trace of a pair at half the differential voltage.
    return float(EPS0 * (charge @ volts) * (0.5 if outline.spacing else 2))


def inductance(outline: Outline) -> float:
    """The external inductance per metre."""
    return MU0 * EPS0 / capacitance(outline)


def loss_factor(outline: Outline) -> float:
    """g in R = g·Rs, per metre: Wheeler's incremental inductance rule."""
    depth = 1e-3 * min(outline.thickness, outline.top_width, outline.width)
    return (inductance(outline.receded(depth)) - inductance(outline.receded(-depth))) / (2 * depth * MU0)


def _panels(outline: Outline) -> tuple[Complex, Complex, Real]:
    """The conductors right of the plane of symmetry, cut finest at the corners, where charge crowds."""
    base, top = 1j * outline.height, 1j * (outline.height + outline.thickness)
    if outline.spacing:
        centre = (outline.width + outline.spacing) / 2
        corners = (
            centre
            + np.array([-1, 1, 1, -1, -1])
            * np.array([outline.width, outline.width, outline.top_width, outline.top_width, outline.width])
            / 2
            + np.array([base, base, top, top, base])
        )
        counts = (_PANELS_ACROSS + 4, _PANELS_UP) * 2
        edges = [_graded(a, b, n) for a, b, n in zip(corners[:-1], corners[1:], counts, strict=True)]
    else:
        foot, shoulder = base + outline.width / 2, top + outline.top_width / 2
        half = _PANELS_ACROSS
        edges = [
            _graded(-np.conj(foot), foot, 2 * half)[half:],
            _graded(foot, shoulder, _PANELS_UP),
            _graded(-np.conj(shoulder), shoulder, 2 * half)[half:],
        ]
    driven = sum(len(edge) - 1 for edge in edges)
    if outline.gap:
        foot = base + outline.width / 2 + outline.gap
        shoulder = top + foot.real + (outline.width - outline.top_width) / 2
        reach = 5 * (outline.height + outline.gap) * np.linspace(0, 1, 15) ** 4
        edges += [foot + reach, _graded(foot, shoulder, _PANELS_UP), shoulder + reach]
    start, stop = np.concatenate([edge[:-1] for edge in edges]), np.concatenate([edge[1:] for edge in edges])
    return start, stop, (np.arange(len(start)) < driven).astype(float)


def _graded(start: complex, stop: complex, count: int) -> Complex:
    t = np.linspace(0, 1, count + 1)
    return start + (stop - start) * t**2.5 / (t**2.5 + (1 - t) ** 2.5)


def _free_space(at: Complex, start: Complex, stop: Complex) -> Real:
    """ε0 times the potential at each point of a unit charge spread evenly on each panel."""
    length = np.abs(stop - start)
    local = (at[:, None] - start) * length / (stop - start)
    off = np.abs(local.imag)

    def integral(along: Real) -> Real:
        return along * (np.log(along**2 + off**2 + 1e-300) / 2 - 1) + off * np.arctan2(along, off)

    return (integral(local.real - length) - integral(local.real)) / (2 * np.pi * length)


def _between_planes(at: Complex, start: Complex, stop: Complex, spacing: float) -> Real:
    """The charge and its two nearest images are integrated exactly; the other images sum to a smooth rest."""
    lower, upper = np.conj(at), np.conj(at) + 2j * spacing
    near = _free_space(at, start, stop) - _free_space(lower, start, stop) - _free_space(upper, start, stop)
    rest = 0.0
    for share in (0.5 - 0.5 / np.sqrt(3), 0.5 + 0.5 / np.sqrt(3)):
        source = start + share * (stop - start)
        direct, below, above = (point[:, None] - source for point in (at, lower, upper))
        ratio = _sinh_size(below, spacing) / _sinh_size(direct, spacing)
        rest += np.log(ratio * np.abs(direct / (below * above)) ** 2) / (8 * np.pi)
    return near + rest


def _sinh_size(offset: Complex, spacing: float) -> Real:
    """|sinh(π·offset / 2b)|², capped far along the planes, where only the ratio of two such counts."""
    scale = np.pi / (2 * spacing)
    return np.sinh(np.minimum(scale * np.abs(offset.real), 100)) ** 2 + np.sin(scale * offset.imag) ** 2


def _over_slab(at: Complex, start: Complex, stop: Complex, height: float, permittivity: float) -> Real:
    k = (permittivity - 1) / (permittivity + 1)
    count = 1 if k < 1e-9 else int(np.clip(np.log(2e-3) / np.log(k), 3, 150))
    strength = np.concatenate([[k], (1 - k**2) * (-k) ** np.arange(count)])
    strength[-1] += 1 - strength.sum()  # the tail of the series, so that the images cancel the charge
    total = _free_space(at, start, stop)
    for n, image in enumerate(strength):
        if image:
            total -= image * _free_space(np.conj(at) + 2j * height * (1 - n), start, stop)
    return total
