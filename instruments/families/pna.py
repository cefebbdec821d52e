"""Agilent and Keysight PNAs, and the E5080, Streamline and PXI analyzers that share their firmware.

Old firmware answers an unknown query with silence. Commands whose first firmware is on record are chosen by
revision; the others go through `Enquiry`.
"""

import re
from collections.abc import Iterator
from typing import Any

from ..driver import RECALL_S, RunSweep
from ..errors import SetupError, TransientError
from ..link import Link
from ..settings import Complex, Correction, Details, Identity, Real, Settings
from . import pna_trigger, scpi
from .pna_trigger import HAS_POINT_AVERAGING, PnaTriggering
from .scpi import ANCHOR, OURS, SPACINGS, covers, integers, our_names, quoted, unquoted

# The first firmware that is sure to have each feature.
HAS_CAL_SET_NAMES = (6,)
HAS_STIMULUS_QUERY = (9,)
HAS_CORRECTION_DETAILS = HAS_RECEIVER_NOTATION = (9, 22)
# Before this, a ratio's definition may not take a source port.
HAS_SOURCE_PORT_ARGUMENT = (6,)

FORWARD, REVERSE = f"{OURS}FORWARD", f"{OURS}REVERSE"
# By logical and by physical receivers, and the port that drives.
SWITCH_TERMS = {FORWARD: ("a2/b2", "R2B", 1), REVERSE: ("a1/b1", "R1A", 2)}
BINARY = "FORM REAL,64;:FORM:BORD SWAP"
FULL_CALIBRATION = re.compile(r"full\W*(?P<count>\d+)\W*p[^(]*(?:\((?P<ports>[^)]*)\))?", re.IGNORECASE)


