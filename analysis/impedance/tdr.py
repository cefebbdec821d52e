"""A line's impedance against time and distance, as a time-domain reflectometer shows it.

The response to a step comes from reflections that were swept in even steps, and not down to 0 Hz. The window
and the transform are those of scikit-rf's `step_response`, against which this is tested. Its
`extrapolate_to_dc` draws a straight line through the two lowest points, which serves only a sweep that starts
within a step or two of 0 Hz. Here the missing points follow from what is known of any line: it reflects
nothing before the step arrives, and little after one round trip.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..basics.assumptions import CALIBRATION_IMPEDANCE_95
from ..basics.constants import Z95
from ..basics.numerics import thinned
from ..basics.spectra import Interval
from ..basics.words import hz
from ..lines.sweep import Lead, Sweep
from ..notices import NotApplicableError

WINDOW = "Hamming"
_RISE_TIME_CYCLES = 0.912  # the window's 10 to 90 % rise, times the top frequency; found by integrating it
_FEWEST_RISE_TIMES = 4  # in a round trip; the launches' own reflections then just clear the central zone
_LEAD_LOSS_SHARE = 0.4  # of the cables' loss at 1 GHz, in nepers, by which they can raise a reading
_LEAD_IMPEDANCE_95 = 0.03  # a judgement: how far a cable or an adapter may be from the reference
_MOST_REFLECTED = 0.98  # a judgement; it keeps an open or a short on the chart

# Judgements, as multiples of 1 / round trip. At the first, the fit below the sweep multiplies errors about
# fivefold. At the second, the echo of the far end's reflection folds back onto the near end's.
_HIGHEST_START, _WIDEST_STEP = 0.5, 0.5
# Judgements of what still counts as an even sweep.
_OFF_GRID, _WIDEST_GAP = 0.05, 3  # in steps
_MOST_MISSING, _FEWEST_POINTS = 0.05, 16
_SAMPLES_A_CYCLE = 4  # of the top frequency: twice what Nyquist asks
_TAPS = 12  # points in the interpolation onto multiples of the step; a judgement

# The fit below the sweep: echoes at these times, in round trips, and their likely sizes. Loss and second
# echoes give the tail. A reading's error is what a fair calibration leaves. All are judgements.
_ECHO_TIMES = np.concatenate([np.linspace(-0.05, 1.1, 24), np.linspace(1.2, 4, 15)])
_ECHO_SIZES = np.where(_ECHO_TIMES < 1.15, 0.03, 0.003 / np.maximum(_ECHO_TIMES, 1) ** 2)
_READING_ERROR, _FITTED_TURNS, _MOST_FITTED = 5e-4, 2.0, 48


@dataclass(frozen=True, eq=False)
class _StepResponse:
    """`reflection` is [port, time]. `slope_error` is the standard error, per second, that the fit leaves."""

    time_s: Real
    reflection: Real
    rise_time_s: float
    slope_error: float


@dataclass(frozen=True, eq=False)
class Profile:
    """`ohm` is [end, time]: as seen from port 1, then from port 2. Time is there and back, from that port,
    or from the end of its cable if it has one.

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


