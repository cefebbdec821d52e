"""Hold stored runs against their own limits or a specification's, and list them. Nothing is amended."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from ...analysis.basics.spectra import Spectra
from ...analysis.notices import InputError, Notice
from ...analysis.results.analysis import Analysis
from ...analysis.results.limits import (
    LIMIT_CODES,
    Limit,
    RunVerdict,
    Verdict,
    all_passing,
    judge_run,
    missed_limits,
)
from ...coupon.record import Coupon
from ...db import Run, RunFilter
from ...db.archive import Archive
from ...reports.documents.runs import Listing

if TYPE_CHECKING:
    from ...coupon.files.specification import Specification


def judge_stored(
    runs: Sequence[Run], spectra: Mapping[int, Spectra], specified: Sequence[Limit] | None
) -> dict[int, RunVerdict]:
    """By run, against the `specified` limits or else each one's own. `spectra` are those that were read."""

    def judged(run: Run) -> RunVerdict:
        limits = tuple(specified or own_limits(run))
        if run.id in spectra:
            return judge_run(limits, spectra[run.id], run.labels.temperature_c)
        state = "damaged" if run.status == "complete" else run.status
        return RunVerdict(limits, trouble=f"run {run.id} has no results ({state})")

    return {run.id: judged(run) for run in runs}


def judge_complete(
    archive: Archive, runs: Sequence[Run], specified: Sequence[Limit] | None, skipped: list[Notice]
) -> dict[int, RunVerdict]:
    """As `judge_stored`, of the runs that are complete. The others show their status and no verdict."""
    complete = [run for run in runs if run.status == "complete"]
    return judge_stored(complete, archive.spectra(complete, skipped), specified)


def stored_verdict(run: Run) -> Verdict | None:
    """What `judge_run` gave when the run was analysed, for questions about too many runs to read them all."""
    return "unknown" if run.verdict and run.analysis and run.analysis.is_damaged else run.verdict


def verdict_of_all(
    archive: Archive,
    runs: Sequence[Run],
    specification: "Specification | None" = None,
    notices: Sequence[Notice] = (),
) -> tuple[Verdict | None, list[Limit]]:
    """For --strict: a pass only if each run is one, and the limits that any missed by its temperature.

    `notices` are those of finding the runs, and may name one that could not be read.
    """
    judged = judge_complete(archive, runs, specification.limits() if specification else None, skipped=[])
    verdicts = [judged[run.id].verdict if run.id in judged else "unknown" for run in runs]
    if any(notice.code == "damaged" for notice in notices):
        verdicts.append("unknown")
    missed = (
        x
        for run in runs
        if run.id in judged
        for x in missed_limits(judged[run.id].limits, run.labels.temperature_c)
    )
    return all_passing(verdicts), list(dict.fromkeys(missed))


def under_specification(run: Run, analysis: Analysis, specification: "Specification") -> tuple[Run, Analysis]:
    """A view of a stored run, as if it had had the specification's limits."""
    judged = judge_run(specification.limits(), analysis.spectra, run.labels.temperature_c)
    kept = (notice for notice in analysis.notices if notice.code not in LIMIT_CODES)
    return (
        replace(run, verdict=judged.verdict if run.status == "complete" else None),
        replace(analysis, limits=judged.checks, notices=(*kept, *judged.notices)),
    )


def list_runs(
    archive: Archive,
    where: RunFilter,
    frequency_hz: float,
    specification: "Specification | None" = None,
    limit: int | None = None,
    offset: int = 0,
) -> Listing:
    """Runs with their results at one frequency, and the limits that each does not meet.

    With a specification, the verdicts are against it, and a filter by verdict follows those.
    """
    notices: list[Notice] = []
    wanted = where.equal.get("verdict") if specification else None
    if wanted:
        others = replace(where, equal={key: x for key, x in where.equal.items() if key != "verdict"})
        runs = archive.runs(others, skipped=notices)
    else:
        runs = archive.runs(where, limit=limit, offset=offset, skipped=notices)
    if specification:
        judged = judge_complete(archive, runs, specification.limits(), notices)
    else:  # a pass has no unmet limit to name, so its curves are not read
        not_passed = [run for run in runs if stored_verdict(run) not in (None, "pass")]
        judged = judge_complete(archive, not_passed, None, notices)
    runs = [replace(run, verdict=judged[run.id].verdict) if run.id in judged else run for run in runs]
    if wanted:
        runs = [run for run in runs if run.verdict in wanted][offset:][:limit]
    unmet = {run: [x for x in found.checks if x.verdict != "pass"] for run, found in judged.items()}
    return Listing(runs, frequency_hz, archive.spots(runs, frequency_hz, skipped=notices), unmet, notices)


def own_limits(run: Run) -> tuple[Limit, ...]:
    tables = run.coupon.typed.get("limit")
    try:
        return _limits(json.dumps(tables)) if tables else ()
    except InputError:  # its analysis was refused for the same reason, which its status gives
        return ()


@lru_cache(maxsize=256)
def _limits(tables: str) -> tuple[Limit, ...]:
    """Most runs share their limits, and reading them is slow beside reading a run."""
    return Coupon({"limit": json.loads(tables)}).limits()
