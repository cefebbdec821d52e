import pytest
from archives import AWKWARD_NAMES, add_run, make_spectra, new_run, two_lines, where
from lots import sample, year

from couponbench.analysis.notices import InputError
from couponbench.db.archive import Archive
from couponbench.workflows.questions import history


@pytest.fixture
def archive():
    with Archive.open() as opened:
        yield opened


def test_an_archived_year_shows_what_was_planted_and_only_there(archive):
    planted, quiet = AWKWARD_NAMES[:2]
    for material, effects in {planted: {"shift": lambda lot: 0.008 * lot, "fill": 0.02}, quiet: {}}.items():
        for each in sample(year(0, lots=12, coupons=lambda lot: 1, **effects)[::2]).observations:
            labels = {"lot": each.lot, "direction": each.labels["direction"], "measured_at": each.measured_at}
            add_run(archive, make_spectra(each.values["df"].value), material=material, **labels)

    for material, expected in [(planted, True), (quiet, False)]:
        chosen = where(material=material)
        assert history.trend(archive, "df", 7.3e9, chosen).verdict == ("changing" if expected else "steady")
        differences = history.compare(archive, "direction", 10e9, chosen).differences
        assert [each.quantity for each in differences if each.exceeds_uncertainty] == ["df"] * expected
    rows = history.materials(archive, [10e9]).rows
    assert [(row.material, row.runs, row.lots) for row in rows if row.quantity == "df"] == [
        (planted, 24, 12),
        (quiet, 24, 12),
    ]


def test_void_unanalysed_and_out_of_band_runs_are_left_out_and_counted(archive, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("couponbench.db.storing.analyses.METHOD_VERSION", 0)
        add_run(archive)
    add_run(archive, make_spectra(stop_hz=5e9))
    archive.void(add_run(archive, make_spectra(0.5)), "Wrong laminate")
    archive.store_run(new_run(), two_lines())
    trend = history.trend(archive, "df", 10e9)
    assert ([point.run for point in trend.points], trend.left_out, trend.runs_without_value) == ([1], 2, 1)
    assert [notice.code for notice in trend.notices] == ["left-out", "mixed-methods", "no-value"]


def test_runs_are_compared_in_the_order_given_and_wrong_input_is_refused(archive):
    first, second = add_run(archive), add_run(archive, make_spectra(0.02))
    (found,) = history.compare_runs(archive, ["last", first.uuid], 10e9, ["df"]).differences
    assert (found.first, found.difference.value, found.exceeds_uncertainty) == ("run 2", -0.01, True)
    archive.void(second, "Bent")
    for wrong, message in [
        (lambda: history.compare_runs(archive, [1, first.uuid], 10e9), "two different"),
        (lambda: history.compare_runs(archive, [1, 2], 10e9), "void"),
        (lambda: history.compare(archive, "colour", 10e9), "direction"),
        (lambda: history.trend(archive, "loss", 10e9), "loss_db_per_m"),
        (lambda: history.materials(archive, [0]), "above zero"),
    ]:
        with pytest.raises(InputError, match=message):
            wrong()
