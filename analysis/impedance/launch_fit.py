"""Zc by fitting the launches, which is in none of the papers.

Lines of several lengths give the reflection that each launch would show in front of an endless line, free of
the far end's echo and of the lines' absolute lengths. That is fitted with a matched delay, a C-L-C ladder and
the line, whose Zc = γ/(G + jωC) has a known course and an unknown size. Real connectors follow such a ladder
only at low frequencies, so the band grows for as long as it sharpens the answer.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.smoothing import thinned
from ..basics.twoport import transmission

# Priors, for: ln(size of Zc), error of the loss tangent, delay in ps, then the ladder's C, L and C in ps,
# normalised to the reference. A series resistance cannot be told from Zc, and is left out.
_PRIOR_MEAN = np.array([0, 0, 30, 0, 0, 0.0])
_PRIOR_SIGMA = np.array([1, 0.003, 100, 20, 20, 20])
_LUMPED_BELOW_HZ = 1e9
_FEWEST_POINTS = 12
_MOST_POINTS = 150


@dataclass(frozen=True, eq=False)
class Correction:
    """Zc = guess·e^size·(jf/f_ref)^(2·tangent/π), with the covariance of (size, tangent)."""

    reference_hz: float
    values: Real
    covariance: Real

    def factor(self, frequency_hz: Real) -> Complex:
        return np.exp(self.values @ _terms(frequency_hz, self.reference_hz))

    def sigma(self, frequency_hz: Real) -> Complex:
        """Of Zc's relative size, in the real part, and of its phase, in the imaginary part."""
        terms = _terms(frequency_hz, self.reference_hz)
        size, phase = (np.sqrt((x * (self.covariance @ x)).sum(axis=0)) for x in (terms.real, terms.imag))
        return size + 1j * phase


@dataclass(frozen=True, eq=False)
class _Band:
    """One port's fit over one band; `z` holds the parameters in units of their priors."""

    z: Real
    covariance: Real
    noise: float


def fit_launches(
    frequency_hz: Real,
    lines: Sequence[Complex],
    extra_m: Real,
    gamma: Complex,
    guess: Complex,
    reference_hz: float,
) -> Correction:
    """`extra_m` is each line's length beyond the shortest.

    `guess` is the course of Zc over the reference impedance.
    """
    terms = _terms(frequency_hz, reference_hz)
    ports = [
        _fit_port(
            frequency_hz,
            *_endless_reflection(lines, port, extra_m, gamma),
            guess,
            terms,
            gamma.imag * extra_m[-1],
        )
        for port in (0, 1)
    ]
    (first, first_covariance), (second, second_covariance) = ports
    gain = first_covariance @ np.linalg.inv(first_covariance + second_covariance)
    apart = second - first
    # The ends of a real trace differ, and so do two imperfect fits: their distance counts as error.
    covariance = gain @ second_covariance + np.outer(apart, apart) / 4
    return Correction(reference_hz, first + gain @ apart, covariance)


def _terms(frequency_hz: Real, reference_hz: float) -> Complex:
    return np.array([np.ones(len(frequency_hz)), 2 / np.pi * np.log(1j * frequency_hz / reference_hz)])


def _endless_reflection(
    lines: Sequence[Complex], port: int, extra_m: Real, gamma: Complex
) -> tuple[Complex, Real]:
    """Each line has S11 = Γ + K·S21·e^(−γl) exactly. Returns Γ, and the inverse of its gain in noise."""
    reflection = np.array([s[:, port, port] for s in lines])
    echo = np.array([transmission(s) for s in lines]) * np.exp(-gamma * extra_m[:, None])
    spread = echo - echo.mean(axis=0)
    power = (np.abs(spread) ** 2).sum(axis=0) + 1e-300
    slope = (np.conj(spread) * reflection).sum(axis=0) / power
    variance = 1 / len(lines) + np.abs(echo.mean(axis=0)) ** 2 / power
    return reflection.mean(axis=0) - slope * echo.mean(axis=0), variance**-0.5


def _fit_port(
    frequency_hz: Real, measured: Complex, weight: Real, guess: Complex, terms: Complex, turned: Real
) -> tuple[Real, Real]:
    from scipy.optimize import approx_fprime, leastsq

    def misfit(z: Real, points: np.ndarray, noise: float) -> Real:
        size, tangent, delay, outer, series, inner = _PRIOR_MEAN + _PRIOR_SIGMA * z
        s = 2j * np.pi * frequency_hz[points] * 1e-12
        load = guess[points] * np.exp(size + tangent * terms[1, points])
        admittance = s * outer + 1 / (s * series + 1 / (s * inner + 1 / load))
        error = ((1 - admittance) / (1 + admittance) * np.exp(-2 * s * delay) - measured[points]) * weight[
            points
        ]
        return np.concatenate([error.real / noise, error.imag / noise, z])

    def fitted(z: Real, count: int, noise: float = 1e-3) -> _Band:
        points = thinned(min(count, len(frequency_hz)), _MOST_POINTS)
        for _ in range(2):
            z = leastsq(misfit, z, (points, noise), full_output=True, ftol=1e-4, maxfev=300)[0]
            residual = misfit(z, points, 1.0)[: -len(z)]
            noise = max(float(np.sqrt(residual @ residual / (len(residual) - 4))), 1e-6)
        jacobian = approx_fprime(z, misfit, 1e-7, points, noise)
        covariance = np.linalg.pinv(jacobian.T @ jacobian)[:2, :2] * np.outer(
            _PRIOR_SIGMA[:2], _PRIOR_SIGMA[:2]
        )
        # A residual that drifts from point to point is a poor model. It does not average out, and it tells
        # little of what happens below the sweep, or of the loss tangent.
        drift = float(np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-300), 0, 0.98))
        unexplained = drift * np.array([noise * frequency_hz[0] / _LUMPED_BELOW_HZ, min(20 * noise, 1e-3)])
        return _Band(z, covariance * (1 + drift) / (1 - drift) + np.diag(unexplained**2), noise)

    # The first band holds two half waves of the lines' difference: less says nothing of Zc.
    count = max(int(np.searchsorted(turned, turned[0] + 2 * np.pi)), _FEWEST_POINTS)
    start: Real = np.zeros(len(_PRIOR_MEAN))
    ambiguity = 0.0
    if frequency_hz[0] > _LUMPED_BELOW_HZ / 2:
        # A delay turns a low impedance into a high one, so from up here the fit has several minima.
        count = max(count, int(np.searchsorted(frequency_hz, 2 * frequency_hz[0])))
        rivals = [fitted(start + np.eye(len(start))[2] * delay, count) for delay in np.linspace(-0.3, 1.7, 9)]
        best = min(rivals, key=lambda rival: rival.noise)
        start = best.z
        ambiguity = max(abs(x.z[0] - best.z[0]) for x in rivals if x.noise < 1.1 * best.noise)

    bands = [fitted(start, count)]
    while count < len(frequency_hz) and bands[-1].covariance[0, 0] <= 2 * min(
        x.covariance[0, 0] for x in bands
    ):
        count *= 3
        bands.append(fitted(bands[-1].z, count, bands[-1].noise))
    best = min(bands, key=lambda band: band.covariance[0, 0])
    return _PRIOR_SIGMA[:2] * best.z[:2], best.covariance + np.diag([(ambiguity / 2) ** 2, 0])
