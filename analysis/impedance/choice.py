"""Run every Zc method, and report the one that the evidence favours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Complex, Real
from ..constants import Z95
from ..gamma.eigenvalues import single_line_growth
from ..gamma.mode import Mode
from ..gamma.phase import unwrap
from ..gamma.propagation import Propagation
from ..material.laws import LineModel
from ..notices import NotApplicableError
from ..options import Options, ZcMethod
from ..smoothing import running_median
from ..spectra import Band
from ..twoport import chain
from . import blando
from .launch_fit import Correction, fit_launches

# What a good calibration leaves, at 95 %: its load's error, and a tenth of a degree.
_CALIBRATION_SIZE, _CALIBRATION_PHASE_RAD = 0.005, np.radians(0.1)
_LAUNCH_S = 2.5e-12
_USELESS = 0.25


@dataclass(frozen=True, eq=False)
class Rlgc:
    """Per metre. `tan_delta_error` is a 95 % half-width: the error in the phase of Zc."""

    frequency_hz: Real
    zc_ohm: Complex
    r_ohm: Real
    l_h: Real
    g_s: Real
    c_f: Real
    tan_delta: Real
    tan_delta_error: float


@dataclass(frozen=True, eq=False)
class ZcCurve:
    """One method's Zc at `points` of γ's grid, with 95 % errors of its relative size and its phase."""

    points: blando.Points
    zc_ohm: Complex
    error: float
    phase_error_rad: float

    def rlgc(self, propagation: Propagation) -> Rlgc:
        """Blando et al. (2011), (9), in which c is Im(y)/ω."""
        frequency_hz, gamma = propagation.frequency_hz[self.points], propagation.gamma[self.points]
        omega, z, y = 2 * np.pi * frequency_hz, gamma * self.zc_ohm, gamma / self.zc_ohm
        parts = z.real, z.imag / omega, y.real, y.imag / omega, y.real / y.imag
        return Rlgc(frequency_hz, self.zc_ohm, *parts, self.phase_error_rad)


@dataclass(frozen=True, eq=False)
class Impedance:
    method: ZcMethod
    reason: str
    curves: dict[str, ZcCurve]
    skipped: dict[str, str]


def find_impedance(mode: Mode, model: LineModel, options: Options) -> tuple[Impedance, Band]:
    """Each method is judged by its scatter about the course that `model` says a real line's Zc must take."""
    frequency_hz, indices = mode.frequency_hz, np.flatnonzero(mode.propagation.trusted)
    course = model.zc_ohm(frequency_hz) * model.open_line_factor(frequency_hz)
    opening, yardsticks = model.open_line_factor(mode.grid_hz), [course]
    if len(mode.lines) > 1:
        # With no launches, the shortest line agrees with the longest whatever the model says.
        yardsticks.append(blando.direct_inversion(chain(mode.s(0), mode.lines[0].sweep.reference_ohm[0])))
    curves: dict[ZcMethod, ZcCurve] = {}
    bands: dict[ZcMethod, tuple[Real, Real | float]] = {}  # Re Zc on the output grid, and its relative error
    skipped: dict[str, str] = {}

    try:
        correction = _launch_fit(mode, course)
        course = course * correction.factor(frequency_hz)
        yardsticks.append(course)
        sigma, contacts = Z95 * correction.sigma(frequency_hz), _contact_error(mode, course)
        size, phase = float(np.hypot(np.median(sigma.real), contacts)), float(np.median(sigma.imag))
        curves["launch-fit"] = _curve(indices, course, size, phase)
        on_grid = (model.zc_ohm(mode.grid_hz) * opening * correction.factor(mode.grid_hz)).real
        error = np.hypot(Z95 * correction.sigma(mode.grid_hz).real, np.hypot(contacts, _CALIBRATION_SIZE))
        bands["launch-fit"] = on_grid, error
    except (NotApplicableError, np.linalg.LinAlgError) as reason:
        skipped["launch-fit"] = str(reason)

    for name, method in _blando_methods(mode, options).items():
        try:
            points, zc = method()
        except NotApplicableError as reason:
            skipped[name] = str(reason)
            continue
        points, zc = points[np.isfinite(zc)], zc[np.isfinite(zc)]
        curves[name] = _curve(indices[points], zc, *min(_scatter(zc / x[points]) for x in yardsticks))
        level = running_median((zc / course[points]).real, len(zc) // 20 + 1) * course[points].real
        on_grid = np.interp(mode.grid_hz, frequency_hz[points], level, left=np.nan, right=np.nan)
        bands[name] = on_grid, curves[name].error

    chosen = options.zc_method or min(curves, key=lambda name: curves[name].error)
    if chosen not in curves:
        raise NotApplicableError(
            f"zc_method is {chosen}, but {skipped.get(chosen, 'blando is not among the methods')}"
        )
    if curves[chosen].error > _USELESS and not options.zc_method:
        raise NotApplicableError("the launches hide the line: no method gives Zc to within a quarter")
    why = "as asked" if options.zc_method else f"the least error of {len(curves)} methods"
    named = {str(name): curve for name, curve in curves.items()}
    # Two things that no method can see. An open line's Zc depends on its definition. And to second order a
    # launch is a transformer, which only a sweep from low frequencies can tell from another Zc.
    transformed = (
        2 * (2 * np.pi * frequency_hz[0] * _LAUNCH_S) ** 2 * np.sqrt(frequency_hz[0] / frequency_hz[-1])
    )
    value, relative = bands[chosen]
    half_width = value * (np.hypot(relative, transformed) + opening - 1)
    return Impedance(chosen, why, named, skipped), Band.around(value, half_width)


def _contact_error(mode: Mode, course: Complex) -> float:
    """The launch fit takes a contact's resistance for Zc. The error model does not."""
    span = mode.solution.exponents[-1, mode.within]
    low = (span.imag > 0.3) & (span.imag < 2) & (mode.frequency_hz < 1e9)
    if low.sum() < 3:
        return 0.0
    short, long = (chain(mode.s(index)[low], mode.lines[0].sweep.reference_ohm[0]) for index in (0, -1))
    ratio = (blando.error_model(short, long, span[low], 0 * span[low]) / course[low]).real
    return 1.2 * max(abs(float(np.median(ratio)) - 1) - float(ratio.std()) / np.sqrt(len(ratio)), 0.0)


def _scatter(ratio: Complex) -> tuple[float, float]:
    """Of the size and the phase, about the level at the lowest frequencies, where launches count least."""
    ratio = ratio / np.median(ratio.real[: len(ratio) // 5 + 1])
    few = 0.1 / len(ratio) ** 2  # three points lie on almost any course, and earn no credit for it
    size, phase = (float(np.quantile(np.abs(x), 0.95)) + few for x in (ratio - 1, np.angle(ratio)))
    return (size, phase) if np.isfinite(size) else (1.0, 1.0)


def _curve(points: blando.Points, zc_ohm: Complex, error: float, phase_error_rad: float) -> ZcCurve:
    errors = (
        float(np.hypot(error, _CALIBRATION_SIZE)),
        float(np.hypot(phase_error_rad, _CALIBRATION_PHASE_RAD)),
    )
    # Single precision is far finer than any Zc, and keeps a stored run small.
    return ZcCurve(points.astype(np.int32), zc_ohm.astype(np.complex64), *errors)


def _launch_fit(mode: Mode, course: Complex) -> Correction:
    if len(mode.lines) < 2:
        raise NotApplicableError("it needs two lines")
    extra_m = mode.solution.length_m - mode.solution.length_m[0]
    lines, reference_ohm = [mode.s(i) for i in range(len(mode.lines))], mode.lines[0].sweep.reference_ohm[0]
    pivot_hz = float(np.sqrt(mode.frequency_hz[0] * mode.frequency_hz[-1]))
    return fit_launches(mode.frequency_hz, lines, extra_m, mode.gamma, course / reference_ohm, pivot_hz)


def _blando_methods(
    mode: Mode, options: Options
) -> dict[ZcMethod, Callable[[], tuple[blando.Points, Complex]]]:
    """The one-line methods take the longest line, in which the launches count least."""
    frequency_hz, reference_ohm = mode.frequency_hz, float(mode.lines[0].sweep.reference_ohm[0])
    every, long = np.arange(len(frequency_hz)), chain(mode.s(-1), reference_ohm)
    methods: dict[ZcMethod, Callable[[], tuple[blando.Points, Complex]]] = {
        "direct": lambda: (every, blando.direct_inversion(long))
    }
    if "blando" not in options.methods:
        return methods

    expected_s = mode.solution.delays_s[-1] / mode.solution.span_m * mode.lines[-1].line.length_m.value
    turned = np.maximum.accumulate(unwrap(frequency_hz, single_line_growth(mode.s(-1)), expected_s).radians)

    def error_model() -> tuple[blando.Points, Complex]:
        if len(mode.lines) < 2:
            raise NotApplicableError("it needs two lines")
        ye = 2j * np.pi * frequency_hz * options.launch_capacitance_f
        span = mode.solution.exponents[-1, mode.within]
        return every, blando.error_model(chain(mode.s(0), reference_ohm), long, span, ye)

    return methods | {
        "renormalisation": lambda: blando.renormalisation(frequency_hz, long),
        "error-model": error_model,
        "maxima": lambda: blando.maxima(long, turned),
        "rebuilt": lambda: blando.rebuilt(long, turned, mode.gamma),
        "frequency-adjustment": lambda: (every, blando.frequency_adjustment(frequency_hz, long, turned)),
    }
