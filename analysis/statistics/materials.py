"""Each laminate's mean and spread."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from ..basics.groups import grouped
from ..basics.spectra import QUANTITIES, Interval, Quantity
from ..notices import Notice
from .nesting import Lots
from .observations import (
    Observation,
    Sample,
    mixed_make_up,
    readings_of,
    spans_temperatures,
    typical_interval,
)


@dataclass(frozen=True)
class MaterialSummary:
    """One quantity of one material. A spread is a standard deviation, or None with too few to tell.

    `mean` weighs lots equally. Its interval holds their scatter and, undiminished, a typical run's own.
    """

    material: str | None
    frequency_hz: float
    quantity: Quantity
    runs: int
    runs_without_value: int
    coupons: int = 0
    lots: int = 0
    mean: Interval | None = None
    minimum: float | None = None
    maximum: float | None = None
    repeat_spread: float | None = None
    within_lot_spread: float | None = None
    between_lot_spread: float | None = None
    group: str | None = None


@dataclass(frozen=True)
class Materials:
    frequency_hz: float
    rows: tuple[MaterialSummary, ...]
    left_out: int
    notices: tuple[Notice, ...]
    by: str | None = None


def summarise_materials(
    sample: Sample, by: str | None = None, quantities: Sequence[Quantity] = QUANTITIES
) -> Materials:
    """With `by`, each material's runs are grouped by that label too."""
    groups = grouped(sample.observations, lambda each: (each.material, each.labels.get(by or "")))
    keys = sorted(groups, key=lambda key: (key[0] is None, (key[0] or "").casefold(), key[1] or ""))
    rows = tuple(
        _summary(groups[key], key[1], sample.frequency_hz, quantity)
        for key in keys
        for quantity in quantities
    )
    notices = list(sample.notices)
    if single := dict.fromkeys(row.material or "(none)" for row in rows if row.lots == 1):
        message = (
            f"Only one lot gives a value for {', '.join(single)}; other lots may lie outside its interval."
        )
        notices.append(Notice("single-lot", message))
    for key in keys:
        subject = f"The runs of {', '.join(filter(None, key)) or 'no named material'}"
        notices += mixed_make_up(groups[key], subject)
        if spans_temperatures(groups[key]):
            message = (
                f"{subject} are at different temperatures, so their mean fits none. Choose a --temperature."
            )
            notices.append(Notice("mixed-temperatures", message))
    return Materials(sample.frequency_hz, rows, sample.left_out, tuple(notices), by)


def _summary(
    observations: list[Observation], group: str | None, frequency_hz: float, quantity: Quantity
) -> MaterialSummary:
    material, readings = observations[0].material, readings_of(observations, quantity)
    if not readings:
        return MaterialSummary(material, frequency_hz, quantity, 0, len(observations), group=group)
    lots = Lots.of((each.of, each.interval.value, 0) for each in readings)
    values = [each.interval.value for each in readings]
    return MaterialSummary(
        material=material,
        group=group,
        frequency_hz=frequency_hz,
        quantity=quantity,
        runs=len(readings),
        runs_without_value=len(observations) - len(readings),
        coupons=lots.coupon_count,
        lots=len(lots.values),
        mean=typical_interval(readings, fmean(lots.values.tolist()), lots.mean_half_width),
        minimum=min(values),
        maximum=max(values),
        repeat_spread=lots.repeats.deviation,
        within_lot_spread=lots.coupons.deviation,
        between_lot_spread=lots.between_lots,
    )
