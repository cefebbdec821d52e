"""A Rohde & Schwarz ZNB, ZNA or ZVA: its state, the forms of its replies, and its commands."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..common import scpi_analyzer
from ..common.analyzer import CommandError, displayed, position
from ..common.channel import Channel
from ..common.device import Reply
from ..common.faults import Quirk
from ..common.models import OperatorSetup
from ..common.scpi import Answer, Call, Commands, illegal_value, undefined_header
from ..common.scpi_analyzer import (
    SWEEP_WORDS,
    ScpiAnalyzer,
    channel_query,
    flag,
    on_channel,
    store,
    switch_text,
    within,
)
from ..coupons.networks import Complex

MOST_CHANNELS = 100
NOT_MEASURED = 9.91e37
FORMATS = {"ascii": "ASC,0", "single": "REAL,32", "double": "REAL,64"}
NOT_ON_A_ZVA = re.compile(r":AVER\w*:MODE|^INIT.*:ALL")
METHODS = {"full": "TOSM", "one-port": "FOP", "response": "FTR", "enhanced": "OPTP"}

commands = Commands["Znb"](scpi_analyzer.commands)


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


class Znb(ScpiAnalyzer):
    """`balanced` joins physical ports 1 and 3, and 2 and 4, into two logical ports."""

    commands = commands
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
            setup.continuous, source, 3 if setup.averages_in_one_trigger else 1, selected="Trc1"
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

    # The interpreter

    def run(self, message: str) -> Iterator[Reply | None]:
        """Any message locks the front panel, on a socket too."""
        self.panel_locked = message.upper() != "@LOC"
        self.remote &= self.panel_locked
        if message.upper() not in {"@LOC", "@REM"}:
            yield from super().run(message)

    def execute(self, header: str, arguments: list[str]) -> Answer:
        if self.is_zva and NOT_ON_A_ZVA.search(header):
            raise undefined_header()
        return super().execute(header, arguments)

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
        values = self.channels[trace.channel].data()[:, *position(trace.parameter)]
        return np.where(values == 0, NOT_MEASURED * (1 + 1j), values)

    def plan_sweep(self) -> None:
        for number, channel in self.channels.items():
            shown = [trace for trace in self.traces.values() if trace.channel == number]
            self.drive(channel, {position(trace.parameter)[1] for trace in shown})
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


# The system and the display


@commands.on("*RST")
def _reset(znb: Znb, call: Call) -> None:
    znb.preset()
    znb.transfer_format, znb.byte_order = "ascii", "SWAP"


@commands.on("FORMat[:DATA]")
def _set_format(znb: Znb, call: Call) -> None:
    bits = call.choice("0", "32", "64", index=1) if len(call.arguments) > 1 else "32"
    binary = call.choice("ASCii", "REAL") == "REAL"
    znb.transfer_format = ("double" if bits == "64" else "single") if binary else "ascii"


@commands.on("INSTrument:NSELect")
def _activate(znb: Znb, call: Call) -> None:
    znb.channel_at(number := round(call.number()))
    znb.active_channel = number


@commands.on("SOURce#:LPORt#?")
def _logical_port(znb: Znb, call: Call) -> str:
    port = call.suffixes[1]
    if port > (2 if znb.balanced else znb.model.ports):
        raise CommandError(-114, "Header suffix out of range")
    return f"{port},{port + 2}" if znb.balanced else str(port)


commands.query("FORMat[:DATA]?", lambda znb: FORMATS[znb.transfer_format])
commands.query("INSTrument:NSELect?", lambda znb: znb.integer(znb.active_channel))
commands.query("INSTrument:PORT:COUNt?", lambda znb: znb.integer(znb.model.ports))
commands.query("SYSTem:LANGuage?", lambda znb: quoted(znb.language))
commands.query(
    "CONFigure:CHANnel1:CATalog?", lambda znb: quoted(",".join(f"{n},Ch{n}" for n in znb.channels))
)
commands.on("DISPlay:TRACe#:Y[:SCALe]:AUTO", "DISPlay:TRACe#:EFEed", "DISPlay:LAYout:GRID")(lambda *_: None)
store(commands, "DISPlay:LAYout", "HOR")
store(commands, "SYSTem:DISPlay:UPDate", "OFF")
store(commands, "SYSTem:ERRor:DISPlay", "0", switch_text)

# Traces


def _create(znb: Znb, number: int, name: str, parameter: str) -> None:
    if not re.fullmatch(f"S[1-{znb.model.ports}]{{2}}", parameter) or not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise illegal_value()
    if name.upper() in map(str.upper, znb.traces):
        _remove(znb, znb.trace_named(name))
    znb.control(number).selected, znb.traces[name] = name, Trace(number, parameter)


def _remove(znb: Znb, name: str) -> None:
    control = znb.controls[znb.traces.pop(name).channel]
    if control.selected == name:
        control.selected = None


def _group_names(znb: Znb, number: int) -> list[str]:
    ports = znb.control(number).group
    return [f"Ch{number}_SG_S{i}{j}" for i in ports for j in ports]


@commands.on("CALCulate#:PARameter:SDEFine")
def _define(znb: Znb, call: Call) -> None:
    _create(znb, call.suffixes[0], call.text(), call.text(1).upper())


@commands.on("CALCulate#:PARameter:SELect")
def _select(znb: Znb, call: Call) -> None:
    if znb.traces[name := znb.trace_named(call.text())].channel != call.suffixes[0]:
        raise illegal_value()
    znb.control(call.suffixes[0]).selected, znb.active_channel = name, call.suffixes[0]


@commands.on("CALCulate#:PARameter:CATalog?")
def _catalog(znb: Znb, call: Call) -> str:
    pairs = [f"{name},{it.parameter}" for name, it in znb.traces.items() if it.channel == call.suffixes[0]]
    return quoted(",".join(pairs).upper() if Quirk.OTHER_LABELS in znb.quirks else ",".join(pairs))


@commands.on("CALCulate:PARameter:DELete:ALL")
def _delete_all(znb: Znb, call: Call) -> None:
    for name in list(znb.traces):
        _remove(znb, name)


@commands.on("CALCulate#:PARameter:DELete:SGRoup")
def _delete_group(znb: Znb, call: Call) -> None:
    for name in znb.traces.keys() & set(_group_names(znb, call.suffixes[0])):
        _remove(znb, name)
    znb.control(call.suffixes[0]).group = ()


@commands.on("CALCulate#:PARameter:DEFine:SGRoup")
def _define_group(znb: Znb, call: Call) -> None:
    ports = tuple(round(call.number(index)) for index in range(max(len(call.arguments), 1)))
    if list(ports) != sorted(set(ports)) or not 1 <= ports[0] <= ports[-1] <= znb.model.ports:
        raise illegal_value()
    _delete_group(znb, call)
    znb.control(call.suffixes[0]).group = ports
    for name in _group_names(znb, call.suffixes[0]):
        _create(znb, call.suffixes[0], name, name[-3:])


@commands.on("CALCulate#:PARameter:DEFine:SGRoup?")
def _group(znb: Znb, call: Call) -> str:
    return ",".join(map(str, znb.control(call.suffixes[0]).group)) or "NONE"


@commands.on("CALCulate#:FORMat")
def _set_display_format(znb: Znb, call: Call) -> None:
    name = znb.selected(call.suffixes[0])
    chosen = call.choice("MLOGarithmic", "MLINear", "PHASe", "POLar", "SMITh", "COMPlex")
    znb.traces[name] = replace(znb.traces[name], display_format=chosen)


@commands.on("CALCulate#:DATA?")
def _data(znb: Znb, call: Call) -> Reply:
    trace = znb.traces[znb.selected(call.suffixes[0])]
    if call.choice("SDATa", "FDATa") == "FDAT" and trace.display_format not in {"POL", "SMIT", "COMP"}:
        return Reply(znb.encode(displayed(znb.values(trace), trace.display_format).real))
    return znb.send_trace(trace.parameter, znb.values(trace))


@commands.on("CALCulate#:DATA:SGRoup?")
def _group_data(znb: Znb, call: Call) -> Reply:
    """One whole trace after another, row by row."""
    call.choice("SDATa")
    if not (names := _group_names(znb, call.suffixes[0])):
        raise CommandError(-200, "Execution error;No parameter group in this channel")
    traces = [znb.values(znb.traces[znb.trace_named(name)]) for name in names]
    return Reply(znb.encode(np.concatenate(traces).view(np.float64)))


@commands.on("CONFigure:TRACe:CATalog?")
def _all_traces(znb: Znb, call: Call) -> str:
    return quoted(",".join(f"{number},{name}" for number, name in enumerate(znb.traces, start=1)))


@commands.on("CALCulate#:PARameter:MEASure?")
def _parameter(znb: Znb, call: Call) -> str:
    return quoted(znb.traces[znb.trace_named(call.text())].parameter)


commands.on("CALCulate#:PARameter:DELete")(lambda znb, call: _remove(znb, znb.trace_named(call.text())))
commands.on("CALCulate#:PARameter:SELect?")(lambda znb, call: quoted(znb.selected(call.suffixes[0])))
commands.on("CALCulate#:FORMat?")(lambda znb, call: znb.traces[znb.selected(call.suffixes[0])].display_format)
channel_query(commands, "CALCulate#:DATA:STIMulus?", lambda znb, it: Reply(znb.encode(it.stimulus.axis())))

# Sweeping


@commands.on("INITiate#[:IMMediate]")
def _initiate(znb: Znb, call: Call) -> None:
    znb.initiate([call.suffixes[0], *(znb.channels if znb.scope == "ALL" else ())])


@commands.on("TRIGger#[:SEQuence]:SOURce")
def _set_trigger_source(znb: Znb, call: Call) -> None:
    znb.control(call.suffixes[0]).source = call.choice("IMMediate", "EXTernal", "MANual")
    znb.arm(call.suffixes[0])


@commands.on("CONFigure:CHANnel#:MEASure[:STATe]")
def _set_measured(znb: Znb, call: Call) -> None:
    znb.control(call.suffixes[0]).measured = call.switch()
    znb.arm(call.suffixes[0])


@commands.on("CONFigure:CHANnel#:MEASure[:STATe]?")
def _measured(znb: Znb, call: Call) -> str:
    return flag(znb.control(call.suffixes[0]).measured)


@commands.on("SENSe#:SWEep:COUNt")
def _set_sweep_count(znb: Znb, call: Call) -> None:
    znb.control(call.suffixes[0]).sweep_count = round(within(znb, call, (1, 100_000)))


@commands.on("SENSe#:AVERage:MODE")
def _set_average_mode(znb: Znb, call: Call) -> None:
    znb.control(call.suffixes[0]).average_mode = call.choice("AUTO", "FLATten", "REDuce", "MOVing")


commands.on("INITiate#:CONTinuous")(lambda znb, call: znb.set_continuous([call.suffixes[0]], call.switch()))
commands.on("INITiate:CONTinuous:ALL")(lambda znb, call: znb.set_continuous([*znb.channels], call.switch()))
commands.on("INITiate[:IMMediate]:ALL")(lambda znb, _: znb.initiate([*znb.channels]))
commands.on("INITiate#:CONTinuous?")(lambda znb, call: flag(znb.control(call.suffixes[0]).continuous))
commands.on("TRIGger#[:SEQuence]:SOURce?")(lambda znb, call: znb.control(call.suffixes[0]).source)
commands.on("SENSe#:SWEep:COUNt?")(lambda znb, call: znb.integer(znb.control(call.suffixes[0]).sweep_count))
commands.on("SENSe#:AVERage:MODE?")(lambda znb, call: znb.control(call.suffixes[0]).average_mode)
commands.choice("INITiate[:IMMediate]:SCOPe", "scope", "ALL", "SINGle")
channel_query(commands, "SENSe#:SEGMent:SWEep:TIME:SUM?", lambda znb, it: znb.real(it.sweep_time_s))


# Calibration, the cal pool, offsets and port impedances


@on_channel(commands, "SENSe#:CORRection[:STATe]")
def _set_correction(znb: Znb, channel: Channel, call: Call) -> None:
    if not channel.correct(call.switch()):
        raise CommandError(-200, "Execution error;No calibration fits this channel")


@on_channel(commands, "SENSe#:CORRection[:STATe]?")
def _correction(znb: Znb, channel: Channel, call: Call) -> str:
    return flag(
        channel.correction or (not channel.calibration and Quirk.SWITCH_ON_UNCALIBRATED in znb.quirks)
    )


@on_channel(commands, "SENSe#:CORRection:SSTate?")
def _state_label(znb: Znb, channel: Channel, call: Call) -> str:
    """Of the channel's active trace."""
    parameter, calibration = znb.traces[znb.selected(call.suffixes[0])].parameter, channel.calibration
    if not calibration or not calibration.corrects(*position(parameter)):
        return quoted("")
    labels = ("Cal Off", "Cal int", "Cal") if Quirk.OTHER_LABELS in znb.quirks else ("CAL OFF", "CAI", "CAL")
    return quoted(labels[0 if not channel.correction else 1 if channel.interpolated else 2])


