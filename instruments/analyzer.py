"""Opening an analyzer, live or from a trace, measuring, and leaving it as found: alike for every family."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from . import checks
from .driver import Driver
from .errors import (
    CalibrationLostError,
    InstrumentError,
    ReplayError,
    SetupError,
    StateChangedError,
    TransientError,
    UnreachableError,
)
from .families import driver_for
from .link import DEFAULT_TIMEOUT_S, Link, TracePath, open_link
from .settings import (
    EDGES,
    PLAIN_SPACINGS,
    STIMULUS,
    Capture,
    Complex,
    Configuration,
    Identity,
    Notice,
    Real,
    Settings,
    SweepRequest,
    SwitchTerms,
    show,
)
from .trace import CALLS, Player

log = logging.getLogger(__name__)

Progress = Callable[[float], None]
Outcome = Configuration | Capture | InstrumentError

# A calibration may drive four ports whatever we capture; the rest is margin.
DEADLINE_IN_SWEEP_TIMES = 6
RESTORE_ATTEMPTS = 3
# In the order of restoring: correction comes last, since it holds only on a stimulus that it fits.
MEASURING = (
    *STIMULUS,
    "if_bandwidth_hz",
    "power_dbm",
    "averages",
    "averaging",
    "interpolation",
    "correction",
)


@dataclass(eq=False)
class _Plan:
    """`as_read` lacks what only we know about the calibration, and is what later readings must match."""

    configuration: Configuration
    as_read: Settings
    restarts: int
    frequency_hz: Real | None = None


class Analyzer:
    """After a TransientError, call the same method again: it reconnects and checks the analyzer first.

    `restarts` counts the power cycles and presets noticed so far.
    """

    def __init__(self, driver: Driver) -> None:
        self.identity: Identity = driver.identity
        self.restored = False
        self._driver, self._link, self._panel = driver, driver.link, Panel(driver)
        self._request = SweepRequest()
        self._plan: _Plan | None = None
        self.restarts = 0
        self._sweeping_until = 0.0

    @contextmanager
    def in_control(self) -> Iterator["Analyzer"]:
        """Remember the front panel, and put it back however the block ends."""
        try:
            with self._link.operation():
                self._driver.check_dialect()
                self._driver.restarted()
                self._driver.errors()
                self._panel.remember()
            yield self
        finally:
            self._restore()

    def configure(self, request: SweepRequest | None = None) -> Configuration:
        """Each call starts again from the operator's settings. Repeating a request costs almost nothing."""
        request = request or SweepRequest()
        self._link.note({"op": "configure", "request": asdict(request)})
        if request != self._request:
            self._request, self._plan = request, None
        return self._configured().configuration

    def capture(self, progress: Progress | None = None) -> Capture:
        """One fresh, fully averaged sweep. `progress` is told the share done, from 0 to 1."""
        self._link.note({"op": "capture"})
        plan = self._plan or self._configured()
        with self._link.operation(self._recover):
            self._refuse_if_restarted(plan)
            try:
                traces = self._measure(plan.as_read, progress or (lambda _: None))
            except checks.WrongLengthError:
                # A change at the front panel explains it better than the cable does.
                checks.check_unchanged(plan.as_read, self._driver.settings(plan.as_read.ports))
                raise
            errors = self._driver.errors()
            self._refuse_if_restarted(plan)
            now = self._driver.settings(plan.as_read.ports)
            checks.check_unchanged(plan.as_read, now)
            if errors:
                raise TransientError(
                    f"The analyzer reported during the sweep: {'; '.join(errors[:3])}.", "See its screen."
                )
            checks.check_traces(traces, now)
            frequency_hz = self._frequency_hz(plan)
            checks.check_frequencies(frequency_hz, now)
            plan.frequency_hz = frequency_hz
            return _assemble(
                frequency_hz, traces, replace(plan.configuration.settings, sweep_time_s=now.sweep_time_s)
            )

    def _configured(self) -> _Plan:
        with self._link.operation(self._recover):
            self.restarts += self._driver.restarted()
            if self._plan and self._still_holds(self._plan):
                return self._plan
            if self.restarts and self._panel.was_corrected and self._request.calibration is None:
                raise _restart_error()
            self._plan = None
            self._plan = self._make_plan(self._request)
            return self._plan

    def _still_holds(self, plan: _Plan) -> bool:
        if plan.restarts != self.restarts:
            return False
        try:
            checks.check_unchanged(plan.as_read, self._driver.settings(plan.as_read.ports))
        except StateChangedError:
            return False
        return True

    def _make_plan(self, request: SweepRequest) -> _Plan:
        driver = self._driver
        self._panel.restore_measuring()
        driver.errors()
        driver.define_traces(request.ports)
        if request.calibration is not None:
            self._panel.recall(request.calibration)
        found = driver.settings(request.ports)
        if found.correction == "off" and (self._panel.was_corrected or request.calibration is not None):
            raise CalibrationLostError(
                "The analyzer's calibration is gone, or cannot be turned on.",
                "Calibrate or recall the calibration, then measure again.",
            )
        self._panel.apply(request)
        if found.correction == "partial":
            # Half-corrected data fit no error model; raw data do.
            driver.write("correction", False)
        # A refused value shows in the settings that are read back, whether or not it left an error.
        driver.errors()
        as_read = driver.settings(request.ports)
        _check_sweeps_frequency(as_read)

        moved = any(getattr(found, name) != getattr(as_read, name) for name in STIMULUS)
        settings = as_read
        if request.calibration is not None and as_read.corrected:
            interpolated = moved if as_read.interpolated is None else as_read.interpolated
            calibration = as_read.calibration or request.calibration
            settings = replace(settings, interpolated=interpolated, calibration=calibration)
        if as_read.corrected and as_read.extrapolated is None and _wider(as_read, found):
            settings = replace(settings, extrapolated=True)
        notices = [
            *checks.about_snapping(request, settings),
            *checks.about_correction(found.correction, settings, moved),
            *checks.about_alterations(settings),
            *driver.warnings(request.calibration),
        ]
        if not settings.corrected and not (request.ports == 2 and driver.define_switch_terms()):
            message = f"This analyzer gives no switch terms for this capture, {driver.without_switch_terms}."
            notices.append(Notice("no-switch-terms", f"{message} Calibrate it."))
        capture_s = settings.sweep_time_s * settings.ports * driver.cycles(settings)
        configuration = Configuration(settings, tuple(notices), capture_s)
        self._link.note({"op": "settings", "identity": asdict(self.identity)} | asdict(configuration))
        return _Plan(configuration, as_read, self.restarts)

    def _measure(self, settings: Settings, progress: Progress) -> list[Complex]:
        total, done = self._driver.cycles(settings), 0
        cycle_s = max(settings.sweep_time_s * settings.ports, 1e-9)
        longest_cycle_s = (
            DEADLINE_IN_SWEEP_TIMES * settings.sweep_time_s + settings.ports * self._driver.retrace_s
        )

        def run_sweep(message: str, cycles: int) -> None:
            nonlocal done
            duration_s = longest_cycle_s * max(cycles, 1)
            self._sweeping_until = time.monotonic() + duration_s
            self._driver.await_sweep(
                message,
                duration_s,
                lambda elapsed_s: progress((done + min(elapsed_s / cycle_s, cycles)) / total),
            )
            self._sweeping_until = 0.0
            done += cycles
            progress(done / total)

        return list(self._driver.measure(settings, run_sweep))

    def _frequency_hz(self, plan: _Plan) -> Real:
        """The settings fix a plain sweep's frequencies, so those are read once. Segments can be edited."""
        if plan.frequency_hz is not None and plan.as_read.spacing in PLAIN_SPACINGS:
            return plan.frequency_hz
        return self._driver.frequency_hz(plan.as_read.points)

    def _refuse_if_restarted(self, plan: _Plan) -> None:
        self.restarts += self._driver.restarted()
        if plan.restarts != self.restarts:
            raise _restart_error()

    def _recover(self) -> None:
        self._driver.abort()
        identity = identify(self._link, max(self._sweeping_until - time.monotonic(), 0))
        if identity != self.identity:
            raise self._link.garbled(str(identity), f"the identity of the {self.identity.model}")
        self._driver.errors()

    def _restore(self) -> None:
        """A failure here must neither hide the error that ended the block nor cost its measurements."""
        for attempt in range(1, RESTORE_ATTEMPTS + 1):
            try:
                with self._link.operation(self._recover):
                    self._panel.restore()
                self.restored = True
                return
            except (TransientError, SetupError) as error:
                if attempt == RESTORE_ATTEMPTS or isinstance(error, UnreachableError):
                    log.warning("Could not restore the analyzer's front panel. %s", error.cause)
                    return


