import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests run side by side

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the public data sets `measured/` and `formats/`."""
    folder = Path(os.environ.get("COUPONBENCH_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "measured").is_dir():
        pytest.skip("public data sets not found; set COUPONBENCH_TEST_DATA (see docs/line-accuracy.md)")
    return folder


@pytest.fixture(autouse=True)
def _own_archive(tmp_path, monkeypatch):
    monkeypatch.setenv("COUPONBENCH_DB", str(tmp_path / "archive.sqlite"))
