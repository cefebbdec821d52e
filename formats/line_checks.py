"""Refuse a file that is no line, or whose numbers were read in another format than they were written in.

Raw lines may transmit little, and lossy ones end in the noise. A wrong format is refused with the right one.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..analysis.basics.arrays import Complex
from ..analysis.basics.words import hz
from ..analysis.lines.missing import by_reciprocity, unmeasured
from ..analysis.lines.ports import line_ports, low_band, low_band_level, of_line, paths_found, through_paths
from ..analysis.lines.sweep import Sweep
from ..analysis.notices import ImplausibleError, InputError
from .grids import MIN_POINTS
from .text import refusal

_LOWEST_TOP_FREQUENCY_HZ = 1e6  # a judgement: a sweep that ends below it has the wrong unit

_LARGEST_MAGNITUDE = 20.0  # a judgement: 26 dB of gain, more than even raw data shows
# No part of a passive S-parameter is over 1, with a margin for raw data and for errors of calibration.
_LARGEST_PART = 1.2
_SHARE = 0.9  # of the points, for a sign to count; a judgement
_REMEDY = "Check the format in the header"


def check_holds_line(path: Path, sweep: Sweep, ports: Sequence[int] = ()) -> None:
    """For saved data, which may have more ports than the line, and need not have every term."""
    _check_sweep(path, sweep)
    # Numbers in the wrong format make false paths, so the format comes first where it can.
    if not ports and (cause := format_fault(sweep.s)):
        raise refusal(path, None, cause)
    line = of_line(sweep, chosen_ports(path, sweep, ports))
    if ports and (cause := format_fault(line.s)):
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
    if cause := format_fault(sweep.s):
        raise refusal(path, None, cause)
    _check_ports(path, sweep)


def chosen_ports(path: Path, sweep: Sweep, ports: Sequence[int] = ()) -> tuple[int, ...]:
    try:
        return line_ports(sweep, ports)
    except ImplausibleError as cause:
        raise refusal(path, None, str(cause)) from None


def format_fault(s: Complex) -> str | None:
    """The cause and the remedy, if the header cannot fit the columns. `s` is of one line or pair."""
    measured = ~unmeasured(s)
    if not measured.any():
        return None
    values = s[:, measured]
    size, degrees = np.abs(values), np.degrees(np.angle(values))
    if (largest := np.median(size.max(axis=1))) > _LARGEST_MAGNITUDE:
        return f"S-parameters of {largest:.3g} are too large for a line. {_REMEDY}: {_too_large(values)}."
    # Whatever is between −1 and 1, read as dB, makes every term as strong as a through path.
    decibels = 20 * np.log10(np.maximum(size, 1e-30))
    has_reflection = measured.diagonal().any() and (measured & ~np.eye(len(measured), dtype=bool)).any()
    if _mostly(np.abs(decibels) < _LARGEST_PART):
        if _mostly(np.abs(degrees) < _LARGEST_PART) and (has_reflection or np.ptp(decibels) > 0.5):
            return (
                f"the columns hold real and imaginary parts, not dB and degrees. {_REMEDY}: it should be RI."
            )
        if _mostly(decibels >= 0) and (has_reflection or np.median(decibels) > 0.3):
            return f"the columns hold linear magnitudes, not dB. {_REMEDY}: it should be MA."
    if _are_radians(s, degrees):
        return (
            f"the angles seem to be in radians, not degrees. {_REMEDY}: Touchstone's MA and DB need degrees, "
            "and a table's column needs 'rad' in its name."
        )
    if s.shape[1] == 2 and measured.all() and _are_alike(s[:, 1, 1], s[:, 1, 0], s[:, 0, 1]):
        return "S22 holds the transmission. Put the columns in Touchstone's order: S11, S21, S12, S22."
    if s.shape[1] == 2 and measured.all() and _are_alike(s[:, 1, 1], s[:, 0, 1], s[:, 1, 0]):
        return "S21 holds a reflection. Put the columns in Touchstone's order: S11, S21, S12, S22."
    return None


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


def _mostly(holds: np.ndarray) -> bool:
    """In every term."""
    return bool(holds.mean(axis=0).min() > _SHARE)


def _too_large(values: Complex) -> str:
    if np.abs(values.imag).max() <= 360 and _mostly(values.real < 1):
        if _mostly(values.real >= 0):
            return "the columns look like magnitudes and angles, which is MA"
        return "the columns look like dB and angles, which is DB"
    return "RI, MA or DB, and S, Z or Y"


def _are_radians(s: Complex, degrees: np.ndarray) -> bool:
    """Wrapped radians jump by 2π "degrees". Unwrapped ones leave a line that gains until they are mended."""
    if np.abs(degrees).max() < 2 * np.pi + 0.01 and np.abs(np.diff(degrees, axis=0)).max() > np.pi:
        return True
    s = s[:: len(s) // 500 + 1]
    angles = np.unwrap(np.angle(s), axis=0)
    is_slow = np.abs(np.diff(angles, axis=0)).max() < np.radians(2 * np.pi + 0.01)
    if not (is_slow and np.ptp(degrees, axis=0).max() > 1):
        return False
    return _gain(s) > 1.005 and _gain(np.abs(s) * np.exp(1j * np.degrees(angles))) < 1.001


def _gain(s: Complex) -> float:
    return float(np.quantile(np.linalg.norm(s, 2, axis=(1, 2)), 0.99))


def _are_alike(reflection: Complex, through: Complex, other_through: Complex) -> bool:
    """Whether a reflection is one direction's twin, as the other direction should have been."""
    apart = np.median(np.abs(reflection - through) / (np.abs(through) + 1e-30))
    return bool(apart < 0.02 and np.median(np.abs(other_through - through) / (np.abs(through) + 1e-30)) > 0.5)
