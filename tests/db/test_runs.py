from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest
from archives import (
    PNA,
    add_run,
    assert_same,
    coupon,
    make_analysis,
    make_spectra,
    make_sweep,
    new_run,
    run_sql,
    two_lines,
    where,
)

from couponbench.analysis.basics.spectra import QUANTITIES
from couponbench.analysis.notices import Notice
from couponbench.analysis.results.analysis import METHOD_VERSION
from couponbench.analysis.results.limits import Limit, check_limit
from couponbench.coupon.labels import Labels
from couponbench.coupon.record import Coupon
from couponbench.db import ArchiveError, ArchiveInputError, NewRun, NotFoundError, RawSweep
from couponbench.db.archive import Archive
from couponbench.db.storing import schema


def test_a_run_comes_back_whole_and_its_sweeps_bit_for_bit(archive, location):
    noon = datetime(2026, 3, 1, 14, 0, 0, 123456, tzinfo=timezone(timedelta(hours=2)))
    described = coupon(name="A17", lot="0042", tags=["a", "b"], operator="Zoë", temperature="23.1 C")
    odd = make_sweep(ports=4)
    odd.s[0, 0] = [np.nan, -0.0, np.inf, 5e-324]
    sweeps = [
        RawSweep(replace(odd, mixed_mode=True), 1, file_name="a.s4p", file_sha256="ab" * 32, taken_at=noon),
        RawSweep(
            replace(odd, s=odd.s.astype(">c8")), None, "switch-terms", settings={"averages": 4}, taken_at=noon
        ),
    ]
    notices = (Notice("snapped", "Points snapped to 801."),)
    stored = archive.store_run(NewRun("import", described, PNA, notices, noon), sweeps)

    with Archive.open(location) as reopened:
        run = reopened.run(stored.id)
        assert run == stored
        assert (run.coupon, run.instrument, run.notices) == (described, PNA, notices)
        assert (run.status, run.source, run.measured_at.tzinfo, run.measured_at.hour) == (
            "captured",
            "import",
            UTC,
            12,
        )
        assert_same(reopened.sweeps(run), [replace(raw, taken_at=noon.astimezone(UTC)) for raw in sweeps])


def test_odd_metadata_never_costs_the_measurement(archive):
    document = {"notes": "a\0b\udcff", "when": "2026-01-02", "gain": np.float64("nan")}
    description = Coupon(document, Labels(coupon="a\0b", temperature_c=float("nan"), tags=("x", "x")))
    run = archive.store_run(
        NewRun("import", description), [RawSweep(make_sweep(), 1, file_name="caf\udce9.s2p")]
    )
    assert run.coupon.typed == {"notes": "a\0b\udcff", "when": "2026-01-02", "gain": None}
    assert (run.labels.temperature_c, run.labels.tags) == (None, ("x", "x"))
    assert archive.runs(where(tag="x")) == [run]
    assert archive.sweeps(run)[0].file_name == "caf\\udce9.s2p"
    assert archive.runs(where(coupon="a\0b")) == [run]


def test_a_retake_supersedes_and_deletes_nothing(archive):
    run = archive.start_run(new_run())
    opened = Notice("open", "Looks open.")
    for seed, (line, role) in enumerate([(1, "line"), (2, "line"), (2, "reversed"), (2, "line")]):
        archive.add_sweep(run, RawSweep(make_sweep(seed), line, role))
    assert archive.run(run).status == "capturing"
    assert archive.finish_run(run, notices=[opened, opened]).notices == (opened,)
    assert [raw.superseded for raw in archive.sweeps(run, superseded=True)] == [False, True, False, False]
    assert_same([raw.sweep for raw in archive.sweeps(run)], [make_sweep(seed) for seed in (0, 2, 3)])
    with pytest.raises(ArchiveError, match="has ended"):
        archive.add_sweep(run, RawSweep(make_sweep(), 1))


def test_two_files_with_one_role_are_not_a_retake(archive):
    terms = [RawSweep(make_sweep(ports=1), None, "switch-terms", name) for name in ("fwd.s1p", "rev.s1p")]
    stored = archive.sweeps(archive.store_run(new_run(), terms))
    assert [raw.file_name for raw in stored] == ["fwd.s1p", "rev.s1p"]


def test_a_capture_that_stops_keeps_its_sweeps_and_never_reads_as_complete(archive):
    for error, status in [(KeyboardInterrupt(), "interrupted"), (OSError("cable out"), "failed")]:
        with pytest.raises(type(error)), archive.capturing(new_run()) as run:
            archive.add_sweep(run, RawSweep(make_sweep(), 1))
            raise error
        assert archive.store_analysis(run, make_analysis()).status == status
        assert len(archive.sweeps(run)) == 1
    assert archive.run("last").reason == "cable out"


