"""Hold results against a customer's limits, taking the interval into account."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal, get_args

from ..basics.spectra import Interval, Quantity, Spectra
from ..notices import Notice

Verdict = Literal["pass", "marginal", "unknown", "fail"]
VERDICTS: tuple[Verdict, ...] = get_args(Verdict)  # from best to worst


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

    def applies_at(self, temperature_c: float | None) -> bool:
        """With no temperature known it may apply, and is then left unchecked."""
        return (
            self.temperature_c is None
            or temperature_c is None
            or self.temperature_c[0] <= round(temperature_c, 6) <= self.temperature_c[1]
        )


@dataclass(frozen=True)
class LimitCheck:
    limit: Limit
    measured: Interval | None
    verdict: Verdict


def check_limit(limit: Limit, spectra: Spectra) -> LimitCheck:
    measured = spectra.at(limit.quantity, limit.frequency_hz)
    return LimitCheck(limit, measured, verdict_of(measured, limit.minimum, limit.maximum))


def verdict_of(measured: Interval | None, minimum: float | None, maximum: float | None) -> Verdict:
    lowest, highest = -inf if minimum is None else minimum, inf if maximum is None else maximum
    if measured is None:
        return "unknown"
    if measured.high < lowest or measured.low > highest:
        return "fail"
    return "pass" if lowest <= measured.low and measured.high <= highest else "marginal"


def check_limits(
    limits: Iterable[Limit], spectra: Spectra, temperature_c: float | None
) -> tuple[LimitCheck, ...]:
    """Those for another temperature are left out. With none recorded, one that needs it is `unknown`."""
    checks = (check_limit(limit, spectra) for limit in limits if limit.applies_at(temperature_c))
    return tuple(
        replace(check, verdict="unknown") if check.limit.temperature_c and temperature_c is None else check
        for check in checks
    )


def temperature_notices(limits: Sequence[Limit], temperature_c: float | None) -> list[Notice]:
    if temperature_c is None and any(limit.temperature_c for limit in limits):
        message = (
            "A limit is tied to a temperature, and the run records none. Give it, as in temperature=23C."
        )
        return [Notice("limit-needs-temperature", message)]
    if limits and not any(limit.applies_at(temperature_c) for limit in limits):
        message = f"No limit is for this run's {temperature_c:g} C, so it has no verdict."
        return [Notice("limit-for-other-temperature", message)]
    return []


def worst_verdict(checks: Iterable[LimitCheck]) -> Verdict | None:
    return max((check.verdict for check in checks), key=VERDICTS.index, default=None)
