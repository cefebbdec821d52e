"""What the SCPI analyzers share: the interpreter, the status model and the commands that they spell alike."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..coupons.networks import REFERENCE_OHM, Real
from .analyzer import EXECUTION_ERROR, OPERATION_COMPLETE, QUERY_ERROR, SYNTAX_ERROR, Analyzer, CommandError
from .channel import Channel
from .device import Reply
from .faults import Quirk
from .models import OperatorSetup
from .scpi import Answer, Call, Commands, split_message, undefined_header

ChannelHandler = Callable[[Any, Channel, Call], Answer]

ERROR_QUEUE_DEPTH = 100
SWEEP_KINDS = {"LIN": "linear", "LOG": "log", "POW": "power", "CW": "cw", "SEGM": "segment"}
SWEEP_WORDS = {kind: word for word, kind in SWEEP_KINDS.items()}
IF_BANDWIDTHS_HZ = (
    *(1, 2, 3, 5, 7),
    *(step * 10**decade for decade in range(4) for step in (10, 15, 20, 30, 50, 70)),
    *(100e3, 150e3, 200e3, 280e3, 360e3, 600e3, 1e6, 1.5e6, 2e6, 3e6, 5e6, 7e6, 10e6, 15e6),
)
POWER = "SOURce#:POWer1[:LEVel][:IMMediate][:AMPLitude]"

commands = Commands["ScpiAnalyzer"]()
keysight_commands = Commands["ScpiAnalyzer"]()


class ScpiAnalyzer(Analyzer):
    """`stored` holds the settings that are kept and read back but act on nothing, where not as preset."""

    commands: ClassVar[Commands[Any]]
    error_queue_bit = 4
    interpolates_at_preset = True
    correction_off = (1, "Correction turned off")
    out_of_range = (-222, "Data out of range")
    fewest_points, most_averages = 1, 65_536
    # The byte order after a restart, and the format that the last program to connect left behind.
    usual_byte_order, left_format = "NORM", "single"

    transfer_format, byte_order = "ascii", "NORM"
    completion_wanted = False

    def preset(self) -> None:
        super().preset()
        self.stored: dict[tuple[object, ...], str] = {}

    def set_up(self, setup: OperatorSetup) -> None:
        super().set_up(setup)
        self.transfer_format, self.byte_order = setup.transfer_format or self.left_format, "SWAP"
        self.errors += [(-113, "Undefined header"), (-420, "Query UNTERMINATED")]

    def restart(self) -> None:
        super().restart()
        self.transfer_format, self.byte_order = "ascii", self.usual_byte_order

    def front_panel(self) -> dict[str, Any]:
        formats = self.transfer_format, self.byte_order
        return super().front_panel() | {"formats": formats, "stored": dict(self.stored)}

    def channel_at(self, number: int) -> Channel:
        if number not in self.channels:
            raise undefined_header()
        return self.channels[number]

    def plan_sweep(self) -> None:
        """Work out which ports each channel drives, after any command."""
        raise NotImplementedError

    def drive(self, channel: Channel, sources: set[int]) -> None:
        """Only the ports that a trace or the calibration needs are driven."""
        channel.swept[:] = False
        channel.swept[:, sorted(sources)] = True
        if channel.applied and channel.applied.kind == "full":
            channel.swept[:, : channel.applied.ports] = True

    @property
    def point_limits(self) -> tuple[int, int]:
        return self.fewest_points, self.model.max_points

    def snap_points(self, points: float) -> int:
        return round(min(max(points, self.point_limits[0]), self.point_limits[1]))

    # The interpreter

    def run(self, message: str) -> Iterator[Reply | None]:
        """A query that fails is not answered at all, and a malformed command ends its message."""
        answers: list[Reply] = []
        for header, arguments in split_message(message):
            while header in {"*OPC?", "*WAI"} and self.busy_s() is not None:
                yield None
            try:
                answer = self.execute(header, arguments)
            except CommandError as error:
                self.report(error)
                if -200 < error.number <= -100:
                    break
                continue
            if answer is None:
                self.plan_sweep()
            else:
                answers.append(Reply(answer.encode("latin-1")) if isinstance(answer, str) else answer)
        if answers:
            fault = next((answer.fault for answer in answers if answer.fault), None)
            yield Reply(b";".join(answer.data for answer in answers) + b"\n", fault)

    def execute(self, header: str, arguments: list[str]) -> Answer:
        return self.commands.execute(self, header, arguments, self.model.revision)

    def abort(self) -> None:
        for channel in self.channels.values():
            if not channel.continuous:
                channel.trigger(0)

    def cleared(self) -> None:
        self.completion_wanted = False
        if Quirk.CLEAR_SPARES_SWEEP not in self.quirks:
            self.abort()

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

    # The forms of replies, which are Keysight's unless a dialect says otherwise

    def real(self, value: float | np.float64) -> str:
        mantissa, exponent = f"{value:+.11E}".split("E")
        return f"{mantissa}E{int(exponent):+04d}"

    def integer(self, value: int) -> str:
        return f"{value:+d}"

    @property
    def count_digits(self) -> int:
        return 9 if Quirk.PADDED_COUNT in self.quirks else 1

    def encode(self, numbers: Real) -> bytes:
        if self.transfer_format == "ascii":
            return ",".join(map(self.real, numbers)).encode()
        order = ">" if self.byte_order == "NORM" else "<"
        payload = numbers.astype(order + ("f4" if self.transfer_format == "single" else "f8")).tobytes()
        count = str(len(payload)).zfill(self.count_digits)
        return f"#{len(count)}{count}".encode() + payload


# For declaring commands


def flag(value: object) -> str:
    return "1" if value else "0"


def quoted(text: str) -> str:
    return f'"{text}"'


def switch_text(call: Call) -> str:
    return flag(call.switch())


def store(table: Commands[Any], header: str, preset: str, parse: Callable[[Call], str] = Call.text) -> None:
    """Declare a setting that is only kept and read back."""

    def write(vna: ScpiAnalyzer, call: Call) -> None:
        key = (header, *call.suffixes)
        vna.stored[key] = parse(call)
        if vna.stored[key] == preset:
            del vna.stored[key]

    table.on(header)(write)
    table.on(f"{header}?")(lambda vna, call: vna.stored.get((header, *call.suffixes), preset))


def on_channel(table: Commands[Any], *headers: str) -> Callable[[ChannelHandler], ChannelHandler]:
    """For headers whose first suffix is a channel's number."""

    def register(handler: ChannelHandler) -> ChannelHandler:
        table.on(*headers)(lambda vna, call: handler(vna, vna.channel_at(call.suffixes[0]), call))
        return handler

    return register


