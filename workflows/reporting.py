"""Write HTML reports. Each function returns the page's path, and with `plots` saves its plots there too."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.notices import InputError, Notice
from ..analysis.results.spectra import STANDARD_FREQUENCIES_HZ, USUAL_HZ, Quantity
from ..db import CampaignRef, DamagedError, Run, RunFilter, RunRef
from ..db.errors import skip
from ..reports.documents.result import all_notices
from ..reports.pages.drawing import draw
from ..reports.pages.parts import Page, counted
from ..reports.pages.rendering import render
from ..reports.saving import safe_name
from .exporting import record_of, save

if TYPE_CHECKING:
    from ..analysis.statistics.comparison import Comparison
    from ..analysis.statistics.trend import Trend
    from ..db.archive import Archive

PLOT_FORMATS = ("png", "svg")
_FOLLOWED: tuple[Quantity, ...] = ("loss_db_per_m", "eps_eff", "dk", "df")


def write_run_report(
    archive: "Archive", run: RunRef, path: Path | str, plots: Path | None = None, plot_format: str = "png"
) -> Path:
    from ..reports.pages.run import run_page

    damage: list[Notice] = []
    record = record_of(archive, run, damage)
    return _write(run_page(record, archive.amendments(record.run), damage), path, plots, plot_format)


def write_trend_report(
    trend: "Trend", path: Path | str, title: str, plots: Path | None = None, plot_format: str = "png"
) -> Path:
    from ..reports.pages.trend import trend_page

    return _write(trend_page(trend, title), path, plots, plot_format)


def write_comparison_report(
    archive: "Archive",
    comparison: "Comparison",
    path: Path | str,
    title: str,
    plots: Path | None = None,
    plot_format: str = "png",
) -> Path:
    from ..reports.pages.comparison import comparison_page

    names = dict.fromkeys(group.name for group in comparison.groups) if comparison.by == "run" else {}
    runs = {name: archive.run(name.removeprefix("run ")) for name in names}
    spectra = archive.spectra(list(runs.values()), skipped=[])  # the comparison has named any damage
    curves = {name: (run, spectra[run.id]) for name, run in runs.items() if run.id in spectra}
    return _write(comparison_page(comparison, title, curves), path, plots, plot_format)


def write_campaign_report(
    archive: "Archive",
    campaign: CampaignRef,
    path: Path | str,
    plots: Path | None = None,
    plot_format: str = "png",
) -> Path:
    from ..reports.pages.campaign import CampaignRecord, campaign_page
    from . import history

    campaign = archive.campaign(campaign)
    its_runs, damage = RunFilter().having(campaign=campaign.id), list[Notice]()
    runs, steps = archive.runs(its_runs, skipped=damage)[::-1], archive.steps(campaign)
    complete = [run for run in runs if run.status == "complete"]
    at_hz = _common_frequency_hz(complete)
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
    caveats = (
        x for found in followed.values() for trend in found for x in trend.notices if x.code != "left-out"
    )
    spots, gathered = archive.spots(runs, at_hz, skipped=damage), _campaign_notices(archive, runs, damage)
    notices = list(dict.fromkeys([*damage, *gathered, *caveats]))
    record = CampaignRecord(campaign, steps, runs, at_hz, spots, followed, notices)
    return _write(campaign_page(record), path, plots, plot_format)


def _common_frequency_hz(runs: list[Run]) -> float:
    """The standard frequency that most runs trust, and of those the nearest to the usual one."""
    bands = [run.analysis.band_hz for run in runs if run.analysis and run.analysis.band_hz]
    trusting = {f: sum(low <= f <= high for low, high in bands) for f in STANDARD_FREQUENCIES_HZ}
    best = max(trusting, key=lambda f: (trusting[f], -abs(f - USUAL_HZ)))
    return best if trusting[best] or not bands else float(f"{sum(bands[0]) / 2:.3g}")


def _campaign_notices(archive: "Archive", runs: list[Run], skipped: list[Notice]) -> list[Notice]:
    """Each kind of warning once, as its first run gave it."""
    counts, first = Counter[str](), dict[str, str]()
    for run in runs:
        try:
            messages = {notice.code: notice.message for notice in all_notices(archive.analysis(run), run)}
        except DamagedError as error:
            skip(error, skipped)
            continue
        counts.update(list(messages))
        first = {code: f"first in run {run.id}: {text}" for code, text in messages.items()} | first
    return [
        Notice(code, f"In {counted(count, 'run')}, {first[code]}") for code, count in counts.most_common()
    ]


def _write(page: Page, path: Path | str, plots: Path | None, plot_format: str) -> Path:
    path, plot_format = Path(path).expanduser(), plot_format.lower()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"{path}: a report is an HTML page, so end its name in .html. A browser prints it as PDF."
        )
    if plot_format not in PLOT_FORMATS:
        raise InputError(f"Plots cannot be saved as {plot_format!r}. Choose {' or '.join(PLOT_FORMATS)}.")
    files = {path: render(page).encode(errors="replace")}
    if plots is not None:
        stem = safe_name(path.stem) or "report"
        for chart in page.charts:
            files[Path(plots).expanduser() / f"{stem}-{chart.name}.{plot_format}"] = draw(chart, plot_format)
    save(files)
    return path
