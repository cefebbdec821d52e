import shutil

import pytest
from lot_sweeps import NARROW, USUAL, WIDE, Laminate

from couponbench.db.archive import Archive
from couponbench.workflows.questions.laminates import laminate


@pytest.fixture(scope="session")
def truth():
    return Laminate(seed=5)


@pytest.fixture(scope="session")
def lab_file(truth, tmp_path_factory):
    """Runs 1 to 8 are two widths in four lots, 9 and 10 another foil, and 11 and 12 run 2's coupon again."""
    path = tmp_path_factory.mktemp("library") / "lab.sqlite"
    with Archive.open(path) as archive:
        for lot in "ABCD":
            truth.add(archive, lot, "narrow", NARROW)
            truth.add(archive, lot, "wide", WIDE)
        for lot in "AB":
            truth.add(archive, lot, "rough", USUAL, "RTF")
        for temperature_c in (-20, 85):
            truth.add(archive, "A", "wide", WIDE, temperature_c=temperature_c)
        laminate(archive, truth.name)
    return path


@pytest.fixture
def lab(lab_file, tmp_path):
    """A copy, which commands use too. The model of all its runs is already stored."""
    with Archive.open(shutil.copy(lab_file, tmp_path / "archive.sqlite")) as archive:
        yield archive
