"""A temperature chamber with a Watlow F4T controller, in degrees Celsius whatever unit it is set to."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from .errors import InstrumentError, ResourceError, SetupError, TransientError
from .link import DEFAULT_TIMEOUT_S, Link, open_link

log = logging.getLogger(__name__)


class Loop(NamedTuple):
    name: str
    set_point: str
    process_value: str


# A cascade controls the part's temperature, which is its outer loop, through the air's.
LOOPS = (
    Loop("control loop 1", ":SOURCE:CLOOP1:SPOINT", ":SOURCE:CLOOP1:PVALUE?"),
    Loop("cascade 1", ":SOURCE:CASCADE1:SPOINT", ":SOURCE:CASCADE1:OUTER:PVALUE?"),
    Loop("cascade 1", ":SOURCE:CASCADE1:SPOINT", ":SOURCE:CASCADE1:PVALUE?"),
)
UNIT = ":UNIT:TEMPERATURE?"
SET_POINT_RESOLUTION_C = 0.06
# Judgements. The controller can take a second or two to show what it was told, and a slow ramp takes longer.
PAUSE_S, PATIENCE_IN_TIMEOUTS, LARGEST_RAMP_STEP_C = 0.1, 5, 0.5
UNIT_WAIT_S = 1.0


class Chamber:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._loop: Loop | None = None
        self._states_unit: bool | None = None
        self.left_safe = False

    def temperature_c(self) -> float:
        with self._link.operation():
            return self._read_c(self._found_loop().process_value)

    def set_point_c(self) -> float:
        """The active set point, which trails the one last given while the controller ramps."""
        with self._link.operation():
            return self._read_c(f"{self._found_loop().set_point}?")

    def description(self) -> str:
        with self._link.operation():
            unit = "Fahrenheit" if self._fahrenheit() else "Celsius"
            return f"{self._found_loop().name}, in {unit}" + ("" if self._states_unit else " (assumed)")

    def set_temperature(self, celsius: float) -> None:
        """Return once the controller shows the new set point, or ramps towards it; the air takes longer."""
        if not math.isfinite(celsius):
            raise ResourceError(f"A chamber cannot go to {celsius} C.", "Give a temperature.")
        with self._link.operation():
            header = self._found_loop().set_point
            self._link.send(f"{header} {celsius * 1.8 + 32 if self._fahrenheit() else celsius:.2f}")
            shown, steps_c = self._read_c(f"{header}?"), list[float]()
            pauses = math.ceil(PATIENCE_IN_TIMEOUTS * self._link.timeout_s / PAUSE_S)
            while abs(shown - celsius) > SET_POINT_RESOLUTION_C and not _is_ramp(steps_c):
                if (pauses := pauses - 1) < 0:
                    raise SetupError(
                        f"The chamber at {self._link.resource} is set to {shown:.1f} C, not {celsius:.1f} C.",
                        "Check its set-point limits, and that no profile is running.",
                    )
                self._link.wire.pause(PAUSE_S)
                before, shown = shown, self._read_c(f"{header}?")
                if shown != before:
                    steps_c.append(abs(before - celsius) - abs(shown - celsius))

    def _found_loop(self) -> Loop:
        """A controller has one kind of loop, and is silent about the other, or complains."""
        failures = []
        for loop in () if self._loop else LOOPS:
            try:
                self._link.number(self._link.query(loop.process_value))
            except TransientError as error:
                failures.append(error)
                self._link.reconnect()
            else:
                self._loop = loop
                break
        if self._loop is None:
            raise TransientError(f"{failures[0].cause} Nor does it answer as a cascade.", failures[0].remedy)
        return self._loop

    def _read_c(self, query: str) -> float:
        value = self._link.number(self._link.query(query))
        return (value - 32) / 1.8 if self._fahrenheit() else value

    def _fahrenheit(self) -> bool:
        """Asked every time, since a controller that restarts may come back in the other unit."""
        if self._states_unit is None:
            # To take a lost reply for Fahrenheit would overheat the chamber, so it must be lost three times.
            self._states_unit = any(self._answers_unit() for _ in range(3))
            if not self._states_unit:
                log.warning(
                    "The chamber's controller does not state its unit, so it is taken for Fahrenheit."
                )
        if not self._states_unit:
            return True
        unit = self._link.query(UNIT).strip('"').upper()
        if unit not in {"C", "F"}:
            raise self._link.garbled(unit, "C or F")
        return unit == "F"

    def _answers_unit(self) -> bool:
        """Replies keep their order, so a temperature that comes first shows that no unit is on its way."""
        link, loop = self._link, self._found_loop()
        link.send(UNIT)
        if link.replies_within(UNIT_WAIT_S):
            reply = link.read_line()
        elif not _is_number(reply := link.query_slowly(loop.process_value, link.timeout_s)):
            link.number(link.read_line())
        return not (_is_number(reply) or "ERROR" in reply.upper())


def _is_number(reply: str) -> bool:
    try:
        return math.isfinite(float(reply))
    except ValueError:
        return False


def _is_ramp(steps_c: list[float]) -> bool:
    """One long step towards the target may be a jump to a limit. Two, or a short one, are a ramp."""
    if not steps_c or steps_c[-1] <= 0:
        return False
    return steps_c[-1] < LARGEST_RAMP_STEP_C or (len(steps_c) > 1 and steps_c[-2] > 0)


@contextmanager
def open_chamber(
    resource: str,
    *,
    safe_c: float | None = None,
    visa_library: str | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
) -> Iterator[Chamber]:
    """However the block ends, the chamber is left heading for `safe_c`, if that is given."""
    with open_link(resource, visa_library, timeout_s) as link:
        chamber = Chamber(link)
        try:
            chamber.temperature_c()
            yield chamber
        finally:
            if safe_c is not None:
                _leave_at(chamber, safe_c)


def _leave_at(chamber: Chamber, safe_c: float) -> None:
    try:
        try:
            chamber.set_temperature(safe_c)
        except TransientError:
            chamber.set_temperature(safe_c)
        chamber.left_safe = True
    except InstrumentError as error:
        log.error("Could not return the chamber to %g C; set it by hand. %s", safe_c, error.cause)
