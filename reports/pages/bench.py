"""What the commands at the bench print: the doctor's steps, the simulator's lines and a panel's coupons."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...analysis.basics.spectra import USUAL_HZ, Quantity
from ...analysis.basics.words import counted, mm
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


def panel_page(design: Coupon, results: Sequence[tuple[Run, "Analysis | None"]]) -> Page:
    at_hz = _frequencies(design, [analysis for _, analysis in results if analysis])
    rows: list[list[Cell]] = [
        [
            *(_verdict(run), run.coupon.name, str(run.id), ghz(frequency_hz)),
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
    return short_page(f"Panel {design.labels.panel}: {coupons}. Intervals are 95 %.", [table, *troubles])


def coupon_progress_page(design: Coupon, run: Run, analysis: "Analysis | None") -> Page:
    text, missed, verdict = run.reason or "", [], _verdict(run)
    if analysis:
        frequency_hz, missed = _frequencies(design, [analysis])[0], _limits_missed(analysis)
        text = f"{figures_at(analysis.spectra, _SHOWN, frequency_hz)}."
    lines = [f"{plain(verdict)}  {run.coupon.name}, run {run.id}: {text}", *(f"  {x}" for x in missed)]
    return short_page("", [Text(line, verdict.tone, is_aside=True) for line in lines])


def _verdict(run: Run) -> Badge:
    return verdict_label(run.verdict) if run.status == "complete" else Badge("NO RESULT", "bad")


def _limits_missed(analysis: "Analysis") -> list[str]:
    return [f"{check_text(check)} ({check.verdict})" for check in analysis.limits if check.verdict != "pass"]


def _frequencies(design: Coupon, analyses: Sequence["Analysis"]) -> Sequence[float]:
    """Those asked for; else the first limit's; else the spot nearest to the usual one."""
    limited = [limit.frequency_hz for limit in design.limits() if limit.frequency_hz]
    spots = analyses[0].spot_frequencies_hz if analyses else ()
    nearest = min(spots, key=lambda frequency_hz: abs(frequency_hz - USUAL_HZ), default=USUAL_HZ)
    return design.spot_frequencies_hz or limited[:1] or [nearest]
