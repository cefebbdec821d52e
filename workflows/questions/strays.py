"""Find the runs that a slip in their lot's name may have kept out of a lot."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta

from ...analysis.basics.groups import grouped
from ...analysis.basics.words import counted, listed
from ...analysis.notices import Notice
from ...analysis.results.limits import Limit
from ...coupon.labels import lookalikes, names_no_lot
from ...db import Run, RunFilter
from ...db.archive import Archive
from .judging import judge_stored, own_limits

SIMILAR_LOT, NO_LOT = "similar-lot", "no-lot"

# Judgements: how long a lot may lie on the bench, and how long one manifest may take to import.
_MEASURED_WITH, _IMPORTED_WITH = timedelta(days=7), timedelta(days=1)
_MOST_NAMED = 8


def strays_of(archive: Archive, lot: str, runs: Sequence[Run], skipped: list[Notice]) -> list[Run]:
    """Runs of a like lot, and those of no lot that came with the lot's `runs`: of any material or status."""
    if names_no_lot(lot):
        return []
    known = archive.label_values("lot")
    alike = tuple(lookalikes(lot, known, "lot"))
    found = archive.runs(RunFilter({"lot": alike}), skipped=skipped) if alike else []
    for blank in (RunFilter({"lot": (name,)}) for name in (None, *filter(names_no_lot, known))):
        found += [*_came_with(archive, blank, runs, skipped), *_left_blank(archive, blank, runs, skipped)]
    by_id = {run.id: run for run in found}
    return [by_id[number] for number in sorted(by_id)]


def in_doubt(
    archive: Archive, strays: Sequence[Run], runs: Sequence[Run], specified: Sequence[Limit] | None
) -> list[Run]:
    """Of the `strays` that would count, those that keep the lot of these `runs` from passing.

    Many runs rightly have no lot. One of those does no harm if it would pass there.
    """
    limits = tuple(dict.fromkeys(limit for run in runs for limit in own_limits(run)))
    blank = [run for run in strays if names_no_lot(run.labels.lot)]
    spectra = archive.spectra([run for run in blank if run.status == "complete"], skipped=[])

    def passes(run: Run) -> bool:
        held_to = specified or own_limits(run) or limits
        found = judge_stored([run], spectra, held_to)[run.id]
        return not held_to or (found.verdict == "pass" and len(found.checks) == len(held_to))

    cleared = {run.id for run in blank if passes(run)}
    return [run for run in strays if run.id not in cleared]


def stray_notices(lot: str, strays: Sequence[Run]) -> Iterator[Notice]:
    by_lot = grouped(strays, lambda run: None if names_no_lot(run.labels.lot) else run.labels.lot)
    for other, runs in by_lot.items():
        named = f"{counted(len(runs), 'run')} ({listed((run.id for run in runs), _MOST_NAMED)})"
        whose = (
            "with no lot, which may be of" if other is None else f"of lot {other!r}, which is spelled like"
        )
        message = (
            f"Not counted: {named} {whose} {lot!r}. This lot cannot pass until each is given its right lot, "
            'with `couponbench amend RUN lot=LOT --reason "..."`, or is voided.'
        )
        yield Notice(NO_LOT if other is None else SIMILAR_LOT, message)


def _came_with(archive: Archive, blank: RunFilter, runs: Sequence[Run], skipped: list[Notice]) -> list[Run]:
    """Those of the lot's designs that were measured with it."""
    times, designs = [run.measured_at for run in runs], {run.labels.design for run in runs}
    meanwhile = replace(blank, since=min(times) - _MEASURED_WITH, until=max(times) + _MEASURED_WITH)
    return [
        run
        for run in archive.runs(meanwhile, skipped=skipped)
        if run.source != "demo" and (None in designs or run.labels.design in (None, *designs))
    ]


def _left_blank(archive: Archive, blank: RunFilter, runs: Sequence[Run], skipped: list[Notice]) -> list[Run]:
    """A row with an empty cell may have any date, and be of any lot that had been imported by then."""
    first = min(run.created_at for run in runs)
    warned = archive.runs_warned_of(NO_LOT, blank, skipped)
    return [run for run in warned if first < run.created_at + _IMPORTED_WITH]
