"""Judge a lot, a panel or a single coupon from what the archive holds of it."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...analysis.basics.spectra import QUANTITIES
from ...analysis.basics.words import counted, listed
from ...analysis.notices import InputError, Notice
from ...analysis.statistics.lot import judge_lot
from ...analysis.statistics.observations import coupon_key, mixed_make_up
from ...coupon.labels import lookalikes
from ...db import Run, RunFilter
from ...db.archive import Archive
from ...reports.documents.lot import LotRecord
from .judging import judge_stored, own_limits
from .sampling import common_frequency_hz, nothing_matched, observation_of, provenance_notices

if TYPE_CHECKING:
    from ...coupon.files.specification import Specification

_UNFINISHED = ("capturing", "interrupted", "failed")


def lot(
    archive: Archive,
    name: str,
    where: RunFilter | None = None,
    specification: "Specification | None" = None,
    frequency_hz: float | None = None,
) -> LotRecord:
    """Against the specification, or else each run's own limits. Void runs do not count."""
    where, notices = (where or RunFilter()).having(lot=name), list[Notice]()
    whole = archive.runs(RunFilter().having(lot=name), skipped=notices)
    found = archive.runs(where, skipped=notices)[::-1]
    notices += _misindexed(archive, name)
    if not (runs := [run for run in found if run.status != "void"]):
        cause = "All its runs are void." if found else nothing_matched(archive, where).message
        raise InputError(
            " ".join([f"There is no lot {name!r} to judge.", *(x.message for x in notices), cause])
        )
    if len(materials := sorted({run.labels.material for run in runs if run.labels.material})) > 1:
        raise InputError(f"{' and '.join(materials)} each have a lot {name!r}. Choose one with --material.")
    if voided := len(found) - len(runs):
        notices.append(Notice("left-out", f"Not counted: {counted(voided, 'void run')}."))
    material = materials[0] if materials else None
    others = _passed_over(whole, runs, material)
    if others:
        message = (
            f"The filters leave out {counted(len(others), 'run')} of this lot "
            f"({listed((run.id for run in others), most=8)}), so this answer covers only a part of it."
        )
        notices.append(Notice("part-of-lot", message))
    # Runs that only a slip in their material's name kept out were not meant to be left out.
    is_whole = all(run.labels.material == material for run in others)
    record = judge_runs(archive, runs, specification, frequency_hz, notices, is_whole)
    return replace(record, name=name, is_part=bool(others))


def judge_runs(
    archive: Archive,
    runs: Sequence[Run],
    specification: "Specification | None" = None,
    frequency_hz: float | None = None,
    notices: Sequence[Notice] = (),
    is_whole: bool = True,
) -> LotRecord:
    """The verdict of a lot, a panel or a certificate. `runs` are oldest first."""
    runs, notices = counted_runs(runs), list(notices)
    complete = [run for run in runs if run.status == "complete"]
    spectra, frequency_hz = archive.spectra(complete, notices), frequency_hz or common_frequency_hz(complete)
    verdicts = judge_stored(runs, spectra, specification.limits() if specification else None)
    spots = {run: curves.spot(frequency_hz) for run, curves in spectra.items()}
    observations = [observation_of(run, spots.get(run.id, dict.fromkeys(QUANTITIES))) for run in runs]
    is_whole = is_whole and not any(notice.code == "damaged" for notice in notices)
    judged = judge_lot(observations, verdicts, is_whole)
    notices += [*judged.notices, *provenance_notices(complete), *mixed_make_up(observations)]
    material = next((run.labels.material for run in runs if run.labels.material), None)
    name = specification.name if specification else None
    return LotRecord(None, material, name, frequency_hz, judged, runs, spectra, list(dict.fromkeys(notices)))


def judge_coupon_of(archive: Archive, run: Run, specification: "Specification | None" = None) -> LotRecord:
    """For a run's own certificate.

    Where a limit is for another temperature, only the coupon's other runs can meet it. They then count too,
    exactly as they do in its lot.
    """
    limits = specification.limits() if specification else own_limits(run)
    if run.labels.coupon is None or all(limit.applies_at(run.labels.temperature_c) for limit in limits):
        return judge_runs(archive, [run], specification)
    damage, key = _misindexed(archive, run.labels.lot) if run.labels.lot else [], _coupon_of(run)
    namesakes = archive.runs(RunFilter().having(coupon=run.labels.coupon, lot=run.labels.lot), skipped=damage)
    runs = [x for x in namesakes[::-1] if _coupon_of(x) == key]
    return judge_runs(archive, runs or [run], specification, notices=damage)


def counted_runs(runs: Sequence[Run]) -> list[Run]:
    """Of runs that are oldest first, all but the void ones and the unfinished ones that were begun again.

    A whole capture that has no result always counts, since it might have failed.
    """
    coupons = [(run, _coupon_of(run)) for run in runs if run.status != "void"]
    latest = {coupon: run.id for run, coupon in coupons}
    return [run for run, coupon in coupons if run.status not in _UNFINISHED or run.id == latest[coupon]]


def _coupon_of(run: Run) -> Hashable:
    return coupon_key(observation_of(run, {}))


def _misindexed(archive: Archive, lot: str) -> list[Notice]:
    text = "may be missing from this lot, or wrongly in it. Run `couponbench db check`."
    return [Notice("damaged", f"Run {run} {text}") for run in archive.misindexed(lot)]


def _passed_over(whole: Sequence[Run], chosen: Sequence[Run], material: str | None) -> list[Run]:
    """The lot's other runs, but for those that are clearly of another material."""
    ids = {run.id for run in chosen}
    return [
        run
        for run in whole[::-1]
        if run.id not in ids and run.status != "void"
        if material is None
        or (own := run.labels.material) in (None, material)
        or lookalikes(material, [str(own)])
    ]