@on_channel(commands, "SENSe#:CORRection:DATA:PARameter1?")
def _calibration_detail(znb: Znb, channel: Channel, call: Call) -> str:
    if not (calibration := channel.calibration):
        raise CommandError(-200, "Execution error;No calibration in this channel")
    stimulus = calibration.stimulus
    ports = {"full": calibration.ports, "one-port": 1}.get(calibration.kind, 2)
    return {
        "TYPE": METHODS[calibration.kind],
        "PORT": ",".join("1234"[:ports]),
        "STAR": znb.real(stimulus.start_hz),
        "STOP": znb.real(stimulus.stop_hz),
        "POIN": znb.integer(stimulus.points),
        "STYP": SWEEP_WORDS[stimulus.kind],
    }[call.choice("TYPE", "PORTs", "STARt", "STOP", "POINts", "STYPe")]


def _pool_file(znb: Znb, name: str) -> str:
    if name.lower() not in znb.calibrations:
        raise CommandError(-256, "File name not found")
    return name.lower()


@commands.on("MMEMory:LOAD:CORRection")
def _load(znb: Znb, call: Call) -> None:
    number, name = round(call.number()), _pool_file(znb, call.text(1))
    znb.control(number).link = name
    znb.channels[number].recall(znb.calibrations[name], Quirk.RECALL_BRINGS_STIMULUS in znb.quirks)


