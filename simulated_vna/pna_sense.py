"""A PNA's stimulus, averaging, trigger and calibration commands."""

from collections.abc import Sequence

from .analyzer import CommandError
from .channel import Calibration
from .device import Reply
from .pna_state import MODERN, PnaState, flag, guid, integer, quoted, real
from .quirks import Quirk
from .scpi import Call, Commands, undefined_header

commands = Commands[PnaState]()

SWEEP_KINDS = {"LIN": "linear", "LOG": "log", "POW": "power", "CW": "cw", "SEGM": "segment"}
IF_BANDWIDTHS_HZ = (
    *(1, 2, 3, 5, 7),
    *(step * 10**decade for decade in range(4) for step in (10, 15, 20, 30, 50, 70)),
    *(100e3, 150e3, 200e3, 280e3, 360e3, 600e3, 1e6, 1.5e6, 2e6, 3e6, 5e6, 7e6, 10e6, 15e6),
)
POWER = "SOURce1:POWer1[:LEVel][:IMMediate][:AMPLitude]"


def _within(pna: PnaState, call: Call, limits: Sequence[float]) -> float:
    return pna.limited(call.number(limits=limits), limits, CommandError(-222, "Data out of range"))


def _or_limit(call: Call, value: float, limits: Sequence[float]) -> float:
    return call.number(limits=limits) if call.arguments else value


# Stimulus


@commands.on("SENSe1:FREQuency:STARt")
def _set_start(pna: PnaState, call: Call) -> None:
    pna.change_stimulus(start_hz=_within(pna, call, pna.model.frequency_hz))


@commands.on("SENSe1:FREQuency:STARt?")
def _start(pna: PnaState, call: Call) -> str:
    return real(_or_limit(call, pna.channel.stimulus.start_hz, pna.model.frequency_hz))


@commands.on("SENSe1:FREQuency:STOP")
def _set_stop(pna: PnaState, call: Call) -> None:
    pna.change_stimulus(stop_hz=_within(pna, call, pna.model.frequency_hz))


@commands.on("SENSe1:FREQuency:STOP?")
def _stop(pna: PnaState, call: Call) -> str:
    return real(_or_limit(call, pna.channel.stimulus.stop_hz, pna.model.frequency_hz))


@commands.on("SENSe1:SWEep:POINts")
def _set_points(pna: PnaState, call: Call) -> None:
    pna.change_stimulus(points=round(_within(pna, call, pna.point_limits)))


@commands.on("SENSe1:SWEep:POINts?")
def _points(pna: PnaState, call: Call) -> str:
    return integer(round(_or_limit(call, pna.channel.stimulus.points, pna.point_limits)))


@commands.on("SENSe1:SWEep:TYPE")
def _set_sweep_type(pna: PnaState, call: Call) -> None:
    pna.change_stimulus(kind=SWEEP_KINDS[call.choice("LINear", "LOGarithmic", "POWer", "CW", "SEGMent")])


@commands.on("SENSe1:SWEep:TYPE?")
def _sweep_type(pna: PnaState, call: Call) -> str:
    return next(word for word, kind in SWEEP_KINDS.items() if kind == pna.channel.stimulus.kind)


@commands.on("SENSe1:BANDwidth[:RESolution]", "SENSe1:BWIDth[:RESolution]")
def _set_if_bandwidth(pna: PnaState, call: Call) -> None:
    widest = pna.model.max_if_bandwidth_hz
    wanted = _within(pna, call, (1, widest))
    pna.channel.if_bandwidth_hz = min(next(hz for hz in IF_BANDWIDTHS_HZ if hz >= wanted), widest)
    if pna.channel.if_bandwidth_hz != wanted and Quirk.SNAP_ERROR in pna.quirks:
        raise CommandError(-222, "Data out of range; value rounded")


@commands.on(POWER)
def _set_power(pna: PnaState, call: Call) -> None:
    pna.channel.power_dbm = _within(pna, call, pna.model.power_dbm)


@commands.on(POWER + "?")
def _power(pna: PnaState, call: Call) -> str:
    return real(_or_limit(call, pna.channel.power_dbm, pna.model.power_dbm))


