"""Numbers as people read them: with their unit, and with no more digits than their interval supports."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from ..analysis.basics.constants import METRES_PER_INCH
from ..analysis.basics.spectra import AT_NO_FREQUENCY, Interval, Quantity, Spectra
from ..analysis.basics.words import hz
from ..analysis.results.limits import Limit, LimitCheck

_NEARLY_EVEN = 0.85  # of the wider side: a smaller difference is lost in the rounding of an error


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
    """A lopsided interval is shown as it is. One that is nearly even is shown by its wider side."""
    if interval is None:
        return "-"
    value, above, below = (
        x * scale for x in (interval.value, interval.high - interval.value, interval.value - interval.low)
    )
    if not (error := max(above, below)) > 0:
        return f"{value:.4g}"
    # Two digits of the error while it starts with 1 or 2, else one.
    places = min(max(-math.floor(math.log10(error / 3)), 0), 6)
    up, down = f"{above:.{places}f}", f"{abs(below):.{places}f}"
    if up != down and min(above, below) < _NEARLY_EVEN * error:
        return f"{value:.{places}f} +{up}/-{down}"
    return f"{value:.{places}f} ±{error:.{places}f}"


def shown(quantity: Quantity, interval: Interval | None) -> str:
    return with_error(interval, DISPLAYS[quantity].scale)


def shown_spread(quantity: Quantity, spread: float | None) -> str | None:
    return (
        None if spread is None else format(Decimal(f"{round(spread * DISPLAYS[quantity].scale, 9):.2g}"), "f")
    )


def shown_level(quantity: Quantity, value: float) -> str:
    return f"{value * DISPLAYS[quantity].scale:#.4g}"


def rounded(quantity: Quantity, interval: Interval | None) -> str:
    """The value alone, for lists."""
    return (
        f"{interval.value * DISPLAYS[quantity].scale:.{4 if quantity == 'df' else 3}f}" if interval else "-"
    )


def ghz(frequency_hz: float) -> str:
    """The number alone, for a column that is headed GHz."""
    return f"{frequency_hz / 1e9:.4g}"


def celsius(temperature_c: float | None, places: int = 1) -> str | None:
    return None if temperature_c is None else f"{temperature_c:.{places}f}"


def recorded_range(values: Iterable[float | None], unit: str) -> str:
    known = sorted(value for value in values if value is not None)
    ends = dict.fromkeys(f"{value:g}" for value in known[:1] + known[-1:])
    return f"{' to '.join(ends)} {unit}" if known else "not recorded"


def days_spanned(moments: Sequence[datetime]) -> str:
    return " to ".join(dict.fromkeys(f"{end(moments):%Y-%m-%d}" for end in (min, max)))


def figures_at(spectra: Spectra, quantities: Iterable[Quantity], frequency_hz: float) -> str:
    """A result in one line, for a log or the bench."""
    values = ((x, spectra.at(x, frequency_hz)) for x in quantities)
    figures = (f"{DISPLAYS[x].name} {shown(x, y)} {DISPLAYS[x].unit}".strip() for x, y in values if y)
    return f"{', '.join(figures) or 'nothing trusted'} at {hz(frequency_hz)}"


def at_frequency(quantity: Quantity, frequency_hz: float) -> str:
    return "" if quantity in AT_NO_FREQUENCY else f" at {hz(frequency_hz)}"


def limit_subject(limit: Limit) -> str:
    """Such as "Loss at 8 GHz" or "Df at 10 GHz and 20 to 26 C"."""
    conditions = [hz(limit.frequency_hz)] if limit.frequency_hz else []
    conditions += ["{:g} to {:g} C".format(*limit.temperature_c)] if limit.temperature_c else []
    name = DISPLAYS[limit.quantity].name
    return f"{name} at {' and '.join(conditions)}" if conditions else name


def limit_bounds(limit: Limit) -> str:
    display = DISPLAYS[limit.quantity]
    bounds = (("min", limit.minimum), ("max", limit.maximum))
    text = ", ".join(f"{word} {bound * display.scale:.6g}" for word, bound in bounds if bound is not None)
    return f"{text} {display.unit}".strip()


def limit_text(limit: Limit) -> str:
    return f"{limit_subject(limit)}, {limit_bounds(limit)}"


def check_text(check: LimitCheck) -> str:
    measured = shown(check.limit.quantity, check.measured) if check.measured else "no value"
    return f"{limit_text(check.limit)}: {measured}"
