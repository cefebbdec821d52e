"""The HP and Agilent 8719, 8720, 8722 and 8753, on the active channel. They speak HP-IB mnemonics, not SCPI.

Their output queue may hold only one reply, so no message has more than one query.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..driver import POWER_ON, RECALL_S, Driver, RunSweep
from ..errors import SetupError
from ..settings import Complex, Correction, Identity, Notice, Real, Settings

NUMBERS = {
    "start_hz": "STAR",
    "stop_hz": "STOP",
    "points": "POIN",
    "if_bandwidth_hz": "IFBW",
    "power_dbm": "POWE",
    "averages": "AVERFACT",
}
SWITCHES = {"averaging": "AVERO", "interpolation": "CORI", "correction": "CORR", "time_domain": "TIMDTRAN"}
PARAMETERS = ("S11", "S12", "S21", "S22")
# Settings that are one of several commands, each of which can be asked whether it is the one.
CHOICES = {
    "spacing": {"linear": "LINFREQ", "log": "LOGFREQ", "segment": "LISFREQ", "power": "POWS", "CW": "CWTIME"},
    "parameter": {parameter: parameter for parameter in PARAMETERS},
    "trigger": {"hold": "HOLD", "continuous": "CONT"},
}
FULL_CALIBRATIONS = {"full 2-port": "CALIFUL2", "TRL 2-port": "CALITRL2"}
LOWEST_FREQUENCY_HZ = 1e3


class Hp8720(Driver):
    models = "HP and Agilent 8719, 8720, 8722 and 8753"
    error_query = "OUTPERRO;"
    borrowed = ("time_domain", "parameter", "trigger")

    _recalled: str | None = None
    _points_changed = False

    @classmethod
    def serves(cls, identity: Identity) -> bool:
        return bool(re.fullmatch(r"87(19|20|22|53)[A-E]S?", identity.model.upper()))

    def read(self, name: str) -> Any:
        if name == "calibration":
            return None
        if name == "time_domain":
            # The query belongs to an option, so it is asked only when the stop is too small for a frequency.
            timed = self.read("stop_hz") < LOWEST_FREQUENCY_HZ and self.read("spacing") == "linear"
            return timed and self._ask(SWITCHES[name])
        if name in CHOICES:
            return self._which(CHOICES[name])
        return self._ask((NUMBERS | SWITCHES)[name])

    def write(self, name: str, value: Any) -> None:
        if name in CHOICES:
            self.link.send(f"{CHOICES[name][value]};")
        elif name in SWITCHES:
            self.link.send(f"{SWITCHES[name]}{'ON' if value else 'OFF'};")
        else:
            self.link.send(f"{NUMBERS[name]} {value:.15G};")
        self._points_changed |= name == "points"

    def restarted(self) -> bool:
        return bool(int(self._ask("ESR")) & POWER_ON)

    def take_over(self) -> None:
        if self.read("time_domain"):
            self.write("time_domain", False)

    def recall(self, calibration: str) -> None:
        match = re.fullmatch(r"(?:REG)?\s*0*([1-9]|[12]\d|3[01])", calibration.strip().upper())
        if not match:
            raise SetupError(
                f"The {self.identity.model} keeps calibrations in registers, and {calibration!r} is not one.",
                "Give a register's number, from 1 to 31.",
            )
        self.errors()
        self.link.wait_for(f"OPC?;RECAREG{int(match[1]):02d};", RECALL_S)
        if errors := self.errors():
            raise SetupError(
                f"The analyzer could not recall register {match[1]}: {errors[0]}.",
                "Calibrate, and save the state in that register.",
            )
        self._recalled = match[1]
        self.take_over()

    def warnings(self, calibration: str | None) -> list[Notice]:
        if calibration is not None or self._recalled is None:
            return []
        message = (
            f"Recalling register {self._recalled} replaced the operator's calibration, so it is used here "
            "too. Name a register for every line."
        )
        return [Notice("calibration-replaced", message)]

    def define_traces(self, ports: int) -> None:
        if ports != 2:
            raise SetupError(
                f"The {self.identity.model} has two ports.",
                "A differential coupon needs a four-port analyzer.",
            )

    def settings(self, ports: int) -> Settings:
        correction: Correction = "off"
        kind = None
        if self.read("correction"):
            kind = self._which(FULL_CALIBRATIONS)
            correction = "full" if kind else "partial"
        return Settings(
            self.read("start_hz"),
            self.read("stop_hz"),
            round(self.read("points")),
            self.read("spacing") or "unknown",
            self.read("if_bandwidth_hz"),
            self.read("power_dbm"),
            round(self.read("averages")) if self.read("averaging") else 1,
            self._ask("SWET"),
            ports,
            correction,
            kind,
            interpolated=None if kind and self.read("interpolation") else False,
        )

    def frequency_hz(self, points: int) -> Real:
        """The limit-test report is the one output that lists the true stimulus of any kind of sweep."""
        self.link.send("OUTPLIML;")
        return np.array(
            [self.link.number(line.split(",")[0]) for line in self.link.wire.receive_lines(points)]
        )

    def cycles(self, settings: Settings) -> int:
        return len(PARAMETERS) * settings.averages

    def measure(self, settings: Settings, run_sweep: RunSweep) -> Iterator[Complex]:
        """Each parameter gets its own groups of sweeps, since one selected in hold may show stale data."""
        if self._points_changed:
            # The first sweep after a change of points may be incomplete.
            run_sweep("OPC?;NUMG1;", 0)
            self._points_changed = False
        for parameter in PARAMETERS:
            run_sweep(f"{parameter};AVERREST;OPC?;NUMG{settings.averages};", settings.averages)
            yield self._trace()

    def _trace(self) -> Complex:
        """Nothing follows the block, so only its count tells where it ends."""
        wire = self.link.wire
        wire.send("HOLD;FORM2;OUTPDATA;")
        if not (header := wire.receive_bytes(4)).startswith(b"#A"):
            raise self.link.garbled(header, "a data block")
        return self.pairs(self.numbers(wire.receive_bytes(int.from_bytes(header[2:])), ">f4"))

    def _ask(self, code: str) -> float:
        return self.link.number(self.link.query(f"{code}?;"))

    def _which(self, choices: Mapping[str, str]) -> str | None:
        return next((name for name, code in choices.items() if self._ask(code)), None)
