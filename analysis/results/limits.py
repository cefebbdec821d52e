"""Hold results against a customer's limits, taking the interval into account."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import inf
from typing import Literal, get_args

from .spectra import Interval, Quantity, Spectra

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
            or self.temperature_c[0] <= temperature_c <= self.temperature_c[1]
        )


@dataclass(frozen=True)
class LimitCheck:
    limit: Limit
    measured: Interval | None
    verdict: Verdict


def check_limit(limit: Limit, spectra: Spectra) -> LimitCheck:
    measured = spectra.at(limit.quantity, limit.frequency_hz)
    lowest = -inf if limit.minimum is None else limit.minimum
    highest = inf if limit.maximum is None else limit.maximum
    if measured is None:
        return LimitCheck(limit, None, "unknown")
    if measured.high < lowest or measured.low > highest:
        return LimitCheck(limit, measured, "fail")
    inside = lowest <= measured.low and measured.high <= highest
    return LimitCheck(limit, measured, "pass" if inside else "marginal")


def worst_verdict(checks: Iterable[LimitCheck]) -> Verdict | None:
    return max((check.verdict for check in checks), key=VERDICTS.index, default=None)
