"""Run every Zc method, and report the one that the evidence favours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import Z95
from ..basics.smoothing import running_median
from ..basics.twoport import chain
from ..cross_section.models import LineModel
from ..gamma.eigenvalues import single_line_growth
from ..gamma.mode import Mode
from ..gamma.phase import unwrap
from ..gamma.propagation import Propagation
from ..notices import NotApplicableError
from ..options import Options, ZcMethod
from ..results.spectra import Band
from . import blando
from .launch_fit import fit_launches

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


@dataclass(frozen=True, eq=False)
class _Candidate:
    """`on_grid` is Re Zc at the output frequencies, and `error` its relative 95 % half-width there."""

    curve: ZcCurve
    on_grid: Real
    error: Real | float


def find_impedance(mode: Mode, model: LineModel, options: Options) -> tuple[Impedance, Band]:
    """`model` gives the course that a real line's Zc must take over frequency, but not its size."""
    course = model.zc_ohm(mode.frequency_hz) * model.open_line_factor(mode.frequency_hz)
    found: dict[ZcMethod, _Candidate] = {}
    skipped: dict[str, str] = {}
    yardsticks = []
    try:
        found["launch-fit"], course = _launch_fit(mode, model, course)
        # With no launches, the shortest line agrees with the longest whatever the model says.
        yardsticks = [course, blando.direct_inversion(chain(mode.s(0), mode.lines[0].sweep.reference_ohm[0]))]
    except (NotApplicableError, np.linalg.LinAlgError) as reason:
        skipped["launch-fit"] = str(reason)
    for name, method in _blando_methods(mode, options).items():
        try:
            found[name] = _judged(mode, *method(), course, yardsticks)
        except NotApplicableError as reason:
            skipped[name] = str(reason)

    chosen = options.zc_method or min(found, key=lambda name: found[name].curve.error)
    if chosen not in found:
        why_not = skipped.get(chosen, "blando is not among the methods")
        raise NotApplicableError(f"zc_method is {chosen}, but {why_not}")
    if found[chosen].curve.error > _USELESS and not options.zc_method:
        raise NotApplicableError("the launches hide the line: no method gives Zc to within a quarter")

    # Two things that no method can see. To second order a launch is a transformer, which only a sweep from
    # low frequencies can tell from another Zc. And an open line's Zc depends on its definition.
    low_hz, high_hz = mode.propagation.band_hz
    transformed = 2 * (2 * np.pi * low_hz * _LAUNCH_S) ** 2 * np.sqrt(low_hz / high_hz)
    error = np.hypot(found[chosen].error, transformed) + model.open_line_factor(mode.grid_hz) - 1
    why = "as asked" if options.zc_method else f"the least error of {len(found)} methods"
    impedance = Impedance(chosen, why, {str(name): each.curve for name, each in found.items()}, skipped)
    return impedance, Band.around(found[chosen].on_grid, found[chosen].on_grid * error)


def _launch_fit(mode: Mode, model: LineModel, course: Complex) -> tuple[_Candidate, Complex]:
    """Also gives its Zc at every trusted point."""
    if len(mode.lines) < 2:
        raise NotApplicableError("it needs two lines")
    frequency_hz, grid_hz = mode.frequency_hz, mode.grid_hz
    extra_m = mode.solution.length_m - mode.solution.length_m[0]
    lines, reference_ohm = [mode.s(i) for i in range(len(mode.lines))], mode.lines[0].sweep.reference_ohm[0]
    pivot_hz = float(np.sqrt(frequency_hz[0] * frequency_hz[-1]))
    correction = fit_launches(frequency_hz, lines, extra_m, mode.gamma, course / reference_ohm, pivot_hz)

    zc, errors = course * correction.factor(frequency_hz), Z95 * correction.sigma(grid_hz)
    size = np.hypot(errors.real, _contact_error(mode, zc))
    curve = _curve(mode, np.arange(len(zc)), zc, float(np.median(size)), float(np.median(errors.imag)))
    on_grid = model.zc_ohm(grid_hz) * model.open_line_factor(grid_hz) * correction.factor(grid_hz)
    return _Candidate(curve, on_grid.real, np.hypot(size, _CALIBRATION_SIZE)), zc


def _judged(
    mode: Mode, points: blando.Points, zc: Complex, course: Complex, yardsticks: list[Complex]
) -> _Candidate:
    """A method's error is its distance from the nearest yardstick.

    With none, it is its scatter about `course`, sized at the lowest frequencies, where launches count least.
    """
    points, zc = points[np.isfinite(zc)], zc[np.isfinite(zc)]
    if not len(points):
        raise NotApplicableError("it gives no finite value")
    level = (zc / course[points]).real
    ratios = [zc / x[points] for x in yardsticks or [course * np.median(level[: len(level) // 5 + 1])]]
    few = 0.1 / len(zc) ** 2  # three points lie on almost any course, and earn no credit for it
    errors = [
        [np.nanquantile(np.abs(x), 0.95) + few for x in (ratio - 1, np.angle(ratio))] for ratio in ratios
    ]
    curve = _curve(mode, points, zc, *min(errors))
    smooth = running_median(level, len(zc) // 20 + 1) * course[points].real
    on_grid = np.interp(mode.grid_hz, mode.frequency_hz[points], smooth, left=np.nan, right=np.nan)
    return _Candidate(curve, on_grid, curve.error)


def _contact_error(mode: Mode, course: Complex) -> float:
    """The launch fit takes a contact's resistance for Zc. The error model does not."""
    span = mode.solution.exponents[-1, mode.within]
    low = (span.imag > 0.3) & (span.imag < 2) & (mode.frequency_hz < 1e9)
    if low.sum() < 3:
        return 0.0
    short, long = (chain(mode.s(index)[low], mode.lines[0].sweep.reference_ohm[0]) for index in (0, -1))
    ratio = (blando.error_model(short, long, span[low], 0 * span[low]) / course[low]).real
    return 1.2 * max(abs(float(np.median(ratio)) - 1) - float(ratio.std()) / np.sqrt(len(ratio)), 0.0)


def _curve(
    mode: Mode, points: blando.Points, zc_ohm: Complex, error: float, phase_error_rad: float
) -> ZcCurve:
    """`points` count among the trusted ones. Single precision is ample, and keeps a stored run small."""
    return ZcCurve(
        np.flatnonzero(mode.propagation.trusted)[points].astype(np.int32),
        zc_ohm.astype(np.complex64),
        float(np.hypot(error, _CALIBRATION_SIZE)),
        float(np.hypot(phase_error_rad, _CALIBRATION_PHASE_RAD)),
    )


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
