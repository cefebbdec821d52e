"""Checking a connection to an analyzer one step at a time."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

from .address import parse_address
from .analyzer import Analyzer, identify
from .errors import BusyError, InstrumentError
from .families import driver_for
from .link import DEFAULT_TIMEOUT_S, TracePath, open_link
from .notices import show
from .settings import Configuration
from .wire import load_visa

OPEN_PORTS_DB = -40


@dataclass(frozen=True)
class Step:
    """A step that passed may still carry a `remedy`, as advice."""

    name: str
    ok: bool
    detail: str
    remedy: str = ""


def diagnose(
    resource: str,
    *,
    visa_library: str | None = None,
    trace: TracePath | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Iterator[Step]:
    """Yield each step as it ends, stopping at the first that fails. A malformed resource fails the first."""
    name = "resource"
    try:
        with ExitStack() as stack:
            yield Step(name, True, parse_address(resource, visa_library).visa)
            name = "VISA library"
            load_visa(visa_library)
            yield Step(name, True, visa_library or "PyVISA-py")
            name = "connection"
            link = stack.enter_context(open_link(resource, visa_library, timeout_s, trace))
            yield Step("lock", True, "no other couponbench on this machine is using it")
            yield Step(name, True, "open")
            name = "identity"
            identity = identify(link)
            yield Step(name, True, str(identity))
            name = "driver"
            driver = driver_for(link, identity)
            yield Step(name, True, driver.models)
            name = "settings"
            analyzer = stack.enter_context(Analyzer(driver).in_control())
            yield from _describe(analyzer.configure())
            name = "sweep"
            yield _sweep(analyzer)
        if analyzer.restored:
            yield Step("front panel", True, "restored")
        else:
            yield Step("front panel", False, "not restored", "Check the trigger and the sweep by hand.")
    except InstrumentError as error:
        yield Step("lock" if isinstance(error, BusyError) else name, False, error.cause, error.remedy)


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
    detail = f"{len(capture.s)} points in {time.monotonic() - began:.1f} s, median S21 {through_db:.1f} dB"
    advice = "Nothing seems to join ports 1 and 2. Connect a line." if through_db < OPEN_PORTS_DB else ""
    return Step("sweep", True, detail, advice)
