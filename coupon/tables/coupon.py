"""The keys of a coupon file that a capture or an analysis reads, checked.

The tables are in the order of the file. A specification shares [[limit]], and [cross_section] has a module of
its own.
"""

import re
from collections.abc import Iterator
from dataclasses import astuple, is_dataclass
from itertools import combinations
from math import isclose
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ...analysis.basics.spectra import AT_NO_FREQUENCY, Quantity
from ...analysis.cross_section.geometry import Roughness, Toleranced
from ...analysis.notices import InputError
from ...analysis.options import DeltaLWeight, Method, Options, PortOrder, ZcMethod
from ...analysis.results.limits import Limit
from ..labels import LABELS, as_text
from ..typed import quantities
from .cross_section import CrossSectionTable
from .sections import FilePath, Frequency, Section, Text, Whole, declared, list_of, one_of, parsed

TemperatureRange = Annotated[tuple[float, float], parsed(quantities.parse_temperature_range)]
Spacing = Literal["linear", "log"]
ReflectKind = Literal["open", "short"]

MOST_LINES, MOST_LIMITS = 32, 500
_DEFAULTS = Options()
# What tells one design from another, and its letter in the design's name.
_DESIGN_LETTERS = {
    "width": "w",
    "thickness": "t",
    "plane_spacing": "b",
    "height": "h",
    "spacing": "s",
    "gap": "g",
}


def _switch_path(text: str) -> int | str:
    if not text or not text.isprintable():
        raise InputError("give the switch path as a number, or a channel such as '(@101)'.")
    return int(text) if text.isdecimal() else text


def _port_list(value: object) -> object:
    """A list, or the text of one, as `--set` and a manifest give it."""
    if isinstance(value, str):
        return re.findall(r"[^\s,;\[\]()]+", re.sub(r"(?<=[0-9])-(?=[0-9])", ",", value))
    return value if isinstance(value, list) else [value]


def _yes_or_no(value: object) -> object:
    return value if isinstance(value, bool) else as_text(value)


class SweepTable(Section):
    """Without this table, `measure` keeps the analyzer's calibrated sweep."""

    start_hz: Frequency | None = declared("50 MHz", alias="start", usual=True)
    stop_hz: Frequency | None = declared("20 GHz", alias="stop", usual=True)
    points: Annotated[Whole, Field(ge=2, le=250_001)] | None = declared(801, usual=True)
    spacing: Annotated[Spacing, one_of(Spacing, lin="linear", logarithmic="log")] | None = declared(
        "linear", 'or "log"'
    )
    if_bandwidth_hz: Frequency | None = declared("1 kHz", alias="if_bandwidth", usual=True)
    power_dbm: Annotated[float, parsed(quantities.parse_power)] | None = declared("-5 dBm", alias="power")
    averages: Annotated[Whole, Field(ge=1, le=65_536)] | None = declared(4)
    calibration: Text | None = declared("coupon cal", "the analyzer's calibration to recall")
    ports: Whole = declared(2, "4 for a pair", default=2)

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.start_hz and self.stop_hz and self.start_hz >= self.stop_hz:
            raise InputError("start must be below stop. Check their units.")
        if self.ports not in (2, 4):
            raise InputError("ports must be 2 for a single line or 4 for a pair.")
        return self


