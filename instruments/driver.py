"""What a family of analyzers must provide. `Analyzer` builds every procedure out of these parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from .link import Link
from .settings import Complex, Identity, Notice, Real, Settings
from .wire import Tick

# Runs one sweep: the message that starts it and reports its end, and how many cycles of all ports it takes.
RunSweep = Callable[[str, int], None]

POWER_ON = 128
RECALL_S = 30.0
# These can make an analyzer interpolate its error terms, during which it answers nothing.
SLOW_SETTINGS = frozenset({"start_hz", "stop_hz", "points", "spacing", "interpolation", "correction"})
INTERRUPTED = "-410"
# How long to wait where the analyzer neither answered nor complained. A judgement.
PATIENT_S = 1.0


class Driver(ABC):
    """Named settings go through `read` and `write`.

    Every family has `spacing`, `start_hz`, `stop_hz`, `points`, `if_bandwidth_hz`, `power_dbm`, `averaging`,
    `averages`, `interpolation`, `correction` and `calibration`, which reads None if it cannot be put back.
    Any setting that the analyzer lacks reads None.
    """

    models: ClassVar[str]
    error_query: ClassVar[str]
    # Further settings that `take_over` and `measure` change, in the order in which to restore them.
    borrowed: ClassVar[tuple[str, ...]]
    # What retrace and band changes may add to the stated time of each direction. A judgement.
    retrace_s: ClassVar[float] = 0.25
    # What it means for uncorrected data that there are no switch terms.
    without_switch_terms: ClassVar[str] = "so raw data ripple"

    def __init__(self, link: Link, identity: Identity) -> None:
        self.link, self.identity = link, identity
        self.enquiry = Enquiry(link, identity, self.error_query)
        # The stored calibration that took the place of the operator's for good, if one did.
        self.replaced_by: str | None = None

    @classmethod
    @abstractmethod
    def serves(cls, identity: Identity) -> bool: ...

    @abstractmethod
    def read(self, name: str) -> Any: ...

    @abstractmethod
    def write(self, name: str, value: Any) -> None: ...

    @abstractmethod
    def restarted(self) -> bool:
        """Whether the analyzer lost its state since the last call."""

    @abstractmethod
    def take_over(self) -> None:
        """Make every named setting readable. Must be harmless when repeated."""

    @abstractmethod
    def recall(self, calibration: str) -> None:
        """Apply a stored calibration with its stimulus, or raise SetupError."""

    @abstractmethod
    def define_traces(self, ports: int) -> None: ...

    @abstractmethod
    def settings(self, ports: int) -> Settings: ...

    @abstractmethod
    def frequency_hz(self, points: int) -> Real:
        """Of the sweep just taken."""

    @abstractmethod
    def cycles(self, settings: Settings) -> int:
        """How many times `measure` sweeps all ports."""

    @abstractmethod
    def measure(self, settings: Settings, run_sweep: RunSweep) -> Iterator[Complex]:
        """Fresh traces row by row (S11, S12, ...), then the forward and reverse switch terms if defined."""

    def check_dialect(self) -> None:  # noqa: B027
        """Before any other message: raise SetupError if the analyzer is in no state to be spoken to."""

    def define_switch_terms(self) -> bool:
        return False

    def await_sweep(self, message: str, duration_s: float, tick: Tick) -> None:
        self.link.wait_for(message, duration_s, tick)

    def set_calibration_aside(self) -> str | None:
        """Before a recall: what `put_calibration_back` needs to undo it, or None if nothing can."""
        return self.read("calibration")

    def put_calibration_back(self, calibration: str) -> None:
        if self.read("calibration") != calibration:
            self.write("calibration", calibration)

    def warnings(self, calibration: str | None) -> list[Notice]:
        if calibration is not None or self.replaced_by is None:
            return []
        message = (
            f"Recalling {self.replaced_by} replaced the operator's calibration, so it is used here too. "
            "Name a calibration for every line."
        )
        return [Notice("calibration-replaced", message)]

    def abort(self) -> None:  # noqa: B027
        """Stop a sweep that a broken-off capture left running, where a command can."""

    def release(self) -> None:  # noqa: B027
        """Undo `take_over`, `define_traces` and `define_switch_terms`."""

    def leave(self) -> None:  # noqa: B027
        """Send whatever must be the last message."""

    def errors(self) -> list[str]:
        return self.link.drain_errors(self.error_query)

    def numbers(self, payload: bytes, dtype: str) -> Real:
        if len(payload) % np.dtype(dtype).itemsize:
            raise self.link.garbled(payload, "a whole number of values")
        return np.frombuffer(payload, dtype).astype(np.float64)

    def pairs(self, numbers: Real) -> Complex:
        if len(numbers) % 2:
            raise self.link.garbled(f"{len(numbers)} numbers", "an even count")
        return numbers.view(np.complex128)


class Enquiry:
    """Asks what the firmware may not know, without waiting for a timeout.

    An analyzer meets an unknown query with silence. So the identity is asked for straight after the query: if
    that answer comes first, and the error queue shows a refusal, the query is unknown.
    """

    def __init__(self, link: Link, identity: Identity, error_query: str) -> None:
        self._link, self._identity, self._error_query = link, identity, error_query
        self._known: dict[str, bool] = {}

    def if_known(self, query: str) -> str | None:
        """The answer, or None on firmware that lacks the query. That is found out once."""
        if query not in self._known:
            answer = self.attempt(query)
            self._known[query] = answer is not None
            return answer
        return self._link.query(query) if self._known[query] else None

    def attempt(self, query: str) -> str | None:
        """The answer, or None if the analyzer has none to give just now. Empties the error queue."""
        self._errors()
        if (answer := self._before_identity(query)) is not None:
            return answer
        errors = self._errors()
        if errors and not any(error.startswith(INTERRUPTED) for error in errors):
            return None
        # The identity may have displaced an answer that was slow to come.
        return self._link.query(query) if errors else self._before_identity(query, PATIENT_S)

    def _before_identity(self, query: str, wait_s: float = 0.0) -> str | None:
        link = self._link
        link.send(query)
        if link.replies_within(wait_s) if wait_s else link.wire.replied_at_once():
            return link.read_line()
        if Identity.parse(answer := link.query("*IDN?")) == self._identity:
            return None
        if Identity.parse(identity := link.read_line()) != self._identity:
            raise link.garbled(identity, "the identity")
        return answer

    def _errors(self) -> list[str]:
        return self._link.drain_errors(self._error_query)
