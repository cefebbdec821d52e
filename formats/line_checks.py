"""Refuse a file that is no line. Raw lines may transmit little, and lossy ones end in the noise."""

from pathlib import Path

import numpy as np

from ..analysis.basics.arrays import Complex, Real
from ..analysis.basics.units import hz
from ..analysis.lines.sweep import Sweep
from .grids import MIN_POINTS
from .text import refusal

_LOWEST_TOP_FREQUENCY_HZ = 1e6
_LARGEST_MAGNITUDE = 20.0


def _low_band(values: Real) -> list[Real]:
    """The three lowest tenths of the points, where even a lossy or DC-blocked line transmits."""
    return np.array_split(values, max(1, min(10, len(values) // 3)))[:3]


def low_band_level(values: Complex) -> float:
    return max(float(np.median(part)) for part in _low_band(np.abs(values)))


def check_line(path: Path, sweep: Sweep) -> None:
    if sweep.ports not in (2, 4):
        kind = "one-port" if sweep.ports == 1 else "three-port"
        raise refusal(path, None, f"this is a {kind} file. A line needs two ports, and a pair four.")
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
    if (largest := np.median(np.abs(sweep.s).max(axis=(1, 2)))) > _LARGEST_MAGNITUDE:
        raise refusal(
            path,
            None,
            f"S-parameters of {largest:.3g} are no line's. Check the format (RI, MA or DB) in the header.",
        )
    for port in range(2 if sweep.mixed_mode else sweep.ports):
        _check_through_path(path, sweep.s, port)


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
    phases = _low_band(np.angle(s[:, far, port] * s[:, port, far].conj()))
    bend = np.diff(np.concatenate(phases), 2)
    return bool(np.cos(bend).mean() < 0.3)
