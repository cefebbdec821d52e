"""Warnings about the lines' own S-parameters, and the signs that data was never calibrated."""

from collections.abc import Sequence

import numpy as np

from ..basics.arrays import Complex
from ..basics.constants import DB_PER_NEPER
from ..basics.smoothing import running_median
from ..basics.twoport import chain, entries
from ..basics.units import hz
from ..gamma.mode import Mode
from ..gamma.phase import unwrap
from ..impedance.blando import direct_inversion
from ..notices import Notice
from ..results.spectra import Interval
from .differential import balance_notices
from .quality import LineReport, largest_gain

_NON_RECIPROCAL = 0.03
_NON_PASSIVE = 1.01
_POOR_RETURN_LOSS_DB = 10.0
_RAW_LAUNCH_LOSS_DB = 3.0
_LIKE_IMPEDANCE, _LAUNCH_IMBALANCE_S = 0.01, 3.5e-12
_POOR_REPEAT = 0.03  # of the loss between the lines


def signs_of_raw_data(mode: Mode) -> list[Notice]:
    """For data that does not say whether it was calibrated."""
    for index, prepared in enumerate(mode.lines):
        _, s12, s21, _ = entries(mode.s(index))
        # Where the signal is strongest, and smoothed, so that noise is not taken for a real difference.
        ratio = (s12 / s21 - 1)[np.abs(s21) >= 0.1 * np.quantile(np.abs(s21), 0.98)]
        unlike = np.hypot(*(running_median(part, 15) for part in (ratio.real, ratio.imag)))
        if (median := float(np.median(unlike))) > _NON_RECIPROCAL:
            text = f"S21 and S12 of {prepared.line.label} differ by {median:.0%}, so the data is taken as raw"
            return [Notice("non-reciprocal", f"{text}. Calibrate the analyzer, or give the switch terms.")]
    lowest = slice(5)
    s11, _, s21, _ = entries(mode.s(0)[lowest])
    line_loss_db = (
        DB_PER_NEPER * mode.gamma[lowest].real * max(mode.lines[0].line.length_m.value, mode.solution.span_m)
    )
    if np.median(-10 * np.log10(np.abs(s11) ** 2 + np.abs(s21) ** 2) - line_loss_db) > _RAW_LAUNCH_LOSS_DB:
        text = (
            f"More than {_RAW_LAUNCH_LOSS_DB:.0f} dB is lost outside the lines, so the data is taken as raw"
        )
        return [
            Notice("uncalibrated", f"{text}. If it is calibrated, set calibrated = true under [analysis].")
        ]
    return []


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

    apparent = {
        label: found for index, label in enumerate(labels) if (found := _apparent_impedance(mode, index))
    }
    if len(apparent) > 1:
        lowest = min(apparent, key=lambda label: apparent[label].high)
        highest = max(apparent, key=lambda label: apparent[label].low)
        if apparent[highest].low > apparent[lowest].high:
            each = " and ".join(f"{apparent[label].value:.1f} ohm in {label}" for label in (lowest, highest))
            text = f"The lines seem to differ in cross-section: Zc is about {each}."
            notices.append(Notice("unlike-lines", f"{text} Every result assumes that they do not."))
    return notices


def _apparent_impedance(mode: Mode, index: int) -> Interval | None:
    """One line's Zc around its lowest quarter wave, with what launches and noise could make of it."""
    prepared, frequency_hz, s = mode.lines[index], mode.frequency_hz, mode.s(index)
    own = mode.gamma.imag * prepared.line.length_m.value
    whole = unwrap(frequency_hz, 1 / s[:, 1, 0]).radians
    near = np.abs(np.sin(whole)) > 0.5
    if not near.any():
        return None
    near &= whole < whole[np.argmax(near)] + 0.6 * np.pi
    reference_ohm = prepared.sweep.reference_ohm[0]
    each = direct_inversion(chain(s[near], reference_ohm)).real
    value = float(np.median(each))
    # A launch's L or C pushes the reading off, and a connector's matched length pulls it toward the
    # reference.
    imbalance = _LAUNCH_IMBALANCE_S * 2 * np.pi * frequency_hz[near] / np.abs(np.sin(whole[near]))
    connectors = np.minimum(np.abs((whole - own)[near] / np.sin(whole[near])), 1) * abs(
        np.log(value / reference_ohm)
    )
    error = _LIKE_IMPEDANCE + float(np.median(imbalance + connectors))
    half_width = float(value * error + 2 * each.std() / np.sqrt(len(each)))
    return Interval(value, value - half_width, value + half_width)


def _sustained_gain(s: Complex) -> float:
    """The most that a few neighbouring points gain, less what their noise explains."""
    noise = float(np.median(np.abs(s[:, 1, 0] - s[:, 0, 1])))
    return float(running_median(largest_gain(s), len(s) // 200 + 3).max()) - 2 * noise
