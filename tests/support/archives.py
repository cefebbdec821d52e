"""Made-up runs for the tests of the archive and of what reads it."""

import os
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from uuid import uuid4

import numpy as np
import pytest
import sqlalchemy as sa

from couponbench.analysis.basics.spectra import Band, Spectra
from couponbench.analysis.gamma.propagation import Propagation
from couponbench.analysis.lines.sweep import Sweep
from couponbench.analysis.results.analysis import Analysis
from couponbench.coupon.record import Coupon
from couponbench.db import Instrument, NewRun, RawSweep, RunFilter
from couponbench.db.storing.database import Database, locate

AWKWARD_NAMES = (
    "<b>Rø'ger\"s</b> 100%",
    "=1+1",
    "[red]x",
    "%",
    "_",
    "a\\b",
    "'; DROP TABLE runs; --",
    ":name",
)
PNA = Instrument("Agilent Technologies,E8363A,US123,A.04.87", "E8363A", "US123", {"if_bandwidth_hz": 1e3})


def make_sweep(seed=0, points=21, ports=2):
    noise = np.random.default_rng(seed).normal(size=(2, points, ports, ports))
    return Sweep(np.linspace(50e6, 20e9, points), noise[0] + 1j * noise[1], np.full(ports, 50.0))


def two_lines(seed=0, points=21):
    return [RawSweep(make_sweep(2 * seed + line, points), line) for line in (1, 2)]


def coupon(long="150 mm", **keys):
    return Coupon.from_document(keys | {"line": [{"length": "50 mm"}, {"length": long}]}, "a test")


def new_run(instrument=PNA, campaign_id=None, measured_at=None, **keys):
    return NewRun("measure", coupon(**keys), instrument, measured_at=measured_at, campaign_id=campaign_id)


def where(since=None, until=None, ranges=(), **equal):
    return RunFilter(since=since, until=until, ranges=ranges).having(**equal)


def make_spectra(df=0.01, dk=3.7, stop_hz=20e9, points=20, half_width=0.05):
    """Flat Dk and Df, a loss of √(f / GHz) dB/m, and no impedance. `half_width` is relative."""
    frequency_hz = np.linspace(0.5e9, stop_hz, points)
    curves = {
        "loss_db_per_m": np.sqrt(frequency_hz / 1e9),
        "dk": np.full(points, dk),
        "df": np.full(points, df),
    }
    bands = {
        name: Band(curve, curve * (1 - half_width), curve * (1 + half_width))
        for name, curve in curves.items()
    }
    return Spectra(frequency_hz, bands)


def make_analysis(spectra=None, **given):
    spectra = spectra or make_spectra()
    frequency_hz = spectra.frequency_hz
    propagation = Propagation(frequency_hz, frequency_hz * 4e-8j, np.ones(len(frequency_hz), bool))
    return Analysis(spectra, propagation, **{"spot_frequencies_hz": (5e9,)} | given)


def add_run(archive, spectra=None, **columns):
    """A captured and analysed run."""
    return archive.store_analysis(archive.store_run(new_run(**columns), two_lines()), make_analysis(spectra))


def assert_same(actual, expected):
    """Two trees of dataclasses and arrays have the same types and the same bits."""
    if isinstance(expected, np.generic):
        expected = expected.item()
    assert type(actual) is type(expected)
    if is_dataclass(expected):
        for field in fields(expected):
            assert_same(getattr(actual, field.name), getattr(expected, field.name))
    elif isinstance(expected, np.ndarray):
        assert (actual.dtype, actual.shape) == (expected.dtype, expected.shape)
        assert actual.tobytes() == expected.tobytes()
    elif isinstance(expected, dict):
        assert_same(tuple(actual.items()), tuple(expected.items()))
    elif isinstance(expected, tuple | list):
        for pair in zip(actual, expected, strict=True):
            assert_same(*pair)
    else:
        assert repr(actual) == repr(expected)


@contextmanager
def connect(location):
    """A write transaction that goes around the archive's methods."""
    database = Database(locate(location), wait_s=5)
    try:
        with database.write() as connection:
            yield connection
    finally:
        database.close()


def run_sql(location, statement, **parameters):
    with connect(location) as connection:
        result = connection.execute(sa.text(statement), parameters)
        return [tuple(row) for row in result] if result.returns_rows else None


@contextmanager
def postgresql_schema():
    """The URL of an empty schema on the test server."""
    server = os.environ.get("COUPONBENCH_TEST_POSTGRES")
    if not server:
        pytest.skip("no PostgreSQL server; set COUPONBENCH_TEST_POSTGRES to its URL")
    name = f"test_{uuid4().hex}"
    run_sql(server, f"CREATE SCHEMA {name}")
    try:
        url = sa.make_url(server).update_query_dict({"options": f"-csearch_path={name}"})
        yield url.render_as_string(hide_password=False)
    finally:
        run_sql(server, f"DROP SCHEMA {name} CASCADE")
