"""The RF switch and the Watlow F4T chamber controller."""

import re
import threading
from collections.abc import Iterator
from typing import Any, ClassVar

from .analyzer import CommandError
from .device import Device, Reply
from .fixture import Fixture
from .quirks import Quirk
from .scpi import Call, Commands, split_message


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
        self._holds_others = Quirk.RELAY_CARD in quirks
        self.also_closed: set[int] = set()

    def move(self, path: int | None) -> None:
        if not self.stuck:
            if self._holds_others and path and self.fixture.path:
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
        self._quiet = Quirk.QUIET_SWITCH in quirks
        self.greeting = b"" if self._quiet else b"\n"

    def run(self, message: str) -> Iterator[Reply | None]:
        command = message.upper()
        answer = {"MN?": "MN=RC-SIM", "SWPORT?": str(self.fixture.path or 0)}.get(command, "0")
        if match := re.fullmatch(r"SETP=(\d{1,3})", command):
            if (path := int(match[1])) in (0, *self.fixture.paths):
                self.move(path or None)
                answer = "1"
            if self._quiet:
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
    commands = Commands["Chamber"]()
    range_c = (-70.0, 180.0)
    fahrenheit = False

    def reading(self, celsius: float) -> str:
        return f"{celsius * 1.8 + 32 if self.fahrenheit else celsius:.3f}"


@Chamber.commands.on("SOURce:CLOop1:SPOint")
def _set_point(chamber: Chamber, call: Call) -> None:
    celsius = (call.number() - 32) / 1.8 if chamber.fahrenheit else call.number()
    chamber.fixture.aim_at(min(max(celsius, chamber.range_c[0]), chamber.range_c[1]))


@Chamber.commands.on("UNIT:TEMPerature")
def _set_unit(chamber: Chamber, call: Call) -> None:
    chamber.fahrenheit = call.choice("C", "F") == "F"


Chamber.commands.query("*IDN?", lambda _: '"Watlow Electric","F4T",SIM00003,"04.07.0012"')
Chamber.commands.query("UNIT:TEMPerature?", lambda chamber: "F" if chamber.fahrenheit else "C")
Chamber.commands.query("SOURce:CLOop1:SPOint?", lambda chamber: chamber.reading(chamber.fixture.set_point_c))
Chamber.commands.query(
    "SOURce:CLOop1:PVALue?", lambda chamber: chamber.reading(chamber.fixture.temperature_c)
)
