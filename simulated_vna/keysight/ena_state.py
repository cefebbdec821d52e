"""An ENA's state beyond its channels: numbered traces, the trigger system and state files."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ..common.analyzer import CommandError
from ..common.channel import Calibration, Channel, Stimulus
from ..common.faults import Quirk
from ..common.models import OperatorSetup
from ..common.scpi_analyzer import ScpiAnalyzer

CHANNELS = 4
# What a state file keeps of a channel, apart from its stimulus and calibration.
KEPT = ("if_bandwidth_hz", "power_dbm", "averaging", "average_factor", "fixed_sweep_time_s", "processing")


@dataclass
class Window:
    """A channel's traces, of which the first `count` exist, and its place in the trigger system."""

    parameters: list[str]
    count: int = 1
    active: int = 1
    continuous: bool = False
    armed: bool = False
    formats: dict[int, str] = field(default_factory=dict)

    def copy(self) -> "Window":
        return replace(self, parameters=list(self.parameters), formats=dict(self.formats), armed=False)


@dataclass(frozen=True)
class Trigger:
    source: str = "INT"
    scope: str = "ALL"
    by_point: bool = False
    whole_average: bool = False


@dataclass(frozen=True)
class ChannelState:
    window: Window
    stimulus: Stimulus
    calibration: Calibration | None
    correction: bool = True
    kept: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StateFile:
    channels: dict[int, ChannelState]
    trigger: Trigger = Trigger()
    active_channel: int = 1


class EnaState(ScpiAnalyzer):
    """`awaited` tells whether the sweeps under way came from TRIG:SING, which alone *OPC? waits for."""

    other_maker = "Keysight Technologies"
    fewest_points, most_averages = 2, 999
    count_digits = 6
    files: dict[str, StateFile]

    def preset(self) -> None:
        super().preset()
        self.channel.interpolation, self.channel.extrapolates = True, Quirk.EXTRAPOLATES in self.quirks
        self.channel.average_factor = 16
        for number in range(2, CHANNELS + 1):
            self.add_channel(number).trigger(0)
        self.windows = {number: self._new_window() for number in self.channels}
        self.windows[1].continuous = True
        self.trigger, self.active_channel, self.saved_content = Trigger(), 1, "CST"
        self.awaited, self.points_taken = False, 0
        self.plan_sweep()

    def set_up(self, setup: OperatorSetup) -> None:
        super().set_up(setup)
        if not self.is_e5071:
            self.channel.processing = replace(self.channel.processing, fixture_simulation=False)
        self.files = {
            name.upper(): StateFile({1: ChannelState(self._new_window(), each.stimulus, each)})
            for name, each in self.calibrations.items()
        }
        first = self.windows[1]
        first.parameters[:2], first.count, first.active = ["S21", "S11"], 2, 2
        first.continuous = setup.continuous
        running = range(2, min(len(setup.other_channels_s) + 1, CHANNELS) + 1)
        self.channels = {number: self.channels[number] for number in self.windows}
        for number in running:
            self.windows[number].continuous, self.active_channel = True, number
        self.trigger = Trigger(
            {"internal": "INT", "manual": "MAN", "external": "EXT"}[setup.trigger_source],
            "ACT" if setup.trigger_scope != "all" and self.is_e5071 else "ALL",
            setup.trigger_unit == "point" and self.has_trigger_options,
            setup.averages_in_one_trigger and self.has_trigger_options,
        )
        self.plan_sweep()
        self.abort()

    def front_panel(self) -> dict[str, Any]:
        return super().front_panel() | {
            "windows": {number: window.copy() for number, window in self.windows.items()},
            "trigger": self.trigger,
            "active_channel": self.active_channel,
            "files": (sorted(self.files), self.saved_content),
        }

    def calibration_name(self, path: int | None) -> str:
        return "D:\\operator.sta" if path is None else f"D:\\path{path}.sta"

    @property
    def is_e5071(self) -> bool:
        return self.model.name.startswith("E5071")

    @property
    def has_trigger_options(self) -> bool:
        return self.is_e5071 or Quirk.EARLY_COMMANDS in self.quirks

    @property
    def most_traces(self) -> int:
        return 16 if self.is_e5071 and Quirk.FEW_TRACES not in self.quirks else 4

    def _new_window(self) -> Window:
        return Window(["S11"] * self.most_traces)

    # Triggering

    def plan_sweep(self) -> None:
        for number, window in self.windows.items():
            self.drive(
                self.channels[number], {int(each[2]) - 1 for each in window.parameters[: window.count]}
            )

    def busy_s(self) -> float | None:
        return self.sweeping_s() if self.awaited else None

    def sweeping_s(self) -> float | None:
        return super().busy_s()

    def abort(self) -> None:
        for number, window in self.windows.items():
            self.initiate(number, window.continuous)
        self.awaited, self.points_taken = False, 0

    def initiate(self, number: int, armed: bool) -> None:
        """The internal source triggers an armed channel at once; under the others it waits."""
        window, internal = self.windows[number], self.trigger.source == "INT"
        window.armed = armed and not internal
        self.channels[number].trigger((math.inf if window.continuous else 1) if armed and internal else 0)

    def fire(self, awaited: bool) -> None:
        armed: dict[int, Channel] = {
            number: self.channels[number]
            for number, window in self.windows.items()
            if window.armed and (self.trigger.scope == "ALL" or number == self.active_channel)
        }
        if not armed and Quirk.SILENT_INIT not in self.quirks:
            raise CommandError(-211, "Trigger ignored")
        self.take_turns(armed.values())
        for number, channel in armed.items():
            sweeps = 1
            if self.trigger.whole_average and channel.averaging:
                channel.restart_average()
                sweeps = channel.average_factor
            channel.trigger(sweeps, channel.part("point" * self.trigger.by_point, self.points_taken))
            self.windows[number].armed = self.windows[number].continuous
        self.awaited, self.points_taken = awaited, self.points_taken + 1

    # State files

    def saved(self) -> StateFile:
        with_calibration = self.saved_content in {"CST", "CDST"}
        channels = {
            number: ChannelState(
                self.windows[number].copy(),
                channel.stimulus,
                channel.calibration if with_calibration else None,
                channel.correction,
                {name: getattr(channel, name) for name in KEPT},
            )
            for number, channel in self.channels.items()
        }
        return StateFile(channels, self.trigger, self.active_channel)

    def load(self, file: StateFile) -> None:
        content = self.saved_content
        self.preset()
        self.trigger, self.active_channel, self.saved_content = file.trigger, file.active_channel, content
        for number, state in file.channels.items():
            channel, self.windows[number] = self.channels[number], state.window.copy()
            channel.change_stimulus(**vars(state.stimulus))
            vars(channel).update(state.kept)
            channel.calibration = state.calibration
            channel.correct(state.correction)
        self.plan_sweep()
        self.abort()
