"""What the commands at the bench print: the doctor's steps, the simulator's lines and a panel's coupons."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...analysis.basics.spectra import USUAL_HZ, Quantity
from ...analysis.basics.words import counted, listed, mm
from ...coupon.record import Coupon
from ...db import Run
from ..figures import check_text, figures_at, ghz
from .parts import (
    Badge,
    Cell,
    Fact,
    Facts,
    Page,
    Table,
    Text,
    Verbatim,
    figure,
    heading,
    plain,
    short_page,
    verdict_label,
)

if TYPE_CHECKING:
    from ...analysis.results.analysis import Analysis
    from ...analysis.statistics.lot import LotCoupon
    from ..documents.bench import PanelRecord

_STEP_NAME_COLUMNS = 12
_SHOWN: tuple[Quantity, ...] = ("loss_db_per_m", "zc_ohm", "dk", "df")


def doctor_step_page(step: Mapping[str, Any]) -> Page:
    """One step, so that it can be shown as soon as it is done."""
    label = f"{'ok' if step['ok'] else 'FAIL':<5}{step['name']:<{_STEP_NAME_COLUMNS}}"
    took = "" if step["seconds"] is None else f", in {step['seconds']:.1f} s"
    rows: list[Fact] = [
        (label if step["ok"] else Badge(label, "bad"), step["detail"] + took),
        (Badge("", "doubtful"), step["remedy"] or None),
    ]
    return short_page("", [Facts("", rows, wide=True)])


def simulator_page(
    model: str, resources: Mapping[str, str], dk: float, df: float, lines: Iterable[tuple[int, float, str]]
) -> Page:
    """Each of the `lines` is its switch path, its length and the name of its calibration."""
    served = Facts("", [(name, Verbatim(resource)) for name, resource in resources.items()], wide=True)
    coupon = Text(f"A simulated {model}; the coupon has Dk {dk:g} and Df {df:g} at 10 GHz.")
    rows = [[str(path), mm(length_m), name] for path, length_m, name in lines]
    return short_page("", [served], [coupon, Table("", ["Path", "Line", "Its calibration"], rows, labels=3)])


def panel_page(panel: "PanelRecord") -> Page:
    """A row has its coupon's verdict, so that a good repeat of a bad coupon does not read as a pass."""
    design, results = panel.design, panel.results
    at_hz = _frequencies(design, [analysis for _, analysis in results if analysis])
    rows: list[list[Cell]] = [
        [
            *(_verdict(run, panel.coupon_of(run)), run.coupon.name, str(run.id), ghz(frequency_hz)),
            *(figure(x, analysis.spectra.at(x, frequency_hz)) if analysis else None for x in _SHOWN),
        ]
        for frequency_hz in at_hz
        for run, analysis in results
        if analysis or frequency_hz == at_hz[0]
    ]
    table = Table("", ["Verdict", "Coupon", "Run", "GHz", *map(heading, _SHOWN)], rows, labels=3, wide=True)
    troubles = [
        Text(f"{run.coupon.name}: {text}", _verdict(run).tone)
        for run, analysis in results
        for text in (_limits_missed(analysis) if analysis else [run.reason or "It was not finished."])
    ]
    coupons = counted(len({run.coupon.name for run, _ in results}), "coupon")
    troubles += [
        Text(f"{coupon.name}: {text}", verdict_label(coupon.verdict).tone)
        for coupon in panel.judged.lot.coupons
        if (text := _held_back(coupon, [run for run, _ in results if run.id in coupon.runs]))
    ]
    void = [_void_run(run, analysis, at_hz[0]) for run, analysis in panel.void]
    title = f"Panel {design.labels.panel}: {coupons}. Intervals are 95 %."
    return short_page(title, [table, *troubles], *filter(None, (void, _closing(panel))))


def coupon_progress_page(design: Coupon, run: Run, analysis: "Analysis | None") -> Page:
    text, missed, verdict = run.reason or "", [], _verdict(run)
    if analysis:
        frequency_hz, missed = _frequencies(design, [analysis])[0], _limits_missed(analysis)
        text = f"{figures_at(analysis.spectra, _SHOWN, frequency_hz)}."
    lines = [f"{plain(verdict)}  {run.coupon.name}, run {run.id}: {text}", *(f"  {x}" for x in missed)]
    return short_page("", [Text(line, verdict.tone, is_aside=True) for line in lines])


def _verdict(run: Run, coupon: "LotCoupon | None" = None) -> Badge:
    verdict = coupon.verdict if coupon else run.verdict
    return verdict_label(verdict) if run.status == "complete" else Badge("NO RESULT", "bad")


def _held_back(coupon: "LotCoupon", runs: Sequence[Run]) -> str | None:
    """Why a coupon's verdict is worse than that of one of its runs."""
    if all(run.verdict == coupon.verdict for run in runs if run.status == "complete"):
        return None
    if coupon.verdict == "unknown" and coupon.reason:
        return f"It cannot pass, since {coupon.reason}."
    worst = listed(run.id for run in runs if run.verdict == coupon.verdict)
    return f"It is judged by the worst of its runs ({worst})."


def _closing(panel: "PanelRecord") -> list[Text]:
    if (verdict := panel.judged.lot.verdict) is None:
        return []
    badge = verdict_label(verdict)
    text = f"{plain(badge)}  {panel.judged.sentence}"
    if failed := [run.coupon.name for run, analysis in panel.void if analysis and analysis.verdict == "fail"]:
        text += f" That leaves out {counted(len(failed), 'failed run')}, of {listed(dict.fromkeys(failed))}."
    return [Text(text, "doubtful" if failed and verdict == "pass" else badge.tone)]


def _void_run(run: Run, analysis: "Analysis | None", frequency_hz: float) -> Text:
    if analysis is None:
        return Text(f"{run.coupon.name}: run {run.id} is void. {run.reason}")
    badge = verdict_label(analysis.verdict)
    figures = "; ".join(_limits_missed(analysis)) or figures_at(analysis.spectra, _SHOWN, frequency_hz)
    text = f"{run.coupon.name}: run {run.id} is void, and read {plain(badge)}: {figures}. {run.reason}"
    return Text(text, "doubtful")


def _limits_missed(analysis: "Analysis") -> list[str]:
    return [f"{check_text(check)} ({check.verdict})" for check in analysis.limits if check.verdict != "pass"]


def _frequencies(design: Coupon, analyses: Sequence["Analysis"]) -> Sequence[float]:
    """Those asked for; else the first limit's; else the spot nearest to the usual one."""
    limited = [limit.frequency_hz for limit in design.limits() if limit.frequency_hz]
    spots = analyses[0].spot_frequencies_hz if analyses else ()
    nearest = min(spots, key=lambda frequency_hz: abs(frequency_hz - USUAL_HZ), default=USUAL_HZ)
    return design.spot_frequencies_hz or limited[:1] or [nearest]
