"""A sweep's stimulus, and a calibration made on one."""

from dataclasses import dataclass

import numpy as np

from .networks import Real
from .operator_setup import CalibrationKind, SweepKind


@dataclass(frozen=True)
class Stimulus:
    start_hz: float
    stop_hz: float
    points: int
    kind: SweepKind = "linear"

    def frequency_hz(self) -> Real:
        start, stop, points = self.start_hz, self.stop_hz, self.points
        if self.kind == "linear":
            return np.linspace(start, stop, points)
        if self.kind == "log":
            return np.geomspace(start, stop, points)
        if self.kind == "segment":
            return np.interp(np.linspace(0, 2, points), [0, 1, 2], [start, start + (stop - start) / 5, stop])
        return np.full(points, (start + stop) / 2)

    def axis(self) -> Real:
        """What the screen shows: hertz, or dBm in a power sweep, or seconds at a fixed frequency."""
        ends = {"power": (-20.0, 0.0), "cw": (0.0, 0.1)}.get(self.kind)
        return np.linspace(*ends, self.points) if ends else self.frequency_hz()


@dataclass(frozen=True)
class Calibration:
    """`path` is the switch path that was inside the calibration, if any.

    An `enhanced` response calibration, made in both directions, covers all four parameters but no load match.
    """

    name: str
    stimulus: Stimulus
    ports: int
    kind: CalibrationKind = "full"
    path: int | None = None

    def corrects(self, receiver: int, source: int) -> bool:
        if self.kind == "full":
            return max(receiver, source) < self.ports
        if self.kind == "enhanced":
            return max(receiver, source) < 2
        return (receiver, source) == ((0, 0) if self.kind == "one-port" else (1, 0))
