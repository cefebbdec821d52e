"""The [analysis] table of a coupon file."""

import re
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from ...analysis.cross_section.geometry import Roughness, Toleranced
from ...analysis.notices import InputError
from ...analysis.options import DeltaLWeight, Method, Options, PortOrder, ZcMethod
from ..typed import quantities
from ..typed.quantities import parse_percentage
from .sections import Frequency, Section, Whole, as_text, declared, list_of, one_of, parsed

_NARROWEST = 0.05  # a judgement: about two rise times on a line of 150 mm, swept to 20 GHz

_DEFAULTS = Options()


def parse_zone(text: str) -> tuple[float, float]:
    """A stretch of a line, as two fractions of its length, from "30 % to 70 %", "30-70 %" or "30%..70%"."""
    ends = [end.strip() for end in re.split(r"\.\.|to|[-–−]", text.casefold())]
    if len(ends) != 2 or not ends[1].endswith("%"):
        raise InputError(f"cannot read {text[:80]!r}; write it like '30 % to 70 %'.")
    start, end = (parse_percentage(f"{end.removesuffix('%')}%") for end in ends)
    if end > 1 or round(end - start, 9) < _NARROWEST:
        raise InputError(
            f"{text!r} must span at least {_NARROWEST:.0%} of the line, from low to high, and end by 100%; "
            "write it like '30 % to 70 %'."
        )
    return start, end


def _yes_or_no(value: object) -> object:
    return value if isinstance(value, bool) else as_text(value)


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
    tdr_zone: Annotated[tuple[float, float], parsed(parse_zone)] = declared(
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
