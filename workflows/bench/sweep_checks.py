"""Spot a sweep of the wrong thing while it can still be taken again."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...analysis.lines.sweep import Sweep
from ...analysis.notices import InputError, Notice
from ...formats.line_checks import check_line
from .jobs import Route

_AIR_DELAY_S_PER_M = 3.3e-9  # just under 1/c, so no line is quicker
# Connecting one line twice changes it by a few percent of what even an air line's extra length would.
_LEAST_SHARE_OF_CHANGE = 0.1
_ABOVE_THE_NOISE = 0.05  # a judgement: only points within 26 dB of the strongest are compared


def wrong_line_notice(
    route: Route, sweep: Sweep, earlier: Mapping[Route, Sweep], whose: str = ""
) -> Notice | None:
    """`earlier` holds the sweeps already accepted: this run's, or those of the coupon named `whose`."""
    if route.role == "reflect":
        message = f"The sweep of {route} looks like a line's: the signal passes through it."
        return Notice("looks-like-a-line", message) if _is_line(sweep) else None
    if not _is_line(sweep):
        return Notice("looks-open", f"The sweep of {route} looks open: next to nothing passes through it.")
    for other, other_sweep in earlier.items():
        is_another_line = other.line not in (None, route.line)
        if is_another_line and _alike(sweep, other_sweep, abs(route.length_m - other.length_m)):
            same = f"{other} of {whose}" if whose else other
            return Notice(
                "looks-unchanged", f"The sweep of {route} looks unchanged: it is the same as that of {same}."
            )
    return None


def _is_line(sweep: Sweep) -> bool:
    try:
        check_line(Path(), sweep)
    except InputError:
        return False
    return True


def _alike(first: Sweep, second: Sweep, difference_m: float) -> bool:
    if first.s.shape != second.s.shape or not np.allclose(first.frequency_hz, second.frequency_hz):
        return False
    through = ~np.eye(first.ports, dtype=bool)
    level, change = (np.linalg.norm(s[:, through], axis=1) for s in (first.s, first.s - second.s))
    least_turn = np.minimum(2 * np.pi * first.frequency_hz * difference_m * _AIR_DELAY_S_PER_M, 1)
    clear = level > _ABOVE_THE_NOISE * np.quantile(level, 0.95)
    return bool(np.median(change[clear] / (level * least_turn)[clear]) < _LEAST_SHARE_OF_CHANGE)
