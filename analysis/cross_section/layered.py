"""How a line's field divides among its dielectrics: boundary elements, region by region.

Green's identity on one region's boundary gives the flux through each panel from the potentials on all of
them, whatever the region's permittivity. The potentials on the interfaces then follow from the continuity of
D. So one assembly serves for any permittivities. Points are complex numbers, x + jy, with the trace's base at
y = 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..basics.arrays import Complex, Real
from .field_solver import Outline, graded, panel_potential

_ACROSS, _UP, _OUTWARD, _MASK_UP = 20, 8, 36, 6  # panels


class _Region(IntEnum):
    LAMINATE = 0
    COVER = 1  # a solder mask, or a stripline's layer above and beside the trace
    AIR = 2
    AIR_BELOW = 3
    METAL = 4


@dataclass(frozen=True, eq=False)
class _Edge:
    """A run of panels, with the regions to its left and right. An interface has no `volts` of its own."""

    nodes: Complex
    left: _Region
    right: _Region
    volts: float = np.nan


class LayeredField:
    def __init__(self, outline: Outline) -> None:
        edges = list(_edges(outline))
        counts = [len(edge.nodes) - 1 for edge in edges]
        start, stop = (
            np.concatenate([edge.nodes[part] for edge in edges]) for part in (np.s_[:-1], np.s_[1:])
        )
        left, right, self._volts = np.repeat([(x.left, x.right, x.volts) for x in edges], counts, axis=0).T
        self._flux = np.zeros((_Region.METAL, len(start), len(start)))
        for region in range(_Region.METAL):
            if len(own := np.flatnonzero((left == region) | (right == region))):
                plane = -outline.plane_depth
                if outline.plane_spacing and region == _Region.COVER:
                    plane += outline.plane_spacing
                ends = np.where(left[own] == region, [start[own], stop[own]], [stop[own], start[own]])
                self._flux[region][np.ix_(own, own)] = _flux_from_volts(
                    ends[0], ends[1], plane, outline.is_odd
                )
        self._in_air = self._energies(np.ones(_Region.METAL)).sum()

    def filling(self, *permittivities: float) -> Real:
        """The weights in the static ε_eff of the regions that have these permittivities, and last of the air.

        The field's energy is stationary, so a region's weight is also ε_eff's derivative by its permittivity.
        """
        count = len(permittivities)
        weights = self._energies(np.append(permittivities, np.ones(_Region.METAL - count))) / self._in_air
        return np.append(weights[:count], weights[count:].sum())

    def _energies(self, permittivity: Real) -> Real:
        free, volts = np.isnan(self._volts), np.nan_to_num(self._volts)
        charge = np.tensordot(permittivity, self._flux, 1)[free]
        volts[free] = np.linalg.solve(charge[:, free], -charge @ volts)
        return self._flux @ volts @ volts


def _flux_from_volts(start: Complex, stop: Complex, plane: float, is_odd: bool) -> Real:
    """For a region that lies to the left of its panels. Images stand for the plane and for the other half."""
    points, mirror = (start + stop) / 2, -1 if is_odd else 1
    images = np.conj(points) + 2j * plane
    potential, angle = np.zeros((2, len(points), len(points)))
    for sign, at in ((1, points), (-1, images), (mirror, -np.conj(points)), (-mirror, -np.conj(images))):
        subtended = np.angle((stop - at[:, None]) * np.conj(start - at[:, None]))
        if at is points:
            np.fill_diagonal(subtended, -np.pi)
        potential += sign * panel_potential(at, start, stop)
        angle += sign * subtended
    return np.linalg.solve(potential, -angle / (2 * np.pi))


def _edges(outline: Outline) -> Iterator[_Edge]:
    """Right of the plane of symmetry, each from left to right."""
    section = _Section(outline)
    if outline.spacing:
        inner = outline.spacing / 2
        yield from section.clearing(-inner, inner)
    else:
        inner = -outline.width / 2
    outer = inner + outline.width
    yield from section.conductor(inner, outer, 1.0)
    if outline.gap:
        yield from section.clearing(outer, outer + outline.gap)
        yield from section.conductor(outer + outline.gap, np.inf, 0.0)
    else:
        yield from section.clearing(outer, np.inf)
    if not outline.grounded:
        span = outer + (outline.gap or 0) + outline.height
        near = np.linspace(0, 2 * span, 2 * _ACROSS, endpoint=False)
        nodes = np.append(near, np.geomspace(2 * span, section.far, _ACROSS)) - 1j * outline.height
        yield _Edge(nodes, _Region.LAMINATE, _Region.AIR_BELOW)


class _Section:
    """Cuts conductors, and the clearings between them, into panels. The mask has one thickness throughout."""

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        self._over = _Region.COVER if outline.mask or outline.plane_spacing else _Region.AIR
        self._inset = (outline.width - outline.top_width) / 2
        lean = self._inset / outline.thickness
        self._lean, self._mitre = lean, outline.mask * (float(np.hypot(1, lean)) - lean)
        extent = outline.width + (outline.spacing or 0) + (outline.gap or 0) + outline.mask
        # The field dies exponentially between two planes, and as a dipole's over one.
        self.far = (
            extent + 3 * outline.plane_spacing if outline.plane_spacing else 25 * (extent + outline.height)
        )

    def conductor(self, left: float, right: float, volts: float) -> Iterator[_Edge]:
        """From its left foot to its right one; the walls belong to the clearings."""
        top = 1j * self._outline.thickness
        yield _Edge(self._level(left, right), _Region.METAL, _Region.LAMINATE, volts)
        yield _Edge(
            self._level(left + self._inset, right - self._inset) + top, self._over, _Region.METAL, volts
        )
        if left > 0:
            yield _Edge(graded(left, left + self._inset + top, _UP), self._over, _Region.METAL, volts)
        if right < np.inf:
            yield _Edge(graded(right - self._inset + top, right, _UP), self._over, _Region.METAL, volts)
        if mask := self._outline.mask:
            # Where the masks of two conductors meet, each ends at the middle of the clearing.
            clearing = self._outline.spacing or self._outline.gap or np.inf
            beyond = self._mitre - self._inset
            before = min(beyond, clearing / 2) if left > 0 else beyond
            after = min(beyond, (self._outline.gap or np.inf) / 2)
            nodes = self._level(left - before, right + after) + top + 1j * mask
            yield _Edge(nodes, _Region.AIR, _Region.COVER)

    def clearing(self, left: float, right: float) -> Iterator[_Edge]:
        """The laminate's surface between two feet, and the mask over it and up the walls."""
        mask, half = self._outline.mask, (right - left) / 2
        if not mask or self._mitre >= half:
            yield _Edge(self._level(left, right), self._over, _Region.LAMINATE)
            foot = half + 1j * (mask + (self._mitre - half) / self._lean) if self._lean > 0 else half
        else:
            # A thin layer is solved well only where the panels on its two sides face each other.
            floor, foot = self._level(left + self._mitre, right - self._mitre), self._mitre + 1j * mask
            yield _Edge(floor, self._over, _Region.LAMINATE)
            if self._mitre - self._inset < half:
                yield _Edge(floor + 1j * mask, _Region.AIR, _Region.COVER)
            for start, stop in ((left, left + self._mitre), (right - self._mitre, right)):
                if 0 < start < np.inf:
                    yield _Edge(graded(start, stop, _UP), self._over, _Region.LAMINATE)
        if mask and self._mitre - self._inset < half:
            shoulder = self._mitre - self._inset + 1j * (self._outline.thickness + mask)
            wall = graded(shoulder, foot, _MASK_UP) + 0j
            if left > 0:
                yield _Edge(wall + left, _Region.AIR, _Region.COVER)
            if right < np.inf:
                yield _Edge(-np.conj(wall[::-1]) + right, _Region.AIR, _Region.COVER)

    def _level(self, left: float, right: float) -> Complex:
        """A horizontal run: half of one that straddles the axis, or one out to where the field has died."""
        if left < 0:
            return graded(left, right, 2 * _ACROSS)[_ACROSS:] + 0j
        if right < np.inf:
            return graded(left, right, _ACROSS + 8) + 0j
        outline = self._outline
        first = 2e-3 * min(outline.width, outline.height, outline.gap or np.inf)
        return left + np.append(0, np.geomspace(first, self.far, _OUTWARD)) + 0j
