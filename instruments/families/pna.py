"""Agilent and Keysight PNAs, on channel 1.

Old firmware answers an unknown query with silence, so commands are chosen by revision and never by trial.
"""

import re
from collections.abc import Iterator
from typing import Any

from ..driver import POWER_ON, RECALL_S, Driver, RunSweep
from ..errors import SetupError
from ..link import Link
from ..settings import Complex, Correction, Identity, Real, Settings

NUMBERS = {
    "start_hz": "SENS1:FREQ:STAR",
    "stop_hz": "SENS1:FREQ:STOP",
    "points": "SENS1:SWE:POIN",
    "if_bandwidth_hz": "SENS1:BAND",
    "power_dbm": "SOUR1:POW1",
    "averages": "SENS1:AVER:COUN",
    "averaging": "SENS1:AVER",
    "interpolation": "SENS1:CORR:INT",
    "correction": "SENS1:CORR",
}
WORDS = {
    "spacing": "SENS1:SWE:TYPE",
    "format": "FORM",
    "byte_order": "FORM:BORD",
    "sweep_mode": "SENS1:SWE:MODE",
    "trigger": "TRIG:SOUR",
}
SPACINGS = {"LIN": "linear", "LOG": "log", "SEGM": "segment", "POW": "power", "CW": "CW", "PHAS": "phase"}

# The first firmware that is sure to have each feature.
HAS_CAL_SET_NAMES = HAS_STIMULUS_QUERY = (6,)
HAS_POINT_AVERAGING = (8, 35)
HAS_CORRECTION_DETAILS = HAS_RECEIVER_NOTATION = (9, 22)

OURS = "COUPONBENCH_"
ANCHOR = f"{OURS}S11"
SWITCH_TERMS = {f"{OURS}FORWARD": ("'a2/b2,1'", "R2B,1"), f"{OURS}REVERSE": ("'a1/b1,2'", "R1A,2")}
BINARY = "FORM REAL,64;:FORM:BORD SWAP"
LARGEST_BLOCK = 1 << 26


