"""An HP 8720 or 8753: its state, the interpreter of its HP-IB mnemonics, and the forms of its replies."""

import math
import re
import struct
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.analyzer import (
    EXECUTION_ERROR,
    OPERATION_COMPLETE,
    QUERY_ERROR,
    SYNTAX_ERROR,
    Analyzer,
    CommandError,
    displayed,
    position,
)
from ..common.device import Reply
from ..common.faults import Quirk
from ..common.models import OperatorSetup
from ..common.scpi import parse_number
from ..coupons.networks import Real

POINTS = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
ERROR_QUEUE_DEPTH = 20
SYNTAX = (33, "SYNTAX ERROR")
OPERATORS_REGISTER = 31
# Guesses, for the quirks that make these slow.
RETRACE_S, INTERPOLATION_S = 0.5, 70.0

IF_BANDWIDTHS_HZ = (10, 30, 100, 300, 1000, 3000, 3700, 6000)
PARAMETERS = ("S11", "S21", "S12", "S22")
DISPLAY_FORMATS = ("LOGM", "LINM", "PHAS", "POLA", "SMIC")
EXTERNAL_TRIGGERS = ("EXTTOFF", "EXTTON", "EXTTPOIN")
SWEEP_KINDS = {"LINFREQ": "linear", "LOGFREQ": "log", "LISFREQ": "segment", "POWS": "power", "CWTIME": "cw"}
CALIBRATION_KINDS = {
    "CALIFUL2": "full",
    "CALIS111": "one-port",
    "CALIRESP": "response",
    "CALIONE": "enhanced",
    **dict.fromkeys(("CALITRL2", "CALIS221", "CALIRAI"), "other"),
}
NUMERIC = re.compile(r"(STAR|STOP|CENT|SPAN|POIN|IFBW|POWE|SWET|AVERFACT|NUMG|ESE|SRE) *(.*)")
SWITCH = re.compile(r"(AVERO|CORR|CORI|TIMDTRAN|DEBU|SOUP|DUAC) ?(ON|OFF|1|0)")
REGISTER = re.compile(r"RECAREG(0[1-9]|[12]\d|3[01])|RECA([1-5])")
# The commands whose end a preceding OPC or OPC? reports.
COMPLETING = re.compile(r"SING|NUMG.*|PRES|\*?RST|RECA.*|CHAN\d|NOOP|WAIT")
UNAVAILABLE = (30, "REQUESTED DATA NOT CURRENTLY AVAILABLE")


