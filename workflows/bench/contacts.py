"""Has a line of the coupon in hand a dirty contact? The analysis's own check, on the sweeps so far."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...analysis.checks.contacts import CONTACT, reconnect
from ...analysis.checks.examination import corrected
from ...analysis.lines.preparation import prepare
from ...analysis.notices import NUMERICAL_FAILURES, Notice
from ...db import RawSweep
from ..extraction.analysing import lines_of, options_of
from .jobs import Job, Route

_WORTH_RECONNECTING_OHM = 0.5  # a judgement; the analysis still allows for less, and says so


@np.errstate(all="ignore")
def dirty_contact(job: Job, lines: Mapping[Route, Sequence[RawSweep]]) -> tuple[Route, Notice] | None:
    """The line that has the most too much. It may be an earlier one, which only a second line shows up."""
    coupon, routes = job.coupon, sorted(lines, key=lambda route: route.length_m)
    sweeps = [
        *(raw for raw in job.files if raw.role != "switch-terms"),
        *(x for r in routes for x in lines[r]),
    ]
    try:
        measured, _ = lines_of(coupon, sweeps, [route.line or 0 for route in routes])
        options = options_of(coupon, sweeps)
        found = corrected(prepare(measured, options)[0], coupon.geometry(), options).lines
    except NUMERICAL_FAILURES:  # refusals among them: the analysis will say why, once the sweeps are safe
        return None
    route, line = max(zip(routes, found, strict=True), key=lambda both: both[1].contact_ohm)
    if line.contact_ohm < _WORTH_RECONNECTING_OHM:
        return None
    return route, Notice(CONTACT, reconnect(str(route), line.contact_ohm))
