"""Answer questions about materials from the archive. No raw sweep is read."""

from collections.abc import Sequence
from typing import TypeVar

from ..analysis.notices import InputError, Notice
from ..analysis.results.spectra import QUANTITIES, Quantity
from ..analysis.statistics.comparison import Comparison, compare_groups
from ..analysis.statistics.materials import Materials, summarise_materials
from ..analysis.statistics.observations import Observation, Sample
from ..analysis.statistics.trend import Axis, Trend, follow
from ..coupon.keys import plain_key
from ..coupon.labels import FILTERS, GROUPINGS, own_filter
from ..coupon.quantities import suggestion
from ..db import Run, RunFilter, RunRef
from ..db.archive import Archive

Name = TypeVar("Name", bound=str)
_AXES: tuple[Axis, ...] = ("time", "temperature")


def materials(archive: Archive, frequency_hz: float, where: RunFilter | None = None) -> Materials:
    """Each laminate's count, mean and spread, within and between lots."""
    return summarise_materials(_chosen(archive, where, frequency_hz))


def trend(
    archive: Archive,
    quantity: Quantity,
    frequency_hz: float,
    where: RunFilter | None = None,
    over: str = "time",
) -> Trend:
    """A quantity over time or temperature, with control limits, outliers and a verdict."""
    quantity, axis = _one_of("quantity", quantity, QUANTITIES), _one_of("axis", over, _AXES)
    return follow(_chosen(archive, where, frequency_hz), quantity, axis)


def compare(
    archive: Archive,
    by: str,
    frequency_hz: float,
    where: RunFilter | None = None,
    quantities: Sequence[Quantity] = QUANTITIES,
) -> Comparison:
    """Groups of runs side by side, and whether each difference exceeds its uncertainty."""
    sample, factor = _chosen(archive, where, frequency_hz), plain_key(by).removeprefix(own_filter(""))
    in_use = sorted({name for each in sample.observations for name in each.labels})
    factor = _one_of("grouping", factor, list(dict.fromkeys([*GROUPINGS, "instrument", *in_use])))
    quantities = [_one_of("quantity", name, QUANTITIES) for name in quantities]
    return compare_groups(sample, factor, quantities)


def compare_runs(
    archive: Archive, runs: Sequence[RunRef], frequency_hz: float, quantities: Sequence[Quantity] = QUANTITIES
) -> Comparison:
    """Single runs side by side, judged by their own intervals."""
    chosen = list({run.id: run for run in map(archive.run, runs)}.values())
    if len(chosen) < 2:
        raise InputError("A comparison needs two different runs or more. `couponbench runs` lists them.")
    for run in chosen:
        if run.status != "complete":
            raise InputError(
                f"Run {run.id} is {run.status}, so it has no results to compare. Choose another."
            )
    return compare_groups(_sample(archive, chosen, frequency_hz, []), "run", quantities)


def _one_of(what: str, given: str, known: Sequence[Name]) -> Name:
    for name in known:
        if name == given:
            return name
    raise InputError(f"{given!r} is not a known {what}. Choose from {', '.join(known)}.")


def nothing_matched(archive: Archive, where: RunFilter | None) -> Notice:
    message = f"No runs match in {archive.location}."
    for key, values in (where.equal if where else {}).items():
        known = archive.label_values(key) if key in FILTERS or key.startswith(own_filter("")) else []
        for value in set(values) - set(known) if known else ():
            message += f" No run has the {key} {value!r}. {suggestion(value, known)}"
    return Notice("no-runs", message)


def _chosen(archive: Archive, where: RunFilter | None, frequency_hz: float) -> Sample:
    notices: list[Notice] = []
    runs = archive.runs(where, skipped=notices)
    return _sample(
        archive, runs, frequency_hz, notices if runs else [*notices, nothing_matched(archive, where)]
    )


def _sample(archive: Archive, runs: list[Run], frequency_hz: float, notices: list[Notice]) -> Sample:
    if not frequency_hz > 0:
        raise InputError(f"A frequency must be above zero, not {frequency_hz:g} Hz. Give one such as 10GHz.")
    complete = [run for run in runs if run.status == "complete"]
    observations = tuple(
        Observation(run.id, run.measured_at, values, _factors(run), run.labels.temperature_c)
        for run, values in zip(complete, archive.spots(complete, frequency_hz, skipped=notices), strict=True)
    )
    if left_out := len(runs) - len(complete):
        notices.append(
            Notice("left-out", f"{left_out} run(s) are void, unfinished or unanalysed, and not counted.")
        )
    if (
        len({run.analysis.method_version for run in complete if run.analysis and not run.analysis.is_damaged})
        > 1
    ):
        message = (
            "These runs were analysed by different versions of the method, which can pass for a change in "
            "the material. Run `couponbench reanalyze` on them."
        )
        notices.append(Notice("mixed-methods", message))
    simulated = sum(any(notice.code == "simulated" for notice in run.notices) for run in complete)
    if 0 < simulated < len(complete):
        message = f"{simulated} of these runs are simulated. Void them, or choose a real --instrument."
        notices.append(Notice("mixed-simulated", message))
    return Sample(frequency_hz, observations, left_out, tuple(notices))


def _factors(run: Run) -> dict[str, str]:
    instrument = {"instrument": run.instrument.serial or run.instrument.identity} if run.instrument else {}
    return run.labels.factors() | instrument
