"""Checking a connection one step at a time, and repeating the check from its trace."""

import platform
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, fields, replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

from .address import parse_address
from .errors import BusyError, InstrumentError, ReplayError, ResourceError
from .examinations import KIND, Examination, Step, examine_analyzer, examine_chamber, examine_switch
from .link import DEFAULT_TIMEOUT_S, Link, TracePath, open_link
from .switch import SwitchTemplates
from .trace import CALLS, REMARKS, TRACE_FORMAT, Event, Player, open_trace, read_events, write_event
from .wire import load_visa

# These concern the computer, and cannot be repeated on another.
LOCAL_STEPS = {"resource", "VISA library", "lock", "connection"}


def diagnose(
    resource: str,
    *,
    visa_library: str | None = None,
    trace: TracePath | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    instrument: str = "analyzer",
    paths: Sequence[int] = (),
    templates: SwitchTemplates | None = None,
) -> Iterator[Step]:
    """Yield each step as it ends, stopping at the first that fails. A malformed resource fails the first.

    `instrument` is "analyzer", "switch" or "chamber". A switch is moved to each of the `paths`.
    """
    purpose = {"examined": instrument, "paths": list(paths), "templates": templates and asdict(templates)}

    def connect_and_examine() -> Examination:
        yield "resource"
        yield Step("resource", True, parse_address(resource, visa_library).visa)
        yield "VISA library"
        load_visa(visa_library)
        yield Step("VISA library", True, visa_library or "PyVISA-py")
        yield "connection"
        with open_link(resource, visa_library, timeout_s, trace, purpose) as link:
            yield Step("lock", True, "no other couponbench on this machine is using it")
            yield Step("connection", True, "open")
            yield from _examination(link, purpose)

    other_kind = None
    with ExitStack() as stack:
        file = None
        # A file that cannot be used fails the connection's step.
        with suppress(ResourceError):
            if trace is not None:
                file = stack.enter_context(open_trace(Path(trace)))
                write_event(file, {"op": "doctor", "format": TRACE_FORMAT} | _about_this_computer())
        for step in _steps(connect_and_examine(), instrument):
            if file:
                write_event(file, {"op": "step"} | asdict(step))
            other_kind = step.detail if step.name == KIND else None
            yield step
    if other_kind:
        yield from diagnose(
            resource,
            visa_library=visa_library,
            trace=trace,
            timeout_s=timeout_s,
            instrument=other_kind,
            paths=paths,
        )


class Diagnoses(NamedTuple):
    recorded: list[Step]
    replayed: list[Step]


def replay_diagnosis(trace: TracePath) -> Diagnoses:
    """The steps that `diagnose` wrote into a trace, and those that today's drivers make of its exchange."""
    path = Path(trace)
    try:
        steps = [
            Step(**{each.name: event[each.name] for each in fields(Step)})
            for event in read_events(path)
            if event.get("op") == "step"
        ]
        if not steps:
            raise ReplayError(f"{path} holds no run of the doctor.", "Give a file from `doctor --trace`.")
        player, replayed = Player(path, REMARKS | CALLS), list[Step]()
        while session := player.next_session():
            if "examined" in session:
                replayed += _steps(_replayed(player, session), session["examined"])
    except (KeyError, TypeError) as error:
        raise ReplayError(f"{path} is not a readable trace: {error!r}.", "Record it again.") from error
    local = {place: step for place, step in enumerate(steps) if step.name in LOCAL_STEPS}
    replayed = [replace(step, seconds=None) for step in replayed if step.name not in LOCAL_STEPS]
    for place, step in local.items():
        replayed.insert(place, step)
    return Diagnoses(steps, replayed)


def _replayed(player: Player, session: Event) -> Examination:
    yield "connection"
    player.open()
    yield from _examination(Link(player, session["resource"], session["timeout_s"]), session)


def _examination(link: Link, purpose: Event) -> Examination:
    if purpose["examined"] == "switch":
        templates = purpose["templates"] and SwitchTemplates(**purpose["templates"])
        return examine_switch(link, templates, purpose["paths"])
    return examine_chamber(link) if purpose["examined"] == "chamber" else examine_analyzer(link)


def _steps(examination: Examination, instrument: str) -> Iterator[Step]:
    name = ""
    try:
        for item in examination:
            if isinstance(item, str):
                name = item
            else:
                yield replace(item, instrument=instrument)
    except ReplayError:
        raise
    except InstrumentError as error:
        yield Step(
            "lock" if isinstance(error, BusyError) else name, False, error.cause, error.remedy, instrument
        )


def _about_this_computer() -> Event:
    versions = {"python": platform.python_version()}
    for package in ("couponbench", "pyvisa", "pyvisa-py"):
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            versions[package] = "not installed"
    return {"at": datetime.now(UTC).isoformat(timespec="seconds"), "system": platform.system(), **versions}
