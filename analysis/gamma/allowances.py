"""How far each line may depart from the others: in length, in its launches, and in Dk and width.

γ is a slope, Σ wᵢ·γᵢ·lᵢ, so a line's own departure counts with its whole length lᵢ, and not only with the
part by which it is the longer. For 50 and 150 mm that is 1.6 times the departure, and for 100 and 120 mm
it is 8 times.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Mask, Real
from ..basics.constants import Z95
from ..basics.numerics import smooth_shapes
from ..lines.preparation import Prepared, is_declared_raw
from ..options import Options
from .propagation import Solution


@dataclass(frozen=True, eq=False)
class Allowances:
    """The arrays have an entry for each of the solution's lines. Repeatabilities are 95 % bounds.

    `whole_m` is the length from launch to launch, which the user need not give: the shortest may be `0 mm`.
    """

    length_sigma_m: Real
    whole_m: Real
    delay_s_per_m: float
    launch_s: float
    launch_repeatability: float
    dk_repeatability: float
    width_repeatability: float

    def at_least(self, line_repeatability: float) -> "Allowances":
        return replace(
            self,
            dk_repeatability=max(self.dk_repeatability, line_repeatability),
            width_repeatability=max(self.width_repeatability, assumed.WIDTH_PER_DK * line_repeatability),
        )

    @property
    def launch_sigma_s(self) -> float:
        """Of the delay of one line's two launches together."""
        return self._of_both_launches * self.launch_s

    @property
    def gamma_sigma(self) -> float:
        """Of one line's γ as a whole, which goes as √Dk."""
        return self.dk_repeatability / Z95 / 2

    @property
    def impedance_sigma(self) -> float:
        """Of one line's ln Zc."""
        return assumed.IMPEDANCE_PER_WIDTH * self.width_repeatability / Z95

    @property
    def _of_both_launches(self) -> float:
        return 2**0.5 * self.launch_repeatability / Z95

    def electrical_sigma_m(self, dk_repeatability: float) -> Real:
        """Of each line's length as its delay shows it."""
        launches_m, laminate_m = self.launch_sigma_s / self.delay_s_per_m, self.whole_m / Z95 / 2
        return np.sqrt(self.length_sigma_m**2 + launches_m**2 + (dk_repeatability * laminate_m) ** 2)

    def launch_errors(self, frequency_hz: Real, reflection: Real) -> Complex:
        """Rows of one standard deviation of a line's two launches, in nepers and radians.

        `reflection` is the lines' mean |S11|².
        """
        turn, position = 2 * np.pi * frequency_hz * self.launch_s, frequency_hz / frequency_hz[-1]
        probe_turn = 2 * np.pi * frequency_hz * assumed.PROBE_DELAY_S
        # A launch that reflects Γ passes 1 − |Γ|², so a change δΓ costs |Γ|·δΓ, smoothly in frequency.
        change = np.sqrt(reflection + np.minimum(probe_turn, 1) ** 2 / 4)
        mismatch = np.sqrt(reflection) * change / (1.05 - reflection.clip(0, 1))
        # A matched launch still radiates, and couples to its neighbours, steeply so from a radian up.
        # Most of that keeps one sign across the band, and so passes for Df. The rest wanders.
        leak = assumed.LEAK_NP_PER_RADIAN * turn * np.hypot(1, probe_turn**2)
        wander_size = np.hypot(mismatch, assumed.WANDERING_LEAK_SHARE * leak)
        wander = smooth_shapes(position, assumed.WANDER_WIDTH_SHARE) * wander_size
        skin = assumed.LAUNCH_SKIN_NP_AT_10_GHZ * np.sqrt(frequency_hz / 1e10) * (1 + 1j)
        contact = np.full(len(turn), assumed.LAUNCH_CONTACT_NP)
        rows: Complex = np.vstack([1j * turn, skin, contact, leak, wander, 1j * wander])
        return rows * self._of_both_launches

    def width_errors(self, frequency_hz: Real, alpha: Real) -> Complex:
        """Rows of one standard deviation of a line's γ, from its width.

        No model of the line is at hand, so all the loss that could follow √f is taken as the copper's, with
        its internal inductance. The rest is roughness, which width moves, or dielectric, which it does not.
        """
        root, alpha = np.sqrt(frequency_hz), alpha.clip(0)
        skin = root * np.min(alpha / root)
        share = assumed.COPPER_LOSS_PER_WIDTH * self.width_repeatability / Z95
        return np.array([share * skin * (1 + 1j), share * (alpha - skin) * assumed.ROUGHNESS_LOSS_SHARE])


def repeatability_for(impedance_step: float) -> float:
    """The line repeatability at which two lines differ by this much in ln Zc, as one standard deviation."""
    return Z95 * impedance_step / 2**0.5 / assumed.IMPEDANCE_PER_WIDTH / assumed.WIDTH_PER_DK


def allowances_of(
    lines: Sequence[Prepared], solution: Solution, judged: Mask, options: Options
) -> Allowances:
    """What the options allow, sized to the launches and lines that the data shows."""
    gamma, top_hz = solution.gamma()[judged], solution.frequency_hz[-1]
    delay_s_per_m = max(abs(float(np.median(gamma.imag / solution.frequency_hz[judged]))) / 2 / np.pi, 1e-9)
    unstated_m = 0.0 if len(lines) == 1 else None
    if len(lines) > 1 and not lines[0].has_cable and not is_declared_raw([x.line for x in lines], options):
        unstated_m = _beyond_stated_length(solution, judged)

    launch_s = assumed.CONNECTOR_DELAY_S * min(assumed.CONNECTOR_TOP_HZ / top_hz, 1)
    if unstated_m is None:
        usual_m = min(
            assumed.UNSEEN_LINE_WAVELENGTHS / (top_hz * delay_s_per_m), assumed.LONGEST_UNSEEN_LINE_M
        )
        unstated_m = max(max(usual_m, solution.span_m / 2) - solution.length_m[0], 0.0)
    else:
        launch_s = min(launch_s, assumed.MOUNTED_DELAY_SHARE * unstated_m * delay_s_per_m / 2)
    length_sigma_m = [x.line.length_m.sigma for x in lines]
    if len(lines) == 1:
        length_sigma_m.insert(0, 0.0)  # the ideal through that a single line stands against
    return Allowances(
        np.array(length_sigma_m),
        solution.length_m + unstated_m,
        delay_s_per_m,
        float(max(launch_s, assumed.PROBE_DELAY_S)),
        options.launch_repeatability,
        options.line_repeatability,
        assumed.WIDTH_PER_DK * options.line_repeatability,
    )


def _beyond_stated_length(solution: Solution, judged: Mask) -> float | None:
    """The shortest line's delay as a length, less its stated length. None where cables hide it."""
    beyond_m = solution.beyond_stated_m(judged)
    # Cables can be long enough to alias, and then show any delay at all.
    cable_m = max(assumed.CABLE_FROM_SPANS * solution.span_m, assumed.CABLE_FROM_M)
    if not -solution.span_m / 2 < beyond_m < cable_m:
        return None
    return max(beyond_m, 0.0)
