"""A PNA: the SCPI interpreter, with the common, system and format commands."""

from collections.abc import Iterator

from . import pna_calculate, pna_sense
from .analyzer import CommandError
from .device import Reply
from .pna_state import MODERN, PnaState, integer, quoted
from .quirks import Quirk
from .scpi import Call, Commands, split_message

commands = Commands[PnaState](pna_calculate.commands, pna_sense.commands)


class Pna(PnaState):
    def run(self, message: str) -> Iterator[Reply | None]:
        """A query that fails is not answered at all, and a malformed command ends its message."""
        answers: list[Reply] = []
        for header, arguments in split_message(message):
            while header in {"*OPC?", "*WAI"} and self.busy_s() is not None:
                yield None
            try:
                answer = commands.execute(self, header, arguments, self.model.revision)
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

    def cleared(self) -> None:
        self.completion_wanted = False
        if Quirk.CLEAR_SPARES_SWEEP not in self.quirks and not self.channel.continuous:
            self.channel.trigger(0)


@commands.on("*RST")
def _reset(pna: PnaState, call: Call) -> None:
    pna.preset()
    pna.data_format = "ASC,0"


@commands.on("SYSTem:FPReset")
def _factory_preset(pna: PnaState, call: Call) -> None:
    pna.preset()
    pna_calculate.delete_all(pna, call)


@commands.on("*CLS")
def _clear_status(pna: PnaState, call: Call) -> None:
    pna.errors.clear()
    pna.events, pna.completion_wanted = 0, False


@commands.on("*OPC")
def _want_completion(pna: PnaState, call: Call) -> None:
    pna.completion_wanted = True


@commands.on("*ESE")
def _set_event_mask(pna: PnaState, call: Call) -> None:
    pna.event_mask = int(call.number()) & 255


@commands.on("*ESR?")
def _events(pna: PnaState, call: Call) -> str:
    pna.note_completion()
    events, pna.events = pna.events, 0
    return integer(events)


@commands.on("SYSTem:ERRor[:NEXT]?")
def _next_error(pna: PnaState, call: Call) -> str:
    number, text = pna.errors.pop(0) if pna.errors else (0, "No error")
    return f"{integer(number)},{quoted(text)}"


@commands.on("FORMat[:DATA]")
def _set_format(pna: PnaState, call: Call) -> None:
    binary = call.choice("ASCii", "REAL") == "REAL"
    pna.data_format = "REAL," + call.choice("32", "64", "+32", "+64", index=1)[-2:] if binary else "ASC,0"


@commands.on("FORMat[:DATA]?")
def _format(pna: PnaState, call: Call) -> str:
    return pna.data_format if Quirk.UNSIGNED_FORMAT in pna.quirks else pna.data_format.replace(",", ",+")


@commands.on("FORMat:BORDer")
def _set_byte_order(pna: PnaState, call: Call) -> None:
    pna.byte_order = call.choice("NORMal", "SWAPped")


@commands.on("MMEMory:STORe:TRACe:FORMat:SNP")
def _set_snp_format(pna: PnaState, call: Call) -> None:
    pna.snp_format = call.choice("RI", "MA", "DB", "AUTO")


@commands.on("MMEMory:LOAD[:FILE]")
def _load(pna: PnaState, call: Call) -> None:
    raise CommandError(115, "File not found")


@commands.on("SYSTem:MEASurement:CATalog?", since=(8, 33))
def _measurement_numbers(pna: PnaState, call: Call) -> str:
    return quoted(",".join(str(measurement.number) for measurement in pna.measurements.values()))


commands.on("SYSTem:PRESet")(lambda pna, _: pna.preset())
commands.on("*WAI")(lambda *_: None)
commands.query("*IDN?", lambda pna: pna.identity)
commands.query("*OPT?", lambda _: quoted("010"))
commands.query("*OPC?", lambda _: "+1")
commands.query("*STB?", lambda pna: integer(pna.status_byte()))
commands.query("SYSTem:ERRor:COUNt?", lambda pna: integer(len(pna.errors)))
commands.query("FORMat:BORDer?", lambda pna: pna.byte_order)
commands.query("MMEMory:STORe:TRACe:FORMat:SNP?", lambda pna: pna.snp_format)
commands.query("SYSTem:CHANnels:CATalog?", lambda _: quoted("1"), (8, 33))
commands.query("SYSTem:ACTive:CHANnel?", lambda _: "+1", MODERN)
commands.query("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda pna: integer(pna.model.ports), MODERN)
