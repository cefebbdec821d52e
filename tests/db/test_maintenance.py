import subprocess
import sys
from copy import deepcopy

import pytest
from archive_contents import assert_holds, fill
from archives import (
    add_run,
    connect,
    coupon,
    make_analysis,
    make_spectra,
    make_sweep,
    new_run,
    run_sql,
    two_lines,
    where,
)

from couponbench.coupon.record import Coupon
from couponbench.coupon.tables.coupon import AnalysisTable, LimitTable, LineTable, SweepTable
from couponbench.coupon.tables.cross_section import CrossSectionTable
from couponbench.coupon.typed.keys import set_key
from couponbench.db import DamagedError, LocationError, MergeReport, RawSweep, Step
from couponbench.db.archive import Archive
from couponbench.db.storing.amendments import set_coupon
from couponbench.reports.documents.result import result_document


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
    assert [run.id for run in archive.runs(where(tag="ø"))] == [5, 2]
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
        archive.amend(1, coupon(long="151 mm"), "Remeasured"), make_analysis(make_spectra(0.5))
    )
    archive.void(2, "Wrong laminate")
    assert archive.merge(other.location) == MergeReport(0, 0, 4, 0, ())
    assert other.merge(location) == MergeReport(0, 3, 1, 0, ())
    assert_holds(other, archive)
    assert other.steps(1) == archive.steps(1)


def test_the_last_void_or_reinstatement_stands_in_both_archives(archive, location, other):
    run = add_run(archive)

    def after_merging():
        other.merge(location), archive.merge(other.location)
        return [(each.run(run).status, each.run(run).reason) for each in (archive, other)]

    after_merging()
    archive.void(run, "Cracked")
    assert after_merging() == [("void", "Cracked")] * 2
    other.reinstate(run, "Only scratched")
    assert after_merging() == [("complete", None)] * 2
    other.void(run, "Wrong laminate")
    archive.void(run, "Wrong lot")
    assert after_merging() == [("void", "Wrong lot")] * 2


def test_a_done_step_keeps_its_run_whatever_the_other_archive_made_of_it(archive, location, other):
    campaign = archive.create_campaign("c", {})
    other.merge(location)
    steps = [Step(campaign.id, index) for index in range(3)]
    other.fail_step(steps[0], "Earlier")
    runs = [archive.store_run(new_run(), two_lines(), step=step) for step in steps]
    other.fail_step(steps[1], "Later")
    theirs = other.store_run(new_run(), two_lines(1), step=steps[2])

    archive.merge(other.location), other.merge(location)
    for each, kept in ((archive, runs), (other, [*runs[:2], theirs])):
        assert [outcome.state for outcome in each.steps(campaign)] == ["done"] * 3
        assert [each.run(outcome.run_id).uuid for outcome in each.steps(campaign)] == [x.uuid for x in kept]


def test_the_later_state_of_a_campaign_stands_in_both_archives(archive, location, other):
    campaign = archive.create_campaign("c", {})
    other.merge(location)
    other.set_campaign_state(campaign, "stopped", "Disk full")
    archive.set_campaign_state(campaign, "complete")
    archive.merge(other.location), other.merge(location)
    for each in (archive, other):
        assert (each.campaign("c").state, each.campaign("c").reason) == ("complete", None)


def test_a_run_amended_in_both_archives_ends_alike_in_both_and_is_reported(archive, location, other):
    run = add_run(archive, lot="1")
    other.merge(location)
    archive.amend(run, coupon(lot="earlier"), "Here")
    other.amend(run, coupon(lot="later"), "There")
    assert "both archives amended lot," in other.merge(location).problems[0]
    archive.merge(other.location)
    assert archive.run(run).labels.lot == "later"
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


def test_amendments_of_different_keys_are_both_kept(archive, location, other):
    run = add_run(archive, lot="1", long="105 mm")
    other.merge(location)
    archive.amend(run, coupon(lot="1", long="150 mm"), "Mistyped")
    other.amend(run, coupon(lot="2", long="105 mm", supplier="North"), "Misread")
    assert (other.merge(location).problems, archive.merge(other.location).problems) == ((), ())
    for each in (archive, other):
        assert each.run(run).coupon == coupon(lot="2", long="150 mm", supplier="North")
        assert each.runs(where(supplier="North", lot="2"))[0].status == "captured"
    assert_holds(archive, other)


