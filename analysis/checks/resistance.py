"""Readings of a line's resistance, each from its own sweep and with no model of the line."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.phase import unwrap
from ..basics.twoport import Matrix, chain, dissipated_np

_HALF_WAVES, _HIGHEST_HALF_WAVE_HZ = 1.3, 4e9  # judgements: past one half wave, and below the launches' loss
_FEWEST_POINTS = 10
# Judgements. The skin depth, 6.6 µm, is well under a foil's thickness at the first.
_FROM_HZ, _TO_HZ, _HIGHEST_HZ, _LEAST_RATIO = 95e6, 2e9, 8.2e9, 4


@dataclass(frozen=True)
class Reading:
    value: float
    sigma: float


@dataclass(frozen=True, eq=False)
class SeriesLessShunt:
    """`value` is Re(B − Zc²·C), which a lossless line of any shape leaves at 0.

    `cosine` is cos βl, and `sine` is sin βl over Zc.
    """

    value: Real
    cosine: Real
    sine: Real
    zc_squared: float


def at_the_ends(frequency_hz: Real, s: Complex, outside_np: float) -> Reading | None:
    """The resistance of a line's two contacts, over the reference. `outside_np` is from `lost_outside`.

    A line with R at its ends has B = Zc²·C + R·cosh γl. Its own resistance lies in the phase of Zc, and so
    drops out with C at every half wave.
    """
    if (band := _past_a_half_wave(frequency_hz, s)) is None:
        return None
    found = _lumped(frequency_hz[band], series_less_shunt(chain(s[band], 1.0)))
    errors = [
        found.sigma,
        assumed.LINE_LOSS_AT_ENDS_SHARE * 2 * dissipated_np(s[band])[-1],
        assumed.LAUNCH_LOSS_AT_ENDS_SHARE * 2 * outside_np * np.sqrt(frequency_hz[band][-1] / 1e9),
        assumed.ENDS_SIGMA_PER_HZ * frequency_hz[0],
    ]
    return Reading(found.value, float(np.linalg.norm(errors)))


def between_traces(frequency_hz: Real, first: Complex, second: Complex) -> Reading | None:
    """How much more one trace of a pair has at its ends than the other. Their loss and coupling cancel."""
    if (band := _past_a_half_wave(frequency_hz, first)) is None:
        return None
    one, other = (series_less_shunt(chain(s[band], 1.0)) for s in (first, second))
    found = _lumped(frequency_hz[band], replace(one, value=one.value - other.value))
    return Reading(abs(found.value), float(np.hypot(found.sigma, assumed.UNLIKE_TRACES_SIGMA)))


def band_for_0_hz(frequency_hz: Real) -> Mask | None:
    """None where the sweep starts too high, or its steps are too wide."""
    above = frequency_hz[frequency_hz >= _FROM_HZ]
    if len(above) < assumed.FEWEST_POINTS:
        return None
    top_hz = max(_TO_HZ, _LEAST_RATIO * frequency_hz[0], above[assumed.FEWEST_POINTS - 1])
    # Where the steps are wide, a first point far below the others is worth more than the model's error there.
    from_hz = _FROM_HZ if above[0] < 2 * _FROM_HZ else _FROM_HZ / 20
    return (frequency_hz >= from_hz) & (frequency_hz <= top_hz) if top_hz <= _HIGHEST_HZ else None


def at_0_hz(frequency_hz: Real, loss: Real) -> tuple[Reading, float]:
    """The part of a loss that stays as the frequency falls, and the rest at 100 MHz or a higher start."""
    x = frequency_hz / max(frequency_hz[0], _FROM_HZ)
    weight = x**-0.25  # toward the low end, where copper and dielectric keep closest to √f and f
    values, noise = _regressed(x[:, None] ** np.array([0, 0.5, 1]) * weight[:, None], loss * weight)
    return Reading(float(values[0]), noise), float(values[1:].sum())


def lost_outside(frequency_hz: Real, s: Complex, line_np: Real) -> float:
    """The loss at 1 GHz of all that is not the line. It follows √f, and so leaves out a contact's."""
    band = frequency_hz <= frequency_hz[0] + _HIGHEST_HALF_WAVE_HZ
    root, lost = np.sqrt(frequency_hz[band] / 1e9), dissipated_np(s[band]) - line_np[band]
    slope = np.linalg.lstsq(np.vander(root, 2), np.nan_to_num(lost, posinf=0, neginf=0))[0][0]
    return max(float(slope), 0.0)


def series_less_shunt(m: Matrix) -> SeriesLessShunt:
    """`m` is a chain matrix, with its impedances over the reference."""
    squared = float(m.b.imag @ m.c.imag / (m.c.imag @ m.c.imag))
    return SeriesLessShunt(m.b.real - squared * m.c.real, (m.a + m.d).real / 2, m.c.imag, squared)


def _past_a_half_wave(frequency_hz: Real, s: Complex) -> slice | None:
    top_hz = frequency_hz[0] + _HALF_WAVES / 2 / max(unwrap(frequency_hz, 1 / s[:, 1, 0]).delay_s, 1e-15)
    if top_hz > min(_HIGHEST_HALF_WAVE_HZ, frequency_hz[-1]) or len(s) < _FEWEST_POINTS:
        return None
    return slice(max(int(np.searchsorted(frequency_hz, top_hz)), _FEWEST_POINTS))


def _lumped(frequency_hz: Real, seen: SeriesLessShunt) -> Reading:
    angles = [seen.sine * (frequency_hz / 1e9) ** power for power in (-1, -0.5, 0)]
    values, noise = _regressed(np.column_stack([seen.cosine, *angles]), seen.value)
    return Reading(float(values[0]), noise)


def _regressed(design: Real, seen: Real) -> tuple[Real, float]:
    """The coefficients, and the standard error of the first."""
    solver = np.linalg.pinv(design)
    values = solver @ seen
    scatter = np.sqrt(np.sum((seen - design @ values) ** 2) / (len(seen) - len(values)))
    return values, float(np.linalg.norm(solver[0]) * scatter)
