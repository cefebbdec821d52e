"""The RF switch and the Watlow F4T chamber controller."""

import math
import re
import threading
import time
from collections.abc import Iterator
from typing import Any, ClassVar

from .common.analyzer import CommandError
from .common.device import Device, Reply
from .common.faults import Quirk
from .common.scpi import Call, Commands, split_message, undefined_header
from .coupons.coupon import ROOM_C
from .coupons.fixture import Fixture


class Accessory(Device):
    commands: ClassVar[Commands[Any]]

    def __init__(self, lock: threading.RLock, quirks: frozenset[Quirk], fixture: Fixture) -> None:
        super().__init__(lock, quirks)
        self.fixture = fixture
        self.errors: list[CommandError] = []

    def run(self, message: str) -> Iterator[Reply | None]:
        answers = []
        for header, arguments in split_message(message):
            try:
                answers.append(self.commands.execute(self, header, arguments))
            except CommandError as error:
                self.errors = [*self.errors[:19], error]
        if texts := [answer for answer in answers if isinstance(answer, str)]:
            yield Reply(";".join(texts).encode() + b"\n")


class Switch(Accessory):
    """Path n leads to line n − 1. A `stuck` switch accepts commands and does not move."""

    commands = Commands["Switch"]()
    stuck = False

    def __init__(self, lock: threading.RLock, quirks: frozenset[Quirk], fixture: Fixture) -> None:
        super().__init__(lock, quirks, fixture)
        self.also_closed: set[int] = set()

    def move(self, path: int | None) -> None:
        if not self.stuck:
            if Quirk.RELAY_CARD in self.quirks and path and self.fixture.path:
                self.also_closed = (self.also_closed | {self.fixture.path}) - {path}
            self.fixture.route(path)

    def listed(self, call: Call) -> list[int]:
        match = re.fullmatch(r"\(@(\d{1,6}(?:, ?\d{1,6})*)\)", call.text())
        paths = [int(path) for path in match[1].split(",")] if match else [0]
        if not all(path in self.fixture.paths for path in paths):
            raise CommandError(112, "Channel list: channel number out of range")
        return paths


class MiniCircuitsSwitch(Switch):
    """The same switch behind the `SETP=n` dialect, which greets and acknowledges."""

    def __init__(self, lock: threading.RLock, quirks: frozenset[Quirk], fixture: Fixture) -> None:
        super().__init__(lock, quirks, fixture)
        self.greeting = b"" if Quirk.QUIET_SWITCH in self.quirks else b"\n"

    def run(self, message: str) -> Iterator[Reply | None]:
        command = message.upper()
        answer = {"MN?": "MN=RC-SIM", "SWPORT?": str(self.fixture.path or 0)}.get(command, "0")
        if match := re.fullmatch(r"SETP=(\d{1,3})", command):
            if (path := int(match[1])) in (0, *self.fixture.paths):
                self.move(path or None)
                answer = "1"
            if Quirk.QUIET_SWITCH in self.quirks:
                return
        yield Reply(answer.encode() + b"\r\n")


@Switch.commands.on("ROUTe:CLOSe")
def _close(switch: Switch, call: Call) -> None:
    switch.move(switch.listed(call)[-1])


@Switch.commands.on("ROUTe:OPEN")
def _open(switch: Switch, call: Call) -> None:
    switch.also_closed -= set(switch.listed(call))
    if switch.fixture.path in switch.listed(call):
        switch.move(None)


@Switch.commands.on("ROUTe:CLOSe?")
def _closed(switch: Switch, call: Call) -> str:
    return ",".join(
        str(int(path in {switch.fixture.path, *switch.also_closed})) for path in switch.listed(call)
    )


@Switch.commands.on("SYSTem:ERRor[:NEXT]?")
def _next_error(switch: Switch, call: Call) -> str:
    error = switch.errors.pop(0) if switch.errors else CommandError(0, "No error")
    return f'{error.number:+d},"{error.text}"'


Switch.commands.on("*CLS")(lambda switch, _: switch.errors.clear())
Switch.commands.query("*IDN?", lambda _: "Keysight Technologies,L4490A,SIM00002,2.43")
Switch.commands.query("*OPC?", lambda _: "+1")


class Chamber(Accessory):
    """With a `ramp_c_per_s`, the active set point starts at the air's temperature and moves to the user's."""

    commands = Commands["Chamber"]()
    range_c = (-70.0, 180.0)
    fahrenheit = False
    ramp_c_per_s: float | None = None
    _ramp_start = (0.0, ROOM_C)

    def run(self, message: str) -> Iterator[Reply | None]:
        self.errors.clear()
        yield from super().run(message)
        if self.errors and Quirk.ERROR_LINES in self.quirks:
            yield Reply(b"Inbound SCPI ERROR: " + self.errors[0].text.encode() + b"\n")

    def reading(self, celsius: float) -> str:
        return f"{celsius * 1.8 + 32 if self.in_fahrenheit else celsius:.3f}"

    @property
    def in_fahrenheit(self) -> bool:
        return self.fahrenheit or Quirk.NO_UNIT_QUERY in self.quirks

    def aim_at(self, celsius: float) -> None:
        self._ramp_start = (time.monotonic(), self.fixture.temperature_c)
        self.fixture.aim_at(min(max(celsius, self.range_c[0]), self.range_c[1]))

    @property
    def active_set_point_c(self) -> float:
        since, from_c = self._ramp_start
        reach_c = self.ramp_c_per_s * (time.monotonic() - since) if self.ramp_c_per_s else math.inf
        return min(max(self.fixture.set_point_c, from_c - reach_c), from_c + reach_c)


def _declare_loop(loop: str, process_value: str, cascade: bool) -> None:
    """A controller has one kind of loop or the other."""

    def check(chamber: Chamber) -> None:
        if cascade != (Quirk.CASCADE in chamber.quirks):
            raise undefined_header()

    @Chamber.commands.on(f"{loop}:SPOint")
    def _aim(chamber: Chamber, call: Call) -> None:
        check(chamber)
        chamber.aim_at((call.number() - 32) / 1.8 if chamber.in_fahrenheit else call.number())

    @Chamber.commands.on(f"{loop}:SPOint?")
    def _set_point(chamber: Chamber, call: Call) -> str:
        check(chamber)
        return chamber.reading(chamber.active_set_point_c)

    @Chamber.commands.on(f"{loop}:{process_value}?")
    def _temperature(chamber: Chamber, call: Call) -> str:
        check(chamber)
        return chamber.reading(chamber.fixture.temperature_c)


_declare_loop("SOURce:CLOop1", "PVALue", cascade=False)
_declare_loop("SOURce:CAScade1", "OUTer:PVALue", cascade=True)


@Chamber.commands.on("UNIT:TEMPerature")
def _set_unit(chamber: Chamber, call: Call) -> None:
    chamber.fahrenheit = call.choice("C", "F") == "F"


@Chamber.commands.on("UNIT:TEMPerature?")
def _unit(chamber: Chamber, call: Call) -> str:
    if Quirk.NO_UNIT_QUERY in chamber.quirks:
        raise undefined_header()
    return "F" if chamber.fahrenheit else "C"


Chamber.commands.query("*IDN?", lambda _: '"Watlow Electric","F4T",SIM00003,"04.07.0012"')
