from concurrent.futures import ThreadPoolExecutor

import pytest
from benches import archive, bench, no_pauses  # noqa: F401

from couponbench.workflows.campaign import analyst


@pytest.fixture(autouse=True)
def _threads_for_workers(monkeypatch):
    """A worker process takes a second to start. The tests that run the command in a process use real ones."""
    monkeypatch.setattr(analyst, "analysis_pool", ThreadPoolExecutor)
