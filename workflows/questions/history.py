"""Answer questions about materials from the archive. No raw sweep is read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from ...analysis.basics.spectra import ALL_QUANTITIES, QUANTITIES, Quantity
from ...analysis.notices import InputError, Notice
from ...analysis.statistics.comparison import OF_THE_COPPER, Comparison, compare_groups
from ...analysis.statistics.materials import Materials, summarise_materials
from ...analysis.statistics.trend import Axis, Trend, follow
from ...coupon.labels import GROUPINGS, lookalikes, own_filter
from ...coupon.typed.keys import plain_key
from ...db import Run, RunFilter, RunRef
from ...db.archive import Archive
from .sampling import SAME_LAMINATE, chosen_runs, sample_of, with_limits

if TYPE_CHECKING:
    from ...coupon.files.specification import Specification

Name = TypeVar("Name", bound=str)
_AXES: tuple[Axis, ...] = ("time", "temperature")


def materials(
    archive: Archive,
    frequencies_hz: Sequence[float],
    where: RunFilter | None = None,
    by: str | None = None,
    quantities: Sequence[Quantity] = (),
) -> Materials:
    """Each laminate's count, mean and spread, within and between lots; with `by`, for each of its groups."""
    if not frequencies_hz:
        raise InputError("Give at least one frequency, such as 10 GHz.")
    runs, notices = chosen_runs(archive, where)
    names = sorted({run.labels.material for run in runs if run.labels.material})
    notices += [
        Notice("similar-material", f"{name!r} and {other!r} are listed apart. {SAME_LAMINATE}")
        for index, name in enumerate(names)
        for other in lookalikes(name, names[index + 1 :])
    ]
    by, quantities = by and _grouping(by, runs), quantities or QUANTITIES
    found = [
        summarise_materials(sample_of(archive, runs, f, quantities, notices), by, quantities)
        for f in frequencies_hz
    ]
    return replace(
        found[-1],
        rows=tuple(row for each in found for row in each.rows),
        notices=tuple(dict.fromkeys(notice for each in found for notice in each.notices)),
    )


def trend(
    archive: Archive,
    quantity: Quantity,
    frequency_hz: float,
    where: RunFilter | None = None,
    over: str = "time",
    specification: "Specification | None" = None,
) -> Trend:
    """A quantity over time or temperature, with its limits, control limits, outliers and a verdict."""
    quantity, axis = _one_of("quantity", quantity, ALL_QUANTITIES), _one_of("axis", over, _AXES)
    runs, notices = chosen_runs(archive, where)
    sample = sample_of(archive, runs, frequency_hz, [quantity], notices)
    return follow(
        with_limits(archive, runs, sample, specification.limits() if specification else None), quantity, axis
    )


def compare(
    archive: Archive,
    by: str,
    frequency_hz: float,
    where: RunFilter | None = None,
    quantities: Sequence[Quantity] = (),
) -> Comparison:
    """Groups of runs side by side, and whether each difference exceeds its uncertainty."""
    runs, notices = chosen_runs(archive, where)
    factor = _grouping(by, runs)
    usual = (*QUANTITIES, *OF_THE_COPPER) if factor == "foil" else QUANTITIES
    quantities = [_one_of("quantity", name, ALL_QUANTITIES) for name in quantities or usual]
    return compare_groups(sample_of(archive, runs, frequency_hz, quantities, notices), factor, quantities)


def compare_runs(
    archive: Archive, runs: Sequence[RunRef], frequency_hz: float, quantities: Sequence[Quantity] = ()
) -> Comparison:
    """Single runs side by side, judged by their own intervals."""
    chosen, quantities = (
        list({run.id: run for run in map(archive.run, runs)}.values()),
        quantities or QUANTITIES,
    )
    if len(chosen) < 2:
        raise InputError("A comparison needs two different runs or more. `couponbench runs` lists them.")
    for run in chosen:
        if run.status != "complete":
            raise InputError(
                f"Run {run.id} is {run.status}, so it has no results to compare. Choose another."
            )
    return compare_groups(sample_of(archive, chosen, frequency_hz, quantities), "run", quantities)


def _grouping(given: str, runs: Sequence[Run]) -> str:
    own = sorted({name for run in runs for name in run.labels.labels})
    return _one_of(
        "grouping", plain_key(given).removeprefix(own_filter("")), [*GROUPINGS, "instrument", *own]
    )


def _one_of(what: str, given: str, known: Sequence[Name]) -> Name:
    for name in known:
        if name == given:
            return name
    raise InputError(f"{given!r} is not a known {what}. Choose from {', '.join(known)}.")
