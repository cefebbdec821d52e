"""Judge a lot from what the archive holds of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...analysis.basics.spectra import QUANTITIES
from ...analysis.basics.words import counted
from ...analysis.notices import InputError, Notice
from ...analysis.results.limits import check_limits, temperature_notices
from ...analysis.statistics.lot import LotRun, judge_lot
from ...analysis.statistics.observations import mixed_make_up
from ...coupon.labels import lookalikes
from ...db import Run, RunFilter
from ...db.archive import Archive
from ...reports.documents.lot import LotRecord
from .judging import own_limits
from .sampling import common_frequency_hz, nothing_matched, observation_of, provenance_notices

if TYPE_CHECKING:
    from ...coupon.files.specification import Specification

_MOST_NAMED = 8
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
    notices += [
        Notice(
            "damaged",
            f"Run {run} may be missing from this lot, or wrongly in it. Run `couponbench db check`.",
        )
        for run in archive.misindexed(name)
    ]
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
        listed = ", ".join(str(run.id) for run in others[:_MOST_NAMED]) + ", …" * (len(others) > _MOST_NAMED)
        message = (
            f"The filters leave out {counted(len(others), 'run')} of this lot ({listed}), so this answer "
            "covers only a part of it."
        )
        notices.append(Notice("part-of-lot", message))
    # Runs that only a slip in their material's name kept out were not meant to be left out.
    is_whole = all(run.labels.material == material for run in others)
    record = judge_runs(archive, runs, specification, frequency_hz, notices, is_whole)
    return replace(record, name=name, is_part=bool(others))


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


def judge_runs(
    archive: Archive,
    runs: Sequence[Run],
    specification: "Specification | None",
    frequency_hz: float | None,
    notices: list[Notice],
    is_whole: bool = True,
) -> LotRecord:
    complete = [run for run in runs if run.status == "complete"]
    spectra, frequency_hz = archive.spectra(complete, notices), frequency_hz or common_frequency_hz(complete)
    specified = specification.limits() if specification else None
    judged = []
    for run in runs:
        limits, temperature_c, curves = (
            specified or own_limits(run),
            run.labels.temperature_c,
            spectra.get(run.id),
        )
        observation = observation_of(run, curves.spot(frequency_hz) if curves else dict.fromkeys(QUANTITIES))
        if curves:
            judged.append(LotRun(observation, limits, check_limits(limits, curves, temperature_c)))
            notices += temperature_notices(limits, None) if temperature_c is None else []
        else:
            state = "damaged" if run.status == "complete" else run.status
            judged.append(
                LotRun(
                    observation,
                    limits,
                    trouble=f"run {run.id} has no results ({state})",
                    was_captured=state not in _UNFINISHED,
                )
            )
    verdicts = judge_lot(judged, is_whole and not any(notice.code == "damaged" for notice in notices))
    notices += [
        *verdicts.notices,
        *provenance_notices(complete),
        *mixed_make_up([x.observation for x in judged]),
    ]
    material = next((run.labels.material for run in runs if run.labels.material), None)
    name = specification.name if specification else None
    return LotRecord(
        None, material, name, frequency_hz, verdicts, runs, spectra, list(dict.fromkeys(notices))
    )
