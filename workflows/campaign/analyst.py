"""Analyse a campaign's runs while it goes on sweeping. The backlog is whatever the archive has unanalysed."""

import logging
import signal
import threading
import time
from collections import Counter
from concurrent.futures import BrokenExecutor, Executor, Future
from typing import Self

from ...analysis.basics.spectra import USUAL_HZ, Quantity
from ...analysis.basics.words import hz
from ...analysis.results.analysis import Analysis
from ...db import DamagedError, Run
from ...db.archive import Archive
from ...reports.figures import shown
from ..bench.wiring import archive_is_busy, retried
from ..extraction.analysing import WORKER_DIED, Attempt, Failure, attempt_analysis, store_attempt
from ..extraction.workers import analysis_pool, usable_cores
from .hooks import Hooks

log = logging.getLogger(__name__)

# Judgements.
_MOST_WORKERS = 4  # each costs memory, and a bench seldom outruns one
_MOST_CRASHES = 3  # a run may be in hand when another kills the pool, so once proves nothing
_PUT_OFF_S = 60.0  # before an archive that failed is tried again
_LOGGED: dict[Quantity, str] = {"loss_db_per_m": "{} dB/in", "dk": "Dk {}", "df": "Df {}"}


class Analyst:
    """One thread feeds the worker processes and stores what they return."""

    def __init__(self, archive: Archive, campaign_id: int, hooks: Hooks, retries: int) -> None:
        self._archive, self._campaign_id, self._hooks, self._retries = archive, campaign_id, hooks, retries
        self._thread = threading.Thread(target=self._work, name="analyst", daemon=True)
        self._news, self._ending = threading.Event(), threading.Event()
        self._quitting = False
        self._running: dict[int, tuple[Run, Future[Attempt]]] = {}
        self._crashes: Counter[int] = Counter()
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
                while not self._use_a_pool():
                    log.warning("An analysis process died. Starting another.")
                return
            except Exception as error:
                if last_chance:
                    self._failure = error
                    return
                log.warning("Analysis is put off, and the sweeps are kept for it. %s", error)
                self._ending.wait(_PUT_OFF_S)

    def _use_a_pool(self) -> bool:
        """False if a worker died."""
        self._running = {}
        workers = min(usable_cores(), _MOST_WORKERS)
        try:
            with analysis_pool(workers) as pool:
                if hasattr(signal, "pthread_sigmask"):
                    # Workers inherit this, so Ctrl-C cannot reach one that is still starting.
                    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
                while not self._quitting:
                    self._news.clear()
                    draining = self._ending.is_set()
                    retried(self._collect, lambda e: archive_is_busy(e) and not self._quitting, self._retries)
                    # One core is left to the sweeps, and a crash is pinned on one run only.
                    self._submit(pool, 1 if self._crashes else max(workers - (not draining), 1))
                    if draining and not self._running:
                        break
                    self._news.wait()
        except BrokenExecutor:
            self._blame_crash()
            return False
        return True

    def _collect(self) -> None:
        for run, future in list(self._running.values()):
            if future.done():
                self._store(run, future.result())
                del self._running[run.id]

    def _submit(self, pool: Executor, most: int) -> None:
        while len(self._running) < most:
            passed = self._running.keys() | self._damaged
            backlog = self._archive.backlog(self._campaign_id, len(passed) + 1)
            if (run_id := next((each for each in backlog if each not in passed), None)) is None:
                return
            try:
                run = self._archive.run(run_id)
                future = pool.submit(attempt_analysis, run, self._archive.sweeps(run))
            except DamagedError as error:
                self._damaged.add(run_id)
                log.error(message := f"Run {run_id} could not be analysed. {error}")
                self._hooks.tell("analysis-failed", message)
                continue
            future.add_done_callback(lambda _: self._news.set())
            self._running[run_id] = run, future

    def _blame_crash(self) -> None:
        for run, _ in self._running.values():
            self._crashes[run.id] += 1
            if self._crashes[run.id] == _MOST_CRASHES:
                self._store(run, WORKER_DIED)

    def _store(self, run: Run, attempt: Attempt) -> None:
        store_attempt(self._archive, run, attempt)
        self._crashes.pop(run.id, None)
        if isinstance(attempt, Failure):
            log.error(message := f"Run {run.id} could not be analysed. {attempt.reason}")
            self._hooks.tell("analysis-failed", message)
        elif attempt.verdict == "fail":
            log.warning(message := f"Run {run.id} is outside its limits: {_figures(attempt)}")
            self._hooks.tell("outside-limits", message)
        else:
            log.info(
                "Run %d: %s%s", run.id, _figures(attempt), f" ({attempt.verdict})" * bool(attempt.verdict)
            )


def _figures(analysis: Analysis) -> str:
    spots_hz = [check.limit.frequency_hz for check in analysis.limits if check.verdict == "fail"]
    frequency_hz = min(
        spots_hz or analysis.spot_frequencies_hz, key=lambda f: abs(f - USUAL_HZ), default=USUAL_HZ
    )
    figures = [
        form.format(shown(quantity, value))
        for quantity, form in _LOGGED.items()
        if (value := analysis.spectra.at(quantity, frequency_hz))
    ]
    return f"{', '.join(figures) or 'nothing trusted'} at {hz(frequency_hz)}"
