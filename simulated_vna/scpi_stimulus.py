"""The stimulus and averaging commands, which all SCPI analyzers spell alike."""

from collections.abc import Callable, Sequence
from typing import Any

from .analyzer import CommandError
from .channel import Channel
from .quirks import Quirk
from .scpi import Answer, Call, Commands
from .scpi_analyzer import ScpiAnalyzer, flag

commands = Commands[ScpiAnalyzer]()

ChannelHandler = Callable[[Any, Channel, Call], Answer]

SWEEP_KINDS = {"LIN": "linear", "LOG": "log", "POW": "power", "CW": "cw", "SEGM": "segment"}
IF_BANDWIDTHS_HZ = (
    *(1, 2, 3, 5, 7),
    *(step * 10**decade for decade in range(4) for step in (10, 15, 20, 30, 50, 70)),
    *(100e3, 150e3, 200e3, 280e3, 360e3, 600e3, 1e6, 1.5e6, 2e6, 3e6, 5e6, 7e6, 10e6, 15e6),
)
POWER = "SOURce#:POWer1[:LEVel][:IMMediate][:AMPLitude]"


def on_channel(table: Commands[Any], *headers: str) -> Callable[[ChannelHandler], ChannelHandler]:
    """For headers whose first suffix is a channel's number."""

    def register(handler: ChannelHandler) -> ChannelHandler:
        table.on(*headers)(lambda vna, call: handler(vna, vna.channel_at(call.suffixes[0]), call))
        return handler

    return register


def channel_query(table: Commands[Any], header: str, answer: Callable[[Any, Channel], Answer]) -> None:
    on_channel(table, header)(lambda vna, channel, _: answer(vna, channel))


def within(vna: ScpiAnalyzer, call: Call, limits: Sequence[float]) -> float:
    return vna.limited(call.number(limits=limits), limits, CommandError(-222, "Data out of range"))


def _or_limit(call: Call, value: float, limits: Sequence[float]) -> float:
    return call.number(limits=limits) if call.arguments else value


@on_channel(commands, "SENSe#:FREQuency:STARt")
def _set_start(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    vna.change_stimulus(channel, start_hz=within(vna, call, vna.model.frequency_hz))


@on_channel(commands, "SENSe#:FREQuency:STARt?")
def _start(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return vna.real(_or_limit(call, channel.stimulus.start_hz, vna.model.frequency_hz))


@on_channel(commands, "SENSe#:FREQuency:STOP")
def _set_stop(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    vna.change_stimulus(channel, stop_hz=within(vna, call, vna.model.frequency_hz))


@on_channel(commands, "SENSe#:FREQuency:STOP?")
def _stop(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return vna.real(_or_limit(call, channel.stimulus.stop_hz, vna.model.frequency_hz))


@on_channel(commands, "SENSe#:FREQuency:CENTer?", "SENSe#:FREQuency:CW?")
def _centre(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return vna.real((channel.stimulus.start_hz + channel.stimulus.stop_hz) / 2)


@on_channel(commands, "SENSe#:FREQuency:SPAN?")
def _span(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return vna.real(channel.stimulus.stop_hz - channel.stimulus.start_hz)


@on_channel(commands, "SENSe#:SWEep:POINts")
def _set_points(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    vna.change_stimulus(channel, points=round(within(vna, call, vna.point_limits)))


@on_channel(commands, "SENSe#:SWEep:POINts?")
def _points(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return vna.integer(round(_or_limit(call, channel.stimulus.points, vna.point_limits)))


@on_channel(commands, "SENSe#:SWEep:TYPE")
def _set_sweep_type(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    word = call.choice("LINear", "LOGarithmic", "POWer", "CW", "SEGMent")
    vna.change_stimulus(channel, kind=SWEEP_KINDS[word])


@on_channel(commands, "SENSe#:SWEep:TYPE?")
def _sweep_type(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return next(word for word, kind in SWEEP_KINDS.items() if kind == channel.stimulus.kind)


@on_channel(commands, "SENSe#:BANDwidth[:RESolution]", "SENSe#:BWIDth[:RESolution]")
def _set_if_bandwidth(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    widest = vna.model.max_if_bandwidth_hz
    wanted = within(vna, call, (1, widest))
    channel.if_bandwidth_hz = min(next(hz for hz in IF_BANDWIDTHS_HZ if hz >= wanted), widest)
    if channel.if_bandwidth_hz != wanted and Quirk.SNAP_ERROR in vna.quirks:
        raise CommandError(-222, "Data out of range; value rounded")


@on_channel(commands, "SENSe#:BANDwidth[:RESolution]?", "SENSe#:BWIDth[:RESolution]?")
def _if_bandwidth(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return vna.real(channel.if_bandwidth_hz)


@on_channel(commands, POWER)
def _set_power(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    channel.power_dbm = within(vna, call, vna.model.power_dbm)


@on_channel(commands, POWER + "?")
def _power(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return vna.real(_or_limit(call, channel.power_dbm, vna.model.power_dbm))


@on_channel(commands, "SENSe#:SWEep:TIME")
def _set_sweep_time(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    seconds = within(vna, call, (0, 86_400))
    if Quirk.SWEEP_TIME_STAYS_AUTOMATIC not in vna.quirks:
        channel.fixed_sweep_time_s = seconds


@on_channel(commands, "SENSe#:SWEep:TIME:AUTO")
def _set_automatic_sweep_time(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    channel.fixed_sweep_time_s = None if call.switch() else channel.sweep_time_s


@on_channel(commands, "SENSe#:AVERage[:STATe]")
def _set_averaging(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    channel.averaging = call.switch()


@on_channel(commands, "SENSe#:AVERage:COUNt")
def _set_average_count(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    channel.average_factor = round(within(vna, call, (1, vna.most_averages)))


channel_query(commands, "SENSe#:SWEep:TIME?", lambda vna, channel: vna.real(channel.sweep_time_s))
channel_query(commands, "SENSe#:SWEep:TIME:AUTO?", lambda _, each: flag(each.fixed_sweep_time_s is None))
channel_query(commands, "SENSe#:AVERage:CLEar", lambda _, channel: channel.restart_average())
channel_query(commands, "SENSe#:AVERage[:STATe]?", lambda _, channel: flag(channel.averaging))
channel_query(commands, "SENSe#:AVERage:COUNt?", lambda vna, channel: vna.integer(channel.average_factor))
