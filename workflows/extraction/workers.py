"""Worker processes for analyses."""

import gc
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

K = TypeVar("K")
R = TypeVar("R")
Task = tuple[K, tuple[Any, ...]]

_FEWEST_FOR_A_POOL = 6  # below this, starting the workers takes longer than the work
_IN_HAND_FOR_EACH_WORKER = 4  # enough that one slow task idles no worker, and few enough to cost no memory


class Lost:
    """Stands for the result of a task whose worker died, or that was too large to pass to or from it."""


def usable_cores() -> int:
    """On Windows a pool takes at most 61 workers."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else min(os.cpu_count() or 1, 61)


def workers_for(tasks: int, asked: int | None = None) -> int:
    """How many processes to start. None at all means that this one does the work."""
    workers = asked or (usable_cores() if tasks >= _FEWEST_FOR_A_POOL else 1)
    return workers if workers > 1 else 0


def use_one_thread() -> None:
    """The matrices are tiny, and threads only slow them. It acts on processes that have yet to load NumPy."""
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")


@contextmanager
def analysis_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """Spawned, as on Windows, so that no worker inherits a connection, an instrument or a lock."""
    use_one_thread()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def in_workers(
    work: Callable[..., R], tasks: Iterable[Task[K]], workers: int
) -> Iterator[tuple[K, R | Lost]]:
    """Each task's key with `work(*arguments)`, in order. Only a few tasks are drawn ahead of the results."""
    if not workers:
        yield from ((key, work(*arguments)) for key, arguments in tasks)
        return
    waiting, in_hand = iter(tasks), deque[Task[K]]()
    while True:
        yield from _in_one_pool(work, waiting, in_hand, workers, _IN_HAND_FOR_EACH_WORKER * workers)
        if not in_hand:
            return
        # A dead worker takes all the tasks in hand with it. Tried one by one, only the cause fails again.
        suspects, in_hand = iter(in_hand), deque()
        while True:
            yield from _in_one_pool(work, suspects, in_hand, 1, 1)
            if not in_hand:
                break
            yield in_hand.pop()[0], Lost()


def _in_one_pool(
    work: Callable[..., R], waiting: Iterator[Task[K]], in_hand: deque[Task[K]], workers: int, most: int
) -> Iterator[tuple[K, R | Lost]]:
    """Until the tasks run out, or a worker dies and leaves some `in_hand`."""
    futures = deque[Future[R]]()
    with analysis_pool(workers) as pool:
        try:
            while True:
                for task in islice(waiting, most - len(in_hand)):
                    in_hand.append(task)
                    with _deaf_to_ctrl_c():
                        futures.append(pool.submit(_with_one_collection, work, *task[1]))
                if not in_hand:
                    return
                result = _result(futures.popleft())
                yield in_hand.popleft()[0], result
        except BrokenExecutor:
            return


def _with_one_collection(work: Callable[..., R], *arguments: Any) -> R:
    """Garbage is sought once, after the task, and not again and again among the rows of its files."""
    gc.disable()
    try:
        return work(*arguments)
    finally:
        gc.enable()


def _result(future: Future[R]) -> R | Lost:
    try:
        return future.result()
    except MemoryError:
        return Lost()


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
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A killed parent cannot shut its pool down."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
