"""The [[limit]] tables of a coupon file."""

from typing import Annotated, Self

from pydantic import model_validator

from ..analysis.notices import InputError
from ..analysis.results.limits import Limit
from ..analysis.results.spectra import Quantity
from . import quantities
from .sections import Frequency, Section, Text, declared, parsed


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