class Pna(PnaTriggering):
    models = "Agilent and Keysight PNA, PNA-L and PNA-X"
    borrowed = ("selection", "format", "byte_order", *pna_trigger.BORROWED)
    number_headers = scpi.NUMBERS | {
        "power_dbm": "SOUR1:POW1",
        "interpolation": "SENS1:CORR:INT",
        "correction": "SENS1:CORR",
        "source_port": "SENS1:SWE:SRCP",
    }
    word_headers = scpi.WORDS | pna_trigger.WORDS | {"format": "FORM"}
    optional = pna_trigger.OPTIONAL | {"source_port"}

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._operators_source_port: float | None = None

    @classmethod
    def serves(cls, identity: Identity) -> bool:
        return bool(re.fullmatch(r"(E83[56]\d|E880\d|N338\d|N52[2-6]\d)[A-C]\w*", identity.model.upper()))

    def read(self, name: str) -> Any:
        if name == "calibration":
            named = self.has(HAS_CAL_SET_NAMES)
            return _cal_set(
                self.link.query("SENS1:CORR:CSET:ACT? NAME" if named else "SENS1:CORR:CSET:GUID?")
            )
        return super().read(name)

    def write(self, name: str, value: Any) -> None:
        if name == "calibration":
            command = f"GUID {quoted(value)}" if value.startswith("{") else f"ACT {quoted(value)},1"
            self.link.send(f"SENS1:CORR:CSET:{command}")
            self.link.wait_for("*OPC?", RECALL_S)
        else:
            super().write(name, value)

    def restarted(self) -> bool:
        events, catalog = self.ask("*ESR?", self.catalog_query)
        preset = self.was_preset(our_names(catalog))
        cycled, self.power_was_cycled = self.power_was_cycled, False
        return preset or cycled or self.powered_on(events)

    def recall(self, calibration: str) -> None:
        self.errors()
        self.write("calibration", calibration)
        if errors := self.errors():
            named = self.has(HAS_CAL_SET_NAMES)
            stored = self.link.query("SENS1:CORR:CSET:CAT? NAME" if named else "SENS1:CORR:CSET:CAT?")
            raise SetupError(
                f"The analyzer could not apply the cal set {calibration!r}: {errors[0]}.",
                f"Give one of {stored}" + ("." if named else "; this firmware may know them by GUID only."),
            )

    def define_switch_terms(self) -> bool:
        if not self.has(HAS_SOURCE_PORT_ARGUMENT):
            self._use_source_port()
        for name, (logical, physical, port) in SWITCH_TERMS.items():
            if self.has(HAS_RECEIVER_NOTATION):
                self.define_extended(name, f"{logical},{port}")
            elif not self._define_old_ratio(name, physical, port):
                return False
        if self.errors():
            return False
        self.trace_names += SWITCH_TERMS
        return True

    def settings(self, ports: int) -> Settings:
        names = (*scpi.NUMBERS, "correction")
        queries = ["SENS1:SWE:TYPE?", "SENS1:SWE:TIME?", *(f"{self.number_headers[name]}?" for name in names)]
        spacing, sweep_time, *replies = self.ask(self.selecting(ANCHOR), *queries)
        now: dict[str, Any] = dict(zip(names, map(self.number, replies), strict=True))
        now["spacing"] = SPACINGS.get(spacing, spacing)
        if self.has(HAS_POINT_AVERAGING):
            self.point_averaging = self.link.query("SENS1:AVER:MODE?") == "POIN"
        correction: Correction = "off"
        # Beyond the calibrated span a PNA turns correction off.
        details: Details = {"interpolated": False, "extrapolated": False}
        details |= self.keysight_processing("SENS:CORR:IMP:INP:MAGN?")
        if now["correction"]:
            correction = self._correction(ports, details)
        return scpi.settings_from(now, self.link.number(sweep_time), ports, correction, details)

    def frequency_hz(self, points: int) -> Real:
        if self.has(HAS_STIMULUS_QUERY):
            return self.block(f"{BINARY};:SENS1:X?")
        return self.block(f"{BINARY};:{self.selecting(ANCHOR)};:CALC1:DATA:SNP? 2")[:points]

    def cycles(self, settings: Settings) -> int:
        return self.triggers(settings) * (2 if self._ratios_take_turns else 1)

    def measure(self, settings: Settings, run_sweep: RunSweep) -> Iterator[Complex]:
        self.link.send(BINARY)

        def sweep() -> list[Complex]:
            return self.sweep(settings, run_sweep, lambda: [self.fetch(name) for name in self.trace_names])

        if self._ratios_take_turns:
            self._drive_ratio(FORWARD)
            yield from sweep()[:-1]
            self._drive_ratio(REVERSE)
            yield sweep()[-1]
        else:
            yield from sweep()

    def release(self) -> None:
        if self._operators_source_port is not None:
            self.ensure(source_port=self._operators_source_port)
        self.trace_names = []
        for name in reversed(self.defined()):
            self.link.send(f"CALC1:PAR:DEL '{name}'")

    # One measurement, in the commands that the newer analyzers replace

    def define(self, name: str, parameter: str) -> None:
        self.link.send(f"CALC1:PAR:DEF '{name}',{parameter}")

    def define_extended(self, name: str, parameter: str) -> None:
        self.link.send(f"CALC1:PAR:DEF:EXT '{name}','{parameter}'")

    def asking(self, name: str, query: str) -> list[str]:
        """The commands that put a CALCulate query to one measurement."""
        return [self.selecting(name), f"CALC1:{query}"]

    def fetch(self, name: str) -> Complex:
        return self.trace(";:".join(self.asking(name, "DATA? SDATA")))

    def ask(self, *commands: str) -> list[str]:
        """Several commands in one round trip, with one answer for each query among them."""
        reply = self.link.query(";:".join(commands))
        answers = re.findall(r'(?:"[^"]*"|[^;"])+', reply)
        queries = [command for command in commands if "?" in command]
        if len(answers) != len(queries):
            # Asked alone, the query that has no answer is named by its timeout.
            for command in commands:
                (self.link.query if command in queries else self.link.send)(command)
            raise self.link.garbled(reply, f"a list of {len(queries)} answers")
        return answers

    def _correction(self, ports: int, details: Details) -> Correction:
        """The channel reads as corrected under a one-port calibration too, so each trace is asked."""

        def of_each(query: str) -> list[str]:
            names = self.trace_names[: ports**2]
            return list(map(unquoted, self.ask(*(ask for name in names for ask in self.asking(name, query)))))

        details["interpolated"] = None
        if self.has(HAS_CORRECTION_DETAILS):
            kinds, indicators = of_each("CORR:TYPE?"), of_each("CORR:IND?")
            details["interpolated"] = {"MAST": False, "INT": True}.get(indicators[0])
            details["calibration"] = self.read("calibration")
            applied, named = not {"NONE", "INV"} & set(indicators), kinds
        else:
            applied = all(map(self.number, of_each("CORR?")))
            knows_types = applied and self.enquiry.if_known("CALC1:CORR:TYPE?") is not None
            kinds = of_each("CORR:TYPE?") if knows_types else [""]
            # Firmware that gives a type's GUID, or nothing, has not said what it is.
            named = [kind for kind in kinds if kind and not kind.startswith("{")]
        details["correction_type"] = kinds[0] or None
        return "full" if applied and all(_is_full(kind, ports) for kind in named) else "partial"

    # Switch terms on old firmware

    @property
    def _ratios_take_turns(self) -> bool:
        """The source port may be the measurement's or the channel's; a sweep for each ratio suits both."""
        return self._operators_source_port is not None and REVERSE in self.trace_names

    def _use_source_port(self) -> bool:
        if self._operators_source_port is None:
            self._operators_source_port = self.read("source_port")
        return self._operators_source_port is not None

    def _define_old_ratio(self, name: str, receivers: str, port: int) -> bool:
        if self._operators_source_port is not None:
            self.write("source_port", port)
        self.define(name, f"{receivers},{port}")
        if not self.errors():
            return True
        if not self._use_source_port():
            return False
        self.write("source_port", port)
        self.define(name, receivers)
        return not self.errors()

    def _drive_ratio(self, name: str) -> None:
        self.link.send(self.selecting(name))
        self.write("source_port", SWITCH_TERMS[name][-1])


