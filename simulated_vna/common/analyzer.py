"""What all analyzers share: channels, status, stored calibrations, and sending and recording traces."""

import hashlib
import math
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..coupons.fixture import Conditions
from ..coupons.networks import REFERENCE_OHM, Complex, Real
from .channel import Calibration, Channel, Processing, Stimulus
from .device import Device, Reply
from .faults import Fault, Faults, Quirk
from .models import OperatorSetup

OPERATION_COMPLETE, QUERY_ERROR, EXECUTION_ERROR, SYNTAX_ERROR, POWER_ON = 1, 4, 16, 32, 128
EVENT_SUMMARY = 32


class CommandError(Exception):
    """Becomes an entry in the error queue."""

    def __init__(self, number: int, text: str) -> None:
        self.number, self.text = number, text


class Record:
    """Digests of the traces that the analyzer sent, to prove that stored data is sent data."""

    def __init__(self) -> None:
        self._sent: dict[bytes, Conditions] = {}

    def __len__(self) -> int:
        return len(self._sent)

    def add(self, parameter: str, values: Complex, conditions: Conditions) -> None:
        self._sent[_digest(parameter, values)] = conditions

    def source_of(self, s: Complex) -> Conditions | None:
        """What was being measured, if every trace of `s` was sent bit for bit, of one line on one path."""
        ports = range(s.shape[1])
        found = [self._sent.get(_digest(f"S{i + 1}{j + 1}", s[:, i, j])) for i in ports for j in ports]
        sources = {conditions and (conditions.line, conditions.path) for conditions in found}
        return found[0] if len(sources) == 1 else None


