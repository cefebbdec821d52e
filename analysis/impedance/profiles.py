"""The impedance profiles of a coupon's lines, or the reason that a line has none, and their warnings.

These tell of a line that is not uniform, and of lines that differ. Loss makes even a uniform line's reading
drift with distance, so neither is judged from the bare readings.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, compress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..basics.arrays import Real
from ..gamma.mode import Mode
from ..lines.preparation import Prepared
from ..notices import NotApplicableError, Notice, Steps
from ..options import Options
from .tdr import Profile, profile_of

_CORRUPT = 1.5  # no passive line reads this much, even with a poor calibration
# Judgements. Fabs hold ±10 %, and the good lines of the measured sets vary by up to 3.5 %.
_TOLERATED_SHARE = 0.045
_DRIFT_POWER = 0.7  # the drift grows as √distance by the skin effect, and as distance by the DC resistance
_DRIFT_LEFT = 0.1  # the share of the drift that may remain once that shape is taken out
_END_SHARE, _END_RESOLUTIONS = 0.05, 2.0  # what is left out at each end, as belonging to the launch
# Also left out: a share of the launch, since one may be three times the other; or else a long connector.
_UNEQUAL_LAUNCHES, _LONGEST_LAUNCH_S = 0.5, 200e-12
_SAMPLES = 4  # to the resolution


@dataclass(frozen=True)
class Profiles:
    """Each list has an entry for each line, shortest first. A line has either a profile or a reason."""

    found: Sequence[Profile | None]
    reasons: Sequence[str | None]
    used: Sequence[bool]
    notices: Sequence[Notice]

    @property
    def chosen(self) -> int | None:
        """The longest line that is used and has a profile, whose zone is furthest from the launches."""
        return max((i for i, profile in enumerate(self.found) if profile and self.used[i]), default=None)

    def of_run(self) -> Profile:
        if self.chosen is not None and (profile := self.found[self.chosen]):
            return profile
        raise NotApplicableError([*compress(self.reasons, self.used)][-1])


@dataclass(frozen=True)
class Departure:
    """A stretch, measured from the trace's end at port 1, that reads unlike the rest."""

    start_m: float
    end_m: float
    ohm: float
    elsewhere_ohm: float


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
        length_m = line.line.length_m.value
        return profile_of(
            sweep, length_m, speed_m_per_s, options.tdr_zone, is_true, line.leads, line.series_ohm
        )

    steps = Steps()
    found = [steps.run(str(index), partial(of_line, line)) for index, line in enumerate(lines)]
    had = [(line, each) for line, each in zip(lines, found, strict=True) if each]
    return Profiles(
        found,
        [steps.skipped.get(str(index)) for index in range(len(lines))],
        [line in mode.lines for line in lines],
        profile_notices({line.line.label: each for line, each in had}),
    )


def profile_notices(profiles: Mapping[str, Profile]) -> list[Notice]:
    """`profiles` are by the lines' labels, shortest first."""
    notices, uniform = [], {}
    for label, profile in profiles.items():
        if (found := departure(profile)) is None:
            uniform[label] = profile
            continue
        text = (
            f"The impedance of {label} is not uniform. It is about {found.ohm:.1f} ohm "
            f"{_stretch(found.start_m, found.end_m)} from its end at port 1, and "
            f"{found.elsewhere_ohm:.1f} ohm elsewhere. Every result takes the line as uniform, so look there "
            "for a change of width, a via or a gap in a plane."
        )
        notices.append(Notice("line-not-uniform", text))
    differences = [x for pair in combinations(uniform.items(), 2) if (x := _difference(*pair[0], *pair[1]))]
    return notices + [Notice("impedances-differ", text) for _, text in sorted(differences)[-1:]]


def departure(profile: Profile) -> Departure | None:
    """The trace's own features show from both ends. A launch's ringing shows only from its own."""
    unplaced_s = profile.launch_s * _UNEQUAL_LAUNCHES if profile.is_trace_alone else _LONGEST_LAUNCH_S
    margin_m = max(_END_SHARE * profile.length_m, _END_RESOLUTIONS * profile.resolution_m)
    margin_m += unplaced_s * profile.speed_m_per_s / 2
    count = int(_SAMPLES * (profile.length_m - 2 * margin_m) / profile.resolution_m)
    if count <= _SAMPLES:
        return None
    place_m = np.linspace(margin_m, profile.length_m - margin_m, count)
    near, far = profile.at(place_m)
    views = np.array([near, far[::-1]])

    # At one place the two views differ by the drift alone.
    shape = (place_m / profile.length_m) ** _DRIFT_POWER
    unlike = shape - shape[::-1]
    drift = float(np.median((views[0] - views[1])[unlike != 0] / unlike[unlike != 0]))
    views -= drift * np.array([shape, shape[::-1]])
    both = views.mean(axis=0)
    tolerated_ohm = _TOLERATED_SHARE * both.mean() + _DRIFT_LEFT * abs(drift)
    if np.ptp(views) <= tolerated_ohm:
        return None
    level = float(np.sort(both)[count // 2])
    reach = _SAMPLES  # dispersion puts the views a little out of register
    nearby = sliding_window_view(
        np.pad(views - level, ((0, 0), (reach, reach)), "edge"), 2 * reach + 1, axis=1
    )
    ceiling, floor = nearby.max(axis=2).min(axis=0).clip(0), nearby.min(axis=2).max(axis=0).clip(None, 0)
    strongest = np.where(np.abs(views[0] - level) > np.abs(views[1] - level), *views) - level
    seen = np.clip(strongest, floor, ceiling)
    if np.ptp(seen) <= tolerated_ohm:
        return None

    peak = int(np.argmax(np.abs(seen)))
    outside = np.flatnonzero(np.concatenate([[True], seen / seen[peak] < 0.5, [True]])) - 1
    start, end = outside[outside < peak].max() + 1, outside[outside > peak].min() - 1
    rest = np.delete(both, np.s_[start : end + 1])
    return Departure(
        float(place_m[start]) if start else 0.0,
        float(place_m[end]) if end < count - 1 else profile.length_m,
        level + float(np.sign(seen[peak]) * np.quantile(np.abs(seen[start : end + 1]), 0.75)),
        float(np.median(rest)) if len(rest) else level,
    )


def _difference(label: str, short: Profile, other_label: str, long: Profile) -> tuple[float, str] | None:
    """At the same distance from the ports, where loss has raised both readings alike."""
    distance_m: Real = np.linspace(0.3, 0.7, 25) * min(short.length_m, long.length_m)
    first, second = short.at(distance_m).mean(axis=1), long.at(distance_m).mean(axis=1)
    # A launch with a poor contact raises the reading at its own end only.
    least = max((second - first).min(), (first - second).min())
    if least <= max(_TOLERATED_SHARE * first.mean(), short.mean_ohm.half_width + long.mean_ohm.half_width):
        return None
    return float(least), (
        f"The lines differ in impedance: {_stretch(distance_m[0], distance_m[-1])} from each end, "
        f"{label} reads {first.mean():.1f} ohm and {other_label} reads {second.mean():.1f} ohm. The method "
        "takes them as alike but for their length, so check their widths and layers."
    )


def _stretch(start_m: float, end_m: float) -> str:
    digits = 0 if end_m > 0.02 else 1 if end_m > 0.002 else 2
    start, end = (f"{x * 1e3:.{digits}f}" for x in (start_m, end_m))
    return f"at {start} mm" if start == end else f"between {start} and {end} mm"
