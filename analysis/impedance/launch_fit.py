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
from ..basics.numerics import least_squares
from ..basics.twoport import transmission
from ..lines.sweep import Lead
from ..notices import NotApplicableError

# Priors, as judgements, for a launch's delay and its ladder's C, L and C, all in ps and normalised to the
# reference. A series resistance cannot be told from Zc, and is left out.
_LAUNCH_MEAN, _LAUNCH_SIGMA = np.array([30, 0, 0, 0.0]), np.array([100, 20, 20, 20])
# And for a cable before the launch: ln of its impedance, ln of its loss, and the share of that loss which is
# copper's, and so moves its impedance too.
_LEAD_MEAN, _LEAD_SIGMA = np.array([0, 0, 0.7]), np.array([0.03, 0.3, 0.5])
_LUMPED_BELOW_HZ = 1e9  # judgement: any connector is a small ladder below this
_UNEXPLAINED_TANGENT = 1e-3  # judgement: what a ladder that fits poorly can move the loss tangent by
_REFLECTION_NOISE = 1e-3  # judgement: −60 dB, for a calibrated analyzer
_FEWEST_POINTS, _MOST_POINTS = 12, 100


@dataclass(frozen=True, eq=False)
class Correction:
    """ln(Zc/guess) = values·terms, at whatever frequencies the terms are taken."""

    values: Real
    covariance: Real

    def factor(self, terms: Complex) -> Complex:
        return np.exp(self.values @ terms)

    def sigma(self, terms: Complex) -> Complex:
        """Of Zc's relative size, in the real part, and of its phase, in the imaginary part."""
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
    terms: Complex,
    unlike_s: float,
    leads: Sequence[Lead] = (Lead(), Lead()),
) -> Correction:
    """`extra_m` is each line's length beyond the shortest.

    `guess` is the course of Zc over the reference impedance. Each row of `terms` is one standard deviation of
    a way in which its logarithm may be wrong: first its size, then its loss tangent, then any others.
    `unlike_s` is how far the lines' launches differ, which spoils the high frequencies more than the low.
    """
    fading = 1 / np.hypot(1, np.pi * frequency_hz * unlike_s / _REFLECTION_NOISE)
    ports = []
    turned = gamma.imag * extra_m[-1]
    for port, lead in enumerate(leads):
        measured, weight = endless_reflection(lines, port, extra_m, gamma)
        ports.append(_fit_port(frequency_hz, measured, weight * fading, guess, terms, turned, lead))
    (first, first_covariance), (second, second_covariance) = ports
    gain = first_covariance @ np.linalg.inv(first_covariance + second_covariance)
    apart = second - first
    # The ends of a real trace differ, and so do two imperfect fits: their distance counts as error.
    covariance = gain @ second_covariance + np.outer(apart, apart) / 4
    return Correction(first + gain @ apart, covariance)


