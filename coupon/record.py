"""The coupon file: what was built, how to measure it, and what it must meet."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from math import isclose
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ..analysis.cross_section.geometry import CrossSection
from ..analysis.notices import InputError
from ..analysis.options import Options
from ..analysis.results.limits import Limit
from .analysis_table import AnalysisTable
from .cross_section import CrossSectionTable
from .lines import LineTable
from .quantities import parse_humidity
from .sections import (
    FilePath,
    Temperature,
    Text,
    TomlFile,
    listed,
    parsed,
    plain_key,
    read_document,
    resolve_paths,
)
from .tables import LimitTable, SweepTable

_REPEATED_TABLES = ("line", "limit")


class Coupon(TomlFile):
    """Build one with `read_coupon` or `from_document`."""

    name: Text = "coupon"
    material: Text | None = None
    lot: Text | None = None
    layer: Text | None = None
    direction: Text | None = None
    foil: Text | None = None
    tags: Annotated[tuple[Text, ...], listed(",")] = ()
    notes: Text | None = None
    operator: Text | None = None
    temperature_c: Temperature | None = Field(None, alias="temperature")
    humidity_percent: Annotated[float, parsed(parse_humidity)] | None = Field(None, alias="humidity")
    conditioning: Text | None = None
    probe: Text | None = None
    switch_terms: Annotated[tuple[FilePath, ...], listed()] = ()
    cross_section: CrossSectionTable | None = None
    sweep: SweepTable = Field({}, validate_default=True)
    analysis: AnalysisTable = Field(default_factory=lambda: AnalysisTable.model_validate({}))
    lines: Annotated[tuple[LineTable, ...], listed()] = Field((), alias="line")
    limit_tables: Annotated[tuple[LimitTable, ...], listed()] = Field((), alias="limit")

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

    @property
    def spot_frequencies_hz(self) -> tuple[float, ...]:
        """Empty when the file chooses none."""
        return self.analysis.at

    def geometry(self) -> CrossSection | None:
        return self.cross_section.geometry() if self.cross_section else None

    def options(self) -> Options:
        return self.analysis.options()

    def limits(self) -> tuple[Limit, ...]:
        return tuple(table.limit() for table in self.limit_tables)

    def with_lines(self, lines: Sequence[tuple[str, Path | str | None]], source: str = "--line") -> Self:
        """These (length, file) pairs in place of the coupon's lines.

        A line of a length that the coupon has keeps that line's fixtures, and its tolerance unless it gives
        one.
        """
        given = [{"length": length, "file": file and Path(file).absolute()} for length, file in lines]
        document = self.document()
        own = list(zip(self.lines, _as_list(document.get("line", [])), strict=True))
        for table, line in zip(given, self.from_document({"line": given}, source).lines, strict=True):
            same = [
                (old, keys) for old, keys in own if isclose(old.length.value, line.length.value, rel_tol=1e-9)
            ]
            if not same and any(old.fixtures for old in self.lines):
                raise InputError(
                    f"{source}: {self.name} de-embeds fixtures, and has no line of {table['length']} to "
                    "take them from. Use its lengths, or edit the coupon file."
                )
            for old, keys in same:
                has_tolerance = re.search("[±+]", str(table["length"]))
                stale = (
                    "file",
                    "length" if has_tolerance else "",
                    "" if old.file == line.file else "reversed_file",
                )
                table |= {key: value for key, value in keys.items() if key not in stale}
        return self.from_document(document | {"line": given}, source)

    def amended(self, changes: Mapping[str, str]) -> Self:
        """Set values by dotted key, such as "line.2.length". Tables count from 1. Empty text removes."""
        document = self.document()
        for key, text in changes.items():
            _amend(document, key, text.strip())
        return self.from_document(document, f"coupon {self.name!r} as amended")


def read_coupon(path: Path | str) -> Coupon:
    path = Path(path)
    document = read_document(path)
    if "coupons" in document and "line" not in document:
        raise InputError(f"{path} is a campaign plan, not a coupon file. Use `couponbench campaign run`.")
    resolve_paths(document, ("switch_terms",), path.parent)
    for line in _as_list(document.get("line", [])):
        resolve_paths(line, ("file", "reversed_file", "fixtures"), path.parent)
    return Coupon.from_document(document, str(path))


def _as_list(tables: Any) -> list[Any]:
    return tables if isinstance(tables, list) else [tables]


def _amend(document: dict[str, Any], key: str, text: str) -> None:
    *parents, last = map(plain_key, key.split("."))
    table = document
    if (parents or [last])[0] in _REPEATED_TABLES:
        name, *place = *parents, last
        tables = document[name] = _as_list(document.get(name, []))
        numbers = [str(number) for number in range(1, len(tables) + 2)]
        if len(place) == 1 and place[0] in numbers[:-1] and not text:
            del tables[int(place[0]) - 1]
            return
        if len(place) != 2 or place[0] not in numbers:
            raise InputError(
                f"cannot amend {key!r}: the coupon has {len(tables)} [[{name}]] table(s). "
                f"Write {name}.NUMBER.KEY, counting from 1."
            )
        if place[0] == numbers[-1]:
            tables.append({})
        table = tables[int(place[0]) - 1]
    else:
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"cannot amend {key!r}: {parent!r} is a value, not a table.")
    if text:
        table[last] = text
    elif table.pop(last, None) is None:
        raise InputError(f"cannot remove {key!r}: the coupon does not set it. Check the spelling.")
