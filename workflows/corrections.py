"""Correct a stored run, and analyse stored runs again from their raw sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from datetime import datetime

from ..analysis.notices import InputError
from ..analysis.results.analysis import Analysis
from ..coupon.sections import plain_key
from ..db import Run, RunRef
from ..db.archive import Archive
from .analysing import attempt_analysis, coupon_of, describe, store_attempt
from .workers import analysis_pool, usable_cores

_ANALYSABLE = ("captured", "complete", "analysis-failed")
_STORED_AS_SWEEPS = ("file", "reversed_file", "fixtures", "switch_terms")
_FEWEST_FOR_A_POOL = 6  # below this, starting the workers takes longer than the work


def amend(
    archive: Archive,
    run: RunRef,
    changes: Mapping[str, str],
    reason: str,
    measured_at: datetime | None = None,
) -> Run:
    """Set coupon keys, such as `lot` or `line.2.length`. Results that depend on them are computed again."""
    run = archive.run(run)
    before = coupon_of(run)
    after = before.amended(changes)
    if len(after.lines) != len(before.lines) or any(
        plain_key(key.split(".")[-1]) in _STORED_AS_SWEEPS for key in changes
    ):
        raise InputError(
            "A run's lines and files are its raw data, and cannot be added, removed or replaced. "
            "Void the run and import it again."
        )
    run = archive.amend(run, describe(after, measured_at), reason)
    return next(reanalyze(archive, [run])) if run.status == "captured" else run


def analysable(runs: Sequence[Run]) -> list[Run]:
    return [run for run in runs if run.status in _ANALYSABLE]


def reanalyze(archive: Archive, runs: Sequence[Run], jobs: int | None = None) -> Iterator[Run]:
    """Yield each run as its new analysis is stored. Earlier analyses are kept."""
    jobs = jobs or (usable_cores() if len(runs) >= _FEWEST_FOR_A_POOL else 1)
    if jobs == 1:
        for run in runs:
            yield store_attempt(archive, run, attempt_analysis(run, archive.sweeps(run)))
        return
    waiting = iter(runs)
    running: dict[Future[Analysis | str], Run] = {}
    with analysis_pool(jobs) as pool:
        while True:
            # Only a few runs' sweeps are in memory at a time.
            while len(running) < 2 * jobs and (queued := next(waiting, None)):
                running[pool.submit(attempt_analysis, queued, archive.sweeps(queued))] = queued
            if not running:
                return
            for done in wait(running, return_when=FIRST_COMPLETED).done:
                yield store_attempt(archive, running.pop(done), done.result())
