from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lots import sample, year
from scipy import stats

from couponbench.analysis.statistics.comparison import compare_groups
from couponbench.analysis.statistics.materials import summarise_materials
from couponbench.analysis.statistics.trend import follow
from couponbench.coupon.labels import GROUPINGS


def codes(result):
    return {notice.code for notice in result.notices}


def findings(seeds, **planted):
    tally = Counter()
    for seed in range(seeds):
        runs = sample(year(seed, **planted))
        trend = follow(runs, "df")
        tally[trend.verdict] += 1 / seeds
        tally["direction"] += (
            compare_groups(runs, "direction", ["df"]).differences[0].exceeds_uncertainty / seeds
        )
        tally["beyond"] += np.mean([point.beyond_limits for point in trend.points]) / seeds
        tally["outlier"] += any(point.outlier for point in trend.points) / seeds
    return tally


def test_quiet_years_raise_false_alarms_no_more_often_than_stated():
    """Each bound is the stated risk plus two standard errors of 200 trials."""
    rates = findings(200, lots=12, coupons=lambda lot: 1 if lot % 3 == 2 else 2)
    assert rates["steady"] > 0.945
    assert rates["direction"] < 0.08
    assert rates["outlier"] < 0.033
    assert rates["beyond"] < 0.01


def test_years_with_a_drift_and_a_direction_effect_show_both():
    rates = findings(20, shift=lambda lot: 0.04 * lot / 23, fill=0.005)
    assert (rates["changing"], rates["direction"]) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("shift", "kind", "since", "size"),
    [
        (lambda lot: 0.1 * lot / 23, "gradual", None, 0.1),
        (lambda lot: -0.06 * (lot >= 16), "step", "L16", -0.06),
        (lambda lot: 0.1 * (lot >= 22), "step", "L22", 0.1),
        (lambda lot: 0.08 * (lot == 23), "last", "L23", 0.08),
    ],
)
def test_the_kind_place_and_size_of_a_drift_are_found(shift, kind, since, size):
    trend = follow(sample(year(1, shift)), "df")
    assert (trend.level, trend.drift.kind, trend.drift.since) == ("lot", kind, since)
    assert trend.drift.change.low < 0.01 * size < trend.drift.change.high
    assert trend.points[-1].beyond_limits and not trend.points[0].beyond_limits
    assert not any(point.outlier for point in trend.points)


def test_the_slope_and_the_last_lots_interval_are_the_textbook_ones():
    values = np.random.default_rng(0).normal(0.01, 1e-4, 10)
    drift = follow(sample([{"df": df, "lot": str(lot)} for lot, df in enumerate(values)]), "df").drift
    line = stats.linregress(np.arange(10), values)
    assert drift.slope_per_day.value == pytest.approx(line.slope)
    assert drift.slope_per_day.half_width == pytest.approx(stats.t.isf(0.005, 8) * line.stderr)
    expected = stats.ttest_ind(values[-1:], values[:-1]).confidence_interval(0.99)
    assert (drift.last_change.low, drift.last_change.high) == pytest.approx(expected)


def test_outliers_are_flagged_and_do_not_hide_a_last_lot_that_moved():
    rows = year(2, lambda lot: 0.3 * (lot == 5) + 0.06 * (lot == 23))
    for index in (100, 140):
        rows[index]["df"] *= 2
    trend = follow(sample(rows), "df")
    flagged = {point.run for point in trend.points if point.outlier}
    assert flagged == {101, 141} | {point.run for point in trend.points if point.lot == "L5"}
    assert (trend.drift.kind, trend.drift.last_differs) == ("last", True)
    assert "last lot (L23) differs" in trend.summary


def test_many_runs_of_two_lots_are_not_a_drift():
    trend = follow(sample(year(0, lambda lot: 0.02 * lot, lots=2, coupons=lambda lot: 10)), "df")
    assert (trend.verdict, trend.drift, len(trend.points)) == ("unknown", None, 80)
    assert "4 lots" in trend.summary


