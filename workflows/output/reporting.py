"""Gather from the archive what each report and certificate needs, and write the page."""

from base64 import b64encode
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ...analysis.basics.spectra import Quantity
from ...analysis.basics.words import counted
from ...analysis.notices import InputError, Notice
from ...analysis.results.limits import LIMIT_CODES
from ...db import CampaignRef, Run, RunFilter, RunRef
from ...db.archive import Archive
from ...db.errors import skipping
from ...formats.text import read_bytes
from ...reports.documents.lot import LotRecord
from ...reports.documents.result import all_notices
from ...reports.pages.parts import Letterhead, Page
from ...reports.record import RunRecord
from ...reports.saving import safe_name
from ..questions.judging import under_specification
from ..questions.lots import judge_coupon_of, judge_runs
from ..questions.sampling import common_frequency_hz
from ..questions.strays import NO_LOT, SIMILAR_LOT
from .exporting import record_of, save

if TYPE_CHECKING:
    from ...analysis.statistics.comparison import Comparison
    from ...analysis.statistics.trend import Trend
    from ...coupon.files.specification import Specification

_PLOT_FORMATS = ("png", "svg")
_FOLLOWED: tuple[Quantity, ...] = ("loss_db_per_m", "eps_eff", "dk", "df")
_LARGEST_LOGO_MB = 2
_IMAGES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif"}
# Advice to the lab, which says nothing to its customer about these results.
_NOT_FOR_CUSTOMERS = (
    "repeats",
    "no-date",
    "no-limits",
    "no-cross-section",
    "torres-unphysical",
    "similar-material",
)


def full_record(archive: Archive, run: RunRef, specification: "Specification | None" = None) -> RunRecord:
    """With its amendments. A damaged sweep is left out, and named among the run's warnings."""
    damage: list[Notice] = []
    record = record_of(archive, run, damage)
    found, analysis = replace(record.run, notices=(*damage, *record.run.notices)), record.analysis
    if specification and analysis:
        found, analysis = under_specification(found, analysis, specification)
    return replace(record, run=found, analysis=analysis, amendments=archive.amendments(found))


def run_report(archive: Archive, run: RunRef, specification: "Specification | None" = None) -> Page:
    from ...reports.pages.run import run_page

    return run_page(full_record(archive, run, specification))


def write_run_report(archive: Archive, run: RunRef, path: Path | str) -> Path:
    return write_page(run_report(archive, run), path)


def comparison_report(archive: Archive, comparison: "Comparison", title: str) -> Page:
    from ...reports.pages.comparison import comparison_page

    names = dict.fromkeys(group.name for group in comparison.groups) if comparison.by == "run" else {}
    runs = {name: archive.run(name.removeprefix("run ")) for name in names}
    spectra = archive.spectra(list(runs.values()), skipped=[])  # the comparison has named any damage
    curves = {name: (run, spectra[run.id]) for name, run in runs.items() if run.id in spectra}
    return comparison_page(comparison, title, curves)


def campaign_report(archive: Archive, campaign: CampaignRef) -> Page:
    from ...reports.pages.campaign import CampaignRecord, campaign_page
    from ..questions import history

    campaign = archive.campaign(campaign)
    its_runs, damage = RunFilter().having(campaign=campaign.id), list[Notice]()
    runs, steps = archive.runs(its_runs, skipped=damage)[::-1], archive.steps(campaign)
    complete = [run for run in runs if run.status == "complete"]
    at_hz = common_frequency_hz(complete)
    verdict = judge_runs(archive, complete, notices=damage).lot.verdict if complete else None
    stepped = len({outcome.step.set_point_c for outcome in steps}) > 1

    def trends(coupon: str | None) -> list["Trend"]:
        where = its_runs.having(coupon=coupon)
        found = (
            history.trend(archive, x, at_hz, where, "temperature" if stepped else "time") for x in _FOLLOWED
        )
        return [trend for trend in found if trend.points]

    # No filter picks out a run that names no coupon, so those are followed only in a campaign of one coupon.
    coupons = dict.fromkeys(run.labels.coupon for run in complete)
    only_one = len(coupons) == 1 and len({outcome.step.coupon for outcome in steps}) <= 1
    followed = {name or "Coupon": found for name in coupons if (name or only_one) and (found := trends(name))}
    of_trends = (
        x for found in followed.values() for trend in found for x in trend.notices if x.code != "left-out"
    )
    spots, gathered = archive.spots(runs, at_hz, skipped=damage), _gathered_notices(archive, runs, damage)
    notices = list(dict.fromkeys([*damage, *gathered, *of_trends]))
    record = CampaignRecord(campaign, steps, runs, at_hz, spots, followed, notices, verdict)
    return campaign_page(record)


