"""Numbers as people read them: with their unit, and with no more digits than their interval supports."""

import math
from dataclasses import dataclass

from ..analysis.basics.constants import METRES_PER_INCH
from ..analysis.basics.units import hz
from ..analysis.results.limits import Limit
from ..analysis.results.spectra import Interval, Quantity


@dataclass(frozen=True)
class Display:
    name: str
    unit: str
    scale: float

    @property
    def heading(self) -> str:
        return f"{self.name} {self.unit}".strip()


DISPLAYS: dict[Quantity, Display] = {
    "loss_db_per_m": Display("Loss", "dB/in", METRES_PER_INCH),
    "eps_eff": Display("eps_eff", "", 1.0),
    "zc_ohm": Display("Zc", "ohm", 1.0),
    "dk": Display("Dk", "", 1.0),
    "df": Display("Df", "", 1.0),
    "conductor_loss_db_per_m": Display("Conductor loss", "dB/in", METRES_PER_INCH),
    "roughness_factor": Display("Roughness factor", "", 1.0),
    "tdr_ohm": Display("TDR impedance", "ohm", 1.0),
}


def with_error(interval: Interval | None, scale: float = 1.0) -> str:
    """A lopsided interval is shown by its wider side, so that it never looks better than it is."""
    if interval is None:
        return "-"
    value, error = (
        interval.value * scale,
        max(interval.high - interval.value, interval.value - interval.low) * scale,
    )
    if not error > 0:
        return f"{value:.4g}"
    # Two digits of the error while it starts with 1 or 2, else one.
    places = min(max(-math.floor(math.log10(error / 3)), 0), 6)
    return f"{value:.{places}f} ±{error:.{places}f}"


def shown(quantity: Quantity, interval: Interval | None) -> str:
    return with_error(interval, DISPLAYS[quantity].scale)


def rounded(quantity: Quantity, interval: Interval | None) -> str:
    """The value alone, for lists."""
    return (
        f"{interval.value * DISPLAYS[quantity].scale:.{4 if quantity == 'df' else 3}f}" if interval else "-"
    )


def limit_text(limit: Limit) -> str:
    display = DISPLAYS[limit.quantity]
    bounds = (("min", limit.minimum), ("max", limit.maximum))
    text = ", ".join(f"{word} {bound * display.scale:.4g}" for word, bound in bounds if bound is not None)
    return f"{display.name} at {hz(limit.frequency_hz)}, {text} {display.unit}".strip()