def test_one_coupon_is_followed_run_by_run():
    noise = np.random.default_rng(0).normal(0, 1e-6, 30)
    for creep, verdict in [(0, "steady"), (2e-7, "changing")]:
        rows = [{"df": 0.01 + creep * run + error, "coupon": "A"} for run, error in enumerate(noise)]
        trend = follow(sample(rows), "df")
        assert (trend.level, trend.verdict) == ("run", verdict)


def test_mixed_materials_get_no_verdict_and_missing_values_are_counted():
    trend = follow(sample([*year(0), {"df": 0.02, "material": "Other"}, {"df": None}]), "df")
    assert (trend.verdict, trend.runs_without_value) == ("unknown", 1)
    assert codes(trend) == {"mixed-materials", "no-value"}


def test_a_change_of_foil_is_named_beside_the_shift_that_it_causes():
    rows = year(0, lambda lot: 0.1 * (lot >= 12))
    trend = follow(sample([row | {"foil": "RTF" if row["day"] < 180 else "HTE"} for row in rows]), "df")
    assert trend.verdict == "changing"
    assert "foil" in trend.notices[0].message


@pytest.mark.parametrize("per_degree", [0, 2e-5])
def test_the_slope_per_degree_is_taken_within_coupons(per_degree):
    """The lossier coupons were measured warmer, which a line through all the runs would take for a slope."""
    random = np.random.default_rng(3)
    rows = [
        {
            "coupon": f"c{n}",
            "temperature_c": t,
            "df": 0.01 + 1e-3 * n + per_degree * t + random.normal(0, 1e-5),
        }
        for n in range(4)
        for t in 20.0 * n + np.repeat([25, 55, 85], 2)
    ]
    rows[3]["df"] += 5e-3
    trend = follow(sample([*rows, {"df": 0.01}]), "df", "temperature")
    assert (trend.slope.basis, trend.verdict) == ("within-coupons", "changing" if per_degree else "steady")
    assert trend.slope.per_degree.low < per_degree < trend.slope.per_degree.high
    assert trend.slope.per_degree.half_width < 1e-6
    assert [point.run for point in trend.points if point.outlier] == [4]
    assert codes(trend) == {"no-temperature"}


def test_a_slope_across_lots_is_the_textbook_one_and_carries_a_warning():
    temperatures_c, values = [21, 23, 26, 30, 35], [0.0101, 0.0100, 0.0104, 0.0103, 0.0108]
    rows = [
        {"lot": str(t), "temperature_c": t, "df": df} for t, df in zip(temperatures_c, values, strict=True)
    ]
    trend, line = follow(sample(rows * 3), "df", "temperature"), stats.linregress(temperatures_c, values)
    assert trend.slope.per_degree.value == pytest.approx(line.slope)
    assert trend.slope.per_degree.half_width == pytest.approx(stats.t.isf(0.025, 3) * line.stderr)
    assert (trend.slope.basis, codes(trend)) == ("between-lots", {"confounded"})


labels = st.sampled_from([None, *"abcde"])
any_rows = st.lists(
    st.fixed_dictionaries(
        {"lot": labels, "coupon": labels, "direction": labels, "day": st.integers(0, 3)}
        | {
            "df": st.sampled_from([None, 0.0, 0.01, 0.011, 0.3]),
            "temperature_c": st.sampled_from([None, 23.1, 85]),
        }
    ),
    max_size=25,
)


@pytest.mark.filterwarnings("error")
@given(any_rows)
def test_any_runs_give_finite_results_and_equal_runs_give_no_finding(rows):
    for runs, all_equal in [(sample(rows), False), (sample([row | {"df": 0.1} for row in rows]), True)]:
        trends = [follow(runs, "df", over) for over in ("time", "temperature")]
        comparisons = [compare_groups(runs, by) for by in GROUPINGS]
        text = repr([trends, comparisons, summarise_materials(runs)])
        assert not any(f"={word}" in text for word in ("nan", "inf", "-inf", "np."))
        if all_equal:
            assert not any(trend.verdict == "changing" for trend in trends)
            assert not any(point.outlier or point.beyond_limits for trend in trends for point in trend.points)
            assert not any(each.exceeds_uncertainty for result in comparisons for each in result.differences)
