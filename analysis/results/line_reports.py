"""Each line's own measurement: its figures, its warnings, and the two-port that a chart should show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Real
from ..basics.constants import DB_PER_NEPER
from ..basics.numerics import running_median
from ..basics.twoport import chain, entries, transmission
from ..basics.words import hz
from ..gamma.mode import Mode
from ..impedance.blando import direct_inversion
from ..impedance.tdr import Profile
from ..lines.differential import Balance, as_modes, balance, balance_notices, one_mode, to_mixed_mode
from ..lines.ports import detect_port_order, line_ports, of_line
from ..lines.preparation import Prepared
from ..lines.sweep import Sweep
from ..notices import ImplausibleError, Notice
from ..options import PortOrder


@dataclass(frozen=True)
class Ieee370:
    """The standard's initial frequency-domain figures, in per cent. Good real data often scores "poor"."""

    passivity: float
    reciprocity: float
    causality: float


@dataclass(frozen=True)
class Reversal:
    """Median differences between a line and the same line reversed (Blando et al. 2011, section 5)."""

    s21_db: float
    s21_deg: float
    reflection: float
    zc_ohm: float


@dataclass(frozen=True)
class LineReport:
    """`no_tdr` says why the line has no impedance profile."""

    name: str
    length_m: float
    used: bool
    quality: Ieee370
    port_order: PortOrder | None = None
    balance: Balance | None = None
    repeatability: Reversal | None = None
    ports: tuple[int, ...] = ()
    differential: bool = False
    unmeasured: tuple[str, ...] = ()
    tdr: Profile | None = None
    no_tdr: str | None = None


def line_report(
    prepared: Prepared, mode: Mode, tdr: Profile | None = None, no_tdr: str | None = None
) -> LineReport:
    trusted, s = mode.propagation.trusted, prepared.sweep.s
    repeatability = None
    if prepared.reversed_sweep is not None:
        both = s[trusted], prepared.reversed_sweep.s[trusted]
        change = np.log(transmission(both[0]) / transmission(both[1]))
        zc = [direct_inversion(chain(x, prepared.sweep.reference_ohm[0])) for x in both]
        parts = (
            DB_PER_NEPER * change.real,
            np.degrees(change.imag),
            (both[0] - both[1])[:, 0, 0],
            zc[0] - zc[1],
        )
        repeatability = Reversal(*(float(np.median(np.abs(part))) for part in parts))
    return LineReport(
        prepared.line.name,
        prepared.line.length_m.value,
        prepared in mode.lines,
        ieee370(s[np.isfinite(s).all(axis=(1, 2))]),
        prepared.port_order,
        balance(prepared.mixed, trusted) if prepared.mixed and _converts(prepared) else None,
        repeatability,
        prepared.ports,
        prepared.is_pair,
        prepared.unmeasured,
        tdr,
        no_tdr,
    )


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
        if report.repeatability and report.repeatability.s21_db > assumed.POOR_REVERSAL_SHARE * span_loss_db:
            text = f"Reversing {label} changed its loss by {report.repeatability.s21_db:.2g} dB"
            notices.append(Notice("poor-repeatability", f"{text}. Check the contacts, and calibrate again."))
    return notices + (_calibrated_notices(mode) if calibrated else [])


def as_two_port(sweep: Sweep, report: LineReport | None = None) -> Sweep:
    """The line's own ports, or a pair's differential mode. Where that fails, the sweep as it is."""
    try:
        line = of_line(sweep, line_ports(sweep, report.ports if report else ()))
    except ImplausibleError:
        return sweep
    if line.ports != 4:
        return line
    if line.mixed_mode:
        return one_mode(line)
    order = report.port_order if report else detect_port_order(line)
    return one_mode(to_mixed_mode(line, order) if order else as_modes(line, detect_port_order(line)))


def ieee370(s: Complex) -> Ieee370:
    """The figures of scikit-rf's IEEEP370_FD_QM, without its loop over frequencies."""
    excess = (_largest_gain(s) - 1.00001).clip(0) / 0.1
    asymmetry = (np.abs(s[:, 1, 0] - s[:, 0, 1]) - 1e-6).clip(0) / 0.1
    steps = np.diff(s.reshape(len(s), 4), axis=0)
    clockwise = (steps[:-1] * np.conj(steps[1:])).imag
    turning = np.abs(clockwise).sum(axis=0)
    causality = np.min(clockwise.clip(0).sum(axis=0)[turning > 0] / turning[turning > 0], initial=1.0)
    return Ieee370(*(100 * max(float(x), 0.0) for x in (1 - excess.mean(), 1 - asymmetry.mean(), causality)))


def _converts(prepared: Prepared) -> bool:
    """Whether the conversion between the modes was measured."""
    return not {"Scd21", "Sdc12"} <= set(prepared.unmeasured)


def _largest_gain(s: Complex) -> Real:
    """The larger singular value of each 2×2 matrix."""
    s11, s12, s21, s22 = entries(s)
    half_power = (np.abs(s) ** 2).sum(axis=(1, 2)) / 2
    return np.sqrt(half_power + np.sqrt((half_power**2 - np.abs(s11 * s22 - s12 * s21) ** 2).clip(0)))


def _calibrated_notices(mode: Mode) -> list[Notice]:
    """Checks that mean nothing on raw data."""
    notices = []
    window = len(mode.frequency_hz) // 20 + 3
    labels = [prepared.line.label for prepared in mode.lines]
    gains = [_sustained_gain(mode.s(index)) for index in range(len(labels))]
    if max(gains) > assumed.MOST_PASSIVE_GAIN:
        text = f"The data of {labels[int(np.argmax(gains))]} has a gain of {20 * np.log10(max(gains)):.2f} dB"
        notices.append(Notice("non-passive", f"{text}, which no line has. Calibrate again."))

    reflection = np.max([running_median(np.abs(mode.s(0)[:, port, port]), window) for port in (0, 1)], axis=0)
    poor = reflection > 10 ** (-assumed.POOR_RETURN_LOSS_DB / 20)
    if poor.mean() > assumed.POOR_LAUNCH_POINTS_SHARE:
        text = f"The return loss of {labels[0]} falls under {assumed.POOR_RETURN_LOSS_DB:.0f} dB"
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
    return (
        float(running_median(_largest_gain(s), len(s) // 200 + 3).max()) - assumed.GAIN_NOISE_MARGIN * noise
    )
