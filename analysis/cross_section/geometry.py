"""A line's drawing: dimensions with their tolerances."""

from dataclasses import dataclass
from typing import Literal

from ..basics.constants import Z95

Kind = Literal["stripline", "microstrip", "coplanar"]
Roughness = Literal["smooth", "huray", "two-size-huray", "hammerstad"]


@dataclass(frozen=True)
class Toleranced:
    """A value and the half-width of its 95 % interval, in the same unit."""

    value: float
    tolerance: float = 0.0

    @property
    def sigma(self) -> float:
        return self.tolerance / Z95


ANNEALED_COPPER = Toleranced(5.8e7, 0.1 * 5.8e7)


@dataclass(frozen=True)
class CrossSection:
    """`height_m` runs from the lower plane to the trace's base; a stripline without it is centred.

    `top_width_m` makes the trace a trapezoid on a base of `width_m`. `spacing_m`, between the bases, makes it
    an edge-coupled pair. `gap_m` lies between the trace and each side ground of a grounded coplanar line.
    """

    kind: Kind
    width_m: Toleranced
    thickness_m: Toleranced
    plane_spacing_m: Toleranced | None = None
    height_m: Toleranced | None = None
    top_width_m: Toleranced | None = None
    spacing_m: Toleranced | None = None
    gap_m: Toleranced | None = None
    conductivity_s_per_m: Toleranced = ANNEALED_COPPER