DF, DK, LOSS = (
    {"quantity": x, "at": "1 GHz", "max": y} for x, y in [("df", "1"), ("dk", "4"), ("loss", "1 dB/in")]
)


@pytest.mark.parametrize(
    ("first", "second", "expected", "clash"),
    [
        ({"limit.2.max": "5"}, {"limit.1": ""}, [DK | {"max": "5"}], False),
        (
            {"limit.1.max": "2"},
            {f"limit.3.{key}": x for key, x in LOSS.items()},
            [DF | {"max": "2"}, DK, LOSS],
            False,
        ),
        ({"limit.2.max": "5"}, {"limit.2.min": "3"}, [DF, DK | {"min": "3", "max": "5"}], False),
        ({"limit.1": ""}, {"limit.1.max": "2"}, [DF | {"max": "2"}, DK], True),
        ({"limit.1.max": "2"}, {"limit.1": ""}, [DK], True),
    ],
)
def test_limits_are_merged_by_what_they_are_of(archive, location, other, first, second, expected, clash):
    run = add_run(archive, limit=[DF, DK])
    other.merge(location)
    archive.amend(run, run.coupon.amended(first), "Earlier")
    other.amend(run, run.coupon.amended(second), "Later")
    assert ("amended the limit on df at 1 GHz," in str(archive.merge(other.location).problems)) == clash
    other.merge(location)
    assert archive.run(run).coupon == other.run(run).coupon == coupon(limit=expected)


def test_an_amendment_that_an_old_merge_undid_stands_again_in_both_archives(archive, location, other):
    run = add_run(archive)
    other.merge(location)
    archive.amend(run, coupon(long="151 mm"), "Measured")
    other.amend(run, coupon(lot="2"), "Misread")
    archive.merge(other.location), other.merge(location)
    for each in (archive, other):
        with connect(each.location if each is other else location) as connection:  # as format 1 left it
            set_coupon(connection, 1, coupon(lot="2"), run.measured_at)
    for report in (archive.merge(other.location), other.merge(location)):
        assert "undone the amendment of line.2.length" in report.problems[0]
    assert archive.run(run).coupon == other.run(run).coupon == coupon(long="151 mm", lot="2")


def test_a_server_backup_takes_no_other_programs_tables(archive, location, tmp_path):
    if "://" not in location:
        pytest.skip("a SQLite archive shares its file with nothing")
    run_sql(location, "CREATE TABLE payroll (who inet, days int[])")
    fill(archive)
    path = archive.backup(tmp_path / "copy.sqlite")
    assert ("payroll",) not in run_sql(path, "SELECT name FROM sqlite_master")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_backup_that_runs_out_of_room_blames_its_own_place(archive, location, tmp_path):
    fill(archive)
    script = (
        "import resource, signal, sys; from couponbench.cli.main import main; "
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN); resource.setrlimit(resource.RLIMIT_FSIZE, "
        "(40_000,) * 2); "
        "main(sys.argv[1:])"
    )
    arguments = ["db", "backup", tmp_path / "copy.sqlite", "--db", location]
    done = subprocess.run([sys.executable, "-B", "-c", script, *arguments], capture_output=True, text=True)
    assert done.returncode == 1 and f"The backup {tmp_path / 'copy.sqlite'} cannot be written" in done.stderr
    assert location not in done.stderr and not list(tmp_path.glob("copy*"))


def test_every_analysed_key_goes_through_amend_and_merge_and_outdates_the_result(other, tmp_path):
    tables = {"cross_section": CrossSectionTable, "sweep": SweepTable, "analysis": AnalysisTable}
    tables |= {"line.1": LineTable, "limit.1": LimitTable}
    run = add_run(other)
    with Archive.open(other.backup(tmp_path / "second.sqlite")) as second:
        document = run.coupon.document()
        for prefix, table in tables.items():
            for name, field in table.model_fields.items():
                set_key(document, f"{prefix}.{field.alias or name}", field.examples[0])
                amended = second.amend(run.uuid, Coupon(deepcopy(document)), "Test")
                assert amended.status == "captured" and amended.coupon_digest != run.coupon_digest
                run = amended
        other.amend(1, coupon(lot="7"), "Meanwhile")
        assert other.merge(second.location).problems == ()
    assert result_document(None, other.run(1))["coupon_file"] == document | {"lot": "7"}
