"""What goes into an analyzer and what comes out of it."""

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self, TypedDict

import numpy as np
from numpy.typing import NDArray

from .errors import ResourceError

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Correction = Literal["full", "partial", "off"]
SweepMode = Literal["stepped", "swept"]

REFERENCE_OHM = 50.0
# The settings that fix a sweep's frequencies, if its spacing is a plain one.
EDGES = ("start_hz", "stop_hz", "points")
STIMULUS = (*EDGES, "spacing")
PLAIN_SPACINGS = ("linear", "log")


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str
    firmware: str

    @classmethod
    def parse(cls, reply: str) -> Self:
        return cls(*[field.strip('" ') for field in f"{reply},,,".split(",")[:4]])

    @property
    def revision(self) -> tuple[int, ...]:
        """A.06.04.32 is (6, 4, 32)."""
        return tuple(int(group) for group in re.findall(r"\d+", self.firmware))

    def __str__(self) -> str:
        return f"{self.maker} {self.model}, serial {self.serial}, firmware {self.firmware}"


@dataclass(frozen=True)
class SweepRequest:
    """Whatever is None stays as the operator set it, or as the recalled `calibration` has it.

    `calibration` is the name or {GUID} of a PNA's cal set, the number of an 8720's register, the path of an
    ENA's state file, or a file in a Rohde & Schwarz analyzer's cal pool.
    """

    start_hz: float | None = None
    stop_hz: float | None = None
    points: int | None = None
    spacing: Literal["linear", "log"] | None = None
    if_bandwidth_hz: float | None = None
    power_dbm: float | None = None
    averages: int | None = None
    calibration: str | None = None
    ports: int = 2

    def __post_init__(self) -> None:
        positive = (self.start_hz, self.stop_hz, self.points, self.if_bandwidth_hz, self.averages)
        rules = {
            "frequencies, points and averages must be positive": all(
                value is None or 0 < value < math.inf for value in positive
            ),
            "the power must be finite": math.isfinite(self.power_dbm or 0),
            "the start must lie below the stop": (self.start_hz or 0) < (self.stop_hz or math.inf),
            "the spacing must be linear or log": self.spacing in {None, "linear", "log"},
            "it must have 2 or 4 ports": self.ports in {2, 4},
            "a calibration's name must be plain ASCII with no quote or semicolon": self.calibration is None
            or re.fullmatch(r"""(?:(?!["';])[ -~])+""", self.calibration),
        }
        for rule, holds in rules.items():
            if not holds:
                raise ResourceError(f"Cannot use this sweep: {rule}.", "Correct the sweep settings.")


@dataclass(frozen=True)
class Settings:
    """As read back from the analyzer. `dataclasses.asdict` makes it fit for JSON.

    A field with a default is None where the firmware cannot tell. `sweep_time_s` is for one direction.
    `extrapolated` is true if the sweep reaches, or may reach, beyond the calibrated one. `port_conversion` is
    true if the data refer to another impedance than 50 Ω.
    """

    start_hz: float
    stop_hz: float
    points: int
    spacing: str
    if_bandwidth_hz: float
    power_dbm: float
    averages: int
    sweep_time_s: float
    ports: int
    correction: Correction
    correction_type: str | None = None
    interpolated: bool | None = None
    calibration: str | None = None
    extrapolated: bool | None = None
    sweep_mode: SweepMode | None = None
    fixture_simulation: bool | None = None
    port_conversion: bool | None = None
    port_extensions: bool | None = None

    @property
    def corrected(self) -> bool:
        return self.correction == "full"


class Details(TypedDict, total=False):
    """The fields of `Settings` that a driver fills in as far as it can."""

    correction_type: str | None
    interpolated: bool | None
    calibration: str | None
    extrapolated: bool | None
    sweep_mode: SweepMode | None
    fixture_simulation: bool | None
    port_conversion: bool | None
    port_extensions: bool | None


class Notice(NamedTuple):
    code: str
    message: str


@dataclass(frozen=True)
class Configuration:
    """`capture_s` estimates the sweeping time of one capture."""

    settings: Settings
    warnings: tuple[Notice, ...]
    capture_s: float


class SwitchTerms(NamedTuple):
    """Forward is a2/b2 with port 1 driving; reverse is a1/b1 with port 2 driving."""

    forward: Complex
    reverse: Complex


@dataclass(frozen=True, eq=False)
class Capture:
    """`s[k, i, j]` is S(i+1)(j+1) at `frequency_hz[k]`; frequencies rise strictly."""

    frequency_hz: Real
    s: Complex
    switch_terms: SwitchTerms | None
    settings: Settings


def show(name: str, value: float | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or "unknown"
    if isinstance(value, bool):
        return "on" if value else "off"
    if name.endswith("_hz"):
        power = min(max(int(math.log10(max(value, 1)) // 3), 0), 3)
        return f"{value / 1000**power:.10g} {('', 'k', 'M', 'G')[power]}Hz"
    return f"{value:.10g} dBm" if name.endswith("_dbm") else f"{value:.10g}"
