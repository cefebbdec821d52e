"""Where the coupon begins at each port: behind a cable, or before a port extension that is too long.

The lines give the delay of both launches together. Each port's share is told by when its launch reflects.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.numerics import thinned
from ..basics.words import listed
from ..gamma.mode import Mode
from ..impedance.launch_fit import endless_reflection
from ..lines.preparation import Prepared
from ..lines.sweep import Lead, planes_moved
from ..notices import Notice
from .resistance import lost_outside

_BAND_HZ, _MOST_POINTS = 6e9, 600  # judgement: a launch reflects as one point across this much
_STEP_S, _LONGEST_S = 10e-12, 15e-9  # the second is 3 m of cable


@dataclass(frozen=True)
class Leads:
    """`delays_s` are from each port to its launch, and negative where the port lies inside the coupon."""

    delays_s: tuple[float, float] = (0.0, 0.0)
    loss_np_per_s: float = 0.0
    is_unplaced: bool = False

    @property
    def no_impedance(self) -> str | None:
        return "the line could not be found behind its cables" if self.is_unplaced else None

    def applied(self, line: Prepared) -> Prepared:
        """An extension only turns the phase, and is undone. A cable stays, and is noted."""
        if not any(self.delays_s):
            return line
        back_s = [x - assumed.USUAL_LAUNCH_S if x < 0 else 0.0 for x in self.delays_s]
        first, second = (Lead(max(x, 0.0), max(x, 0.0) * self.loss_np_per_s) for x in self.delays_s)
        turned = line.reversed_sweep and planes_moved(line.reversed_sweep, back_s[::-1])
        return replace(
            line, sweep=planes_moved(line.sweep, back_s), reversed_sweep=turned, leads=(first, second)
        )

    def notices(self) -> list[Notice]:
        def where(is_meant: Sequence[bool]) -> str:
            ports = enumerate(zip(self.delays_s, is_meant, strict=True), 1)
            return listed(f"{abs(delay) * 1e12:.0f} ps at port {n}" for n, (delay, meant) in ports if meant)

        notices, remedy = [], "Calibrate at the ends of the cables that meet the coupon."
        if any(early := [x < -assumed.HARMLESS_EXTENSION_S for x in self.delays_s]):
            text = (
                f"The port extension is too long by about {where(early)}, or a fixture takes that much too "
                "much away. It was undone. Turn the extension off, since two lines need none."
            )
            notices.append(Notice("port-extension", text))
        if self.is_unplaced:
            text = (
                "There seems to be cable outside the calibration, and the data does not show where the "
                f"coupon begins, so no Zc or TDR is given. {remedy} If you have, use more points, and state "
                "each line's whole length."
            )
            notices.append(Notice("cables-uncalibrated", text))
        elif any(long := [x > assumed.LONGEST_ADAPTER_S for x in self.delays_s]):
            text = (
                f"There is cable outside the calibration: about {where(long)}. Zc and TDR were read behind "
                f"it, and their intervals allow for it. {remedy}"
            )
            notices.append(Notice("cables-uncalibrated", text))
        return notices


def find_leads(mode: Mode) -> Leads:
    """For calibrated data of two or more lines."""
    total_s = mode.launches_s
    loss_np = lost_outside(mode.frequency_hz, mode.s(0), mode.gamma.real * mode.solution.length_m[0])
    period_s = 1 / float(np.quantile(np.diff(mode.frequency_hz), 0.1))  # delays this far apart look alike
    if abs(total_s) > _LONGEST_S or _is_aliased(mode, total_s, loss_np, period_s):
        return Leads(is_unplaced=True)
    if -assumed.HARMLESS_EXTENSION_S < total_s < 2 * assumed.LONGEST_LAUNCH_S:
        return Leads()
    # One port may have a cable and the other an extension, if the steps can tell that from its alias.
    slack_s, reach_s = assumed.LEAD_SLACK_S, min(assumed.LONGEST_ADAPTER_S, (period_s / 2 - abs(total_s)) / 2)
    if reach_s < slack_s and mode.solution.length_m[0] > 0:
        return Leads(is_unplaced=True)
    reach_s = max(reach_s, slack_s)
    delay_s = np.arange(min(total_s, 0) - reach_s, max(total_s, 0) + reach_s, _STEP_S)
    echoes = _echoes(mode, delay_s)
    strongest = echoes.max(axis=1, keepdims=True)

    # A cable reflects at both its ends, so take the two echoes that the whole delay lies between.
    left_s = total_s - delay_s[:, None] - delay_s
    weaker = np.minimum.outer(*echoes / strongest)
    score = np.where(np.abs(left_s) < slack_s, np.outer(*echoes) * (weaker > assumed.LEAD_ECHO_SHARE), 0)
    if mode.solution.length_m[0] > 0 and score.any():
        found_s = delay_s[list(np.unravel_index(np.argmax(score), score.shape))]
    else:  # what is left over may be line that the stated lengths leave out
        found_s = delay_s[np.argmax(echoes, axis=1)]
        later = echoes[delay_s > found_s[:, None] + 2 * slack_s].max(initial=0)
        is_hidden = (
            total_s - found_s.sum() > 2 * assumed.LONGEST_ADAPTER_S and later > assumed.LEAST_LEAD_ECHO
        )
        if is_hidden:
            return Leads(is_unplaced=True)
        found_s *= strongest[:, 0] > assumed.LEAST_LEAD_ECHO
        if found_s.sum() > max(total_s, 0) + slack_s:
            return Leads()
    is_usual = (found_s > -assumed.USUAL_LAUNCH_S) & (found_s < assumed.LONGEST_LAUNCH_S)
    first, second = np.where(is_usual | (strongest[:, 0] < assumed.FAINTEST_LAUNCH), 0.0, found_s).tolist()
    return Leads((first, second), loss_np / max(max(first, 0) + max(second, 0), _STEP_S))


def _echoes(mode: Mode, delay_s: Real) -> Real:
    """[port, delay]: the size of the reflection that comes from so far away, with the lines' far ends out."""
    count = int(np.searchsorted(mode.frequency_hz, mode.frequency_hz[0] + _BAND_HZ))
    points = thinned(max(count, 3), _MOST_POINTS)
    frequency_hz, extra_m = mode.frequency_hz[points], mode.solution.length_m - mode.solution.length_m[0]
    lines = [mode.s(index)[points] for index in range(len(mode.lines))]
    position = (frequency_hz - frequency_hz[0]) / np.ptp(frequency_hz)
    window = (0.54 - 0.46 * np.cos(2 * np.pi * position)) * np.gradient(position)
    turns = np.exp(4j * np.pi * np.outer(delay_s, frequency_hz))
    ports = [endless_reflection(lines, port, extra_m, mode.gamma[points]) for port in (0, 1)]
    return np.array([np.abs(turns @ (x * window * trust**2)) / (window @ trust**2) for x, trust in ports])


def _is_aliased(mode: Mode, total_s: float, loss_np: float, period_s: float) -> bool:
    """Wide steps take whole periods off a cable's delay, but leave its loss and its first point's phase."""
    if total_s + period_s > _LONGEST_S or not mode.solution.branch_is_certain:
        return False
    first_hz, first = mode.frequency_hz[0], mode.s(0)[0, 1, 0]
    turn = 2 * np.pi * first_hz * total_s + mode.gamma[0].imag * mode.solution.length_m[0]
    is_turned = abs(np.angle(first * np.exp(1j * turn))) > assumed.ALIASED_RADIANS * (1 + abs(turn)) + loss_np
    most_np = assumed.LAUNCHES_NP + assumed.CABLE_NP_PER_S * max(total_s, 0)
    return bool(is_turned or (loss_np > most_np and mode.solution.length_m[0] > 0))
