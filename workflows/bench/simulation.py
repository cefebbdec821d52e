"""Set the simulated bench up with the user's coupons."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ... import simulated_vna as simulator
from ...analysis.notices import InputError, Notice
from ...coupon.record import Coupon
from ...instruments import SetupError
from .simulated_coupon import simulated_coupon, unsimulated_parts
from .simulated_standards import simulated_standards
from .wiring import Wiring


def operator_setup(coupons: Sequence[Coupon]) -> simulator.OperatorSetup:
    """A calibration that covers every coupon's sweep. The simulator cuts it to the model's range."""
    usual, sweeps = simulator.OperatorSetup(), [coupon.sweep for coupon in coupons]
    starts = [each.start_hz or min(usual.start_hz, (each.stop_hz or usual.stop_hz) / 100) for each in sweeps]
    stops = [each.stop_hz or max(usual.stop_hz, 2 * (each.start_hz or 0)) for each in sweeps]
    first = sweeps[0]
    return simulator.OperatorSetup(
        min(starts), max(stops), first.points or usual.points, first.spacing or usual.sweep
    )


def bench_for(
    model: str, coupons: Sequence[Coupon], seed: int = 0, reversed_lines: Sequence[int] = ()
) -> simulator.Bench:
    with refusals_as_input_errors():
        return simulator.Bench(
            model,
            *map(simulated_coupon, coupons),
            extras=simulated_standards(coupons, reversed_lines),
            setup=operator_setup(coupons),
            seed=seed,
        )


@contextmanager
def refusals_as_input_errors() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None


@contextmanager
def serving(bench: simulator.Bench) -> Iterator[simulator.Bench]:
    with ExitStack() as stack:
        try:
            stack.enter_context(bench)
        except OSError as error:
            raise SetupError(
                f"The simulator cannot listen: {error.strerror}.",
                "Stop the program that uses the port, or choose another; 0 takes any free one.",
            ) from error
        yield bench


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


def departures(wiring: Wiring, coupon: Coupon) -> Iterator[Notice]:
    """Where sim:MODEL departs from what the files describe."""
    if wiring.simulated_model is None:
        return
    unused = unsimulated_parts(coupon)
    if coupon.sweep.calibration or any(line.calibration or line.fixtures for line in coupon.lines):
        unused.append("the named calibrations and fixtures")
    unused += [
        resource
        for resource in (wiring.switch, wiring.chamber)
        if resource and not resource.casefold().startswith("sim")
    ]
    if unused:
        yield Notice("not-simulated", f"The simulated bench leaves out {'; '.join(unused)}.")
