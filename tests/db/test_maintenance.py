from dataclasses import replace

import pytest
from archives import (
    add_run,
    assert_same,
    describe,
    make_analysis,
    make_spectra,
    make_sweep,
    new_run,
    run_sql,
    two_lines,
)

from couponbench.db import DamagedError, LocationError, MergeReport, RawSweep, RunFilter, Step
from couponbench.db.archive import Archive


@pytest.fixture
def other(tmp_path):
    with Archive.open(tmp_path / "other.sqlite") as opened:
        yield opened


def fill(archive):
    campaign = archive.create_campaign("weekend", {"repeat": 3})
    archive.store_analysis(
        archive.store_run(new_run(), two_lines(), step=Step(campaign.id, 0)), make_analysis()
    )
    archive.fail_step(Step(campaign.id, 1), "Timeout")
    archive.amend(add_run(archive, lot="1"), describe(lot="2", tags=("ø",)), "Misread")
    archive.void(
        archive.store_failed_analysis(archive.store_run(new_run(None), two_lines(1)), "No band"), "Bent"
    )


def contents(archive, uuid):
    """All that is known of a run, less the ids that differ between archives."""
    run = archive.run(uuid)
    return (
        replace(
            run, id=0, campaign_id=run.campaign_id and archive.campaign(run.campaign_id).uuid, analysis=None
        ),
        archive.sweeps(run, superseded=True),
        archive.analysis(run),
        [replace(summary, id=0) for summary in archive.analyses(run)],
        archive.amendments(run),
    )


def assert_holds(holder, original):
    for run in original.runs():
        assert_same(contents(holder, run.uuid), contents(original, run.uuid))
    for campaign in original.campaigns():
        assert replace(holder.campaign(campaign), id=campaign.id) == campaign
    assert holder.check().problems == ()


def test_a_backup_is_a_whole_working_archive_and_overwrites_nothing(archive, tmp_path):
    fill(archive)
    path = archive.backup(tmp_path / "it's a copy.sqlite")
    with pytest.raises(LocationError, match="exists"):
        archive.backup(path)
    with Archive.open(path) as copy:
        assert_holds(copy, archive)
        assert copy.steps(1) == archive.steps(1)
        assert add_run(copy).id == 4
    assert list(tmp_path.glob("it's*")) == [path]


def test_check_and_reading_both_notice_damage(archive, location):
    fill(archive)
    report = archive.check()
    assert (report.runs, report.sweeps, report.analyses, report.problems) == (3, 6, 3, ())
    run_sql(location, "UPDATE sweeps SET data = (SELECT data FROM sweeps WHERE id = 1) WHERE id = 2")
    run_sql(location, "UPDATE analysis_data SET details = :blob WHERE analysis_id = 2", blob=b"")
    run_sql(location, "UPDATE runs SET status = 'complete' WHERE id = 3")
    assert [problem[:5] for problem in archive.check().problems] == ["Run 1", "Run 2", "Run 3"]
    with pytest.raises(DamagedError, match="line 2"):
        archive.sweeps(1)
    with pytest.raises(DamagedError, match="checksum"):
        archive.analysis(2)


def test_a_truncated_file_is_called_damaged(other, tmp_path):
    fill(other)
    path = other.backup(tmp_path / "cut.sqlite")
    path.write_bytes(path.read_bytes()[:20_000])
    with pytest.raises(DamagedError, match="backup"):
        Archive.open(path)


def test_merging_either_way_copies_everything_once(archive, other):
    fill(archive)
    fill(other)
    assert archive.merge(other.location) == MergeReport(3, 0, 0, 1, ())
    assert archive.merge(other.location) == MergeReport(0, 0, 3, 0, ())
    assert_holds(archive, other)
    assert [run.id for run in archive.runs(RunFilter(tag="ø"))] == [5, 2]
    assert [outcome.run_id for outcome in archive.steps(2)] == [4, None]
    assert [spot["df"] is not None for spot in archive.spots(archive.runs(), 1e10)] == [False, True, True] * 2


def test_merging_again_brings_what_happened_since(archive, location, other):
    fill(archive)
    open_run = archive.start_run(new_run())
    archive.add_sweep(open_run, RawSweep(make_sweep(), 1))
    other.merge(location)

    archive.add_sweep(open_run, RawSweep(make_sweep(1), 1))
    archive.finish_run(open_run)
    archive.fail_step(Step(1, 1), "Switch stuck")
    archive.set_campaign_state(1, "complete")
    archive.store_analysis(
        archive.amend(1, describe(long="151 mm"), "Remeasured"), make_analysis(make_spectra(0.5))
    )
    archive.void(2, "Wrong laminate")
    assert archive.merge(other.location) == MergeReport(0, 0, 4, 0, ())
    assert other.merge(location) == MergeReport(0, 3, 1, 0, ())
    assert_holds(other, archive)
    assert other.steps(1) == archive.steps(1)


def test_a_run_amended_in_both_archives_ends_alike_in_both_and_is_reported(archive, location, other):
    run = add_run(archive, lot="1")
    other.merge(location)
    archive.amend(run, describe(lot="earlier"), "Here")
    other.amend(run, describe(lot="later"), "There")
    assert "both archives" in other.merge(location).problems[0]
    archive.merge(other.location)
    assert archive.run(run).description.lot == "later"
    assert_holds(archive, other)


def test_merging_leaves_out_a_damaged_run_and_refuses_a_wrong_source(archive, location, other, tmp_path):
    fill(other)
    run_sql(other.location, "UPDATE sweeps SET data = x'00' WHERE id = 2")
    report = archive.merge(other.location)
    assert (report.runs_added, len(report.problems), len(archive.runs())) == (2, 1, 2)
    assert (archive.campaign("last").steps_done, archive.check().problems) == (0, ())
    for source in (location, tmp_path / "typo.sqlite"):
        with pytest.raises(LocationError):
            archive.merge(source)
