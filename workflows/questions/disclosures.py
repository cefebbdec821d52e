"""What was done to runs on paper that a verdict's reader must be told: amendments, and failures set aside."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from ...analysis.notices import Notice
from ...analysis.results.limits import Limit, LimitCheck, Verdict, judge_run, missed_limits, worst
from ...coupon.labels import OWN, Labels
from ...coupon.record import Coupon
from ...db import Amendment, Run
from ...db.archive import Archive
from ...reports.documents.lot import Disclosure
from .judging import own_limits

# No verdict depends on these keys, and they do not say which coupon was measured, or how.
_UNTOLD = ("notes", "tags", "supplier", OWN)


def disclosures(
    archive: Archive,
    counted: Sequence[Run],
    others: Collection[Run],
    belongs: Callable[[Labels], bool],
    specified: Sequence[Limit] | None,
    skipped: list[Notice],
) -> list[Disclosure]:
    """The amendments of the `counted` runs, and the history of any of the `others` that would have told.

    Such a run did not pass while its labels said that it `belongs`, and has since been voided or moved.
    """
    ids = {run.id for run in counted}
    runs = {run.id: run for run in (*counted, *others)}
    found = []
    for number, amendments in sorted(archive.histories(runs, skipped).items()):
        run = runs[number]
        told = list(_told(archive, run, amendments, specified or ()))
        has_left = run.status == "void" or not belongs(run.labels) or _was_moved(run, amendments)
        if number in ids or (
            has_left and any(belongs(labels) and x.verdict not in (None, "pass") for labels, x in told)
        ):
            found += [each for _, each in told]
    return found


def _was_moved(run: Run, amendments: Sequence[Amendment]) -> bool:
    """As to no lot at all, which may still be any."""
    return any(x.coupon_before.labels.lot != run.labels.lot for x in amendments if x.kind == "amend")


def _told(
    archive: Archive, run: Run, amendments: Sequence[Amendment], specified: Sequence[Limit]
) -> Iterator[tuple[Labels, Disclosure]]:
    """Each with the labels that the run had until then. Of its voidings, only one that stands matters."""
    standing = [each for each in amendments if each.kind == "void" and run.status == "void"][-1:]
    for index, amendment in enumerate(amendments):
        changes = {key: x for key, x in amendment.typed_changes.items() if key.split(".")[0] not in _UNTOLD}
        if changes or amendment in standing:
            coupon = next((x.coupon_before for x in amendments[index:] if x.kind == "amend"), run.coupon)
            verdict, unmet = _judged_as(archive, run, coupon, amendment.created_at, specified)
            yield coupon.labels, Disclosure(run.id, coupon.name, amendment, changes, verdict, unmet)


def _judged_as(
    archive: Archive, run: Run, coupon: Coupon, until: datetime, specified: Sequence[Limit]
) -> tuple[Verdict | None, tuple[LimitCheck, ...]]:
    """The verdict that the run had with this coupon, and the checks that gave it if it was no pass."""
    result = run.analysis
    if coupon.digest != run.coupon_digest:
        analyses = archive.analyses(run)
        of_coupon = [each for each in analyses if each.coupon_digest == coupon.digest]
        result = next(reversed(of_coupon or [each for each in analyses if each.created_at <= until]), None)
    if result is None:
        return None, ()
    then = replace(run, coupon=coupon, analysis=result)
    limits = tuple(dict.fromkeys([*own_limits(then), *specified]))
    if not limits or (spectra := archive.spectra([then], skipped=[]).get(run.id)) is None:
        return worst([result.verdict, "unknown" if limits and result.is_damaged else None]), ()
    judged = judge_run(limits, spectra, coupon.labels.temperature_c)
    if judged.verdict in (None, "pass") and missed_limits(limits, coupon.labels.temperature_c):
        return "unknown", ()
    return judged.verdict, tuple(x for x in judged.checks if x.verdict == judged.verdict != "pass")
