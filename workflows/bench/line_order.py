"""Were a coupon's lines connected in the order of their lengths, and if not, which sweep is which line's?"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from ...analysis.basics.arrays import Complex
from ...analysis.basics.assumptions import USUAL_EPS_EFF
from ...analysis.basics.constants import C0, DB_PER_NEPER
from ...analysis.basics.phase import unwrap
from ...analysis.basics.words import listed
from ...analysis.lines.ports import low_band_level
from ...analysis.lines.sweep import Sweep
from ...analysis.notices import Notice
from ...formats.grids import MIN_POINTS
from .jobs import Job, Route

OUT_OF_ORDER = "looks-out-of-order"

_SLOWEST_S_PER_M = USUAL_EPS_EFF[1] ** 0.5 / C0
# Judgements. Launches and contacts differ by less than the first two, and noise lies below the last.
_LEAST_DELAY_S, _LEAST_LOSS_DB, _WEAKEST_SHARE = 10e-12, 0.5, 0.01


@dataclass(frozen=True)
class WrongOrder:
    """`true_routes` leads from the route that a sweep was taken for to the one that it is of.

    `is_explained` where that reading of them fits the lengths, as it does not while a line is still missing.
    """

    notice: Notice
    true_routes: Mapping[Route, Route]
    is_explained: bool


def wrong_order(job: Job, sweeps: Mapping[Route, Sweep]) -> WrongOrder | None:
    """`sweeps` are those taken so far. They need not be calibrated, since only their ratios count."""
    # Until their fixtures are taken off, switch paths may differ by more than the lines do.
    unlike_paths = {raw.line for raw in job.files if raw.role == "fixture-1"}
    routes = sorted(
        (x for x in sweeps if x.role == "line" and (x.path is None or x.line not in unlike_paths)),
        key=lambda route: route.length_m,
    )
    if len(routes) < 2 or not all(are_comparable(sweeps[routes[0]], sweeps[x]) for x in routes):
        return None
    through = np.array([_through(sweeps[route]) for route in routes])
    clear = np.abs(through).min(axis=0) > _WEAKEST_SHARE * np.quantile(np.abs(through), 0.95)
    if clear.sum() < MIN_POINTS:
        return None
    frequency_hz, growths = sweeps[routes[0]].frequency_hz[clear], through[0, clear] / through[:, clear]

    # Where steps are so wide that the delay may alias, the lines differ by enough for their loss to tell.
    longest_s = _SLOWEST_S_PER_M * float(np.ptp([x.length_m for x in job.routes if x.role == "line"]))
    by_delay = np.quantile(np.diff(frequency_hz), 0.1) * longest_s < 0.5
    if by_delay:
        sizes, least = [unwrap(frequency_hz, growth).delay_s for growth in growths], _LEAST_DELAY_S
    else:
        sizes, least = list(DB_PER_NEPER * np.median(np.log(np.abs(growths)), axis=1)), _LEAST_LOSS_DB
    size = dict(zip(routes, sizes, strict=True))
    if all(size[longer] > size[shorter] - least for shorter, longer in combinations(routes, 2)):
        return None

    found = list(zip(sorted(routes, key=size.__getitem__), routes, strict=True))
    true_routes = {
        taken: true for taken, true in sorted(found, key=lambda x: x[0].line or 0) if taken != true
    }
    is_explained = not by_delay or all(
        1 / C0
        < (size[taken] - size[before]) / (true.length_m - shorter.length_m or np.inf)
        < _SLOWEST_S_PER_M
        for (before, shorter), (taken, true) in pairwise(found)
    )
    if is_explained:
        what = listed(f"the sweep for {taken} looks like {true}" for taken, true in true_routes.items())
    else:
        shorter, longer = min(combinations(routes, 2), key=lambda pair: size[pair[1]] - size[pair[0]])
        what = f"what was swept for {longer} is shorter than what was swept for {shorter}"
    notice = Notice(OUT_OF_ORDER, f"The lines seem to have been connected in the wrong order: {what}.")
    return WrongOrder(notice, true_routes, is_explained)


def are_comparable(first: Sweep, second: Sweep) -> bool:
    return first.s.shape == second.s.shape and np.allclose(first.frequency_hz, second.frequency_hz)


def _through(sweep: Sweep) -> Complex:
    """The strongest path from port 1, which of a pair is one trace."""
    return max((sweep.s[:, port, 0] for port in range(1, sweep.ports)), key=low_band_level)
