"""The [[limit]] tables of a coupon file or a specification."""

from typing import Annotated, Self

from pydantic import model_validator

from ..analysis.notices import InputError
from ..analysis.results.limits import Limit
from ..analysis.results.spectra import AT_NO_FREQUENCY, Quantity
from .result_names import parse_bound, parse_result_name
from .sections import Frequency, Section, Text, declared, parsed
from .temperatures import parse_temperature_range

TemperatureRange = Annotated[tuple[float, float], parsed(parse_temperature_range)]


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
