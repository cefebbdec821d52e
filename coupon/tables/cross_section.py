"""The [cross_section] table of a coupon file, with a board's foil, mask and layers as people type them.

Default tolerances are judgements, at 95 %.
"""

import re
from fractions import Fraction
from typing import Annotated, Self
from unicodedata import normalize

from pydantic import model_validator

from ...analysis.cross_section.geometry import (
    ANNEALED_COPPER,
    FACES,
    NO_MASK,
    USUAL_MASK_DF,
    USUAL_MASK_DK,
    USUAL_NICKEL_M,
    CrossSection,
    Finish,
    Kind,
    Toleranced,
)
from ...analysis.notices import InputError
from ..typed import quantities
from ..typed.quantities import parse_dimension, parse_number
from .sections import Section, declared, one_of, parsed

_MICRONS_PER_OUNCE = 35  # the trade's nominal thickness of 1 oz of copper on a square foot
# A normal profile's ten-point height is about 5 Rq; from a triangular one's 3.5 to a spiky one's 7.
_RZ_OVER_RQ, _RZ_CONVERSION_TOLERANCE = 5.0, 0.35
_SMOOTH = Toleranced(1e-8, 0.0)
_ZERO = re.compile(r"0+([.,]0*)?\s*(um|µm|μm|nm|mm|mil|m)?")
_OUNCES = re.compile(
    r"([0-9]{1,3}\s*/\s*[1-9][0-9]?|[0-9]{0,3}[.,]?[0-9]{1,4})\s*(?:ounces?|oz)\b\.?", re.IGNORECASE
)
_WEIGHT = re.compile(rf"{_OUNCES.pattern}\s*([±+].*)?", re.IGNORECASE)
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
    **dict.fromkeys(("ungrounded_cpw", "coplanar_ungrounded", "unbacked_coplanar"), "ungrounded-coplanar"),
)
_FINISH = one_of(Finish, none="bare", copper="bare", immersion_silver="silver", immersion_tin="tin")
# For each kind, the keys that it needs and the keys that mean nothing for it.
_OF_A_STRIPLINE = ("plane_spacing", "above_dk", "above_df")
_KEYS_OF_KIND = {
    "stripline": (("plane_spacing",), ("gap", "mask", "mask_dk", "mask_df", "finish", "nickel")),
    "microstrip": (("height",), (*_OF_A_STRIPLINE, "gap")),
    "coplanar": (("height", "gap"), (*_OF_A_STRIPLINE, "spacing")),
    "ungrounded-coplanar": (("height", "gap"), (*_OF_A_STRIPLINE, "spacing", "rq_planes", "rz_planes")),
}
_DIMENSIONS = ("width", "thickness", "plane_spacing", "height", "top_width", "spacing", "gap")
_DIMENSION_RANGE_M = (1e-8, 0.05)
# Judgements, several times beyond any board.
_MOST_M = {"mask": 500e-6, "nickel": 50e-6} | {f"r{x}_{face}": 20e-6 for x in "qz" for face in FACES}
_CONDUCTIVITY_RANGE_S_PER_M = (1e4, 1e10)


def _parse_thickness(text: str) -> Toleranced:
    """A length, or a copper weight such as "0.5 oz" or "1/2 oz"."""

    def microns(match: re.Match[str]) -> str:
        ounces = Fraction("".join(match[1].split()).replace(",", "."))
        return f"{float(ounces * _MICRONS_PER_OUNCE):g} um"

    if not _OUNCES.search(plain := normalize("NFKC", text).replace("⁄", "/")):
        return parse_dimension(text, 0.2)
    try:
        if not _WEIGHT.fullmatch(plain) or re.search(r"[0-9][½⅓¼]", text):
            raise InputError("it is a mixed number, or its tolerance alone has the unit")
        return parse_dimension(_OUNCES.sub(microns, plain), 0.2)
    except InputError:
        raise InputError(f"cannot read {text[:80]!r}; write a copper weight like '0.5 oz +- 15%'.") from None


def _parse_rq(text: str) -> Toleranced:
    return _SMOOTH if _means_none(text, "smooth") else parse_dimension(text, 0.25)


def _parse_rz(text: str) -> Toleranced:
    """The Rq that this Rz stands for. The conversion's own uncertainty is added to the tolerance."""
    if _means_none(text, "smooth"):
        return _SMOOTH
    rz = parse_dimension(text, 0.25)
    tolerance = (rz.tolerance**2 + (_RZ_CONVERSION_TOLERANCE * rz.value) ** 2) ** 0.5
    return Toleranced(rz.value / _RZ_OVER_RQ, tolerance / _RZ_OVER_RQ)


def _parse_mask(text: str) -> Toleranced:
    if _means_none(text, "no", "bare"):
        return NO_MASK
    if not re.search(r"[0-9]", text):
        raise InputError(f"cannot read {text[:80]!r}; give the mask's thickness, like '20 um', or 'none'.")
    return parse_dimension(text, 0.3)


def _parse_nickel(text: str) -> Toleranced:
    return parse_dimension(text, 0.3)


def _parse_dk(text: str) -> Toleranced:
    dk = parse_number(text, "3.8", 0.05)
    if not 1 <= dk.value <= 100:
        raise InputError(f"no dielectric has a Dk of {dk.value:g}; write a value like '3.8 +- 5%'.")
    return dk


def _parse_df(text: str) -> Toleranced:
    df = Toleranced(0.0) if _means_none(text) else parse_number(text, "0.025", 0.25)
    if df.value > 0.2:
        raise InputError(f"no board has a Df of {df.value:g}; write it as a fraction, like '0.025 +- 20%'.")
    return df