class Pna(Driver):
    models = "Agilent and Keysight PNA, PNA-L and PNA-X"
    error_query = "SYST:ERR?"
    borrowed = ("selection", "format", "byte_order", "sweep_mode", "trigger")

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._traces: list[str] = []
        self._point_averaging = False

    @classmethod
    def serves(cls, identity: Identity) -> bool:
        return bool(re.fullmatch(r"(E83[56]\d|E880\d|N338\d|N52[2-6]\d)[A-C]\w*", identity.model.upper()))

    def read(self, name: str) -> Any:
        if name == "selection":
            selected = self.link.query("CALC1:PAR:SEL?").strip('"')
            return selected if selected and not selected.startswith(OURS) else None
        if name == "calibration":
            named = self._has(HAS_CAL_SET_NAMES)
            return _cal_set(
                self.link.query("SENS1:CORR:CSET:ACT? NAME" if named else "SENS1:CORR:CSET:GUID?")
            )
        if name in NUMBERS:
            return self.link.number(self.link.query(f"{NUMBERS[name]}?"))
        word = self.link.query(f"{WORDS[name]}?").replace("+", "")
        return SPACINGS.get(word, word) if name == "spacing" else word

    def write(self, name: str, value: Any) -> None:
        if name == "selection":
            self.link.send(f"CALC1:PAR:SEL {_quoted(value)}")
        elif name == "calibration":
            by_guid = value.startswith("{")
            command = f"GUID {_quoted(value)}" if by_guid else f"ACT {_quoted(value)},1"
            self.link.send(f"SENS1:CORR:CSET:{command}")
            self.link.wait_for("*OPC?", RECALL_S)
        elif name in NUMBERS:
            self.link.send(f"{NUMBERS[name]} {value:.15g}")
        else:
            word = next((word for word, spacing in SPACINGS.items() if spacing == value), value)
            self.link.send(f"{WORDS[name]} {word}")

    def restarted(self) -> bool:
        """A preset sets no status bit, but takes our measurements with it."""
        events, catalog = self._ask("*ESR?", "CALC1:PAR:CAT?")
        lost = not set(self._traces) <= set(_our_names(catalog))
        if lost:
            self._traces = []
        return lost or bool(int(self.link.number(events)) & POWER_ON)

    def take_over(self) -> None:
        """Correction can be read only with a measurement selected, and the operator's are not ours to use."""
        if ANCHOR not in self._defined():
            self.link.send(f"CALC1:PAR:DEF '{ANCHOR}',S11")
        self.link.send(f"CALC1:PAR:SEL '{ANCHOR}'")

    def recall(self, calibration: str) -> None:
        self.errors()
        self.write("calibration", calibration)
        if errors := self.errors():
            named = self._has(HAS_CAL_SET_NAMES)
            stored = self.link.query("SENS1:CORR:CSET:CAT? NAME" if named else "SENS1:CORR:CSET:CAT?")
            raise SetupError(
                f"The analyzer could not apply the cal set {calibration!r}: {errors[0]}.",
                f"Give one of {stored}" + ("." if named else "; this firmware may know them by GUID only."),
            )

    def define_traces(self, ports: int) -> None:
        wanted = [f"{OURS}S{i}{j}" for i in range(1, ports + 1) for j in range(1, ports + 1)]
        defined, self._traces = self._defined(), []
        for name in defined:
            if name not in wanted:
                self.link.send(f"CALC1:PAR:DEL '{name}'")
        for name in wanted:
            if name not in defined:
                self.link.send(f"CALC1:PAR:DEF '{name}',{name.removeprefix(OURS)}")
        if errors := self.errors():
            raise SetupError(
                f"The {self.identity.model} refused a {ports}-port measurement: {errors[0]}.",
                "A differential coupon needs a four-port analyzer." if ports > 2 else "See its screen.",
            )
        self._traces = wanted

    def define_switch_terms(self) -> bool:
        for name, (modern, old) in SWITCH_TERMS.items():
            form = f"DEF:EXT '{name}',{modern}" if self._has(HAS_RECEIVER_NOTATION) else f"DEF '{name}',{old}"
            self.link.send(f"CALC1:PAR:{form}")
        if self.errors():
            return False
        self._traces += SWITCH_TERMS
        return True

    def settings(self, ports: int) -> Settings:
        queries = [f"{header}?" for header in (WORDS["spacing"], "SENS1:SWE:TIME", *NUMBERS.values())]
        spacing, sweep_time, *replies = self._ask(f"CALC1:PAR:SEL '{ANCHOR}'", *queries)
        now = dict(zip(NUMBERS, map(self.link.number, replies), strict=True))
        if self._has(HAS_POINT_AVERAGING):
            self._point_averaging = self.link.query("SENS1:AVER:MODE?") == "POIN"
        return Settings(
            now["start_hz"],
            now["stop_hz"],
            round(now["points"]),
            SPACINGS.get(spacing, spacing),
            now["if_bandwidth_hz"],
            now["power_dbm"],
            round(now["averages"]) if now["averaging"] else 1,
            self.link.number(sweep_time),
            ports,
            *(self._correction(ports) if now["correction"] else ("off", None, False, None)),
        )

    def frequency_hz(self, points: int) -> Real:
        if self._has(HAS_STIMULUS_QUERY):
            return self._block(f"{BINARY};:SENS1:X?")
        return self._block(f"{BINARY};:CALC1:PAR:SEL '{ANCHOR}';:CALC1:DATA:SNP? 2")[:points]

    def cycles(self, settings: Settings) -> int:
        return 1 if self._point_averaging else settings.averages

    def measure(self, settings: Settings, run_sweep: RunSweep) -> Iterator[Complex]:
        """Manual triggers, one for each average, work on all firmware; group sweeps may not."""
        self.link.send(f"TRIG:SOUR MAN;:SENS1:SWE:MODE CONT;:ABOR;:SENS1:AVER:CLE;:{BINARY}")
        for _ in range(self.cycles(settings)):
            run_sweep("INIT1:IMM;*OPC?", 1)
        for name in self._traces:
            yield self.pairs(self._block(f"CALC1:PAR:SEL '{name}';:CALC1:DATA? SDATA"))

    def abort(self) -> None:
        self.link.send("ABOR")

    def release(self) -> None:
        self._traces = []
        for name in self._defined():
            self.link.send(f"CALC1:PAR:DEL '{name}'")

    def _correction(self, ports: int) -> tuple[Correction, str | None, bool | None, str | None]:
        """The channel reads as corrected under a one-port calibration too, so each trace is asked."""
        asks = [
            ask for name in self._traces[: ports**2] for ask in (f"CALC1:PAR:SEL '{name}'", "CALC1:CORR?")
        ]
        full = all(map(self.link.number, self._ask(*asks)))
        if not self._has(HAS_CORRECTION_DETAILS):
            return "full" if full else "partial", None, None, None
        kind, indicator, name = self._ask(
            f"CALC1:PAR:SEL '{ANCHOR}'", "CALC1:CORR:TYPE?", "CALC1:CORR:IND?", "SENS1:CORR:CSET:ACT? NAME"
        )
        full = full and not re.search(r"response|\b1[ -]?port", kind, re.IGNORECASE)
        interpolated = {"MAST": False, "INT": True}.get(indicator)
        return "full" if full else "partial", kind.strip('"') or None, interpolated, _cal_set(name)

    def _has(self, first_revision: tuple[int, ...]) -> bool:
        return self.identity.revision >= first_revision

    def _defined(self) -> list[str]:
        """Our measurements, including any that a killed process left behind."""
        return _our_names(self.link.query("CALC1:PAR:CAT?"))

    def _ask(self, *commands: str) -> list[str]:
        """Several commands in one round trip, with one answer for each query among them."""
        reply = self.link.query(";:".join(commands))
        answers = re.findall(r'(?:"[^"]*"|[^;"])+', reply)
        if len(answers) != (expected := sum("?" in command for command in commands)):
            raise self.link.garbled(reply, f"a list of {expected} answers")
        return answers

    def _block(self, message: str) -> Real:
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


def _our_names(catalog: str) -> list[str]:
    return [name for name in catalog.strip('"').split(",") if re.fullmatch(rf"{OURS}\w+", name, re.ASCII)]


def _cal_set(reply: str) -> str | None:
    name = reply.strip('"')
    return None if name.lower() in {"", "no calset selected"} else name


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
