"""The state of an 8720-family analyzer beyond its channel, and the forms of its replies."""

import re
import struct
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ..common.analyzer import EXECUTION_ERROR, QUERY_ERROR, SYNTAX_ERROR, Analyzer, CommandError
from ..common.faults import Quirk
from ..common.models import OperatorSetup
from ..coupons.networks import Real

POINTS = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
ERROR_QUEUE_DEPTH = 20
SYNTAX = (33, "SYNTAX ERROR")
OPERATORS_REGISTER = 31
# Guesses, for the quirks that make these slow.
RETRACE_S, INTERPOLATION_S = 0.5, 70.0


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
    computing_until = 0.0

    def preset(self) -> None:
        super().preset()
        self.channel.average_factor = 16
        self.channel.extrapolates = Quirk.EXTRAPOLATES in self.quirks
        self.parameter, self.display_format, self.transfer_form = "S11", "LOGM", 4
        self.active_function, self.active_channel, self.time_domain = "STAR", 1, False
        self.channel.retrace_s = RETRACE_S * self.channel.time_scale * (Quirk.SLOW_RETRACE in self.quirks)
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
        waiting = self.external_trigger != "EXTTOFF"
        self.channel.trigger(groups)
        self.take_turns(self.channels.values() if self.dual_display else ())
        self.channel.others_s += 1e6 * waiting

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
