"""Where a bench's instruments are, real or simulated, and whether each of them answers."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from ...analysis.notices import InputError
from ...coupon.record import Coupon
from ...instruments import Step, SwitchTemplates, diagnose, parse_address
from ...instruments.link import DEFAULT_TIMEOUT_S, TracePath
from .simulation import bench_for, demo_coupon, serving

_SIMULATED = "sim:"


@dataclass(frozen=True)
class Wiring:
    """VISA resources. A `vna` of sim:MODEL stands for a whole simulated bench, whatever the others say."""

    vna: str
    switch: str | None = None
    chamber: str | None = None
    switch_templates: SwitchTemplates | None = None
    visa_library: str | None = None
    trace: TracePath | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S

    @property
    def simulated_model(self) -> str | None:
        text = self.vna.strip()
        return text[len(_SIMULATED) :].strip() if text.casefold().startswith(_SIMULATED) else None

    def check(self) -> None:
        """Refuse malformed resources without contacting anything."""
        if self.simulated_model is not None:
            return
        given = [resource for resource in (self.vna, self.switch, self.chamber) if resource is not None]
        if len({parse_address(resource, self.visa_library).visa for resource in given}) < len(given):
            raise InputError(
                f"Two instruments have the same resource ({', '.join(given)}). Give each its own address."
            )


DEMO_WIRING = Wiring("sim:E8363A")


@contextmanager
def live(
    wiring: Wiring, coupons: Sequence[Coupon], seed: int = 0, reversed_lines: Sequence[int] = ()
) -> Iterator[Wiring]:
    """The wiring as it is, or for sim:MODEL that of a simulated bench, which serves until the block ends."""
    if wiring.simulated_model is None:
        yield wiring
        return
    with serving(bench_for(wiring.simulated_model, coupons, seed, reversed_lines)) as bench:
        resources = bench.vna_resource, bench.switch_resource, bench.chamber_resource
        yield Wiring(*resources, trace=wiring.trace, timeout_s=wiring.timeout_s)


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
