"""The simulated analyzers and their limits."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Model:
    """A model with four `ports` can also be had with two."""

    name: str
    dialect: Literal["pna", "hp-ib", "ena", "znb"]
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
        Model("E8363A", "pna", _AGILENT, "A.04.87", 2, (45e6, 40e9), (-25, 5), 16_001, 40e3, 1e3),
        Model("N5242B", "pna", _KEYSIGHT, "A.15.75.19", 4, (10e6, 26.5e9), (-30, 13), 100_001, 15e6, 1e3),
        Model("8720ES", "hp-ib", _HP, "7.74", 2, (50e6, 20.05e9), (-70, 5), 1601, 6e3, 3e3),
        Model("8722ES", "hp-ib", _HP, "7.74", 2, (50e6, 40e9), (-70, -5), 1601, 6e3, 3e3),
        Model("8753ES", "hp-ib", _HP, "7.74", 2, (30e3, 6e9), (-70, 10), 1601, 6e3, 3e3),
        Model("8753C", "hp-ib", _HP, "4.13", 2, (300e3, 6e9), (-10, 20), 1601, 6e3, 3e3),
        Model("E5071C", "ena", _AGILENT, "B.13.30", 4, (300e3, 20e9), (-85, 10), 20_001, 500e3, 1e3),
        Model("E5063A", "ena", _KEYSIGHT, "A.07.06", 2, (100e3, 18e9), (-20, 0), 10_001, 300e3, 1e3),
        Model("E5080B", "pna", _KEYSIGHT, "A.14.10.03", 4, (9e3, 20e9), (-60, 10), 100_003, 15e6, 1e3),
        Model("P5004B", "pna", _KEYSIGHT, "A.19.30.21", 2, (9e3, 20e9), (-60, 10), 100_003, 15e6, 1e3),
        Model("ZNB8", "znb", "Rohde-Schwarz", "2.86", 4, (9e3, 8.5e9), (-80, 13), 100_001, 1e6, 1e3),
        Model("ZNA43", "znb", "Rohde-Schwarz", "2.73", 4, (10e6, 43.5e9), (-80, 13), 100_001, 1e6, 1e3),
        Model("ZVA24", "znb", "Rohde&Schwarz", "3.50", 4, (10e6, 24e9), (-40, 13), 60_001, 1e6, 1e3),
    )
}
