"""What goes into the archive and what comes out. Times are UTC; one without a zone is taken as UTC."""

import getpass
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from math import inf
from typing import Any, Literal, Self, get_args
from uuid import uuid4

from ..analysis.basics.spectra import Interval, Quantity
from ..analysis.lines.sweep import Sweep
from ..analysis.notices import Notice
from ..analysis.results.limits import Verdict
from ..coupon.labels import Labels
from ..coupon.record import Coupon
from ..coupon.typed.keys import differences

JsonObject = Mapping[str, Any]
Source = Literal["measure", "import", "campaign", "demo"]
CaptureEnd = Literal["captured", "interrupted", "failed"]
Status = Literal["capturing", "captured", "complete", "analysis-failed", "interrupted", "failed", "void"]
STATUSES: tuple[Status, ...] = get_args(Status)
Role = Literal["line", "reversed", "switch-terms", "fixture-1", "fixture-2", "reflect"]
CampaignState = Literal["running", "stopped", "complete"]


@dataclass(frozen=True)
class Instrument:
    identity: str
    model: str | None = None
    serial: str | None = None
    settings: JsonObject = field(default_factory=dict)


@dataclass(frozen=True)
class NewRun:
    source: Source
    coupon: Coupon
    instrument: Instrument | None = None
    notices: tuple[Notice, ...] = ()
    measured_at: datetime | None = None  # None stands for now
    campaign_id: int | None = None
    uuid: str = field(default_factory=lambda: str(uuid4()))


@dataclass(frozen=True, eq=False)
class RawSweep:
    """A sweep and where it came from: a file, or an instrument with these `settings`.

    `line` counts the coupon's lines from 1. A later sweep with the same role, line and file name is a retake.
    """

    sweep: Sweep
    line: int | None = None
    role: Role = "line"
    file_name: str | None = None
    file_sha256: str | None = None
    settings: JsonObject | None = None
    taken_at: datetime | None = None  # None stands for now
    superseded: bool = False


@dataclass(frozen=True)
class AnalysisSummary:
    """One analysis without its curves. A failed one has only an `error`."""

    id: int
    created_at: datetime
    method_version: int
    software_version: str
    error: str | None
    verdict: Verdict | None
    band_hz: tuple[float, float] | None
    scalars: Mapping[str, float | None]
    is_damaged: bool = False
    coupon_digest: str = ""


@dataclass(frozen=True)
class Run:
    """`analysis` is the current one: the newest that was made from the coupon as it is now described."""

    id: int
    uuid: str
    source: Source
    status: Status
    reason: str | None
    verdict: Verdict | None
    measured_at: datetime
    created_at: datetime
    finished_at: datetime | None
    coupon: Coupon
    coupon_digest: str
    instrument: Instrument | None
    notices: tuple[Notice, ...]
    campaign_id: int | None
    host: str
    software_version: str
    analysis: AnalysisSummary | None

    @classmethod
    def blank(cls, when: datetime) -> "Run":
        """The start of a record that no row holds."""
        absent: dict[str, Any] = dict.fromkeys(
            ("reason", "verdict", "finished_at", "instrument", "campaign_id", "analysis")
        )
        empty: dict[str, Any] = dict.fromkeys(("uuid", "coupon_digest", "host", "software_version"), "")
        times: dict[str, Any] = {"measured_at": when, "created_at": when}
        return cls(
            id=0, source="import", status="complete", coupon=Coupon(), notices=(), **absent, **empty, **times
        )

    @property
    def is_stored(self) -> bool:
        return self.id > 0

    @property
    def name(self) -> str:
        return f"Run {self.id}" if self.is_stored else "Not stored"

    @property
    def labels(self) -> Labels:
        return self.coupon.labels


# A run itself, its id, its UUID or a unique start of it, or "last".
RunRef = Run | int | str


