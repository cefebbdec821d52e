"""The JSON of runs in a list, of a run's history, of questions about many runs, and of upkeep."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...analysis.basics.spectra import QUANTITIES, Interval, Quantity
from ...analysis.notices import Notice
from ...analysis.results.limits import LimitCheck
from ...coupon.record import Coupon
from ...coupon.typed.keys import differences
from ...db import Amendment, AnalysisSummary, CheckReport, MergeReport, Run
from ..figures import limit_subject
from .values import SCHEMA, Document, check_document, json_ready, pick

if TYPE_CHECKING:
    from ...analysis.statistics.comparison import Comparison
    from ...analysis.statistics.materials import Materials
    from ...analysis.statistics.trend import Trend

# A program may read CSV by position, so the first release's columns keep their places.
FIRST_RUN_COLUMNS = (
    *("run", "status", "uuid", "reason", "verdict", "measured_at", "source", "campaign"),
    *("coupon", "material", "lot", "layer", "direction", "foil", "tags", "operator"),
    *("temperature_c", "humidity_percent", "instrument", "frequency_hz"),
    *(quantity + end for quantity in QUANTITIES for end in ("", "_low", "_high")),
)
_RENAMED = {"notices": "warnings", "rows": "materials"}


@dataclass(frozen=True)
class Listing:
    """`spots` holds each run's results at `frequency_hz`, and `unmet`, by run, the checks not passed."""

    runs: Sequence[Run]
    frequency_hz: float
    spots: Sequence[Mapping[Quantity, Interval | None]]
    unmet: Mapping[int, Sequence[LimitCheck]]
    notices: Sequence[Notice]

    def worst_limits(self, run: Run) -> str:
        """Those that gave the run its verdict."""
        worst = (check for check in self.unmet.get(run.id, ()) if check.verdict == run.verdict)
        return ", ".join(dict.fromkeys(limit_subject(check.limit) for check in worst))


@dataclass(frozen=True)
class PlannedAmendment:
    run: Run
    coupon: Coupon
    measured_at: datetime

    @property
    def changes(self) -> dict[str, tuple[Any, Any]]:
        old = {**self.run.coupon.typed, "measured_at": self.run.measured_at.isoformat()}
        return differences(
            old, {**self.coupon.typed, "measured_at": self.measured_at.astimezone(UTC).isoformat()}
        )

    @property
    def needs_analysis(self) -> bool:
        return self.coupon.digest != self.run.coupon_digest


def run_row(run: Run) -> Document:
    row = {
        "run": run.id,
        **pick(run, "uuid", "status", "reason", "verdict", "measured_at", "source"),
        "campaign": run.campaign_id,
        **vars(run.labels),
        "instrument": run.instrument.identity if run.instrument else None,
    }
    return json_ready(row)


def run_rows(found: Listing, flat: bool = False) -> list[Document]:
    """`flat` rows, for CSV, name the limits that were not met instead of listing them."""

    def unmet(run: Run) -> object:
        return found.worst_limits(run) if flat else list(map(check_document, found.unmet.get(run.id, ())))

    return [
        run_row(run) | {"frequency_hz": found.frequency_hz} | json_ready({**spot, "unmet_limits": unmet(run)})
        for run, spot in zip(found.runs, found.spots, strict=True)
    ]


def amendments_document(
    planned: Sequence[PlannedAmendment], done: Sequence[Run] | None, notices: Sequence[Notice]
) -> Document:
    """`done` is None for a preview."""
    now = {run.id: run for run in done or ()}
    rows = [
        pick(now.get(each.run.id, each.run), "status", "verdict")
        | {"run": each.run.id, "changes": _changes(each.changes)}
        for each in planned
    ]
    return {"schema": SCHEMA, "amended": done is not None, "runs": rows, "warnings": notices}


def run_history_document(
    run: Run, analyses: Sequence[AnalysisSummary], amendments: Sequence[Amendment]
) -> Document:
    return {
        "schema": SCHEMA,
        "run": run.id,
        "analyses": [
            pick(each, "id", "created_at", "method_version", "software_version", "verdict", "error")
            for each in analyses
        ],
        "amendments": [amendment_document(each, each.changes) for each in amendments],
    }


def amendment_document(amendment: Amendment, changes: Mapping[str, tuple[Any, Any]]) -> Document:
    return pick(amendment, "kind", "created_at", "who", "reason") | {"changes": _changes(changes)}


def _changes(changes: Mapping[str, tuple[Any, Any]]) -> Document:
    return {key: {"old": old, "new": new} for key, (old, new) in changes.items()}


def backup_document(path: Path) -> Document:
    return {"schema": SCHEMA, "backup": str(path), "problems": []}


def archive_check_document(report: CheckReport) -> Document:
    return {"schema": SCHEMA} | pick(report, "runs", "sweeps", "analyses", "problems")


def merge_document(report: MergeReport) -> Document:
    counts = ("runs_added", "runs_updated", "runs_unchanged", "campaigns_added")
    return {"schema": SCHEMA} | pick(report, *counts, "repairs", "problems")


def report_document(page: Path, plots: Path | None) -> Document:
    return {"schema": SCHEMA, "report": str(page), "plots": plots and str(plots)}


def history_document(found: "Materials | Trend | Comparison") -> Document:
    """Its keys are the result's field names, which a test holds fixed."""
    return {"schema": SCHEMA} | {_RENAMED.get(key, key): value for key, value in json_ready(found).items()}
