"""An ENA: its trace, trigger, calibration and file commands."""

import re
from dataclasses import replace

import numpy as np

from ..common import scpi_analyzer
from ..common.analyzer import CommandError, displayed
from ..common.channel import Channel
from ..common.device import Reply
from ..common.faults import Quirk
from ..common.scpi import Answer, Call, Commands, illegal_value, undefined_header
from ..common.scpi_analyzer import channel_query, flag, on_channel, store, switch_text, within
from ..coupons.networks import Complex
from . import processing
from .ena_state import CHANNELS, EnaState, Window

commands = Commands[EnaState](processing.commands, scpi_analyzer.commands)

FORMATS = {"ASC": "ascii", "REAL": "double", "REAL32": "single"}
E5071_ONLY = re.compile(r":FSIM|:SWE\w*:GEN|^TRIG.*:SCOP")
TRIGGER_OPTIONS = re.compile(r"^TRIG.*:(AVER|POIN)")


class Ena(EnaState):
    commands = commands

    def execute(self, header: str, arguments: list[str]) -> Answer:
        if (E5071_ONLY.search(header) and not self.is_e5071) or (
            TRIGGER_OPTIONS.search(header) and not self.has_trigger_options
        ):
            raise undefined_header()
        return super().execute(header, arguments)


def _window(ena: EnaState, call: Call) -> Window:
    ena.channel_at(call.suffixes[0])
    return ena.windows[call.suffixes[0]]


def _trace(ena: EnaState, call: Call) -> int:
    """The trace that the second suffix numbers, which must be on the screen."""
    if not 1 <= call.suffixes[1] <= _window(ena, call).count:
        raise CommandError(-114, "Header suffix out of range")
    return call.suffixes[1]


@commands.on("*RST")
def _reset(ena: EnaState, call: Call) -> None:
    ena.preset()
    ena.windows[1].continuous = False
    ena.abort()


@commands.on("FORMat:DATA")
def _set_format(ena: EnaState, call: Call) -> None:
    if len(call.arguments) > 1:
        raise CommandError(-108, "Parameter not allowed")
    ena.transfer_format = FORMATS[call.choice("ASCii", "REAL", "REAL32")]


@commands.on("FORMat:DATA?")
def _format(ena: EnaState, call: Call) -> str:
    return next(word for word, name in FORMATS.items() if name == ena.transfer_format)


# Traces


@commands.on("CALCulate#:PARameter:COUNt")
def _set_count(ena: EnaState, call: Call) -> None:
    window = _window(ena, call)
    window.count = round(within(ena, call, (1, ena.most_traces)))
    window.active = min(window.active, window.count)


@commands.on("CALCulate#:PARameter#:DEFine")
def _define(ena: EnaState, call: Call) -> None:
    if not re.fullmatch(f"S[1-{ena.model.ports}]{{2}}", call.text()):
        raise illegal_value()
    _window(ena, call).parameters[_trace(ena, call) - 1] = call.text()


@commands.on("CALCulate#:PARameter#:DEFine?")
def _definition(ena: EnaState, call: Call) -> str:
    return _window(ena, call).parameters[_trace(ena, call) - 1]


@commands.on("CALCulate#:PARameter#:SELect")
def _select(ena: EnaState, call: Call) -> None:
    _window(ena, call).active = _trace(ena, call)


@commands.on("CALCulate#[:SELected]:FORMat")
def _set_display_format(ena: EnaState, call: Call) -> None:
    window = _window(ena, call)
    window.formats[window.active] = call.choice("MLOGarithmic", "MLINear", "PHASe", "POLar", "SCOMplex")


@commands.on("CALCulate#[:SELected]:FORMat?")
def _display_format(ena: EnaState, call: Call) -> str:
    return _window(ena, call).formats.get(_window(ena, call).active, "MLOG")


def _active_values(ena: EnaState, channel: Channel, call: Call) -> tuple[str, Complex]:
    window = _window(ena, call)
    parameter = window.parameters[window.active - 1]
    return parameter, channel.data()[:, int(parameter[1]) - 1, int(parameter[2]) - 1]


@on_channel(commands, "CALCulate#[:SELected]:DATA:SDATa?")
def _data(ena: EnaState, channel: Channel, call: Call) -> Reply:
    return ena.send_trace(*_active_values(ena, channel, call), ena.encode)


@on_channel(commands, "CALCulate#[:SELected]:DATA:FDATa?")
def _formatted_data(ena: EnaState, channel: Channel, call: Call) -> Reply:
    shown = displayed(_active_values(ena, channel, call)[1], str(_display_format(ena, call)))
    return Reply(ena.encode(np.ascontiguousarray(shown).view(np.float64)))


