"""The page of a campaign: how it went, and what each coupon did."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...analysis.basics.spectra import QUANTITIES, Interval, Quantity
from ...analysis.basics.words import counted, hz
from ...analysis.notices import Notice
from ...analysis.statistics.trend import Trend
from ...db import Campaign, Run, StepOutcome
from .parts import (
    VERDICT_TONES,
    Badge,
    Block,
    Cell,
    Facts,
    Page,
    Section,
    Table,
    Tile,
    figure,
    heading,
    name_of,
    verdict_badge,
    warnings_section,
    when,
)
from .trend import trend_badge, trend_chart

_MOST_PLOTTED_COUPONS = 12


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
    sections = [*warnings_section(record.notices), *_failures(record.steps)]
    sections += [_coupon(number, *each) for number, each in enumerate(record.trends.items(), start=1)]
    if record.runs:
        sections.append(_runs(record))
    subtitle = f"Campaign {campaign.id} · started {when(campaign.created_at)}"
    verdict = _verdict(campaign, verdicts, len(record.runs) - analysed)
    return Page("Campaign report", campaign.name, subtitle, *verdict, tiles, [*sections, _provenance(record)])


def _verdict(campaign: Campaign, verdicts: Counter[str], without_results: int) -> tuple[Badge, str]:
    """A pass needs every step to have been measured and analysed."""
    worst = next((key for key in reversed(VERDICT_TONES) if verdicts[key]), None)
    sentences = [
        f"The campaign is {campaign.state}.",
        campaign.reason,
        campaign.steps_failed and f"{counted(campaign.steps_failed, 'step')} failed.",
        without_results and f"{counted(without_results, 'run')} gave no results.",
        f"{verdicts['pass']} of {counted(verdicts.total(), 'run')} met every limit." if worst else None,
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


def _failures(steps: Sequence[StepOutcome]) -> list[Section]:
    rows = [
        [str(x.step.index), x.step.coupon, when(x.finished_at), x.error] for x in steps if x.state == "failed"
    ]
    table = Table("", ["Step", "Coupon", "When", "Cause"], rows, labels=4, wide=True)
    return [Section("Failed steps", [table])] if rows else []


def _coupon(number: int, name: str, trends: Sequence[Trend]) -> Section:
    rows: list[list[Cell]] = [[name_of(x.quantity), trend_badge(x), x.summary] for x in trends]
    blocks: list[Block] = [Table("", ["Quantity", "Trend", "Finding"], rows, labels=3, wide=True)]
    if number <= _MOST_PLOTTED_COUPONS:
        blocks += [trend_chart(x, f"coupon{number}-{x.quantity.split('_')[0]}") for x in trends]
    return Section(name, blocks)


def _runs(record: CampaignRecord) -> Section:
    present = [quantity for quantity in QUANTITIES if any(spot[quantity] for spot in record.spots)]

    def row(run: Run, spot: Mapping[Quantity, Interval | None]) -> list[Cell]:
        temperature_c = run.labels.temperature_c
        return [
            str(run.id),
            run.labels.coupon,
            when(run.measured_at),
            None if temperature_c is None else f"{temperature_c:.1f}",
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
