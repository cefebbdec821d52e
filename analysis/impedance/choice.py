"""Run every Zc method, and report the one that the evidence favours."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.assumptions import CALIBRATION_IMPEDANCE_95
from ..basics.constants import Z95
from ..basics.numerics import running_median
from ..basics.phase import unwrap
from ..basics.spectra import Band
from ..basics.twoport import chain
from ..cross_section.models import LineModel
from ..gamma.mode import Mode
from ..gamma.propagation import Propagation, single_line_growth
from ..notices import NotApplicableError
from ..options import Options, ZcMethod
from . import blando
from .launch_fit import fit_launches

_CALIBRATION_PHASE_RAD = np.radians(0.1)  # judgement: what a good calibration leaves, at 95 %
_LAUNCH_S = 2.5e-12  # judgement: √(LC) of a poor launch, which sets how much of a transformer it is
_LEAST_TANGENT_SIGMA = 0.003  # judgement; more where the line model's own loss tangent is larger
_MOST_ERROR = 0.25  # the relative error past which no Zc is given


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
    course, grid_course = (
        model.zc_ohm(f) * model.open_line_factor(f) for f in (mode.frequency_hz, mode.grid_hz)
    )
    if not (np.isfinite(course).all() and np.isfinite(grid_course).all()):
        raise NotApplicableError("no causal model of the line could be fitted to judge the methods by")
    found: dict[ZcMethod, _Candidate] = {}
    skipped: dict[str, str] = {}
    yardsticks = []
    try:
        found["launch-fit"], course, grid_course = _launch_fit(mode, model, course, grid_course)
        # With no launches, the shortest line agrees with the longest whatever the model says.
        shortest = blando.direct_inversion(chain(mode.s(0), mode.lines[0].sweep.reference_ohm[0]))
        yardsticks = [course] if mode.has_leads else [course, shortest]
    except NotApplicableError as reason:
        skipped["launch-fit"] = str(reason)
    except np.linalg.LinAlgError:
        skipped["launch-fit"] = "these reflections do not tell the launches from the line"
    if mode.has_leads and not found:
        raise NotApplicableError("the line could not be told from its cables")
    for name, method in _blando_methods(mode, options).items():
        try:
            found[name] = _judged(mode, *method(), course, grid_course, yardsticks)
        except NotApplicableError as reason:
            skipped[name] = str(reason)

    if not found:
        raise NotApplicableError("no method gives a finite Zc on this data")
    chosen = options.zc_method or min(found, key=lambda name: found[name].curve.error)
    if chosen not in found:
        why_not = skipped.get(chosen, "blando is not among the methods")
        raise NotApplicableError(f"zc_method is {chosen}, but {why_not}")
    if found[chosen].curve.error > _MOST_ERROR and not options.zc_method:
        raise NotApplicableError("the launches hide the line: no method gives Zc to within a quarter")

    # Two things that no method can see. To second order a launch is a transformer, which only a sweep from
    # low frequencies can tell from another Zc. And an open line's Zc depends on its definition.
    low_hz, high_hz = mode.propagation.band_hz
    transformed = 2 * (2 * np.pi * low_hz * _LAUNCH_S) ** 2 * np.sqrt(low_hz / high_hz)
    by_contacts = max(line.series_ohm for line in mode.lines) / found[chosen].on_grid
    error = np.sqrt(found[chosen].error ** 2 + transformed**2 + _choice_of_lines(mode) ** 2 + by_contacts**2)
    error = error + model.open_line_factor(mode.grid_hz) - 1
    why = "as asked" if options.zc_method else f"the most accurate on this data, of {len(found)} tried"
    impedance = Impedance(chosen, why, {str(name): each.curve for name, each in found.items()}, skipped)
    return impedance, Band.around(found[chosen].on_grid, found[chosen].on_grid * error)


def complex_zc_ohm(
    frequency_hz: Real, model: LineModel, impedance: Impedance | None, propagation: Propagation
) -> Complex:
    """The reported Zc as a complex number at any frequency, to renormalise with.

    It is the measured curve, smoothed and continued by the model. With none, it is the model's.
    """

    def modelled(at_hz: Real) -> Complex:
        return model.zc_ohm(at_hz) * model.open_line_factor(at_hz)

    if impedance is None:
        return modelled(frequency_hz)
    curve = impedance.curves[impedance.method]
    measured_hz = propagation.frequency_hz[curve.points]
    ratio = curve.zc_ohm / modelled(measured_hz)
    window = 1 if impedance.method == "launch-fit" else len(ratio) // 20 + 1  # that fit is smooth already
    real, imag = (
        np.interp(frequency_hz, measured_hz, running_median(x, window)) for x in (ratio.real, ratio.imag)
    )
    return modelled(frequency_hz) * (real + 1j * imag)


def _choice_of_lines(mode: Mode) -> float:
    """How far, at 95 %, other lines of the same coupon could move Zc.

    Their widths differ, and so do their launches, whose L or C passes for the line's where it is short.
    """
    allowances = mode.allowances
    by_width = allowances.impedance_sigma / np.sqrt(len(mode.lines))
    by_launches = allowances.launch_sigma_s / (mode.solution.span_m * allowances.delay_s_per_m)
    return Z95 * float(np.hypot(by_width, by_launches))


def _launch_fit(
    mode: Mode, model: LineModel, course: Complex, grid_course: Complex
) -> tuple[_Candidate, Complex, Complex]:
    """Also gives its Zc at every trusted point, and on the output grid."""
    if len(mode.lines) < 2:
        raise NotApplicableError("it needs two lines")
    frequency_hz, grid_hz = mode.frequency_hz, mode.grid_hz
    extra_m = mode.solution.length_m - mode.solution.length_m[0]
    lines, reference_ohm = [mode.s(i) for i in range(len(mode.lines))], mode.lines[0].sweep.reference_ohm[0]
    grid_terms = _errors_of_course(mode, model)
    terms = np.array([np.interp(np.log(frequency_hz), np.log(grid_hz), term) for term in grid_terms])
    correction = fit_launches(
        frequency_hz,
        lines,
        extra_m,
        mode.gamma,
        course / reference_ohm,
        terms,
        mode.allowances.launch_sigma_s,
        mode.lines[0].leads,
    )

    zc, on_grid = course * correction.factor(terms), grid_course * correction.factor(grid_terms)
    errors = Z95 * correction.sigma(grid_terms)
    if not np.isfinite(on_grid + errors).all():
        raise NotApplicableError("no launch of the usual kind fits these reflections")
    size = np.hypot(errors.real, _contact_error(mode, zc))
    curve = _curve(mode, np.arange(len(zc)), zc, float(np.median(size)), float(np.median(errors.imag)))
    return _Candidate(curve, on_grid.real, np.hypot(size, CALIBRATION_IMPEDANCE_95)), zc, on_grid


def _errors_of_course(mode: Mode, model: LineModel) -> Complex:
    """How ln Zc may depart from the model's, on the output grid, at one standard deviation.

    Its size is free, and its loss tangent uncertain. And where the model has made its dielectric follow an
    error of γ, or misses γ, the plain Zc = γ/jωC with a constant C may be the nearer.
    """
    grid_hz = mode.grid_hz
    permittivity = model.dielectric.permittivity(grid_hz)
    by_tangent = 2 / np.pi * np.log(1j * grid_hz / np.sqrt(grid_hz[0] * grid_hz[-1]))
    to_plain = np.log(mode.smooth_gamma / model.gamma(grid_hz) * permittivity)
    tangent = max(_LEAST_TANGENT_SIGMA, float(np.median(-np.angle(permittivity))) / 2)
    return np.array(
        [np.ones(len(grid_hz)), tangent * by_tangent, np.nan_to_num(to_plain - to_plain.real.mean())]
    )


def _judged(
    mode: Mode,
    points: blando.Points,
    zc: Complex,
    course: Complex,
    grid_course: Complex,
    yardsticks: list[Complex],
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
    departures = np.nan_to_num(np.abs([(ratio - 1, np.angle(ratio)) for ratio in ratios]), nan=1.0)
    errors = (np.quantile(departures, 0.95, axis=-1) + few).tolist()
    curve = _curve(mode, points, zc, *min(errors))
    measured_hz, grid_hz = mode.frequency_hz[points], mode.grid_hz
    on_grid = np.interp(grid_hz, measured_hz, running_median(level, len(zc) // 20 + 1)) * grid_course.real
    if not (on_grid > 0).all():
        raise NotApplicableError("it gives an impedance that is not positive")
    # Beyond the method's own points Zc follows the course alone. That depends on how the loss is split
    # between copper and dielectric, which can move Zc by as much as α/β changes.
    loss_angle = mode.smooth_gamma.real / np.abs(mode.smooth_gamma)
    unseen = loss_angle - np.interp(grid_hz.clip(*measured_hz[[0, -1]]), grid_hz, loss_angle)
    return _Candidate(curve, on_grid, np.hypot(curve.error, unseen))


def _contact_error(mode: Mode, course: Complex) -> float:
    """The launch fit takes a contact's resistance for Zc. The error model does not."""
    span = mode.solution.exponents[-1, mode.within]
    low = (span.imag > 0.3) & (span.imag < 2) & (mode.frequency_hz < 1e9)
    if low.sum() < 3:
        return 0.0
    short, long = (
        chain(mode.at_launches(index)[low], mode.lines[0].sweep.reference_ohm[0]) for index in (0, -1)
    )
    ratio = (blando.error_model(short, long, span[low], 0 * span[low]) / course[low]).real
    return 1.2 * max(abs(float(np.median(ratio)) - 1) - float(ratio.std()) / np.sqrt(len(ratio)), 0.0)