def test_analyses_are_kept_and_the_newest_sets_the_status(archive, location):
    run = archive.store_run(new_run(), two_lines())
    assert archive.analysis(run) is None
    assert archive.runs(where(status="captured")) == [run]

    spectra = make_spectra(df=0.02)
    first = make_analysis(spectra, limits=(check_limit(Limit("df", 1e10, maximum=0.01), spectra),))
    run = archive.store_analysis(run, first)
    assert (run.status, run.analysis.verdict, run.analysis.band_hz) == ("complete", "fail", first.band_hz)
    assert run.analysis.method_version == METHOD_VERSION
    assert archive.runs(where(status="captured")) == []
    rows = run_sql(location, "SELECT frequency_hz, df, df_high, zc_ohm FROM spots ORDER BY frequency_hz")
    assert [row[0] for row in rows] == sorted([5e9, *schema.INDEXED_FREQUENCIES_HZ])
    assert (rows[0], rows[-1]) == (pytest.approx((1e9, 0.02, 0.021, None)), (40e9, None, None, None))

    failed = archive.store_failed_analysis(run, "No band.")
    assert (failed.status, failed.reason, archive.analysis(run)) == ("analysis-failed", "No band.", None)
    assert [summary.error for summary in archive.analyses(run)] == [None, "No band."]
    assert_same(archive.analysis(run, run.analysis.id), first)
    with pytest.raises(NotFoundError):
        archive.analysis(add_run(archive), run.analysis.id)


def test_every_scalar_and_quantity_has_its_column():
    assert set(make_analysis().scalars()) == set(schema.SCALARS)
    assert set(QUANTITIES) == set(schema.SPOT_COLUMNS)


def test_a_run_answers_to_its_id_its_uuid_a_prefix_and_last(archive):
    with pytest.raises(NotFoundError):
        archive.run("last")
    uuids = [f"{start}-0000-4000-8000-00000000000a" for start in ("abcd1111", "abcd2222", "12345678")]
    first, second, third = (archive.store_run(replace(new_run(), uuid=uuid), []) for uuid in uuids)
    names = [1, "1", uuids[0], "ABCD2", "abcd2222-0", "12345678", "last"]
    assert [archive.run(name) for name in names] == [first] * 3 + [second] * 2 + [third] * 2
    with pytest.raises(NotFoundError, match="Several"):
        archive.run("abcd")
    for name in (4, -1, 12345678, "1234", "9" * 40, "", "%", "abc_", "²"):
        with pytest.raises(NotFoundError, match="no run"):
            archive.run(name)


def test_amending_a_label_keeps_the_analysis_and_the_old_value(archive, monkeypatch):
    monkeypatch.setattr("getpass.getuser", lambda: "qa")
    run = add_run(archive, lot="2611", tags=("old",))
    amended = archive.amend(run, coupon(lot="2612", tags=("new",)), "Misread label")
    assert (amended.status, amended.analysis, amended.measured_at) == (
        "complete",
        run.analysis,
        run.measured_at,
    )
    assert archive.runs(where(lot="2612", tag="new")) == [amended]
    assert archive.runs(where(tag="old")) == []
    archive.amend(amended, amended.coupon, "Nothing differs")
    (entry,) = archive.amendments(run)
    assert (entry.kind, entry.who, entry.reason) == ("amend", "qa", "Misread label")
    assert entry.changes == {"lot": ("2611", "2612"), "tags": (["old"], ["new"])}
    with pytest.raises(ArchiveInputError, match="meanwhile"):
        archive.amend(run, coupon(lot="2613"), "From a stale reading")
    with pytest.raises(ArchiveInputError, match="reason"):
        archive.amend(amended, coupon(lot="2613"), " ")


def test_amending_a_length_withdraws_the_numbers_that_rested_on_it(archive):
    before = add_run(archive, long="105 mm")
    after = archive.amend(before, coupon(long="150 mm"), "Mistyped")
    assert (after.status, after.analysis, archive.analysis(after)) == ("captured", None, None)
    assert archive.amendments(after)[0].changes == {"line.2.length": ("105 mm", "150 mm")}
    assert archive.store_analysis(before, make_analysis()).status == "captured"
    assert archive.store_analysis(after, make_analysis()).status == "complete"
    assert len(archive.analyses(after)) == 3


def test_a_void_run_stays_void_until_it_is_reinstated(archive):
    run = add_run(archive)
    archive.void(run, "Cracked launch")
    voided = archive.store_analysis(run, make_analysis())
    assert (voided.status, voided.reason, len(archive.sweeps(run))) == ("void", "Cracked launch", 2)
    assert archive.reinstate(run, "Wrong run").status == "complete"
    assert [entry.kind for entry in archive.amendments(run)] == ["void", "reinstate"]
