"""Hold results against a customer's limits, taking the interval into account. Every verdict is made here.

`judge_run` holds one run to the limits for its temperature. `judge_coupon` makes a coupon's verdict of its
runs'. A certificate, a panel and a lot are each the `worst` of their coupons.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, get_args

from ..basics.spectra import Interval, Quantity, Spectra
from ..basics.words import counted, hz, listed
from ..notices import Notice

Verdict = Literal["pass", "marginal", "unknown", "fail"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)  # from best to worst

UNCHECKED, OTHER_TEMPERATURE = "limit-unchecked", "limit-for-other-temperature"
_NEEDS_TEMPERATURE = "limit-needs-temperature"
LIMIT_CODES = (UNCHECKED, _NEEDS_TEMPERATURE, OTHER_TEMPERATURE)

_ROOM_C = (15.0, 30.0)  # a judgement: what a limit that names no temperature is first of all meant for


@dataclass(frozen=True)
class Limit:
    """`frequency_hz` is 0 for a quantity that has none.

    It holds from the first `temperature_c` to the second.
    """

    quantity: Quantity
    frequency_hz: float
    minimum: float | None = None
    maximum: float | None = None
    temperature_c: tuple[float, float] | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return -inf if self.minimum is None else self.minimum, inf if self.maximum is None else self.maximum

    @property
    def subject(self) -> str:
        return f"{self.quantity} at {hz(self.frequency_hz)}" if self.frequency_hz else self.quantity

    def applies_at(self, temperature_c: float | None) -> bool:
        """With no temperature known it may apply, and its verdict is then `unknown`."""
        return (
            self.temperature_c is None
            or temperature_c is None
            or self.temperature_c[0] <= round(temperature_c, 6) <= self.temperature_c[1]
        )

    def implies(self, other: "Limit") -> bool:
        """Whether whatever meets this limit meets the other."""
        (lowest, highest), (other_lowest, other_highest) = self.bounds, other.bounds
        is_same = replace(self, minimum=other.minimum, maximum=other.maximum) == other
        return is_same and other_lowest <= lowest and highest <= other_highest

    def verdict_on(self, measured: Interval | None, temperature_c: float | None) -> Verdict:
        if measured is None or (self.temperature_c and temperature_c is None):
            return "unknown"
        lowest, highest = self.bounds
        if measured.high < lowest or measured.low > highest:
            return "fail"
        return "pass" if lowest <= measured.low and measured.high <= highest else "marginal"


@dataclass(frozen=True)
class LimitCheck:
    limit: Limit
    measured: Interval | None
    verdict: Verdict


@dataclass(frozen=True)
class RunVerdict:
    """`limits` are all that the run is held to, and `checks` those for its temperature.

    A run that has no results has the reason in `trouble`.
    """

    limits: tuple[Limit, ...]
    checks: tuple[LimitCheck, ...] = ()
    notices: tuple[Notice, ...] = ()
    trouble: str | None = None

    @property
    def verdict(self) -> Verdict | None:
        """None where no limit is for this run."""
        return "unknown" if self.trouble and self.limits else worst(check.verdict for check in self.checks)


@dataclass(frozen=True)
class CouponVerdict:
    """`checks` holds the worst of its runs against each limit, and `worst_runs` says which run that was.

    `reason` says what else keeps it from passing.
    """

    name: str
    runs: tuple[int, ...]
    verdict: Verdict | None
    reason: str | None
    checks: Mapping[Limit, LimitCheck]
    worst_runs: Mapping[Limit, int]


def judge_run(limits: Sequence[Limit], spectra: Spectra, temperature_c: float | None) -> RunVerdict:
    checks = tuple(check_limit(x, spectra, temperature_c) for x in limits if x.applies_at(temperature_c))
    return RunVerdict(tuple(limits), checks, tuple(_notices(limits, checks, temperature_c)))


def judge_coupon(
    name: str, runs: Mapping[int, RunVerdict], needs_limits: bool, of_its_like: Iterable[Iterable[Limit]] = ()
) -> CouponVerdict:
    """A coupon is as bad as the worst of its runs, so measuring it until it passes does not work.

    It passes only if its runs between them were checked against all their limits. Unless it `needs_limits`,
    as when nothing that is judged with it has any, it has no verdict. Nor does it pass if one
    of its like was checked for all that it was, and for more; `of_its_like` has the limits of each.
    """
    checks: dict[Limit, LimitCheck] = {}
    worst_runs: dict[Limit, int] = {}
    for number, run in runs.items():
        for check in run.checks:
            if check.limit not in checks or _severity(check) > _severity(checks[check.limit]):
                checks[check.limit], worst_runs[check.limit] = check, number
    troubles = [run.trouble for run in runs.values() if run.trouble]
    reason = (
        troubles[-1] if troubles else _left_unchecked(runs, checks, of_its_like) if needs_limits else None
    )
    verdict = worst([*(run.verdict for run in runs.values()), "unknown" if reason else None])
    return CouponVerdict(name, tuple(runs), verdict if needs_limits else None, reason, checks, worst_runs)


def missed_limits(limits: Sequence[Limit], temperature_c: float | None) -> tuple[Limit, ...]:
    """The limits that a run was not checked against, though they may have been meant for it.

    A limit is plainly for another run only where this one was checked at a temperature that the limits
    provide for, and the two ranges lie apart: as 85 C is for a run that met a limit for 23 C.
    """
    if temperature_c is None:
        return ()
    ranges = (x if x.temperature_c else replace(x, temperature_c=_ROOM_C) for x in limits)
    met = [x.temperature_c for x in ranges if x.temperature_c and x.applies_at(temperature_c)]
    return tuple(
        limit
        for limit in limits
        if limit.temperature_c and not limit.applies_at(temperature_c)
        if not any(high < limit.temperature_c[0] or limit.temperature_c[1] < low for low, high in met)
    )


def worst(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    return max(filter(None, verdicts), key=VERDICTS.index, default=None)


def all_passing(verdicts: Sequence[Verdict | None]) -> Verdict | None:
    """As `worst`, but the others' passes do not cover for one that has no verdict."""
    return None if (found := worst(verdicts)) == "pass" and None in verdicts else found