class AnalysisTable(Section):
    """Every key here has a default, or is left to the data."""

    # A comma after a digit is a decimal mark.
    at: Annotated[tuple[Frequency, ...], list_of(r";|(?<![0-9]),")] = declared(
        ["4 GHz", "8 GHz", "12.89 GHz"], "the spot frequencies", default=(), usual=True
    )
    methods: Annotated[
        tuple[Annotated[Method, one_of(Method, deltal="delta-l", torres_torres="torres")], ...],
        list_of("[,;]"),
    ] = declared(["headline", "delta-l"], "default: all", default=_DEFAULTS.methods)
    calibrated: Annotated[bool, BeforeValidator(_yes_or_no)] | None = declared(
        True, "default: judged from the data"
    )
    port_order: Annotated[PortOrder, one_of(PortOrder)] | None = declared(
        "12-34", "a pair's through paths; default: detected"
    )
    min_frequency_hz: Frequency | None = declared("100 MHz", alias="min_frequency")
    max_frequency_hz: Frequency | None = declared(
        "18 GHz", "leave out the data above this", alias="max_frequency"
    )
    launch_repeatability: Annotated[float, parsed(quantities.parse_percentage)] = declared(
        "5 %", "how much the lines' launches may differ", default=_DEFAULTS.launch_repeatability
    )
    line_repeatability: Annotated[float, parsed(quantities.parse_repeatability)] = declared(
        "0.6 %",
        "how far a line's Dk may lie from the laminate's; \"0 %\" for identical lines",
        default=_DEFAULTS.line_repeatability,
    )
    roughness: Annotated[Roughness, one_of(Roughness, none="smooth")] | None = declared(
        "huray", "default: the models are weighed against each other"
    )
    zc_method: Annotated[ZcMethod, one_of(ZcMethod, renormalization="renormalisation")] | None = declared(
        "launch-fit", "default: the most accurate on this data"
    )
    capacitance_f_per_m: Annotated[Toleranced, parsed(quantities.parse_capacitance_per_length)] | None = (
        declared("130 pF/m", "at low frequency, for Torres-Torres", alias="capacitance")
    )
    launch_capacitance_f: Annotated[float, parsed(quantities.parse_capacitance)] = declared(
        "30 fF",
        "for Blando's error model",
        default=_DEFAULTS.launch_capacitance_f,
        alias="launch_capacitance",
    )
    debye_terms: Annotated[Whole, Field(ge=1, le=12)] = declared(
        2, "in Zhang's fit", default=_DEFAULTS.debye_terms
    )
    delta_l_weight: Annotated[DeltaLWeight, one_of(DeltaLWeight)] = declared(
        "uniform", 'or "low-frequency"', default=_DEFAULTS.delta_l_weight
    )
    tdr_zone: Annotated[tuple[float, float], parsed(quantities.parse_zone)] = declared(
        "30 % to 70 %", "the part of a line that its TDR impedance is the mean of", default=_DEFAULTS.tdr_zone
    )

    @model_validator(mode="after")
    def _band_is_not_empty(self) -> Self:
        if self.min_frequency_hz and self.max_frequency_hz and self.min_frequency_hz >= self.max_frequency_hz:
            raise InputError("min_frequency must be below max_frequency. Check their units.")
        return self

    def options(self) -> Options:
        """Apart from `at`, the fields are those of `Options`."""
        return Options(**{name: value for name, value in self if name != "at"})


class LineTable(Section):
    """Two or more lines that differ only in length. Only the differences matter."""

    length: Annotated[Toleranced, parsed(quantities.parse_length)] = declared("50 mm +- 50 um", default=...)
    file: FilePath | None = declared("short.s2p", "for analyze and import", usual=True)
    path: Annotated[int | str, parsed(_switch_path)] | None = declared(
        1, "for measure through a switch", usual=True
    )
    ports: Annotated[tuple[Whole, ...], BeforeValidator(_port_list)] = declared(
        [1, 2], "of a larger file; four numbers for a pair", default=()
    )
    reversed_file: FilePath | None = declared("short-reversed.s2p", "the same line, measured end for end")
    calibration: Text | None = declared("path 1", "the analyzer's calibration to recall for this line")
    fixtures: Annotated[tuple[FilePath, ...], list_of()] = declared(
        ["left.s2p", "right.s2p"], "de-embedded from this line", default=()
    )

    @model_validator(mode="after")
    def _a_line_or_a_pair(self) -> Self:
        if len(self.ports) not in (0, 2, 4) or len(set(self.ports)) < len(self.ports):
            raise InputError(
                "ports takes two different numbers for a line, as in [3, 4], or four for a pair."
            )
        if min(self.ports, default=1) < 1:
            raise InputError("ports are counted from 1.")
        return self

    @model_validator(mode="after")
    def _two_fixtures(self) -> Self:
        if len(self.fixtures) not in (0, 2):
            raise InputError("fixtures takes two files: the port-1 side, then the port-2 side.")
        return self


class ReflectTable(Section):
    """A reflect standard makes the lines a TRL kit, for `couponbench deembed`."""

    kind: Annotated[ReflectKind, one_of(ReflectKind)] = declared("short", 'or "open"', default=...)
    file: FilePath | None = declared("reflect.s2p", "for import and deembed", usual=True)
    path: Annotated[int | str, parsed(_switch_path)] | None = declared(3, "for measure through a switch")
    calibration: Text | None = declared("path 3", "the analyzer's calibration to recall for it")
    offset: Annotated[float, parsed(quantities.parse_distance)] | None = declared(
        "-25 mm", "from the middle of the shortest line, negative toward the launch; default: found"
    )


