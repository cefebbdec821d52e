"""What became of each row of a manifest, and its JSON."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, Self, get_args

from ...analysis.basics.words import listed
from ...analysis.notices import Notice
from ...analysis.results.limits import Limit, Verdict
from ...db import Run
from ...db.records import Status
from .values import SCHEMA, Document, json_ready, pick

Outcome = Literal["added", "present", "skipped"]
_MOST_ROWS_NAMED = 10


@dataclass(frozen=True)
class RowOutcome:
    """`reason` says why the row was skipped, or why its run has no result. A fault is not the row's own."""

    row: int
    coupon: str
    outcome: Outcome
    reason: str | None = None
    run: int | None = None
    status: Status | None = None
    verdict: Verdict | None = None
    measured_at: datetime | None = None
    notices: tuple[Notice, ...] = ()
    is_fault: bool = False
    missed_limits: tuple[Limit, ...] = ()

    @classmethod
    def of(cls, row: int, outcome: Outcome, run: Run) -> Self:
        return cls(
            row, run.coupon.name, outcome, run.reason, run.id, run.status, run.verdict, run.measured_at
        )

    @property
    def is_bad(self) -> bool:
        return self.outcome == "skipped" or self.status == "analysis-failed"


@dataclass(frozen=True)
class ManifestReport:
    """In a dry run, a row that is `added` only would be."""

    path: Path
    dry_run: bool
    rows: tuple[RowOutcome, ...]
    notices: tuple[Notice, ...]

    def count(self, outcome: Outcome) -> int:
        return sum(row.outcome == outcome for row in self.rows)

    @property
    def row_notices(self) -> list[Notice]:
        """One warning of each kind, since hundreds of rows may draw the same."""
        drawn = defaultdict[str, dict[int, str]](dict)
        for row in self.rows:
            for notice in row.notices:
                drawn[notice.code].setdefault(row.row, notice.message)
        notices = []
        for code, messages in drawn.items():
            first, *others = messages
            alike = f" The same kind of warning is on {rows_named(others)}." if others else ""
            notices.append(Notice(code, f"Row {first}: {messages[first]}{alike}"))
        return notices


@dataclass(frozen=True)
class MadeManifest:
    """`rows` are by column. `unmatched` are the folder's measurement files that fit no pattern."""

    path: Path
    rows: Sequence[Mapping[str, str]]
    unmatched: Sequence[str]
    notices: tuple[Notice, ...]


def manifest_document(report: ManifestReport) -> Document:
    keys = ("row", "coupon", "outcome", "reason", "run", "status", "verdict", "measured_at")
    document = {
        "schema": SCHEMA,
        "manifest": str(report.path),
        "dry_run": report.dry_run,
        **{outcome: report.count(outcome) for outcome in get_args(Outcome)},
        "rows": [pick(row, *keys) | {"warnings": row.notices} for row in report.rows],
        "warnings": report.notices,
    }
    return json_ready(document)


def made_manifest_document(made: MadeManifest) -> Document:
    listed = pick(made, "rows", "unmatched")
    return json_ready({"schema": SCHEMA, "manifest": str(made.path), **listed, "warnings": made.notices})


def rows_named(numbers: Sequence[int]) -> str:
    return f"{'rows' if len(numbers) > 1 else 'row'} {listed(numbers, _MOST_ROWS_NAMED)}"
