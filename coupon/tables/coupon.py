"""The keys of a coupon file that a capture or an analysis reads, checked.

Its [sweep] table is here, and its [[limit]] tables, which a specification shares.
"""

from collections.abc import Iterator
from dataclasses import astuple, is_dataclass
from itertools import combinations
from math import isclose
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ...analysis.basics.spectra import AT_NO_FREQUENCY, Quantity
from ...analysis.notices import InputError
from ...analysis.results.limits import Limit
from ..labels import LABELS
from ..typed import quantities
from ..typed.quantities import parse_bound, parse_result_name, parse_temperature_range
from .analysis import AnalysisTable
from .cross_section import CrossSectionTable
from .lines import LineTable, ReflectTable
from .sections import FilePath, Frequency, Section, Text, Whole, declared, list_of, one_of, parsed

TemperatureRange = Annotated[tuple[float, float], parsed(parse_temperature_range)]

Spacing = Literal["linear", "log"]

MOST_LINES, MOST_LIMITS = 32, 500
# What tells one design from another, and its letter in the design's name.
_DESIGN_LETTERS = {
    "width": "w",
    "thickness": "t",
    "plane_spacing": "b",
    "height": "h",
    "spacing": "s",
    "gap": "g",
}


class LimitTable(Section):
    """One table for each limit that the coupon must meet."""

    quantity: Annotated[Quantity, parsed(parse_result_name)] = declared(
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
            None if text is None else parse_bound(self.quantity, text) for text in (self.min, self.max)
        )
        frequency_hz = 0.0 if self.quantity in AT_NO_FREQUENCY else self.at or 0.0
        return Limit(self.quantity, frequency_hz, minimum, maximum, self.temperature)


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
