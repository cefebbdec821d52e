"""The impedance profiles of a coupon's lines, or the reason that a line has none."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np

from ..gamma.mode import Mode
from ..lines.preparation import Prepared
from ..notices import NotApplicableError, Notice, Steps
from ..options import Options
from .tdr import Profile, profile
from .uniformity import profile_notices

_CORRUPT = 1.5  # no passive line reads this much, even with a poor calibration


@dataclass(frozen=True)
class Profiles:
    """Each list has an entry for each line, shortest first. A line has either a profile or a reason."""

    found: Sequence[Profile | None]
    reasons: Sequence[str | None]
    used: Sequence[bool]
    notices: Sequence[Notice]

    def of_run(self) -> Profile:
        """That of the longest line that is used and has one, whose zone is furthest from the launches."""
        if found := list(filter(None, compress(self.found, self.used))):
            return found[-1]
        raise NotApplicableError([*compress(self.reasons, self.used)][-1])


def measure_profiles(
    lines: Sequence[Prepared], mode: Mode, options: Options, why_not: str | None
) -> Profiles:
    """`lines` come shortest first, and include any that `mode` left out."""
    speed_m_per_s = float(np.median(2 * np.pi * mode.frequency_hz / mode.gamma.imag))
    lengths_are_true = lines[0].line.length_m.value > 0

    def of_line(line: Prepared) -> Profile:
        if why_not:
            raise NotApplicableError(why_not)
        f = line.sweep.frequency_hz
        kept = (f > 0) & (f >= (options.min_frequency_hz or 0)) & (f <= (options.max_frequency_hz or np.inf))
        kept[np.flatnonzero(~(np.abs(line.sweep.s) < _CORRUPT)) // 4] = False
        sweep = line.sweep if kept.all() else line.sweep.select(kept)
        # A line that was left out may not have the length that was stated.
        is_true = lengths_are_true and line in mode.lines
        return profile(sweep, line.line.length_m.value, speed_m_per_s, options.tdr_zone, is_true)

    steps = Steps()
    found = [steps.run(str(index), partial(of_line, line)) for index, line in enumerate(lines)]
    had = [(line, each) for line, each in zip(lines, found, strict=True) if each]
    return Profiles(
        found,
        [steps.skipped.get(str(index)) for index in range(len(lines))],
        [line in mode.lines for line in lines],
        profile_notices({line.line.label: each for line, each in had}),
    )