def _curve(
    mode: Mode, points: blando.Points, zc_ohm: Complex, error: float, phase_error_rad: float
) -> ZcCurve:
    """`points` count among the trusted ones. Single precision is ample, and keeps a stored run small."""
    return ZcCurve(
        np.flatnonzero(mode.propagation.trusted)[points].astype(np.int32),
        zc_ohm.astype(np.complex64),
        float(np.hypot(error, CALIBRATION_IMPEDANCE_95)),
        float(np.hypot(phase_error_rad, _CALIBRATION_PHASE_RAD)),
    )


def _blando_methods(
    mode: Mode, options: Options
) -> dict[ZcMethod, Callable[[], tuple[blando.Points, Complex]]]:
    """The one-line methods take the longest line, in which the launches count least."""
    frequency_hz, reference_ohm = mode.frequency_hz, float(mode.lines[0].sweep.reference_ohm[0])
    every, long = np.arange(len(frequency_hz)), chain(mode.at_launches(-1), reference_ohm)
    methods: dict[ZcMethod, Callable[[], tuple[blando.Points, Complex]]] = {
        "direct": lambda: (every, blando.direct_inversion(long))
    }
    if "blando" not in options.methods:
        return methods

    expected_s = mode.solution.delays_s[-1] / mode.solution.span_m * mode.lines[-1].line.length_m.value
    turned = np.maximum.accumulate(
        unwrap(frequency_hz, single_line_growth(mode.at_launches(-1)), expected_s).radians
    )

    def error_model() -> tuple[blando.Points, Complex]:
        if len(mode.lines) < 2:
            raise NotApplicableError("it needs two lines")
        ye = 2j * np.pi * frequency_hz * options.launch_capacitance_f
        span = mode.solution.exponents[-1, mode.within]
        return every, blando.error_model(chain(mode.at_launches(0), reference_ohm), long, span, ye)

    return methods | {
        "renormalisation": lambda: blando.renormalisation(frequency_hz, long),
        "error-model": error_model,
        "maxima": lambda: blando.maxima(long, turned),
        "rebuilt": lambda: blando.rebuilt(long, turned, mode.gamma),
        "frequency-adjustment": lambda: (every, blando.frequency_adjustment(frequency_hz, long, turned)),
    }