def channel_query(table: Commands[Any], header: str, answer: Callable[[Any, Channel], Answer]) -> None:
    on_channel(table, header)(lambda vna, channel, _: answer(vna, channel))


def within(vna: ScpiAnalyzer, call: Call, limits: Sequence[float]) -> float:
    return vna.limited(call.number(limits=limits), limits)


def _or_limit(call: Call, value: float, limits: Sequence[float]) -> float:
    return call.number(limits=limits) if call.arguments else value


# Status and the system


@commands.on("*CLS")
def _clear_status(vna: ScpiAnalyzer, call: Call) -> None:
    vna.errors.clear()
    vna.events, vna.completion_wanted = 0, False


@commands.on("*OPC")
def _want_completion(vna: ScpiAnalyzer, call: Call) -> None:
    vna.completion_wanted = True


@commands.on("*ESE")
def _set_event_mask(vna: ScpiAnalyzer, call: Call) -> None:
    vna.event_mask = int(call.number()) & 255


@commands.on("*ESR?")
def _events(vna: ScpiAnalyzer, call: Call) -> str:
    vna.note_completion()
    events, vna.events = vna.events, 0
    return vna.integer(events)


@commands.on("SYSTem:ERRor[:NEXT]?")
def _next_error(vna: ScpiAnalyzer, call: Call) -> str:
    number, text = vna.errors.pop(0) if vna.errors else (0, "No error")
    return f"{vna.integer(number)},{quoted(text)}"


@commands.on("OUTPut1[:STATe]")
def _set_output(vna: ScpiAnalyzer, call: Call) -> None:
    for channel in vna.channels.values():
        channel.catch_up()
        channel.source_on = call.switch()


commands.on("SYSTem:PRESet")(lambda vna, _: vna.preset())
commands.on("*WAI")(lambda *_: None)
commands.on("ABORt")(lambda vna, _: vna.abort())
commands.query("*IDN?", lambda vna: vna.identity)
commands.query("*OPT?", lambda _: quoted("010"))
commands.query("*OPC?", lambda vna: vna.integer(1))
commands.query("*STB?", lambda vna: vna.integer(vna.status_byte()))
commands.query("SYSTem:ERRor:COUNt?", lambda vna: vna.integer(len(vna.errors)))
commands.choice("FORMat:BORDer", "byte_order", "NORMal", "SWAPped")
commands.query("OUTPut1[:STATe]?", lambda vna: flag(vna.channel.source_on))
store(commands, "*SRE", "0")


# Stimulus and averaging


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
    return SWEEP_WORDS[channel.stimulus.kind]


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

# Keysight's fixture simulator and port extensions, which a PNA and an ENA spell alike


@on_channel(keysight_commands, "CALCulate#:FSIMulator:STATe")
def _set_fixture_simulation(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    channel.processing = replace(channel.processing, fixture_simulation=call.switch())


@on_channel(keysight_commands, "CALCulate#:FSIMulator:STATe?")
def _fixture_simulation(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return flag(channel.processing.fixture_simulation)


@on_channel(keysight_commands, "CALCulate#:FSIMulator:SENDed:ZCONversion:STATe?")
def _port_conversion(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return flag(channel.processing.port_ohm != REFERENCE_OHM)


@on_channel(keysight_commands, "SENSe#:CORRection:EXTension[:STATe]?")
def _port_extensions(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return flag(channel.processing.extension_s)


channel_query(
    keysight_commands, "SENSe#:SWEep:GENeration?", lambda _, it: "STEP" if it.processing.stepped else "ANAL"
)
store(keysight_commands, "SENSe:CORRection:IMPedance[:INPut][:MAGNitude]", "+5.00000000000E+001")
