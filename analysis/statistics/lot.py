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
from ..results.limits import VERDICTS, Limit, LimitCheck, Verdict, verdict_of
from .observations import Observation, Reading, coupon_key, readings_of, typical_interval

# With fewer, the interval of a usual Cpk of 1.33 reaches below zero and says nothing.
FEWEST_FOR_CPK = 5
_ROUNDING = 1e-9  # coupons that differ by less are one measurement, imported again


@dataclass(frozen=True)
class LotRun:
    """`limits` are all that it is held to, and `checks` those for its temperature.

    A run that has no results has the reason in `trouble`.
    """

    observation: Observation
    limits: Sequence[Limit] = ()
    checks: Sequence[LimitCheck] = ()
    trouble: str | None = None
    was_captured: bool = True


@dataclass(frozen=True)
class CouponVerdict:
    """`checks` holds the worst of its runs against each limit, and `worst_runs` says which run that was."""

    name: str
    runs: tuple[int, ...]
    verdict: Verdict | None
    reason: str | None
    checks: Mapping[Limit, LimitCheck]
    worst_runs: Mapping[Limit, int]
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
        return max(self.verdicts, key=VERDICTS.index, default="unknown")


@dataclass(frozen=True)
class Lot:
    """`verdict` is None where there are no limits."""

    verdict: Verdict | None
    coupons: tuple[CouponVerdict, ...]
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
    def failures(self) -> list[tuple[CouponVerdict, LimitCheck]]:
        """Every check that is not a pass, the worst first."""
        found = [(x, check) for x in self.coupons for check in x.checks.values() if check.verdict != "pass"]
        return sorted(found, key=lambda pair: -VERDICTS.index(pair[1].verdict))


def judge_lot(runs: Sequence[LotRun], is_whole: bool = True) -> Lot:
    """A coupon is as bad as the worst of its runs, so measuring it until it passes does not work.

    A lot passes only if every coupon does, every limit was checked, and it `is_whole`.
    """
    limits = list(dict.fromkeys(limit for run in runs for limit in run.limits))
    coupons = list(grouped(runs, lambda run: coupon_key(run.observation)).values())
    judged = tuple(_coupon(its_runs, bool(limits)) for its_runs in coupons)
    capabilities = tuple(_capability(limit, coupons, judged) for limit in limits)
    verdicts = [
        *(x.verdict for x in judged),
        *(x.verdict for x in capabilities),
        "pass" if is_whole else "unknown",
    ]
    verdict = max(verdicts, key=VERDICTS.index) if limits else None
    return Lot(verdict, judged, capabilities, tuple(_notices(judged, capabilities)))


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


def _coupon(runs: Sequence[LotRun], lot_has_limits: bool) -> CouponVerdict:
    first, sound = runs[0].observation, [run for run in runs if run.trouble is None]
    pairs = [(run.observation.run, check) for run in sound for check in run.checks]
    worst = {
        limit: max(found, key=lambda pair: _severity(pair[1]))
        for limit, found in grouped(pairs, lambda pair: pair[1].limit).items()
    }
    checks = {limit: check for limit, (_, check) in worst.items()}
    reason = None
    # A whole capture with no result might have failed. An unfinished one is only the start of a retake.
    if open_runs := [run for run in runs if run.trouble and (run.was_captured or not sound)]:
        reason = open_runs[-1].trouble
    elif lot_has_limits and not checks:
        reason = "no limit is for its temperature" if any(run.limits for run in sound) else "it has no limits"
    verdicts: list[Verdict] = [*(check.verdict for check in checks.values()), "unknown" if reason else "pass"]
    observations = [run.observation for run in sound]
    return CouponVerdict(
        first.coupon or f"run {first.run}",
        tuple(run.observation.run for run in runs),
        max(verdicts, key=VERDICTS.index) if lot_has_limits else None,
        reason,
        checks,
        {limit: run for limit, (run, _) in worst.items()},
        {quantity: _mean(readings_of(observations, quantity)) for quantity in first.values},
    )


def _severity(check: LimitCheck) -> tuple[int, float]:
    """A run that gives no value takes nothing from one that does, nor does one that would pass if it
    applied.
    """
    would_be = verdict_of(check.measured, check.limit.minimum, check.limit.maximum)
    if check.measured is None or (check.verdict == "unknown" and would_be == "pass"):
        return -1, 0.0
    limit, value = check.limit, check.measured.value
    beyond = [limit.minimum - value] if limit.minimum is not None else []
    beyond += [value - limit.maximum] if limit.maximum is not None else []
    return VERDICTS.index(check.verdict), max(beyond)


def _mean(readings: Sequence[Reading]) -> Interval | None:
    return typical_interval(readings, fmean(x.interval.value for x in readings)) if readings else None


def _capability(
    limit: Limit, coupons: Sequence[Sequence[LotRun]], judged: Sequence[CouponVerdict]
) -> Capability:
    readings = [
        [
            Reading(run.observation, check.measured)
            for run in runs
            for check in run.checks
            if check.limit == limit and check.measured and check.verdict != "unknown"
        ]
        for runs in coupons
    ]
    values = [fmean(each.interval.value for each in own) for own in readings if own]
    verdicts = Counter(coupon.checks[limit].verdict for coupon in judged if limit in coupon.checks)
    if not values:
        return Capability(limit, verdicts, None, None, None)
    mean = typical_interval([each for own in readings for each in own], fmean(values))
    spread = stdev(values) if len(values) > 1 else None
    return Capability(limit, verdicts, mean, spread, capability_index(values, limit, mean))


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
        notices.append(Notice("limit-unchecked", message))
    if any(len(coupon.runs) > 1 for coupon in coupons) and limits:
        message = (
            "A coupon that was measured more than once is judged by its worst run. Void a run that went "
            "wrong."
        )
        notices.append(Notice("repeats", message))
    return notices