class Hp8720(Analyzer):
    terminators = re.compile(rb"[;\n]")
    holds_one_reply = True
    input_buffer = 15
    error_queue_bit = 8
    interpolates_at_preset = False
    other_maker = "Agilent Technologies"
    correction_off = (66, "CORRECTION TURNED OFF")
    out_of_range = (34, "VALUE OUT OF RANGE")

    # "OPC" or "OPC?", while it waits for the command that it precedes.
    completion: str | None = None
    computing_until = 0.0
    _previous = ""

    def preset(self) -> None:
        super().preset()
        self.channel.average_factor = 16
        self.channel.extrapolates = Quirk.EXTRAPOLATES in self.quirks
        self.parameter, self.display_format, self.transfer_form = "S11", "LOGM", 4
        self.active_function, self.active_channel, self.time_domain = "STAR", 1, False
        self.channel.retrace_s = (
            RETRACE_S * self.channel.time_scale if Quirk.SLOW_RETRACE in self.quirks else 0.0
        )
        self.channel.shows_extensions = Quirk.PORT_EXTENSIONS in self.quirks
        self.external_trigger, self.dual_display = "EXTTOFF", False
        self.events &= ~SYNTAX_ERROR
        self.plan_sweep()

    def set_up(self, setup: OperatorSetup) -> None:
        super().set_up(setup)
        self.parameter, self.time_domain = "S21", setup.time_domain
        stepped = setup.stepped or not self.has_sweep_modes
        self.channel.processing = replace(self.channel.processing, fixture_simulation=False, stepped=stepped)
        if setup.trigger_source == "external":
            self.external_trigger = "EXTTPOIN" if setup.trigger_unit == "point" else "EXTTON"
        self.dual_display = len(self.channels) > 1
        self.errors.append(SYNTAX)
        self.plan_sweep()

    def front_panel(self) -> dict[str, Any]:
        """The transfer form is left out: no query reads it, so no program can put it back."""
        return super().front_panel() | {
            "parameter": self.parameter,
            "display_format": self.display_format,
            "active_channel": self.active_channel,
            "time_domain": self.time_domain,
            "trigger": (self.external_trigger, self.dual_display),
        }

    def calibration_name(self, path: int | None) -> str:
        return str(path or OPERATORS_REGISTER)

    @property
    def has_sweep_modes(self) -> bool:
        return not self.model.name.startswith("8753")

    @property
    def is_early(self) -> bool:
        """An A, B or C model, which has five registers and no TRL."""
        return self.model.name[4] in "ABC" and Quirk.EARLY_COMMANDS not in self.quirks

    def busy_s(self) -> float | None:
        computing_s = self.computing_until - time.monotonic()
        return computing_s if computing_s > 0 else super().busy_s()

    def interpolate(self) -> None:
        if Quirk.SLOW_INTERPOLATION in self.quirks:
            self.computing_until = time.monotonic() + INTERPOLATION_S * self.channel.time_scale

    def sweep(self, groups: float) -> None:
        """Nothing is wired to the trigger input, so a sweep that waits for it never ends."""
        self.channel.trigger(groups)
        self.take_turns(self.channels.values() if self.dual_display else ())
        if self.external_trigger != "EXTTOFF":
            self.channel.others_s += 1e6

    def snap_points(self, points: float) -> int:
        if Quirk.POINTS_ROUND_UP in self.quirks:
            return next((listed for listed in POINTS if listed >= points), POINTS[-1])
        return min(POINTS, key=lambda listed: abs(listed - points))

    def report(self, error: CommandError) -> None:
        self.events |= {SYNTAX[0]: SYNTAX_ERROR, 31: QUERY_ERROR}.get(error.number, EXECUTION_ERROR)
        if len(self.errors) < ERROR_QUEUE_DEPTH:
            self.errors.append((error.number, error.text))

    def read_in_vain(self) -> None:
        self.report(CommandError(31, "ADDRESSED TO TALK WITH NOTHING TO SAY"))

    def cleared(self) -> None:
        self.events &= ~SYNTAX_ERROR
        self.completion = None
        if Quirk.CLEAR_SPARES_SWEEP not in self.quirks and not self.channel.continuous:
            self.channel.trigger(0)

    @property
    def fully_corrected(self) -> bool:
        return self.channel.applied is not None and self.channel.applied.kind == "full"

    def plan_sweep(self) -> None:
        """Without a two-port calibration, a sweep measures the chosen parameter alone."""
        self.channel.swept[:] = self.fully_corrected and Quirk.STALE_IN_HOLD not in self.quirks
        self.channel.swept[position(self.parameter)] = True

    # The interpreter

    def run(self, message: str) -> Iterator[Reply | None]:
        command = message.upper()
        yield from self._until_sweep_ends()
        if command in {"OPC", "OPC?"} and not self._answers_late_opc(command):
            self.completion = command
            return
        if self._lacks(command):
            self.report(CommandError(*SYNTAX))
            return
        completion = None
        if COMPLETING.fullmatch(command):
            completion, self.completion = self.completion, None
        self._previous, was_continuous = command, self.channel.continuous
        try:
            answer = self._answer(command)
            if answer is None:
                self._obey(command)
                self.plan_sweep()
                if command == "SING" and Quirk.SINGLE_IS_ONE_WAY in self.quirks and self.fully_corrected:
                    self.channel.swept[:, 1] = False
            else:
                yield Reply(answer.encode() + b"\n") if isinstance(answer, str) else answer
        except CommandError as error:
            self.report(error)
        yield from self._until_sweep_ends()
        if command.startswith("NUMG") and was_continuous and Quirk.GROUPS_RESUME in self.quirks:
            self.sweep(math.inf)
        if completion == "OPC":
            self.events |= OPERATION_COMPLETE
        elif completion:
            yield Reply(b"1\n")

    def _lacks(self, command: str) -> bool:
        too_new = self.is_early and command.startswith(("CALITRL2", "RECAREG"))
        return too_new or (command.startswith("STEPSWP") and not self.has_sweep_modes)

    def _answers_late_opc(self, command: str) -> bool:
        return command == "OPC?" and self._previous == "SING" and Quirk.TRAILING_OPC_ANSWERS in self.quirks

    def _until_sweep_ends(self) -> Iterator[None]:
        while self.busy_s() is not None:
            yield None

    # Queries

    def _answer(self, command: str) -> str | Reply | None:
        if command in {"*IDN?", "IDN?", "OUTPIDEN"}:
            return self.identity
        if command == "ESR?":
            events, self.events = self.events, self.events & SYNTAX_ERROR
            return self.number(events)
        if command.startswith("OUTP"):
            return self._output(command.removeprefix("OUTP"))
        if not command.endswith("?"):
            return None
        code, numbers, states = command[:-1], self._numbers(), self._states()
        if code in numbers:
            return self.number(numbers[code])
        if code in states:
            return str(int(states[code]))
        raise CommandError(*SYNTAX)

    def _numbers(self) -> dict[str, float]:
        channel, stimulus = self.channel, self.channel.stimulus
        start, stop = stimulus.start_hz, stimulus.stop_hz
        if self.time_domain:
            start, stop = -1e-9, 4e-9
        elif stimulus.kind in {"power", "cw"}:
            start, stop = stimulus.axis()[[0, -1]]
        return {
            "STAR": start,
            "STOP": stop,
            "CENT": (start + stop) / 2,
            "SPAN": stop - start,
            "POIN": stimulus.points,
            "IFBW": channel.if_bandwidth_hz,
            "POWE": channel.power_dbm,
            "SWET": channel.sweep_time_s,
            "AVERFACT": channel.average_factor,
            "ESE": self.event_mask,
            "SETZ": 50,
        }

    def _states(self) -> dict[str, bool]:
        channel = self.channel
        calibrated = channel.calibration and channel.calibration.kind
        return {
            **{code: code == self.parameter for code in PARAMETERS},
            **{code: code == self.display_format for code in DISPLAY_FORMATS},
            **{code: kind == channel.stimulus.kind for code, kind in SWEEP_KINDS.items()},
            **{code: kind == calibrated for code, kind in CALIBRATION_KINDS.items()},
            **dict.fromkeys(("HOLD", "TRIG"), not channel.continuous),
            **dict.fromkeys(("SOUP", "OPC"), True),
            **{code: code == self.external_trigger for code in EXTERNAL_TRIGGERS},
            "COUC": len(self.channels) == 1,
            "DUAC": self.dual_display,
            "STEPSWP": channel.processing.stepped,
            "PORE": bool(channel.processing.extension_s),
            "NOOP": False,
            "CONT": channel.continuous,
            "AVERO": channel.averaging,
            "CORR": channel.correction,
            "CORI": channel.interpolation,
            "TIMDTRAN": self.time_domain,
        }

    def _output(self, what: str) -> str | Reply:
        match what:
            case "DATA":
                return self.send_trace(self.parameter, self.channel.data()[:, *position(self.parameter)])
            case "FORM":
                shown = displayed(self.channel.data()[:, *position(self.parameter)], self.display_format)
                return self.send_trace(self.display_format, shown)
            case "RAW1" | "RAW2" | "RAW3" | "RAW4":
                return self._raw_array(int(what[-1]) - 1)
            case "LIML":
                rest = f",{self.number(-1)},{self.number(0)},{self.number(0)}"
                self.channel.catch_up()
                listed = (
                    self.channel.last_swept
                    if Quirk.STALE_LIMIT_LIST in self.quirks
                    else self.channel.stimulus
                )
                return "\n".join(self.number(value) + rest for value in listed.axis())
            case "ERRO":
                number, text = self.errors.pop(0) if self.errors else (0, "NO ERRORS")
                padded = Quirk.PADDED_ERRORS in self.quirks
                return f'{self.number(number)},"{text:<50}"' if padded else f'{number},"{text}"'
            case "ACTI":
                return self.number(self._numbers().get(self.active_function, 0))
            case "CHAN":
                return self.number(self.active_channel)
            case "SERN":
                return self.identity.split(",")[2]
            case "OPTS":
                return "010"
        raise CommandError(*SYNTAX)

    def _raw_array(self, index: int) -> Reply:
        if index and not self.fully_corrected:
            raise CommandError(*UNAVAILABLE)
        place = (index % 2, index // 2) if self.fully_corrected else position(self.parameter)
        return self.send_trace(f"RAW{index + 1}", self.channel.data(raw=True)[:, *place])

    # Commands

    def _obey(self, command: str) -> None:
        channel = self.channel
        if command in PARAMETERS:
            channel.restart_average()
            self.parameter = command
        elif command in DISPLAY_FORMATS:
            self.display_format = command
        elif command in SWEEP_KINDS:
            self.change_stimulus(channel, kind=SWEEP_KINDS[command])
        elif command in EXTERNAL_TRIGGERS:
            self.external_trigger = command
        elif command in CALIBRATION_KINDS:
            # Without its question mark, this starts a new calibration.
            channel.calibration, channel.correction = None, False
        elif match := NUMERIC.fullmatch(command):
            self._set_number(match[1], match[2])
        elif match := SWITCH.fullmatch(command):
            self._set_switch(match[1], match[2] in {"ON", "1"})
        elif match := REGISTER.fullmatch(command):
            self._recall(int(match[1] or match[2]))
        elif re.fullmatch("FORM[1-5]", command):
            self.transfer_form = int(command[-1])
        elif re.fullmatch("CHAN[1-4]", command):
            self.active_channel = int(command[-1])
        elif command in {"SING", "HOLD", "CONT"}:
            self.sweep({"SING": 1, "HOLD": 0, "CONT": math.inf}[command])
        elif command == "AVERREST":
            channel.restart_average()
        elif command in {"PRES", "RST", "*RST"}:
            self.preset()
        elif command in {"CLES", "*CLS"}:
            self.events, self.event_mask = self.events & SYNTAX_ERROR, 0
        elif command not in {"NOOP", "WAIT"}:
            raise CommandError(*SYNTAX)

    def _set_number(self, code: str, text: str) -> None:
        self.active_function = code
        if not text:
            return
        if (value := parse_number(text)) is None:
            raise CommandError(*SYNTAX)
        channel = self.channel
        match code:
            case "STAR" | "STOP" | "CENT" | "SPAN" if not self.time_domain:
                self.change_stimulus(channel, **self._edges(code, value))
            case "POIN":
                self.change_stimulus(channel, points=self.snap_points(value))
            case "IFBW" if Quirk.BANDWIDTH_ROUNDS_DOWN in self.quirks:
                channel.if_bandwidth_hz = max(hz for hz in IF_BANDWIDTHS_HZ if hz <= max(value, 10))
            case "IFBW":
                channel.if_bandwidth_hz = min(hz for hz in IF_BANDWIDTHS_HZ if hz >= min(value, 6000))
            case "POWE":
                channel.power_dbm = self.limited(value, self.model.power_dbm)
            case "SWET":
                channel.fixed_sweep_time_s = self.limited(value, (0, 86_400)) or None
            case "AVERFACT":
                channel.average_factor = round(self.limited(value, (1, 999)))
            case "NUMG":
                if Quirk.GROUPS_KEEP_AVERAGE not in self.quirks:
                    channel.restart_average()
                self.sweep(round(self.limited(value, (1, 999))))
            case "ESE":
                self.event_mask = int(value) & 255

    def _edges(self, code: str, value: float) -> dict[str, Any]:
        if code in {"STAR", "STOP"}:
            edges = {"start_hz" if code == "STAR" else "stop_hz": value}
        else:
            now = self._numbers() | {code: value}
            edges = {"start_hz": now["CENT"] - now["SPAN"] / 2, "stop_hz": now["CENT"] + now["SPAN"] / 2}
        return {edge: self.limited(hz, self.model.frequency_hz) for edge, hz in edges.items()}

    def _set_switch(self, code: str, on: bool) -> None:
        channel = self.channel
        match code:
            case "AVERO":
                channel.averaging = on
            case "CORR" if not channel.correct(on):
                raise CommandError(63, "CALIBRATION REQUIRED")
            case "CORI":
                channel.interpolation = on
                channel.correct(channel.correction)
                if on:
                    self.interpolate()
            case "DUAC":
                self.dual_display = on
            case "TIMDTRAN":
                self.time_domain = on

    def _recall(self, register: int) -> None:
        """A register holds a whole state, which replaces the present one."""
        if (calibration := self.calibrations.get(str(register))) is None:
            raise CommandError(55, "NO VALID STATE IN REGISTER")
        form, channels = self.transfer_form, self.channels
        self.preset()
        self.channels = channels
        self.channel.recall(calibration)
        self.transfer_form = form

    # The forms of replies

    def number(self, value: float) -> str:
        """Twenty-four characters, for integers too."""
        mantissa, exponent = f"{value:.15E}".split("E")
        shift = int(exponent) % 3 if Quirk.WIDE_MANTISSA in self.quirks else 0
        if shift:
            mantissa = f"{value / 10 ** (int(exponent) - shift):.15f}"
        return f"{mantissa}E{int(exponent) - shift:+03d}".rjust(24)

    def encode(self, numbers: Real) -> bytes:
        """A binary block has a two-byte count, and no line feed after it."""
        if self.transfer_form == 4:
            return "".join(f"{self.number(a)},{self.number(b)}\n" for a, b in numbers.reshape(-1, 2)).encode()
        if self.transfer_form == 1:
            payload = _internal_form(numbers.reshape(-1, 2))
        else:
            payload = numbers.astype({2: ">f4", 3: ">f8", 5: "<f4"}[self.transfer_form]).tobytes()
        return b"#A" + struct.pack("<H" if self.transfer_form == 5 else ">H", len(payload)) + payload


def _internal_form(pairs: Real) -> bytes:
    """Six bytes a point: two mantissas and a shared exponent. The size is faithful, the layout a guess."""
    _, exponents = np.frexp(np.abs(pairs).max(axis=1))
    mantissas = np.ldexp(pairs[:, ::-1], 15 - exponents[:, None])
    return np.column_stack([mantissas, exponents]).astype(">i2").tobytes()
