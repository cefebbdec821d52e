"""A PNA's state beyond its channel, and the forms of its replies."""

import math
import uuid
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .analyzer import EXECUTION_ERROR, OPERATION_COMPLETE, QUERY_ERROR, SYNTAX_ERROR, Analyzer, CommandError
from .channel import Calibration, Stimulus
from .models import OperatorSetup
from .networks import Real
from .quirks import Quirk

ERROR_QUEUE_DEPTH = 100
# The firmware from which the simulator offers commands whose first release is not on record.
MODERN = (9,)


@dataclass(frozen=True)
class Measurement:
    """`receiver` and `source` count from 0. A switch term is a/b at the receiver's port."""

    parameter: str
    receiver: int
    source: int
    number: int
    is_switch_term: bool = False
    display_format: str = "MLOG"


class PnaState(Analyzer):
    error_queue_bit = 4
    interpolates_at_preset = True
    other_maker = "Keysight Technologies"
    correction_off = (1, "Correction turned off")

    data_format, byte_order = "ASC,0", "NORM"
    completion_wanted = False

    def preset(self) -> None:
        super().preset()
        self.measurements = {"CH1_S11_1": Measurement("S11", 0, 0, 1)}
        self.traces = {1: "CH1_S11_1"}
        self.selected: str | None = None
        self.snp_format, self.trigger_source, self.sweep_mode, self.group_count = "AUTO", "IMM", "CONT", 1
        self.plan_sweep()

    def set_up(self, setup: OperatorSetup) -> None:
        super().set_up(setup)
        whole_range = Stimulus(*self.model.frequency_hz, self.snap_points(1601))
        self.calibrations["WIDE"] = Calibration("WIDE", whole_range, self.channel.fixture.used_ports)
        self.measurements["CH1_S21_2"] = Measurement("S21", 1, 0, 2)
        self.traces[2] = "CH1_S21_2"
        self.sweep_mode = "CONT" if setup.continuous else "HOLD"
        # What the last program to connect left behind.
        self.data_format, self.byte_order = "REAL,32", "SWAP"
        self.errors += [(-113, "Undefined header"), (-420, "Query UNTERMINATED")]
        self.plan_sweep()

    def restart(self) -> None:
        super().restart()
        self.data_format, self.byte_order = "ASC,0", "NORM"

    def front_panel(self) -> dict[str, Any]:
        return super().front_panel() | {
            "measurements": dict(self.measurements),
            "traces": dict(self.traces),
            "selected": self.selected,
            "formats": (self.data_format, self.byte_order, self.snp_format),
            "trigger": (self.trigger_source, self.current_sweep_mode(), self.group_count),
        }

    def calibration_name(self, path: int | None) -> str:
        return "CH1_CALREG" if path is None else f"PATH{path}"

    def has_old_quirk(self, quirk: Quirk) -> bool:
        return quirk in self.quirks and self.model.revision < (6,)

    @property
    def point_limits(self) -> tuple[int, int]:
        return 1, 1601 if self.has_old_quirk(Quirk.FEW_POINTS) else self.model.max_points

    def snap_points(self, points: float) -> int:
        return round(min(max(points, 1), self.point_limits[1]))

    # Errors and status

    def report(self, error: CommandError) -> None:
        self.events |= {1: SYNTAX_ERROR, 4: QUERY_ERROR}.get(-error.number // 100, EXECUTION_ERROR)
        if len(self.errors) < ERROR_QUEUE_DEPTH:
            self.errors.append((error.number, error.text))
        else:
            self.errors[-1] = (-350, "Queue overflow")

    def reply_overwritten(self) -> None:
        self.report(CommandError(-410, "Query INTERRUPTED"))

    def read_in_vain(self) -> None:
        self.report(CommandError(-420, "Query UNTERMINATED"))

    def note_completion(self) -> None:
        if self.completion_wanted and self.busy_s() is None:
            self.completion_wanted = False
            self.events |= OPERATION_COMPLETE

    def status_byte(self) -> int:
        self.note_completion()
        return super().status_byte()

    # Measurements and sweeping

    def measurement(self) -> Measurement:
        if self.selected is None:
            raise CommandError(103, "CALC measurement selection set to none")
        return self.measurements[self.selected]

    def modify(self, **changes: Any) -> None:
        changed = replace(self.measurement(), **changes)
        self.measurements[str(self.selected)] = changed

    def plan_sweep(self) -> None:
        """Only the ports that a measurement or the calibration needs are driven."""
        channel = self.channel
        channel.swept[:] = False
        for measurement in self.measurements.values():
            channel.swept[:, measurement.source] = True
        if channel.applied and channel.applied.kind == "full":
            channel.swept[:, : channel.applied.ports] = True

    def current_sweep_mode(self) -> str:
        if self.sweep_mode in {"GRO", "SING"} and self.trigger_source == "IMM" and self.busy_s() is None:
            self.sweep_mode = "HOLD"
        return self.sweep_mode

    def arm(self) -> None:
        sweeps = {"HOLD": 0, "CONT": math.inf, "SING": 1, "GRO": self.group_count}[self.sweep_mode]
        self.channel.trigger(sweeps if self.trigger_source == "IMM" else 0)

    def encode(self, numbers: Real) -> bytes:
        if self.data_format == "ASC,0":
            return ",".join(map(real, numbers)).encode()
        order = ">" if self.byte_order == "NORM" else "<"
        payload = numbers.astype(order + ("f4" if self.data_format == "REAL,32" else "f8")).tobytes()
        count = str(len(payload)).zfill(9 if Quirk.PADDED_COUNT in self.quirks else 1)
        return f"#{len(count)}{count}".encode() + payload


def real(value: float | np.float64) -> str:
    mantissa, exponent = f"{value:+.11E}".split("E")
    return f"{mantissa}E{int(exponent):+04d}"


def integer(value: int) -> str:
    return f"{value:+d}"


def flag(value: object) -> str:
    return "1" if value else "0"


def quoted(text: str) -> str:
    return f'"{text}"'


def guid(calibration_name: str) -> str:
    return f"{{{str(uuid.uuid5(uuid.NAMESPACE_OID, calibration_name)).upper()}}}"
