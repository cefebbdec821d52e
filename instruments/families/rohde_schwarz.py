"""The Rohde & Schwarz ZNB, ZNA and ZVA."""

import logging
import math
import re
from collections.abc import Iterator
from typing import Any

from ..driver import RunSweep
from ..errors import SetupError
from ..link import Link
from ..settings import (
    PLAIN_SPACINGS,
    REFERENCE_OHM,
    Complex,
    Correction,
    Details,
    Identity,
    Notice,
    Real,
    Settings,
)
from . import scpi
from .scpi import ANCHOR, SPACINGS, NamedTraceDriver, covers, integers, quoted, unquoted

log = logging.getLogger(__name__)

# The methods that correct every path between their ports, alone or with a power calibration.
FULL_METHODS = re.compile(r"P?(TOSM?|UOSM?|TRL|TOM|TSM|TRM|TNA)|NMTRL?|ART\w*")
# Whether the calibration is interpolated, by the label on the screen. Sources differ on the spelling.
LABELS = {"CAL": False, "CAI": True, "CAL INT": True}
CALIBRATED_SWEEP = {"start_hz": "STAR", "stop_hz": "STOP", "points": "POIN"}
OPERATORS_CALIBRATION = "couponbench.cal"


class RohdeSchwarz(NamedTraceDriver):
    models = "Rohde & Schwarz ZNA, ZNB and ZVA"
    without_switch_terms = "so the data rest on its factory calibration"
    borrowed = (
        *("selection", "active_channel", "format", "byte_order", "average_mode", "sweep_count", "scope"),
        *("measured", "trigger", "running"),
    )
    number_headers = scpi.NUMBERS | {
        "correction": "SENS1:CORR",
        "sweep_count": "SENS1:SWE:COUN",
        "active_channel": "INST:NSEL",
        "measured": "CONF:CHAN1:MEAS",
    }
    word_headers = scpi.WORDS | {
        "format": "FORM",
        "trigger": "TRIG1:SOUR",
        "scope": "INIT:SCOP",
        "average_mode": "SENS1:AVER:MODE",
    }
    optional = frozenset({"active_channel", "measured", "scope", "average_mode"})

    def __init__(self, link: Link, identity: Identity) -> None:
        super().__init__(link, identity)
        self._label: str | None = None
        self._calibration_is_saved = False

    @classmethod
    def serves(cls, identity: Identity) -> bool:
        return bool(re.fullmatch(r"(ZN[AB]|ZVA) ?\d+\w*(-.*)?", identity.model.upper()))

    def check_dialect(self) -> None:
        if (language := unquoted(self.enquiry.if_known("SYST:LANG?") or "SCPI")).upper() not in {
            "SCPI",
            "DEFAULT",
        }:
            raise SetupError(
                f"The {self.identity.model} is set to emulate another analyzer ({language[:20]}).",
                "Set its remote language to the default, SCPI.",
            )
        # To address a channel that is missing would create it.
        if 1 not in self._channels():
            raise SetupError(f"The {self.identity.model} has no channel 1.", "Calibrate on channel 1.")

    def read(self, name: str) -> Any:
        if name == "calibration":
            return unquoted(self.enquiry.if_known("MMEM:LOAD:CORR? 1") or "") or None
        if name == "running":
            return {
                number: bool(self.ask_number(f"{self._init(number)}:CONT?")) for number in self._channels()
            }
        if name == "correction":
            return bool(super().read(name)) and self._has_calibration()
        return super().read(name)

    def write(self, name: str, value: Any) -> None:
        if name == "running":
            for number, running in self.read(name).items():
                if running != (wanted := value.get(number, False)):
                    self.link.send(f"{self._init(number)}:CONT {'ON' if wanted else 'OFF'}")
        else:
            super().write(name, value)

    def restarted(self) -> bool:
        preset = self.was_preset(self.defined())
        return self.powered_on(self.link.query("*ESR?")) or preset

    def set_calibration_aside(self) -> str | None:
        """A calibration that is in no file of the cal pool is put into one for the time being."""
        if self.replaced_by or (not self._calibration_is_saved and not self._has_calibration()):
            return None
        if not self._calibration_is_saved and (linked := self.read("calibration")):
            return linked
        if not self._calibration_is_saved:
            self._calibration_is_saved = not self.carry_out(f"MMEM:STOR:CORR 1,'{OPERATORS_CALIBRATION}'")
        if not self._calibration_is_saved:
            self.replaced_by = "a file from the cal pool"
        return OPERATORS_CALIBRATION if self._calibration_is_saved else None

    def put_calibration_back(self, calibration: str) -> None:
        errors = self.carry_out(f"MMEM:LOAD:CORR 1,{quoted(calibration)}")
        if not errors and calibration == OPERATORS_CALIBRATION:
            errors = self.carry_out("MMEM:LOAD:CORR:RES 1")
        if errors:
            log.warning("Could not put the operator's calibration back from %s: %s.", calibration, errors[0])
            self._calibration_is_saved, self.replaced_by = False, "a file from the cal pool"

    def recall(self, calibration: str) -> None:
        file = calibration if calibration.lower().endswith(".cal") else f"{calibration}.cal"
        if errors := self.carry_out(f"MMEM:LOAD:CORR 1,{quoted(file)}"):
            raise SetupError(
                f"The analyzer could not apply the calibration {file!r}: {errors[0]}.",
                "Give the name of a file in its cal pool.",
            )
        # The file may bring no stimulus with it.
        spacing = SPACINGS.get(self._calibrated("STYP") or "LIN", "linear")
        self.ensure(spacing=spacing)
        if spacing in PLAIN_SPACINGS and (sweep := self._calibrated_sweep()):
            # The start is given twice, because it may be refused while it lies above the stop.
            self.ensure(**sweep)
            self.ensure(start_hz=sweep["start_hz"])
        self.ensure(correction=True)

    def define_traces(self, ports: int) -> None:
        self.require_ports(ports, "INST:PORT:COUN?")
        for port in range(1, ports + 1):
            if integers(self.enquiry.attempt(f"SOUR1:LPOR{port}?") or str(port)) != [port]:
                raise SetupError(
                    f"The analyzer's logical port {port} is not its physical port {port} alone.",
                    "Set its ports to single-ended, in their own order.",
                )
        super().define_traces(ports)

    def define(self, name: str, parameter: str) -> None:
        self.link.send(f"CALC1:PAR:SDEF '{name}','{parameter}'")

    def settings(self, ports: int) -> Settings:
        self.write("selection", ANCHOR)
        details = self._processing(range(1, ports + 1))
        correction = self._correction(ports, details) if self.read("correction") else "off"
        if correction == "off":
            details["interpolated"], self._label = False, None
        return self.read_settings(ports, "SENS1:SEGM:SWE:TIME:SUM?", correction, details)

    def warnings(self, calibration: str | None) -> list[Notice]:
        notices = super().warnings(calibration)
        if self._label is not None and self._label.upper() not in LABELS:
            message = (
                f"The analyzer labels its calibration {self._label[:20]!r}, which means that settings have "
                "changed since it was made. Calibrate with these settings for the best accuracy."
            )
            notices.append(Notice("correction-doubtful", message))
        return notices

    def frequency_hz(self, points: int) -> Real:
        self.ensure(format="REAL,64", byte_order="SWAP")
        return self.block("CALC1:DATA:STIM?")

    def measure(self, settings: Settings, run_sweep: RunSweep) -> Iterator[Complex]:
        """One command takes as many sweeps as the sweep count says, whatever the number of averages."""
        self.write("running", {})
        self.ensure(format="REAL,64", byte_order="SWAP", trigger="IMM", scope="SING")
        self.ensure(measured=1, sweep_count=settings.averages)
        if settings.averages > 1:
            # The other modes may average magnitude and phase.
            self.ensure(average_mode="RED")
        self.link.send("SENS1:AVER:CLE")
        run_sweep("INIT1:IMM;*OPC?", settings.averages)
        for name in self.trace_names:
            yield self.trace(f"CALC1:PAR:SEL '{name}';:CALC1:DATA? SDAT")

    def release(self) -> None:
        self.trace_names = []
        for name in self.defined():
            self.link.send(f"CALC1:PAR:DEL '{name}'")
        if self._calibration_is_saved:
            self.carry_out(f"MMEM:DEL:CORR '{OPERATORS_CALIBRATION}'")
            self._calibration_is_saved = False

    def leave(self) -> None:
        """The keys are locked on a socket too, which has no other way to hand them back."""
        self.link.send("@LOC")

    def _channels(self) -> list[int]:
        """The catalog reads '1,Ch1,2,Ch2'."""
        catalog = unquoted(self.enquiry.if_known("CONF:CHAN:CAT?") or "1")
        return [number for entry in catalog.split(",")[::2] for number in integers(entry)]

    def _init(self, channel: int) -> str:
        return "INIT" if channel == 1 and self.identity.model.upper().startswith("ZVA") else f"INIT{channel}"

    def _has_calibration(self) -> bool:
        if unquoted(self.enquiry.if_known("SENS1:CORR:SST?") or ""):
            return True
        return any(integers(self.enquiry.attempt("SENS1:CORR:DATA:PAR:COUN?") or ""))

    def _calibrated(self, what: str) -> str | None:
        reply = self.enquiry.if_known(f"SENS1:CORR:DATA:PAR? {what}")
        return reply and unquoted(reply).upper()

    def _calibrated_sweep(self) -> dict[str, float]:
        replies = {name: self._calibrated(what) for name, what in CALIBRATED_SWEEP.items()}
        return (
            {name: self.number(str(reply)) for name, reply in replies.items()}
            if all(replies.values())
            else {}
        )

    def _correction(self, ports: int, details: Details) -> Correction:
        label = self.enquiry.if_known("SENS1:CORR:SST?")
        self._label = label and unquoted(label)
        method, calibrated_ports = self._calibrated("TYPE"), integers(self._calibrated("PORT") or "")
        details["correction_type"], details["calibration"] = method, self.read("calibration")
        details["interpolated"] = LABELS.get((self._label or "").upper())
        if self.read("spacing") in PLAIN_SPACINGS and (sweep := self._calibrated_sweep()):
            start_hz, stop_hz = self.read("start_hz"), self.read("stop_hz")
            beyond = max(sweep["start_hz"] / max(start_hz, 1), stop_hz / max(sweep["stop_hz"], 1))
            details["extrapolated"] = beyond > 1 and not math.isclose(beyond, 1)
        applied = self._label is None or (self._label and "OFF" not in self._label.upper())
        full = applied and FULL_METHODS.fullmatch(method or "") and covers(calibrated_ports, ports)
        return "full" if full else "partial"

    def _processing(self, ports: range) -> Details:
        networks = [f"CALC1:TRAN:VNET:SEND:{kind}{port}?" for port in ports for kind in ("DEEM", "EMB")]
        references = [self.enquiry.if_known(f"SENS1:PORT{port}:ZREF?") for port in ports]
        impedances = [[self.number(part) for part in reply.split(",")] for reply in references if reply]
        converted = any(real != REFERENCE_OHM or any(imaginary) for real, *imaginary in impedances)
        return {
            "fixture_simulation": self.any_set(*networks),
            "port_conversion": converted if impedances else None,
            "port_extensions": self.any_set(*(f"SENS1:CORR:EDEL{port}:TIME?" for port in ports)),
        }
