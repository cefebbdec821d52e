"""A 2-D electrostatic solver for a line in one dielectric: boundary elements on the conductors alone.

The planes enter through exact Green's functions, and the plane of symmetry through one more image. Points are
complex numbers, x + jy. `layered.py` solves for several dielectrics.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import EPS0, MU0
from .geometry import FACES, CrossSection, Face, PairMode, Toleranced

_PANELS_ACROSS, _PANELS_UP = 20, 8
# In spans of an ungrounded coplanar line: a plane this far below it moves its capacitance by under 0.01 %.
_OUT_OF_REACH = 40


@dataclass(frozen=True)
class Outline:
    """Dimensions in metres. With `spacing` the line is a pair, driven in `mode`."""

    width: float
    top_width: float
    thickness: float
    height: float
    plane_spacing: float | None = None  # a stripline; otherwise the trace lies on a substrate of `height`
    spacing: float | None = None
    gap: float | None = None
    mask: float = 0.0
    grounded: bool = True  # whether a plane lies under the substrate
    mode: PairMode = "differential"

    @classmethod
    def of(cls, section: CrossSection, mode: PairMode = "differential") -> "Outline":
        def value(dimension: Toleranced | None) -> float | None:
            return dimension.value if dimension else None

        width, thickness = section.width_m.value, section.thickness_m.value
        planes = value(section.plane_spacing_m)
        return cls(
            width,
            value(section.top_width_m) or width,
            thickness,
            value(section.height_m) or ((planes or 0.0) - thickness) / 2,
            planes,
            value(section.spacing_m),
            value(section.gap_m),
            value(section.mask_m) or 0.0,
            section.kind != "ungrounded-coplanar",
            mode,
        )

    @property
    def is_odd(self) -> bool:
        """Whether the potential changes sign across the plane of symmetry."""
        return bool(self.spacing) and self.mode == "differential"

    @property
    def resistance_per_resistivity(self) -> float:
        """R_dc·σ. A pair's traces are in series for the differential mode, and in parallel for the common."""
        traces = 2 if self.is_odd else 0.5 if self.spacing else 1
        return traces / ((self.width + self.top_width) / 2 * self.thickness)

    @property
    def plane_depth(self) -> float:
        """From the trace's base down to the plane. An ungrounded line gets one too far away to matter."""
        return self.height + (0 if self.grounded else _OUT_OF_REACH * (self.width + 2 * (self.gap or 0)))

    def receded(self, depth: float, faces: tuple[Face, ...] = FACES) -> "Outline":
        """With these surfaces moved into their metal, as Wheeler's rule asks. The top includes the sides."""
        base, top, planes = (depth * (face in faces) for face in FACES)
        lean = (self.width - self.top_width) / (2 * self.thickness)
        wall = top * float(np.hypot(1, lean))
        at_base, at_top = 2 * (wall + base * lean), 2 * (wall - top * lean)
        return replace(
            self,
            width=self.width - at_base,
            top_width=self.top_width - at_top,
            thickness=self.thickness - base - top,
            height=self.height + base + planes,
            plane_spacing=self.plane_spacing and self.plane_spacing + 2 * planes,
            spacing=self.spacing and self.spacing + at_base,
            gap=self.gap and self.gap + at_base,
        )


def capacitance(outline: Outline) -> float:
    """Per metre, in air."""
    start, stop, volts = _panels(outline)
    points = (start + stop) / 2
    mirror_sign = -1 if outline.is_odd else 1

    def potential(at: Complex) -> Real:
        if outline.plane_spacing:
            return _between_planes(at, start, stop, outline.plane_spacing)
        return panel_potential(at, start, stop) - panel_potential(np.conj(at), start, stop)

    charge = np.linalg.solve(potential(points) + mirror_sign * potential(-np.conj(points)), volts)
    # Half of the line was solved, and in the differential mode at half the voltage.
    return float(EPS0 * (charge @ volts) * (0.5 if outline.is_odd else 2))


def inductance(outline: Outline) -> float:
    """The external inductance per metre."""
    return MU0 * EPS0 / capacitance(outline)


def inductance_and_loss_factors(outline: Outline, groups: Sequence[tuple[Face, ...]]) -> tuple[float, Real]:
    """L_ext, and g in R = g·Rs for each group of surfaces, by Wheeler's incremental inductance rule."""
    depth, own = 1e-4 * min(outline.thickness, outline.top_width, outline.width), inductance(outline)
    receded = np.array([inductance(outline.receded(depth, faces)) for faces in groups])
    return own, (receded - own) / (depth * MU0)


def _panels(outline: Outline) -> tuple[Complex, Complex, Real]:
    """The conductors right of the plane of symmetry, cut finest at the corners, where charge crowds."""
    base, top = 1j * outline.plane_depth, 1j * (outline.plane_depth + outline.thickness)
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
        edges = [graded(a, b, n) for a, b, n in zip(corners[:-1], corners[1:], counts, strict=True)]
    else:
        foot, shoulder = base + outline.width / 2, top + outline.top_width / 2
        half = _PANELS_ACROSS
        edges = [
            graded(-np.conj(foot), foot, 2 * half)[half:],
            graded(foot, shoulder, _PANELS_UP),
            graded(-np.conj(shoulder), shoulder, 2 * half)[half:],
        ]
    driven = sum(len(edge) - 1 for edge in edges)
    if outline.gap:
        foot = base + outline.width / 2 + outline.gap
        shoulder = top + foot.real + (outline.width - outline.top_width) / 2
        reach = (
            5 * (outline.plane_depth + outline.gap) * np.linspace(0, 1, 26) ** (4 if outline.grounded else 6)
        )
        edges += [foot + reach, graded(foot, shoulder, _PANELS_UP), shoulder + reach]
    start, stop = np.concatenate([edge[:-1] for edge in edges]), np.concatenate([edge[1:] for edge in edges])
    return start, stop, (np.arange(len(start)) < driven).astype(float)


def graded(start: complex, stop: complex, count: int) -> Complex:
    """The ends of `count` panels, which are shortest at both ends of the edge."""
    t = np.linspace(0, 1, count + 1)
    return start + (stop - start) * t**2.5 / (t**2.5 + (1 - t) ** 2.5)


def panel_potential(at: Complex, start: Complex, stop: Complex) -> Real:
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
    near = (
        panel_potential(at, start, stop)
        - panel_potential(lower, start, stop)
        - panel_potential(upper, start, stop)
    )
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
