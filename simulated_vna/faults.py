"""Faults on the analyzer's replies, at random or one at a time."""

import random
from collections import Counter
from collections.abc import Iterable
from enum import StrEnum


class Fault(StrEnum):
    TIMEOUT = "timeout"
    DROP = "drop"
    LATE_REPLY = "late-reply"
    SHORT_BLOCK = "short-block"
    SHORT_TRACE = "short-trace"
    RESTART = "restart"


PASSING_FAULTS = tuple(fault for fault in Fault if fault is not Fault.RESTART)
TRACES_IN_A_CAPTURE = 4


class Faults:
    """`rate` is the share of two-port captures that meet a fault. A late reply is `late_s` late."""

    def __init__(
        self,
        rate: float = 0.0,
        kinds: Iterable[Fault | str] = PASSING_FAULTS,
        seed: int = 0,
        late_s: float = 8.0,
    ) -> None:
        if not 0 <= rate <= 1:
            raise ValueError(f"A fault rate lies between 0 and 1, not at {rate}.")
        self.rate = rate
        self.late_s = late_s
        self.struck: Counter[Fault] = Counter()
        self._kinds = [Fault(kind) for kind in kinds]
        self._random = random.Random(seed)
        self._planned: list[tuple[Fault, str | None, int]] = []

    def inject(self, fault: Fault | str, *, on: str | None = None, after: int = 0) -> None:
        """Spoil the next trace, or the next reply to a message with `on` in it; spare `after` first."""
        self._planned.append((Fault(fault), on, after))

    def for_trace(self) -> Fault | None:
        fault = self._next_planned(None)
        if not fault and self._random.random() >= (1 - self.rate) ** (1 / TRACES_IN_A_CAPTURE):
            fault = self._random.choice(self._kinds)
            self.struck[fault] += 1
        return fault

    def for_message(self, message: str) -> Fault | None:
        return self._next_planned(message)

    def _next_planned(self, message: str | None) -> Fault | None:
        if not self._planned:
            return None
        fault, on, after = self._planned[0]
        if not (on is None if message is None else on is not None and on in message):
            return None
        if after:
            self._planned[0] = (fault, on, after - 1)
            return None
        del self._planned[0]
        self.struck[fault] += 1
        return fault
