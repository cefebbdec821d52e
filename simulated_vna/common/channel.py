"""An analyzer's measurement channel: stimulus, calibration, averaging and sweeps that take time.

No thread sweeps. The channel works out what has happened since it was last asked.
"""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..coupons.fixture import Fixture
from ..coupons.networks import REFERENCE_OHM, Complex, Real, deembed, embed, renormalised, terminate
from .models import CalibrationKind, Model, SweepKind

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


@dataclass(frozen=True)
class Processing:
    """What alters the data besides correction. `port_ohm` counts only while `fixture_simulation` is on."""

    stepped: bool = True
    fixture_simulation: bool = False
    port_ohm: float = REFERENCE_OHM
    extension_s: float = 0.0


class Channel:
    # What the last sweep refreshed, and the whole network as it then was.
    _latest: tuple[NDArray[np.bool_], Complex] | None

    def __init__(self, model: Model, fixture: Fixture, time_scale: float, noise: float, seed: int) -> None:
        self.model, self.fixture = model, fixture
        self.extrapolates, self.shows_extensions, self.shows_switch_terms = False, True, True
        self.time_scale, self._noise, self._seed = time_scale, noise, seed
        # What each direction takes beyond the stated sweep time.
        self.retrace_s = 0.0
        self._triggers = 0
        self._random = np.random.default_rng(seed)
        self.preset()

    def sibling(self, number: int) -> "Channel":
        return Channel(self.model, self.fixture, self.time_scale, self._noise, self._seed + 1000 * number)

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
        self.processing, self.source_on = Processing(), True
        # What the turns of other channels add to each cycle.
        self.others_s = 0.0
        self.last_swept = self.stimulus
        self._sweeps_left = math.inf
        self._part: NDArray[np.bool_] | None = None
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
            "processing": self.processing,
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
        return max(fastest * self.time_scale, self.fixed_sweep_time_s or 0.0)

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

    def trigger(self, sweeps: float, part: NDArray[np.bool_] | None = None) -> None:
        """Start so many sweeps: 0 holds, infinity runs free. They refresh only a `part`, if one is given."""
        self.catch_up()
        self._sweeps_left, self._began, self._part = sweeps, time.monotonic(), part
        if 0 < sweeps < math.inf:
            # Noise depends on the count of triggers alone, so timing cannot change a seeded run.
            self._triggers += 1
            self._random = np.random.default_rng([self._seed, self._triggers])

    def part(self, unit: str, count: int) -> NDArray[np.bool_] | None:
        """What the trigger numbered `count` measures, when each takes one "port" or one "point"."""
        if unit not in {"port", "point"}:
            return None
        sources = np.flatnonzero(self.swept.any(axis=0)).tolist() or [0]
        turn, point = divmod(count, self.stimulus.points) if unit == "point" else (count, slice(None))
        part = np.zeros(self._held.shape, bool)
        part[point, :, sources[turn % len(sources)]] = True
        return part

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
        after = min(before + done, factor)
        kept = before / after * (1 - 1 / factor) ** (before + done - after)
        fresh, refreshed = self._measure(min(done, factor)), self._refreshed()
        self._store(np.where(refreshed, kept * self._held + (1 - kept) * fresh, self._held))
        self._latest = refreshed.copy(), np.where(refreshed, self._held, fresh)
        # A sweep that is taken in parts counts once its last point on its last port is done.
        if self._part is None or refreshed[-1][self.swept][-1:].any():
            self._averaged = after
        self.conditions, self.last_swept = self.fixture.conditions(), self.stimulus

    @property
    def own_cycle_s(self) -> float:
        forced = self.applied.ports if self.applied and self.applied.kind == "full" else 1
        return (self.sweep_time_s + self.retrace_s) * max(forced, int(self.swept.any(axis=0).sum()))

    def _cycle_s(self) -> float:
        return self.own_cycle_s + self.others_s

    def _refreshed(self) -> NDArray[np.bool_]:
        return self.swept if self._part is None else self.swept & self._part

    def _forget_data(self) -> None:
        self._store(np.zeros((self.stimulus.points, self.model.ports, self.model.ports), complex))
        self._averaged, self._began, self._part = 0, time.monotonic(), None
        self.conditions = self.fixture.conditions()

    def _store(self, s: Complex) -> None:
        self._held = s
        self._latest = None
        self._shown: dict[tuple[Calibration | None, Processing], Complex] = {}

    def _measure(self, sweeps: int) -> Complex:
        frequency_hz = self.stimulus.frequency_hz()
        # A source that keeps moving smears each reading over one step, here as a two-point Gauss rule.
        smear_hz = np.minimum(np.ptp(frequency_hz) / len(frequency_hz) / math.sqrt(12), frequency_hz / 2)
        grids = (
            [frequency_hz] if self.processing.stepped else [frequency_hz - smear_hz, frequency_hz + smear_hz]
        )
        s = np.mean([self.fixture.s_parameters(self.fixture.conditions(), grid) for grid in grids], axis=0)
        s *= self.source_on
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
            mixed[:cursor] = np.where(self._refreshed(), self._measure(1), mixed)[:cursor]
            return self._through(calibration, mixed)
        if (key := (calibration, self.processing)) not in self._shown:
            shown = self._through(calibration, self._held)
            if self._latest and not (calibration and calibration.kind == "full"):
                # A raw reading depends on all of the network, and not on what the other traces still hold.
                shown = np.where(self._latest[0], self._through(calibration, self._latest[1]), shown)
            self._shown[key] = shown
        return self._shown[key]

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
        if calibration and calibration.kind == "enhanced":
            shown = terminate(shown, fixture.switch_terms(frequency_hz))
        if not corrected.all():
            raw = embed(s, fixture.test_set_boxes(frequency_hz))
            if self.shows_switch_terms:
                raw = terminate(raw, fixture.switch_terms(frequency_hz))
            shown = np.where(corrected, shown, raw)
        if calibration and self.processing.extension_s and self.shows_extensions:
            shown = shown * np.exp(4j * np.pi * frequency_hz * self.processing.extension_s)[:, None, None]
        if calibration and self.processing.fixture_simulation:
            shown = renormalised(shown, self.processing.port_ohm)
        return np.where(s == 0, 0, shown)