class E5080(Pna):
    """The firmware is the PNA's, but the manual lists only commands that address measurements by number."""

    models = "Keysight E5080, E5081, Streamline (P50xx, P93xx) and PXI (M937x, M9485, M98xx)"
    catalog_query = "CALC1:PAR:CAT:EXT?"

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._numbers: dict[str, int] = {}

    @classmethod
    def serves(cls, identity: Identity) -> bool:
        pattern = r"(E508[01]|P50\d\d|P93[78]\d|M937\d|M9485|M98[03]\d)[A-C]\w*"
        return bool(re.fullmatch(pattern, identity.model.upper()))

    def has(self, first_revision: tuple[int, ...]) -> bool:
        """All are younger than any feature of the PNA's that we use, however their firmware is numbered."""
        return True

    def read(self, name: str) -> Any:
        if name == "selection":
            reply = self.enquiry.attempt("CALC1:PAR:MNUM?")
            return None if reply is None else round(self.number(reply))
        return super().read(name)

    def write(self, name: str, value: Any) -> None:
        if name == "selection":
            self.link.send(f"CALC1:PAR:MNUM {value:d}")
        else:
            super().write(name, value)

    def frequency_hz(self, points: int) -> Real:
        return self.block(f"{BINARY};:CALC1:MEAS{self._number_of(ANCHOR)}:X?")

    def release(self) -> None:
        """With ours gone, the query for the selection may name a measurement that is not selected."""
        super().release()
        if numbers := self._measurement_numbers():
            self.write("selection", min(numbers))

    def defined(self) -> list[str]:
        """The number of one that a killed process left behind is not known, so that one is deleted."""
        names = super().defined()
        for name in names:
            if name not in self._numbers:
                self.link.send(f"CALC1:PAR:DEL '{name}'")
        self._numbers = {name: number for name, number in self._numbers.items() if name in names}
        return list(self._numbers)

    def define(self, name: str, parameter: str) -> None:
        self.define_extended(name, parameter)

    def define_extended(self, name: str, parameter: str) -> None:
        """A name marks the measurement as ours, and its number is the one that is new on the channel."""
        before = self._measurement_numbers()
        super().define_extended(name, parameter)
        if new := self._measurement_numbers() - before:
            self._numbers[name] = min(new)

    def selecting(self, name: str) -> str:
        return f"CALC1:PAR:MNUM {self._number_of(name)}"

    def asking(self, name: str, query: str) -> list[str]:
        return [f"CALC1:MEAS{self._number_of(name)}:{query}"]

    def fetch(self, name: str) -> Complex:
        return self.trace(*self.asking(name, "DATA:SDATA?"))

    def _number_of(self, name: str) -> int:
        if name not in self._numbers:
            raise TransientError(f"The analyzer has no measurement {name}.", "See its screen.")
        return self._numbers[name]

    def _measurement_numbers(self) -> set[int]:
        return set(integers(self.link.query("SYST:MEAS:CAT? 1")))


def _is_full(kind: str, ports: int) -> bool:
    """Such as "Full 2 Port(1,2)" or "Full 4 Port with power(1,2,3,4)"."""
    if not (match := FULL_CALIBRATION.match(kind)):
        return False
    return covers(integers(match["ports"]) if match["ports"] else range(int(match["count"]) + 1), ports)


def _cal_set(reply: str) -> str | None:
    name = unquoted(reply)
    return None if name.lower() in {"", "no calset selected"} else name
