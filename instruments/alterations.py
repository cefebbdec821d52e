"""Settings that alter the data, and what each costs the result."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .settings import Notice, Settings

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
