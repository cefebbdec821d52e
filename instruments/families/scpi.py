"""What the drivers of SCPI analyzers share. All of them measure on channel 1."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from ..driver import POWER_ON, RECALL_S, SLOW_SETTINGS, Driver
from ..errors import SetupError, TransientError
from ..link import Link
from ..settings import REFERENCE_OHM, Complex, Correction, Details, Identity, Real, Settings, SweepMode

NUMBERS = {
    "start_hz": "SENS1:FREQ:STAR",
    "stop_hz": "SENS1:FREQ:STOP",
    "points": "SENS1:SWE:POIN",
    "if_bandwidth_hz": "SENS1:BAND",
    "power_dbm": "SOUR1:POW",
    "averages": "SENS1:AVER:COUN",
    "averaging": "SENS1:AVER",
}
WORDS = {"spacing": "SENS1:SWE:TYPE", "byte_order": "FORM:BORD"}
SPACINGS = {"LIN": "linear", "LOG": "log", "SEGM": "segment", "POW": "power", "CW": "CW", "PHAS": "phase"}
SWEEP_MODES: dict[str, SweepMode] = {"STEP": "stepped", "ANAL": "swept"}

OURS = "COUPONBENCH_"
ANCHOR = f"{OURS}S11"
LARGEST_BLOCK = 1 << 26


class ScpiDriver(Driver):
    """Named settings are listed by their headers. An `optional` one reads None where it is unknown."""

    error_query = "SYST:ERR?"
    number_headers: ClassVar[Mapping[str, str]]
    word_headers: ClassVar[Mapping[str, str]]
    optional: ClassVar[frozenset[str]]

    def read(self, name: str) -> Any:
        header = self.number_headers.get(name) or self.word_headers.get(name)
        if header is None:
            return None
        reply = (self.enquiry.if_known if name in self.optional else self.link.query)(f"{header}?")
        if reply is None:
            return None
        if name in self.number_headers:
            return self.number(reply)
        word = reply.replace("+", "")
        return SPACINGS.get(word, word) if name == "spacing" else word

    def write(self, name: str, value: Any) -> None:
        if name in self.number_headers:
            self.link.send(f"{self.number_headers[name]} {value:.15g}")
        else:
            word = next((word for word, spacing in SPACINGS.items() if spacing == value), value)
            self.link.send(f"{self.word_headers[name]} {word}")
        if name in SLOW_SETTINGS:
            self.link.query_slowly(f"{self.number_headers.get(name) or self.word_headers[name]}?", RECALL_S)

    def ensure(self, **settings: Any) -> None:
        """Write those that the analyzer has and that differ."""
        for name, value in settings.items():
            if self.read(name) not in (None, value):
                self.write(name, value)

    def cycles(self, settings: Settings) -> int:
        return settings.averages

    def number(self, reply: str) -> float:
        return self.link.number({"ON": "1", "OFF": "0"}.get(reply.upper(), reply))

    def ask_number(self, query: str) -> float:
        return self.number(self.link.query(query))

    def number_if_known(self, query: str) -> float | None:
        """An answer in a form that no manual at hand shows counts as none."""
        reply = self.enquiry.if_known(query)
        try:
            return None if reply is None else self.number(reply)
        except TransientError:
            return None

    def any_set(self, *queries: str) -> bool | None:
        """Whether any of these answers other than zero; None if the firmware knows none of them."""
        answers = [answer for query in queries if (answer := self.number_if_known(query)) is not None]
        return any(answers) if answers else None

    def powered_on(self, events: str) -> bool:
        return bool(int(self.link.number(events)) & POWER_ON)

    def carry_out(self, command: str) -> list[str]:
        """A command that reads or writes a file, and the errors that it gave."""
        self.errors()
        self.link.wait_for(f"{command};*OPC?", RECALL_S)
        return self.errors()

    def require_ports(self, ports: int, count_query: str) -> None:
        if ports > 2 and (count := round(self.ask_number(count_query))) < ports:
            raise SetupError(
                f"The {self.identity.model} has {count} ports.",
                "A differential coupon needs a four-port analyzer.",
            )

    def read_settings(
        self, ports: int, segment_time: str, correction: Correction, details: Details
    ) -> Settings:
        """For analyzers whose start, stop, points and sweep time describe only a plain sweep."""
        now = {name: self.read(name) for name in (*NUMBERS, "spacing")}
        sweep_time_s = None
        if now["spacing"] == "segment":
            listed_hz = self.frequency_hz(0)
            now |= {"start_hz": float(min(listed_hz, default=0)), "stop_hz": float(max(listed_hz, default=0))}
            now["points"], sweep_time_s = len(listed_hz), self.number_if_known(segment_time)
        if sweep_time_s is None:
            sweep_time_s = self.ask_number("SENS1:SWE:TIME?")
        return settings_from(now, sweep_time_s, ports, correction, details)

    def keysight_processing(self, system_impedance_query: str) -> Details:
        simulating = self.any_set("CALC1:FSIM:STAT?")
        converting = simulating and self.any_set("CALC1:FSIM:SEND:ZCON:STAT?")
        if system_ohm := self.number_if_known(system_impedance_query):
            converting = bool(converting) or system_ohm != REFERENCE_OHM
        return {
            "sweep_mode": SWEEP_MODES.get((self.enquiry.if_known("SENS1:SWE:GEN?") or "")[:4]),
            "fixture_simulation": simulating,
            "port_conversion": converting,
            "port_extensions": self.any_set("SENS1:CORR:EXT?"),
        }

    def block(self, message: str) -> Real:
        """The numbers in a block of little-endian doubles."""
        wire = self.link.wire
        wire.send(message)
        header = wire.receive_bytes(2)
        if re.fullmatch(rb"#[1-9]", header):
            header += wire.receive_bytes(int(header[1:]))
        if not re.fullmatch(rb"#\d\d+", header) or int(header[2:]) > LARGEST_BLOCK:
            raise self.link.garbled(header, "a data block")
        block = wire.receive_bytes(int(header[2:]) + 1)
        if not block.endswith(b"\n"):
            raise self.link.garbled(block[-8:], "the end of a data block")
        return self.numbers(block[:-1], "<f8")

    def trace(self, message: str) -> Complex:
        return self.pairs(self.block(message))


class NamedTraceDriver(ScpiDriver):
    """For analyzers whose traces have names, so that ours can stand beside the operator's."""

    catalog_query: ClassVar[str] = "CALC1:PAR:CAT?"

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self.trace_names: list[str] = []

    @abstractmethod
    def define(self, name: str, parameter: str) -> None: ...

    def defined(self) -> list[str]:
        return our_names(self.link.query(self.catalog_query))

    def selecting(self, name: str) -> str:
        return f"CALC1:PAR:SEL {quoted(name)}"

    def read(self, name: str) -> Any:
        if name == "selection":
            selected = unquoted(self.enquiry.attempt("CALC1:PAR:SEL?") or "")
            return selected if selected and not selected.startswith(OURS) else None
        return super().read(name)

    def write(self, name: str, value: Any) -> None:
        if name == "selection":
            self.link.send(self.selecting(value))
        else:
            super().write(name, value)

    def take_over(self) -> None:
        """Correction can be read only with a trace selected, and the operator's are not ours to use."""
        if ANCHOR not in self.defined():
            self.define(ANCHOR, "S11")
        self.link.send(self.selecting(ANCHOR))

    def define_traces(self, ports: int) -> None:
        """Of our traces, leave one for each parameter and no other."""
        self.trace_names = []
        defined, wanted = self.defined(), {f"{OURS}{parameter}": parameter for parameter in parameters(ports)}
        for name in defined:
            if name not in wanted:
                self.link.send(f"CALC1:PAR:DEL '{name}'")
        for name, parameter in wanted.items():
            if name not in defined:
                self.define(name, parameter)
        if errors := self.errors():
            raise SetupError(
                f"The {self.identity.model} refused a {ports}-port measurement: {errors[0]}.",
                "A differential coupon needs a four-port analyzer." if ports > 2 else "See its screen.",
            )
        self.trace_names = list(wanted)

    def was_preset(self, defined: list[str]) -> bool:
        """A preset sets no status bit, but takes our traces with it."""
        lost = not set(self.trace_names) <= set(defined)
        if lost:
            self.trace_names = []
        return lost


def settings_from(
    now: Mapping[str, Any], sweep_time_s: float, ports: int, correction: Correction, details: Details
) -> Settings:
    return Settings(
        now["start_hz"],
        now["stop_hz"],
        round(now["points"]),
        now["spacing"],
        now["if_bandwidth_hz"],
        now["power_dbm"],
        round(now["averages"]) if now["averaging"] else 1,
        sweep_time_s,
        ports,
        correction,
        **details,
    )


def parameters(ports: int) -> list[str]:
    return [f"S{i}{j}" for i in range(1, ports + 1) for j in range(1, ports + 1)]


def covers(calibrated: Iterable[int], ports: int) -> bool:
    return set(calibrated) >= set(range(1, ports + 1))


def integers(text: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"[0-9]{1,6}", text)]


def our_names(catalog: str) -> list[str]:
    """Our traces in a catalog, including any that a killed process left behind."""
    return [name for name in unquoted(catalog).split(",") if re.fullmatch(rf"{OURS}\w+", name, re.ASCII)]


def quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def unquoted(reply: str) -> str:
    if len(reply) > 1 and (quote := reply[0]) in "'\"" and reply.endswith(quote):
        return reply[1:-1].replace(2 * quote, quote)
    return reply
