"""Everything between the analyzer's receivers and the coupon: test set, switch paths and chamber air."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .coupon import ROOM_C, Coupon
from .networks import Complex, Network, Real, embed, transition


@dataclass(frozen=True)
class Conditions:
    """What a sweep saw. `line` counts from 0, and is None when the ports were open."""

    line: int | None
    path: int | None
    temperature_c: float


class Fixture:
    def __init__(
        self,
        coupons: Sequence[Coupon],
        extras: Sequence[Network],
        ports: int,
        unequal_paths: bool,
        chamber_lag_s: float,
    ) -> None:
        self._lines = [(coupon, line) for coupon in coupons for line in range(len(coupon.lengths_m))]
        self._extras = extras
        self.used_ports = max(coupon.ports for coupon in coupons)
        self.ports = ports
        self.unequal_paths = unequal_paths
        self.line: int | None = 0
        self.path: int | None = 1
        self.set_point_c = ROOM_C
        self.before_change: Callable[[], None] = lambda: None
        self._chamber_lag_s = chamber_lag_s
        self._ramp_start = (time.monotonic(), ROOM_C)

    @property
    def paths(self) -> range:
        return range(1, len(self._lines) + len(self._extras) + 1)

    def connect(self, line: int | None) -> None:
        if line is not None and line + 1 not in self.paths:
            raise ValueError(f"The coupon has lines 0 to {len(self.paths) - 1}, not {line}.")
        self.before_change()
        self.line = line

    def route(self, path: int | None) -> None:
        self.connect(None if path is None else path - 1)
        self.path = path

    def aim_at(self, set_point_c: float) -> None:
        self._ramp_start = (time.monotonic(), self.temperature_c)
        self.set_point_c = set_point_c

    @property
    def temperature_c(self) -> float:
        since, from_c = self._ramp_start
        left = math.exp((since - time.monotonic()) / self._chamber_lag_s) if self._chamber_lag_s else 0.0
        return round(self.set_point_c + (from_c - self.set_point_c) * left, 3)

    def conditions(self) -> Conditions:
        return Conditions(self.line, self.path, self.temperature_c)

    def s_parameters(self, conditions: Conditions, frequency_hz: Real) -> Complex:
        """At the ends of the analyzer's cables; a port with nothing on it is a fringing open."""
        fringe = 2j * np.pi * frequency_hz * 40e-15 * 50
        s = (0.995 * (1 - fringe) / (1 + fringe))[:, None, None] * np.eye(self.ports)
        if conditions.line is not None:
            connected = self._connected(conditions.line, frequency_hz, conditions.temperature_c)
            used = connected.shape[1]
            s[:, :used, :used] = connected
        if self.unequal_paths and conditions.path:
            s = embed(s, self.path_boxes(conditions.path, frequency_hz))
        return s

    def _connected(self, index: int, frequency_hz: Real, temperature_c: float) -> Complex:
        if index >= len(self._lines):
            return self._extras[index - len(self._lines)](frequency_hz)
        coupon, line = self._lines[index]
        return coupon.s_parameters(line, frequency_hz, temperature_c)

    def path_boxes(self, path: int, frequency_hz: Real) -> list[Complex]:
        """One box a port; ideal throughs unless the paths are unequal."""
        if not self.unequal_paths:
            return [transition(frequency_hz, 0, 0, 0, 0)] * self.ports
        draws = np.random.default_rng([7, path]).uniform(0.6, 1.4, (self.ports, 2))
        return [
            transition(frequency_hz, (180 + 14 * path) * 1e-12, 0.3 + 0.15 * path, a * 90e-12, b * 25e-15)
            for a, b in draws
        ]

    def test_set_boxes(self, frequency_hz: Real) -> list[Complex]:
        """The errors that a calibration removes. Receivers' gains make them non-reciprocal."""
        boxes = []
        for port in range(self.ports):
            box = transition(frequency_hz, (0.9 + 0.13 * port) * 1e-9, 1.2 + 0.3 * port, 60e-12, 55e-15)
            box[:, 0, 0] += 0.03 * np.exp(-2j * np.pi * frequency_hz * (70 + 25 * port) * 1e-12)
            box[:, 0, :] *= (0.93 - 0.05 * port) * np.exp(0.4j * (port + 1))
            boxes.append(box)
        return boxes

    def switch_terms(self, frequency_hz: Real) -> Complex:
        """[point, port]: a/b at a port while another one drives."""
        port, f = np.arange(self.ports), frequency_hz[:, None]
        return (0.08 + 0.03 * port + 0.03 * f / 20e9) * np.exp(-2j * np.pi * f * (0.31 + 0.08 * port) * 1e-9)
