"""The tables of a coupon file."""

from functools import partial
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ...analysis.geometry import ANNEALED_COPPER, CrossSection, Kind, Toleranced
from ...analysis.limits import Limit
from ...analysis.options import DeltaLWeight, Method, Options, PortOrder, Roughness, ZcMethod
from ...analysis.spectra import Quantity
from ..errors import InputError
from . import quantities
from .documents import FilePath, Frequency, Section, Text, Whole, as_text, listed, one_of, parsed

Dimension = Annotated[Toleranced, parsed(quantities.parse_dimension)]
Spacing = Literal["linear", "log"]

_DEFAULTS = Options()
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


def _switch_path(text: str) -> int | str:
    if not text or not text.isprintable():
        raise InputError("give the switch path as a number, or a channel such as '(@101)'.")
    return int(text) if text.isdecimal() else text


def _yes_or_no(value: object) -> object:
    return value if isinstance(value, bool) else as_text(value)


class Line(Section):
    length: Annotated[Toleranced, parsed(quantities.parse_length)]
    file: FilePath | None = None
    reversed_file: FilePath | None = None
    path: Annotated[int | str, parsed(_switch_path)] | None = None
    calibration: Text | None = None
    fixtures: Annotated[tuple[FilePath, ...], listed()] = ()

    @model_validator(mode="after")
    def _two_fixtures(self) -> Self:
        if len(self.fixtures) not in (0, 2):
            raise InputError("fixtures takes two files: the port-1 side, then the port-2 side.")
        return self


class CrossSectionTable(Section):
    kind: Annotated[Kind, _KIND]
    width: Dimension
    thickness: Annotated[Toleranced, parsed(partial(quantities.parse_dimension, default_fraction=0.2))]
    plane_spacing: Dimension | None = None
    height: Dimension | None = None
    top_width: Dimension | None = None
    spacing: Dimension | None = None
    gap: Dimension | None = None
    conductivity: Annotated[Toleranced, parsed(quantities.parse_conductivity)] = ANNEALED_COPPER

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


class SweepTable(Section):
    """`None` keeps the analyzer's own setting."""

    start_hz: Frequency | None = Field(None, alias="start")
    stop_hz: Frequency | None = Field(None, alias="stop")
    points: Annotated[Whole, Field(ge=2, le=250_001)] | None = None
    spacing: Annotated[Spacing, one_of(Spacing, lin="linear", logarithmic="log")] | None = None
    if_bandwidth_hz: Frequency | None = Field(None, alias="if_bandwidth")
    power_dbm: Annotated[float, parsed(quantities.parse_power)] | None = Field(None, alias="power")
    averages: Annotated[Whole, Field(ge=1, le=65_536)] | None = None
    calibration: Text | None = None
    ports: Whole = 2

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.start_hz and self.stop_hz and self.start_hz >= self.stop_hz:
            raise InputError("start must be below stop. Check their units.")
        if self.ports not in (2, 4):
            raise InputError("ports must be 2 for a single line or 4 for a pair.")
        return self


class AnalysisTable(Section):
    """Apart from `at`, the fields are those of `Options`."""

    # A comma after a digit is a decimal mark.
    at: Annotated[tuple[Frequency, ...], listed(r";|(?<![0-9]),")] = ()
    methods: Annotated[
        tuple[Annotated[Method, one_of(Method, deltal="delta-l", torres_torres="torres")], ...],
        listed("[,;]"),
    ] = _DEFAULTS.methods
    calibrated: Annotated[bool, BeforeValidator(_yes_or_no)] | None = None
    port_order: Annotated[PortOrder, one_of(PortOrder)] | None = None
    min_frequency_hz: Frequency | None = Field(None, alias="min_frequency")
    max_frequency_hz: Frequency | None = Field(None, alias="max_frequency")
    launch_repeatability: Annotated[float, parsed(quantities.parse_percentage)] = (
        _DEFAULTS.launch_repeatability
    )
    roughness: Annotated[Roughness, one_of(Roughness, none="smooth")] | None = None
    zc_method: Annotated[ZcMethod, one_of(ZcMethod, renormalization="renormalisation")] | None = None
    capacitance_f_per_m: Annotated[Toleranced, parsed(quantities.parse_capacitance_per_length)] | None = (
        Field(None, alias="capacitance")
    )
    launch_capacitance_f: Annotated[float, parsed(quantities.parse_capacitance)] = Field(
        _DEFAULTS.launch_capacitance_f, alias="launch_capacitance"
    )
    debye_terms: Annotated[Whole, Field(ge=1, le=12)] = _DEFAULTS.debye_terms
    delta_l_weight: Annotated[DeltaLWeight, one_of(DeltaLWeight)] = _DEFAULTS.delta_l_weight

    @model_validator(mode="after")
    def _band_is_not_empty(self) -> Self:
        if self.min_frequency_hz and self.max_frequency_hz and self.min_frequency_hz >= self.max_frequency_hz:
            raise InputError("min_frequency must be below max_frequency. Check their units.")
        return self

    def options(self) -> Options:
        return Options(**{name: value for name, value in self if name != "at"})


class LimitTable(Section):
    quantity: Annotated[Quantity, parsed(quantities.parse_quantity_name)]
    at: Frequency
    min: Text | None = None
    max: Text | None = None

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        limit = self.limit()
        if limit.minimum is None and limit.maximum is None:
            raise InputError("a limit needs 'min', 'max' or both.")
        if limit.minimum is not None and limit.maximum is not None and limit.minimum > limit.maximum:
            raise InputError("min is above max, so nothing could pass. Swap them, or check their units.")
        return self

    def limit(self) -> Limit:
        minimum, maximum = (
            None if text is None else quantities.parse_quantity_value(self.quantity, text)
            for text in (self.min, self.max)
        )
        return Limit(self.quantity, self.at, minimum, maximum)
