"""Hold stored runs against their own limits or a specification's. Nothing is amended."""

import json
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from ...analysis.notices import InputError, Notice
from ...analysis.results.analysis import Analysis
from ...analysis.results.limits import Limit, LimitCheck, check_limits, temperature_notices, worst_verdict
from ...coupon.record import Coupon
from ...db import Run, RunFilter
from ...db.archive import Archive
from ...reports.documents.runs import Listing

if TYPE_CHECKING:
    from ...coupon.files.specification import Specification

ABOUT_LIMITS = ("limit-unchecked", "limit-needs-temperature", "limit-for-other-temperature")

Checks = dict[int, tuple[LimitCheck, ...]]


def own_limits(run: Run) -> tuple[Limit, ...]:
    tables = run.coupon.typed.get("limit")
    try:
        return _limits(json.dumps(tables)) if tables else ()
    except InputError:  # its analysis was refused for the same reason, which its status gives
        return ()


def checks_of(
    archive: "Archive", runs: Sequence[Run], limits: Sequence[Limit] | None, skipped: list[Notice]
) -> Checks:
    """By run, against `limits` or else each one's own.

    A run without results, or without limits, has no entry.
    """
    wanted = {run.id: limits or own_limits(run) for run in runs if run.status == "complete"}
    judged = [run for run in runs if wanted.get(run.id)]
    spectra = archive.spectra(judged, skipped)
    return {
        run.id: check_limits(wanted[run.id], spectra[run.id], run.labels.temperature_c)
        for run in judged
        if run.id in spectra
    }


def held_to(analysis: Analysis, limits: Sequence[Limit], temperature_c: float | None) -> Analysis:
    """The analysis with these limits in place of those that it was checked against."""
    checks = check_limits(limits, analysis.spectra, temperature_c)
    return replace(
        analysis, limits=checks, notices=(*analysis.notices, *temperature_notices(limits, temperature_c))
    )


def under_specification(run: Run, analysis: Analysis, specification: "Specification") -> tuple[Run, Analysis]:
    """A view of a stored run, as if it had had the specification's limits."""
    kept = tuple(notice for notice in analysis.notices if notice.code not in ABOUT_LIMITS)
    analysis = held_to(replace(analysis, notices=kept), specification.limits(), run.labels.temperature_c)
    return replace(run, verdict=analysis.verdict if run.status == "complete" else None), analysis


@lru_cache(maxsize=256)
def _limits(tables: str) -> tuple[Limit, ...]:
    """Most runs share their limits, and reading them is slow beside reading a run."""
    return Coupon({"limit": json.loads(tables)}).limits()


# MERGED: List runs with their results at one frequency, and the limits that each does not meet.


def list_runs(
    archive: Archive,
    where: RunFilter,
    frequency_hz: float,
    specification: "Specification | None" = None,
    limit: int | None = None,
    offset: int = 0,
) -> Listing:
    """With a specification, the verdicts are against it, and a filter by verdict follows those."""
    notices: list[Notice] = []
    verdicts = where.equal.get("verdict") if specification else None
    if verdicts:
        others = replace(where, equal={key: x for key, x in where.equal.items() if key != "verdict"})
        runs = archive.runs(others, skipped=notices)
    else:
        runs = archive.runs(where, limit=limit, offset=offset, skipped=notices)
    if specification:
        checks = checks_of(archive, runs, specification.limits(), notices)
        runs = [replace(run, verdict=worst_verdict(checks.get(run.id, ()))) for run in runs]
        runs = [run for run in runs if run.verdict in verdicts][offset:][:limit] if verdicts else runs
    else:
        checks = checks_of(archive, [run for run in runs if run.verdict not in (None, "pass")], None, notices)
    unmet = {run: [check for check in found if check.verdict != "pass"] for run, found in checks.items()}
    return Listing(runs, frequency_hz, archive.spots(runs, frequency_hz, skipped=notices), unmet, notices)
