"""The statistics of lots and the screening, on made-up values."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from couponbench.analysis.basics.excess_scatter import excess_at, unexplained, weighted_fits
from couponbench.analysis.basics.spectra import Interval
from couponbench.analysis.pooling.runs import DF, RunData, RunReading
from couponbench.analysis.pooling.sample import at_one_temperature, screen
from couponbench.analysis.statistics.materials import summarise_materials
from couponbench.analysis.statistics.nesting import Lots
from couponbench.analysis.statistics.observations import Observation, Sample
from couponbench.analysis.statistics.trend import follow


def readings(rows):
    """From dictionaries of `lot`, `coupon`, `df` and, if wanted, `dk`, `build`, `at_c` and `misfit`."""
    made = []
    for number, row in enumerate(rows, start=1):
        labels = {"material": "M", "lot": row["lot"], "coupon": str(row["coupon"])}
        of = Observation(number, datetime(2026, 1, 1, tzinfo=UTC), {}, labels, row.get("at_c"))
        run = RunData(of, None, np.ones(1), np.ones(1, complex), None, 1e10, np.ones(2), 0.0)
        values, residual = np.array([row.get("dk", 3.6), row["df"], 1.0]), np.full(1, row.get("misfit", 0j))
        made.append(RunReading(run, row.get("build", 0), values, np.zeros(3), residual))
    return made


def lots_of(rows):
    runs = [(x.run.of, x.values[DF], x.build) for x in readings(rows)]
    return Lots.of(runs, np.ones(1 + max(row.get("build", 0) for row in rows)))


def sample_of(rows):
    """The same runs as `materials` and `trend` see them, with no intervals of their own."""
    return Sample(
        1e10, tuple(replace(x.run.of, values={"df": Interval(*[x.values[DF]] * 3)}) for x in readings(rows))
    )


def supply(random, coupons=(3, 3, 3, 3), lot_scatter=0.04):
    return [
        {"lot": f"L{lot}", "coupon": coupon, "df": 0.01 * (level + random.normal(0, 0.01))}
        for lot, (count, level) in enumerate(zip(coupons, random.normal(1, lot_scatter, 99), strict=False))
        for coupon in range(count)
    ]


def test_balanced_lots_give_students_interval_and_the_analysis_of_variance():
    rows = supply(np.random.default_rng(1))
    lots, table = lots_of(rows), np.reshape([row["df"] for row in rows], (4, 3))
    low, high = stats.ttest_1samp(table.mean(axis=1), 0).confidence_interval()
    assert lots.mean_half_width == pytest.approx((high - low) / 2)
    within = table.var(axis=1, ddof=1).mean()
    assert lots.coupons.value == pytest.approx(within)
    assert lots.between_lots**2 == pytest.approx(within * (stats.f_oneway(*table).statistic - 1) / 3)


def test_materials_gives_the_nested_analysis_of_variance():
    random = np.random.default_rng(8)
    table = 0.01 + sum(random.normal(0, 1e-4, shape) for shape in ((5, 1, 1), (5, 3, 1), (5, 3, 2)))
    rows = [{"lot": f"L{lot}", "coupon": coupon, "df": df} for (lot, coupon, _), df in np.ndenumerate(table)]
    (found,) = summarise_materials(sample_of(rows), quantities=["df"]).rows
    coupons, lots = table.mean(axis=2), table.mean(axis=(1, 2))
    within = coupons.var(axis=1, ddof=1).mean()
    assert (found.runs, found.coupons, found.lots) == (30, 15, 5)
    assert (found.mean.low, found.mean.high) == pytest.approx(
        stats.ttest_1samp(lots, 0).confidence_interval()
    )
    assert found.repeat_spread**2 == pytest.approx(table.var(axis=2, ddof=1).mean())
    assert found.within_lot_spread**2 == pytest.approx(within)
    assert found.between_lot_spread**2 == pytest.approx(lots.var(ddof=1) - within / 3)


def test_two_builds_that_are_alike_give_the_lots_of_one():
    rows = supply(np.random.default_rng(9), coupons=(1, 4, 2))
    one, two = lots_of(rows), lots_of(rows + [row | {"build": 1} for row in rows])
    assert two.values == pytest.approx(one.values) and two.effects == pytest.approx([0, 0])
    assert two.mean_half_width == pytest.approx(one.mean_half_width)


@given(st.integers(0, 11), st.integers(1, 30))
def test_measuring_a_coupon_again_neither_moves_nor_narrows_the_mean(index, times):
    rows = supply(np.random.default_rng(2))
    once, again = lots_of(rows), lots_of(rows + [rows[index]] * times)
    assert again.values == pytest.approx(once.values)
    assert again.mean_half_width == pytest.approx(once.mean_half_width)


def test_intervals_hold_the_mean_and_the_next_lot_however_uneven_the_lots():
    random, held = np.random.default_rng(3), []
    for _ in range(400):
        lots = lots_of(supply(random, coupons=(1, 1, 8)))
        off = abs(lots.values.mean() - np.array([0.01, random.normal(0.01, 0.0004)]))
        held.append(off < [lots.mean_half_width, lots.next_lot_half_width])
    assert np.mean(held, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)


def test_designs_are_compared_within_lots_and_not_across_them():
    def rows(made):
        return [{"lot": lot, "coupon": 0, "build": b, "df": "ABCD".index(lot) + 10 * b} for lot, b in made]

    linked = lots_of(rows([("A", 0), ("B", 0), ("B", 1), ("C", 1), ("D", 1)]))
    assert np.diff(linked.build_means) == pytest.approx([10])
    assert np.diff(linked.values) == pytest.approx([1, 1, 1])
    assert linked.contrast_sigmas(0.1, 2.0).max() < 0.1

    apart = lots_of(rows([("A", 0), ("B", 0), ("C", 1), ("D", 1)]))
    assert apart.effects == pytest.approx([0, 0])
    assert apart.contrast_sigmas(0.1, 2.0).min() > 2.0 / np.sqrt(2)


def test_disagreement_is_only_what_the_intervals_leave_unexplained():
    # For two values of equal σ, τ² = d²/2 − σ².
    assert unexplained(np.array([0.0, 10.0]), np.full(2, 1.96)) == pytest.approx(7.0, rel=1e-3)
    assert unexplained(np.array([0.0, 1.0]), np.full(2, 1.96)) == 0


@pytest.mark.parametrize("degree", [0, 1])
def test_the_excess_scatter_brings_chi_squared_to_its_freedom(degree):
    random = np.random.default_rng(7)
    x, sigmas = np.arange(6.0), random.uniform(0.1, 1, 6)
    values, freedom = 3 * degree * x + random.normal(0, 2, 6), 5 - degree

    def chi_squared(excess):
        return np.polyfit(x, values, degree, w=1 / np.hypot(sigmas, excess), full=True)[1][0]

    tried = np.linspace(0, 10, 2000)
    fitted, _ = weighted_fits(values, sigmas**2 + tried[:, None] ** 2, x if degree else None)
    found = excess_at([freedom], tried, fitted)[0] if degree else unexplained(values, 1.959964 * sigmas)
    assert found == pytest.approx(optimize.brentq(lambda x: chi_squared(x) - freedom, 0, 10), rel=1e-4)
    assert unexplained(values[:1], sigmas[:1]) == 0


def test_ordinary_lots_are_never_accused():
    random = np.random.default_rng(4)
    for _ in range(100):
        runs = readings(supply(random, random.integers(1, 5, random.integers(1, 7)), lot_scatter=0.05))
        assert screen(runs) == (runs, [])


@pytest.mark.parametrize("fault", [{"df": 0.015}, {"dk": 3.9}, {"misfit": 0.2}])
@pytest.mark.parametrize("coupons", [(2, 1, 1), (4,), (3, 3)])
def test_a_wild_run_is_set_aside_and_named(fault, coupons):
    rows = supply(np.random.default_rng(5), coupons)
    rows[0] |= fault
    kept, (notice,) = screen(readings(rows))
    assert [x.run.of.run for x in kept] == list(range(2, len(rows) + 1))
    assert notice.code == "wild-run" and notice.message.startswith("Run 1 was set aside")


def test_repeats_of_a_wild_coupon_do_not_outvote_the_others():
    rows = supply(np.random.default_rng(5), (2, 1, 1))
    kept, notices = screen(readings([*rows[1:], *[rows[0] | {"df": 0.02}] * 20]))
    assert [x.run.of.run for x in kept] == [1, 2, 3] and "and 9 more" in notices[-1].message


def test_of_two_runs_that_disagree_neither_is_dropped_and_an_unusual_lot_stays():
    pair = readings([{"lot": "A", "coupon": n, "df": df} for n, df in enumerate((0.01, 0.02))])
    kept, (notice,) = screen(pair)
    assert kept == pair and "still counts" in notice.message

    runs = readings([*supply(np.random.default_rng(6)), {"lot": "odd", "coupon": 0, "df": 0.02}])
    kept, (notice,) = screen(runs)
    assert kept == runs and notice.code == "unusual-lot" and "lot odd (run 13)" in notice.message


def warmed(lot, coupon, at_c, level=1.0):
    noise = np.random.default_rng([at_c + 100, coupon]).normal(1, 1e-4, 2)
    dk, df = np.array([3.6, 0.01 * level]) * (1 + np.array([1e-4, 6e-3]) * (at_c - 23)) * noise
    return {"lot": lot, "coupon": coupon, "at_c": at_c, "dk": dk, "df": df}


def test_a_lot_measured_only_hot_is_brought_to_the_rooms_temperature():
    runs = readings([*(warmed("A", 0, at_c) for at_c in (-20, 23, 60, 105)), warmed("B", 1, 105, level=1.0)])
    assert screen(runs) == (runs, [])
    found = at_one_temperature(runs)
    assert found.temperature_c == 23
    assert {x.run.of.run: x.values[DF] for x in found.counted} == pytest.approx({2: 0.01, 5: 0.01}, rel=1e-3)


def test_coupons_on_either_side_of_the_rooms_temperature_give_a_model_at_it():
    found = at_one_temperature(readings([warmed("A", n, at_c) for n, at_c in enumerate((-20, 0, 60, 105))]))
    assert found.temperature_c == 23
    assert [x.values[DF] for x in found.counted] == pytest.approx([0.01] * 4, rel=1e-3)


def test_with_no_slope_other_temperatures_are_left_out_and_named():
    found = at_one_temperature(readings([warmed("A", 0, 23), warmed("B", 1, 85)]))
    assert [x.run.of.run for x in found.counted] == [1] and not found.slopes
    assert found.notices[0].code == "other-temperatures" and "run 2" in found.notices[0].message


@pytest.mark.parametrize(("warmest_c", "counted"), [(33, [1, 2, 3]), (34, [1, 2])])
def test_runs_within_ten_degrees_count_as_one_temperature(warmest_c, counted):
    found = at_one_temperature(
        readings([warmed("A", 0, 23), warmed("B", 1, 25), warmed("C", 2, warmest_c) | {"df": 0.01}])
    )
    assert [x.run.of.run for x in found.counted] == counted and DF not in found.slopes
    assert found.temperature_c == (27 if warmest_c == 33 else 24)


@pytest.mark.parametrize(("noise", "is_useful"), [(0.01, True), (0.03, True), (0.1, False)])
def test_a_model_and_a_trend_agree_on_a_slope_and_on_its_use(noise, is_useful):
    at_c, df = [0, 25, 50, 75, 100], 0.01 * (1 + noise * np.array([1, -1, 0.2, -1, 0.8]))
    rows = [{"lot": "A", "coupon": 0, "at_c": x, "df": y} for x, y in zip(at_c, df, strict=True)]
    trend, line = follow(sample_of(rows), "df", "temperature"), stats.linregress(at_c, df)
    assert trend.slope.per_degree.value == pytest.approx(line.slope)
    assert trend.slope.per_degree.half_width == pytest.approx(stats.t(3).isf(0.025) * line.stderr)
    assert trend.verdict == ("steady" if is_useful else "unknown")
    assert at_one_temperature(readings(rows)).slopes.get(DF) == (trend.slope if is_useful else None)
