"""A run as the statistics see it, and the ways in which runs belong together."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from math import hypot
from statistics import fmean, median

from ..basics.assumptions import ONE_TEMPERATURE_C
from ..basics.groups import grouped
from ..basics.spectra import Interval, Quantity
from ..basics.words import counted, listed
from ..notices import Notice
from ..results.limits import Limit, Verdict

# Coupons of one name are different coupons where they differ in one of these.
_PLACE_OF_A_COUPON = ("material", "lot", "panel", "design", "layer", "direction", "foil")
# Groups that differ by less than these, in make-up and in temperature, are not worth a warning.
_UNEVEN_SHARE = 0.2
_UNEVEN_C = ONE_TEMPERATURE_C / 2


@dataclass(frozen=True)
class Observation:
    """One analysed run at one frequency. `verdict` is against all its `limits`, at whatever frequency."""

    run: int
    measured_at: datetime
    values: Mapping[Quantity, Interval | None]
    labels: Mapping[str, str]  # all that it can be grouped by
    temperature_c: float | None = None
    limits: tuple[Limit, ...] = ()
    verdict: Verdict | None = None

    @property
    def material(self) -> str | None:
        return self.labels.get("material")

    @property
    def lot(self) -> str | None:
        return self.labels.get("lot")

    @property
    def coupon(self) -> str | None:
        return self.labels.get("coupon")


@dataclass(frozen=True)
class Sample:
    """The runs that a question is about. `left_out` counts the void and unanalysed ones that matched it."""

    frequency_hz: float
    observations: tuple[Observation, ...]
    left_out: int = 0
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class Reading:
    """An observation that has a value of the quantity in question."""

    of: Observation
    interval: Interval


def readings_of(observations: Iterable[Observation], quantity: Quantity) -> list[Reading]:
    return [Reading(each, interval) for each in observations if (interval := each.values.get(quantity))]


def same_lot(reading: Reading) -> Hashable:
    """A material's runs that name no lot count as one lot, which claims the least."""
    return reading.of.material, reading.of.lot


def coupon_key(run: Observation) -> Hashable:
    """A run that names no coupon is a coupon of its own."""
    return *map(run.labels.get, _PLACE_OF_A_COUPON), run.coupon or run.run


def same_coupon(reading: Reading) -> Hashable:
    return coupon_key(reading.of)


def same_run(reading: Reading) -> Hashable:
    return reading.of.run


def coupon_means(readings: Iterable[Reading]) -> list[float]:
    """Repeats share their coupon's geometry and launches, so each coupon counts once."""
    return [fmean(each.interval.value for each in runs) for runs in grouped(readings, same_coupon).values()]


def typical_interval(readings: Sequence[Reading], mean: float, scatter: float = 0.0) -> Interval:
    """A run's interval is mostly tolerances and model, which no averaging shrinks or makes symmetrical."""
    below = median(each.interval.value - each.interval.low for each in readings)
    above = median(each.interval.high - each.interval.value for each in readings)
    return Interval(mean, mean - hypot(below, scatter), mean + hypot(above, scatter))


def spans_temperatures(observations: Iterable[Observation]) -> bool:
    """Whether those that state a temperature are too far apart to count as one."""
    known = [each.temperature_c for each in observations if each.temperature_c is not None]
    return bool(known) and max(known) - min(known) > ONE_TEMPERATURE_C


def mixed_materials(observations: Iterable[Observation]) -> list[Notice]:
    names = sorted({each.material or "(none)" for each in observations})
    message = f"These runs mix {len(names)} materials ({', '.join(names)}). Choose one with --material."
    return [Notice("mixed-materials", message)] if len(names) > 1 else []


def mixed_make_up(observations: Sequence[Observation], subject: str = "These runs") -> list[Notice]:
    """Warn where designs or foils are pooled: their loss and impedance differ whatever the laminate does."""
    notices = []
    for label in ("design", "foil"):
        names = sorted({x.labels[label] for x in observations if label in x.labels})
        if len(names) > 1:
            message = (
                f"{subject} are of {len(names)} {label}s ({listed(names, most=4)}), whose losses differ even "
                f"on one laminate. Choose one with --{label}, or set them side by side with "
                f"`compare --by {label}`."
            )
            notices.append(Notice(f"mixed-{label}s", message))
    return notices


def uneven_make_up(groups: Sequence[Sequence[Reading]], apart_from: str = "") -> list[Notice]:
    """Warn of other things that differ between the groups, and could pass for the difference looked for."""
    factors = ("design", "layer", "direction", "foil", "instrument")
    uneven = [factor for factor in factors if factor != apart_from and _shares_differ(groups, factor)]
    known = [[t for each in group if (t := each.of.temperature_c) is not None] for group in groups]
    temperatures_c = [fmean(group) for group in known if group]
    if temperatures_c and max(temperatures_c) - min(temperatures_c) > _UNEVEN_C:
        uneven.append("temperature")
    message = (
        f"What is compared also differs in {' and '.join(uneven)}, which can cause or hide a difference. "
        "Filter the runs to compare like with like"
        + (", or use `trend --over temperature`." if "temperature" in uneven else ".")
    )
    return [Notice("confounded", message)] if uneven else []


def _shares_differ(groups: Sequence[Sequence[Reading]], factor: str) -> bool:
    counts = [Counter(each.of.labels.get(factor) for each in group) for group in groups]
    for level in set().union(*counts):
        shares = [count[level] / count.total() for count in counts]
        if max(shares) - min(shares) > _UNEVEN_SHARE:
            return True
    return False


def missing_values(count: int, quantity: Quantity, frequency_hz: float) -> list[Notice]:
    message = (
        f"Not counted: {counted(count, 'run')} with no {quantity} at {frequency_hz / 1e9:g} GHz. That is "
        "outside the trusted band, or the data cannot give this quantity."
    )
    return [Notice("no-value", message)] if count else []
