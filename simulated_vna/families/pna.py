"""A PNA, or a newer Keysight analyzer that shares its commands.

Here are those of the system, the stimulus, calibration and triggering; `pna_calculate` has the rest.
"""

import re

from ..common import scpi_analyzer
from ..common.analyzer import CommandError
from ..common.channel import Calibration, Channel
from ..common.device import Reply
from ..common.faults import Quirk
from ..common.scpi import Answer, Call, Commands, illegal_value, undefined_header
from ..common.scpi_analyzer import flag, on_channel, quoted, within
from . import pna_calculate
from .pna_state import MODERN, PnaState, guid

FORMATS = {"ascii": "ASC,0", "single": "REAL,32", "double": "REAL,64"}
# What Keysight's Help lists for the PNA alone. Other people's drivers send all but the first to the others.
PLAIN_DEFINE = re.compile(r"CALC\w*:PAR\w*(:DEF\w*)?")
UNLISTED = re.compile(r"CALC\w*:(PAR\w*:(SEL|MOD).*|DATA\?|X.*|CORR.*)|SENS\w*:X.*")

commands = Commands[PnaState](pna_calculate.commands, scpi_analyzer.keysight_commands, scpi_analyzer.commands)


class Pna(PnaState):
    commands = commands

    def execute(self, header: str, arguments: list[str]) -> Answer:
        strict = Quirk.LISTED_COMMANDS_ONLY in self.quirks
        if not self.is_pna and (PLAIN_DEFINE.fullmatch(header) or (strict and UNLISTED.fullmatch(header))):
            raise undefined_header()
        if ":FSIM" in header and not self.has_fixture_simulator:
            raise undefined_header()
        return super().execute(header, arguments)


# The system and formats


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


@commands.on("MMEMory:LOAD[:FILE]")
def _load(pna: PnaState, call: Call) -> None:
    raise CommandError(115, "File not found")


@commands.on("SYSTem:MEASurement:CATalog?", since=(8, 33))
def _measurement_numbers(pna: PnaState, call: Call) -> str:
    numbers = {1: [measurement.number for measurement in pna.measurements.values()]}
    numbers |= {number - 1: [number] for number in pna.other_numbers}
    wanted = [round(call.number())] if call.arguments else numbers
    return quoted(",".join(map(str, sorted(each for channel in wanted for each in numbers.get(channel, ())))))


