"""Check each instrument of a bench in turn."""

from collections.abc import Iterator, Sequence
from functools import partial

from ...coupon.record import Coupon
from ...instruments import Step, diagnose
from .demo import demo_coupon
from .simulation import live
from .wiring import Wiring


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
