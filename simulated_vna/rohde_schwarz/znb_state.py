"""The state of a Rohde & Schwarz analyzer beyond its channels, and the forms of its replies."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common.analyzer import CommandError
from ..common.channel import Channel
from ..common.faults import Quirk
from ..common.models import OperatorSetup
from ..common.scpi_analyzer import ScpiAnalyzer
from ..coupons.networks import Complex

MOST_CHANNELS = 100
NOT_MEASURED = 9.91e37


@dataclass(frozen=True)
class Trace:
    channel: int
    parameter: str
    display_format: str = "MLOG"


@dataclass
class Control:
    """Of one channel. `group` holds the ports of its parameter group, and `link` its file in the cal pool."""

    continuous: bool = True
    source: str = "IMM"
    sweep_count: int = 1
    average_mode: str = "AUTO"
    selected: str | None = None
    group: tuple[int, ...] = ()
    link: str = ""
    measured: bool = True

    @property
    def is_free(self) -> bool:
        """To sweep without waiting for a trigger."""
        return self.measured and self.source == "IMM"


class ZnbState(ScpiAnalyzer):
    """`balanced` joins physical ports 1 and 3, and 2 and 4, into two logical ports."""

    other_maker = "Rohde&Schwarz"
    usual_byte_order, left_format = "SWAP", "ascii"
    most_averages = 1000
    language, balanced, panel_locked = "SCPI", False, False

    @property
    def identity(self) -> str:
        maker, model, rest = super().identity.split(",", 2)
        return f"{maker},{model}-{self.model.ports}Port,{rest}"

    def preset(self) -> None:
        super().preset()
        self._behave_as_this_family(self.channel)
        self.traces = {"Trc1": Trace(1, "S21")}
        self.controls = {1: Control(selected="Trc1")}
        self.active_channel, self.scope = 1, "ALL" if self.is_zva else "SING"
        self.plan_sweep()

    def set_up(self, setup: OperatorSetup) -> None:
        super().set_up(setup)
        self.channel.processing = replace(self.channel.processing, stepped=True)
        # The operator's calibration belongs to the channel, and is in no file.
        self.calibrations.pop(self.calibration_name(None), None)
        source = {"internal": "IMM", "manual": "MAN", "external": "EXT"}[setup.trigger_source]
        self.controls[1] = Control(
            setup.continuous, source, 1 + 2 * setup.averages_in_one_trigger, selected="Trc1"
        )
        self.controls[1].measured = setup.trigger_scope != "active" or len(self.channels) == 1
        self.active_channel = max(self.channels)
        for number in self.channels.keys() - {1}:
            self.traces[f"Trc{number}"] = Trace(number, "S11")
            self.controls[number] = Control(setup.continuous or not self.is_zva, selected=f"Trc{number}")
        self.plan_sweep()
        for number in self.channels:
            self.arm(number)

    def front_panel(self) -> dict[str, Any]:
        return super().front_panel() | {
            "traces": dict(self.traces),
            "controls": {number: replace(control) for number, control in self.controls.items()},
            "active_channel": self.active_channel,
            "scope": self.scope,
            "cal_pool": sorted(self.calibrations),
        }

    def calibration_name(self, path: int | None) -> str:
        return "operator" if path is None else f"path{path}.cal"

    @property
    def is_zva(self) -> bool:
        return self.model.name.startswith("ZVA")

    def channel_at(self, number: int) -> Channel:
        """Addressing a channel that is missing creates it."""
        if number not in self.channels and 1 <= number <= MOST_CHANNELS:
            self._behave_as_this_family(self.add_channel(number))
            self.channels[number].source_on = self.channel.source_on
            self.controls[number] = Control()
        return super().channel_at(number)

    def control(self, number: int) -> Control:
        self.channel_at(number)
        return self.controls[number]

    def _behave_as_this_family(self, channel: Channel) -> None:
        """Interpolation cannot be turned off, and a factory calibration stands in for the user's."""
        channel.interpolation, channel.extrapolates, channel.shows_switch_terms = True, True, False

    # Traces and sweeps

    def trace_named(self, name: str) -> str:
        for known in self.traces:
            if known.upper() == name.upper():
                return known
        raise CommandError(-222, "Data out of range;Trace name not found")

    def selected(self, number: int) -> str:
        if (name := self.control(number).selected) is None:
            raise CommandError(-200, "Execution error;No active trace in this channel")
        return name

    def values(self, trace: Trace) -> Complex:
        s = self.channels[trace.channel].data()
        values = s[:, int(trace.parameter[1]) - 1, int(trace.parameter[2]) - 1]
        return np.where(values == 0, NOT_MEASURED * (1 + 1j), values)

    def plan_sweep(self) -> None:
        for number, channel in self.channels.items():
            shown = [trace for trace in self.traces.values() if trace.channel == number]
            self.drive(channel, {int(trace.parameter[2]) - 1 for trace in shown})
        self.take_turns(each for each in self.channels.values() if each.continuous or each.remaining_s())

    def arm(self, number: int) -> None:
        control = self.controls[number]
        self.channels[number].trigger(math.inf if control.continuous and control.is_free else 0)

    def set_continuous(self, numbers: list[int], on: bool) -> None:
        if self.is_zva and Quirk.CHANNELS_RUN_APART not in self.quirks:
            numbers = list(self.channels)
        for number in numbers:
            self.control(number).continuous = on
            self.arm(number)

    def initiate(self, numbers: list[int]) -> None:
        """One command takes each channel's sweep count, whatever its averaging."""
        if self.control(numbers[0]).continuous:
            raise CommandError(-213, "Init ignored")
        for number in numbers:
            if (control := self.controls[number]).is_free and not control.continuous:
                self.channels[number].trigger(control.sweep_count)

    # Replies

    def real(self, value: float | np.float64) -> str:
        return f"{value:.15G}"

    def integer(self, value: int) -> str:
        return str(value)


def quoted(text: str) -> str:
    return f"'{text}'"
