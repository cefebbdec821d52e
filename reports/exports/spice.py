"""The fitted line for circuit simulators: a passive subcircuit, and HSPICE's W element."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...analysis.basics.words import hz, mm
from ...analysis.notices import NotApplicableError, Notice
from ..record import RunRecord
from .common import Export, Statement, analysis_of, line_model_of, mode_remarks
from .curves import line_constants
from .ladder import Ladder, synthesise

_PROMISED = 0.01
_ACCEPTED = 0.007  # leaves room for what lies between the frequencies checked
_SHARES_OF_THE_BAND = (1, 0.7, 0.5, 0.25, 0.1)


@np.errstate(all="ignore")  # a trial circuit may overflow where nothing gets through the line
def subcircuit(record: RunRecord, length_m: float, name: str) -> Export:
    """Where no circuit holds over the whole trusted band, the band that the file states is narrowed."""
    model, analysis = line_model_of(record), analysis_of(record)
    trusted_hz, reference_ohm = analysis.band_hz[1], analysis.reference_ohm
    for top_hz in (trusted_hz * share for share in _SHARES_OF_THE_BAND):
        with suppress(ArithmeticError, RuntimeError, ValueError):  # how SciPy's fits give up
            if (ladder := synthesise(model, length_m, top_hz, reference_ohm)).error <= _ACCEPTED:
                break
    else:
        raise NotApplicableError(
            f"No passive circuit was found for {mm(length_m)} of this line. Export a shorter --length and "
            "cascade it, or use `--format line`."
        )
    facts = {
        "length_m": length_m,
        "reference_ohm": reference_ohm,
        "band_hz": (0.0, top_hz),
        "subcircuit": name,
    }
    remarks = [
        f"{mm(length_m)} of the fitted line, with no launches. Use it as: X1 near far 0 {name}",
        f"Valid from 0 Hz to {hz(top_hz)}: between {reference_ohm:g} ohm ports, S21 is within {_PROMISED} of "
        f"the model's (worst found {ladder.error:.4f}, and {ladder.reflection_error:.4f} in S11). Above that "
        "band it stays passive, but is not the line.",
        *mode_remarks(record),
    ]
    message = (
        f"The subcircuit holds to {hz(top_hz)}, short of {hz(trusted_hz)}. A shorter --length reaches higher."
    )
    statement = Statement.of(record, model).adding(
        facts | {"s21_error": ladder.error},
        remarks,
        [Notice("band-narrowed", message)] if top_hz < trusted_hz else [],
    )
    return statement.export("fitted line", "*", "\n".join([*_netlist(ladder, name), ""]))


def w_element(record: RunRecord, length_m: float, name: str) -> Export:
    band_hz = analysis_of(record).band_hz
    model, top_hz = line_model_of(record), band_hz[1]
    # Dense enough that straight lines between the points will do. 0 Hz takes the values at 1 Hz.
    frequency_hz = np.concatenate(
        [[1], np.geomspace(1e-6, 0.05, 70, endpoint=False) * top_hz, np.linspace(0.05, 1, 96) * top_hz]
    )
    if model.plating:
        near_hz = model.plating.resonance_hz * np.geomspace(0.4, 4, 80)
        frequency_hz = np.union1d(frequency_hz, near_hz[near_hz < top_hz])
    constants = line_constants(frequency_hz, model.series(frequency_hz), model.shunt(frequency_hz))
    frequency_hz[0] = constants["g_s_per_m"][0] = 0

    lines = [
        f".SUBCKT {name} near far ref",
        f"W1 near ref far ref N=1 L={length_m:.9g} TABLEMODEL={name}_w",
        ".ENDS",
        f".MODEL {name}_w W MODELTYPE=TABLE N=1",
        "+ " + " ".join(f"{letter}MODEL={name}_{letter.lower()}" for letter in "RLGC"),
    ]
    for key in ("r_ohm_per_m", "l_h_per_m", "g_s_per_m", "c_f_per_m"):
        lines += [
            f".MODEL {name}_{key[0]} SP N=1 SPACING=NONUNIFORM VALTYPE=REAL",
            f"+ DATA=({len(frequency_hz)}",
            *(f"+ {f:.9e} {value:.9e}" for f, value in zip(frequency_hz, constants[key], strict=True)),
            "+ )",
        ]
    remarks = [
        f"RLGC per metre from 0 Hz to {hz(top_hz)}, and {mm(length_m)} of it as: X1 near far 0 {name}",
        "HSPICE cannot be run in couponbench's tests, so check this file against `--format line`.",
        *mode_remarks(record),
    ]
    facts = {"length_m": length_m, "band_hz": (0.0, top_hz), "subcircuit": name}
    return (
        Statement.of(record, model).adding(facts, remarks).export("fitted line", "*", "\n".join([*lines, ""]))
    )


def _netlist(ladder: Ladder, name: str) -> Iterator[str]:
    """Each delay line between two cells does for both, so only the two at the ends are half as long.

    They are lossless LTRA lines, which keep a transient's step below their delay; a T line diverges there.
    REL=3 stops each of them from scheduling a breakpoint for every echo, which would stall the run.
    """
    yield from _lumps(ladder, f"{name}_loss")
    yield f".SUBCKT {name} near far ref"
    ohm, delay_s, cells = ladder.impedance_ohm, ladder.delay_s / ladder.cells, ladder.cells
    delays_s = {"first": delay_s / 2, "middle": delay_s, "last": delay_s / 2 + ladder.last_delay_s}
    for place, seconds in delays_s.items():
        yield f".MODEL {place} LTRA R=0 G=0 L={seconds * ohm:.10g} C={seconds / ohm:.10g} LEN=1 REL=3"
    yield "O0 near ref a1 ref first"
    for n in range(1, cells + 1):
        yield f"X{n} a{n} b{n} ref {name}_loss"
        if n < cells:
            yield f"O{n} b{n} ref a{n + 1} ref middle"
    upper, lower = f"b{cells}", "ref"
    for n, lattice in enumerate(ladder.lattices, start=1):
        width, centre = 2 * np.pi * lattice.width_hz, 2 * np.pi * lattice.centre_hz
        for side, start, straight, crossed in (
            ("p", upper, f"p{n}", f"q{n}"),
            ("q", lower, f"q{n}", f"p{n}"),
        ):
            yield f"L{side}{n} {start} {straight} {ohm * width / centre**2:.10g}"
            yield f"C{side}{n} {start} {straight} {1 / (ohm * width):.10g}"
            yield f"Lx{side}{n} {start} x{side}{n} {ohm / width:.10g}"
            yield f"Cx{side}{n} x{side}{n} {crossed} {width / (ohm * centre**2):.10g}"
        upper, lower = f"p{n}", f"q{n}"
    # A lattice's output floats, and an ideal line's two ends need share no reference.
    yield f"O{cells} {upper} {lower} far ref last"
    yield ".ENDS"


def _lumps(ladder: Ladder, name: str) -> Iterator[str]:
    step_m, series, shunt = ladder.length_m / ladder.cells, ladder.series, ladder.shunt
    yield f".SUBCKT {name} a b ref"
    for side in "ab":
        node = side
        branches = zip(series.pole_hz, series.centre_hz, series.strength * step_m / 2, strict=True)
        for n, (pole_hz, centre_hz, henry) in enumerate(branches, start=1):
            yield f"R{side}{n} {node} {side}{n} {2 * np.pi * pole_hz * henry:.10g}"
            yield f"L{side}{n} {node} {side}{n} {henry:.10g}"
            if np.isfinite(centre_hz):
                yield f"C{side}{n} {node} {side}{n} {1 / ((2 * np.pi * centre_hz) ** 2 * henry):.10g}"
            node = f"{side}{n}"
        yield f"R{side} {node} m {series.constant * step_m / 2:.10g}"
    for n, (pole_hz, farad) in enumerate(zip(shunt.pole_hz, shunt.strength * step_m, strict=True), start=1):
        yield f"Rm{n} m m{n} {1 / (2 * np.pi * pole_hz * farad):.10g}"
        yield f"Cm{n} m{n} ref {farad:.10g}"
    yield ".ENDS"