@commands.on("DISPlay:WINDow#:ACTivate")
def _activate(ena: EnaState, call: Call) -> None:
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
def _set_continuous(ena: EnaState, call: Call) -> None:
    window = _window(ena, call)
    window.continuous = call.switch()
    # A channel that is waiting for a trigger goes on waiting.
    ena.initiate(call.suffixes[0], window.continuous or window.armed)


@commands.on("INITiate#[:IMMediate]")
def _initiate(ena: EnaState, call: Call) -> None:
    if _window(ena, call).armed or _window(ena, call).continuous:
        raise CommandError(-213, "Init ignored")
    ena.initiate(call.suffixes[0], True)


@commands.on("TRIGger[:SEQuence]:SOURce")
def _set_source(ena: EnaState, call: Call) -> None:
    ena.trigger = replace(ena.trigger, source=call.choice("INTernal", "EXTernal", "MANual", "BUS"))
    ena.abort()


@commands.on("TRIGger[:SEQuence]:SCOPe")
def _set_scope(ena: EnaState, call: Call) -> None:
    ena.trigger = replace(ena.trigger, scope=call.choice("ALL", "ACTive"))


@commands.on("TRIGger[:SEQuence]:POINt")
def _set_point_trigger(ena: EnaState, call: Call) -> None:
    ena.trigger = replace(ena.trigger, by_point=call.switch())


@commands.on("TRIGger[:SEQuence]:AVERage")
def _set_averaging_trigger(ena: EnaState, call: Call) -> None:
    ena.trigger = replace(ena.trigger, whole_average=call.switch())


@commands.on("STATus:OPERation:CONDition?")
def _operation(ena: EnaState, call: Call) -> str:
    waiting = any(window.armed for window in ena.windows.values())
    return ena.integer(16 if ena.sweeping_s() is not None or ena.channel.continuous else 32 * waiting)


commands.on("TRIGger[:SEQuence]:SINGle")(lambda ena, _: ena.fire(awaited=True))
commands.on("TRIGger[:SEQuence][:IMMediate]", "*TRG")(lambda ena, _: ena.fire(awaited=False))
commands.on("INITiate#:CONTinuous?")(lambda ena, call: flag(_window(ena, call).continuous))
commands.query("TRIGger[:SEQuence]:SOURce?", lambda ena: ena.trigger.source)
commands.query("TRIGger[:SEQuence]:SCOPe?", lambda ena: ena.trigger.scope)
commands.query("TRIGger[:SEQuence]:POINt?", lambda ena: flag(ena.trigger.by_point))
commands.query("TRIGger[:SEQuence]:AVERage?", lambda ena: flag(ena.trigger.whole_average))

# Calibration and files


@on_channel(commands, "SENSe#:CORRection:STATe")
def _set_correction(ena: EnaState, channel: Channel, call: Call) -> None:
    if not channel.correct(call.switch()):
        raise CommandError(40, "Calibration required")


@on_channel(commands, "SENSe#:CORRection:TYPE#?")
def _correction_type(ena: EnaState, channel: Channel, call: Call) -> str:
    parameter, applied = str(_definition(ena, call)), channel.applied
    kind, ports = "NONE", ""
    if applied and applied.corrects(int(parameter[1]) - 1, int(parameter[2]) - 1):
        partial = {"one-port": ("SOLT1", "1"), "response": ("RESPT", "21"), "enhanced": ("ERES", "21")}
        kind, ports = partial.get(applied.kind, (f"SOLT{applied.ports}", "1234"[: applied.ports]))
    return ",".join([kind, *ports.ljust(2 if Quirk.SHORT_CALIBRATION_TYPE in ena.quirks else 4, "0")])


def _file(ena: EnaState, call: Call) -> str:
    if (name := call.text().upper()) not in ena.files:
        raise CommandError(-256, "File name not found")
    return name


@commands.on("MMEMory:STORe[:STATe]")
def _save(ena: EnaState, call: Call) -> None:
    if Quirk.READ_ONLY_DISK in ena.quirks:
        raise CommandError(-257, "File name error")
    ena.files[call.text().upper()] = ena.saved()


@commands.on("MMEMory:STORe:STYPe")
def _set_saved_content(ena: EnaState, call: Call) -> None:
    ena.saved_content = call.choice("STATe", "CSTate", "DSTate", "CDSTate")


@commands.on("MMEMory:DELete")
def _delete_file(ena: EnaState, call: Call) -> None:
    del ena.files[_file(ena, call)]


commands.on("MMEMory:LOAD[:STATe]")(lambda ena, call: ena.load(ena.files[_file(ena, call)]))
commands.query("MMEMory:STORe:STYPe?", lambda ena: ena.saved_content)
channel_query(commands, "SENSe#:CORRection:STATe?", lambda _, channel: flag(channel.correction))
