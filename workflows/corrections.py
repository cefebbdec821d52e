"""Correct stored runs: by amending their coupons, or from another archive."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from ..analysis.notices import InputError
from ..coupon.keys import plain_key
from ..coupon.record import Coupon
from ..db import DamagedError, MergeReport, Run, RunRef
from ..db.archive import Archive
from .reanalysing import reanalyze

_STORED_AS_SWEEPS = ("file", "reversed_file", "fixtures", "switch_terms")


def amend(
    archive: Archive,
    run: RunRef,
    changes: Mapping[str, object],
    reason: str,
    measured_at: datetime | None = None,
) -> Run:
    """Set coupon keys, such as `lot` or `line.2.length`. Results that depend on them are computed again."""
    run = archive.run(run)
    run = archive.amend(run, amended_coupon(run, changes), reason, measured_at)
    return next(reanalyze(archive, [run])).run if run.status == "captured" else run


def amended_coupon(run: Run, changes: Mapping[str, object]) -> Coupon:
    after = run.coupon.amended(changes, f"run {run.id} as amended")
    if after.line_count != run.coupon.line_count or any(
        plain_key(key.split(".")[-1]) in _STORED_AS_SWEEPS for key in changes
    ):
        raise InputError(
            "A run's lines and files are its raw data, and cannot be added, removed or replaced. "
            "Void the run and import it again."
        )
    return after


def merge(archive: Archive, source: str | Path) -> MergeReport:
    """A run that the merge leaves without a result, as when it combines two corrections, is analysed."""
    report = archive.merge(source)
    waiting = []
    for run_id in report.updated_runs:
        try:
            run = archive.run(run_id)
        except DamagedError:
            continue
        # The copy of a campaign that is still running has runs that their own bench will analyse.
        was_analysed = bool(archive.analyses(run))
        waiting += [run] * (was_analysed and run.status in ("captured", "analysis-failed"))
    failures = (
        f"Run {each.run.id} could not be analysed. {each.failure}"
        for each, before in zip(reanalyze(archive, waiting, 1), waiting, strict=True)
        if each.failure and before.status == "captured"
    )
    return replace(report, problems=(*report.problems, *failures))
