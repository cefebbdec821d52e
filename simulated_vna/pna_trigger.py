"""A PNA's trigger commands."""

from .analyzer import CommandError
from .channel import Channel
from .pna_state import MODERN, PnaState
from .quirks import Quirk
from .scpi import Call, Commands, illegal_value, undefined_header
from .scpi_analyzer import flag
from .scpi_stimulus import on_channel, within

commands = Commands[PnaState]()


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
