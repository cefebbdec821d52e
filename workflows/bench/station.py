"""An open bench, and the sweeps that it gives, checked and ready for the archive.

A sweep of the wrong thing is spotted here, while it can still be taken again.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from statistics import fmean

import numpy as np

from ...analysis.checks.contacts import CONTACT
from ...analysis.lines.sweep import Sweep
from ...analysis.notices import InputError, Notice
from ...coupon.record import Coupon
from ...db import Instrument, RawSweep
from ...db.records import login_name
from ...formats.grids import MIN_POINTS
from ...formats.line_checks import check_line
from ...instruments import Analyzer, Chamber, Configuration, SetupError, Switch, open_analyzer, open_switch
from ...instruments.checks import about_swept_mode, check_unchanged, why_no_impedance
from ...instruments.settings import REFERENCE_OHM
from .contacts import dirty_contact
from .jobs import Job, Route
from .line_order import OUT_OF_ORDER, are_comparable, wrong_order
from .wiring import Wiring

# Of a line in a laminate with a Dk of 4.4, about the slowest that is usual.
_DELAY_S_PER_M = 7e-9
_AIR_DELAY_S_PER_M = 3.3e-9  # just under 1/c, so no line is quicker
# Connecting one line twice changes it by a few percent of what even an air line's extra length would.
_LEAST_SHARE_OF_CHANGE = 0.1
_ABOVE_THE_NOISE = 0.05  # a judgement: only points within 26 dB of the strongest are compared
_SIMULATED = Notice("simulated", "The data comes from the simulated bench, and describes no real coupon.")


@dataclass(frozen=True)
class Reading:
    """One line. `sweeps` ends with the line's own, after any switch terms."""

    sweeps: tuple[RawSweep, ...]
    temperatures_c: tuple[float, ...]

    @property
    def sweep(self) -> Sweep:
        return self.sweeps[-1].sweep

    def as_line(self, line: int | None) -> "Reading":
        return replace(self, sweeps=tuple(replace(raw, line=line) for raw in self.sweeps))


@dataclass(frozen=True)
class Doubt:
    """What looks wrong once a sweep has arrived. The routes `blamed` may be earlier ones.

    Where the sweeps are good and only in each other's places, `exchange` leads each to its own.
    """

    notice: Notice
    blamed: tuple[Route, ...]
    exchange: Mapping[Route, Route] = field(default_factory=dict)

    @property
    def is_of_order(self) -> bool:
        return self.notice.code == OUT_OF_ORDER

    @property
    def is_of_contact(self) -> bool:
        return self.notice.code == CONTACT


@dataclass(frozen=True)
class Station:
    analyzer: Analyzer
    switch: Switch | None
    chamber: Chamber | None

    def configure(self, job: Job) -> list[Configuration]:
        """Try each line's settings, so that what cannot work fails before the first sweep."""
        configurations = [self.analyzer.configure(route.request) for route in job.routes]
        if len({each.settings.correction for each in configurations}) > 1:
            raise SetupError(
                f"Some lines of {job.coupon.name} would be corrected and others raw.",
                "Give every line a calibration that covers the sweep.",
            )
        if (points := min(each.settings.points for each in configurations)) < MIN_POINTS:
            raise SetupError(f"The sweep has only {points} points.", "Use some hundreds.")
        return configurations

    def read(
        self, route: Route, expected: Configuration, progress: Callable[[float], None] | None = None
    ) -> Reading:
        """Nothing is returned unless the analyzer was as `expected`, before the sweep and after it."""
        if self.switch and route.path is not None:
            self.switch.select(route.path)
        check_unchanged(expected.settings, self.analyzer.configure(route.request).settings)
        before_c = self._temperature_c()
        capture = self.analyzer.capture(progress)
        temperatures_c = (*before_c, *self._temperature_c())
        settings = asdict(capture.settings) | {
            "path": route.path,
            "temperature_c": round(fmean(temperatures_c), 3) if temperatures_c else None,
        }
        # After a kill, only the campaign's record still shows that the sweep was widened.
        if reason := why_no_impedance(capture.settings) or why_no_impedance(expected.settings):
            settings["no_impedance"] = reason
        reference_ohm, now = np.full(capture.settings.ports, REFERENCE_OHM), datetime.now(UTC)
        sweep = Sweep(capture.frequency_hz, capture.s, reference_ohm)
        sweeps = [RawSweep(sweep, route.line, route.role, settings=settings, taken_at=now)]
        if capture.switch_terms and route.role == "line":
            terms = np.zeros_like(capture.s)
            terms[:, 1, 0], terms[:, 0, 1] = capture.switch_terms
            sweep = Sweep(capture.frequency_hz, terms, reference_ohm)
            sweeps.insert(0, RawSweep(sweep, route.line, "switch-terms", taken_at=now))
        return Reading(tuple(sweeps), temperatures_c)

    def instrument(self, configurations: Sequence[Configuration]) -> Instrument:
        identity = self.analyzer.identity
        return Instrument(str(identity), identity.model, identity.serial, asdict(configurations[0].settings))

    def notices(self, job: Job, configurations: Sequence[Configuration]) -> tuple[Notice, ...]:
        simulated = [_SIMULATED] if self.analyzer.identity.serial.startswith("SIM") else []
        warnings = [Notice(*warning) for each in configurations for warning in each.warnings]
        delay_s = _DELAY_S_PER_M * max(route.length_m for route in job.routes)
        warnings += [Notice(*each) for each in about_swept_mode(configurations[0].settings, delay_s)]
        if any(raw.role == "switch-terms" for raw in job.files):
            warnings = [warning for warning in warnings if warning.code != "no-switch-terms"]
        return tuple(dict.fromkeys([*simulated, *job.notices, *warnings]))

    def _temperature_c(self) -> tuple[float, ...]:
        return (self.chamber.temperature_c(),) if self.chamber else ()


