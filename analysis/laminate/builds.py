"""A build is one design on one foil. Its coupons share its drawing's errors, so it is fitted as one line."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from ..cross_section.geometry import CrossSection, Toleranced
from .runs import RunData

# Judgements. Microsections of one design differ by less than this ratio, and different designs by more.
_SAME_SIZE = 1.15
_SAME_THICKNESS = 1.4  # foil weights go up by a half or more
_SIZES = ("width_m", "plane_spacing_m", "height_m", "spacing_m", "gap_m")


def into_builds(runs: Sequence[RunData]) -> list[list[RunData]]:
    """The builds with most runs come first."""
    builds: dict[Hashable, list[list[RunData]]] = {}
    for run in runs:
        alike = builds.setdefault(_kind(run), [])
        if build := next((x for x in alike if _is_same_size(x[0].section, run.section)), None):
            build.append(run)
        else:
            alike.append([run])
    return sorted((build for alike in builds.values() for build in alike), key=len, reverse=True)


def design_name(build: Sequence[RunData]) -> str:
    return Counter(run.of.labels.get("design", run.section.kind) for run in build).most_common(1)[0][0]


def mean_section(build: Sequence[RunData], weights: Sequence[float]) -> CrossSection:
    """Tolerances are averaged and not reduced: one drawing, or one microscope, gave them all."""
    first = build[0].section
    means: dict[str, Any] = {}
    for name, value in vars(first).items():
        if isinstance(value, Toleranced):
            own = [getattr(run.section, name) or value for run in build]
            means[name] = Toleranced(
                fmean([x.value for x in own], weights), fmean([x.tolerance for x in own], weights)
            )
    return replace(first, **means)


def _kind(run: RunData) -> Hashable:
    section = run.section
    stated = tuple(getattr(section, name) is None for name in _SIZES)
    return run.of.labels.get("foil"), section.kind, stated, bool(section.cover), section.has_nickel


def _is_same_size(first: CrossSection, second: CrossSection) -> bool:
    ratios = dict.fromkeys(_SIZES, _SAME_SIZE) | {"thickness_m": _SAME_THICKNESS}
    pairs = ((getattr(first, name), getattr(second, name), most) for name, most in ratios.items())
    return all(abs(np.log(a.value / b.value)) < np.log(most) for a, b, most in pairs if a and b)
