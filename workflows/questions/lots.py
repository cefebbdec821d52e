"""Judge a lot, a panel or a single coupon from what the archive holds of it."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...analysis.basics.spectra import QUANTITIES
from ...analysis.basics.words import counted, listed
from ...analysis.notices import InputError, Notice
from ...analysis.results.limits import Verdict
from ...analysis.statistics.lot import judge_lot
from ...analysis.statistics.observations import coupon_key, mixed_make_up
from ...coupon.labels import Labels, lookalikes, may_be, names_no_lot
from ...db import Run, RunFilter
from ...db.archive import Archive
from ...db.errors import skipping
from ...reports.documents.lot import LotRecord
from .disclosures import disclosures
from .judging import judge_complete, judge_stored, own_limits
from .sampling import common_frequency_hz, nothing_matched, observation_of, provenance_notices
from .strays import in_doubt, stray_notices, strays_of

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
    specified, of_lot = specification.limits() if specification else None, [*runs, *others]

    def belongs(labels: Labels) -> bool:
        return may_be(labels.lot, name, "lot") and may_be(labels.material, material, "material")

    strays = strays_of(archive, name, of_lot, notices)
    doubtful = in_doubt(archive, counted_runs([x for x in strays if belongs(x.labels)]), of_lot, specified)
    notices = [*stray_notices(name, doubtful), *notices]
    around = [*whole, *strays, *_once_in(archive, name, notices)]
    told = disclosures(archive, counted_runs(runs), around, belongs, specified, notices)
    record = judge_runs(archive, runs, specification, frequency_hz, notices, is_whole and not doubtful)
    return _with_caveats(replace(record, name=name, is_part=bool(others), disclosures=told))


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
    specified, damage = specification.limits() if specification else None, list[Notice]()
    runs, labels = [run], run.labels
    if labels.coupon is not None and not all(
        x.applies_at(labels.temperature_c) for x in specified or own_limits(run)
    ):
        damage += _misindexed(archive, labels.lot) if labels.lot else []
        namesakes = archive.runs(RunFilter().having(coupon=labels.coupon, lot=labels.lot), skipped=damage)
        runs = counted_runs([x for x in namesakes[::-1] if _coupon_of(x) == _coupon_of(run)]) or runs
    around, belongs = _around_coupon(archive, run), partial(_may_be_coupon, labels)
    told = disclosures(archive, runs, around, belongs, specified, damage)
    repeats = [x for x in around if belongs(x.labels) and x.id not in {each.id for each in runs}]
    failing = sorted(
        n for n, x in judge_complete(archive, repeats, specified, []).items() if x.verdict == "fail"
    )
    record = judge_runs(archive, runs, specification, notices=damage)
    return _with_caveats(replace(record, disclosures=told, failing_repeats=failing))


def judge_campaign(archive: Archive, campaign_id: int, is_whole: bool) -> Verdict | None:
    """Its coupons are judged as a lot's are, each by its runs at all the temperatures."""
    damage: list[Notice] = []
    runs = counted_runs(archive.runs(RunFilter().having(campaign=campaign_id), skipped=damage)[::-1])
    return judge_runs(archive, runs, notices=damage, is_whole=is_whole).lot.verdict if runs else None


def counted_runs(runs: Sequence[Run]) -> list[Run]:
    """Of runs that are oldest first, all but the void ones and the unfinished ones that were begun again.

    A whole capture that has no result always counts, since it might have failed.
    """
    coupons = [(run, _coupon_of(run)) for run in runs if run.status != "void"]
    latest = {coupon: run.id for run, coupon in coupons}
    return [run for run, coupon in coupons if run.status not in _UNFINISHED or run.id == latest[coupon]]


def _with_caveats(record: LotRecord) -> LotRecord:
    """They come first, since a certificate has room for only a few warnings."""
    return replace(record, notices=[*record.caveats, *record.notices])


def _once_in(archive: Archive, lot: str, skipped: list[Notice]) -> list[Run]:
    """The runs that an amendment took out of this lot, or out of a like one."""
    former = archive.former_labels("lot")
    names = {name for names in former.values() for name in names if name}
    spellings = {lot, *lookalikes(lot, names, "lot")}
    return _runs(archive, (run for run, names in former.items() if names & spellings), skipped)


def _around_coupon(archive: Archive, run: Run) -> list[Run]:
    """The runs that may be of its coupon, or may once have been. Damage to them is their lot's concern."""
    name, lot = run.labels.coupon, run.labels.lot
    if name is None:
        return []
    if lot is None or names_no_lot(lot):
        renamed = (number for number, names in archive.former_labels("coupon").items() if name in names)
        return [*archive.runs(RunFilter().having(coupon=name), skipped=[]), *_runs(archive, renamed, [])]
    whole = archive.runs(RunFilter().having(lot=lot), skipped=[])
    strays = strays_of(archive, lot, [run], [])
    return [*whole, *strays, *_once_in(archive, lot, [])]


def _may_be_coupon(meant: Labels, labels: Labels) -> bool:
    is_in_lot = names_no_lot(labels.lot) if names_no_lot(meant.lot) else may_be(labels.lot, meant.lot, "lot")
    return (
        (labels.coupon or "").casefold() == (meant.coupon or "").casefold()
        and is_in_lot
        and may_be(labels.material, meant.material, "material")
        and all(getattr(labels, x) == getattr(meant, x) for x in ("panel", "layer", "direction", "foil"))
    )


def _runs(archive: Archive, numbers: Iterable[int], skipped: list[Notice]) -> list[Run]:
    found = []
    for number in numbers:
        with skipping(skipped):
            found.append(archive.run(number))
    return found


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
        if may_be(run.labels.material, material, "material")
    ]
