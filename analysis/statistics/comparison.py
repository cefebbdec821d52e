"""Runs or groups side by side, and whether each difference exceeds its uncertainty.

A comparison of foils also says which loses least.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import hypot
from statistics import fmean
from typing import Literal

from ..basics.groups import grouped
from ..basics.spectra import QUANTITIES, Interval, Quantity
from ..basics.words import counted
from ..notices import Notice
from .observations import (
    Observation,
    Reading,
    Sample,
    coupon_means,
    missing_values,
    mixed_materials,
    readings_of,
    same_lot,
    typical_interval,
    uneven_make_up,
)
from .scatter import RISK, Estimate, Variance, pooled, residual_variance, student

# The scatter that a difference is judged against; `intervals` when there is none.
Basis = Literal["within-lots", "between-lots", "coupons", "intervals"]
Grouping = str  # a label's name, or "run"
_CouponsByLot = dict[Hashable, list[float]]

# Groups of these kinds share a design, so the error of its nominal geometry and of the model cancels.
_SAME_DESIGN = ("lot", "panel", "direction", "operator", "instrument")
OF_THE_COPPER: tuple[Quantity, ...] = ("conductor_loss_db_per_m", "roughness_factor")
_WORDS = {
    "loss_db_per_m": "loss",
    "conductor_loss_db_per_m": "conductor loss",
    "roughness_factor": "roughness factor",
}


@dataclass(frozen=True)
class Group:
    """`mean` weighs lots equally and carries a typical run's interval. `spread` is that of its coupons."""

    quantity: Quantity
    name: str
    runs: int
    runs_without_value: int
    coupons: int
    lots: int
    mean: Interval | None
    spread: float | None


@dataclass(frozen=True)
class Difference:
    """`second` less `first`. The intervals of one comparison all hold together at 95 %.

    `repeatable` says whether it exceeds the scatter alone; None if there is no scatter to judge by. Where the
    groups share lots, only those count: `first_mean` and `second_mean` are the means that were compared.
    """

    quantity: Quantity
    first: str
    second: str
    difference: Interval
    exceeds_uncertainty: bool
    repeatable: bool | None
    basis: Basis
    shared_lots: int
    first_mean: float
    second_mean: float
    lots_left_out: int


@dataclass(frozen=True)
class Comparison:
    by: Grouping
    frequency_hz: float
    groups: tuple[Group, ...]
    differences: tuple[Difference, ...]
    left_out: int
    notices: tuple[Notice, ...]
    better: str | None = None  # of foils, the one that loses less than every other
    summary: str = ""


