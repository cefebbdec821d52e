"""What it does to γ that the lines of one panel differ in Dk and in width.

γ is a slope, Σ wᵢ·γᵢ·lᵢ, so a line's own departure counts with its whole length lᵢ, and not only with the
part by which it is the longer. For 50 and 150 mm that is 1.6 times the departure, and for 100 and 120 mm
it is 8 times.
"""

import numpy as np

from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import Z95
from .propagation import Solution

# Judgement: etching holds a width to 4 % across a panel whose Dk holds to 0.6 %.
_WIDTH_PER_DK = 4 / 0.6
# By Wheeler's rule, copper loss goes as width to the power −0.15 to −0.4 on lines of 40 to 65 ohm.
_COPPER_LOSS_PER_WIDTH = 0.35
# Judgement, for data that cannot show its shortest line: two launches are set some wavelengths apart.
_UNSEEN_WAVELENGTHS, _LONGEST_UNSEEN_M = 5.0, 0.05


def whole_lengths_m(solution: Solution, trusted: Mask, calibrated: bool) -> Real:
    """The lines' lengths from launch to launch, which the user need not give: the shortest may be `0 mm`.

    That line is no longer than its own delay and its own loss allow. Raw data has the cables in both.
    """
    gamma, shortest = solution.gamma()[trusted], solution.shortest_exponent[trusted]
    by_delay = float(np.ptp(shortest.imag) / np.ptp(gamma.imag))
    if calibrated:
        by_loss = float(np.median(shortest.real)) / max(float(np.median(gamma.real)), 1e-9)
    else:
        usual_m = min(_UNSEEN_WAVELENGTHS * 2 * np.pi / gamma.imag.max(), _LONGEST_UNSEEN_M)
        by_loss = max(usual_m, solution.span_m / 2)
    return solution.length_m + max(min(by_delay, by_loss) - solution.length_m[0], 0.0)


def dk_scale(repeatability: float) -> float:
    """One standard deviation of a line's γ as a whole, which goes as √Dk."""
    return repeatability / Z95 / 2


def width_errors(frequency_hz: Real, alpha: Real, repeatability: float) -> Complex:
    """Rows of one standard deviation of a line's γ, from its width.

    No model of the line is at hand, so all the loss that could follow √f is taken as the copper's, with its
    internal inductance. The rest is roughness, which width moves, or the dielectric's, which it does not.
    """
    root, alpha = np.sqrt(frequency_hz), alpha.clip(0)
    skin = root * np.min(alpha / root)
    share = _COPPER_LOSS_PER_WIDTH * _WIDTH_PER_DK * repeatability / Z95
    return np.array([share * skin * (1 + 1j), share * (alpha - skin) / 2])
