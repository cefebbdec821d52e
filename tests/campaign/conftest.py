from concurrent.futures import ThreadPoolExecutor

import pytest
from benches import archive, bench, no_pauses  # noqa: F401

from couponbench.workflows.extraction import workers


@pytest.fixture(autouse=True)
def _threads_for_workers(monkeypatch):
    """A worker process takes a second to start. The tests that run the command in a process use real ones."""
    monkeypatch.setattr(workers, "spawned_executor", ThreadPoolExecutor)
