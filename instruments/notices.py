"""Words for the ways in which an analyzer's settings differ from what was wanted."""

import math
from collections.abc import Iterator
from dataclasses import asdict

from .errors import CalibrationLostError, StateChangedError
from .settings import Correction, Notice, Settings, SweepRequest

LABELS = {
    "start_hz": "start frequency",
    "stop_hz": "stop frequency",
    "points": "number of points",
    "spacing": "sweep type",
    "if_bandwidth_hz": "IF bandwidth",
    "power_dbm": "power",
    "averages": "number of averages",
}
PROCESSING_LABELS = {
    "sweep_mode": "sweep mode",
    "fixture_simulation": "fixture simulation",
    "port_conversion": "port impedance conversion",
    "port_extensions": "port extension",
}


def snapped(request: SweepRequest, settings: Settings) -> Iterator[Notice]:
    for name, label in LABELS.items():
        wanted, got = getattr(request, name), getattr(settings, name)
        if wanted is not None and not _same(wanted, got):
            yield Notice(
                "setting-snapped",
                f"The analyzer set the {label} to {show(name, got)}, not the {show(name, wanted)} asked for.",
            )


def about_correction(found: Correction, settings: Settings, stimulus_moved: bool) -> Iterator[Notice]:
    """`found` is the correction before the request was applied."""
    if settings.corrected:
        if settings.interpolated or (stimulus_moved and settings.interpolated is None):
            yield Notice(
                "correction-interpolated",
                f"The calibration is {'' if settings.interpolated else 'probably '}interpolated, because it "
                "was made on another sweep. Calibrate on this sweep for the best accuracy.",
            )
    elif found == "full":
        yield Notice(
            "correction-off",
            "Correction went off, because the calibration does not cover this sweep; the data are raw. "
            "Calibrate on this sweep, or measure on the calibrated one.",
        )
    elif found == "partial":
        yield Notice(
            "correction-partial",
            f"The calibration is not known to be a full {settings.ports}-port one, so it is off while "
            "measuring and the data are raw. Make a full calibration.",
        )
    else:
        yield Notice("uncorrected", "Correction is off, so the data are raw. Calibrate to get the impedance.")


def check_unchanged(configured: Settings, now: Settings) -> None:
    before, after = asdict(configured), asdict(now)
    # A campaign that an earlier version began has no record of some settings.
    unrecorded = {name for name in ("correction_type", *PROCESSING_LABELS) if before[name] is None}
    changed = {name for name in before.keys() - unrecorded if before[name] != after[name]}
    if configured.corrected and changed & {"correction", "correction_type", "calibration"}:
        raise CalibrationLostError(
            "The analyzer's calibration was turned off or replaced during the measurement.",
            "Calibrate or recall the calibration, then measure again.",
        )
    for name, label in (LABELS | {"correction": "correction"} | PROCESSING_LABELS).items():
        if name in changed:
            raise StateChangedError(
                f"The analyzer's {label} changed from {show(name, before[name])} to "
                f"{show(name, after[name])} during the measurement.",
                "Leave its front panel alone, and measure again.",
            )


def show(name: str, value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "unknown"
    if isinstance(value, bool):
        return "on" if value else "off"
    if name.endswith("_hz"):
        power = min(max(int(math.log10(max(value, 1)) // 3), 0), 3)
        return f"{value / 1000**power:.10g} {('', 'k', 'M', 'G')[power]}Hz"
    return f"{value:.10g} dBm" if name.endswith("_dbm") else f"{value:.10g}"


def _same(wanted: float | str, got: float | str) -> bool:
    if isinstance(wanted, str) or isinstance(got, str):
        return wanted == got
    return math.isclose(wanted, got, rel_tol=1e-7, abs_tol=1e-6)
