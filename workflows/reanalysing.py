"""Analyse stored runs from their raw sweeps, many at a time. One run's trouble holds up no other."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..db import DamagedError, Run
from ..db.archive import Archive
from .analysing import WORKER_DIED, Attempt, Failure, attempt_analysis, store_attempt
from .workers import Lost, Task, in_workers, workers_for

_ANALYSABLE = ("captured", "complete", "analysis-failed")


@dataclass(frozen=True)
class Reanalysis:
    """`run` as it now stands.

    With a `failure` it has no new result, though it may have kept its earlier one.
    """

    run: Run
    failure: str | None = None
    with_newer_defaults: bool = False


def analysable(runs: Iterable[Run]) -> list[Run]:
    return [run for run in runs if run.status in _ANALYSABLE]


def reanalyze(archive: Archive, runs: Sequence[Run], jobs: int | None = None) -> Iterator[Reanalysis]:
    """Yield each run as its new analysis is stored. Earlier analyses are kept."""
    damaged: list[Reanalysis] = []

    def tasks() -> Iterator[Task[Run]]:
        for run in runs:
            try:
                yield run, (run, archive.sweeps(run))
            except DamagedError as error:
                damaged.append(_stored(archive, run, Failure(str(error), is_fault=True)))

    for run, attempt in in_workers(attempt_analysis, tasks(), workers_for(len(runs), jobs)):
        yield _stored(archive, run, WORKER_DIED if isinstance(attempt, Lost) else attempt)
    yield from damaged


def _stored(archive: Archive, run: Run, attempt: Attempt) -> Reanalysis:
    run = store_attempt(archive, run, attempt)
    if isinstance(attempt, Failure):
        return Reanalysis(run, attempt.reason)
    return Reanalysis(run, None, any(notice.code == "newer-defaults" for notice in attempt.notices))