def endless_reflection(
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


def _through(lead: Lead, frequency_hz: Real, z: Real, reflection: Complex) -> Complex:
    """A reflection as it looks from the other end of a cable. `z` is [trial, parameter]."""
    size, loss, copper = (_LEAD_MEAN + _LEAD_SIGMA * z).T[..., None]
    turn = 2j * np.pi * frequency_hz * lead.delay_s
    lost = lead.loss_np * np.exp(loss) * np.sqrt(frequency_hz / 1e9) * (1 + 1j * copper)
    mismatch = np.tanh((size + np.log(1 + copper * lost / turn)) / 2)
    inside = (reflection - mismatch) / (1 - mismatch * reflection) * np.exp(-2 * (turn + lost))
    result: Complex = (inside + mismatch) / (1 + mismatch * inside)
    return result


def _fit_port(
    frequency_hz: Real,
    measured: Complex,
    weight: Real,
    guess: Complex,
    terms: Complex,
    turned: Real,
    lead: Lead,
) -> tuple[Real, Real]:
    own = len(terms)
    ladder = slice(own, own + len(_LAUNCH_MEAN))
    tangent_sigma = float(terms[1, 0].imag)

    def fitted(z: Real, count: int, noise: float = _REFLECTION_NOISE) -> _Band:
        # Closest at the low end, where the launches count least and Zc changes most.
        last = min(count, len(frequency_hz)) - 1
        points = np.unique(np.rint(last * np.linspace(0, 1, _MOST_POINTS) ** 1.5).astype(int))
        s = 2j * np.pi * frequency_hz[points] * 1e-12
        line, ways, seen, weights = guess[points], terms[:, points], measured[points], weight[points]

        def misfit(trials: Real) -> Real:
            delay, outer, series, inner = (_LAUNCH_MEAN + _LAUNCH_SIGMA * trials[:, ladder]).T[..., None] * s
            admittance = outer + 1 / (series + 1 / (inner + np.exp(-trials[:, :own] @ ways) / line))
            reflection = (1 - admittance) / (1 + admittance) * np.exp(-2 * delay)
            if lead.delay_s:
                reflection = _through(lead, frequency_hz[points], trials[:, ladder.stop :], reflection)
            error = (reflection - seen) * (weights / noise)
            return np.hstack([error.real, error.imag, trials])

        for _ in range(2):
            z, residual, jacobian = least_squares(misfit, z, 1e-3)
            residual, assumed = residual[: -len(z)], noise
            noise = max(assumed * float(np.sqrt(residual @ residual / (len(residual) - 4))), 1e-6)
            if 0.5 < noise / assumed < 2:
                break
        slopes = jacobian[: -len(z)] * assumed / noise
        if not np.isfinite(slopes).all():
            raise NotApplicableError("no launch of the usual kind fits these reflections")
        # A residual that drifts from point to point is a poor model. It does not average out, and it tells
        # little of what happens below the sweep, or of the loss tangent.
        drift = float(np.clip(residual[1:] @ residual[:-1] / (residual @ residual + 1e-300), 0, 0.98))
        information = slopes.T @ slopes * (1 - drift) / (1 + drift) + np.eye(len(z))
        unexplained = np.zeros(own)
        unexplained[0] = noise * frequency_hz[0] / _LUMPED_BELOW_HZ
        unexplained[1] = min(20 * noise, _UNEXPLAINED_TANGENT) / tangent_sigma
        return _Band(z, np.linalg.inv(information)[:own, :own] + np.diag((drift * unexplained) ** 2), noise)

    # The first band holds two half waves of the lines' difference: less says nothing of Zc.
    count = max(int(np.searchsorted(turned, turned[0] + 2 * np.pi)), _FEWEST_POINTS)
    # A delay can stand in for a ladder, and from higher up turns a low impedance into a high one. So the fit
    # has several minima, and starts from several delays.
    from_high = frequency_hz[0] > _LUMPED_BELOW_HZ / 2
    if from_high:
        count = max(count, int(np.searchsorted(frequency_hz, 2 * frequency_hz[0])))
    delays = (np.linspace(0, 200, 9) if from_high else np.array([0, 30])) - _LAUNCH_MEAN[0]
    parameters = ladder.stop + (len(_LEAD_MEAN) if lead.delay_s else 0)
    rivals = [fitted(np.eye(parameters)[own] * x / _LAUNCH_SIGMA[0], count) for x in delays]
    first = min(rivals, key=lambda rival: rival.noise)
    ambiguity = max(abs(x.z[0] - first.z[0]) for x in rivals if x.noise < 1.1 * first.noise)

    def variance(band: _Band) -> float:
        """Of ln Zc, as a mean over the whole sweep."""
        return float(np.sum(band.covariance * (terms.real @ terms.real.T))) / len(frequency_hz)

    bands = [first]
    while count < len(frequency_hz) and variance(bands[-1]) <= 2 * min(map(variance, bands)):
        count *= 3
        bands.append(fitted(bands[-1].z, count, bands[-1].noise))
    # Bands that are about as sharp weigh about as much, and their distance counts as error.
    best = min(bands, key=variance)
    shares = np.array([variance(best) / variance(band) for band in bands])
    values = np.array([band.z[:own] for band in bands])
    covariance = best.covariance + np.cov(values.T, aweights=shares, ddof=0)
    covariance[0, 0] += (ambiguity / 2) ** 2
    return shares @ values / shares.sum(), covariance
