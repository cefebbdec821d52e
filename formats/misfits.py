"""Recognise numbers that were read in another format than they were written in, and name the right one."""

import numpy as np

from ..analysis.basics.arrays import Complex
from ..analysis.lines.missing import unmeasured

_LARGEST_MAGNITUDE = 20.0  # a judgement: 26 dB of gain, more than even raw data shows
# No part of a passive S-parameter is over 1, with a margin for raw data and for errors of calibration.
_LARGEST_PART = 1.2
_SHARE = 0.9  # of the points, for a sign to count; a judgement
_REMEDY = "Check the format in the header"


def misfit(s: Complex) -> str | None:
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
