"""Does Zc have the phase that the line's loss must give it?

Copper's loss turns Zc one way and the dielectric's the other, each by the angle that it gives γ. It is why a
TDR rises along most lines. The phase is read from the lines' difference, in which the launches cancel.
"""

from dataclasses import dataclass

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.numerics import non_negative, thinned
from ..basics.twoport import chain
from ..gamma.mode import Mode
from .resistance import series_less_shunt

# Judgements. The band ends before the half wave, which shows no Zc.
_FROM_RADIANS, _BAND_RADIANS, _BIN_RADIANS = 0.05, 2.4, 0.3
# The loss is split from where the skin effect has set in to where roughness takes over.
_SPLIT_FROM_HZ, _SPLIT_TO_HZ, _LEAST_RATIO = 95e6, 5e9, 4
_FEWEST_POINTS, _MOST_POINTS = 5, 200


@dataclass(frozen=True)
class Misfits:
    """Zc over the reference, and the χ² of each phase that it may have.

    Simple models of a line give Zc `no_phase`, or only that `of_dielectric`.
    """

    level: float
    sound: float
    opposite: float
    no_phase: float
    of_dielectric: float


def phase_misfits(mode: Mode) -> Misfits:
    frequency_hz, gamma = mode.frequency_hz, mode.gamma
    turned = np.maximum.accumulate(gamma.imag) * mode.solution.span_m
    first = min(int(np.searchsorted(turned, _FROM_RADIANS)), len(turned) - _FEWEST_POINTS)
    band = slice(
        first, max(int(np.searchsorted(turned, turned[first] + _BAND_RADIANS)), first + _FEWEST_POINTS)
    )
    short, long = (chain(mode.at_launches(index)[band], 1.0) for index in (0, -1))
    # The longest line less the shortest, from each port. A single line stands alone.
    views = [long @ short.adjugate(), short.adjugate() @ long] if len(mode.lines) > 1 else [long]
    each = list(map(series_less_shunt, views))
    seen, cosine = np.mean([x.value for x in each], axis=0), each[0].cosine
    per_radian = np.mean([2 * x.zc_squared * x.sine for x in each], axis=0)
    level = float(np.mean([abs(x.zc_squared) ** 0.5 for x in each]))

    angle = np.angle(1j / gamma)
    dielectric, rough, leak_hz = _split(frequency_hz, angle)
    of_leak = leak_hz / frequency_hz[band] * per_radian
    of_copper, of_dielectric = (angle[band] - dielectric) * per_radian - of_leak, dielectric * per_radian
    contact = sum(x.series_ohm for x in (mode.lines[0], mode.lines[-1])) / mode.lines[0].nominal_ohm
    # Launches that reflect, and are not short against the wave, mix the loss of Zc's two parts.
    radians = 2 * np.pi * frequency_hz[band] * (abs(mode.launches_s) + assumed.LONGEST_LAUNCH_S)
    mixed = angle[band] * (assumed.LOSS_ANGLE_SIGMA + assumed.LOSS_ANGLE_SIGMA_PER_RADIAN * radians)
    errors = [
        mixed * per_radian,
        assumed.LOSS_ANGLE_SIGMA * of_copper,
        np.hypot(assumed.DIELECTRIC_ANGLE_SIGMA * dielectric, rough) * per_radian,
        of_leak,
        (assumed.CONTACT_READING_SIGMA if len(each) > 1 else assumed.LAUNCH_RESISTANCE_SIGMA) * cosine,
    ]
    sound = of_copper - of_dielectric
    left = [seen - sound, seen + sound, seen, seen + of_dielectric]

    # In a few bins, since more points do not average out what a real line departs by.
    _, starts, counts = np.unique(turned[band] // _BIN_RADIANS, return_index=True, return_counts=True)
    misses, shapes = (np.add.reduceat(x, starts, axis=1) / counts for x in (left, errors))
    s = mode.s(-1)[band]
    noise = 2 * float(np.median(np.abs(s[:, 1, 0] - s[:, 0, 1])))
    own = noise**2 / counts + (assumed.BIN_OF_LOSS_SIGMA * shapes[0]) ** 2 + contact**2 + 1e-12
    weighted = np.linalg.solve(shapes.T @ shapes + np.diag(own), misses.T)
    return Misfits(level, *(misses * weighted.T).sum(axis=1).tolist())


def _split(frequency_hz: Real, angle: Real) -> tuple[float, float, float]:
    """The dielectric's part of the loss angle; what roughness may add to that; and a leak's, times frequency.

    A loss at 0 Hz that is large for copper may be that of a laminate that conducts.
    """
    top_hz = max(_SPLIT_TO_HZ, _LEAST_RATIO * frequency_hz[0])
    inside = np.flatnonzero(
        (frequency_hz >= min(_SPLIT_FROM_HZ, frequency_hz[-1] / 10)) & (frequency_hz <= top_hz)
    )
    points = inside[thinned(len(inside), _MOST_POINTS)] if len(inside) else np.arange(len(angle))
    x = frequency_hz[points] / 1e8
    weight = np.sqrt(x)
    dielectric, skin, flat = non_negative(
        x[:, None] ** np.array([0, -0.5, -1]) * weight[:, None], angle[points] * weight
    )
    is_leak = np.interp(flat / (skin + dielectric + 1e-300), assumed.FLAT_OF_A_LEAK, [0, 1])
    return float(dielectric), float(assumed.ROUGHNESS_OF_SKIN_SIGMA * skin), float(flat * is_leak * 1e8)
