"""The simulated analyzers and their limits, and the state in which an operator left one."""

import random
from dataclasses import dataclass, replace
from typing import Literal, Self

SweepKind = Literal["linear", "log", "segment", "power", "cw"]
CalibrationKind = Literal["full", "one-port", "response", "enhanced"]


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


@dataclass(frozen=True)
class OperatorSetup:
    """The sweep that the operator calibrated, cut to the model's limits, and all else that was left behind.

    A model ignores what it does not have. `trigger_unit` is how much one trigger measures.
    `other_channels_s` holds the sweep time of each further channel that is running, before the time scale.
    `port_ohm` turns on the conversion to that port impedance, and `extension_s` the port extensions.
    """

    start_hz: float = 50e6
    stop_hz: float = 20e9
    points: int = 801
    sweep: SweepKind = "linear"
    calibration: CalibrationKind | None = "full"
    averages: int = 1
    continuous: bool = True
    time_domain: bool = False
    trigger_source: Literal["internal", "manual", "external"] = "internal"
    trigger_scope: Literal["all", "next", "active"] = "all"
    trigger_unit: Literal["channel", "port", "point"] = "channel"
    other_channels_s: tuple[float, ...] = ()
    averages_in_one_trigger: bool = False
    transfer_format: Literal["ascii", "single", "double"] | None = None
    stepped: bool = True
    port_ohm: float | None = None
    extension_s: float = 0.0

    def untidy(self, seed: int) -> Self:
        """The same calibrated sweep, with everything else drawn at random."""
        chance = random.Random(seed)
        return replace(
            self,
            averages=chance.choice((1, 2, 3, 4)),
            continuous=chance.random() < 0.5,
            trigger_source=chance.choice(("internal", "manual", "external")),
            trigger_scope=chance.choice(("all", "next", "active")),
            trigger_unit=chance.choice(("channel", "port", "point")),
            other_channels_s=tuple(round(chance.uniform(0.1, 8), 2) for _ in range(chance.randrange(4))),
            averages_in_one_trigger=chance.random() < 0.3,
            transfer_format=chance.choice(("ascii", "single", "double")),
            stepped=chance.random() < 0.8,
            port_ohm=42.5 if chance.random() < 0.15 else None,
            extension_s=12e-12 if chance.random() < 0.15 else 0.0,
        )