class Panel:
    """The operator's front panel: remembered on arrival, changed for a measurement, put back on leaving."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._found: dict[str, Any] = {}

    def remember(self) -> None:
        self._remember(self._driver.borrowed)
        self._driver.take_over()
        self._remember(["spacing"])
        plain = self._found["spacing"] in PLAIN_SPACINGS
        self._remember(name for name in MEASURING if plain or name not in EDGES)

    @property
    def was_corrected(self) -> bool:
        return bool(self._found["correction"])

    def recall(self, calibration: str) -> None:
        if "calibration" not in self._found:
            self._found["calibration"] = self._driver.set_calibration_aside()
        self._expose_edges()
        self._driver.recall(calibration)

    def apply(self, request: SweepRequest) -> None:
        wanted = {name: value for name in MEASURING if (value := getattr(request, name, None)) is not None}
        stimulus = {name: wanted.pop(name) for name in STIMULUS if name in wanted}
        if any(self._driver.read(name) != value for name, value in stimulus.items()):
            # An interpolated calibration, declared as such, is worth more than none.
            if self._found["interpolation"] is not None:
                self._set({"interpolation": True})
            self._expose_edges()
            self._set(stimulus)
        if request.averages is not None:
            wanted["averaging"] = request.averages > 1
        self._set(wanted)

    def restore_measuring(self) -> None:
        self._driver.take_over()
        if (calibration := self._found.get("calibration")) is not None:
            self._driver.put_calibration_back(calibration)
        self._restore(MEASURING)
        self._found.pop("calibration", None)
        if self._found.get("spacing") not in PLAIN_SPACINGS:
            for name in EDGES:
                self._found.pop(name, None)

    def restore(self) -> None:
        if self._found:
            self.restore_measuring()
            self._driver.release()
            self._restore(self._driver.borrowed)
            self._driver.errors()
        self._driver.leave()

    def _expose_edges(self) -> None:
        """In a segment or power sweep, start and stop mean something else and hide the linear sweep's."""
        if self._driver.read("spacing") not in PLAIN_SPACINGS:
            self._driver.write("spacing", "linear")
        self._remember(EDGES)

    def _remember(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._found:
                self._found[name] = self._driver.read(name)

    def _restore(self, names: Iterable[str]) -> None:
        self._set({name: self._found[name] for name in names if self._found.get(name) is not None})

    def _set(self, values: Mapping[str, Any]) -> None:
        if (
            "stop_hz" in values
            and "start_hz" in values
            and values["start_hz"] >= self._driver.read("stop_hz")
        ):
            # Not every analyzer lets the start drag the stop along.
            values = {"stop_hz": values["stop_hz"], **values}
        # Even writing the present value can cost an analyzer its correction.
        for name, value in values.items():
            if self._driver.read(name) != value:
                self._driver.write(name, value)


@contextmanager
def open_analyzer(
    resource: str,
    *,
    visa_library: str | None = None,
    trace: TracePath | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Iterator[Analyzer]:
    """Lock the analyzer, choose its driver from its identity, and restore its front panel on leaving.

    `visa_library` is PyVISA's: "@ivi" or a path for a vendor's VISA. The exchange is appended to `trace`.
    `timeout_s` bounds each reply; a sweep gets its own duration on top.
    """
    with (
        open_link(resource, visa_library, timeout_s, trace) as link,
        _analyzer_on(link).in_control() as analyzer,
    ):
        yield analyzer


def replay(trace: TracePath) -> list[Outcome]:
    """Repeat the calls of a trace against its recorded replies, and give what each returned or raised."""
    player = Player(Path(trace))
    outcomes: list[Outcome] = []
    while session := player.next_session():
        if session.get("examined", "analyzer") != "analyzer":
            continue
        link = Link(player, session["resource"], session.get("timeout_s", DEFAULT_TIMEOUT_S))
        with _collected(outcomes):
            player.open()
            with _analyzer_on(link).in_control() as analyzer:
                while player.upcoming in CALLS:
                    call = player.take({"op": player.upcoming})
                    with _collected(outcomes):
                        if call["op"] == "capture":
                            outcomes.append(analyzer.capture())
                        else:
                            outcomes.append(analyzer.configure(SweepRequest(**call["request"])))
    return outcomes


def identify(link: Link, busy_s: float = 0.0) -> Identity:
    """Every dialect answers `*IDN?`."""
    try:
        return Identity.parse(link.query_slowly("*IDN?", busy_s))
    except TransientError as error:
        raise UnreachableError(
            f"{link.resource} does not answer the identity query, `*IDN?`.",
            "Check the port or GPIB address, and that the instrument is on and not held by another program. "
            "If it is busy, allow more time with --timeout.",
        ) from error


def _analyzer_on(link: Link) -> Analyzer:
    return Analyzer(driver_for(link, identify(link)))


@contextmanager
def _collected(outcomes: list[Outcome]) -> Iterator[None]:
    try:
        yield
    except ReplayError:
        raise
    except InstrumentError as error:
        outcomes.append(error)


def _assemble(listed_hz: Real, traces: list[Complex], settings: Settings) -> Capture:
    # Segments may overlap or run backwards.
    frequency_hz, kept = np.unique(listed_hz, return_index=True)
    columns, count = np.stack(traces, axis=1)[kept], settings.ports**2
    s = np.ascontiguousarray(columns[:, :count]).reshape(-1, settings.ports, settings.ports)
    switch_terms = SwitchTerms(*columns[:, count:].T.copy()) if len(traces) > count else None
    return Capture(frequency_hz, s, switch_terms, settings)


def _wider(now: Settings, before: Settings) -> bool:
    return now.start_hz < before.start_hz or now.stop_hz > before.stop_hz


def _check_sweeps_frequency(settings: Settings) -> None:
    if settings.spacing not in {*PLAIN_SPACINGS, "segment"}:
        raise SetupError(
            f"The analyzer is set to a {settings.spacing} sweep, not a sweep of frequency.",
            "Set a frequency sweep and calibrate it, or give a sweep in the coupon file.",
        )
    if settings.points < 2 or settings.start_hz >= settings.stop_hz:
        raise SetupError(
            f"The analyzer would measure at {show('start_hz', settings.start_hz)} only.",
            "Give a start, a stop and points that lie within its range.",
        )


def _restart_error() -> CalibrationLostError:
    return CalibrationLostError(
        "The analyzer restarted or was preset, and lost its settings and calibration.",
        "Calibrate or recall the calibration, then measure again.",
    )
