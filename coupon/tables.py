"""The [sweep] and [[limit]] tables of a coupon file."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..analysis.notices import InputError
from ..analysis.results.limits import Limit
from ..analysis.results.spectra import Quantity
from . import quantities
from .sections import Frequency, Section, Text, Whole, declared, one_of, parsed

Spacing = Literal["linear", "log"]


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


class LimitTable(Section):
    """One table for each limit that the coupon must meet."""

    quantity: Annotated[Quantity, parsed(quantities.parse_quantity_name)] = declared(
        "loss", 'or "dk", "df", "impedance", "eps_eff"', default=...
    )
    at: Frequency = declared("8 GHz", default=...)
    min: Text | None = declared("0.3 dB/in")
    max: Text | None = declared("0.75 dB/in", usual=True)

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
