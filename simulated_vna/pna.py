"""A PNA, or one of the newer Keysight analyzers that share its commands: the system and format commands."""

import re

from . import keysight_processing, pna_calculate, pna_sense, pna_trigger, scpi_analyzer, scpi_stimulus
from .analyzer import CommandError
from .pna_state import MODERN, PnaState
from .quirks import Quirk
from .scpi import Answer, Call, Commands, undefined_header
from .scpi_analyzer import quoted

commands = Commands[PnaState](
    *(module.commands for module in (pna_calculate, pna_sense, pna_trigger, keysight_processing)),
    scpi_stimulus.commands,
    scpi_analyzer.commands,
)

FORMATS = {"ascii": "ASC,0", "single": "REAL,32", "double": "REAL,64"}
# What Keysight's Help lists for the PNA alone. Other people's drivers send all but the first to the others.
PLAIN_DEFINE = re.compile(r"CALC\w*:PAR\w*(:DEF\w*)?")
UNLISTED = re.compile(r"CALC\w*:(PAR\w*:(SEL|MOD).*|DATA\?|X.*|CORR.*)|SENS\w*:X.*")


class Pna(PnaState):
    commands = commands

    def execute(self, header: str, arguments: list[str]) -> Answer:
        strict = Quirk.LISTED_COMMANDS_ONLY in self.quirks
        if not self.is_pna and (PLAIN_DEFINE.fullmatch(header) or (strict and UNLISTED.fullmatch(header))):
            raise undefined_header()
        if ":FSIM" in header and self.model.revision < (6,) and Quirk.EARLY_COMMANDS not in self.quirks:
            raise undefined_header()
        return super().execute(header, arguments)


@commands.on("*RST")
def _reset(pna: PnaState, call: Call) -> None:
    pna.preset()
    pna.transfer_format = "ascii"


@commands.on("SYSTem:FPReset")
def _factory_preset(pna: PnaState, call: Call) -> None:
    pna.preset()
    pna_calculate.delete_all(pna, call)


@commands.on("FORMat[:DATA]")
def _set_format(pna: PnaState, call: Call) -> None:
    if call.choice("ASCii", "REAL") == "ASC":
        pna.transfer_format = "ascii"
    else:
        pna.transfer_format = "single" if "32" in call.choice("32", "64", "+32", "+64", index=1) else "double"


@commands.on("FORMat[:DATA]?")
def _format(pna: PnaState, call: Call) -> str:
    return FORMATS[pna.transfer_format].replace(",", "," if Quirk.UNSIGNED_FORMAT in pna.quirks else ",+")


@commands.on("MMEMory:STORe:TRACe:FORMat:SNP")
def _set_snp_format(pna: PnaState, call: Call) -> None:
    pna.snp_format = call.choice("RI", "MA", "DB", "AUTO")


@commands.on("MMEMory:LOAD[:FILE]")
def _load(pna: PnaState, call: Call) -> None:
    raise CommandError(115, "File not found")


@commands.on("SYSTem:MEASurement:CATalog?", since=(8, 33))
def _measurement_numbers(pna: PnaState, call: Call) -> str:
    numbers = {1: [measurement.number for measurement in pna.measurements.values()]}
    numbers |= {number - 1: [number] for number in pna.other_numbers}
    wanted = [round(call.number())] if call.arguments else numbers
    return quoted(",".join(map(str, sorted(each for channel in wanted for each in numbers.get(channel, ())))))


commands.query("MMEMory:STORe:TRACe:FORMat:SNP?", lambda pna: pna.snp_format)
commands.query("SYSTem:CHANnels:CATalog?", lambda pna: quoted(",".join(map(str, pna.channels))), (8, 33))
commands.query("SYSTem:ACTive:CHANnel?", lambda pna: pna.integer(pna.active_channel), MODERN)
commands.query("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda pna: pna.integer(pna.model.ports), MODERN)