class Analyzer(Device):
    """`channel` is the first of the `channels`, and the one that the operator calibrated."""

    error_queue_bit: int
    interpolates_at_preset: bool
    other_maker: str
    correction_off: tuple[int, str]
    out_of_range: tuple[int, str]

    def __init__(
        self,
        lock: threading.RLock,
        quirks: frozenset[Quirk],
        faults: Faults,
        channel: Channel,
        record: Record | None,
    ) -> None:
        super().__init__(lock, quirks, faults)
        self.channel, self.model, self._record = channel, channel.model, record
        self.errors: list[tuple[int, str]] = []
        self.events, self.event_mask = POWER_ON, 0
        self.calibrations: dict[str, Calibration] = {}
        channel.fixture.before_change = self._catch_up
        self.preset()

    @property
    def identity(self) -> str:
        maker = self.other_maker if Quirk.OTHER_MAKER in self.quirks else self.model.maker
        return f"{maker},{self.model.name},SIM00001,{self.model.firmware}"

    def calibration_name(self, path: int | None) -> str:
        """Of the stored calibration that includes a switch path; for None, of the operator's."""
        raise NotImplementedError

    def snap_points(self, points: float) -> int:
        raise NotImplementedError

    def encode(self, numbers: Real) -> bytes:
        raise NotImplementedError

    def preset(self) -> None:
        self.channels = {1: self.channel}
        self.channel.preset()
        self.channel.interpolation = self.interpolates_at_preset != (
            Quirk.OTHER_INTERPOLATION_DEFAULT in self.quirks
        )

    def set_up(self, setup: OperatorSetup) -> None:
        """Leave the analyzer as an operator would."""
        channel, fixture = self.channel, self.channel.fixture
        start_hz, stop_hz = np.clip([setup.start_hz, setup.stop_hz], *self.model.frequency_hz).tolist()
        stimulus = Stimulus(start_hz, stop_hz, self.snap_points(setup.points), setup.sweep)
        for path in fixture.paths:
            name = self.calibration_name(path)
            self.calibrations[name] = Calibration(name, stimulus, fixture.used_ports, path=path)
        channel.change_stimulus(**vars(stimulus))
        if setup.calibration:
            name = self.calibration_name(None)
            self.calibrations[name] = Calibration(name, stimulus, fixture.used_ports, setup.calibration)
            channel.recall(self.calibrations[name])
        if setup.averages > 1:
            channel.averaging, channel.average_factor = True, setup.averages
        channel.processing = Processing(
            setup.stepped, setup.port_ohm is not None, setup.port_ohm or REFERENCE_OHM, setup.extension_s
        )
        for number, sweep_s in enumerate(setup.other_channels_s, start=2):
            other = self.add_channel(number)
            other.change_stimulus(points=11)
            other.fixed_sweep_time_s = sweep_s * channel.time_scale
        channel.trigger(math.inf if setup.continuous else 0)

    def add_channel(self, number: int) -> Channel:
        channel = self.channels[number] = self.channel.sibling(number)
        channel.swept[:, 1:] = False
        return channel

    def take_turns(self, running: Iterable[Channel]) -> None:
        """There is one source, so each channel's cycle lasts as long as those of all that are running."""
        turns = {channel: channel.own_cycle_s for channel in running}
        for channel in self.channels.values():
            channel.others_s = sum(turn_s for other, turn_s in turns.items() if other is not channel)

    def front_panel(self) -> dict[str, Any]:
        others = {number: channel.state() for number, channel in self.channels.items() if number > 1}
        return self.channel.state() | {"other_channels": others, "remote": self.remote}

    def restart(self) -> None:
        super().restart()
        self.preset()
        self.errors.clear()
        self.events, self.event_mask, self.remote = POWER_ON, 0, False

    def busy_s(self) -> float | None:
        left = [seconds for each in self.channels.values() if (seconds := each.remaining_s()) is not None]
        return max(left, default=None)

    def status_byte(self) -> int:
        errors = self.error_queue_bit if self.errors else 0
        return errors | (EVENT_SUMMARY if self.events & self.event_mask else 0)

    def limited(self, value: float, limits: Sequence[float]) -> float:
        """`value`, silently clamped unless this analyzer refuses what is out of range."""
        clamped = min(max(value, limits[0]), limits[-1])
        if clamped != value and Quirk.RANGE_ERRORS in self.quirks:
            raise CommandError(*self.out_of_range)
        return clamped

    def change_stimulus(self, channel: Channel, **changes: Any) -> None:
        corrected = channel.correction
        channel.change_stimulus(**changes)
        if corrected and not channel.correction and Quirk.CORRECTION_OFF_ERROR in self.quirks:
            raise CommandError(*self.correction_off)

    def send_trace(self, parameter: str, values: Complex) -> Reply:
        """Analyzers keep data in single precision, whatever the transfer format."""
        values = values.astype(np.complex64).astype(np.complex128)
        fault = self.faults.for_trace()
        if fault is Fault.SHORT_TRACE:
            values = values[: len(values) // 2]
        elif self._record is not None:
            self._record.add(parameter, values, self.channel.conditions)
        return Reply(self.encode(values.view(np.float64)), fault)

    def _catch_up(self) -> None:
        for channel in self.channels.values():
            channel.catch_up()


def position(parameter: str) -> tuple[int, int]:
    """The receiver and the source of an S-parameter, counted from 0."""
    return int(parameter[1]) - 1, int(parameter[2]) - 1


def displayed(values: Complex, display_format: str) -> Complex:
    """A trace as its two numbers a point on the screen."""
    if display_format in {"MLOG", "LOGM"}:
        return 20 * np.log10(np.maximum(np.abs(values), 1e-10)) + 0j
    if display_format in {"MLIN", "LINM"}:
        return np.abs(values) + 0j
    return np.angle(values, deg=True) + 0j if display_format == "PHAS" else values


def _digest(parameter: str, values: Complex) -> bytes:
    # Adding zero drops the sign of -0.0, which complex arithmetic on the way to an archive need not keep.
    return hashlib.sha256(parameter.encode() + (np.asarray(values, np.complex128) + 0.0).tobytes()).digest()
