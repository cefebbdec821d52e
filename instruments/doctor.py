"""Checking a connection one step at a time, and repeating the check from its trace."""

import platform
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .address import parse_address
from .analyzer import Analyzer, identify
from .chamber import Chamber
from .errors import BusyError, InstrumentError, ReplayError, ResourceError
from .families import driver_for
from .link import DEFAULT_TIMEOUT_S, Link, TracePath, open_link
from .settings import Configuration, Identity, show
from .switch import Switch, SwitchTemplates
from .trace import CALLS, NOTES, TRACE_FORMAT, Event, Player, open_trace, read_events, write_event
from .wire import load_visa

OPEN_PORTS_DB = -40
KIND = "kind"
# The models that tell an accessory from an analyzer.
ACCESSORIES = {"chamber": r"F4T.*", "switch": r"L449\d\w*|3497\d\w*|34980\w*|11713\w*|DAQ97\d\w*"}
# These concern the computer, and cannot be repeated on another.
LOCAL_STEPS = {"resource", "VISA library", "lock", "connection"}


@dataclass(frozen=True)
class Step:
    """A step that passed may still carry a `remedy`, as advice. `seconds` is given for a sweep."""

    name: str
    ok: bool
    detail: str
    remedy: str = ""
    instrument: str = "analyzer"
    seconds: float | None = field(default=None, compare=False)


class Diagnoses(NamedTuple):
    recorded: list[Step]
    replayed: list[Step]


# It yields the name of each step before that begins, so that a failure can be put down to it.
Examination = Iterator[Step | str]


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
        player, replayed = Player(path, NOTES | CALLS), list[Step]()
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


# What is done with each kind of instrument, once the link is open


def _examination(link: Link, purpose: Event) -> Examination:
    if purpose["examined"] == "switch":
        templates = purpose["templates"] and SwitchTemplates(**purpose["templates"])
        return _examine_switch(link, templates, purpose["paths"])
    return _examine_chamber(link) if purpose["examined"] == "chamber" else _examine_analyzer(link)


def _examine_analyzer(link: Link) -> Examination:
    """A switch or a chamber is recognised, and ends the examination with a step that names its kind."""
    yield "identity"
    identity = identify(link)
    accessory = next(
        (kind for kind, models in ACCESSORIES.items() if re.fullmatch(models, identity.model)), None
    )
    if accessory:
        yield Step(KIND, True, accessory, f"This is no analyzer, so it is checked as a {accessory}.")
        return
    yield Step("identity", True, str(identity))
    yield "driver"
    driver = driver_for(link, identity)
    yield Step("driver", True, driver.models)
    yield "settings"
    with Analyzer(driver).in_control() as analyzer:
        yield from _describe(analyzer.configure())
        yield "sweep"
        yield _sweep(analyzer)
    if analyzer.restored:
        yield Step("front panel", True, "restored")
    else:
        yield Step("front panel", False, "not restored", "Check the trigger and the sweep by hand.")


def _examine_switch(link: Link, templates: SwitchTemplates | None, paths: Sequence[int]) -> Examination:
    """The switch moves only to the `paths` given, and goes back if it was on one of them."""
    switch, was_closed = Switch(link, templates, paths), []
    if templates is None:
        yield "identity"
        yield Step("identity", True, str(identify(link)))
        yield "commands"
        was_closed = switch.closed_paths()
        advice = "" if paths else "It was not moved. To try a path, give --path."
        yield Step("commands", True, "it answers SCPI", advice)
    for path in paths:
        yield (name := f"path {path}")
        switch.select(path)
        if templates is None or templates.verify:
            yield Step(name, True, "closed and confirmed")
        else:
            yield Step(name, True, "sent", "Nothing confirms the path. Add `verify` to the switch commands.")
    if was_closed:
        yield "position"
        switch.select(was_closed[0])
        yield Step("position", True, f"back on path {was_closed[0]}")


def _examine_chamber(link: Link) -> Examination:
    """Nothing is written to it."""
    chamber = Chamber(link)
    yield "controller"
    yield Step("controller", True, chamber.description())
    yield "temperature"
    yield Step("temperature", True, f"{chamber.temperature_c():.1f} C", "Check that its display agrees.")
    yield "set point"
    yield Step("set point", True, f"{chamber.set_point_c():.1f} C")
    # Last, since the driver needs no identity, and a controller may give none.
    link.send("*IDN?")
    if link.replies_within(link.timeout_s):
        yield Step("identity", True, str(Identity.parse(link.read_line())))


def _describe(configuration: Configuration) -> Iterator[Step]:
    settings = configuration.settings
    yield Step(
        "settings",
        True,
        f"{show('start_hz', settings.start_hz)} to {show('stop_hz', settings.stop_hz)}, {settings.points} "
        f"points, {settings.spacing}, IF bandwidth {show('if_bandwidth_hz', settings.if_bandwidth_hz)}, "
        f"about {configuration.capture_s:.1f} s a capture",
    )
    state = f"on ({settings.correction_type or 'all four parameters'})" if settings.corrected else "off"
    advice = " ".join(notice.message for notice in configuration.warnings)
    yield Step("calibration", True, f"correction is {state}", advice)


def _sweep(analyzer: Analyzer) -> Step:
    began = time.monotonic()
    capture = analyzer.capture()
    through_db = 20 * np.log10(max(np.median(np.abs(capture.s[:, 1, 0])), 1e-10))
    advice = "Nothing seems to join ports 1 and 2. Connect a line, and check that the RF power is on."
    return Step(
        "sweep",
        True,
        f"{len(capture.s)} points, median S21 {through_db:.1f} dB",
        advice if through_db < OPEN_PORTS_DB else "",
        seconds=round(time.monotonic() - began, 3),
    )
