"""The keys of a coupon file that a capture or an analysis reads, checked."""

from collections.abc import Iterator
from dataclasses import astuple, is_dataclass
from itertools import combinations
from math import isclose
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ..analysis.notices import InputError
from . import quantities
from .analysis_table import AnalysisTable
from .cross_section import CrossSectionTable
from .labels import LABELS
from .limits import LimitTable
from .lines import LineTable
from .reflect import ReflectTable
from .sections import FilePath, Frequency, Section, Text, Whole, declared, listed, one_of, parsed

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

    switch_terms: Annotated[tuple[FilePath, ...], listed()] = declared(
        ["forward.s1p", "reverse.s1p"], "for uncalibrated files only", default=()
    )
    cross_section: CrossSectionTable | None = None
    sweep: SweepTable = Field({}, validate_default=True)
    analysis: AnalysisTable = Field(default_factory=lambda: AnalysisTable.model_validate({}))
    lines: Annotated[tuple[LineTable, ...], listed(most=MOST_LINES)] = Field((), alias="line")
    reflect: ReflectTable | None = None
    limits: Annotated[tuple[LimitTable, ...], listed(most=MOST_LIMITS)] = Field((), alias="limit")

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
