"""What an analyzer's settings and a capture's numbers must show before they are believed.

The `about_` functions give notices, and the `check_` functions raise.
"""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from .errors import CalibrationLostError, StateChangedError, TransientError
from .settings import PLAIN_SPACINGS, Complex, Correction, Notice, Real, Settings, SweepRequest, show
from .wire import CHECK_THE_LINK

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


# A judgement: about what a good calibration leaves in a transmission reading.
NEGLIGIBLE_DB = 0.02
# SCPI sends 9.91e37 for a value that is missing.
NOT_A_READING = 1e30
# How far a frequency may lie from its place, in steps. A log sweep may be laid out in straight pieces.
SLACK_IN_STEPS = {"linear": 0.05, "log": 0.5}
SINGLE_PRECISION = 2e-7

_SWEEP_AGAIN = "Leave the analyzer's front panel alone, and measure again."


class _Alteration(NamedTuple):
    """A setting that alters the data, and what it costs the result."""

    field: str
    code: str
    fact: str
    remedy: str


_ONE_LINE = "γ from two lines is not affected; γ from one line may be."
_ALTERATIONS = (
    _Alteration(
        "port_conversion",
        "port-conversion",
        "the analyzer refers the data to another port impedance than 50 Ω",
        f"{_ONE_LINE} Turn the conversion off to get the impedance.",
    ),
    _Alteration(
        "fixture_simulation",
        "fixture-simulation",
        "the analyzer's fixture simulator adds or removes networks at the ports",
        f"{_ONE_LINE} Turn it off to get the impedance, and give any fixtures in the coupon file.",
    ),
    _Alteration(
        "port_extensions",
        "port-extensions",
        "the analyzer's port extensions move the reference planes as if over 50 Ω",
        f"{_ONE_LINE} Turn them off to get the impedance.",
    ),
    _Alteration(
        "extrapolated",
        "correction-extrapolated",
        "the sweep is wider than the one that the calibration is known to cover",
        "Calibrate on this sweep, or measure on the calibrated one.",
    ),
)


class WrongLengthError(TransientError):
    """A whole block arrived, so the link is still in step."""


# The settings


def about_snapping(request: SweepRequest, settings: Settings) -> Iterator[Notice]:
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


def about_alterations(settings: Settings) -> Iterator[Notice]:
    for each in _ALTERATIONS:
        # Keysight's conversion is a part of its fixture simulator, and one warning is enough.
        if getattr(settings, each.field) and not (
            each.field == "fixture_simulation" and settings.port_conversion
        ):
            yield Notice(
                each.code, f"{each.fact[0].upper()}{each.fact[1:]}, so no impedance is given. {each.remedy}"
            )


def why_no_impedance(settings: Settings) -> str | None:
    """The reason, as a clause."""
    return next((each.fact for each in _ALTERATIONS if getattr(settings, each.field)), None)


def about_swept_mode(settings: Settings, delay_s: float) -> Iterator[Notice]:
    """The source moves on during each reading, which so averages a turning phase and comes out too low."""
    if settings.sweep_mode != "swept":
        return
    readings = max(settings.sweep_time_s * settings.if_bandwidth_hz, settings.points)
    half_turn = min(math.pi * delay_s * (settings.stop_hz - settings.start_hz) / readings, 3)
    if half_turn and (error_db := -20 * math.log10(math.sin(half_turn) / half_turn)) > NEGLIGIBLE_DB:
        yield Notice(
            "swept-mode",
            f"The analyzer sweeps continuously, which may add about {error_db:.2g} dB to the longest line's "
            "loss. Set it to a stepped sweep and calibrate again, or use more points.",
        )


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


def _same(wanted: float | str, got: float | str) -> bool:
    if isinstance(wanted, str) or isinstance(got, str):
        return wanted == got
    return math.isclose(wanted, got, rel_tol=1e-7, abs_tol=1e-6)


# The data


def check_lengths(traces: list[Complex], settings: Settings) -> None:
    for trace in traces:
        if len(trace) != settings.points:
            raise WrongLengthError(
                f"A trace had {len(trace)} of its {settings.points} points.", CHECK_THE_LINK
            )


def check_traces(traces: list[Complex], settings: Settings) -> None:
    check_lengths(traces, settings)
    if not np.isfinite(traces).all():
        raise TransientError("A trace held values that are not numbers.", CHECK_THE_LINK)
    s = by_source(traces, settings.ports)
    if np.abs(traces).max() > NOT_A_READING or not s.any(axis=0).all():
        raise TransientError("The sweep is incomplete: some points were never measured.", _SWEEP_AGAIN)


def by_source(traces: list[Complex], ports: int) -> Complex:
    """The S-parameters among the traces, as [receiver, source, point]."""
    return np.reshape(traces[: ports**2], (ports, ports, -1))


def check_frequencies(frequency_hz: Real, settings: Settings) -> None:
    whole = len(frequency_hz) == settings.points and np.all(np.isfinite(frequency_hz) & (frequency_hz > 0))
    if whole and (settings.spacing not in PLAIN_SPACINGS or _in_place(frequency_hz, settings)):
        return
    listed = f"{len(frequency_hz)} values"
    if whole:
        listed += f" from {_span(frequency_hz[0], frequency_hz[-1])}"
    raise TransientError(
        f"The analyzer's frequencies ({listed}) do not match its {settings.spacing} sweep of "
        f"{settings.points} points from {_span(settings.start_hz, settings.stop_hz)}.",
        "Turn off any time-domain transform or frequency offset, and measure again.",
    )


def _span(start_hz: float, stop_hz: float) -> str:
    return f"{show('start_hz', start_hz)} to {show('stop_hz', stop_hz)}"


def _in_place(frequency_hz: Real, settings: Settings) -> bool:
    spaced = np.linspace if settings.spacing == "linear" else np.geomspace
    expected_hz = spaced(settings.start_hz, settings.stop_hz, settings.points)
    slack_hz = SLACK_IN_STEPS[settings.spacing] * np.gradient(expected_hz)
    # However few the points, the ends are the settings themselves.
    slack_hz[[0, -1]] = np.minimum(slack_hz, 1e-4 * settings.stop_hz)[[0, -1]]
    return bool(np.all(np.abs(frequency_hz - expected_hz) <= slack_hz + SINGLE_PRECISION * expected_hz))