@contextmanager
def open_station(wiring: Wiring, jobs: Sequence[Job], chamber: Chamber | None = None) -> Iterator[Station]:
    """The caller opens the chamber, which must be made safe even when the analyzer cannot be opened."""
    library, timeout_s = wiring.visa_library, wiring.timeout_s
    paths = {route.path for job in jobs for route in job.routes if route.path is not None}
    with ExitStack() as stack:
        analyzer = stack.enter_context(
            open_analyzer(wiring.vna, visa_library=library, trace=wiring.trace, timeout_s=timeout_s)
        )
        switch = None
        if wiring.switch:
            switch = stack.enter_context(
                open_switch(
                    wiring.switch,
                    wiring.switch_templates,
                    paths=paths,
                    visa_library=library,
                    timeout_s=timeout_s,
                )
            )
        yield Station(analyzer, switch, chamber)


def doubt_about(
    job: Job, route: Route, readings: Mapping[Route, Reading], kept: Collection[Route]
) -> Doubt | None:
    """`readings` are one coupon's, with that of `route`, which has just arrived.

    Those that were `kept` though they looked wrong prove nothing about another, except for their order.
    """
    sweeps = {other: each.sweep for other, each in readings.items()}
    sound = {other: sweep for other, sweep in sweeps.items() if other not in kept}
    if notice := wrong_line_notice(route, sweeps[route], sound):
        return Doubt(notice, (route,))
    lines = {other: sweep for other, sweep in sweeps.items() if other in sound or _is_line(sweep)}
    if route.role == "line" and (order := wrong_order(job, lines)):
        blamed = tuple(order.true_routes)
        # A calibration belongs to its switch path. With no switch it belongs to its line, and was misapplied.
        is_corrected = route.path is not None or len({each.request for each in blamed}) == 1
        return Doubt(order.notice, blamed, order.true_routes if order.is_explained and is_corrected else {})
    compared = {other: readings[other].sweeps for other in sound if other.role == "line"}
    if route in compared and (dirty := dirty_contact(job, compared)):
        return Doubt(dirty[1], (dirty[0],))
    return None


def wrong_line_notice(
    route: Route, sweep: Sweep, earlier: Mapping[Route, Sweep], whose: str = ""
) -> Notice | None:
    """`earlier` holds the sweeps already accepted: this run's, or those of the coupon named `whose`."""
    if route.role == "reflect":
        message = f"The sweep of {route} looks like a line's: the signal passes through it."
        return Notice("looks-like-a-line", message) if _is_line(sweep) else None
    if not _is_line(sweep):
        return Notice("looks-open", f"The sweep of {route} looks open: next to nothing passes through it.")
    for other, other_sweep in earlier.items():
        is_another_line = other.line not in (None, route.line)
        if is_another_line and _alike(sweep, other_sweep, abs(route.length_m - other.length_m)):
            same = f"{other} of {whose}" if whose else other
            cause = f" That is still connected, or this coupon's own {other} is." if whose else ""
            message = f"The sweep of {route} looks unchanged: it is the same as that of {same}.{cause}"
            return Notice("looks-unchanged", message)
    return None


def files_to_store(job: Job, configurations: Sequence[Configuration]) -> list[RawSweep]:
    """Switch terms from files would spoil corrected data, from which the analyzer has removed its own."""
    corrected = configurations[0].settings.corrected
    return [raw for raw in job.files if not (corrected and raw.role == "switch-terms")]


def as_measured(coupon: Coupon, temperatures_c: Sequence[float] = (), operator: str | None = None) -> Coupon:
    changes = {"temperature": f"{fmean(temperatures_c):.2f} C"} if temperatures_c else {}
    if name := operator or coupon.labels.operator or login_name():
        changes["operator"] = name
    return coupon.amended(changes)


def _is_line(sweep: Sweep) -> bool:
    try:
        check_line(Path(), sweep)
    except InputError:
        return False
    return True


def _alike(first: Sweep, second: Sweep, difference_m: float) -> bool:
    if not are_comparable(first, second):
        return False
    through = ~np.eye(first.ports, dtype=bool)
    level, change = (np.linalg.norm(s[:, through], axis=1) for s in (first.s, first.s - second.s))
    least_turn = np.minimum(2 * np.pi * first.frequency_hz * difference_m * _AIR_DELAY_S_PER_M, 1)
    clear = level > _ABOVE_THE_NOISE * np.quantile(level, 0.95)
    return bool(np.median(change[clear] / (level * least_turn)[clear]) < _LEAST_SHARE_OF_CHANGE)
