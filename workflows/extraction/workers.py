"""Worker processes for analyses, and the settings that they share with the command's own process."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import closing, contextmanager, suppress
from itertools import islice
from typing import Any, TypeVar

K = TypeVar("K")
R = TypeVar("R")
Task = tuple[K, tuple[Any, ...]]

_FEWEST_FOR_A_POOL = 6  # below this, starting the workers takes longer than the work
_IN_HAND_FOR_EACH_WORKER = 4  # enough that one slow task idles no worker, and few enough to cost no memory
_TRIES_ALONE = 2  # a worker may also be killed from outside, so one death proves nothing
_BETWEEN_COLLECTIONS_S = 10.0  # a search takes about 0.1 s, and most commands end before the first


class Lost:
    """Stands for the result of a task whose worker died, or that was too large to pass to or from it."""


class Pool:
    """Its processes start when they are first needed, and again when one has died."""

    def __init__(self, workers: int, on_death: Callable[[], None] = lambda: None) -> None:
        self._workers, self._on_death = workers, on_death
        self._executor: Executor | None = None

    def results(
        self, work: Callable[..., R], tasks: Iterable[Task[K]], most_in_hand: int
    ) -> Iterator[tuple[K, R | Lost]]:
        """Each task's key with `work(*arguments)`, in order. Tasks are drawn as results make room."""
        waiting, in_hand = iter(tasks), deque[tuple[Task[K], Future[R]]]()
        while True:
            for task in islice(waiting, most_in_hand - len(in_hand)):
                in_hand.append((task, self._submit(work, task[1])))
            if not in_hand:
                return
            try:
                result = self._result(in_hand[0][1])
            except BrokenExecutor:
                # A dead worker takes all the tasks in hand with it. Tried alone, only the cause fails again.
                while in_hand:
                    (key, arguments), _ = in_hand.popleft()
                    yield key, self._tried_alone(work, arguments)
            else:
                (key, _), _ = in_hand.popleft()
                yield key, result

    def close(self) -> None:
        """Waits for the tasks that have begun, and drops the others."""
        if executor := self._executor:
            self._executor = None
            executor.shutdown(cancel_futures=True)

    def _tried_alone(self, work: Callable[..., R], arguments: tuple[Any, ...]) -> R | Lost:
        for _ in range(_TRIES_ALONE):
            with suppress(BrokenExecutor):
                return self._result(self._submit(work, arguments))
        return Lost()

    def _submit(self, work: Callable[..., R], arguments: tuple[Any, ...]) -> Future[R]:
        self._executor = self._executor or spawned_executor(self._workers)
        try:
            with _deaf_to_ctrl_c():
                return self._executor.submit(work, *arguments)
        except BrokenExecutor as error:  # told in its turn, after the results that came before the death
            failed = Future[R]()
            failed.set_exception(error)
            return failed

    def _result(self, future: Future[R]) -> R | Lost:
        try:
            return future.result()
        except MemoryError:
            return Lost()
        except BrokenExecutor:
            self.close()
            self._on_death()
            raise


def in_workers(
    work: Callable[..., R], tasks: Iterable[Task[K]], workers: int
) -> Iterator[tuple[K, R | Lost]]:
    """The results of a pool that ends with its tasks. With no `workers`, this process does the work."""
    if not workers:
        yield from ((key, work(*arguments)) for key, arguments in tasks)
        return
    with closing(Pool(workers)) as pool:
        yield from pool.results(work, tasks, _IN_HAND_FOR_EACH_WORKER * workers)


def workers_for(tasks: int, asked: int | None = None) -> int:
    """How many processes to start. None at all means that this one does the work."""
    workers = asked or (usable_cores() if tasks >= _FEWEST_FOR_A_POOL else 1)
    return workers if workers > 1 else 0


def usable_cores() -> int:
    """On Windows a pool takes at most 61 workers."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else min(os.cpu_count() or 1, 61)


def spawned_executor(workers: int) -> Executor:
    """Spawned, as on Windows, so that no worker inherits a connection, an instrument or a lock."""
    use_one_thread()
    return ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)


def use_one_thread() -> None:
    """The matrices are tiny, and threads only slow them. It acts on processes that have yet to load NumPy."""
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


def collect_garbage_by_the_clock() -> None:
    """Only for a process of our own.

    Python goes by the count of new objects, so it searches all through imports, files' rows and long queries,
    and finds next to nothing. The little that there is may hold sweeps, so a long job does need the search.
    """

    def collect() -> None:
        while True:
            time.sleep(_BETWEEN_COLLECTIONS_S)
            if gc.get_count()[0] > gc.get_threshold()[0]:  # else the process is all but idle
                gc.collect()

    gc.disable()
    with _deaf_to_ctrl_c():  # or this thread would take the Ctrl-C that the main one has put off
        threading.Thread(target=collect, name="garbage", daemon=True).start()
    atexit.register(gc.freeze)  # files and archives are closed by then, so skip the last search


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A worker inherits this, so Ctrl-C cannot reach one that is still starting. Here it is only put off."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    collect_garbage_by_the_clock()
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A killed parent cannot shut its pool down."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
