"""From stored runs to the sample that the statistics work on, with what a reader should know about it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from difflib import get_close_matches

from ...analysis.basics.spectra import QUANTITIES, STANDARD_FREQUENCIES_HZ, USUAL_HZ, Interval, Quantity
from ...analysis.basics.words import counted, listed
from ...analysis.notices import InputError, Notice
from ...analysis.results.limits import Limit
from ...analysis.statistics.observations import Observation, Sample
from ...coupon.labels import FILTERS, lookalikes, own_filter
from ...db import Run, RunFilter
from ...db.archive import Archive
from .judging import judge_complete, own_limits, stored_verdict

SAME_LAMINATE = "If they are one laminate, rename one: `couponbench amend --material OLD material=NEW`."
_MOST_NAMED = 12


def chosen_runs(archive: Archive, where: RunFilter | None) -> tuple[list[Run], list[Notice]]:
    notices: list[Notice] = []
    runs = archive.runs(where, skipped=notices)
    return runs, [*notices, *(other_spellings(archive, where) if runs else [nothing_matched(archive, where)])]


def sample_of(
    archive: Archive,
    runs: Sequence[Run],
    frequency_hz: float,
    quantities: Sequence[Quantity] = QUANTITIES,
    notices: Sequence[Notice] = (),
) -> Sample:
    if not frequency_hz > 0:
        raise InputError(f"A frequency must be above zero, not {frequency_hz:g} Hz. Give one such as 10GHz.")
    complete, found = [run for run in runs if run.status == "complete"], list(notices)
    spots = archive.spots(complete, frequency_hz, quantities, found)
    if left_out := len(runs) - len(complete):
        found.append(
            Notice("left-out", f"Not counted: {counted(left_out, 'void, unfinished or unanalysed run')}.")
        )
    observations = tuple(map(observation_of, complete, spots))
    return Sample(frequency_hz, observations, left_out, (*found, *provenance_notices(complete)))


def with_limits(
    archive: Archive, runs: Sequence[Run], sample: Sample, specified: Sequence[Limit] | None
) -> Sample:
    """Each observation with the limits that it is held to: those specified, or else its run's own."""
    by_id, notices = {run.id: run for run in runs}, list(sample.notices)
    judged = judge_complete(archive, runs, specified, notices) if specified else {}

    def held(each: Observation) -> Observation:
        run = by_id[each.run]
        if not (limits := specified or own_limits(run)):
            return each
        verdict = judged[run.id].verdict if specified else stored_verdict(run)
        return replace(
            each, limits=tuple(x for x in limits if x.applies_at(each.temperature_c)), verdict=verdict
        )

    return replace(sample, observations=tuple(map(held, sample.observations)), notices=tuple(notices))


def observation_of(run: Run, values: Mapping[Quantity, Interval | None]) -> Observation:
    instrument = {"instrument": run.instrument.serial or run.instrument.identity} if run.instrument else {}
    return Observation(
        run.id, run.measured_at, values, run.labels.factors() | instrument, run.labels.temperature_c
    )


def provenance_notices(runs: Sequence[Run]) -> list[Notice]:
    notices = []
    if len({run.analysis.method_version for run in runs if run.analysis and not run.analysis.is_damaged}) > 1:
        message = (
            "These runs were analysed by different versions of the method, which can pass for a change in "
            "the material. Run `couponbench reanalyze` on them."
        )
        notices.append(Notice("mixed-methods", message))
    simulated = sum(any(notice.code == "simulated" for notice in run.notices) for run in runs)
    if 0 < simulated < len(runs):
        message = f"{simulated} of these runs are simulated. Void them, or choose a real --instrument."
        notices.append(Notice("mixed-simulated", message))
    return notices


def common_frequency_hz(runs: Sequence[Run]) -> float:
    """The standard frequency that most runs trust, and of those the nearest to the usual one."""
    bands = [run.analysis.band_hz for run in runs if run.analysis and run.analysis.band_hz]
    trusting = {f: sum(low <= f <= high for low, high in bands) for f in STANDARD_FREQUENCIES_HZ}
    best = max(trusting, key=lambda f: (trusting[f], -abs(f - USUAL_HZ)))
    return best if trusting[best] or not bands else float(f"{sum(bands[0]) / 2:.3g}")


def nothing_matched(archive: Archive, where: RunFilter | None) -> Notice:
    """With what may have been meant."""
    sentences = [notice.message for notice in misspelt_values(archive, where)]
    if where and where != RunFilter() and not sentences and archive.runs(limit=1, skipped=[]):
        sentences = ["It has other runs, so leave out a filter or widen one."]
    return Notice("no-runs", " ".join([f"No runs match in {archive.location}.", *sentences]))


def misspelt_values(archive: Archive, where: RunFilter | None) -> list[Notice]:
    """The labels that a filter asks for and no run has."""
    notices = []
    for key, values in (where.equal if where else {}).items():
        if key in FILTERS or key.startswith(own_filter("")):
            known = archive.label_values(key)
            notices += [Notice("no-runs", _no_such(key, x, known)) for x in values if x not in known]
    return notices


def other_spellings(archive: Archive, where: RunFilter | None) -> list[Notice]:
    """Runs that a filter by material misses, because their name for it is spelled another way."""
    asked = where.equal.get("material", ()) if where else ()
    known = archive.label_values("material") if asked else []
    return [
        Notice("similar-material", f"Runs of {other!r} are not counted with {name!r}. {SAME_LAMINATE}")
        for name in asked
        for other in lookalikes(name, known)
        if other not in asked
    ]


def _no_such(key: str, value: str, known: Sequence[str]) -> str:
    if not known:
        return f"No run has a {key}."
    if alike := lookalikes(value, known) or get_close_matches(value, known, n=1):
        advice = f"Did you mean {alike[0]!r}?"
    else:
        # Lots are mostly numbered, so the last names are the newest, and those are shown.
        advice = f"It has {listed([*known[-_MOST_NAMED:], *known[:-_MOST_NAMED]], _MOST_NAMED)}."
    return f"No run has the {key} {value!r}. {advice}"
