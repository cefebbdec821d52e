"""Three readings of a line's resistance, each from its own sweep and with no model of the line."""

from dataclasses import dataclass

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.phase import unwrap
from ..basics.twoport import chain, dissipated_np

_HALF_WAVES, _HIGHEST_HALF_WAVE_HZ = 1.3, 4e9  # judgements: past one half wave, and below the launches' loss
_SHORT_RADIANS, _BIN_RADIANS = 1.6, 0.2  # judgements: up to a quarter wave, a line's resistance is as one
_FEWEST_POINTS = 12
# Judgements. The skin depth, 6.6 µm, is well under a foil's thickness at the first.
_FROM_HZ, _TO_HZ, _LEAST_RATIO = 95e6, 2e9, 4


@dataclass(frozen=True)
class Reading:
    value: float
    sigma: float


def at_the_ends(frequency_hz: Real, s: Complex) -> Reading | None:
    """The resistance of a line's two contacts, over the reference.

    A line with R at its ends has B = Zc²·C + R·cosh γl. Its own resistance lies in the phase of Zc, and so
    drops out with C at every half wave.
    """
    top_hz = frequency_hz[0] + _HALF_WAVES / 2 / max(unwrap(frequency_hz, 1 / s[:, 1, 0]).delay_s, 1e-15)
    if top_hz > min(_HIGHEST_HALF_WAVE_HZ, frequency_hz[-1]) or len(s) < _FEWEST_POINTS:
        return None
    band = slice(max(int(np.searchsorted(frequency_hz, top_hz)), _FEWEST_POINTS))
    series, cosine, sine, _ = _series_less_shunt(s[band])
    angles = [sine * (frequency_hz[band] / 1e9) ** power for power in (-1, -0.5, 0)]
    values, noise = _regressed(np.column_stack([cosine, *angles]), series)
    leaked = assumed.LINE_LOSS_AT_ENDS_SHARE * 2 * dissipated_np(s[band])[-1]
    by_launches = assumed.ENDS_SIGMA_PER_HZ * frequency_hz[0]
    return Reading(float(values[0]), float(np.linalg.norm([noise, leaked, by_launches])))


def band_for_0_hz(frequency_hz: Real) -> Mask | None:
    """None where the sweep starts too high, or has too few points there."""
    band = (frequency_hz >= _FROM_HZ) & (frequency_hz <= max(_TO_HZ, _LEAST_RATIO * frequency_hz[0]))
    is_enough = band.sum() >= assumed.FEWEST_POINTS and frequency_hz[0] <= assumed.CONTACTS_SOUGHT_BELOW_HZ
    return band if is_enough else None


def at_0_hz(frequency_hz: Real, loss: Real) -> tuple[Reading, float]:
    """The part of a loss that stays as the frequency falls, and the rest of it at the lowest point."""
    x = frequency_hz / frequency_hz[0]
    weight = x**-0.25  # toward the low end, where copper and dielectric keep closest to √f and f
    values, noise = _regressed(x[:, None] ** np.array([0, 0.5, 1]) * weight[:, None], loss * weight)
    return Reading(float(values[0]), noise), float(values[1:].sum())


def share_reflected(frequency_hz: Real, s: Complex, contact: float) -> tuple[Reading, float]:
    """How much of the copper's loss shows in the reflections as series resistance, and Zc over the reference.

    The share is 1 in a sound measurement. It is why a TDR rises along a lossy line. `contact` is a resistance
    that was found at the line's ends, over the reference.
    """
    turned, lost = np.maximum.accumulate(unwrap(frequency_hz, 1 / s[:, 1, 0]).radians), dissipated_np(s)
    # The dielectric counts the other way. Its loss tangent lies between 0 and twice the least loss angle.
    tangent = max(float(np.quantile(lost / turned, 0.2)), 0.0)
    band = slice(max(int(np.searchsorted(turned, turned[0] + _SHORT_RADIANS)), _FEWEST_POINTS // 2))
    series, cosine, sine, squared = _series_less_shunt(s[band])
    series -= contact * cosine
    leak = _leak_np(frequency_hz, lost - contact / 2)
    expected = 2 * squared * sine * ((lost[band] - contact / 2 - leak) / turned[band] - tangent)
    errors = [
        2 * leak * sine / turned[band],
        2 * assumed.TANGENT_OF_LOSS_ANGLE_SIGMA * tangent * sine,
        np.hypot(assumed.REFLECTION_SIGMA, contact) * cosine,
    ]
    # In a few bins, since more points do not average out what a real line departs by.
    _, starts, counts = np.unique(turned[band] // _BIN_RADIANS, return_index=True, return_counts=True)
    series, expected, *errors = np.add.reduceat([series, expected, *errors], starts, axis=1) / counts
    noise = 2 * float(np.median(np.abs(s[band, 1, 0] - s[band, 0, 1])))
    own = noise**2 / counts + (assumed.BIN_OF_LOSS_SIGMA * expected[0]) ** 2 + 1e-12
    weight = np.linalg.solve(np.transpose(errors) @ errors + np.diag(own), expected)
    power = float(weight @ expected) + 1e-300
    sigma = float(np.hypot(power**-0.5, assumed.SHARE_REFLECTED_SIGMA))
    return Reading(float(weight @ series) / power, sigma), float(np.sqrt(abs(squared)))


def _leak_np(frequency_hz: Real, lost: Real) -> float:
    """A loss at 0 Hz that is large for copper. If the laminate conducts, it counts the other way."""
    if (band := band_for_0_hz(frequency_hz)) is None:
        return 0.0
    flat, rest = at_0_hz(frequency_hz[band], lost[band])
    return max(flat.value, 0.0) * float(np.interp(flat.value / abs(rest), assumed.FLAT_OF_A_LEAK, [0, 1]))


def _series_less_shunt(s: Complex) -> tuple[Real, Real, Real, float]:
    """Re(B − Zc²·C), which a lossless line of any shape leaves at 0; cos βl; sin βl/Zc; and Zc²."""
    m = chain(s, 1.0)
    squared = float(m.b.imag @ m.c.imag / (m.c.imag @ m.c.imag))
    return m.b.real - squared * m.c.real, (m.a + m.d).real / 2, m.c.imag, squared


def _regressed(design: Real, seen: Real) -> tuple[Real, float]:
    """The coefficients, and the standard error of the first."""
    solver = np.linalg.pinv(design)
    values = solver @ seen
    scatter = np.sqrt(np.sum((seen - design @ values) ** 2) / (len(seen) - len(values)))
    return values, float(np.linalg.norm(solver[0]) * scatter)
