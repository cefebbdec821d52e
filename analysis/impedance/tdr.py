"""A line's impedance against time and distance, as a time-domain reflectometer shows it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..basics.constants import Z95
from ..basics.units import hz
from ..lines.sweep import Sweep
from ..notices import NotApplicableError
from ..results.spectra import Interval
from .step_response import RISE_TIME_CYCLES, StepResponse, on_even_grid, step_response

_LOAD_ERROR = 0.005  # what a good calibration leaves at 95 %, as for Zc
_FEWEST_RISE_TIMES = 4  # in a round trip; the launches' own reflections then just clear the central zone
_MOST_REFLECTED = 0.98  # a judgement; it keeps an open or a short on the chart


@dataclass(frozen=True, eq=False)
class Profile:
    """`ohm` is [end, time]: as seen from port 1, then from port 2. Time is there and back, from that port.

    The trace begins at `launch_s`, and is `length_m` long; unless `is_trace_alone`, that includes the
    launches. `zone` is in fractions of that length. `mean_ohm` and `ends_ohm` are means over the zone, and
    `spread_ohm` is its highest reading less its lowest.
    """

    first_s: float
    step_s: float
    ohm: NDArray[np.float32]
    rise_time_s: float
    launch_s: float
    length_m: float
    is_trace_alone: bool
    speed_m_per_s: float
    zone: tuple[float, float]
    mean_ohm: Interval
    ends_ohm: tuple[float, float]
    spread_ohm: float

    @property
    def time_s(self) -> Real:
        return self.first_s + self.step_s * np.arange(self.ohm.shape[1], dtype=float)

    @property
    def distance_m(self) -> Real:
        """From the near end of the trace."""
        return (self.time_s - self.launch_s) * self.speed_m_per_s / 2

    @property
    def resolution_m(self) -> float:
        return self.rise_time_s * self.speed_m_per_s / 2

    def at(self, distance_m: Real) -> Real:
        """[end, distance], each end at these distances from itself."""
        return np.array([np.interp(distance_m, self.distance_m, end) for end in self.ohm])


def profile(
    sweep: Sweep,
    length_m: float,
    speed_m_per_s: float,
    zone: tuple[float, float],
    is_true_length: bool = True,
) -> Profile:
    """`sweep` is a calibrated two-port. Without a true length, all between the ports counts as the trace."""
    frequency_hz, terms = on_even_grid(sweep.frequency_hz, sweep.s[:, [0, 1, 1], [0, 1, 0]].T)
    round_trip_s = 2 * _delay_s(frequency_hz, terms[2], length_m / speed_m_per_s)
    trace_s = min(2 * length_m / speed_m_per_s, round_trip_s) if is_true_length else round_trip_s
    if trace_s * frequency_hz[-1] < _FEWEST_RISE_TIMES * RISE_TIME_CYCLES:
        needed_hz = _FEWEST_RISE_TIMES * RISE_TIME_CYCLES / max(trace_s, 1e-15)
        remedy = (
            f"it needs a sweep to {hz(needed_hz, 2)}"
            if needed_hz < 10 * frequency_hz[-1]
            else "use a longer one"
        )
        raise NotApplicableError(f"the line is too short for the rise time of this sweep; {remedy}")

    step = step_response(frequency_hz, terms[:2], round_trip_s)
    reflection = step.reflection.clip(-_MOST_REFLECTED, _MOST_REFLECTED)
    ohm = sweep.reference_ohm[:, None] * (1 + reflection) / (1 - reflection)
    launch_s = (round_trip_s - trace_s) / 2  # only the sum of the two launches is known
    fractions = np.linspace(*zone, max(int(trace_s / step.rise_time_s * 4), 9))
    # The zone is one stretch of the trace, so port 2 meets it from its other end.
    zone_s = launch_s + trace_s * np.array([fractions, 1 - fractions])
    readings = np.array([np.interp(times, step.time_s, end) for times, end in zip(zone_s, ohm, strict=True)])
    first, second = readings.mean(axis=1)
    mean = (first + second) / 2
    half_width = float(np.hypot(mean * _relative_error(step, float(zone_s.mean())), (first - second) / 2))
    return Profile(
        float(step.time_s[0]),
        float(step.time_s[1] - step.time_s[0]),
        ohm.astype(np.float32),
        step.rise_time_s,
        launch_s,
        trace_s * speed_m_per_s / 2,
        is_true_length,
        speed_m_per_s,
        zone,
        Interval(float(mean), float(mean - half_width), float(mean + half_width)),
        (float(first), float(second)),
        float(np.ptp(readings, axis=1).max()),
    )


def _delay_s(frequency_hz: Real, s21: Complex, expected_s: float) -> float:
    """The group delay, from points ever further apart. `expected_s` tells it from its aliases."""
    delay_s, apart = expected_s, 1
    while apart == 1 or apart < len(s21) / 4:
        span_hz = frequency_hz[apart] - frequency_hz[0]
        turned = np.vdot(s21[apart:], s21[:-apart]) * np.exp(-2j * np.pi * span_hz * delay_s)
        delay_s, apart = delay_s + float(np.angle(turned) / (2 * np.pi * span_hz)), 4 * apart
    return delay_s


def _relative_error(step: StepResponse, time_s: float) -> float:
    """At 95 %: the calibration's load, the fit below the sweep, and whatever stirs before the step arrives.

    Nothing can reflect then, so a slope there is an error, and is taken to go on into the line.
    """
    before = step.time_s <= -1.5 * step.rise_time_s
    early_s, early = step.time_s[before], step.reflection[:, before]
    since_s, centred_s = time_s - early_s.mean(), early_s - early_s.mean()
    slopes = early @ centred_s / max(centred_s @ centred_s, len(early_s) * (since_s / 15) ** 2)
    reflection = np.hypot(Z95 * step.slope_error, np.abs(slopes).mean()) * since_s
    return float(np.hypot(_LOAD_ERROR, 2 * np.hypot(reflection, early.std())))
