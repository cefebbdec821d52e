"""An ENA: its numbered traces, trigger system and state files, and the commands that work them."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..common import scpi_analyzer
from ..common.analyzer import CommandError, displayed, position
from ..common.channel import Calibration, Channel, Stimulus
from ..common.device import Reply
from ..common.faults import Quirk
from ..common.models import OperatorSetup
from ..common.scpi import Answer, Call, Commands, illegal_value, undefined_header
from ..common.scpi_analyzer import ScpiAnalyzer, channel_query, flag, on_channel, store, switch_text, within
from ..coupons.networks import Complex

CHANNELS = 4
# What a state file keeps of a channel, apart from its stimulus and calibration.
KEPT = ("if_bandwidth_hz", "power_dbm", "averaging", "average_factor", "fixed_sweep_time_s", "processing")
FORMATS = {"ASC": "ascii", "REAL": "double", "REAL32": "single"}
E5071_ONLY = re.compile(r":FSIM|:SWE\w*:GEN|^TRIG.*:SCOP")
TRIGGER_OPTIONS = re.compile(r"^TRIG.*:(AVER|POIN)")


commands = Commands["Ena"](scpi_analyzer.keysight_commands, scpi_analyzer.commands)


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


class Ena(ScpiAnalyzer):
    """`awaited` tells whether the sweeps under way came from TRIG:SING, which alone *OPC? waits for."""

    commands = commands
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

    def execute(self, header: str, arguments: list[str]) -> Answer:
        if (E5071_ONLY.search(header) and not self.is_e5071) or (
            TRIGGER_OPTIONS.search(header) and not self.has_trigger_options
        ):
            raise undefined_header()
        return super().execute(header, arguments)

    def _new_window(self) -> Window:
        return Window(["S11"] * self.most_traces)

    # Triggering

    def plan_sweep(self) -> None:
        for number, window in self.windows.items():
            sources = {position(each)[1] for each in window.parameters[: window.count]}
            self.drive(self.channels[number], sources)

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
            channel.trigger(
                sweeps, channel.part("point" if self.trigger.by_point else "channel", self.points_taken)
            )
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


def _window(ena: Ena, call: Call) -> Window:
    ena.channel_at(call.suffixes[0])
    return ena.windows[call.suffixes[0]]


def _trace(ena: Ena, call: Call) -> int:
    """The trace that the second suffix numbers, which must be on the screen."""
    if not 1 <= call.suffixes[1] <= _window(ena, call).count:
        raise CommandError(-114, "Header suffix out of range")
    return call.suffixes[1]


@commands.on("*RST")
def _reset(ena: Ena, call: Call) -> None:
    ena.preset()
    ena.windows[1].continuous = False
    ena.abort()


@commands.on("FORMat:DATA")
def _set_format(ena: Ena, call: Call) -> None:
    if len(call.arguments) > 1:
        raise CommandError(-108, "Parameter not allowed")
    ena.transfer_format = FORMATS[call.choice("ASCii", "REAL", "REAL32")]


@commands.on("FORMat:DATA?")
def _format(ena: Ena, call: Call) -> str:
    return next(word for word, name in FORMATS.items() if name == ena.transfer_format)


# Traces


@commands.on("CALCulate#:PARameter:COUNt")
def _set_count(ena: Ena, call: Call) -> None:
    window = _window(ena, call)
    window.count = round(within(ena, call, (1, ena.most_traces)))
    window.active = min(window.active, window.count)


@commands.on("CALCulate#:PARameter#:DEFine")
def _define(ena: Ena, call: Call) -> None:
    if not re.fullmatch(f"S[1-{ena.model.ports}]{{2}}", call.text()):
        raise illegal_value()
    _window(ena, call).parameters[_trace(ena, call) - 1] = call.text()


@commands.on("CALCulate#:PARameter#:DEFine?")
def _definition(ena: Ena, call: Call) -> str:
    return _window(ena, call).parameters[_trace(ena, call) - 1]


@commands.on("CALCulate#:PARameter#:SELect")
def _select(ena: Ena, call: Call) -> None:
    _window(ena, call).active = _trace(ena, call)


@commands.on("CALCulate#[:SELected]:FORMat")
def _set_display_format(ena: Ena, call: Call) -> None:
    window = _window(ena, call)
    window.formats[window.active] = call.choice("MLOGarithmic", "MLINear", "PHASe", "POLar", "SCOMplex")


@commands.on("CALCulate#[:SELected]:FORMat?")
def _display_format(ena: Ena, call: Call) -> str:
    return _window(ena, call).formats.get(_window(ena, call).active, "MLOG")


def _active_values(ena: Ena, channel: Channel, call: Call) -> tuple[str, Complex]:
    window = _window(ena, call)
    parameter = window.parameters[window.active - 1]
    return parameter, channel.data()[:, *position(parameter)]


@on_channel(commands, "CALCulate#[:SELected]:DATA:SDATa?")
def _data(ena: Ena, channel: Channel, call: Call) -> Reply:
    return ena.send_trace(*_active_values(ena, channel, call))


@on_channel(commands, "CALCulate#[:SELected]:DATA:FDATa?")
def _formatted_data(ena: Ena, channel: Channel, call: Call) -> Reply:
    shown = displayed(_active_values(ena, channel, call)[1], str(_display_format(ena, call)))
    return Reply(ena.encode(np.ascontiguousarray(shown).view(np.float64)))


@commands.on("DISPlay:WINDow#:ACTivate")
def _activate(ena: Ena, call: Call) -> None:
    _window(ena, call)
    ena.active_channel = call.suffixes[0]


commands.on("CALCulate#:PARameter:COUNt?")(lambda ena, call: ena.integer(_window(ena, call).count))
commands.on("SERVice:CHANnel#:TRACe:ACTive?")(lambda ena, call: ena.integer(_window(ena, call).active))
commands.query("SERVice:CHANnel:TRACe:COUNt?", lambda ena: ena.integer(ena.most_traces))
commands.query("SERVice:CHANnel:COUNt?", lambda ena: ena.integer(CHANNELS))
commands.query("SERVice:CHANnel:ACTive?", lambda ena: ena.integer(ena.active_channel))
commands.query("SERVice:PORT:COUNt?", lambda ena: ena.integer(ena.model.ports))
channel_query(commands, "SENSe#:FREQuency:DATA?", lambda ena, it: Reply(ena.encode(it.stimulus.axis())))
channel_query(commands, "SENSe#:SEGMent:SWEep:POINts?", lambda ena, it: ena.integer(it.stimulus.points))
channel_query(commands, "SENSe#:SEGMent:SWEep:TIME[:DATA]?", lambda ena, it: ena.real(it.sweep_time_s))
store(commands, "SOURce#:POWer:ATTenuation[:DATA]", "+0")
store(commands, "DISPlay:SPLit", "D1")
store(commands, "DISPlay:WINDow#:SPLit", "D1")
store(commands, "CALCulate#:FSIMulator:BALun:PARameter#:STATe", "0", switch_text)

# Triggering


@commands.on("INITiate#:CONTinuous")
def _set_continuous(ena: Ena, call: Call) -> None:
    window = _window(ena, call)
    window.continuous = call.switch()
    # A channel that is waiting for a trigger goes on waiting.
    ena.initiate(call.suffixes[0], window.continuous or window.armed)


@commands.on("INITiate#[:IMMediate]")
def _initiate(ena: Ena, call: Call) -> None:
    if _window(ena, call).armed or _window(ena, call).continuous:
        raise CommandError(-213, "Init ignored")
    ena.initiate(call.suffixes[0], True)


@commands.on("TRIGger[:SEQuence]:SOURce")
def _set_source(ena: Ena, call: Call) -> None:
    ena.trigger = replace(ena.trigger, source=call.choice("INTernal", "EXTernal", "MANual", "BUS"))
    ena.abort()


@commands.on("TRIGger[:SEQuence]:SCOPe")
def _set_scope(ena: Ena, call: Call) -> None:
    ena.trigger = replace(ena.trigger, scope=call.choice("ALL", "ACTive"))


@commands.on("TRIGger[:SEQuence]:POINt")
def _set_point_trigger(ena: Ena, call: Call) -> None:
    ena.trigger = replace(ena.trigger, by_point=call.switch())


@commands.on("TRIGger[:SEQuence]:AVERage")
def _set_averaging_trigger(ena: Ena, call: Call) -> None:
    ena.trigger = replace(ena.trigger, whole_average=call.switch())


@commands.on("STATus:OPERation:CONDition?")
def _operation(ena: Ena, call: Call) -> str:
    if ena.sweeping_s() is not None or ena.channel.continuous:
        return ena.integer(16)
    return ena.integer(32 if any(window.armed for window in ena.windows.values()) else 0)


commands.on("TRIGger[:SEQuence]:SINGle")(lambda ena, _: ena.fire(awaited=True))
commands.on("TRIGger[:SEQuence][:IMMediate]", "*TRG")(lambda ena, _: ena.fire(awaited=False))
commands.on("INITiate#:CONTinuous?")(lambda ena, call: flag(_window(ena, call).continuous))
commands.query("TRIGger[:SEQuence]:SOURce?", lambda ena: ena.trigger.source)
commands.query("TRIGger[:SEQuence]:SCOPe?", lambda ena: ena.trigger.scope)
commands.query("TRIGger[:SEQuence]:POINt?", lambda ena: flag(ena.trigger.by_point))
commands.query("TRIGger[:SEQuence]:AVERage?", lambda ena: flag(ena.trigger.whole_average))

# Calibration and files


@on_channel(commands, "SENSe#:CORRection:STATe")
def _set_correction(ena: Ena, channel: Channel, call: Call) -> None:
    if not channel.correct(call.switch()):
        raise CommandError(40, "Calibration required")


@on_channel(commands, "SENSe#:CORRection:TYPE#?")
def _correction_type(ena: Ena, channel: Channel, call: Call) -> str:
    parameter, applied = str(_definition(ena, call)), channel.applied
    kind, ports = "NONE", ""
    if applied and applied.corrects(*position(parameter)):
        partial = {"one-port": ("SOLT1", "1"), "response": ("RESPT", "21"), "enhanced": ("ERES", "21")}
        kind, ports = partial.get(applied.kind, (f"SOLT{applied.ports}", "1234"[: applied.ports]))
    return ",".join([kind, *ports.ljust(2 if Quirk.SHORT_CALIBRATION_TYPE in ena.quirks else 4, "0")])


def _file(ena: Ena, call: Call) -> str:
    if (name := call.text().upper()) not in ena.files:
        raise CommandError(-256, "File name not found")
    return name


@commands.on("MMEMory:STORe[:STATe]")
def _save(ena: Ena, call: Call) -> None:
    if Quirk.READ_ONLY_DISK in ena.quirks:
        raise CommandError(-257, "File name error")
    ena.files[call.text().upper()] = ena.saved()


@commands.on("MMEMory:DELete")
def _delete_file(ena: Ena, call: Call) -> None:
    del ena.files[_file(ena, call)]


commands.on("MMEMory:LOAD[:STATe]")(lambda ena, call: ena.load(ena.files[_file(ena, call)]))
commands.choice("MMEMory:STORe:STYPe", "saved_content", "STATe", "CSTate", "DSTate", "CDSTate")
channel_query(commands, "SENSe#:CORRection:STATe?", lambda _, channel: flag(channel.correction))
