"""The state of an 8720-family analyzer beyond its channel, and the forms of its replies."""

import re
import struct
from typing import Any

import numpy as np

from .analyzer import EXECUTION_ERROR, QUERY_ERROR, SYNTAX_ERROR, Analyzer, CommandError
from .models import OperatorSetup
from .networks import Real
from .quirks import Quirk

POINTS = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
ERROR_QUEUE_DEPTH = 20
SYNTAX = (33, "SYNTAX ERROR")
OPERATORS_REGISTER = 31


class Hp8720State(Analyzer):
    terminators = re.compile(rb"[;\n]")
    holds_one_reply = True
    input_buffer = 15
    error_queue_bit = 8
    interpolates_at_preset = False
    other_maker = "Agilent Technologies"
    correction_off = (66, "CORRECTION TURNED OFF")

    # "OPC" or "OPC?", while it waits for the command that it precedes.
    completion: str | None = None

    def preset(self) -> None:
        super().preset()
        self.channel.average_factor = 16
        self.channel.extrapolates = Quirk.EXTRAPOLATES in self.quirks
        self.parameter, self.display_format, self.transfer_form = "S11", "LOGM", 4
        self.active_function, self.active_channel, self.time_domain = "STAR", 1, False
        self.events &= ~SYNTAX_ERROR
        self.plan_sweep()

    def set_up(self, setup: OperatorSetup) -> None:
        super().set_up(setup)
        self.parameter, self.time_domain = "S21", setup.time_domain
        self.errors.append(SYNTAX)
        self.plan_sweep()

    def front_panel(self) -> dict[str, Any]:
        """The transfer form is left out: no query reads it, so no program can put it back."""
        return super().front_panel() | {
            "parameter": self.parameter,
            "display_format": self.display_format,
            "active_channel": self.active_channel,
            "time_domain": self.time_domain,
        }

    def calibration_name(self, path: int | None) -> str:
        return str(path or OPERATORS_REGISTER)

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

    @property
    def position(self) -> tuple[int, int]:
        return int(self.parameter[1]) - 1, int(self.parameter[2]) - 1

    def plan_sweep(self) -> None:
        """Without a two-port calibration, a sweep measures the chosen parameter alone."""
        self.channel.swept[:] = self.fully_corrected and Quirk.STALE_IN_HOLD not in self.quirks
        self.channel.swept[self.position] = True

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