def profile_of(
    sweep: Sweep,
    length_m: float,
    speed_m_per_s: float,
    zone: tuple[float, float],
    is_true_length: bool = True,
    leads: Sequence[Lead] = (Lead(), Lead()),
    series_ohm: float = 0.0,
) -> Profile:
    """`sweep` is a calibrated two-port. Without a true length, all between the `leads` counts as the trace.

    `series_ohm` is a resistance at the line's ends, which raises the reading of the end that has it.
    """
    frequency_hz, terms = _on_even_grid(sweep.frequency_hz, sweep.s[:, [0, 1, 1], [0, 1, 0]].T)
    leads_s = 2 * np.array([lead.delay_s for lead in leads])
    whole_s = 2 * _delay_s(frequency_hz, terms[2], length_m / speed_m_per_s + leads_s.sum() / 2)
    round_trip_s = whole_s - float(leads_s.sum())
    trace_s = min(2 * length_m / speed_m_per_s, round_trip_s) if is_true_length else round_trip_s
    if trace_s * frequency_hz[-1] < _FEWEST_RISE_TIMES * _RISE_TIME_CYCLES:
        needed_hz = _FEWEST_RISE_TIMES * _RISE_TIME_CYCLES / max(trace_s, 1e-15)
        remedy = (
            f"it needs a sweep to {hz(needed_hz, 2)}"
            if needed_hz < 10 * frequency_hz[-1]
            else "use a longer one"
        )
        raise NotApplicableError(f"the line is too short for the rise time of this sweep; {remedy}")

    by_leads = _LEAD_LOSS_SHARE * sum(lead.loss_np for lead in leads)
    is_too_long = (
        max(frequency_hz[0] / _HIGHEST_START, np.diff(frequency_hz[:2])[0] / _WIDEST_STEP) * whole_s > 1
    )
    if leads_s.any() and is_too_long:
        # Without the cables' delay the sweep may do. The reading is then against their impedance.
        terms = terms[:2] * np.exp(2j * np.pi * np.outer(leads_s, frequency_hz))
        leads_s, whole_s, by_leads = 0 * leads_s, round_trip_s, np.hypot(by_leads, _LEAD_IMPEDANCE_95)
    step = _step_response(frequency_hz, terms[:2], whole_s)
    time_s, reflection = _behind(step, leads_s, round_trip_s)
    reflection = reflection.clip(-_MOST_REFLECTED, _MOST_REFLECTED)
    ohm = sweep.reference_ohm[:, None] * (1 + reflection) / (1 - reflection)
    launch_s = (round_trip_s - trace_s) / 2  # only the sum of the two launches is known
    fractions = np.linspace(*zone, max(int(trace_s / step.rise_time_s * 4), 9))
    # The zone is one stretch of the trace, so port 2 meets it from its other end.
    zone_s = launch_s + trace_s * np.array([fractions, 1 - fractions])
    readings = np.array([np.interp(times, time_s, end) for times, end in zip(zone_s, ohm, strict=True)])
    first, second = readings.mean(axis=1)
    mean = (first + second) / 2
    error = _relative_error(step, float(zone_s.mean() + leads_s.mean()))
    by_ends = max(abs(first - second) - series_ohm, 0) / 2
    half_width = float(np.hypot(mean * np.hypot(error, by_leads), by_ends) + series_ohm / 2)
    return Profile(
        float(time_s[0]),
        float(time_s[1] - time_s[0]),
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


def _behind(step: _StepResponse, leads_s: Real, round_trip_s: float) -> tuple[Real, Real]:
    """The times and the reflections, with each port's time counted from the end of its lead."""
    if not leads_s.any():
        return step.time_s, step.reflection
    margin_s = _margin_s(round_trip_s, step.rise_time_s)
    time_s = step.time_s[(step.time_s > -margin_s) & (step.time_s < round_trip_s + margin_s)]
    ports = zip(leads_s, step.reflection, strict=True)
    return time_s, np.array([np.interp(time_s + lead_s, step.time_s, port) for lead_s, port in ports])


def _margin_s(round_trip_s: float, rise_time_s: float) -> float:
    """What a profile shows before the line, and after it."""
    return max(round_trip_s / 4, 3 * rise_time_s)


def _on_even_grid(frequency_hz: Real, values: Complex) -> tuple[Real, Complex]:
    """`values` is [column, frequency]. A few points that a file lacks are bridged.

    Solvers and scripts add the start or the stop to a grid of round steps. Such a point is left out.
    """
    if len(frequency_hz) < _FEWEST_POINTS:
        raise NotApplicableError(f"the sweep has fewer than {_FEWEST_POINTS} points")
    steps = np.diff(frequency_hz)
    usual_hz = np.sort(steps)[len(steps) // 2]
    first, last = (int(abs(x - max(round(x), 1)) > _OFF_GRID / 2) for x in steps[[0, -1]] / usual_hz)
    kept = slice(first, len(frequency_hz) - last)
    frequency_hz, values, steps = frequency_hz[kept], values[:, kept], np.diff(frequency_hz[kept])
    position = np.append(0, np.cumsum(np.round(steps / usual_hz)))
    is_dense = steps.min() > usual_hz / 2 and steps.max() < (_WIDEST_GAP + 0.5) * usual_hz
    if is_dense and position[-1] * (1 - _MOST_MISSING) <= len(steps):
        even_hz = np.linspace(frequency_hz[0], frequency_hz[-1], int(position[-1]) + 1)
        if np.abs(even_hz[position.astype(int)] - frequency_hz).max() <= _OFF_GRID * usual_hz:
            if len(even_hz) > len(frequency_hz):
                values = np.array([np.interp(even_hz, frequency_hz, column) for column in values])
            return even_hz, values
    raise NotApplicableError("the sweep is logarithmic or segmented; use a linear one")


def _step_response(frequency_hz: Real, reflections: Complex, round_trip_s: float) -> _StepResponse:
    """`reflections` is [port, frequency] on an even grid. Time is there and back, from the ports."""
    step_hz = float(frequency_hz[1] - frequency_hz[0])
    if step_hz * round_trip_s > _WIDEST_STEP:
        raise NotApplicableError(
            f"steps of {hz(step_hz, 3)} are too coarse for this length; keep them under "
            f"{hz(_WIDEST_STEP / round_trip_s, 2)}"
        )
    if frequency_hz[0] * round_trip_s > _HIGHEST_START:
        raise NotApplicableError(
            f"the sweep starts too high for this length, at {hz(frequency_hz[0])}; start it under "
            f"{hz(_HIGHEST_START / round_trip_s, 2)}"
        )
    spectrum, low_error = _from_dc(frequency_hz, reflections, round_trip_s)
    top = spectrum.shape[1] - 1
    rise_time_s = _RISE_TIME_CYCLES / (top * step_hz)
    harmonic = np.arange(1, top + 1)
    window = 0.54 + 0.46 * np.cos(np.pi * harmonic / top)

    # Dividing by jω integrates exactly, and the value at 0 Hz adds a ramp.
    count = _quick_size(_SAMPLES_A_CYCLE * top)
    integrand = spectrum * np.append(0, window / (2j * np.pi * harmonic))
    sample_s = 1 / (count * step_hz)
    margin_s = _margin_s(round_trip_s, rise_time_s)
    samples = np.arange(-ceil(margin_s / sample_s), ceil((round_trip_s + margin_s) / sample_s) + 1)
    response = np.fft.irfft(integrand, count)[:, samples % count] * count
    response += spectrum[:, :1].real * samples / count
    time_s = samples * sample_s
    response -= response[:, time_s <= -1.5 * rise_time_s].mean(axis=1, keepdims=True)
    return _StepResponse(
        time_s, response, rise_time_s, low_error * (2 * frequency_hz[0] - step_hz).clip(step_hz)
    )


def _from_dc(frequency_hz: Real, reflections: Complex, round_trip_s: float) -> tuple[Complex, float]:
    """At 0 Hz and each multiple of the step, with the standard error of the value at 0 Hz."""
    step_hz = frequency_hz[1] - frequency_hz[0]
    below = floor(frequency_hz[0] / step_hz + 1e-3)
    fraction = frequency_hz[0] / step_hz - below
    # Points of the sweep's own grid, carried on down through 0 Hz.
    lower_hz = frequency_hz[0] - step_hz * np.arange(below + _TAPS // 2, 0, -1)
    lower, error = _below_the_sweep(frequency_hz, reflections, round_trip_s, lower_hz)
    whole = np.hstack([lower, reflections])
    if fraction < 1e-3:
        return whole[:, _TAPS // 2 :], error
    # Lagrange's interpolation is at its best for what turns slowly, so it is centred on the line's middle.
    offsets = np.arange(_TAPS) - _TAPS // 2 + fraction
    others = ~np.eye(_TAPS, dtype=bool)
    apart = np.where(others, offsets - offsets[:, None], 1)
    taps = np.where(others, offsets / apart, 1).prod(axis=1) * np.exp(
        1j * np.pi * offsets * step_hz * round_trip_s
    )
    return np.array([np.convolve(port, taps[::-1], "valid") for port in whole]), error


def _below_the_sweep(
    frequency_hz: Real, reflections: Complex, round_trip_s: float, at_hz: Real
) -> tuple[Complex, float]:
    """Fit real echoes to the lowest points by ridge regression, and read the fit at `at_hz`."""

    def echoes(f: Real) -> Complex:
        return _ECHO_SIZES * np.exp(-2j * np.pi * round_trip_s * np.outer(f, _ECHO_TIMES))

    count = int(np.searchsorted(frequency_hz, frequency_hz[0] + _FITTED_TURNS / round_trip_s))
    starts = thinned(count + 1, _MOST_FITTED + 1)
    sizes = np.diff(starts)
    fitted_hz = np.add.reduceat(frequency_hz[:count], starts[:-1]) / sizes
    fitted = (np.add.reduceat(reflections[:, :count], starts[:-1], axis=1) / sizes).T
    design, readings = (np.vstack([x.real, x.imag]) / _READING_ERROR for x in (echoes(fitted_hz), fitted))
    covariance = np.linalg.inv(design.T @ design + np.eye(len(_ECHO_TIMES)))
    weights = covariance @ design.T @ readings
    misfit = max(float(np.sqrt(np.mean((readings - design @ weights) ** 2))), 1.0)
    return (echoes(at_hz) @ weights).T, misfit * float(np.sqrt(_ECHO_SIZES @ covariance @ _ECHO_SIZES))


def _quick_size(least: int) -> int:
    """A length for the FFT with few and small factors."""
    unit = 2 ** max(least.bit_length() - 4, 1)
    return next(n * unit for n in (8, 9, 10, 12, 14, 15, 16) if n * unit >= least)


def _delay_s(frequency_hz: Real, s21: Complex, expected_s: float) -> float:
    """The group delay, from points ever further apart. `expected_s` tells it from its aliases."""
    delay_s, apart = expected_s, 1
    while apart == 1 or apart < len(s21) / 4:
        span_hz = frequency_hz[apart] - frequency_hz[0]
        turned = np.vdot(s21[apart:], s21[:-apart]) * np.exp(-2j * np.pi * span_hz * delay_s)
        delay_s, apart = delay_s + float(np.angle(turned) / (2 * np.pi * span_hz)), 4 * apart
    return delay_s


def _relative_error(step: _StepResponse, time_s: float) -> float:
    """At 95 %: the calibration's load, the fit below the sweep, and whatever stirs before the step arrives.

    Nothing can reflect then, so a slope there is an error, and is taken to go on into the line.
    """
    before = step.time_s <= -1.5 * step.rise_time_s
    early_s, early = step.time_s[before], step.reflection[:, before]
    since_s, centred_s = time_s - early_s.mean(), early_s - early_s.mean()
    slopes = early @ centred_s / max(centred_s @ centred_s, len(early_s) * (since_s / 15) ** 2)
    reflection = np.hypot(Z95 * step.slope_error, np.abs(slopes).mean()) * since_s
    return float(np.hypot(CALIBRATION_IMPEDANCE_95, 2 * np.hypot(reflection, early.std())))