@commands.on("SENSe1:SWEep:TIME")
def _set_sweep_time(pna: PnaState, call: Call) -> None:
    seconds = _within(pna, call, (0, 86_400))
    if Quirk.SWEEP_TIME_STAYS_AUTOMATIC not in pna.quirks:
        pna.channel.fixed_sweep_time_s = seconds


@commands.on("SENSe1:X[:VALues]?")
def _stimulus(pna: PnaState, call: Call) -> Reply:
    if pna.has_old_quirk(Quirk.NO_STIMULUS_QUERY):
        raise undefined_header()
    return Reply(pna.encode(pna.channel.stimulus.axis()))


commands.query("SENSe1:BANDwidth[:RESolution]?", lambda pna: real(pna.channel.if_bandwidth_hz))
commands.query("SENSe1:BWIDth[:RESolution]?", lambda pna: real(pna.channel.if_bandwidth_hz))
commands.query("SENSe1:SWEep:TIME?", lambda pna: real(pna.channel.sweep_time_s))

# Averaging


@commands.on("SENSe1:AVERage[:STATe]")
def _set_averaging(pna: PnaState, call: Call) -> None:
    pna.channel.averaging = call.switch()


@commands.on("SENSe1:AVERage:COUNt")
def _set_average_count(pna: PnaState, call: Call) -> None:
    pna.channel.average_factor = round(_within(pna, call, (1, 65_536)))


@commands.on("SENSe1:AVERage:MODE", since=(8, 35))
def _set_average_mode(pna: PnaState, call: Call) -> None:
    pna.channel.point_averaging = call.choice("POINt", "SWEep") == "POIN"


commands.on("SENSe1:AVERage:CLEar")(lambda pna, _: pna.channel.restart_average())
commands.query("SENSe1:AVERage[:STATe]?", lambda pna: flag(pna.channel.averaging))
commands.query("SENSe1:AVERage:COUNt?", lambda pna: integer(pna.channel.average_factor))
commands.query("SENSe1:AVERage:MODE?", lambda pna: "POIN" if pna.channel.point_averaging else "SWE", (8, 35))

# Triggering


@commands.on("SENSe1:SWEep:MODE")
def _set_sweep_mode(pna: PnaState, call: Call) -> None:
    mode = call.choice("HOLD", "CONTinuous", "GROups", "SINGle")
    too_new = mode == "SING" and pna.model.revision < MODERN
    if too_new or (mode == "GRO" and pna.has_old_quirk(Quirk.NO_GROUP_SWEEP)):
        raise undefined_header()
    pna.sweep_mode = mode
    pna.arm()


@commands.on("SENSe1:SWEep:GROups:COUNt")
def _set_group_count(pna: PnaState, call: Call) -> None:
    pna.group_count = round(_within(pna, call, (1, 2_000_000)))


def _trigger_from(pna: PnaState, source: str) -> None:
    if source != pna.trigger_source:
        pna.sweep_mode, pna.trigger_source = pna.current_sweep_mode(), source
        pna.arm()


@commands.on("TRIGger[:SEQuence]:SOURce")
def _set_trigger_source(pna: PnaState, call: Call) -> None:
    _trigger_from(pna, call.choice("IMMediate", "MANual", "EXTernal"))


@commands.on("INITiate:CONTinuous")
def _set_continuous(pna: PnaState, call: Call) -> None:
    _trigger_from(pna, "IMM" if call.switch() else "MAN")


@commands.on("INITiate1[:IMMediate]")
def _trigger(pna: PnaState, call: Call) -> None:
    if pna.trigger_source == "MAN":
        pna.channel.trigger(1)
    elif Quirk.SILENT_INIT not in pna.quirks:
        raise CommandError(-213, "Init ignored")


@commands.on("ABORt")
def _abort(pna: PnaState, call: Call) -> None:
    if not pna.channel.continuous:
        pna.channel.trigger(0)


commands.query("SENSe1:SWEep:MODE?", PnaState.current_sweep_mode)
commands.query("SENSe1:SWEep:GROups:COUNt?", lambda pna: integer(pna.group_count))
commands.query("TRIGger[:SEQuence]:SOURce?", lambda pna: pna.trigger_source)
commands.query("INITiate:CONTinuous?", lambda pna: flag(pna.trigger_source == "IMM"))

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
