"""List runs with their results at one frequency, and the limits that each does not meet."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..analysis.notices import Notice
from ..analysis.results.limits import worst_verdict
from ..db import RunFilter
from ..db.archive import Archive
from ..reports.documents.runs import Listing
from .judging import checks_of

if TYPE_CHECKING:
    from ..coupon.specification import Specification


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
