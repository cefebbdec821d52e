"""Zc from calibrated S-parameters, in the ways of Blando et al. (2011).

The chain matrices are the usual ABCD, not the paper's inverse, so Zc = B / sinh γl has no minus sign. A
method that gives Zc at only some points returns their indices with it.
"""

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..basics.numerics import cubic_interpolation
from ..basics.twoport import Matrix
from ..notices import NotApplicableError

Points = NDArray[np.intp]

_RENORMALISATION_BAND_HZ = 250e6  # the paper's
_FEWEST_POINTS_A_HALF_WAVE = 5  # judgement: fewer cannot place a dip
_DEEP_DIP = 0.5  # judgement, as a share of |B|² a quarter wave away


def direct_inversion(m: Matrix) -> Complex:
    """(8): Zc = √(B/C)."""
    return np.sqrt(m.b / m.c)


def renormalisation(frequency_hz: Real, m: Matrix) -> tuple[Points, Complex]:
    """Section 6: in each band, the complex reference Z that leaves the least reflection.

    S11 and S22 are (B/Z − C·Z ± (A − D)) / (A + B/Z + C·Z + D). With the denominator held, the least
    |S11|² + |S22|² has a closed form, so three passes replace the paper's search.
    """
    starts = np.flatnonzero(np.diff(np.floor(frequency_hz / _RENORMALISATION_BAND_HZ), prepend=-1))
    size = np.diff(starts, append=len(frequency_hz))
    weight = 1 / np.abs(m.a + m.d + 2 * np.sqrt(m.b * m.c)).clip(1) ** 2
    for _ in range(3):
        bb, cc, bc = (
            np.add.reduceat(weight * x, starts) for x in (abs(m.b) ** 2, abs(m.c) ** 2, m.b * m.c.conj())
        )
        zc = np.sqrt(np.sqrt(bb / cc) * bc / np.abs(bc))
        z = np.repeat(zc, size)
        weight = 1 / np.abs(m.a + m.b / z + m.c * z + m.d) ** 2
    emphasis = weight * np.abs(m.b * m.c)
    centres = np.add.reduceat(emphasis * np.arange(len(emphasis)), starts) / np.add.reduceat(emphasis, starts)
    return np.rint(centres).astype(np.intp), zc


def error_model(short: Matrix, long: Matrix, gamma_span: Complex, ye: Complex) -> Complex:
    """(15), reduced to Zc = 2·sinh γΔl / (2·N21 − ye·(N11 − N22)), which has no 0/0.

    `gamma_span` is γ·Δl. A series impedance in the launch drops out, and its shunt `ye` is given.
    """
    n = long @ short.adjugate()
    return 2 * np.sinh(gamma_span) / (2 * n.c - ye * (n.a - n.d))


def maxima(m: Matrix, turned: Real) -> tuple[Points, Complex]:
    """Section 8, maxima alone: √(B/C) where both peak. `turned` is the line's own βl."""
    peaks = _nearest(turned, offset=np.pi / 2)
    return peaks, direct_inversion(m)[peaks]


def rebuilt(m: Matrix, turned: Real, gamma: Complex) -> tuple[Points, Complex]:
    """Section 8, the rebuilt curve: B and C as multiples of sinh γl, sized around each maximum."""
    peaks = _nearest(turned, offset=np.pi / 2)
    sinh = np.sinh(gamma * np.median(turned / gamma.imag))
    reach = np.searchsorted(turned, [turned[peaks] - np.pi / 8, turned[peaks] + np.pi / 8], side="right")
    points = np.arange(peaks[0], peaks[-1] + 1)

    def multiplier(x: Complex) -> Complex:
        product, power = (np.append(0, np.cumsum(y * np.conj(sinh) / np.abs(sinh) ** 2)) for y in (x, sinh))
        return np.diff(product[reach], axis=0)[0] / np.diff(power[reach], axis=0)[0]

    # The ratio is interpolated: launches add a phase to both multipliers that turns from one maximum to the
    # next.
    at_peaks = np.sqrt(multiplier(m.b) / multiplier(m.c))
    return points, np.interp(-(turned[points] ** -0.5), -(turned[peaks] ** -0.5), at_peaks)


def frequency_adjustment(frequency_hz: Real, m: Matrix, turned: Real) -> Complex:
    """Section 9: stretch B and C along frequency until their dips coincide, then take √(B/C)."""
    per_half_wave = np.pi / float(np.median(np.diff(turned)) + 1e-12)
    if per_half_wave < _FEWEST_POINTS_A_HALF_WAVE:
        raise NotApplicableError(
            "the sweep has too few points in each half wave to place the dips of B and C"
        )
    dips = _nearest(turned, offset=0.0)
    at_b, at_c = (_dip_frequencies(frequency_hz, np.abs(x) ** 2, turned, dips) for x in (m.b, m.c))
    found = np.isfinite(at_b + at_c)
    if not found.any():
        raise NotApplicableError("loss has filled in the dips of B and C")
    # Half the relative offset goes to each; beyond the outermost dips it is held.
    stretch = np.interp(frequency_hz, (at_b + at_c)[found] / 2, ((at_b - at_c) / (at_b + at_c))[found])
    b, c = (
        cubic_interpolation(
            (frequency_hz * (1 + sign * stretch)).clip(*frequency_hz[[0, -1]]), frequency_hz, x
        )
        for x, sign in ((m.b, 1), (m.c, -1))
    )
    return np.sqrt(b / c)


def _nearest(turned: Real, offset: float) -> Points:
    """The points nearest to βl = offset + kπ: the phase finds peaks that noise would hide."""
    targets = offset + np.pi * np.arange(np.ceil((turned[0] - offset) / np.pi), (turned[-1] - offset) / np.pi)
    targets = targets[targets > 0]
    points = np.rint(np.interp(targets, turned, np.arange(len(turned)))).astype(np.intp)
    points = np.unique(points[np.abs(turned[points] - targets) < np.pi / 4])
    if not len(points):
        raise NotApplicableError("no point of the sweep falls on a quarter or half wave of the longest line")
    return points


def _dip_frequencies(frequency_hz: Real, power: Real, turned: Real, dips: Points) -> Real:
    """The vertex of a parabola through the bottom of each dip; NaN where there is no clear dip."""
    found = np.full(len(dips), np.nan)
    edges = np.searchsorted(turned, turned[dips, None] + np.array([-np.pi / 2, -0.3, 0.3, np.pi / 2]))
    for index, (outer_low, low, high, outer_high) in enumerate(edges):
        lowest = outer_low + int(np.argmin(power[outer_low:outer_high]))
        reach = max((high - low) // 2, 1)
        if reach <= lowest < len(power) - reach and power[lowest] < _DEEP_DIP * power[outer_low]:
            near = slice(lowest - reach, lowest + reach + 1)
            width = frequency_hz[near][-1] - frequency_hz[lowest]
            design = np.vander((frequency_hz[near] - frequency_hz[lowest]) / width, 3)
            curvature, slope, _ = np.linalg.solve(design.T @ design, power[near] @ design)
            if abs(slope) < 2 * curvature:
                found[index] = frequency_hz[lowest] - width * slope / (2 * curvature)
    return found
