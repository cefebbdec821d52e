"""A campaign: its plan before it runs, its status while it does, and its report of what each coupon did."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

from ...analysis.basics.spectra import QUANTITIES, Interval, Quantity
from ...analysis.basics.words import counted, hz, span
from ...analysis.notices import Notice
from ...analysis.results.limits import Verdict
from ...analysis.statistics.trend import Trend
from ...db import Campaign, Run, StepOutcome
from ..documents.bench import CampaignStatus
from ..figures import celsius
from .parts import (
    VERDICT_TONES,
    Badge,
    Block,
    Cell,
    Facts,
    Page,
    Section,
    Table,
    Text,
    Tile,
    Verbatim,
    figure,
    heading,
    name_of,
    plain,
    short_page,
    verdict_badge,
    warnings_section,
    when,
)
from .trend import trend_badge, trend_chart

if TYPE_CHECKING:
    from ...coupon.files.plan import Plan

_MOST_PLOTTED_COUPONS = 12
_MOST_FAILURES_PRINTED = 5


@dataclass(frozen=True)
class CampaignRecord:
    """`runs` are oldest first, with their `spots` at `frequency_hz`. `trends` is keyed by coupon."""

    campaign: Campaign
    steps: Sequence[StepOutcome]
    runs: Sequence[Run]
    frequency_hz: float
    spots: Sequence[Mapping[Quantity, Interval | None]]
    trends: Mapping[str, Sequence[Trend]]
    notices: Sequence[Notice]
    verdict: Verdict | None  # of the runs that have results


def campaign_page(record: CampaignRecord) -> Page:
    campaign = record.campaign
    verdicts = Counter[str](run.verdict for run in record.runs if run.verdict)
    analysed = sum(run.status == "complete" for run in record.runs)
    tiles = [
        Tile("Steps done", f"{campaign.steps_done:,}"),
        Tile("Steps failed", f"{campaign.steps_failed:,}"),
        Tile("Runs analysed", f"{analysed:,}", f"of {len(record.runs):,} stored"),
        *(Tile(f"Limits: {key}", f"{verdicts[key]:,}", "runs") for key in VERDICT_TONES if verdicts[key]),
    ]
    sections = warnings_section(record.notices)
    if (failures := _failures(record.steps)).rows:
        sections.append(Section("Failed steps", [failures]))
    sections += [_coupon(number, *each) for number, each in enumerate(record.trends.items(), start=1)]
    if record.runs:
        sections.append(_runs(record))
    subtitle = f"Campaign {campaign.id} · started {when(campaign.created_at)}"
    verdict = _verdict(campaign, record.verdict, verdicts, len(record.runs) - analysed)
    return Page("Campaign report", campaign.name, subtitle, *verdict, tiles, [*sections, _provenance(record)])


def status_page(found: CampaignStatus) -> Page:
    campaign = found.campaign
    chamber = {"{:.1f} C at the last run": found.temperature_c, "now set to {:g} C": found.set_point_c}
    counts = {
        "outside their limits": found.outside_limits,
        "awaiting analysis": found.awaiting_analysis,
        "that could not be analysed": found.analysis_failed,
    }
    time_left = _time_left(found) or "not known until more steps are done"
    progress = [
        ("State", ". ".join(filter(None, [found.state, campaign.reason]))),
        ("Steps", f"{_done(found)} done, {campaign.steps_failed} failed"),
        ("Time left", time_left if found.state == "running" else None),
        ("Chamber", "; ".join(form.format(x) for form, x in chamber.items() if x is not None) or None),
        ("Runs", ", ".join([f"{found.complete} complete", *(f"{n} {x}" for x, n in counts.items() if n)])),
    ]
    failures = _failures(found.failures[:_MOST_FAILURES_PRINTED]).without("When")
    unlisted = len(found.failures) - len(failures.rows)
    can_resume = found.state in ("stopped", "interrupted") or (found.state == "complete" and found.failures)
    pointers = [
        ("", f"and {unlisted} more, which --json lists" if unlisted else None),
        ("Log", Verbatim(found.log)),
        ("Next", f"couponbench campaign resume {campaign.id}" if can_resume else None),
        ("Results", f"couponbench runs --campaign {campaign.id}"),
    ]
    title = f"Campaign {campaign.id}: {campaign.name}, started {plain(when(campaign.created_at))}"
    return short_page(title, [Facts("", progress, wide=True), failures, Facts("", pointers, wide=True)])


def campaigns_page(found: Sequence[CampaignStatus]) -> Page:
    rows = [
        [
            *(str(each.campaign.id), each.campaign.name, when(each.campaign.created_at), each.state),
            *(_done(each), str(each.campaign.steps_failed), str(each.outside_limits)),
            *(celsius(each.temperature_c), _time_left(each)),
        ]
        for each in found
    ]
    headings = ["ID", "Name", "Started", "State", "Done", "Failed", "Outside limits", "°C", "Time left"]
    return short_page("", [Table("", headings, rows, labels=4, wide=True)])


def dry_run_page(
    plan: "Plan",
    routes: Sequence[tuple[str, Sequence[str]]],
    steps: int | None,
    total_s: float,
    end: datetime | None,
    notices: Sequence[Notice],
) -> Page:
    """`routes` pairs each coupon's name with what is swept for it."""
    sentences = [f"{coupon}: {', '.join(swept)}" for coupon, swept in routes]
    if plan.temperatures:
        set_points = ", ".join(f"{each.set_point_c:g}" for each in plan.temperatures)
        sentences.append(f"Chamber: {set_points} C; afterwards it is set to {plan.safe_temperature_c:g} C")
    if end:
        sentences.append(f"No step begins after {plain(when(end))}.")
    sentences.append("No instrument was contacted; `couponbench doctor RESOURCE` checks the analyzer.")
    length = counted(steps, "step") if steps else "steps until its end time"
    title = f"The plan {plan.name} is valid: {length}, in about {span(total_s)}."
    return short_page(title, list(map(Text, sentences)), notices=notices)