def letterhead(
    lab: str | None = None,
    logo: Path | str | None = None,
    customer: str | None = None,
    part_number: str | None = None,
) -> Letterhead:
    return Letterhead(lab, _data_url(Path(logo).expanduser()) if logo else None, customer, part_number)


def lot_certificate(archive: Archive, record: LotRecord, head: Letterhead) -> Page:
    """The customer and the part number default to the runs' own labels of those names."""
    from ...reports.pages.certificate import certificate_page

    def label(key: str) -> str | None:
        return (
            "; ".join(dict.fromkeys(filter(None, (run.labels.labels.get(key) for run in record.runs))))
            or None
        )

    head = replace(
        head,
        customer=head.customer or label("customer"),
        part_number=head.part_number or label("part_number"),
    )
    # The record has named any damage, and has its own warnings about its limits and its lot's name.
    superseded = (*LIMIT_CODES, SIMILAR_LOT, NO_LOT)
    of_runs = [x for x in _gathered_notices(archive, record.runs, skipped=[]) if x.code not in superseded]
    return certificate_page(
        replace(record, notices=_for_customers(record.notices)), head, _for_customers(of_runs)
    )


def run_certificate(
    archive: Archive, name: RunRef, specification: "Specification | None", head: Letterhead
) -> Page:
    run = archive.run(name)
    if run.status != "complete":
        raise InputError(f"Run {run.id} is {run.status}, so there is nothing to certify. Leave out --brief.")
    return lot_certificate(archive, judge_coupon_of(archive, run, specification), head)


def write_page(
    page: Page, path: Path | str, plots: Path | str | None = None, plot_format: str = "png"
) -> Path:
    """With `plots`, each of the page's plots is saved in that folder too."""
    from ...reports.pages.as_html import render
    from ...reports.pages.drawing import draw

    path, plot_format = Path(path).expanduser(), plot_format.lower()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: a report is an HTML page, so end its name in .html. A browser prints it as PDF."
        )
    if plot_format not in _PLOT_FORMATS:
        raise InputError(f"Plots cannot be saved as {plot_format!r}. Choose {' or '.join(_PLOT_FORMATS)}.")
    files = {path: render(page).encode(errors="replace")}
    if plots is not None:
        stem = safe_name(path.stem) or "report"
        for chart in page.charts:
            files[Path(plots).expanduser() / f"{stem}-{chart.name}.{plot_format}"] = draw(chart, plot_format)
    save(files)
    return path


def _gathered_notices(archive: Archive, runs: Sequence[Run], skipped: list[Notice]) -> list[Notice]:
    """Each kind of warning once, as its first run gave it."""
    counts, first = Counter[str](), dict[str, tuple[int, str]]()
    for run in runs:
        with skipping(skipped):
            messages = {notice.code: notice.message for notice in all_notices(archive.analysis(run), run)}
            counts.update(list(messages))
            first = {code: (run.id, text) for code, text in messages.items()} | first
    return [
        Notice(
            code,
            first[code][1]
            if len(runs) == 1
            else f"In {counted(count, 'run')}, first in run {first[code][0]}: {first[code][1]}",
        )
        for code, count in counts.most_common()
    ]


def _for_customers(notices: Sequence[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.code not in _NOT_FOR_CUSTOMERS]


def _data_url(path: Path) -> str:
    """The page must work offline, so it carries the image. As an image, an SVG file can run no script."""
    content = read_bytes(path, _LARGEST_LOGO_MB)
    kind = next((kind for start, kind in _IMAGES.items() if content.startswith(start)), None)
    if kind is None and b"<svg" not in content[:4096]:
        raise InputError(f"{path}: a logo must be a PNG, JPEG, GIF or SVG image. Save it as one.")
    return f"data:image/{kind or 'svg+xml'};base64,{b64encode(content).decode('ascii')}"
