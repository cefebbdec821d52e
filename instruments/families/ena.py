"""The Agilent and Keysight ENAs with numbered traces.

They have no hidden traces, so the operator's are borrowed, and their keys stay live under remote control.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..driver import RunSweep
from ..errors import SetupError, StateChangedError
from ..link import Link
from ..settings import Complex, Correction, Details, Identity, Real, Settings
from . import scpi
from .scpi import ScpiDriver, covers, integers, parameters

log = logging.getLogger(__name__)

# The least that any of them has.
FEWEST_CHANNELS = FEWEST_TRACES = 4
OPERATORS_STATE = "D:\\couponbench.sta"


class Ena(ScpiDriver):
    models = "Agilent and Keysight ENA E5061B, E5063A, E5071B and E5071C"
    borrowed = (
        *("format", "byte_order", "active_channel", "averaging_trigger", "point_trigger", "trigger_scope"),
        *("other_channels", "continuous", "trigger"),
    )
    number_headers = scpi.NUMBERS | {
        "correction": "SENS1:CORR:STAT",
        "continuous": "INIT1:CONT",
        "averaging_trigger": "TRIG:AVER",
        "point_trigger": "TRIG:POIN",
        "trace_count": "CALC1:PAR:COUN",
        "active_channel": "SERV:CHAN:ACT",
        "active_trace": "SERV:CHAN1:TRAC:ACT",
    }
    word_headers = scpi.WORDS | {
        "format": "FORM:DATA",
        "trigger": "TRIG:SOUR",
        "trigger_scope": "TRIG:SCOP",
        "saved_content": "MMEM:STOR:STYP",
    }
    optional = frozenset(
        {"averaging_trigger", "point_trigger", "trigger_scope", "active_channel", "saved_content"}
    )

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        # As many parameters as the channel has traces for are measured at a time.
        self._batches: list[list[str]] = []
        self._traces_in_use = 0
        self._operators_layout: dict[str, float] = {}
        self._operators_traces: dict[int, str] = {}
        self._state_is_saved = False
        self._saved_content: str | None = None

    @classmethod
    def serves(cls, identity: Identity) -> bool:
        return bool(re.fullmatch(r"E5061B|E5063A|E507[01][BC]", identity.model.upper()))

    def read(self, name: str) -> Any:
        if name != "other_channels":
            return super().read(name)
        running = {}
        for number in range(2, round(self.number_if_known("SERV:CHAN:COUN?") or FEWEST_CHANNELS) + 1):
            if (state := self.any_set(f"INIT{number}:CONT?")) is None:
                break
            running[number] = state
        return running

    def write(self, name: str, value: Any) -> None:
        if name == "other_channels":
            for number, running in self.read(name).items():
                if running != (wanted := value.get(number, False)):
                    self.link.send(f"INIT{number}:CONT {wanted:d}")
        elif name == "active_channel":
            self.link.send(f"DISP:WIND{value:.0f}:ACT")
        elif name == "active_trace":
            self.link.send(f"CALC1:PAR{value:.0f}:SEL")
        else:
            super().write(name, value)

    def restarted(self) -> bool:
        """A preset sets no status bit, but leaves one trace."""
        lost = self.read("trace_count") < self._traces_in_use
        if lost:
            self._traces_in_use = 0
        return self.powered_on(self.link.query("*ESR?")) or lost

    def take_over(self) -> None:
        if not self._operators_layout:
            layout = {name: self.read(name) for name in ("trace_count", "active_trace")}
            self._remember_traces(round(layout["trace_count"]))
            self._operators_layout = layout

    def set_calibration_aside(self) -> str | None:
        """A state file replaces everything, so the operator's state goes into a file of its own."""
        self._saved_content = self._saved_content or self.read("saved_content")
        if self._saved_content and not self._state_is_saved and not self.replaced_by:
            self.write("saved_content", "CDST")
            self._state_is_saved = not self.carry_out(f'MMEM:STOR "{OPERATORS_STATE}"')
        return OPERATORS_STATE if self._state_is_saved else None

    def put_calibration_back(self, calibration: str) -> None:
        if errors := self._load(calibration):
            log.warning("Could not recall the operator's state from %s: %s.", calibration, errors[0])
            self._state_is_saved, self.replaced_by = False, "a state file"

    def recall(self, calibration: str) -> None:
        if errors := self._load(calibration):
            raise SetupError(
                f"The analyzer could not recall the state file {calibration}: {errors[0]}.",
                "Give its path on the analyzer, such as D:\\path1.sta. Save it as State & Cal.",
            )
        if not self._state_is_saved:
            self.replaced_by = calibration
        self._prepare_channel()

    def define_traces(self, ports: int) -> None:
        self.require_ports(ports, "SERV:PORT:COUN?")
        wanted = parameters(ports)
        size = round(self.number_if_known("SERV:CHAN:TRAC:COUN?") or FEWEST_TRACES)
        self._batches = [wanted[first : first + size] for first in range(0, len(wanted), size)]
        self._prepare_channel()

    def settings(self, ports: int) -> Settings:
        details: Details = self.keysight_processing("SENS:CORR:IMP?")
        traces = range(1, self._traces_in_use + 1)
        if details["fixture_simulation"] and self.any_set(*(f"CALC1:FSIM:BAL:PAR{n}:STAT?" for n in traces)):
            raise SetupError(
                "The analyzer converts its traces to balanced ports, and single-ended data are needed.",
                "Turn the fixture simulator's balanced conversion off.",
            )
        correction: Correction = "off"
        if self.read("correction"):
            kinds = [self.link.query(f"SENS1:CORR:TYPE{number}?") for number in traces]
            correction = "full" if kinds and all(_is_full(kind, ports) for kind in kinds) else "partial"
            details["correction_type"] = kinds[0].split(",")[0] if kinds else None
        else:
            details["interpolated"] = False
        return self.read_settings(ports, "SENS1:SEGM:SWE:TIME?", correction, details)

    def frequency_hz(self, points: int) -> Real:
        self.ensure(format="REAL", byte_order="SWAP")
        return self.block("SENS1:FREQ:DATA?")

    def cycles(self, settings: Settings) -> int:
        return settings.averages * len(self._batches)

    def measure(self, settings: Settings, run_sweep: RunSweep) -> Iterator[Complex]:
        """One bus trigger for each average suits every model. *OPC? waits for TRIG:SING alone."""
        self.ensure(format="REAL", byte_order="SWAP", continuous=0, trigger="BUS")
        self.ensure(averaging_trigger=0, point_trigger=0, trigger_scope="ALL")
        for batch in self._batches:
            self._show(batch)
            self.abort()
            self.link.send("SENS1:AVER:CLE")
            for _ in range(settings.averages):
                run_sweep("INIT1;:TRIG:SING;*OPC?", 1)
            for number, parameter in enumerate(batch, start=1):
                yield self.trace(f"CALC1:PAR{number}:SEL;:CALC1:DATA:SDAT?")
                if (self.read("active_trace"), self._definition(number)) != (number, parameter):
                    raise StateChangedError(
                        "The analyzer's traces were changed during the measurement.",
                        "Leave its front panel alone, and measure again.",
                    )

    def abort(self) -> None:
        self.link.send("ABOR")

    def release(self) -> None:
        if self._operators_layout:
            self._show([self._operators_traces[number] for number in sorted(self._operators_traces)])
            self.ensure(**self._operators_layout)
        self._traces_in_use = 0
        if self._saved_content:
            self.ensure(saved_content=self._saved_content)
        if self._state_is_saved:
            self.carry_out(f'MMEM:DEL "{OPERATORS_STATE}"')
            self._state_is_saved = False

    def _load(self, file: str) -> list[str]:
        self._traces_in_use = 0
        return self.carry_out(f'MMEM:LOAD:STAT "{file}"')

    def _prepare_channel(self) -> None:
        """One trigger sweeps every channel that is armed, so the others are held."""
        self.write("other_channels", {})
        self._show(self._batches[0])
        if errors := self.errors():
            raise SetupError(f"The {self.identity.model} refused our traces: {errors[0]}.", "See its screen.")

    def _show(self, wanted: Sequence[str]) -> None:
        if self.read("trace_count") < len(wanted):
            self.write("trace_count", len(wanted))
        self._remember_traces(len(wanted))
        for number, parameter in enumerate(wanted, start=1):
            if self._definition(number) != parameter:
                self.link.send(f"CALC1:PAR{number}:DEF {parameter}")
        self._traces_in_use = len(wanted)

    def _remember_traces(self, count: int) -> None:
        for number in range(1, count + 1):
            if number not in self._operators_traces:
                self._operators_traces[number] = self._definition(number)

    def _definition(self, number: int) -> str:
        return self.link.query(f"CALC1:PAR{number}:DEF?")


def _is_full(reply: str, ports: int) -> bool:
    """Such as SOLT2,1,2 or TRL2,1,2,0,0."""
    kind, _, listed = reply.partition(",")
    if not (match := re.fullmatch(r"(?:SOLT|TRL)([2-4])", kind.strip('" '))):
        return False
    return covers(integers(listed) or range(int(match[1]) + 1), ports)
