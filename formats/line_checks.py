"""Refuse a file that is no line. Raw lines may transmit little, and lossy ones end in the noise."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..analysis.basics.arrays import Complex
from ..analysis.basics.units import hz
from ..analysis.lines.missing import by_reciprocity, unmeasured
from ..analysis.lines.paths import line_ports, low_band, low_band_level, of_line, paths_found, through_paths
from ..analysis.lines.sweep import Sweep
from ..analysis.notices import ImplausibleError, InputError
from .grids import MIN_POINTS
from .misfits import misfit
from .text import refusal

_LOWEST_TOP_FREQUENCY_HZ = 1e6  # a judgement: a sweep that ends below it has the wrong unit


def chosen_ports(path: Path, sweep: Sweep, ports: Sequence[int] = ()) -> tuple[int, ...]:
    try:
        return line_ports(sweep, ports)
    except ImplausibleError as cause:
        raise refusal(path, None, str(cause)) from None


def check_holds_line(path: Path, sweep: Sweep, ports: Sequence[int] = ()) -> None:
    """For saved data, which may have more ports than the line, and need not have every term."""
    _check_sweep(path, sweep)
    # Numbers in the wrong format make false paths, so the format comes first where it can.
    if not ports and (cause := misfit(sweep.s)):
        raise refusal(path, None, cause)
    line = of_line(sweep, chosen_ports(path, sweep, ports))
    if ports and (cause := misfit(line.s)):
        raise refusal(path, None, cause)
    missing = unmeasured(line.s)
    try:
        if line.ports == 2 and missing[1, 0] and missing[0, 1]:
            raise refusal(path, None, "S21 and S12 were never measured: no through path. Give a line's file.")
        _check_ports(path, by_reciprocity(line, missing))
    except InputError:
        if sweep.ports == line.ports or not through_paths(sweep):
            raise
        named = ", ".join(map(str, ports))
        raise refusal(path, None, f"ports {named} are not a line or a pair. {paths_found(sweep)}") from None


def check_line(path: Path, sweep: Sweep) -> None:
    """For a capture, which must be all of one line or pair."""
    _check_sweep(path, sweep)
    if cause := misfit(sweep.s):
        raise refusal(path, None, cause)
    _check_ports(path, sweep)


def _check_ports(path: Path, sweep: Sweep) -> None:
    if sweep.ports not in (2, 4):
        kind = {1: "this is a one-port file", 3: "this is a three-port file"}.get(
            sweep.ports, "no through path"
        )
        raise refusal(path, None, f"{kind}. A line needs two ports, and a pair four.")
    for port in range(2 if sweep.mixed_mode else sweep.ports):
        _check_through_path(path, sweep.s, port)


def _check_sweep(path: Path, sweep: Sweep) -> None:
    if (points := len(sweep.frequency_hz)) < MIN_POINTS:
        raise refusal(
            path, None, f"too few points: {points}. Save a frequency sweep of at least {MIN_POINTS} points."
        )
    if (top_hz := sweep.frequency_hz[-1]) < _LOWEST_TOP_FREQUENCY_HZ:
        raise refusal(
            path,
            None,
            f"the sweep ends at {hz(top_hz, 6)}. Check the frequency unit in the header.",
        )


def _check_through_path(path: Path, s: Complex, port: int) -> None:
    others = [other for other in range(s.shape[1]) if other != port]
    far = max(others, key=lambda other: low_band_level(s[:, other, port]))
    through, reflected = low_band_level(s[:, far, port]), low_band_level(s[:, port, port])
    if through == 0 and s[:, port, others].any():
        raise refusal(
            path, None, f"port {port + 1} was never driven. Measure all the S-parameters, in both directions."
        )
    if reflected > 0.5 and through < 0.1 * reflected:
        cause = "this is a reflect standard or an open connection, not a line"
    elif through < max(1e-5, 0.003 * reflected) or (through < 0.01 and _is_noise(s, port, far)):
        cause = "this is not a line"
    else:
        return
    raise refusal(
        path,
        None,
        f"{cause}: there is no through path from port {port + 1} "
        f"({20 * np.log10(max(through, 1e-15)):.0f} dB at the low end). Give a line's file.",
    )


def _is_noise(s: Complex, port: int, far: int) -> bool:
    """The phase between the two directions turns steadily for a line, even a raw one."""
    phases = low_band(np.angle(s[:, far, port] * s[:, port, far].conj()))
    bend = np.diff(np.concatenate(phases), 2)
    return bool(np.cos(bend).mean() < 0.3)
