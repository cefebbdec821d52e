"""A de-embedded device and its launches as Touchstone, each stating its planes and its reference."""

from collections.abc import Sequence

from ...analysis.basics.units import hz, mm
from ...analysis.lines.deembedding import Deembedded
from ...analysis.lines.sweep import Sweep
from ...analysis.notices import Notice
from .common import comments
from .touchstone import touchstone

_ZC_SOURCES = {
    "measured": "the Zc measured on the lines",
    "stated": "the stated Zc",
    "cross-section": "the Zc calculated from the cross-section",
}


def device_file(result: Deembedded, origin: Sequence[str]) -> str:
    return _file("couponbench de-embedded device", result, result.device, [*origin, *description(result)])


def fixture_files(result: Deembedded, origin: Sequence[str]) -> list[str]:
    sides = (
        "Its port 1 faces the analyzer's port 1, and its port 2 the device.",
        "Its port 1 faces the device, and its port 2 the analyzer's port 2.",
    )
    remarks = [*description(result), *(x.message for x in fixture_notices(result))]
    if result.is_raw:
        remarks.append("It includes the analyzer's own errors, and so suits only data of the same session.")
    return [
        _file(f"couponbench launch at port {port}", result, sweep, [*origin, side, *remarks])
        for port, (side, sweep) in enumerate(zip(sides, result.fixtures, strict=True), start=1)
    ]


def fixture_notices(result: Deembedded) -> list[Notice]:
    if not (length_m := result.line_in_fixtures_m):
        return []
    text = (
        f"A line de-embedded with these fixtures is {mm(abs(length_m))} "
        f"{'shorter' if length_m > 0 else 'longer'} than its stated length. Allow for that in a coupon with "
        "one line, or use --shift ends."
    )
    return [Notice("fixtures-change-length", text)]


def description(result: Deembedded) -> list[str]:
    data = "raw" if result.is_raw else "calibrated"
    lines = [
        f"TRL kit: lines of {', '.join(map(mm, result.lengths_m))}; {data} data"
        f"{', with the switch terms removed' * result.has_switch_terms}.",
        f"Reference planes: {planes(result)}.",
        f"Referred to: {reference(result)}.",
    ]
    if result.device.differential:
        lines.append("This is the differential mode alone; the launches' mode conversion is neglected.")
    return lines


def planes(result: Deembedded) -> str:
    first, second = (
        f"{mm(abs(x))} toward the {'device' if x > 0 else 'launch'}" if x else "not moved"
        for x in result.shifts_m
    )
    if not any(result.shifts_m):
        return "at the middle of the shortest line"
    if first != second:
        return f"from the middle of the shortest line, {first} at port 1 and {second} at port 2"
    at_ends = "" if result.line_in_fixtures_m else ", to the ends of that line"
    return f"moved {first} from the middle of the shortest line{at_ends}"


def reference(result: Deembedded) -> str:
    if result.renormalisation is None:
        return "the lines' own Zc"
    source = _ZC_SOURCES[result.renormalisation.source]
    return f"{result.device.reference_ohm[0]:g} ohm, renormalised from {source}"


def _file(title: str, result: Deembedded, sweep: Sweep, remarks: Sequence[str]) -> str:
    bands = [hz(low, 6) + f" to {hz(high, 6)}" * (high > low) for low, high in result.quality.poor_hz]
    poor = f"The kit is poor at: {', '.join(bands)}." if bands else "The kit is sound at every frequency."
    warnings = [f"WARNING ({notice.code}): {notice.message}" for notice in result.notices]
    # The readers take these remarks in again, so each must stay on one line.
    marks = "".join(f"! {remark}\n" for remark in sweep.remarks())
    return comments("!", [title, *remarks, poor, *warnings]) + marks + touchstone(sweep)
