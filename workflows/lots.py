"""Judge a lot from what the archive holds of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ..analysis.notices import InputError, Notice
from ..analysis.results.limits import check_limits, temperature_notices
from ..analysis.results.spectra import QUANTITIES
from ..analysis.statistics.lot import LotRun, judge_lot
from ..analysis.statistics.observations import mixed_make_up
from ..db import Run, RunFilter
from ..db.archive import Archive
from ..reports.documents.lot import LotRecord
from .judging import own_limits
from .sampling import common_frequency_hz, nothing_matched, observation_of, provenance_notices

if TYPE_CHECKING:
    from ..coupon.specification import Specification


def lot(
    archive: Archive,
    name: str,
    where: RunFilter | None = None,
    specification: "Specification | None" = None,
    frequency_hz: float | None = None,
) -> LotRecord:
    """Against the specification, or else each run's own limits. Void runs do not count."""
    where, notices = (where or RunFilter()).having(lot=name), list[Notice]()
    found = archive.runs(where, skipped=notices)[::-1]
    if not (runs := [run for run in found if run.status != "void"]):
        cause = "All its runs are void." if found else nothing_matched(archive, where).message
        raise InputError(
            " ".join([f"There is no lot {name!r} to judge.", *(x.message for x in notices), cause])
        )
    if len(materials := sorted({run.labels.material for run in runs if run.labels.material})) > 1:
        raise InputError(f"{' and '.join(materials)} each have a lot {name!r}. Choose one with --material.")
    whole = RunFilter().having(lot=name, material=materials[0] if materials else None)
    if where not in (whole, RunFilter().having(lot=name)):
        others = {run.id for run in archive.runs(whole, skipped=[]) if run.status != "void"} - {
            run.id for run in runs
        }
        message = (
            f"The filters leave out {len(others)} run(s) of this lot, so the verdict is of a part of it."
        )
        notices += [Notice("part-of-lot", message)] if others else []
    if voided := len(found) - len(runs):
        notices.append(Notice("left-out", f"{voided} void run(s) are not counted."))
    return replace(judge_runs(archive, runs, specification, frequency_hz, notices), name=name)


def judge_runs(
    archive: Archive,
    runs: Sequence[Run],
    specification: "Specification | None",
    frequency_hz: float | None,
    notices: list[Notice],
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
            judged.append(LotRun(observation, limits, trouble=f"run {run.id} has no results ({state})"))
    verdicts = judge_lot(judged, is_whole=not any(notice.code == "damaged" for notice in notices))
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