def _means_none(text: str, *words: str) -> bool:
    return text.casefold() in ("none", *words) or bool(_ZERO.fullmatch(text))


Dimension = Annotated[Toleranced, parsed(quantities.parse_dimension)]
Dk = Annotated[Toleranced, parsed(_parse_dk)]
Df = Annotated[Toleranced, parsed(_parse_df)]
Rq = Annotated[Toleranced, parsed(_parse_rq)]
RzAsRq = Annotated[Toleranced, parsed(_parse_rz)]


class CrossSectionTable(Section):
    """Dk, Df and roughness need the cross-section, and are only as good as its dimensions.

    Remove the "# " from these lines and enter your own, from a microsection if you have one.
    """

    kind: Annotated[Kind, _KIND] = declared(
        "stripline", 'or "microstrip", "coplanar" (grounded), "ungrounded-coplanar"', default=...
    )
    width: Dimension = declared("0.32 mm +- 10%", "at the trace's base", default=...)
    thickness: Annotated[Toleranced, parsed(_parse_thickness)] = declared(
        "30 um +- 20%", 'or a copper weight, such as "1 oz"', default=...
    )
    plane_spacing: Dimension | None = declared("0.75 mm +- 10%", "stripline only", usual=True)
    height: Dimension | None = declared("0.36 mm", "lower plane to trace; a stripline without it is centred")
    top_width: Dimension | None = declared("0.30 mm", "an etched, trapezoidal trace")
    spacing: Dimension | None = declared("0.25 mm", "a differential pair, edge to edge")
    gap: Dimension | None = declared("0.2 mm", "coplanar only")
    conductivity: Annotated[Toleranced, parsed(quantities.parse_conductivity)] = declared(
        "58 MS/m +- 10%", default=ANNEALED_COPPER
    )
    rq_base: Rq | None = declared("0.6 um +- 15%", "rms roughness of the trace's base")
    rq_top: Rq | None = declared("0.25 um", "of its top and sides")
    rq_planes: Rq | None = declared("0.6 um", "of the planes")
    rz_base: RzAsRq | None = declared("3 um", "in place of rq_base, from a data sheet")
    rz_top: RzAsRq | None = declared("1.3 um", "in place of rq_top")
    rz_planes: RzAsRq | None = declared("3 um", "in place of rq_planes")
    above_dk: Dk | None = declared("3.35 +- 1%", "stripline: a known layer above the trace, at 10 GHz")
    above_df: Df | None = declared("0.0041 +- 5%", "Dk and Df are then those of the layer below")
    mask: Annotated[Toleranced, parsed(_parse_mask)] | None = declared(
        "20 um +- 20%", 'open lines: the solder mask, or "none"'
    )
    mask_dk: Dk | None = declared("3.8 +- 5%", "at 10 GHz")
    mask_df: Df | None = declared("0.025 +- 20%", "at 10 GHz")
    finish: Annotated[Finish, _FINISH] | None = declared(
        "enig", "open lines: bare, osp, silver, tin, enig or enepig"
    )
    nickel: Annotated[Toleranced, parsed(_parse_nickel)] | None = declared(
        "4.5 um +- 20%", "under enig or enepig"
    )

    @model_validator(mode="after")
    def _keys_suit_the_kind(self) -> Self:
        needed, meaningless = _KEYS_OF_KIND[self.kind]
        line = f"{'an' if self.kind.startswith('u') else 'a'} {self.kind} line"
        for key in needed:
            if getattr(self, key) is None:
                raise InputError(f"{line} needs {key!r}. Add it, or change 'kind'.")
        for key in meaningless:
            if getattr(self, key) not in (None, NO_MASK, "bare"):
                raise InputError(f"{line} takes no {key!r}. Remove it, or change 'kind'.")
        return self

    @model_validator(mode="after")
    def _layers_are_whole(self) -> Self:
        if (self.above_dk is None) != (self.above_df is None):
            raise InputError(
                "the layer above the trace needs both above_dk and above_df. Give both, or neither."
            )
        if self.mask is None and (self.mask_dk or self.mask_df):
            raise InputError("mask_dk and mask_df need the mask's thickness. Add it, like mask = '20 um'.")
        if self.nickel and self.finish not in ("enig", "enepig"):
            raise InputError("nickel needs finish = 'enig' or 'enepig'. Set the finish, or remove nickel.")
        for face in FACES:
            if getattr(self, f"rq_{face}") and getattr(self, f"rz_{face}"):
                raise InputError(f"rq_{face} and rz_{face} say the same thing. Keep rq_{face}.")
        for key, most_m in _MOST_M.items():
            if (size := getattr(self, key)) and size.value > most_m:
                raise InputError(f"{key} is far larger than on any board. Check its unit.")
        return self

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        for key in (*_DIMENSIONS, "conductivity"):
            low, high = _CONDUCTIVITY_RANGE_S_PER_M if key == "conductivity" else _DIMENSION_RANGE_M
            if (size := getattr(self, key)) and not low <= size.value <= high:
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
            rq_base_m=self.rq_base or self.rz_base,
            rq_top_m=self.rq_top or self.rz_top,
            rq_planes_m=self.rq_planes or self.rz_planes,
            mask_m=self.mask,
            mask_dk=self.mask_dk or USUAL_MASK_DK,
            mask_df=self.mask_df or USUAL_MASK_DF,
            above_dk=self.above_dk,
            above_df=self.above_df,
            finish=self.finish,
            nickel_m=self.nickel or USUAL_NICKEL_M,
        )
