"""α = K1·fⁿ + K2·f, and the RLGC model built on it: Torres-Torres and Sejas-García (2010).

doi:10.1109/LMWC.2010.2080355. α is in Np/m and f in Hz. The split is empirical: loss that roughness adds in
proportion to f counts as the dielectric's.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..basics.numerics import fit_exponent, running_median
from ..notices import NotApplicableError

N_BOUNDS = (0.1, 0.95)  # judgement: outside these, K1·fⁿ is a constant or a second dielectric term
_WINDOW_HZ = 1e9  # over which (13) takes C as constant
_MOST_WINDOWS, _DERIVATIVE_NODES = 120, 80  # these only bound the cost
_MOST_FREEDOM = 8  # cross-validation takes launch ripple for signal, and would follow it
_MEDIAN_SECOND_DIFFERENCE = 1.65  # in size, of white noise with a sigma of 1: 0.6745·√6


@dataclass(frozen=True)
class Attenuation:
    k1: float
    n: float
    k2: float

    def conductor(self, frequency_hz: Real) -> Real:
        return self.k1 * frequency_hz**self.n

    def dielectric(self, frequency_hz: Real) -> Real:
        return self.k2 * frequency_hz

    @property
    def crossover_hz(self) -> float | None:
        """(15): where the two losses are equal."""
        if self.k1 <= 0 or self.k2 <= 0 or self.n >= 1:
            return None
        return float(np.exp(min(np.log(self.k1 / self.k2) / (1 - self.n), 100)))


@dataclass(frozen=True, eq=False)
class TorresRlgc:
    """(9) to (14), per metre. `k_r` follows from K1; `k_r_intercept` is the paper's, from (13)."""

    n: float
    k_r: float
    k_r_intercept: float
    l0_h: float
    c0_f: float
    c0_source: str
    frequency_hz: Real
    c_f: Real
    tan_theta: Real

    def series(self) -> Complex:
        """(9) and (10). The paper's L is causal for n = 0.5 alone; tan(nπ/2) makes it so for any n."""
        omega = 2 * np.pi * self.frequency_hz
        return self.k_r * omega**self.n * (1 + 1j * np.tan(self.n * np.pi / 2)) + 1j * omega * self.l0_h

    def shunt(self) -> Complex:
        """Y = G + jωC, with G = ωC·tan θ of (11)."""
        return 2 * np.pi * self.frequency_hz * self.c_f * (self.tan_theta + 1j)

    def zc_ohm(self) -> Complex:
        return np.sqrt(self.series() / self.shunt())


@dataclass(frozen=True, eq=False)
class Torres:
    """`plain` is (1), with n fixed at 0.5. `skipped` says why a missing part is missing."""

    least_squares: Attenuation
    plain: Attenuation
    derivative: Attenuation | None
    rlgc: TorresRlgc | None
    skipped: dict[str, str]


def torres(frequency_hz: Real, gamma: Complex, c0: tuple[float, str] | None) -> Torres:
    """`c0` is the low-frequency capacitance per metre, with where it came from."""
    fit, derivative, rlgc, skipped = fit_least_squares(frequency_hz, gamma.real), None, None, {}
    try:
        derivative = fit_derivative(frequency_hz, gamma.real)
    except NotApplicableError as reason:
        skipped["derivative"] = str(reason)
    try:
        if c0 is None:
            raise NotApplicableError("C0 is unknown: give a cross-section, calibrated data, or capacitance")
        rlgc = fit_rlgc(frequency_hz, gamma, fit, *c0)
    except NotApplicableError as reason:
        skipped["rlgc"] = str(reason)
    return Torres(fit, fit_plain(frequency_hz, gamma.real), derivative, rlgc, skipped)


