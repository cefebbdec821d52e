"""Touchstone files: the raw sweeps, the fitted line, and a de-embedded device with its launches."""

import math
from collections.abc import Sequence

import numpy as np

from ...analysis.basics.words import hz, mm
from ...analysis.lines.sweep import Sweep
from ...analysis.notices import NotApplicableError, Notice
from ...analysis.trl.deembedding import Deembedded
from ...db import RawSweep
from ..record import RunRecord
from ..saving import safe_name
from .common import (
    Export,
    Statement,
    analysis_of,
    header,
    line_model_of,
    mode_remarks,
    origin,
    void_notices,
    without_keywords,
)

_USUAL_STEP_HZ = 10e6
_POINTS_A_TURN = 8
_FEWEST_STEPS = 400
_ZC_SOURCES = {
    "measured": "the Zc measured on the lines",
    "stated": "the stated Zc",
    "cross-section": "the Zc calculated from the cross-section",
}


def raw_sweeps(record: RunRecord) -> Export:
    if not record.sweeps:
        raise NotApplicableError(
            f"Run {record.run.id} is {record.run.status}, and stored no sweep. Measure again."
        )
    files: dict[str, str] = {}
    for index, raw in enumerate(record.sweeps, start=1):
        stem = safe_name(f"run{record.run.id}-{record.label(raw).replace(' mm', 'mm').replace(' ', '-')}")
        suffix = f".s{raw.sweep.ports}p"
        name = f"{stem}-{index}{suffix}" if stem + suffix in files else stem + suffix
        files[name] = _raw_header(record, raw, index) + touchstone(raw.sweep)
    return Export(files, notices=void_notices(record.run))


def fitted_line(record: RunRecord, length_m: float) -> Export:
    """From 0 Hz in even steps, as time-domain tools want, and fine enough to follow the line's phase."""
    model, analysis = line_model_of(record), analysis_of(record)
    top_hz, reference_ohm = analysis.band_hz[1], analysis.reference_ohm
    turns = model.gamma(np.array([top_hz]))[0].imag * length_m / (2 * np.pi)
    steps = max(top_hz / _USUAL_STEP_HZ, _POINTS_A_TURN * turns, _FEWEST_STEPS)
    frequency_hz = np.linspace(0, top_hz, math.ceil(steps) + 1)
    sweep = Sweep(
        frequency_hz, model.s_parameters(frequency_hz, length_m, reference_ohm), np.full(2, reference_ohm)
    )
    statement = Statement.of(record, model).adding(
        {"length_m": length_m, "reference_ohm": reference_ohm, "band_hz": (0.0, top_hz)},
        [
            f"{mm(length_m)} of the fitted line, with no launches, from 0 Hz to {hz(top_hz)}.",
            *mode_remarks(record),
        ],
    )
    return statement.export("fitted line", "!", touchstone(sweep))


def touchstone(sweep: Sweep) -> str:
    """Version 1 where it can hold the sweep, else version 2. Every number reads back to the same bits."""
    # A mixed-mode file gives the single-ended references, which is half the differential mode's.
    ohms = (np.tile(sweep.reference_ohm[:2] / 2, 2) if sweep.mixed_mode else sweep.reference_ohm).tolist()
    s = sweep.s.transpose(0, 2, 1) if sweep.ports == 2 else sweep.s
    numbers = np.ascontiguousarray(s, dtype=complex).reshape(len(s), -1).view(float)
    # A two-port takes one line. Otherwise each row of the matrix starts a line, of at most four terms.
    widths = [2 * min(4, sweep.ports - first) for first in range(0, sweep.ports, 4)] * sweep.ports
    row = "%r " + "\n  ".join(" ".join(["%r"] * width) for width in ([8] if sweep.ports == 2 else widths))
    remarks = [f"! {without_keywords(remark)}" for remark in sweep.comments()]
    data = [row % tuple(values) for values in np.column_stack([sweep.frequency_hz, numbers]).tolist()]
    options = f"# Hz S RI R {ohms[0]!r}"
    if len(set(ohms)) == 1 and not sweep.mixed_mode:
        return "\n".join([*remarks, options, *data, ""])
    keywords = [
        f"[Number of Ports] {sweep.ports}",
        *(["[Two-Port Data Order] 21_12"] if sweep.ports == 2 else []),
        f"[Number of Frequencies] {len(s)}",
        f"[Reference] {' '.join(map(repr, ohms))}",
        *(["[Mixed-Mode Order] D1,3 D2,4 C1,3 C2,4"] if sweep.mixed_mode else []),
    ]
    return "\n".join([*remarks, "[Version] 2.0", options, *keywords, "[Network Data]", *data, "[End]", ""])


def _raw_header(record: RunRecord, raw: RawSweep, index: int) -> str:
    instrument = record.run.instrument
    lines = [
        *origin(record),
        f"Sweep: {record.label(raw)}, exactly as stored",
        raw.file_name and f"Read from: {raw.file_name}",
        instrument and f"Instrument: {instrument.identity}",
        "The forward term is S21, and the reverse term S12." if raw.role == "switch-terms" else None,
    ]
    return header("!", f"sweep {index} of {record.run.uuid}", [line for line in lines if line])


def device_file(result: Deembedded, origin: Sequence[str]) -> str:
    return _file("de-embedded device", result, result.device, [*origin, *description(result)])


def fixture_files(result: Deembedded, origin: Sequence[str]) -> list[str]:
    sides = (
        "Its port 1 faces the analyzer's port 1, and its port 2 the device.",
        "Its port 1 faces the device, and its port 2 the analyzer's port 2.",
    )
    remarks = [*description(result), *(x.message for x in fixture_notices(result))]
    if result.is_raw:
        remarks.append("It includes the analyzer's own errors, and so suits only data of the same session.")
    return [
        _file(f"launch at port {port}", result, sweep, [*origin, side, *remarks])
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
        f"{', with the switch terms removed' if result.has_switch_terms else ''}.",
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
    bands = [
        f"{hz(low, 6)} to {hz(high, 6)}" if high > low else hz(low, 6) for low, high in result.quality.poor_hz
    ]
    poor = f"The kit is poor at: {', '.join(bands)}." if bands else "The kit is sound at every frequency."
    warnings = [f"WARNING ({notice.code}): {notice.message}" for notice in result.notices]
    return header("!", title, [*remarks, poor, *warnings]) + touchstone(sweep)
