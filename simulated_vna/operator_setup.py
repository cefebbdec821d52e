"""The state in which an operator left the analyzer."""

import random
from dataclasses import dataclass, replace
from typing import Literal, Self

SweepKind = Literal["linear", "log", "segment", "power", "cw"]
CalibrationKind = Literal["full", "one-port", "response", "enhanced"]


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
