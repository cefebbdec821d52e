"""An analyzer's measurement channel: stimulus, calibration, averaging and sweeps that take time.

No thread sweeps. The channel works out what has happened since it was last asked.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .fixture import Fixture
from .models import CalibrationKind, Model, SweepKind
from .networks import Complex, Real, deembed, embed, terminate

USUAL_POWER_DBM = -10.0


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
    """`path` is the switch path that was inside the calibration, if any."""

    name: str
    stimulus: Stimulus
    ports: int
    kind: CalibrationKind = "full"
    path: int | None = None

    def corrects(self, receiver: int, source: int) -> bool:
        if self.kind == "full":
            return max(receiver, source) < self.ports
        return (receiver, source) == ((0, 0) if self.kind == "one-port" else (1, 0))


class Channel:
    def __init__(self, model: Model, fixture: Fixture, time_scale: float, noise: float, seed: int) -> None:
        self.model, self.fixture = model, fixture
        self.extrapolates = False
        self._time_scale, self._noise, self._seed = time_scale, noise, seed
        self._triggers = 0
        self._random = np.random.default_rng(seed)
        fixture.before_change = self.catch_up
        self.preset()

    def preset(self) -> None:
        self.stimulus = Stimulus(*self.model.frequency_hz, 201)
        self.if_bandwidth_hz = self.model.usual_if_bandwidth_hz
        self.power_dbm = USUAL_POWER_DBM
        self.averaging, self.average_factor, self.point_averaging = False, 1, False
        self.fixed_sweep_time_s: float | None = None
        self.calibration: Calibration | None = None
        self.correction, self.interpolation = False, True
        # [receiver, source]: the parameters that a sweep refreshes.
        self.swept: NDArray[np.bool_] = np.ones((self.model.ports,) * 2, bool)
        self._sweeps_left = math.inf
        self._forget_data()

    def state(self) -> dict[str, Any]:
        return {
            "stimulus": self.stimulus,
            "if_bandwidth_hz": self.if_bandwidth_hz,
            "power_dbm": self.power_dbm,
            "averaging": (self.averaging, self.average_factor, self.point_averaging),
            "fixed_sweep_time_s": self.fixed_sweep_time_s,
            "calibration": self.calibration and self.calibration.name,
            "correction": self.correction,
            "interpolation": self.interpolation,
            "continuous": self.continuous,
        }

    # Stimulus and calibration

    def change_stimulus(self, **changes: Any) -> None:
        """A start above the stop drags the stop along, and the reverse. Correction may go off."""
        new = replace(self.stimulus, **changes)
        if new.start_hz > new.stop_hz:
            edge = changes.get("start_hz", new.stop_hz)
            new = replace(new, start_hz=edge, stop_hz=edge)
        if new != self.stimulus:
            self.stimulus = new
            self._forget_data()
            self.correct(self.correction)

    def correct(self, on: bool) -> bool:
        """Turn correction on if the calibration fits the stimulus; tell whether that went as asked."""
        self.correction = on and self._calibration_fits()
        return self.correction == on

    def recall(self, calibration: Calibration, with_stimulus: bool = True) -> bool:
        self.calibration = calibration
        if with_stimulus:
            self.change_stimulus(**vars(calibration.stimulus))
        return self.correct(True)

    @property
    def interpolated(self) -> bool:
        return self.correction and self.calibration is not None and self.calibration.stimulus != self.stimulus

    @property
    def applied(self) -> Calibration | None:
        return self.calibration if self.correction else None

    def _calibration_fits(self) -> bool:
        if self.calibration is None:
            return False
        made, now = self.calibration.stimulus, self.stimulus
        inside = self.extrapolates or (made.start_hz <= now.start_hz and now.stop_hz <= made.stop_hz)
        return made == now or (self.interpolation and inside and made.kind == now.kind)

    # Sweeping

    @property
    def sweep_time_s(self) -> float:
        """Of one direction, on the wall clock."""
        repeats = self.average_factor if self.averaging and self.point_averaging else 1
        fastest = 0.02 + self.stimulus.points * repeats * (1.1 / self.if_bandwidth_hz + 5e-5)
        return max(fastest * self._time_scale, self.fixed_sweep_time_s or 0.0)

    @property
    def continuous(self) -> bool:
        return self._sweeps_left == math.inf

    def remaining_s(self) -> float | None:
        """Until the triggered sweeps end; None if there are none."""
        if self.continuous:
            return None
        self.catch_up()
        if not self._sweeps_left:
            return None
        return max(self._began + self._sweeps_left * self._cycle_s() - time.monotonic(), 0.0)

    def trigger(self, sweeps: float) -> None:
        """Start so many sweeps: 0 holds, infinity runs free."""
        self.catch_up()
        self._sweeps_left, self._began = sweeps, time.monotonic()
        if 0 < sweeps < math.inf:
            # Noise depends on the count of triggers alone, so timing cannot change a seeded run.
            self._triggers += 1
            self._random = np.random.default_rng([self._seed, self._triggers])

    def restart_average(self) -> None:
        self.catch_up()
        self._averaged = 0

    def catch_up(self) -> None:
        cycle_s = self._cycle_s()
        due = (time.monotonic() - self._began) // cycle_s if cycle_s else 1e5
        done = int(min(due, self._sweeps_left))
        if not done:
            return
        self._sweeps_left -= done
        self._began += done * cycle_s
        factor = self.average_factor if self.averaging and not self.point_averaging else 1
        # The average is a plain mean until it holds `factor` sweeps, and exponential from then on.
        before = min(self._averaged, factor)
        self._averaged = min(before + done, factor)
        kept = before / self._averaged * (1 - 1 / factor) ** (before + done - self._averaged)
        fresh = self._measure(min(done, factor))
        self._store(np.where(self.swept, kept * self._held + (1 - kept) * fresh, self._held))
        self.conditions = self.fixture.conditions()

    def _cycle_s(self) -> float:
        forced = self.applied.ports if self.applied and self.applied.kind == "full" else 1
        return self.sweep_time_s * max(forced, int(self.swept.any(axis=0).sum()))

    def _forget_data(self) -> None:
        self._store(np.zeros((self.stimulus.points, self.model.ports, self.model.ports), complex))
        self._averaged, self._began = 0, time.monotonic()
        self.conditions = self.fixture.conditions()

    def _store(self, s: Complex) -> None:
        self._held = s
        self._shown: dict[Calibration | None, Complex] = {}

    def _measure(self, sweeps: int) -> Complex:
        s = self.fixture.s_parameters(self.fixture.conditions(), self.stimulus.frequency_hz())
        readings = sweeps * (self.average_factor if self.averaging and self.point_averaging else 1)
        sigma = self._noise * math.sqrt(self.if_bandwidth_hz / 1e3 / readings / 2)
        sigma *= 10 ** ((USUAL_POWER_DBM - self.power_dbm) / 20)
        return s + sigma * (self._random.normal(size=s.shape) + 1j * self._random.normal(size=s.shape))

    # Data

    def data(self, raw: bool = False) -> Complex:
        """What the memory holds now: during a sweep, new points up to the cursor and stale ones after it."""
        self.catch_up()
        calibration = None if raw else self.applied
        if self._sweeps_left and (cycle_s := self._cycle_s()):
            cursor = int((time.monotonic() - self._began) / cycle_s * self.stimulus.points)
            mixed = self._held.copy()
            mixed[:cursor] = np.where(self.swept, self._measure(1), mixed)[:cursor]
            return self._through(calibration, mixed)
        if calibration not in self._shown:
            self._shown[calibration] = self._through(calibration, self._held)
        return self._shown[calibration]

    def _through(self, calibration: Calibration | None, s: Complex) -> Complex:
        fixture, frequency_hz, ports = self.fixture, self.stimulus.frequency_hz(), range(self.model.ports)
        corrected = np.array(
            [[bool(calibration and calibration.corrects(i, j)) for j in ports] for i in ports]
        )
        shown = s
        if calibration and calibration.path:
            shown = deembed(s, fixture.path_boxes(calibration.path, frequency_hz))
        if calibration and self.interpolated:
            shown = shown * (1 + 1e-3 * np.exp(-2j * np.pi * frequency_hz * 1.9e-9))[:, None, None]
        if not corrected.all():
            raw = terminate(
                embed(s, fixture.test_set_boxes(frequency_hz)), fixture.switch_terms(frequency_hz)
            )
            shown = np.where(corrected, shown, raw)
        return np.where(s == 0, 0, shown)
