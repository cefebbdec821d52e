"""A line's drawing: dimensions, foil and outer layers, with their tolerances."""

from dataclasses import dataclass
from typing import Literal, get_args

from ..basics.constants import Z95

Kind = Literal["stripline", "microstrip", "coplanar", "ungrounded-coplanar"]
Roughness = Literal["smooth", "huray", "two-size-huray", "hammerstad", "gradient"]
Finish = Literal["bare", "osp", "silver", "tin", "enig", "enepig"]
# The top includes the sides. A coplanar line's side grounds have a base and a top, as its trace has.
Face = Literal["base", "top", "planes"]
FACES: tuple[Face, ...] = get_args(Face)
# A stripline's upper layer lies above and beside its trace. Whatever no region fills is air.
RegionName = Literal["laminate", "mask", "upper layer"]
PairMode = Literal["differential", "common"]


@dataclass(frozen=True)
class Toleranced:
    """A value and the half-width of its 95 % interval, in the same unit."""

    value: float
    tolerance: float = 0.0

    @property
    def sigma(self) -> float:
        return self.tolerance / Z95


ANNEALED_COPPER = Toleranced(5.8e7, 0.1 * 5.8e7)
NO_MASK = Toleranced(0.0)
# Judgements that span the usual liquid photoimageable masks, and IPC-4552's 3 to 6 µm of nickel.
USUAL_MASK_M = Toleranced(22e-6, 8e-6)
USUAL_MASK_DK, USUAL_MASK_DF = Toleranced(3.8, 0.3), Toleranced(0.025, 0.007)
USUAL_NICKEL_M = Toleranced(4.5e-6, 1.8e-6)


@dataclass(frozen=True)
class StatedRegion:
    """A dielectric besides the laminate, with its Dk and Df at 10 GHz."""

    name: RegionName
    dk: Toleranced
    df: Toleranced


@dataclass(frozen=True)
class CrossSection:
    """`height_m` runs from the lower plane to the trace's base; a stripline without it is centred.

    `top_width_m` makes the trace a trapezoid on a base of `width_m`. `spacing_m`, between the bases, makes it
    an edge-coupled pair. `gap_m` lies between the trace and each side ground of a coplanar line.

    A roughness, `mask_m` or `finish` of `None` was not stated. The Dk and Df of the mask, and of a
    stripline's layer above and beside the trace, are those at 10 GHz.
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
    rq_base_m: Toleranced | None = None
    rq_top_m: Toleranced | None = None
    rq_planes_m: Toleranced | None = None
    mask_m: Toleranced | None = None
    mask_dk: Toleranced = USUAL_MASK_DK
    mask_df: Toleranced = USUAL_MASK_DF
    above_dk: Toleranced | None = None
    above_df: Toleranced | None = None
    finish: Finish | None = None
    nickel_m: Toleranced = USUAL_NICKEL_M

    @property
    def is_open(self) -> bool:
        return self.kind != "stripline"

    @property
    def has_nickel(self) -> bool:
        return self.finish in ("enig", "enepig")

    @property
    def rq_m(self) -> tuple[Toleranced | None, ...]:
        """In the order of `FACES`."""
        return self.rq_base_m, self.rq_top_m, self.rq_planes_m

    @property
    def stated_regions(self) -> tuple[StatedRegion, ...]:
        """Every list of a line's dielectrics has the laminate first, and then these."""
        if self.above_dk and self.above_df:
            return (StatedRegion("upper layer", self.above_dk, self.above_df),)
        if self.mask_m and self.mask_m.value:
            return (StatedRegion("mask", self.mask_dk, self.mask_df),)
        return ()