def compare_groups(sample: Sample, by: Grouping, quantities: Sequence[Quantity] = QUANTITIES) -> Comparison:
    """Every pair of groups, for each quantity that any run has."""
    labelled = [each for each in sample.observations if by == "run" or by in each.labels]
    members = _members(labelled, by)
    table = {
        quantity: {name: readings_of(group, quantity) for name, group in members.items()}
        for quantity in quantities
    }
    present = {
        quantity: {name: runs for name, runs in row.items() if runs} for quantity, row in table.items()
    }
    pair_count = sum(len(row) * (len(row) - 1) // 2 for row in present.values())
    groups = [
        _group(quantity, name, readings, len(members[name]))
        for quantity, row in table.items()
        if present[quantity]
        for name, readings in row.items()
    ]
    differences = [
        difference
        for quantity, row in present.items()
        for difference in _differences(quantity, row, by, RISK / max(pair_count, 1))  # Bonferroni
    ]

    notices = list(sample.notices)
    if unlabelled := len(sample.observations) - len(labelled):
        notices.append(Notice("no-label", f"Not counted: {counted(unlabelled, 'run')} with no {by}."))
    for quantity, row in present.items():
        if row or not groups:
            missing = len(labelled) - sum(map(len, row.values()))
            notices += missing_values(missing, quantity, sample.frequency_hz)
    if by not in ("material", "run"):
        notices += mixed_materials(labelled)
    if differences:
        notices += uneven_make_up(list(max(present.values(), key=len).values()), apart_from=by)
    notices += _notices(differences, by, unnamed=any(each.coupon is None for each in labelled))
    conclusion = _better_foil(differences, labelled) if by == "foil" else (None, "")
    return Comparison(
        by,
        sample.frequency_hz,
        tuple(groups),
        tuple(differences),
        sample.left_out,
        tuple(notices),
        *conclusion,
    )


def _members(observations: list[Observation], by: Grouping) -> dict[str, list[Observation]]:
    """Runs keep the order given, lots are in order of arrival, and the rest in order of name."""
    if by == "run":
        return {f"run {each.run}": [each] for each in observations}
    # Two materials may both have a lot 7.
    qualified = by in ("lot", "coupon") and mixed_materials(observations)
    return grouped(
        sorted(observations, key=lambda each: each.measured_at if by == "lot" else each.labels[by]),
        lambda each: f"{each.material or '(none)'}: {each.labels[by]}" if qualified else each.labels[by],
    )


def _group(quantity: Quantity, name: str, readings: list[Reading], size: int) -> Group:
    if not readings:
        return Group(quantity, name, 0, size, 0, 0, None, None)
    lots = _by_lot(readings)
    coupons = [value for lot in lots.values() for value in lot]
    interval = typical_interval(readings, fmean(_means(lots)))
    spread = pooled([coupons]).deviation
    return Group(
        quantity, name, len(readings), size - len(readings), len(coupons), len(lots), interval, spread
    )


def _differences(
    quantity: Quantity, groups: dict[str, list[Reading]], by: Grouping, risk: float
) -> list[Difference]:
    lots = {name: _by_lot(readings) for name, readings in groups.items()}
    reaches = {name: _reach(readings) for name, readings in groups.items()}
    coupon_scatter = pooled([coupons for group in lots.values() for coupons in group.values()])
    designs = {name: {each.of.labels.get("design") for each in readings} for name, readings in groups.items()}
    widening = student(risk) / student(RISK)
    differences = []
    for first, second in combinations(groups, 2):
        shared = [lot for lot in lots[first] if lot in lots[second]]
        compared = [{lot: lots[name][lot] for lot in shared or lots[name]} for name in (first, second)]
        estimate, basis = _estimate(compared[0], compared[1], len(shared), coupon_scatter)
        scatter = 0.0 if basis == "intervals" else estimate.variance.half_width(risk)
        below = above = scatter
        if basis == "intervals" or by not in _SAME_DESIGN or designs[first] != designs[second]:
            (first_down, first_up), (second_down, second_up) = reaches[first], reaches[second]
            below = hypot(scatter, widening * first_up, widening * second_down)
            above = hypot(scatter, widening * first_down, widening * second_up)
        interval = Interval(estimate.value, estimate.value - below, estimate.value + above)
        exceeds = not interval.low <= 0 <= interval.high
        repeatable = None if basis == "intervals" else abs(estimate.value) > scatter
        first_mean, second_mean = (fmean(_means(each)) for each in compared)
        unused = len(lots[first]) + len(lots[second]) - sum(map(len, compared))
        differences.append(
            Difference(
                quantity,
                first,
                second,
                interval,
                exceeds,
                repeatable,
                basis,
                len(shared),
                first_mean,
                second_mean,
                unused,
            )
        )
    return differences


def _estimate(
    first: _CouponsByLot, second: _CouponsByLot, shared: int, coupon_scatter: Variance
) -> tuple[Estimate, Basis]:
    """The difference, judged by the widest scatter that the data can show. `shared` lots are all, or none."""
    a, b = _means(first), _means(second)
    value = fmean(b) - fmean(a)
    basis: Basis
    if shared > (2 if coupon_scatter.freedom else 1):
        squares = sum((y - x - value) ** 2 for x, y in zip(a, b, strict=True))
        basis, variance = "within-lots", residual_variance(squares, len(a) - 1, fmean(a)) * (1 / len(a))
    elif not shared and min(len(a), len(b)) > 1:  # Welch
        basis, variance = "between-lots", pooled([a]) * (1 / len(a)) + pooled([b]) * (1 / len(b))
    elif not shared and max(len(a), len(b)) > 1:
        basis, variance = "between-lots", pooled([a, b]) * (1 / len(a) + 1 / len(b))
    else:
        share = sum(1 / len(coupons) for group in (first, second) for coupons in group.values()) / len(a) ** 2
        basis, variance = "coupons" if coupon_scatter.freedom else "intervals", coupon_scatter * share
    return Estimate(value, variance), basis


def _by_lot(readings: list[Reading]) -> _CouponsByLot:
    return {lot: coupon_means(runs) for lot, runs in grouped(readings, same_lot).items()}


def _means(lots: _CouponsByLot) -> list[float]:
    return [fmean(coupons) for coupons in lots.values()]


def _reach(readings: list[Reading]) -> tuple[float, float]:
    """How far a run's interval reaches below and above its value, on average."""
    intervals = [each.interval for each in readings]
    return fmean(x.value - x.low for x in intervals), fmean(x.high - x.value for x in intervals)


def _notices(differences: list[Difference], by: Grouping, *, unnamed: bool) -> list[Notice]:
    notices = {
        "nothing-to-compare": (
            not differences,
            f"Fewer than two {by}s have a result at this frequency. Choose more runs, or another --at.",
        ),
        "no-scatter": (
            any(each.basis == "intervals" for each in differences),
            "With no scatter between coupons to go by, differences are held against the runs' own intervals. "
            "Those include errors that like coupons share, so a smaller real difference can be missed.",
        ),
        "shared-lots-only": (
            any(each.lots_left_out for each in differences),
            f"Only the lots that have both {by}s count in a difference, so that lot-to-lot scatter drops "
            "out. It can thus differ from that of the means over all lots; the means that were compared are "
            "beside it.",
        ),
        "few-lots": (
            by != "lot" and any(each.basis == "coupons" for each in differences),
            "There are too few lots to show how lots vary, so a difference holds for these lots only, and "
            "between groups with no lot in common it may be that of the lots. Measure three lots or more.",
        ),
        "unnamed-coupons": (
            unnamed and any(each.basis == "coupons" for each in differences),
            "Runs that name no coupon count as separate coupons. If they are repeats of one, the uncertainty "
            "is too small: amend them with its name.",
        ),
        "maybe-systematic": (
            any(each.repeatable and not each.exceeds_uncertainty for each in differences),
            "A difference repeats, but is within what errors in the dimensions or in the model could "
            "cause. Tighter tolerances on the cross-sections would settle it.",
        ),
    }
    return [Notice(code, message) for code, (applies, message) in notices.items() if applies]


def _better_foil(
    differences: Sequence[Difference], observations: Sequence[Observation]
) -> tuple[str | None, str]:
    """The foil that is better than every other, if one is, and a sentence about each pair."""
    names = list(dict.fromkeys(name for each in differences for name in (each.first, each.second)))
    pairs = dict.fromkeys((each.first, each.second) for each in differences)
    beaten: dict[str, set[str]] = {name: set() for name in names}
    sentences = []
    for pair in pairs:
        telling = _telling([each for each in observations if each.labels.get("foil") in pair])
        found = {each.quantity: each for each in differences if (each.first, each.second) == pair}
        if not (usable := [found[quantity] for quantity in telling if quantity in found]):
            continue
        if (clear := next((each for each in usable if each.exceeds_uncertainty), None)) is None:
            sentences.append(f"{pair[0]} and {pair[1]} cannot be told apart.")
            continue
        better, worse = pair if clear.difference.value > 0 else pair[::-1]
        beaten[better].add(worse)
        share = abs(clear.difference.value) / max(clear.first_mean, clear.second_mean)
        sentences.append(
            f"{better} is better than {worse}: its {_WORDS[clear.quantity]} is {share:.1%} lower."
        )
    best = next((name for name in names if len(beaten[name]) == len(names) - 1), None)
    return best, " ".join(sentences)


def _telling(observations: Sequence[Observation]) -> tuple[Quantity, ...]:
    """The quantities in which these runs differ by their foil alone, the best measured first."""

    def shared(label: str) -> bool:
        return len({each.labels.get(label) for each in observations}) == 1

    if not shared("design"):
        return ("roughness_factor",)
    return ("loss_db_per_m", *OF_THE_COPPER) if shared("material") else OF_THE_COPPER
