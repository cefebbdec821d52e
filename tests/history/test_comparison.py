import numpy as np
import pytest
from lots import sample, year
from scipy import stats

from couponbench.analysis.statistics.comparison import compare_groups
from couponbench.analysis.statistics.materials import summarise_materials

FILL, WARP = [0.0100, 0.0111, 0.0093, 0.0105], [0.0102, 0.0112, 0.0096, 0.0107]


def directions(warp_lots="abcd", fill_lots="abcd"):
    return [
        {"df": df, "lot": lot, "direction": direction, "coupon": "c"}
        for direction, values, lots in [("warp", WARP, warp_lots), ("fill", FILL, fill_lots)]
        for df, lot in zip(values, lots, strict=True)
    ]


def ends(difference):
    return difference.difference.low, difference.difference.high


def codes(result):
    return {notice.code for notice in result.notices}


def test_directions_are_paired_within_lots_and_repeats_add_no_confidence():
    unpaired = {"df": 0.02, "lot": "z", "direction": "fill"}
    (found,) = compare_groups(sample([*directions() * 5, unpaired]), "direction").differences
    assert (found.first, found.second, found.basis, found.shared_lots) == ("fill", "warp", "within-lots", 4)
    assert ends(found) == pytest.approx(stats.ttest_rel(WARP, FILL).confidence_interval())
    assert found.exceeds_uncertainty


def test_groups_with_no_lot_in_common_are_judged_by_the_scatter_of_lots():
    (found,) = compare_groups(sample(directions(fill_lots="efgh")), "direction").differences
    assert ends(found) == pytest.approx(stats.ttest_ind(WARP, FILL, equal_var=False).confidence_interval())
    assert (found.basis, found.exceeds_uncertainty) == ("between-lots", False)


def test_one_lot_each_is_judged_by_its_coupons_and_says_so():
    result = compare_groups(
        sample([row | {"coupon": None} for row in directions("aaaa", "bbbb")]), "direction"
    )
    assert ends(result.differences[0]) == pytest.approx(stats.ttest_ind(WARP, FILL).confidence_interval())
    assert codes(result) == {"few-lots", "unnamed-coupons"}


def test_many_equal_lots_seldom_show_any_difference():
    def any_differs(seed):
        values = np.random.default_rng(seed).normal(0.01, 1e-4, 24)
        runs = sample([{"df": df, "lot": str(index % 8)} for index, df in enumerate(values)])
        return any(each.exceeds_uncertainty for each in compare_groups(runs, "lot", ["df"]).differences)

    assert np.mean([any_differs(seed) for seed in range(200)]) <= 0.05


def test_different_designs_keep_their_systematic_uncertainty_however_many_runs():
    rows = [row | {"foil": row["direction"], "direction": None} for row in year(0, fill=0.02)]
    result = compare_groups(sample(rows), "foil")
    (found,) = result.differences
    assert (found.repeatable, found.exceeds_uncertainty, codes(result)) == (True, False, {"maybe-systematic"})
    assert compare_groups(sample(rows, half_width=5e-5), "foil").differences[0].exceeds_uncertainty


def test_runs_are_judged_by_their_own_intervals():
    (found,) = compare_groups(sample([{"df": 0.010}, {"df": 0.011}]), "run").differences
    assert found.difference.half_width == pytest.approx(5e-4 * 2**0.5)
    assert (found.basis, found.exceeds_uncertainty, found.repeatable) == ("intervals", True, None)


def test_what_clouds_a_comparison_is_said():
    rows = [row | {"layer": "L1" if row["direction"] == "warp" else "L3"} for row in directions()]
    rows += [{"df": 0.01}, {"df": None, "direction": "warp", "material": "Other"}]
    result = compare_groups(sample(rows), "direction")
    assert codes(result) == {"confounded", "no-label", "no-value", "mixed-materials"}
    assert [(group.runs, group.runs_without_value) for group in result.groups] == [(4, 0), (4, 1)]
    assert codes(compare_groups(sample([]), "lot")) == {"nothing-to-compare"}


def test_spreads_match_an_analysis_of_variance_worked_by_hand():
    """Lot means 2, 5 and 11 have variance 21; coupons within lots have 2, and so explain 1 of it."""
    coupons = {"a": (1, 3), "b": (4, 6), "c": (10, 12)}
    rows = [
        {"df": value + error, "lot": lot, "coupon": str(value)}
        for lot, values in coupons.items()
        for value in values
        for error in (-0.1, 0.1)
    ]
    result = summarise_materials(sample([*rows, {"df": None}], half_width=3))
    (row,) = (row for row in result.rows if row.runs)
    assert (row.runs, row.runs_without_value, row.coupons, row.lots, row.mean.value) == (12, 1, 6, 3, 6)
    spreads = (row.repeat_spread, row.within_lot_spread, row.between_lot_spread)
    assert spreads == pytest.approx(np.sqrt([0.02, 2, 20]))
    assert row.mean.half_width == pytest.approx(np.hypot(3, 4.3027 * np.sqrt(21 / 3)), rel=1e-4)
    assert (row.minimum, row.maximum) == (0.9, 12.1)


def test_a_much_measured_lot_does_not_outweigh_the_others():
    rows = [{"df": 1.0, "lot": "a"}] * 50 + [{"df": 3.0, "lot": "b"}, {"df": 7.0, "material": "A"}]
    result = summarise_materials(sample(rows))
    assert [(row.material, row.mean.value) for row in result.rows if row.runs] == [("A", 7), ("M", 2)]
    assert codes(result) == {"single-lot"}