@commands.on("MMEMory:LOAD:CORRection:RESolve")
def _unlink(znb: Znb, call: Call) -> None:
    znb.control(round(call.number())).link = ""


@commands.on("MMEMory:STORe:CORRection")
def _save(znb: Znb, call: Call) -> None:
    calibration = znb.channel_at(round(call.number())).calibration
    if calibration is None or Quirk.READ_ONLY_DISK in znb.quirks:
        raise CommandError(-257, "File name error")
    znb.calibrations[call.text(1).lower()] = calibration


@commands.on("MMEMory:DELete:CORRection")
def _delete(znb: Znb, call: Call) -> None:
    del znb.calibrations[_pool_file(znb, call.text())]


@on_channel(commands, "SENSe#:PORT#:ZREFerence?")
def _reference_impedance(znb: Znb, channel: Channel, call: Call) -> str:
    return f"{znb.real(channel.processing.port_ohm)},0"


commands.on("MMEMory:LOAD:CORRection?")(lambda znb, call: quoted(znb.control(round(call.number())).link))
channel_query(commands, "SENSe#:CORRection:DATA:PARameter:COUNt?", lambda _, it: flag(it.calibration))
channel_query(
    commands, "SENSe#:CORRection:EDELay#[:TIME]?", lambda znb, it: znb.real(it.processing.extension_s)
)
store(commands, "CALCulate#:TRANsform:VNETworks:SENDed:DEEMbedding#[:STATe]", "0", switch_text)
store(commands, "CALCulate#:TRANsform:VNETworks:SENDed:EMBedding#[:STATe]", "0", switch_text)