def _verdict(
    campaign: Campaign, worst: Verdict | None, verdicts: Counter[str], without_results: int
) -> tuple[Badge, str]:
    """A pass needs every step to have been measured and analysed."""
    sentences = [
        f"The campaign is {campaign.state}.",
        campaign.reason,
        campaign.steps_failed and f"{counted(campaign.steps_failed, 'step')} failed.",
        without_results and f"{counted(without_results, 'run')} gave no results.",
        f"{verdicts['pass']} of {counted(verdicts.total(), 'run')} met every limit." if verdicts else None,
        "A coupon was not checked against all its limits." if worst == "unknown" else None,
    ]
    if worst == "fail":
        badge = Badge("fail", "bad")
    elif campaign.state != "complete":
        badge = Badge(campaign.state, "doubtful")
    elif campaign.steps_failed or without_results:
        badge = Badge("with gaps", "doubtful")
    else:
        badge = verdict_badge(worst) or Badge("complete", "neutral")
    return badge, " ".join(sentence for sentence in sentences if sentence)


def _failures(steps: Sequence[StepOutcome]) -> Table:
    """Steps count from 1, as in the log."""
    rows: list[list[Cell]] = [
        [Badge(f"Step {x.step.index + 1}", "bad"), x.step.coupon, when(x.finished_at), x.error]
        for x in steps
        if x.state == "failed"
    ]
    return Table("", ["Step", "Coupon", "When", "Cause"], rows, labels=4, wide=True, as_lines=True)


def _time_left(found: CampaignStatus) -> str | None:
    return None if found.time_left_s is None else f"about {span(found.time_left_s)}"


def _done(found: CampaignStatus) -> str:
    done = found.campaign.steps_done
    return f"{done} of {found.steps}" if found.steps else str(done)


def _coupon(number: int, name: str, trends: Sequence[Trend]) -> Section:
    rows: list[list[Cell]] = [[name_of(x.quantity), trend_badge(x), x.summary] for x in trends]
    blocks: list[Block] = [Table("", ["Quantity", "Trend", "Finding"], rows, labels=3, wide=True)]
    if number <= _MOST_PLOTTED_COUPONS:
        blocks += [trend_chart(x, f"coupon{number}-{x.quantity.split('_')[0]}") for x in trends]
    return Section(name, blocks)


def _runs(record: CampaignRecord) -> Section:
    present = [quantity for quantity in QUANTITIES if any(spot[quantity] for spot in record.spots)]

    def row(run: Run, spot: Mapping[Quantity, Interval | None]) -> list[Cell]:
        return [
            str(run.id),
            run.labels.coupon,
            when(run.measured_at),
            celsius(run.labels.temperature_c),
            *(figure(quantity, spot[quantity]) for quantity in present),
            verdict_badge(run.verdict) if run.status == "complete" else Badge(run.status, "bad"),
        ]

    pairs = sorted(
        zip(record.runs, record.spots, strict=True),
        key=lambda pair: pair[0].status == "complete" and pair[0].verdict in (None, "pass"),
    )
    headings = ["Run", "Coupon", "Measured", "°C", *map(heading, present), "Outcome"]
    text = f"At {hz(record.frequency_hz)}, with 95 % intervals. Runs that need a look come first."
    return Section("Runs", [Table("", headings, [row(*pair) for pair in pairs], labels=3, wide=True)], text)


def _provenance(record: CampaignRecord) -> Section:
    """The plan itself is left out: its commands and addresses are not for a customer."""
    campaign = record.campaign
    instruments = dict.fromkeys(run.instrument.identity for run in record.runs if run.instrument)
    set_points = sorted({x.step.set_point_c for x in record.steps if x.step.set_point_c is not None})
    rows = [
        ("Campaign", f"{campaign.id}, {campaign.uuid}"),
        ("Started", when(campaign.created_at)),
        (
            "Ended" if campaign.finished_at else "Last active",
            when(campaign.finished_at or campaign.updated_at),
        ),
        ("Instrument", "\n".join(instruments) or None),
        ("Set points", ", ".join(f"{x:g} °C" for x in set_points) or None),
        ("Steps that were retried", str(sum(x.step.attempts > 1 for x in record.steps))),
    ]
    return Section("Provenance", [Facts("Record", rows, wide=True)])
