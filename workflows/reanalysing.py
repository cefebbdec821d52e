"""Analyse stored runs from their raw sweeps, many at a time. One run's trouble holds up no other."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass

from ..db import DamagedError, Run
from ..db.archive import Archive
from .analysing import WORKER_DIED, Attempt, Failure, attempt_analysis, store_attempt
from .workers import analysis_pool, usable_cores

_ANALYSABLE = ("captured", "complete", "analysis-failed")
_FEWEST_FOR_A_POOL = 6  # below this, starting the workers takes longer than the work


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
    jobs = jobs or (usable_cores() if len(runs) >= _FEWEST_FOR_A_POOL else 1)
    if jobs == 1:
        for run in runs:
            try:
                yield _stored(archive, run, attempt_analysis(run, archive.sweeps(run)))
            except DamagedError as error:
                yield _stored(archive, run, Failure(str(error), is_fault=True))
        return
    waiting = deque(runs)
    while waiting:
        suspects = deque[Run]()
        yield from _in_a_pool(archive, waiting, jobs, 2 * jobs, suspects)
        # A dead worker takes all the runs in hand with it. Tried one by one, only the cause fails again.
        while suspects:
            guilty = deque[Run]()
            yield from _in_a_pool(archive, suspects, 1, 1, guilty)
            yield from (_stored(archive, run, WORKER_DIED) for run in guilty)


def _in_a_pool(
    archive: Archive, waiting: deque[Run], workers: int, most_in_hand: int, lost: deque[Run]
) -> Iterator[Reanalysis]:
    """Until `waiting` is empty, or a worker dies: the runs in hand then go to `lost`."""
    in_hand: dict[Future[Attempt], Run] = {}
    with analysis_pool(workers) as pool:
        try:
            while waiting or in_hand:
                while waiting and len(in_hand) < most_in_hand:
                    try:
                        in_hand[pool.submit(attempt_analysis, waiting[0], archive.sweeps(waiting[0]))] = (
                            waiting[0]
                        )
                    except DamagedError as error:
                        yield _stored(archive, waiting[0], Failure(str(error), is_fault=True))
                    waiting.popleft()
                for done in wait(in_hand, return_when=FIRST_COMPLETED).done:
                    yield _stored(archive, in_hand[done], _result(done))
                    del in_hand[done]
        except BrokenExecutor:
            lost.extend(in_hand.values() or [waiting.popleft()])


def _result(done: Future[Attempt]) -> Attempt:
    try:
        return done.result()
    except MemoryError as error:  # on the way to or from the worker
        return Failure.of(error)


def _stored(archive: Archive, run: Run, attempt: Attempt) -> Reanalysis:
    run = store_attempt(archive, run, attempt)
    if isinstance(attempt, Failure):
        return Reanalysis(run, attempt.reason)
    return Reanalysis(run, None, any(notice.code == "newer-defaults" for notice in attempt.notices))
