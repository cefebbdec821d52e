"""The demonstration's coupon, and the truth about it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ...coupon.record import Coupon
from ...instruments import Step, diagnose
from .simulation import live, simulated_coupon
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


# MERGED: Check each instrument of a bench in turn.


def check_bench(wiring: Wiring, paths: Sequence[int] = (), coupons: Sequence[Coupon] = ()) -> Iterator[Step]:
    """An empty `vna` is left out. The switch moves to each of the `paths`. `coupons` are those of a plan."""
    with live(wiring, coupons or [demo_coupon()]) as served:
        check = partial(diagnose, trace=wiring.trace, timeout_s=wiring.timeout_s, paths=paths)
        if served.vna:
            yield from check(served.vna, visa_library=served.visa_library)
        for instrument in ("switch", "chamber"):
            if (given := getattr(wiring, instrument)) is not None:
                # A simulated plan touches nothing real; a resource that was named for checking is checked.
                used = served if coupons or given.casefold().startswith("sim") else wiring
                yield from check(
                    getattr(used, instrument),
                    visa_library=used.visa_library,
                    instrument=instrument,
                    templates=used.switch_templates,
                )
