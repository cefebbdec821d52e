"""Errors of γ that the measurements themselves reveal. Each is a set of rows: changes of γ at each point."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import DB_PER_NEPER
from ..basics.twoport import transmission
from ..lines.preparation import Prepared
from ..notices import Notice
from .propagation import Solution

_FEW_LINES = 1.5  # one or two spare lines give a poor estimate of their own scatter; after Student's t
_SUSPECT_SIGMAS = 1.5  # judgement: γ without any one line then lies inside the interval
_SHORT_RADIANS = 0.6  # judgement: an electrically short line
# Judgements: a level further off than the first is raw data, and one under the second is any calibration's.
_CALIBRATED_NP, _HARMLESS_NP = 0.15, 0.003
_SKIN_EFFECT_FROM_HZ = 100e6  # where the skin depth, 6.6 µm, is well under a foil's thickness


def discrepancies(
    lines: Sequence[Prepared], usable: Mask, solution: Solution, suspects: Sequence[Solution]
) -> tuple[dict[str, Complex], list[Notice]]:
    gamma, weights = solution.gamma(), solution.slope_weights[-len(lines) :]
    found: dict[str, Complex] = {}
    if suspects:
        found["disagreeing lines"] = np.array([rest.gamma() - gamma for rest in suspects]) / _SUSPECT_SIGMAS
    elif (spare := len(lines) - 2) > 0:
        residual = solution.exponents - solution.length_m[:, None] * gamma
        gain = np.linalg.norm(weights, axis=0) * (_FEW_LINES if spare < 3 else 1) / np.sqrt(spare)
        found["line-to-line scatter"] = (residual - residual.mean(axis=0)) * gain
    if len(lines) == 1 and (flat := _flat_loss(solution.frequency_hz, gamma.real)):
        found["contact resistance"] = np.full((1, len(gamma)), flat + 0j)
    # A line and its reversal share the error between them, hence √2.
    if changes := [
        np.nan_to_num(np.log(transmission(x.sweep.s[usable]) / transmission(x.reversed_sweep.s[usable])))
        * weight
        for x, weight in zip(lines, weights, strict=True)
        if x.reversed_sweep is not None
    ]:
        found["reconnection"] = np.array(changes) / np.sqrt(2)
    if assumed := [
        x.exponent_errors[:, usable] * weight
        for x, weight in zip(lines, weights, strict=True)
        if x.exponent_errors is not None
    ]:
        # The check of the gain needs both reflections.
        return found | {"unmeasured terms": np.vstack(assumed)}, []

    offset_np = _gain_offset(lines, usable, gamma.imag * solution.span_m)
    if not offset_np:
        return found, []
    found["gain error"] = np.full((1, len(gamma)), offset_np / solution.span_m + 0j)
    message = (
        f"At the lowest frequencies one line's level is off by {DB_PER_NEPER * offset_np:.2g} dB "
        "against another's, which no line or contact can do. The intervals were widened for it. Calibrate "
        "again, and measure all lines on one calibration."
    )
    return found, [Notice("gain-error", message)]


def _flat_loss(frequency_hz: Real, alpha: Real) -> float:
    """The part of α that stays as the frequency falls. In a single line it may be the contacts' resistance.

    A line's own loss at least doubles in two octaves, so 2·α(f) − α(4f) is not positive.
    """
    low_hz = max(frequency_hz[0], _SKIN_EFFECT_FROM_HZ)
    if 4 * low_hz > frequency_hz[-1]:
        return 0.0
    at_hz = np.linspace(low_hz, min(2 * low_hz, frequency_hz[-1] / 4), 9)
    low, high = (np.interp(np.sqrt(f), np.sqrt(frequency_hz), alpha) for f in (at_hz, 4 * at_hz))
    return max(float(np.median(2 * low - high) - np.std(2 * low - high)), 0.0)


def _gain_offset(lines: Sequence[Prepared], usable: Mask, turned: Real) -> float:
    """Driven alike from both ends, an electrically short line is an open circuit whatever its resistance.

    So |S21 + S11| is 1, less a dielectric loss in proportion to the line's delay. Any more is the analyzer's.
    """
    s = np.array([line.sweep.s[usable][:200] for line in lines])
    delay = np.abs(np.angle(s[:, :, 1, 0]))
    short = np.logical_and.accumulate((delay[-1] < _SHORT_RADIANS) & (np.abs(turned[: s.shape[1]]) < 1))
    if len(lines) < 2 or not short.any():
        return 0.0
    level = np.median(np.log(np.abs(s[:, short].sum(axis=(2, 3))) / 2), axis=1)
    if np.abs(level).max() > _CALIBRATED_NP:
        return 0.0
    leak = min(level[-1], 0) * delay[:, short].sum(axis=1) / delay[-1, short].sum()
    noise = 3 * float(np.median(np.abs(s[:, :20, 1, 0] - s[:, :20, 0, 1]))) / np.sqrt(short.sum())
    return float(np.ptp(level)) if min(np.ptp(level), np.ptp(level - leak)) > noise + _HARMLESS_NP else 0.0
