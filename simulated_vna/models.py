"""The simulated analyzers' limits, and the state in which an operator left one."""

from dataclasses import dataclass
from typing import Literal

SweepKind = Literal["linear", "log", "segment", "power", "cw"]
CalibrationKind = Literal["full", "one-port", "response"]


@dataclass(frozen=True)
class Model:
    name: str
    dialect: Literal["scpi", "hp-ib"]
    maker: str
    firmware: str
    ports: int
    frequency_hz: tuple[float, float]
    power_dbm: tuple[float, float]
    max_points: int
    max_if_bandwidth_hz: float
    usual_if_bandwidth_hz: float

    @property
    def revision(self) -> tuple[int, ...]:
        """A.06.04.32 is (6, 4, 32)."""
        return tuple(int(group) for group in self.firmware.split(".") if group.isdigit())


_AGILENT, _KEYSIGHT, _HP = "Agilent Technologies", "Keysight Technologies", "HEWLETT PACKARD"

MODELS = {
    model.name: model
    for model in (
        Model("E8363A", "scpi", _AGILENT, "A.04.87", 2, (45e6, 40e9), (-25, 5), 16_001, 40e3, 1e3),
        Model("N5242B", "scpi", _KEYSIGHT, "A.15.75.19", 4, (10e6, 26.5e9), (-30, 13), 100_001, 15e6, 1e3),
        Model("8720ES", "hp-ib", _HP, "7.74", 2, (50e6, 20.05e9), (-70, 5), 1601, 6e3, 3e3),
        Model("8722ES", "hp-ib", _HP, "7.74", 2, (50e6, 40e9), (-70, -5), 1601, 6e3, 3e3),
        Model("8753ES", "hp-ib", _HP, "7.74", 2, (30e3, 6e9), (-70, 10), 1601, 6e3, 3e3),
    )
}


@dataclass(frozen=True)
class OperatorSetup:
    """The sweep that the operator calibrated, cut to the model's limits."""

    start_hz: float = 50e6
    stop_hz: float = 20e9
    points: int = 801
    sweep: SweepKind = "linear"
    calibration: CalibrationKind | None = "full"
    averages: int = 1
    continuous: bool = True
    time_domain: bool = False
