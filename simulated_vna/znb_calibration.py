"""A Rohde & Schwarz analyzer's calibration, cal pool, offsets and port impedances."""

from .analyzer import CommandError
from .channel import Channel
from .quirks import Quirk
from .scpi import Call, Commands
from .scpi_analyzer import flag, store, switch_text
from .scpi_stimulus import SWEEP_KINDS, channel_query, on_channel
from .znb_state import ZnbState, quoted

commands = Commands[ZnbState]()

METHODS = {"full": "TOSM", "one-port": "FOP", "response": "FTR", "enhanced": "OPTP"}


@on_channel(commands, "SENSe#:CORRection[:STATe]")
def _set_correction(znb: ZnbState, channel: Channel, call: Call) -> None:
    if not channel.correct(call.switch()):
        raise CommandError(-200, "Execution error;No calibration fits this channel")


@on_channel(commands, "SENSe#:CORRection[:STATe]?")
def _correction(znb: ZnbState, channel: Channel, call: Call) -> str:
    return flag(
        channel.correction or (not channel.calibration and Quirk.SWITCH_ON_UNCALIBRATED in znb.quirks)
    )


@on_channel(commands, "SENSe#:CORRection:SSTate?")
def _state_label(znb: ZnbState, channel: Channel, call: Call) -> str:
    """Of the channel's active trace."""
    parameter, calibration = znb.traces[znb.selected(call.suffixes[0])].parameter, channel.calibration
    if not calibration or not calibration.corrects(int(parameter[1]) - 1, int(parameter[2]) - 1):
        return quoted("")
    labels = ("Cal Off", "Cal int", "Cal") if Quirk.OTHER_LABELS in znb.quirks else ("CAL OFF", "CAI", "CAL")
    return quoted(labels[0 if not channel.correction else 1 if channel.interpolated else 2])


@on_channel(commands, "SENSe#:CORRection:DATA:PARameter1?")
def _calibration_detail(znb: ZnbState, channel: Channel, call: Call) -> str:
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
        "STYP": next(word for word, kind in SWEEP_KINDS.items() if kind == stimulus.kind),
    }[call.choice("TYPE", "PORTs", "STARt", "STOP", "POINts", "STYPe")]


def _pool_file(znb: ZnbState, name: str) -> str:
    if name.lower() not in znb.calibrations:
        raise CommandError(-256, "File name not found")
    return name.lower()


@commands.on("MMEMory:LOAD:CORRection")
def _load(znb: ZnbState, call: Call) -> None:
    number, name = round(call.number()), _pool_file(znb, call.text(1))
    znb.control(number).link = name
    znb.channels[number].recall(znb.calibrations[name], Quirk.RECALL_BRINGS_STIMULUS in znb.quirks)


@commands.on("MMEMory:LOAD:CORRection:RESolve")
def _unlink(znb: ZnbState, call: Call) -> None:
    znb.control(round(call.number())).link = ""


@commands.on("MMEMory:STORe:CORRection")
def _save(znb: ZnbState, call: Call) -> None:
    calibration = znb.channel_at(round(call.number())).calibration
    if calibration is None or Quirk.READ_ONLY_DISK in znb.quirks:
        raise CommandError(-257, "File name error")
    znb.calibrations[call.text(1).lower()] = calibration


@commands.on("MMEMory:DELete:CORRection")
def _delete(znb: ZnbState, call: Call) -> None:
    del znb.calibrations[_pool_file(znb, call.text())]


@on_channel(commands, "SENSe#:PORT#:ZREFerence?")
def _reference_impedance(znb: ZnbState, channel: Channel, call: Call) -> str:
    return f"{znb.real(channel.processing.port_ohm)},0"


commands.on("MMEMory:LOAD:CORRection?")(lambda znb, call: quoted(znb.control(round(call.number())).link))
channel_query(commands, "SENSe#:CORRection:DATA:PARameter:COUNt?", lambda _, it: flag(it.calibration))
channel_query(
    commands, "SENSe#:CORRection:EDELay#[:TIME]?", lambda znb, it: znb.real(it.processing.extension_s)
)
store(commands, "CALCulate#:TRANsform:VNETworks:SENDed:DEEMbedding#[:STATe]", "0", switch_text)
store(commands, "CALCulate#:TRANsform:VNETworks:SENDed:EMBedding#[:STATe]", "0", switch_text)
