"""What a capture's numbers must show before they are believed."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .errors import TransientError
from .notices import show
from .panel import PLAIN_SPACINGS
from .settings import Complex, Notice, Real, Settings
from .wire import CHECK_THE_LINK

# SCPI sends 9.91e37 for a value that is missing.
NOT_A_READING = 1e30
# How far a frequency may lie from its place, in steps. A log sweep may be laid out in straight pieces.
SLACK_IN_STEPS = {"linear": 0.05, "log": 0.5}
SINGLE_PRECISION = 2e-7

_SWEEP_AGAIN = "Leave the analyzer's front panel alone, and measure again."


class WrongLengthError(TransientError):
    """A whole block arrived, so the link is still in step."""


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


# MERGED: Settings that alter the data, and what each costs the result.

# A judgement: about what a good calibration leaves in a transmission reading.
NEGLIGIBLE_DB = 0.02


class _Alteration(NamedTuple):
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
