"""The signs that data was never calibrated. γ does not mind, but reflections then say nothing of the line."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Complex
from ..basics.constants import DB_PER_NEPER
from ..basics.smoothing import running_median
from ..basics.twoport import entries
from ..notices import Notice
from .propagation import Solution

# Judgements: several times what a poor calibration leaves, and a few times less than cables and couplers do.
_NON_RECIPROCAL, _RAW_LAUNCH_LOSS_DB = 0.03, 3.0


def raw_signs(labels: Sequence[str], lines: Sequence[Complex], solution: Solution) -> list[Notice]:
    """`lines` holds S-parameters at the points of `solution`."""
    for label, s in zip(labels, lines, strict=True):
        _, s12, s21, _ = entries(s)
        # Where the signal is strongest, and smoothed, so that noise is not taken for a real difference.
        ratio = (s12 / s21 - 1)[np.abs(s21) >= 0.1 * np.quantile(np.abs(s21), 0.98)]
        unlike = np.hypot(*(running_median(part, 15) for part in (ratio.real, ratio.imag)))
        if (median := float(np.median(unlike))) > _NON_RECIPROCAL:
            text = f"S21 and S12 of {label} differ by {median:.0%}, so the data is taken as raw"
            return [Notice("non-reciprocal", f"{text}. Calibrate the analyzer, or give the switch terms.")]
    lowest = slice(5)
    s11, _, s21, _ = entries(lines[0][lowest])
    line_loss_db = DB_PER_NEPER * solution.gamma()[lowest].real * max(solution.length_m[0], solution.span_m)
    if np.median(-10 * np.log10(np.abs(s11) ** 2 + np.abs(s21) ** 2) - line_loss_db) > _RAW_LAUNCH_LOSS_DB:
        text = (
            f"More than {_RAW_LAUNCH_LOSS_DB:.0f} dB is lost outside the lines, so the data is taken as raw"
        )
        return [
            Notice("uncalibrated", f"{text}. If it is calibrated, set calibrated = true under [analysis].")
        ]
    return []