class LimitTable(Section):
    """One table for each limit that the coupon must meet."""

    quantity: Annotated[Quantity, parsed(quantities.parse_result_name)] = declared(
        "loss", 'or "dk", "df", "impedance", "tdr", "eps_eff"', default=...
    )
    at: Frequency | None = declared("8 GHz", "tdr needs none", usual=True)
    min: Text | None = declared("0.3 dB/in")
    max: Text | None = declared("0.75 dB/in", usual=True)
    temperature: TemperatureRange | None = declared(
        "23 C +- 3 C", "it holds only for runs at this temperature"
    )

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.at is None and self.quantity not in AT_NO_FREQUENCY:
            raise InputError("""this limit needs its frequency, such as at = "10 GHz".""")
        limit = self.limit()
        if limit.minimum is None and limit.maximum is None:
            raise InputError("a limit needs 'min', 'max' or both.")
        if limit.minimum is not None and limit.maximum is not None and limit.minimum > limit.maximum:
            raise InputError("min is above max, so nothing could pass. Swap them, or check their units.")
        return self

    def limit(self) -> Limit:
        minimum, maximum = (
            None if text is None else quantities.parse_bound(self.quantity, text)
            for text in (self.min, self.max)
        )
        frequency_hz = 0.0 if self.quantity in AT_NO_FREQUENCY else self.at or 0.0
        return Limit(self.quantity, frequency_hz, minimum, maximum, self.temperature)


class CouponTables(Section):
    """All of a coupon file but its labels."""

    switch_terms: Annotated[tuple[FilePath, ...], list_of()] = declared(
        ["forward.s1p", "reverse.s1p"], "for uncalibrated files only", default=()
    )
    cross_section: CrossSectionTable | None = None
    sweep: SweepTable = Field({}, validate_default=True)
    analysis: AnalysisTable = Field(default_factory=lambda: AnalysisTable.model_validate({}))
    lines: Annotated[tuple[LineTable, ...], list_of(most=MOST_LINES)] = Field((), alias="line")
    reflect: ReflectTable | None = None
    limits: Annotated[tuple[LimitTable, ...], list_of(most=MOST_LIMITS)] = Field((), alias="limit")

    @classmethod
    def file_keys(cls) -> list[str]:
        return [*(label.key for label in LABELS.values()), *super().file_keys()]

    @field_validator("sweep", mode="before")
    @classmethod
    def _pair_has_four_ports(cls, sweep: Any, info: ValidationInfo) -> Any:
        cross_section = info.data.get("cross_section")
        if isinstance(sweep, dict) and cross_section and cross_section.spacing:
            return {"ports": 4} | sweep
        return sweep

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.switch_terms) > 2:
            raise InputError("switch_terms takes two one-port files (forward, reverse) or one two-port file.")
        for (i, first), (j, second) in combinations(enumerate(self.lines, start=1), 2):
            if isclose(first.length.value, second.length.value, rel_tol=1e-9):
                raise InputError(
                    f"lines {i} and {j} have equal lengths ({first.length.value * 1e3:g} mm). "
                    "The method works on the difference, so give lines of different lengths."
                )
        if len(self.lines) == 1 and self.lines[0].length.value == 0:
            raise InputError("a single line cannot have zero length. Give its length, or add a longer line.")
        return self

    def resolved(self) -> dict[str, Any]:
        """Every analysed value by dotted key, defaults included. A tolerance follows its value in a list."""
        return {key: value for key, value in _values(self, "") if not key.startswith("sweep.")}

    def design(self) -> str | None:
        """Such as stripline-w320-t30-b750: the cross-section's dimensions in µm, to two digits."""
        if (section := self.cross_section) is None:
            return None
        sizes = ((letter, getattr(section, key)) for key, letter in _DESIGN_LETTERS.items())
        parts = (f"{letter}{float(f'{size.value * 1e6:.2g}'):g}" for letter, size in sizes if size)
        return "-".join([section.kind, *parts])


def _values(table: Section, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, field in type(table).model_fields.items():
        key, value = f"{prefix}{field.alias or name}", getattr(table, name)
        first = value[0] if isinstance(value, tuple) and value else value
        if isinstance(value, Section):
            yield from _values(value, f"{key}.")
        elif isinstance(first, Section):
            for number, each in enumerate(value, start=1):
                yield from _values(each, f"{key}.{number}.")
        elif first is not None and first != () and not isinstance(first, Path):
            yield key, _as_json(value)


def _as_json(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        value = astuple(value)
    return [_as_json(item) for item in value] if isinstance(value, tuple) else value
