"""Warnings about the lines' own S-parameters, and the signs that data was never calibrated."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Complex
from ..basics.constants import DB_PER_NEPER
from ..basics.smoothing import running_median
from ..basics.units import hz
from ..gamma.mode import Mode
from ..notices import Notice
from .differential import balance_notices
from .quality import LineReport, largest_gain

_NON_PASSIVE = 1.01  # judgement: 0.09 dB, more than a good calibration leaves
_POOR_RETURN_LOSS_DB = 10.0  # about where the measured stripline's loss stops being smooth
_POOR_REPEAT = 0.03  # judgement, as a share of the loss between the lines


def signs_of_raw_data(mode: Mode) -> list[Notice]:
    """For data that does not say whether it was calibrated."""
    return mode.raw_signs


def quality_notices(mode: Mode, reports: Sequence[LineReport], calibrated: bool) -> list[Notice]:
    notices = []
    if len(mode.lines) == 1:
        notices.append(
            Notice(
                "single-line",
                "One line is taken as de-embedded: the loss and delay of any launches count as the line's, "
                "and no interval includes them. Measure a second length to remove them.",
            )
        )
    span_loss_db = DB_PER_NEPER * float(np.median(mode.gamma.real)) * mode.solution.span_m
    for prepared, report in zip(mode.lines, (report for report in reports if report.used), strict=True):
        label = prepared.line.label
        if report.balance:
            notices += balance_notices(label, report.balance, mode.propagation.band_hz[1])
        if report.repeatability and report.repeatability.s21_db > _POOR_REPEAT * span_loss_db:
            text = f"Reversing {label} changed its loss by {report.repeatability.s21_db:.2g} dB"
            notices.append(Notice("poor-repeatability", f"{text}. Check the contacts, and calibrate again."))
    return notices + (_calibrated_notices(mode) if calibrated else [])


def _calibrated_notices(mode: Mode) -> list[Notice]:
    """Checks that mean nothing on raw data."""
    notices = []
    window = len(mode.frequency_hz) // 20 + 3
    labels = [prepared.line.label for prepared in mode.lines]
    gains = [_sustained_gain(mode.s(index)) for index in range(len(labels))]
    if max(gains) > _NON_PASSIVE:
        text = f"The data of {labels[int(np.argmax(gains))]} has a gain of {20 * np.log10(max(gains)):.2f} dB"
        notices.append(Notice("non-passive", f"{text}, which no line has. Calibrate again."))

    reflection = np.max([running_median(np.abs(mode.s(0)[:, port, port]), window) for port in (0, 1)], axis=0)
    if (poor := reflection > 10 ** (-_POOR_RETURN_LOSS_DB / 20)).mean() > 0.1:
        text = f"The return loss of {labels[0]} falls under {_POOR_RETURN_LOSS_DB:.0f} dB"
        notices.append(
            Notice(
                "poor-launch",
                f"{text} from {hz(mode.frequency_hz[np.argmax(poor)])}, where any difference between the "
                "lines' launches reads as loss. Improve the launches, or lengthen the long line.",
            )
        )
    return notices


def _sustained_gain(s: Complex) -> float:
    """The most that a few neighbouring points gain, less what their noise explains."""
    noise = float(np.median(np.abs(s[:, 1, 0] - s[:, 0, 1])))
    return float(running_median(largest_gain(s), len(s) // 200 + 3).max()) - 2 * noise
