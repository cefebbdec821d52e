"""Whether a trigger took a whole sweep, judged by the data, on firmware that cannot say.

Noise makes every fresh reading differ from the one before. A reading that is the same bit for bit was not
taken, unless the source of the data has no noise at all; and then further triggers change nothing either.
"""

from collections.abc import Callable

import numpy as np

from ..checks import by_source, check_lengths
from ..errors import SetupError
from ..settings import Complex, Settings

# A trigger that takes one source port of four leaves three quarters unchanged, and one of two leaves half.
LEAST_SHARE_REFRESHED = 0.9
# Triggers that go to each channel in turn come round within this many, on up to four channels.
TRIGGERS_IN_A_ROUND = 3
# Judgements: enough points for a line's echoes; and above single precision, but below any analyzer's noise.
PREDICTED_FROM, LEAST_NOISE = 12, 2e-6

# Triggers once, counting so many cycles towards the progress. Tells whether a sweep may have been taken.
Trigger = Callable[[int], bool]


class Witness:
    """`satisfied` once there is no more need to look."""

    def __init__(self) -> None:
        self.satisfied = False
        self._noiseless = False

    def watch(
        self,
        held: list[Complex],
        trigger: Trigger,
        read: Callable[[], list[Complex]],
        settings: Settings,
        shared: bool,
    ) -> list[Complex]:
        """Trigger, and give the traces that replace those `held`. Triggers may be `shared` among channels."""
        if any(len(trace) != settings.points for trace in held):  # left from another sweep
            trigger(0)
            held = read()
        swept, fresh = trigger(1), read()
        share = _share_changed(held, fresh, settings)
        if share >= LEAST_SHARE_REFRESHED:
            self.satisfied = not shared
        elif share or shared or not self._noiseless:
            for _ in range(TRIGGERS_IN_A_ROUND if shared else 1):
                swept |= trigger(0)
                if _share_changed(fresh, read(), settings):
                    raise _refusal()
            if not swept and _holds_noise(by_source(fresh, settings.ports)[1, 0]):
                raise _refusal()
            self._noiseless = True
        return fresh


def _share_changed(before: list[Complex], after: list[Complex], settings: Settings) -> float:
    """Of the readings, one for each source port at each point."""
    check_lengths([*before, *after], settings)
    return float(np.mean((by_source(before, settings.ports) != by_source(after, settings.ports)).any(axis=0)))


def _holds_noise(trace: Complex) -> bool:
    """A line's response is a few echoes, so each point follows from those before it, but for the noise."""
    if len(trace) < 3 * PREDICTED_FROM:
        return True
    rows = np.lib.stride_tricks.sliding_window_view(trace, PREDICTED_FROM + 1)
    weights = np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return bool(np.median(np.abs(rows[:, :-1] @ weights - rows[:, -1])) > LEAST_NOISE)


def _refusal() -> SetupError:
    return SetupError(
        "A trigger did not refresh the whole sweep, and this firmware cannot be asked why.",
        "On the analyzer, set the trigger scope to Global and channel 1's trigger mode to Channel, "
        "or put the other channels on hold. Then measure again.",
    )
