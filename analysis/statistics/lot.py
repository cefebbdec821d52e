"""A lot against its limits: each coupon's verdict, the yield, and the process capability."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import hypot, sqrt
from statistics import fmean, stdev

from ..basics.constants import Z95
from ..basics.groups import grouped
from ..basics.spectra import Interval, Quantity
from ..basics.words import counted
from ..notices import Notice
from ..results.limits import (
    OTHER_TEMPERATURE,
    UNCHECKED,
    VERDICTS,
    CouponVerdict,
    Limit,
    LimitCheck,
    RunVerdict,
    Verdict,
    judge_coupon,
    worst,
)
from .observations import Observation, Reading, coupon_key, readings_of, typical_interval

# With fewer, the interval of a usual Cpk of 1.33 reaches below zero and says nothing.
FEWEST_FOR_CPK = 5
_ROUNDING = 1e-9  # coupons that differ by less are one measurement, imported again


@dataclass(frozen=True)
class LotCoupon(CouponVerdict):
    """With the mean of its runs' results."""

    values: Mapping[Quantity, Interval | None]


@dataclass(frozen=True)
class Capability:
    """One limit over the coupons. `spread` is their standard deviation."""

    limit: Limit
    verdicts: Counter[Verdict]
    mean: Interval | None
    spread: float | None
    cpk: Interval | None

    @property
    def verdict(self) -> Verdict:
        return worst(self.verdicts) or "unknown"


@dataclass(frozen=True)
class Lot:
    """`verdict` is None where there are no limits."""

    verdict: Verdict | None
    coupons: tuple[LotCoupon, ...]
    limits: tuple[Capability, ...]
    notices: tuple[Notice, ...]

    @property
    def counts(self) -> Counter[Verdict]:
        return Counter(coupon.verdict for coupon in self.coupons if coupon.verdict)

    @property
    def yield_fraction(self) -> float | None:
        """Of all the coupons, those that clearly pass."""
        return self.counts["pass"] / len(self.coupons) if self.verdict and self.coupons else None

    @property
    def failures(self) -> list[tuple[LotCoupon, LimitCheck]]:
        """Every check that is not a pass, the worst first."""
        found = [(x, check) for x in self.coupons for check in x.checks.values() if check.verdict != "pass"]
        return sorted(found, key=lambda pair: -VERDICTS.index(pair[1].verdict))


def judge_lot(runs: Sequence[Observation], verdicts: Mapping[int, RunVerdict], is_whole: bool = True) -> Lot:
    """A lot is as bad as its worst coupon, and cannot pass unless it `is_whole`. `verdicts` are by run."""
    limits = list(dict.fromkeys(limit for run in runs for limit in verdicts[run.run].limits))
    by_coupon = list(grouped(runs, coupon_key).values())
    held_to = {(_design(run), frozenset(verdicts[run.run].limits)) for run in runs}
    coupons = tuple(
        _coupon(x, verdicts, bool(limits), [its for design, its in held_to if design == _design(x[0])])
        for x in by_coupon
    )
    capabilities = tuple(_capability(limit, by_coupon, verdicts, coupons) for limit in limits)
    verdict = worst([*(x.verdict for x in coupons), "unknown" if limits and not is_whole else None])
    # One run's temperature is no matter to the lot: a coupon that lacks another gives that as its reason.
    notices = [x for run in runs for x in verdicts[run.run].notices if x.code != OTHER_TEMPERATURE]
    return Lot(verdict, coupons, capabilities, (*dict.fromkeys(notices), *_notices(coupons, capabilities)))


def capability_index(values: Sequence[float], limit: Limit, shared_error: Interval) -> Interval | None:
    """Cpk, with the sampling error of Bissell (1990) and the error that the coupons' measurements share.

    `shared_error` is a typical run's interval about the mean, which more coupons do not shrink.
    """
    count, mean = len(values), fmean(values)
    if count < FEWEST_FOR_CPK or (spread := stdev(values)) <= _ROUNDING * abs(mean):
        return None

    def index(level: float) -> float:
        margins = [level - limit.minimum] if limit.minimum is not None else []
        margins += [limit.maximum - level] if limit.maximum is not None else []
        return min(margins) / (3 * spread)

    cpk = index(mean)
    sampling = Z95 * sqrt(1 / (9 * count) + cpk**2 / (2 * (count - 1)))
    levels = [shared_error.low, mean, shared_error.high]
    if limit.minimum is not None and limit.maximum is not None:  # it is highest midway between the bounds
        levels.append(min(max((limit.minimum + limit.maximum) / 2, shared_error.low), shared_error.high))
    moved = [index(level) - cpk for level in levels]
    return Interval(cpk, cpk - hypot(sampling, min(moved)), cpk + hypot(sampling, max(moved)))


def _design(run: Observation) -> tuple[str | None, ...]:
    """Coupons that differ in these may rightly be held to limits on other quantities."""
    return run.material, run.labels.get("design"), run.labels.get("layer")


def _coupon(
    runs: Sequence[Observation],
    verdicts: Mapping[int, RunVerdict],
    needs_limits: bool,
    of_its_like: Sequence[frozenset[Limit]],
) -> LotCoupon:
    name = runs[0].coupon or f"run {runs[0].run}"
    judged = judge_coupon(name, {run.run: verdicts[run.run] for run in runs}, needs_limits, of_its_like)
    values = {quantity: _mean(readings_of(runs, quantity)) for quantity in runs[0].values}
    return LotCoupon(**vars(judged), values=values)


def _mean(readings: Sequence[Reading]) -> Interval | None:
    return typical_interval(readings, fmean(x.interval.value for x in readings)) if readings else None


def _capability(
    limit: Limit,
    by_coupon: Sequence[Sequence[Observation]],
    verdicts: Mapping[int, RunVerdict],
    coupons: Sequence[CouponVerdict],
) -> Capability:
    readings = [
        [
            Reading(run, check.measured)
            for run in runs
            for check in verdicts[run.run].checks
            if check.limit == limit and check.measured and check.verdict != "unknown"
        ]
        for runs in by_coupon
    ]
    values = [fmean(each.interval.value for each in own) for own in readings if own]
    counts = Counter(coupon.checks[limit].verdict for coupon in coupons if limit in coupon.checks)
    if not values:
        return Capability(limit, counts, None, None, None)
    mean = typical_interval([each for own in readings for each in own], fmean(values))
    spread = stdev(values) if len(values) > 1 else None
    return Capability(limit, counts, mean, spread, capability_index(values, limit, mean))


def _notices(coupons: Sequence[CouponVerdict], limits: Sequence[Capability]) -> list[Notice]:
    notices = []
    if not limits:
        message = "These runs have no limits, so there is no verdict. Give a specification with --spec."
        notices.append(Notice("no-limits", message))
    if unchecked := sum(not each.verdicts for each in limits):
        message = (
            f"{counted(unchecked, 'limit was', 'limits were')} checked on no coupon, so the lot cannot pass. "
            "Check the limits' temperatures."
        )
        notices.append(Notice(UNCHECKED, message))
    if any(len(coupon.runs) > 1 for coupon in coupons) and limits:
        message = (
            "A coupon that was measured more than once is judged by its worst run. Void a run that went "
            "wrong."
        )
        notices.append(Notice("repeats", message))
    return notices
