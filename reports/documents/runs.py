"""The JSON of runs in a list, of a run's history, and of the jobs that look after an archive."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...analysis.results.spectra import Quantity
from ...db import Amendment, AnalysisSummary, CheckReport, MergeReport, Run
from .values import SCHEMA, Document, json_ready, pick


def run_row(run: Run) -> Document:
    row = {
        "run": run.id,
        **pick(run, "uuid", "status", "reason", "verdict", "measured_at", "source"),
        "campaign": run.campaign_id,
        **vars(run.labels),
        "instrument": run.instrument.identity if run.instrument else None,
    }
    return json_ready(row)


def run_rows(
    runs: Sequence[Run], frequency_hz: float, spots: Sequence[Mapping[Quantity, Any]]
) -> list[Document]:
    """`spots` holds each run's results at `frequency_hz`."""
    return [
        run_row(run) | {"frequency_hz": frequency_hz} | json_ready(spot)
        for run, spot in zip(runs, spots, strict=True)
    ]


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
        "amendments": [
            pick(each, "kind", "created_at", "who", "reason") | {"changes": changes_document(each.changes)}
            for each in amendments
        ],
    }


def changes_document(changes: Mapping[str, tuple[Any, Any]]) -> Document:
    return {key: {"old": old, "new": new} for key, (old, new) in changes.items()}


def backup_document(path: Path) -> Document:
    return {"schema": SCHEMA, "backup": str(path), "problems": []}


def check_document(report: CheckReport) -> Document:
    return {"schema": SCHEMA} | pick(report, "runs", "sweeps", "analyses", "problems")


def merge_document(report: MergeReport) -> Document:
    counts = ("runs_added", "runs_updated", "runs_unchanged", "campaigns_added")
    return {"schema": SCHEMA} | pick(report, *counts, "repairs", "problems")


def report_document(page: Path, plots: Path | None) -> Document:
    return {"schema": SCHEMA, "report": str(page), "plots": plots and str(plots)}