commands.choice("MMEMory:STORe:TRACe:FORMat:SNP", "snp_format", "RI", "MA", "DB", "AUTO")
commands.query("SYSTem:CHANnels:CATalog?", lambda pna: quoted(",".join(map(str, pna.channels))), (8, 33))
commands.query("SYSTem:ACTive:CHANnel?", lambda pna: pna.integer(pna.active_channel), MODERN)
commands.query("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda pna: pna.integer(pna.model.ports), MODERN)


# The stimulus list, point averaging and the source port


@commands.on("SENSe1:X[:VALues]?")
def _stimulus(pna: PnaState, call: Call) -> Reply:
    if pna.has_old_quirk(Quirk.NO_STIMULUS_QUERY):
        raise undefined_header()
    return Reply(pna.encode(pna.channel.stimulus.axis()))


@commands.on("SENSe1:AVERage:MODE", since=(8, 35))
def _set_average_mode(pna: PnaState, call: Call) -> None:
    pna.channel.point_averaging = call.choice("POINt", "SWEep") == "POIN"


@commands.on("SENSe1:SWEep:SRCPort")
def _set_source_port(pna: PnaState, call: Call) -> None:
    pna.source_port = int(call.choice("1", "2"))


commands.query("SENSe1:AVERage:MODE?", lambda pna: "POIN" if pna.channel.point_averaging else "SWE", (8, 35))
commands.query("SENSe1:SWEep:SRCPort?", lambda pna: str(pna.source_port))

# Calibration


@commands.on("SENSe1:CORRection[:STATe]", "CALCulate1:CORRection[:STATe]")
def _set_correction(pna: PnaState, call: Call) -> None:
    pna.measurement()
    if not pna.channel.correct(call.switch()):
        raise CommandError(162, "Correction cannot be turned on; no calibration fits the stimulus")


@commands.on("SENSe1:CORRection[:STATe]?")
def _correction(pna: PnaState, call: Call) -> str:
    pna.measurement()
    return flag(pna.channel.correction)


@commands.on("SENSe1:CORRection:INTerpolate[:STATe]")
def _set_interpolation(pna: PnaState, call: Call) -> None:
    pna.channel.interpolation = call.switch()
    pna.channel.correct(pna.channel.correction)


def _cal_set(pna: PnaState, key: str) -> Calibration:
    for name, calibration in pna.calibrations.items():
        if key in {name, guid(name)}:
            return calibration
    raise CommandError(163, "Requested Cal Set was not found in Cal Set Storage")


def _by_name(pna: PnaState, call: Call) -> bool:
    if call.arguments and pna.has_old_quirk(Quirk.GUID_ONLY):
        raise undefined_header()
    return bool(call.arguments) and call.choice("NAME", "GUID") == "NAME"


@commands.on("SENSe1:CORRection:CSET:ACTivate")
def _activate(pna: PnaState, call: Call) -> None:
    if pna.has_old_quirk(Quirk.GUID_ONLY):
        raise undefined_header()
    if not pna.channel.recall(_cal_set(pna, call.text()), with_stimulus=call.switch(1)):
        raise CommandError(164, "Cal Set does not cover the stimulus")


@commands.on("SENSe1:CORRection:CSET:GUID")
def _activate_by_guid(pna: PnaState, call: Call) -> None:
    pna.channel.recall(_cal_set(pna, call.text() if call.text().startswith("{") else ""))


@commands.on("SENSe1:CORRection:CSET:ACTivate?", "SENSe1:CORRection:CSET:GUID?")
def _active_cal_set(pna: PnaState, call: Call) -> str:
    by_name, calibration = _by_name(pna, call), pna.channel.calibration
    if calibration is None:
        return quoted("No Calset Selected")
    return quoted(calibration.name if by_name else guid(calibration.name))


@commands.on("SENSe1:CORRection:CSET:CATalog?")
def _cal_sets(pna: PnaState, call: Call) -> str:
    return quoted(",".join(pna.calibrations if _by_name(pna, call) else map(guid, pna.calibrations)))


@commands.on("SENSe1:CORRection:CSET:STIMulus?", since=MODERN)
def _cal_set_stimulus(pna: PnaState, call: Call) -> Reply:
    calibration = pna.channel.calibration
    return Reply(pna.encode(_cal_set(pna, calibration.name if calibration else "").stimulus.axis()))


commands.query("SENSe1:CORRection:INTerpolate[:STATe]?", lambda pna: flag(pna.channel.interpolation))


# Triggering


@on_channel(commands, "SENSe#:SWEep:MODE")
def _set_sweep_mode(pna: PnaState, _: Channel, call: Call) -> None:
    mode = call.choice("HOLD", "CONTinuous", "GROups", "SINGle")
    too_new = mode == "SING" and pna.model.revision < MODERN
    if too_new or (mode == "GRO" and pna.has_old_quirk(Quirk.NO_GROUP_SWEEP)):
        raise undefined_header()
    pna.triggering[call.suffixes[0]].mode = mode
    pna.arm(call.suffixes[0])


@on_channel(commands, "SENSe#:SWEep:MODE?")
def _sweep_mode(pna: PnaState, _: Channel, call: Call) -> str:
    return pna.sweep_mode(call.suffixes[0])


@on_channel(commands, "SENSe#:SWEep:GROups:COUNt")
def _set_group_count(pna: PnaState, _: Channel, call: Call) -> None:
    pna.triggering[call.suffixes[0]].group_count = round(within(pna, call, (1, 2_000_000)))


@on_channel(commands, "SENSe#:SWEep:GROups:COUNt?")
def _group_count(pna: PnaState, _: Channel, call: Call) -> str:
    return pna.integer(pna.triggering[call.suffixes[0]].group_count)


@on_channel(commands, "SENSe#:SWEep:TRIGger:MODE")
def _set_trigger_mode(pna: PnaState, _: Channel, call: Call) -> None:
    if not pna.has_trigger_mode:
        raise undefined_header()
    pna.set_trigger_unit(call.suffixes[0], call.choice("CHANnel", "SWEep", "POINt"))


@on_channel(commands, "SENSe#:SWEep:TRIGger:MODE?")
def _trigger_mode(pna: PnaState, _: Channel, call: Call) -> str:
    if not pna.has_trigger_mode:
        raise undefined_header()
    return pna.triggering[call.suffixes[0]].unit


@on_channel(commands, "SENSe#:SWEep:TRIGger:POINt")
def _set_point_trigger(pna: PnaState, _: Channel, call: Call) -> None:
    if call.switch() or pna.triggering[call.suffixes[0]].unit == "POIN":
        pna.set_trigger_unit(call.suffixes[0], "POIN" if call.switch() else "CHAN")


@on_channel(commands, "SENSe#:SWEep:TRIGger:POINt?")
def _point_trigger(pna: PnaState, _: Channel, call: Call) -> str:
    return flag(pna.triggering[call.suffixes[0]].unit == "POIN")


@commands.on("TRIGger[:SEQuence]:SCOPe")
def _set_scope(pna: PnaState, call: Call) -> None:
    if pna.has_old_quirk(Quirk.HIDDEN_TRIGGER_SCOPE):
        raise undefined_header()
    if (scope := call.choice("ALL", "CURRent", "ACTive")) == "ACT" and pna.model.revision < MODERN:
        raise illegal_value()
    pna.trigger_scope = scope
    for triggering in pna.triggering.values():
        if scope == "ALL" and triggering.unit == "POIN":
            triggering.unit = "CHAN"


@commands.on("TRIGger[:SEQuence]:SCOPe?")
def _scope(pna: PnaState, call: Call) -> str:
    if pna.has_old_quirk(Quirk.HIDDEN_TRIGGER_SCOPE):
        raise undefined_header()
    return pna.trigger_scope


def _trigger_from(pna: PnaState, source: str) -> None:
    if source != pna.trigger_source:
        for number, triggering in pna.triggering.items():
            triggering.mode = pna.sweep_mode(number)
        pna.trigger_source = source
        pna.arm(*pna.channels)


@commands.on("TRIGger[:SEQuence]:SOURce")
def _set_trigger_source(pna: PnaState, call: Call) -> None:
    _trigger_from(pna, call.choice("IMMediate", "MANual", "EXTernal"))


@commands.on("INITiate:CONTinuous")
def _set_continuous(pna: PnaState, call: Call) -> None:
    _trigger_from(pna, "IMM" if call.switch() else "MAN")


@commands.on("INITiate#[:IMMediate]")
def _trigger(pna: PnaState, call: Call) -> None:
    if pna.trigger_source == "MAN":
        pna.trigger_by_hand(call.suffixes[0])
    elif Quirk.SILENT_INIT not in pna.quirks:
        raise CommandError(-213, "Init ignored")


commands.query("TRIGger[:SEQuence]:SOURce?", lambda pna: pna.trigger_source)
commands.query("INITiate:CONTinuous?", lambda pna: flag(pna.trigger_source == "IMM"))
