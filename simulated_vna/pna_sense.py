"""A PNA's own SENSe commands: the stimulus list, point averaging, the source port and calibration."""

from .analyzer import CommandError
from .device import Reply
from .pna_state import MODERN, PnaState, guid
from .quirks import Quirk
from .scpi import Call, Commands, undefined_header
from .scpi_analyzer import flag, quoted
from .stimulus import Calibration

commands = Commands[PnaState]()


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
