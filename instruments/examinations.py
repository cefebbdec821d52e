"""What `doctor` does with each kind of instrument, once the link is open.

An examination yields the name of each step before it begins, so that a failure can be put down to it.
"""

import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from .analyzer import Analyzer, identify
from .chamber import Chamber
from .families import driver_for
from .link import Link
from .notices import show
from .settings import Configuration, Identity
from .switch import Switch, SwitchTemplates

OPEN_PORTS_DB = -40
KIND = "kind"
# The models that tell an accessory from an analyzer.
ACCESSORIES = {"chamber": r"F4T.*", "switch": r"L449\d\w*|3497\d\w*|34980\w*|11713\w*|DAQ97\d\w*"}


@dataclass(frozen=True)
class Step:
    """A step that passed may still carry a `remedy`, as advice. `seconds` is given for a sweep."""

    name: str
    ok: bool
    detail: str
    remedy: str = ""
    instrument: str = "analyzer"
    seconds: float | None = field(default=None, compare=False)


Examination = Iterator[Step | str]


def examine_analyzer(link: Link) -> Examination:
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


def examine_switch(link: Link, templates: SwitchTemplates | None, paths: Sequence[int]) -> Examination:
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


def examine_chamber(link: Link) -> Examination:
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
        yield Step("identity", True, str(Identity.parse(link.wire.receive_lines(1)[0])))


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
    advice = " ".join(warning.message for warning in configuration.warnings)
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
