"""The simulated bench, set up with the user's coupons or with the demonstration's."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from ... import simulated_vna as simulator
from ...analysis.cross_section.geometry import CrossSection
from ...analysis.notices import InputError, Notice
from ...coupon.record import Coupon
from ...instruments import SetupError
from ...simulated_vna.coupons.coupon import Mask, reflect_standard, reversed_line
from ...simulated_vna.coupons.networks import Network
from ...simulated_vna.coupons.sections import Nickel

_USUAL_PAIR_SPACING_M = 0.3e-3

# Its material's name keeps it apart from every real laminate in the history.
_DEMO_COUPON = {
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
def refusals_as_input_errors() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(str(error)) from None


def simulated_coupon(coupon: Coupon) -> simulator.Coupon:
    """The simulator's own laminate, with the coupon's lengths and the nearest cross-section that it has."""
    drawn, pair = coupon.geometry(), coupon.sweep.ports == 4
    section: simulator.Stripline | simulator.Microstrip = simulator.Stripline()
    if drawn:
        base_m = drawn.width_m.value
        trace_m = (base_m + (drawn.top_width_m or drawn.width_m).value) / 2, drawn.thickness_m.value
        if drawn.plane_spacing_m:
            section = simulator.Stripline(*trace_m, drawn.plane_spacing_m.value)
        elif drawn.height_m and pair:
            section = simulator.Stripline(*trace_m, 2 * drawn.height_m.value + drawn.thickness_m.value)
        elif drawn.height_m:
            section = simulator.Microstrip(*trace_m, drawn.height_m.value)
    if pair and isinstance(section, simulator.Stripline):
        spacing_m = drawn.spacing_m.value if drawn and drawn.spacing_m else _USUAL_PAIR_SPACING_M
        section = replace(section, spacing_m=spacing_m)
    built = simulator.Coupon(tuple(line.length.value for line in coupon.lines), section)
    return _with_layers(built, drawn) if drawn else built


def simulated_standards(coupons: Sequence[Coupon], reversed_lines: Sequence[int] = ()) -> list[Network]:
    """What the switch leads to after the lines: each coupon's reflect, then any reversed lines.

    `reversed_lines` count the first coupon's lines from 1.
    """
    reflects = [
        reflect_standard(simulated_coupon(coupon), reflect.kind, reflect.offset or 0.0)
        for coupon in coupons
        if (reflect := coupon.tables.reflect)
    ]
    return [*reflects, *(reversed_line(simulated_coupon(coupons[0]), line - 1) for line in reversed_lines)]


def operator_setup(coupons: Sequence[Coupon]) -> simulator.OperatorSetup:
    """A calibration that covers every coupon's sweep. The simulator cuts it to the model's range."""
    usual, sweeps = simulator.OperatorSetup(), [coupon.sweep for coupon in coupons]
    starts = [each.start_hz or min(usual.start_hz, (each.stop_hz or usual.stop_hz) / 100) for each in sweeps]
    stops = [each.stop_hz or max(usual.stop_hz, 2 * (each.start_hz or 0)) for each in sweeps]
    first = sweeps[0]
    return simulator.OperatorSetup(
        min(starts), max(stops), first.points or usual.points, first.spacing or usual.sweep
    )


def departures(coupon: Coupon, resources: Sequence[str | None]) -> Iterator[Notice]:
    """What the simulator leaves out of the coupon, and of the other instruments' `resources`."""
    drawn, unused = coupon.geometry(), []
    if drawn and drawn.kind == "stripline" and drawn.height_m:
        unused.append("the trace's offset")
    if drawn and drawn.above_dk:
        unused.append("the layer above the trace, so Dk and Df will not match its own")
    if drawn and drawn.is_open and (drawn.gap_m or drawn.spacing_m):
        unused.append("this kind of cross-section, so Dk and Df will not match its own")
    if coupon.sweep.calibration or any(line.calibration or line.fixtures for line in coupon.lines):
        unused.append("the named calibrations and fixtures")
    unused += [each for each in resources if each and not each.casefold().startswith("sim")]
    if unused:
        yield Notice("not-simulated", f"The simulated bench leaves out {'; '.join(unused)}.")


def demo_coupon(more: Mapping[str, Any] | None = None) -> Coupon:
    """Its lines and cross-section are the simulator's defaults. `more` adds keys of a coupon file."""
    return Coupon.from_document({**_DEMO_COUPON, **(more or {})}, "the demo")


def truth(coupon: Coupon, frequencies_hz: Sequence[float]) -> list[dict[str, float]]:
    """The Dk and Df that the simulator used."""
    permittivities = simulated_coupon(coupon).permittivity(frequencies_hz)
    return [
        {"frequency_hz": frequency_hz, "dk": float(each.real), "df": float(-each.imag / each.real)}
        for frequency_hz, each in zip(frequencies_hz, permittivities, strict=True)
    ]


def _with_layers(built: simulator.Coupon, drawn: CrossSection) -> simulator.Coupon:
    """A surface whose roughness is not stated takes that of one whose is."""
    if stated := next(filter(None, (drawn.rq_base_m, drawn.rq_planes_m, drawn.rq_top_m)), None):
        base, top, planes = ((rq or stated).value for rq in drawn.rq_m)
        built = replace(built, rq_m=(base, top, planes))
    if not isinstance(built.section, simulator.Microstrip):
        return built
    if drawn.stated_regions and drawn.mask_m:
        built = replace(built, mask=Mask(drawn.mask_m.value, drawn.mask_dk.value, drawn.mask_df.value))
    return replace(built, nickel=Nickel(drawn.nickel_m.value)) if drawn.has_nickel else built