def check_limit(limit: Limit, spectra: Spectra, temperature_c: float | None = None) -> LimitCheck:
    measured = spectra.at(limit.quantity, limit.frequency_hz)
    return LimitCheck(limit, measured, limit.verdict_on(measured, temperature_c))


def _severity(check: LimitCheck) -> tuple[int, float]:
    """The verdict, and then how far the value lies beyond the limit."""
    (lowest, highest), measured = check.limit.bounds, check.measured
    beyond = max(lowest - measured.value, measured.value - highest) if measured else -inf
    return VERDICTS.index(check.verdict), beyond


def _left_unchecked(
    runs: Mapping[int, RunVerdict], checks: Mapping[Limit, LimitCheck], of_its_like: Iterable[Iterable[Limit]]
) -> str | None:
    limits = {limit for run in runs.values() for limit in run.limits}
    if not checks:
        return "no limit is for its temperature" if limits else "it has no limits"
    if unchecked := limits - checks.keys():
        return f"{counted(len(unchecked), 'limit is', 'limits are')} for another temperature"
    own, theirs = {x.subject for x in checks}, ({x.subject for x in each} for each in of_its_like)
    if lacking := {subject for each in theirs if own < each for subject in each - own}:
        return f"it has no limit on {listed(sorted(lacking), 3)}, as like coupons have"
    return next((f"run {number} has no limits" for number, run in runs.items() if not run.limits), None)


def _notices(
    limits: Sequence[Limit], checks: Sequence[LimitCheck], temperature_c: float | None
) -> list[Notice]:
    notices = []
    for limit in (check.limit for check in checks if check.measured is None):
        notices.append(Notice(UNCHECKED, f"The data gives no {limit.subject}, so that limit is open."))
    if temperature_c is None and any(limit.temperature_c for limit in limits):
        message = (
            "A limit is tied to a temperature, and the run records none. Give it, as in temperature=23C."
        )
        notices.append(Notice(_NEEDS_TEMPERATURE, message))
    elif limits and not checks:
        message = f"No limit is for this run's {temperature_c:g} C, so it has no verdict."
        notices.append(Notice(OTHER_TEMPERATURE, message))
    elif others := len(limits) - len(checks):
        message = (
            f"{counted(others, 'limit is', 'limits are')} not for this run's {temperature_c:g} C. The coupon "
            "passes only once it has met every limit, each at its own temperature."
        )
        notices.append(Notice(OTHER_TEMPERATURE, message))
    return notices