@dataclass(frozen=True)
class Amendment:
    kind: Literal["amend", "void", "reinstate"]
    created_at: datetime
    who: str
    reason: str
    old: JsonObject
    new: JsonObject

    @property
    def changes(self) -> dict[str, tuple[Any, Any]]:
        """The old and new value of whatever differs, under keys such as `lot` or `line.2.length`."""
        found = differences(
            *({k: v for k, v in side.items() if k != "resolved"} for side in (self.old, self.new))
        )
        return {key.removeprefix("document."): change for key, change in found.items()}

    @property
    def typed_changes(self) -> dict[str, tuple[Any, Any]]:
        """As `changes`, but each once: under its key in the coupon file, or as `date`."""
        return differences(
            *({**side.get("document", {}), "date": side.get("measured_at")} for side in (self.old, self.new))
        )

    @property
    def coupon_before(self) -> Coupon:
        """Of an amendment of the kind `amend`. Format 1 kept the labels beside the text."""
        labels = self.old["resolved"]["labels"] if "resolved" in self.old else self.old
        return Coupon(self.old["document"], Labels.from_json(labels))


@dataclass(frozen=True)
class Stamp:
    """Which stored model a figure came from."""

    id: int
    uuid: str
    created_at: datetime
    software_version: str


@dataclass(frozen=True)
class Campaign:
    id: int
    uuid: str
    name: str
    plan: JsonObject
    state: CampaignState
    reason: str | None
    host: str
    created_at: datetime
    updated_at: datetime
    finished_at: datetime | None
    steps_done: int
    steps_failed: int


CampaignRef = Campaign | int | str


@dataclass(frozen=True)
class Step:
    """One capture of a campaign's plan, known by `campaign_id` and `index`."""

    campaign_id: int
    index: int
    coupon: str | None = None
    repeat: int | None = None
    set_point_c: float | None = None
    attempts: int = 1


@dataclass(frozen=True)
class StepOutcome:
    step: Step
    state: Literal["done", "failed"]
    error: str | None
    run_id: int | None
    finished_at: datetime


@dataclass(frozen=True)
class ResultRange:
    """Bounds, both inclusive, on the value of a quantity. A run with no value there does not match."""

    quantity: Quantity
    frequency_hz: float
    minimum: float | None = None
    maximum: float | None = None

    @property
    def ends(self) -> tuple[float, float]:
        return -inf if self.minimum is None else self.minimum, inf if self.maximum is None else self.maximum

    def holds(self, measured: Interval | None) -> bool:
        return measured is not None and self.ends[0] <= measured.value <= self.ends[1]


@dataclass(frozen=True)
class RunFilter:
    """`since` ≤ time measured < `until`.

    `equal` gives, for any label's filter, `campaign`, `instrument` (a model or a serial number), `status` or
    `verdict`, the values of which a run must have one. Text matches exactly.
    """

    equal: Mapping[str, tuple[Any, ...]] = field(default_factory=dict)
    since: datetime | None = None
    until: datetime | None = None
    temperature_c: tuple[float, float] | None = None  # the lowest and the highest
    ranges: tuple[ResultRange, ...] = ()

    def having(self, **values: Any) -> Self:
        """Narrowed to one value of each filter. None asks for nothing."""
        return replace(self, equal={**self.equal} | {key: (x,) for key, x in values.items() if x is not None})

    def only(self, key: str) -> Any:
        """The one value that is asked for, if there is just one."""
        values = self.equal.get(key, ())
        return values[0] if len(values) == 1 else None


@dataclass(frozen=True)
class CheckReport:
    runs: int
    sweeps: int
    analyses: int
    problems: tuple[str, ...]


@dataclass(frozen=True)
class MergeReport:
    """Counts of runs and campaigns, and a sentence for each thing that needs a person's eye."""

    runs_added: int
    runs_updated: int
    runs_unchanged: int
    campaigns_added: int
    problems: tuple[str, ...]
    repairs: tuple[str, ...] = ()
    changed_runs: tuple[int, ...] = field(default=(), compare=False)


@cache
def software_version() -> str:
    """As it is recorded with whatever this program writes."""
    from importlib import metadata

    try:
        return metadata.version("couponbench")
    except metadata.PackageNotFoundError:
        return "unknown"


def login_name() -> str | None:
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):  # an account with no name, as in some containers
        return None
