"""The [cross_section] table of a coupon file."""

from functools import partial
from typing import Annotated, Self

from pydantic import model_validator

from ..analysis.cross_section.geometry import ANNEALED_COPPER, CrossSection, Kind, Toleranced
from ..analysis.notices import InputError
from . import quantities
from .sections import Section, declared, one_of, parsed

Dimension = Annotated[Toleranced, parsed(quantities.parse_dimension)]
_KIND = one_of(
    Kind,
    strip_line="stripline",
    offset_stripline="stripline",
    asymmetric_stripline="stripline",
    symmetric_stripline="stripline",
    micro_strip="microstrip",
    microstrip_line="microstrip",
    **dict.fromkeys(
        ("gcpw", "cpwg", "cbcpw", "cpw", "grounded_cpw", "grounded_coplanar", "coplanar_waveguide"),
        "coplanar",
    ),
)
# For each kind, the keys that it needs and the keys that mean nothing for it.
_KEYS_OF_KIND = {
    "stripline": (("plane_spacing",), ("gap",)),
    "microstrip": (("height",), ("plane_spacing", "gap")),
    "coplanar": (("height", "gap"), ("plane_spacing", "spacing")),
}
_DIMENSION_RANGE_M = (1e-8, 0.05)
_CONDUCTIVITY_RANGE_S_PER_M = (1e4, 1e10)


class CrossSectionTable(Section):
    """Dk, Df and roughness need the cross-section, and are only as good as its dimensions.

    Remove the "# " from these lines and enter your own, from a microsection if you have one.
    """

    kind: Annotated[Kind, _KIND] = declared(
        "stripline", 'or "microstrip", or "coplanar" (grounded)', default=...
    )
    width: Dimension = declared("0.32 mm +- 10%", "at the trace's base", default=...)
    thickness: Annotated[Toleranced, parsed(partial(quantities.parse_dimension, default_fraction=0.2))] = (
        declared("30 um +- 20%", default=...)
    )
    plane_spacing: Dimension | None = declared("0.75 mm +- 10%", "stripline only", usual=True)
    height: Dimension | None = declared("0.36 mm", "lower plane to trace; a stripline without it is centred")
    top_width: Dimension | None = declared("0.30 mm", "an etched, trapezoidal trace")
    spacing: Dimension | None = declared("0.25 mm", "a differential pair, edge to edge")
    gap: Dimension | None = declared("0.2 mm", "coplanar only")
    conductivity: Annotated[Toleranced, parsed(quantities.parse_conductivity)] = declared(
        "58 MS/m +- 10%", default=ANNEALED_COPPER
    )

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        needed, meaningless = _KEYS_OF_KIND[self.kind]
        for key in needed:
            if getattr(self, key) is None:
                raise InputError(f"a {self.kind} line needs {key!r}. Add it, or change 'kind'.")
        for key in meaningless:
            if getattr(self, key) is not None:
                raise InputError(f"a {self.kind} line takes no {key!r}. Remove it, or change 'kind'.")
        return self

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        for key, size in self:
            low, high = _CONDUCTIVITY_RANGE_S_PER_M if key == "conductivity" else _DIMENSION_RANGE_M
            if isinstance(size, Toleranced) and not low <= size.value <= high:
                unit = "S/m" if key == "conductivity" else "m"
                raise InputError(f"no line has a {key} of {size.value:g} {unit}. Check its unit.")
        top_m = self.thickness.value + (self.height.value if self.height else 0)
        if self.plane_spacing and top_m >= self.plane_spacing.value:
            raise InputError(
                "the trace does not fit between the planes: height and thickness together must be less "
                "than plane_spacing. Check their units."
            )
        if self.thickness.value > 10 * self.width.value:
            raise InputError("the trace is over ten times as thick as it is wide. Check both units.")
        overhang_m = self.top_width.value - self.width.value if self.top_width else 0
        if (self.spacing and overhang_m >= self.spacing.value) or (self.gap and overhang_m >= self.gap.value):
            raise InputError("top_width makes the trace touch its neighbour. Check it against width.")
        return self

    def geometry(self) -> CrossSection:
        return CrossSection(
            kind=self.kind,
            width_m=self.width,
            thickness_m=self.thickness,
            plane_spacing_m=self.plane_spacing,
            height_m=self.height,
            top_width_m=self.top_width,
            spacing_m=self.spacing,
            gap_m=self.gap,
            conductivity_s_per_m=self.conductivity,
        )
