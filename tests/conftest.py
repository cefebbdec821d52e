import gc
import os
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # tests run side by side
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that is started compiles anew
gc.set_threshold(100_000, 50, 100)  # with this much imported, each search for garbage is slow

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


@pytest.fixture
def chromium(tmp_path):
    """Open a page in a headless browser that can reach nothing, and return what it prints."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("Chromium is not installed")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'browser'}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]

    def open_page(page, *options):
        command = [program, *flags, *options, page.as_uri()]
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout

    return open_page