def fit_plain(frequency_hz: Real, alpha: Real) -> Attenuation:
    """(1): α = k1·√f + k2·f."""
    x = frequency_hz / frequency_hz[-1]
    k1, k2 = np.linalg.lstsq(np.stack([np.sqrt(x), x], axis=1), alpha, rcond=None)[0]
    return Attenuation(float(k1 / np.sqrt(frequency_hz[-1])), 0.5, float(k2 / frequency_hz[-1]))


def fit_least_squares(frequency_hz: Real, alpha: Real) -> Attenuation:
    """(2) itself, with neither term negative.

    Points weigh by their noise, or by 2 % of α where that is more.
    """
    top_hz = float(frequency_hz[-1])
    x = frequency_hz / top_hz
    noise = float(np.median(np.abs(np.diff(alpha, 2)))) / _MEDIAN_SECOND_DIFFERENCE
    weight = 1 / np.hypot(noise + 1e-9, 0.02 * running_median(alpha, len(alpha) // 20 + 3))
    n, (k1, k2) = fit_exponent(lambda n: np.stack([x**n, x], axis=1), alpha, weight, N_BOUNDS, True)
    return Attenuation(float(k1 / top_hz**n), n, float(k2 / top_hz))


def fit_derivative(frequency_hz: Real, alpha: Real) -> Attenuation:
    """The paper's route: (3) to (8), a log-log regression on the derivative of g = α/f."""
    node_hz, slope, variance = _regularised_derivative(frequency_hz, alpha)
    falling = slope < 0
    if falling.sum() < 5:
        raise NotApplicableError(
            "α/f does not fall with frequency, so the paper's log-log fit cannot be made"
        )
    log_f, log_slope = np.log10(node_hz[falling]), np.log10(-slope[falling])
    expected = slope[falling]
    # (6): log(−dg/df) = B + M·log f.
    # Weights come from the fitted line, since weights from the data would favour its high points.
    for _ in range(3):
        m, b = np.polyfit(log_f, log_slope, 1, w=np.abs(expected) / np.sqrt(variance[falling]))
        expected = 10 ** (b + m * log_f)
    k1 = float(-(10**b) / (m + 1))  # (7)
    n = float(m + 2)  # (8)
    if not 0 < n < 1:
        raise NotApplicableError(f"the paper's log-log fit gives n = {n:.2f}, outside 0 to 1")
    dielectric = alpha - k1 * frequency_hz**n  # K2·f, by (2)
    return Attenuation(k1, n, float(frequency_hz @ dielectric / (frequency_hz @ frequency_hz)))


def fit_rlgc(frequency_hz: Real, gamma: Complex, fit: Attenuation, c0_f: float, c0_source: str) -> TorresRlgc:
    """(13) and (14). γ fixes no impedance, so the low-frequency capacitance `c0_f` must come from elsewhere.

    The causal L of `TorresRlgc.series` puts tan(nπ/2) where the paper has 1.
    """
    n, omega, gamma_squared = fit.n, 2 * np.pi * frequency_hz, gamma**2
    causal = np.tan(n * np.pi / 2)
    windows = _windows(frequency_hz)

    # (13): X = (1 + tan(nπ/2))·C·K_R + C·L0·ω^(1−n), a straight line in each window.
    x = (gamma_squared.imag - gamma_squared.real) / omega ** (n + 1)
    c_l0, intercept = np.transpose(
        [np.polyfit(omega[each] ** (1 - n), x[each], 1, w=frequency_hz[each] ** n) for each in windows]
    )
    l0_h = float(c_l0[0] / c0_f)
    if not (l0_h > 0 and fit.k1 > 0 and (c_l0 > 0).all()):
        raise NotApplicableError("the fit gives a negative inductance, capacitance or resistance")
    c_f = c_l0 / l0_h
    k_r_intercept = float(intercept[0] / ((1 + causal) * c0_f))
    k_r = float(2 * np.sqrt(l0_h / c0_f) * fit.k1 / (2 * np.pi) ** n)  # α_c = R / 2Z0

    # (14), at the centre of each window.
    centre_hz = np.array([frequency_hz[each].mean() for each in windows])
    centre = 2 * np.pi * centre_hz
    imaginary = np.array([np.mean(gamma_squared[each].imag / omega[each] ** 2) for each in windows])
    skin = c_f * k_r * centre ** (n + 1)
    tan_theta = (imaginary * centre**2 - skin) / (c_l0 * centre**2 + causal * skin)
    return TorresRlgc(n, k_r, k_r_intercept, l0_h, c0_f, c0_source, centre_hz, c_f, tan_theta)


def _windows(frequency_hz: Real) -> list[NDArray[np.intp]]:
    """The points of each stretch over which C is taken as constant."""
    width_hz = max(
        _WINDOW_HZ, float(np.ptp(frequency_hz)) / _MOST_WINDOWS, 6 * float(np.median(np.diff(frequency_hz)))
    )
    starts = np.flatnonzero(np.diff(np.floor((frequency_hz - frequency_hz[0]) / width_hz))) + 1
    windows = [each for each in np.split(np.arange(len(frequency_hz)), starts) if len(each) >= 4]
    if len(windows) < 2:
        raise NotApplicableError("the RLGC model needs two 1 GHz windows of four points or more")
    return windows


def _regularised_derivative(frequency_hz: Real, alpha: Real) -> tuple[Real, Real, Real]:
    """dg/df and its variance, by Stickel's (2010) smoothing, weighted by generalised cross-validation."""
    if len(frequency_hz) < 20 or frequency_hz[-1] < 2 * frequency_hz[0]:
        raise NotApplicableError("the derivative needs 20 points and an octave of frequency")
    # Below a hundredth of the band, DC resistance bends g away from (3).
    kept = frequency_hz >= min(frequency_hz[-1] / 100, frequency_hz[-20])
    frequency_hz, alpha = frequency_hz[kept], alpha[kept]
    log_f = np.log(frequency_hz / frequency_hz[-1])
    edges = np.linspace(log_f[0], 0, _DERIVATIVE_NODES, endpoint=False)
    starts = np.unique(np.searchsorted(log_f, edges))
    starts = starts[starts < len(log_f)]
    count = np.diff(starts, append=len(log_f))
    x, g = (np.add.reduceat(values, starts) / count for values in (log_f, alpha / np.exp(log_f)))
    root_weight = np.sqrt(count) * np.exp(x)  # α has even noise, so that of g falls as 1/f

    def differences(rows: Real, at: Real) -> tuple[Real, Real]:
        return np.diff(rows, axis=0) / np.diff(at)[:, None], (at[1:] + at[:-1]) / 2

    first, middle = differences(np.eye(len(x)), x)
    roughness, at = first, middle
    for _ in range(3):
        roughness, at = differences(roughness, at)
    # Every derivative of g goes roughly as 1/√f; scaling that out smooths the whole band alike.
    roughness *= (np.exp(at / 2) * np.sqrt(np.gradient(at)))[:, None]
    _, singular, modes = np.linalg.svd(roughness / root_weight)
    stiffness = np.pad(singular**2, (0, len(x) - len(singular)))
    amplitude = modes @ (g * root_weight)
    passed = 1 / (1 + np.geomspace(1 / singular[0] ** 2, 10 / singular[-1] ** 2, 40)[:, None] * stiffness)
    score = (((1 - passed) * amplitude) ** 2).sum(axis=1) / (len(x) - passed.sum(axis=1)) ** 2
    score[passed.sum(axis=1) > _MOST_FREEDOM] = np.inf
    response = first @ (modes.T * passed[np.argmin(score)] / root_weight[:, None])
    node_hz = frequency_hz[-1] * np.exp(middle)
    per_hz = 1 / (node_hz * frequency_hz[-1])
    return node_hz, response @ amplitude * per_hz, (response**2).sum(axis=1) * per_hz**2
