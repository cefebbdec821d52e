"""Analyse a campaign's runs while it goes on sweeping. The backlog is whatever the archive has unanalysed."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Self

from ...analysis.basics.spectra import USUAL_HZ
from ...analysis.results.analysis import Analysis
from ...db import DamagedError, Run
from ...db.archive import Archive
from ...reports.figures import figures_at
from ..bench.retries import archive_is_busy, retried
from ..extraction.analysing import WORKER_DIED, Attempt, Failure, attempt_analysis, store_attempt
from ..extraction.workers import Lost, Pool, Task, usable_cores
from .hooks import Hooks

log = logging.getLogger(__name__)

# Judgements.
_MOST_WORKERS = 4  # each costs memory, and a bench seldom outruns one
_PUT_OFF_S = 60.0  # before an archive that failed is tried again


class Analyst:
    """One thread feeds the worker processes and stores what they return."""

    def __init__(self, archive: Archive, campaign_id: int, hooks: Hooks, retries: int) -> None:
        self._archive, self._campaign_id, self._hooks, self._retries = archive, campaign_id, hooks, retries
        self._thread = threading.Thread(target=self._work, name="analyst", daemon=True)
        self._news, self._ending = threading.Event(), threading.Event()
        self._quitting = False
        self._in_hand: set[int] = set()
        self._damaged: set[int] = set()
        self._failure: Exception | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_exception: object) -> None:
        self._quitting = True
        self._ending.set()
        self._news.set()
        self._thread.join()

    def nudge(self) -> None:
        """A run has been stored."""
        self._news.set()

    def drain(self, patience_s: float = float("inf")) -> Exception | None:
        """Wait until nothing is left to analyse. Gives the error that put an end to analysing, if one did."""
        self._ending.set()
        self._news.set()
        deadline = time.monotonic() + patience_s
        while self._thread.is_alive() and time.monotonic() < deadline:
            self._thread.join(0.1)  # on Windows, Ctrl-C cannot interrupt a join
        return self._failure

    def _work(self) -> None:
        while not self._quitting:
            last_chance = self._ending.is_set()
            try:
                self._analyse_until_drained()
                return
            except Exception as error:
                if last_chance:
                    self._failure = error
                    return
                log.warning("Analysis is put off, and the sweeps are kept for it. %s", error)
                self._ending.wait(_PUT_OFF_S)

    def _analyse_until_drained(self) -> None:
        self._in_hand.clear()
        workers = min(usable_cores(), _MOST_WORKERS)
        on_death = partial(log.warning, "An analysis process died. Starting another.")
        with closing(Pool(workers, on_death)) as pool:
            while not self._quitting:
                self._news.clear()
                draining = self._ending.is_set()
                most = workers if draining else max(workers - 1, 1)  # one core is left to the sweeps
                for run, attempt in pool.results(attempt_analysis, self._backlog(draining), most):
                    self._store(run, WORKER_DIED if isinstance(attempt, Lost) else attempt)
                    if self._quitting:
                        return
                if draining:
                    return
                self._news.wait()

    def _backlog(self, draining: bool) -> Iterator[Task[Run]]:
        """It breaks off when the sweeps end, so that the rest can have their core too."""
        while not self._quitting and draining == self._ending.is_set():
            passed = self._in_hand | self._damaged
            backlog = self._archive.backlog(self._campaign_id, len(passed) + 1)
            if (run_id := next((each for each in backlog if each not in passed), None)) is None:
                return
            try:
                run = self._archive.run(run_id)
                sweeps = self._archive.sweeps(run)
            except DamagedError as error:
                self._damaged.add(run_id)
                log.error(message := f"Run {run_id} could not be analysed. {error}")
                self._hooks.tell("analysis-failed", message)
                continue
            self._in_hand.add(run_id)
            yield run, (run, sweeps)

    def _store(self, run: Run, attempt: Attempt) -> None:
        store = partial(store_attempt, self._archive, run, attempt)
        retried(store, lambda error: archive_is_busy(error) and not self._quitting, self._retries)
        self._in_hand.remove(run.id)
        if isinstance(attempt, Failure):
            log.error(message := f"Run {run.id} could not be analysed. {attempt.reason}")
            self._hooks.tell("analysis-failed", message)
        elif attempt.verdict == "fail":
            log.warning(message := f"Run {run.id} is outside its limits: {_figures(attempt)}")
            self._hooks.tell("outside-limits", message)
        else:
            verdict = f" ({attempt.verdict})" if attempt.verdict else ""
            log.info("Run %d: %s%s", run.id, _figures(attempt), verdict)


def _figures(analysis: Analysis) -> str:
    spots_hz = [check.limit.frequency_hz for check in analysis.limits if check.verdict == "fail"]
    frequency_hz = min(
        spots_hz or analysis.spot_frequencies_hz, key=lambda f: abs(f - USUAL_HZ), default=USUAL_HZ
    )
    return figures_at(analysis.spectra, ("loss_db_per_m", "dk", "df"), frequency_hz)
