"""Correct stored runs: analyse them again from their sweeps, amend their coupons, or merge an archive."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from ...analysis.notices import InputError, Notice
from ...coupon.record import Coupon
from ...coupon.typed.keys import leaves, plain_key
from ...db import DamagedError, MergeReport, Run, RunFilter, RunRef
from ...db.archive import Archive
from ...reports.documents.runs import PlannedAmendment
from ..questions.sampling import nothing_matched
from .analysing import WORKER_DIED, Attempt, Failure, attempt_analysis, store_attempt
from .workers import Lost, Task, in_workers, workers_for

_ANALYSABLE = ("captured", "complete", "analysis-failed")

_STORED_AS_SWEEPS = ("file", "reversed_file", "fixtures", "switch_terms")


@dataclass(frozen=True)
class Reanalysis:
    """`run` as it now stands.

    With a `failure` it has no new result, though it may have kept its earlier one.
    """

    run: Run
    failure: str | None = None
    with_newer_defaults: bool = False


def analysable(runs: Iterable[Run]) -> list[Run]:
    return [run for run in runs if run.status in _ANALYSABLE]


def reanalyze(archive: Archive, runs: Sequence[Run], jobs: int | None = None) -> Iterator[Reanalysis]:
    """Yield each run as its new analysis is stored. Earlier analyses are kept.

    Many are analysed at a time, and one run's trouble holds up no other.
    """
    damaged: list[Reanalysis] = []

    def tasks() -> Iterator[Task[Run]]:
        for run in runs:
            try:
                yield run, (run, archive.sweeps(run))
            except DamagedError as error:
                damaged.append(_stored(archive, run, Failure(str(error), is_fault=True)))

    for run, attempt in in_workers(attempt_analysis, tasks(), workers_for(len(runs), jobs)):
        yield _stored(archive, run, WORKER_DIED if isinstance(attempt, Lost) else attempt)
    yield from damaged


def amend(
    archive: Archive,
    run: RunRef,
    changes: Mapping[str, object],
    reason: str,
    measured_at: datetime | None = None,
) -> Run:
    """Set coupon keys, such as `lot` or `line.2.length`. Results that depend on them are computed again."""
    run = archive.run(run)
    run = archive.amend(run, _amended_coupon(run, changes), reason, measured_at)
    return next(reanalyze(archive, [run])).run if run.status == "captured" else run


def plan_amendments(
    archive: Archive,
    chosen: RunFilter | RunRef,
    changes: Mapping[str, object],
    notices: list[Notice],
    measured_at: datetime | None = None,
) -> list[PlannedAmendment]:
    """Check the changes on every run before any is amended. A run that they would not change is left out."""
    if chosen == RunFilter():
        raise InputError("Choose the runs to amend with a filter, such as a lot or a material.")
    if not isinstance(chosen, RunFilter):
        runs = [archive.run(chosen)]
    elif not (runs := archive.runs(chosen, skipped=notices)[::-1]):
        notices.append(nothing_matched(archive, chosen))

    keys = {run.id: {key for key, _ in leaves(run.coupon.typed)} for run in runs}
    for key in (key for key, value in changes.items() if value in ("", None)):
        if runs and not any(_is_among(key, own) for own in keys.values()):
            raise InputError(f"cannot remove {key!r}: no chosen run sets it. Check the spelling.")

    def planned(run: Run) -> PlannedAmendment:
        # Some runs may lack a key that is being removed from the others.
        wanted = {key: x for key, x in changes.items() if x not in ("", None) or _is_among(key, keys[run.id])}
        return PlannedAmendment(run, _amended_coupon(run, wanted), measured_at or run.measured_at)

    return [each for each in map(planned, runs) if each.changes]


def apply_amendments(
    archive: Archive, planned: Sequence[PlannedAmendment], reason: str, jobs: int | None = None
) -> Iterator[Run]:
    """Yield each run when it is amended and, where that matters, analysed again."""
    waiting = []
    for each in planned:
        run = archive.amend(each.run, each.coupon, reason, each.measured_at)
        if run.status == "captured":
            waiting.append(run)
        else:
            yield run
    yield from (each.run for each in reanalyze(archive, waiting, jobs))


def merge(archive: Archive, source: str | Path) -> MergeReport:
    """A run that the merge leaves without a result, as when it combines two corrections, is analysed."""
    report = archive.merge(source)
    waiting = []
    for run_id in report.changed_runs:
        with suppress(DamagedError):
            run = archive.run(run_id)
            if run.status == "captured" or (run.status == "analysis-failed" and report.repairs):
                waiting.append(run)
    unanalysed = {run.id for run in waiting if run.status == "captured"}
    failures = [
        f"Run {each.run.id} could not be analysed. {each.failure}"
        for each in reanalyze(archive, waiting, 1)
        if each.failure and each.run.id in unanalysed
    ]
    return replace(report, problems=(*report.problems, *failures))


def _stored(archive: Archive, run: Run, attempt: Attempt) -> Reanalysis:
    run = store_attempt(archive, run, attempt)
    if isinstance(attempt, Failure):
        return Reanalysis(run, attempt.reason)
    return Reanalysis(run, None, any(notice.code == "newer-defaults" for notice in attempt.notices))


def _amended_coupon(run: Run, changes: Mapping[str, object]) -> Coupon:
    after = run.coupon.amended(changes, f"run {run.id} as amended")
    if after.line_count != run.coupon.line_count or any(
        plain_key(key.split(".")[-1]) in _STORED_AS_SWEEPS for key in changes
    ):
        raise InputError(
            "A run's lines and files are its raw data, and cannot be added, removed or replaced. "
            "Void the run and import it again."
        )
    return after


def _is_among(key: str, keys: set[str]) -> bool:
    start = ".".join(map(plain_key, key.split(".")))
    return any(each == start or each.startswith(f"{start}.") for each in keys)
