"""What the SCPI analyzers share: the interpreter, the status model and the common commands."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from .analyzer import EXECUTION_ERROR, OPERATION_COMPLETE, QUERY_ERROR, SYNTAX_ERROR, Analyzer, CommandError
from .channel import Channel
from .device import Reply
from .networks import Real
from .operator_setup import OperatorSetup
from .quirks import Quirk
from .scpi import Answer, Call, Commands, split_message, undefined_header

ERROR_QUEUE_DEPTH = 100

commands = Commands["ScpiAnalyzer"]()


class ScpiAnalyzer(Analyzer):
    """`stored` holds the settings that are kept and read back but act on nothing, where not as preset."""

    commands: ClassVar[Commands[Any]]
    error_queue_bit = 4
    interpolates_at_preset = True
    correction_off = (1, "Correction turned off")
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


@commands.on("FORMat:BORDer")
def _set_byte_order(vna: ScpiAnalyzer, call: Call) -> None:
    vna.byte_order = call.choice("NORMal", "SWAPped")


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
commands.query("FORMat:BORDer?", lambda vna: vna.byte_order)
commands.query("OUTPut1[:STATe]?", lambda vna: flag(vna.channel.source_on))
store(commands, "*SRE", "0")
