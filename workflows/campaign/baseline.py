"""The analyzer and its settings at a campaign's start, which every later sweep must match.

A killed process leaves its own settings behind, and a power cut leaves none, so what the analyzer holds when
a campaign resumes proves nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from ...instruments import (
    Analyzer,
    CalibrationLostError,
    Configuration,
    Notice,
    Settings,
    SetupError,
    StateChangedError,
    SweepRequest,
)
from ...instruments.checks import check_unchanged
from ...instruments.settings import PLAIN_SPACINGS, STIMULUS
from ..bench.jobs import Job
from ..bench.station import Station


@dataclass(frozen=True)
class Assignment:
    """A job, and the configuration that each of its routes must give."""

    job: Job
    configurations: tuple[Configuration, ...]


def record_baseline(station: Station, jobs: Sequence[Job]) -> dict[str, Any]:
    return {
        "analyzer": _name(station.analyzer),
        "configurations": [[asdict(each) for each in station.configure(job)] for job in jobs],
    }


def return_to_baseline(
    analyzer: Analyzer, jobs: Sequence[Job], baseline: Mapping[str, Any]
) -> list[Assignment]:
    if _name(analyzer) != baseline["analyzer"]:
        raise SetupError(
            f"The campaign began on the {baseline['analyzer']}, and this is the {_name(analyzer)}.",
            "Connect the first one again, or start a new campaign.",
        )
    assignments = []
    for job, documents in zip(jobs, baseline["configurations"], strict=True):
        configurations, routes = list(map(_configuration, documents)), list(job.routes)
        for place, wanted in enumerate(configurations):
            request, found = _reinstate(analyzer, routes[place].request, wanted.settings)
            routes[place] = replace(routes[place], request=request)
            configurations[place] = replace(wanted, warnings=(*wanted.warnings, *found.warnings))
        assignments.append(Assignment(replace(job, routes=tuple(routes)), tuple(configurations)))
    return assignments


def _reinstate(
    analyzer: Analyzer, request: SweepRequest, wanted: Settings
) -> tuple[SweepRequest, Configuration]:
    """The request that gives the wanted settings: the coupon's own, or else one that spells them all out."""
    found = analyzer.configure(request)
    if not _matches(wanted, found.settings):
        request = _spelt_out(request, wanted)
        found = analyzer.configure(request)
    if _matches(wanted, found.settings):
        return request, found
    if wanted.corrected and not found.settings.corrected:
        raise CalibrationLostError(
            "The campaign began with correction on, and the analyzer has lost that calibration.",
            "Recall the calibration, or calibrate on the same sweep.",
        )
    differences = [
        f"{name} is {now}, not {then}"
        for (name, then), now in zip(asdict(wanted).items(), asdict(found.settings).values(), strict=True)
        if then not in (now, None) and name not in ("sweep_time_s", "interpolated", "extrapolated")
    ]
    raise StateChangedError(
        f"The analyzer cannot be set as it was when the campaign began: {'; '.join(differences)}.",
        "Set it so by hand, or start a new campaign.",
    )


def _matches(wanted: Settings, found: Settings) -> bool:
    try:
        check_unchanged(wanted, found)
    except StateChangedError:
        return False
    return True


def _spelt_out(request: SweepRequest, wanted: Settings) -> SweepRequest:
    names = ["if_bandwidth_hz", "power_dbm", "averages"]
    if wanted.spacing in PLAIN_SPACINGS:
        names += STIMULUS
    values = {name: getattr(wanted, name) for name in names}
    return replace(request, **values, calibration=request.calibration or wanted.calibration)


def _configuration(document: Mapping[str, Any]) -> Configuration:
    warnings = tuple(Notice(*warning) for warning in document["warnings"])
    return Configuration(Settings(**document["settings"]), warnings, document["capture_s"])


def _name(analyzer: Analyzer) -> str:
    return f"{analyzer.identity.model} with serial {analyzer.identity.serial}"
