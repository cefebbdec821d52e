"""The demonstration's coupon, and the truth about it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...coupon.record import Coupon
from .simulated_coupon import simulated_coupon
from .wiring import Wiring

WIRING = Wiring("sim:E8363A")
# Its material's name keeps it apart from every real laminate in the history.
_COUPON = {
    "name": "demo",
    "material": "simulated laminate",
    "tags": ["simulated"],
    "temperature": "23 C",
    "cross_section": {
        "kind": "stripline",
        "width": "0.32 mm +- 8%",
        "thickness": "30 um +- 15%",
        "plane_spacing": "0.75 mm +- 8%",
    },
    "line": [{"length": "50 mm +- 50 um"}, {"length": "150 mm +- 50 um"}],
}


def demo_coupon(more: Mapping[str, Any] | None = None) -> Coupon:
    """Its lines and cross-section are the simulator's defaults. `more` adds keys of a coupon file."""
    return Coupon.from_document({**_COUPON, **(more or {})}, "the demo")


def truth(coupon: Coupon, frequencies_hz: Sequence[float]) -> list[dict[str, float]]:
    """The Dk and Df that the simulator used."""
    permittivities = simulated_coupon(coupon).permittivity(frequencies_hz)
    return [
        {"frequency_hz": frequency_hz, "dk": float(each.real), "df": float(-each.imag / each.real)}
        for frequency_hz, each in zip(frequencies_hz, permittivities, strict=True)
    ]
