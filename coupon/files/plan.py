"""The campaign plan: which coupons to measure, on which bench, when, and at what temperatures."""

import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...analysis.notices import InputError
from ..tables.sections import Duration, FilePath, Section, Temperature, Text, TomlFile, Whole, list_of, parsed
from ..typed.dates import parse_end_time
from ..typed.paths import resolve_paths
from ..typed.quantities import parse_temperature_difference
from ..typed.toml_files import read_document

_COLDEST_C, _HOTTEST_C = -200, 300
_TEN_YEARS_S = 3.2e8
_PLACEHOLDER = re.compile(r"\{(path|index|mask)\}")


def _arguments(value: object) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(word, str | int) for word in value):
        raise InputError(
            'no shell runs this command, so give the program and each argument in a list: ["notify", "done"].'
        )
    return [str(word) for word in value]


def _template(text: str) -> str:
    if not text or not (text.isascii() and text.isprintable()):
        raise InputError("an instrument command is one line of plain ASCII text.")
    if re.search("[{}]", _PLACEHOLDER.sub("", text)):
        raise InputError(f"{text!r} has an unknown placeholder; use {{path}}, {{index}} or {{mask}}.")
    return text


def _set_point(celsius: float) -> float:
    if not _COLDEST_C <= celsius <= _HOTTEST_C:
        raise InputError(
            f"{celsius:g} C is outside {_COLDEST_C} to {_HOTTEST_C} C, where a coupon can be measured."
        )
    return celsius


SetPoint = Annotated[Temperature, AfterValidator(_set_point)]
Command = Annotated[tuple[str, ...], BeforeValidator(_arguments)]
Template = Annotated[Text, AfterValidator(_template)]


class SwitchCommands(Section):
    select: Annotated[tuple[Template, ...], list_of()]
    acknowledge: Template | None = None
    verify: Template | None = None
    expect: Template | None = None
    settle_s: Duration | None = Field(None, alias="settle")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not any(map(_PLACEHOLDER.search, self.select)):
            raise InputError("select must contain {path}, like 'ROUT:CLOS (@{path})'.")
        if self.expect and not self.verify:
            raise InputError("expect is the reply to a query; add that query as verify.")
        return self


class TemperatureStep(Section):
    set_point_c: SetPoint = Field(alias="set_point")
    tolerance_c: Annotated[float, parsed(parse_temperature_difference)] = Field(1.0, alias="tolerance")
    soak_s: Duration = Field(0.0, alias="soak")
    timeout_s: Duration = Field(7200.0, alias="timeout")

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        if self.tolerance_c <= 0 or self.timeout_s <= 0:
            raise InputError("tolerance and timeout must be above zero.")
        return self


class Plan(TomlFile):
    """Build one with `read_plan` or `from_document`. `repeat` is `None` when the file does not give it."""

    name: Text = "campaign"
    vna: Text
    switch: Text | None = None
    chamber: Text | None = None
    coupons: Annotated[tuple[FilePath, ...], list_of()]
    repeat: Annotated[Whole, Field(ge=1)] | None = None
    every_s: Duration = Field(0.0, alias="every")
    until: Annotated[datetime, parsed(parse_end_time)] | None = None
    duration_s: Duration | None = Field(None, alias="duration")
    operator: Text | None = None
    retries: Annotated[Whole, Field(ge=0, le=100)] = 3
    timeout_s: Duration | None = Field(None, alias="timeout")
    visa_library: Text | None = None
    on_failure: Command = ()
    on_complete: Command = ()
    switch_commands: SwitchCommands | None = None
    temperatures: Annotated[tuple[TemperatureStep, ...], list_of()] = Field((), alias="temperature")
    safe_temperature_c: SetPoint = Field(25.0, alias="safe_temperature")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.vna:
            raise InputError("vna is empty; give the analyzer's VISA resource, or sim:MODEL.")
        if not self.coupons:
            raise InputError("coupons is empty; list at least one coupon file.")
        if self.until is not None and self.duration_s is not None:
            raise InputError("until and duration both set the end; keep one.")
        if 0 in (self.duration_s, self.timeout_s):
            raise InputError("duration and timeout must be above zero.")
        if max(self.every_s, self.duration_s or 0, self.timeout_s or 0) > _TEN_YEARS_S:
            raise InputError("every, duration or timeout is over ten years. Check its unit.")
        if self.temperatures and not self.chamber and not self.vna.casefold().startswith("sim:"):
            raise InputError("[[temperature]] steps need a chamber; give its VISA resource as chamber.")
        return self


def read_plan(path: Path | str) -> Plan:
    path = Path(path)
    document = read_document(path)
    if "line" in document and "coupons" not in document:
        raise InputError(
            f"{path} is a coupon file, not a plan. Use `couponbench measure`, or list it in a plan's coupons."
        )
    resolve_paths(document, ("coupons",), path.parent)
    return Plan.from_document(document, str(path))
