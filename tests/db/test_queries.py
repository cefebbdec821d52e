import re
from dataclasses import replace
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa
from archives import AWKWARD_NAMES, PNA, add_run, make_analysis, make_spectra, new_run, two_lines, where

from couponbench.analysis.results.limits import Limit, check_limit
from couponbench.db import ArchiveInputError, ResultRange
from couponbench.db.archive import Archive


def day(number):
    return datetime(2026, 5, number, tzinfo=UTC)


def ids(archive, limit=None, offset=0, **keys):
    return [run.id for run in archive.runs(where(**keys), limit=limit, offset=offset)]


def test_filters_combine_and_list_the_newest_first(archive):
    campaign = archive.create_campaign("weekend", {})
    add_run(archive, material="A", lot="1", name="c", tags=("x", "y"), measured_at=day(3), foil="RTF")
    add_run(archive, material="A", lot="2", tags=("x",), measured_at=day(1), layer="L3", direction="fill")
    add_run(
        archive, material="B", lot="1", measured_at=day(2), instrument=replace(PNA, model="N", serial="7")
    )
    last = archive.store_run(new_run(None, campaign.id, material="A", measured_at=day(3)), two_lines())

    assert ids(archive) == [4, 1, 3, 2]
    assert ids(archive, limit=2, offset=1) == [1, 3]
    assert ids(archive, limit=0) == ids(archive, offset=10**30) == ids(archive, material="a") == []
    assert ids(archive, material="A", status="complete") == ids(archive, tag="x") == [1, 2]
    assert ids(archive, instrument="E8363A") == ids(archive, instrument="US123") == [1, 2]
    assert ids(archive, material="A", lot="1") == ids(archive, coupon="c", tag="y", foil="RTF") == [1]
    assert ids(archive, layer="L3", direction="fill") == ids(archive, tag="x", until=day(3)) == [2]
    assert ids(archive, since=day(2), until=day(3)) == ids(archive, instrument="7") == [3]
    assert ids(archive, campaign="weekend") == ids(archive, status="captured", material="A") == [4]

    limits = (check_limit(Limit("df", 1e10, maximum=1), make_spectra()),)
    archive.store_analysis(last, make_analysis(limits=limits))
    assert ids(archive, verdict="pass") == [4]
    archive.void(last, "Wrong coupon")
    assert ids(archive, verdict="pass") == []
    with pytest.raises(ArchiveInputError):
        archive.runs(limit=-1)


def test_names_are_text_and_never_patterns(archive):
    for name in AWKWARD_NAMES:
        archive.store_run(new_run(material=name, tags=(name,)), [])
    for number, name in enumerate(AWKWARD_NAMES, start=1):
        assert ids(archive, material=name) == ids(archive, tag=name) == [number]
        assert archive.run(number).labels.material == name


@pytest.mark.parametrize("frequency_hz", [16e9, 12.25e9], ids=["stored", "interpolated"])
def test_results_are_read_and_filtered_at_any_frequency(archive, frequency_hz):
    for df in (0.01, 0.02, 0.03):
        add_run(archive, make_spectra(df))
    add_run(archive, make_spectra(0.02, stop_hz=10e9))
    archive.store_run(new_run(), two_lines())
    archive.store_analysis(add_run(archive, make_spectra(0.02)), make_analysis(make_spectra(0.001)))

    above, below = ResultRange("df", frequency_hz, minimum=0.02), ResultRange("df", 1e9, maximum=0.025)
    assert ids(archive, ranges=(above,)) == [3, 2]
    assert ids(archive, ranges=(above,), limit=1, offset=1) == ids(archive, ranges=(above, below)) == [2]
    assert ids(archive, ranges=(ResultRange("zc_ohm", frequency_hz),)) == []

    spots = archive.spots(archive.runs(), frequency_hz)
    assert [spot["df"] and spot["df"].value for spot in spots] == [0.001, None, None, 0.03, 0.02, 0.01]
    assert spots[0]["loss_db_per_m"].high == pytest.approx(1.05 * (frequency_hz / 1e9) ** 0.5)


def statements_of(action):
    seen = []

    def note(_connection, _cursor, statement, parameters, *_):
        seen.append((statement, parameters))

    sa.event.listen(sa.Engine, "before_cursor_execute", note)
    try:
        action()
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", note)
    return seen


def test_listing_reads_no_blob_and_a_trend_only_the_spectra(archive):
    run = add_run(archive)
    listing = str(statements_of(lambda: archive.spots(archive.runs(), 10e9)))
    trend = str(statements_of(lambda: archive.spots([run], 7e9)))
    assert "spots" in listing and "sweeps" not in listing and "analysis_data" not in listing
    assert "spectra" in trend and "sweeps" not in trend and not re.search(r"details\b", trend)


@pytest.mark.parametrize(
    ("chosen", "index"),
    [
        (where(since=day(1)), "ix_runs_measured_at"),
        (where(material="A", lot="1", status="complete", direction="warp"), "ix_runs_lot"),
        (where(material="A", status="void"), "ix_runs_status"),
        (where(material="A", tag="x", since=day(1)), "ix_run_labels_key"),
        (where(supplier="S", foil="RTF"), "ix_run_labels_key"),
    ],
)
def test_a_page_walks_the_narrowest_index_and_sorts_nothing(chosen, index):
    with Archive.open() as archive:
        statement, parameters = statements_of(lambda: archive.runs(chosen, limit=20))[-1]
        with archive._database.read() as connection:
            plan = [
                row.detail
                for row in connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {statement}", parameters)
            ]
    assert index in plan[0]
    assert all("TEMP B-TREE" not in step and not step.startswith("SCAN") for step in plan)
