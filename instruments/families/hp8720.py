"""The HP and Agilent 8719, 8720, 8722 and 8753, on the active channel. They speak HP-IB mnemonics, not SCPI.

Their output queue may hold only one reply, so no message has more than one query.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..driver import POWER_ON, SLOW_SETTINGS, Driver, RunSweep
from ..errors import SetupError
from ..settings import REFERENCE_OHM, Complex, Correction, Identity, Real, Settings, SweepMode

NUMBERS = {
    "start_hz": "STAR",
    "stop_hz": "STOP",
    "points": "POIN",
    "if_bandwidth_hz": "IFBW",
    "power_dbm": "POWE",
    "averages": "AVERFACT",
}
SWITCHES = {
    "averaging": "AVERO",
    "interpolation": "CORI",
    "correction": "CORR",
    "time_domain": "TIMDTRAN",
    "dual_display": "DUAC",
}
PARAMETERS = ("S11", "S12", "S21", "S22")
# Settings that are one of several commands, each of which can be asked whether it is the one.
CHOICES = {
    "spacing": {"linear": "LINFREQ", "log": "LOGFREQ", "segment": "LISFREQ", "power": "POWS", "CW": "CWTIME"},
    "parameter": {parameter: parameter for parameter in PARAMETERS},
    "trigger": {"hold": "HOLD", "continuous": "CONT"},
    "external_trigger": {"off": "EXTTOFF", "sweep": "EXTTON", "point": "EXTTPOIN"},
}
LOWEST_FREQUENCY_HZ = 1e3
# An 8753 has been seen to take over a minute.
INTERPOLATION_S = 180.0
# To write one line of a report as text. A judgement.
LINE_S = 0.01


class Hp8720(Driver):
    models = "HP and Agilent 8719, 8720, 8722 and 8753"
    error_query = "OUTPERRO;"
    borrowed = ("time_domain", "parameter", "dual_display", "external_trigger", "trigger")
    # Twice the half second that a direction is thought to take.
    retrace_s = 1.0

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
        if name == "dual_display":
            # Only a channel with a stimulus of its own takes sweeps of its own.
            return self._if_known(SWITCHES[name]) if self._if_known("COUC") == 0 else None
        if name == "external_trigger" and self._if_known("EXTTOFF") is None:
            return None
        if name in CHOICES:
            return self._which(CHOICES[name])
        return self._ask((NUMBERS | SWITCHES)[name])

    def write(self, name: str, value: Any) -> None:
        if name in CHOICES:
            command = CHOICES[name][value]
        elif name in SWITCHES:
            command = f"{SWITCHES[name]}{'ON' if value else 'OFF'}"
        else:
            command = f"{NUMBERS[name]} {value:.15G}"
        self._points_changed |= name == "points"
        if name in SLOW_SETTINGS:
            # Any query shows when it is done; this one fits the input buffer of 15 characters meanwhile.
            self.link.number(self.link.query_slowly(f"{command};CORR?;", INTERPOLATION_S))
        else:
            self.link.send(f"{command};")

    def restarted(self) -> bool:
        return bool(int(self._ask("ESR")) & POWER_ON)

    def take_over(self) -> None:
        for name in ("time_domain", "dual_display"):
            if self.read(name):
                self.write(name, False)
        if self.read("external_trigger") not in (None, "off"):
            self.write("external_trigger", "off")

    def recall(self, calibration: str) -> None:
        match = re.fullmatch(r"(?:REG)?\s*0*([1-9]\d?)", calibration.strip().upper(), re.ASCII)
        registers = 5 if self._is_early else 31
        if not match or (register := int(match[1])) > registers:
            raise SetupError(
                f"The {self.identity.model} keeps calibrations in registers, and {calibration!r} is not one.",
                f"Give a register's number, from 1 to {registers}.",
            )
        self.errors()
        command = f"RECA{register}" if self._is_early else f"RECAREG{register:02d}"
        self.link.wait_for(f"OPC?;{command};", INTERPOLATION_S)
        if errors := self.errors():
            raise SetupError(
                f"The analyzer could not recall register {register}: {errors[0]}.",
                "Calibrate, and save the state in that register.",
            )
        self.replaced_by = f"register {register}"
        self.take_over()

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
            kind = self._full_calibration()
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
            sweep_mode=self._sweep_mode(),
            port_conversion=ohm != REFERENCE_OHM if (ohm := self._if_known("SETZ")) else None,
            port_extensions=None if (extended := self._if_known("PORE")) is None else bool(extended),
        )

    def frequency_hz(self, points: int) -> Real:
        """The limit-test report is the one output that lists the true stimulus of any kind of sweep."""
        self.link.send("OUTPLIML;")
        self.link.wire.await_reply(self.link.timeout_s + LINE_S * points, lambda _: None)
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

    @property
    def _is_early(self) -> bool:
        return self.identity.model.upper()[4] in "ABC"

    def _full_calibration(self) -> str | None:
        if self._ask("CALIFUL2"):
            return "full 2-port"
        return "TRL 2-port" if self._if_known("CALITRL2") else None

    def _sweep_mode(self) -> SweepMode | None:
        """An 8753 has no such choice."""
        if self.identity.model.startswith("8753") or (stepped := self._if_known("STEPSWP")) is None:
            return None
        return "stepped" if stepped else "swept"

    def _if_known(self, code: str) -> float | None:
        return None if (reply := self.enquiry.if_known(f"{code}?;")) is None else self.link.number(reply)

    def _ask(self, code: str) -> float:
        return self.link.number(self.link.query(f"{code}?;"))

    def _which(self, choices: Mapping[str, str]) -> str | None:
        return next((name for name, code in choices.items() if self._ask(code)), None)
