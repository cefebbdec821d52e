"""Runs that are analysed once and shared. Tests that change a run make their own archive."""

from dataclasses import replace

import pytest
from commands import CROSS_SECTION, couponbench, write_coupon
from coupons import TO_20_GHZ, Stripline

from couponbench.db import NewRun
from couponbench.db.archive import Archive

LABELS = '''
name = "A17 $x^$"
material = """<b>Rø'ger"s</b> 100%"""
lot = "2611"
notes = "first line\\n</svg><script>document.title='run'</script>"
conditioning = "baked 2 h"
probe = "2.92 mm launch"
temperature = "23 C"
'''
LIMITS = """
[[limit]]
quantity = "loss"
at = "10 GHz"
max = "0.5 dB/in"

[[limit]]
quantity = "dk"
at = "10 GHz"
min = "3.5"
"""


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """Run 1 has a cross-section and fails a limit. Run 2 has neither. Run 3 is declared uncalibrated."""
    folder = tmp_path_factory.mktemp("stored")
    lines = Stripline().lines(TO_20_GHZ, noise=3e-4)
    coupons = [
        write_coupon(folder, "full", LABELS, CROSS_SECTION + LIMITS, lines),
        write_coupon(folder, "bare", tail="", lines=lines),
        write_coupon(folder, "raw", tail="[analysis]\ncalibrated = false", lines=lines),
    ]
    for coupon in coupons:
        outcome = couponbench("import", coupon, "--db", folder / "runs.sqlite")
        assert outcome.status in (0, 3), outcome.err
    with Archive.open(folder / "runs.sqlite") as archive:
        yield archive


@pytest.fixture
def archive():
    with Archive.open() as empty:
        yield empty


@pytest.fixture
def altered(stored, archive):
    """Copy run 1 into the test's own archive, with parts of its analysis replaced."""

    def copy(**parts):
        run = archive.store_run(NewRun("import", stored.run(1).coupon), stored.sweeps(1))
        return archive.store_analysis(run, replace(stored.analysis(1), **parts))

    return copy
