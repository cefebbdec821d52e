"""A PNA's measurements, their display and their data."""

import re
from dataclasses import replace

import numpy as np

from ..common.analyzer import CommandError, displayed
from ..common.channel import Calibration
from ..common.device import Reply
from ..common.faults import Quirk
from ..common.scpi import Call, Commands, illegal_value, undefined_header
from ..common.scpi_analyzer import flag, quoted
from ..coupons.networks import Complex
from .pna_state import MODERN, Measurement, PnaState

commands = Commands[PnaState]()

OLD_SWITCH_TERMS = {"R2B,1": "a2/b2,1", "R1A,2": "a1/b1,2"}

# Defining and selecting


def _parse(pna: PnaState, parameter: str, number: int) -> Measurement:
    ports = f"([1-{pna.model.ports}])"
    if match := re.fullmatch(f"S{ports}{ports}", parameter.upper()):
        return Measurement(parameter.upper(), int(match[1]) - 1, int(match[2]) - 1, number)
    if match := re.fullmatch(rf"a{ports}/b\1, ?{ports}", parameter):
        return Measurement(parameter, int(match[1]) - 1, int(match[2]) - 1, number, is_switch_term=True)
    raise illegal_value()


def _create(pna: PnaState, name: str, parameter: str, number: int | None = None) -> None:
    taken = {measurement.number for measurement in pna.measurements.values()} | set(pna.other_numbers)
    if name in pna.measurements or number in taken:
        raise CommandError(104, "Duplicate measurement name")
    pna.measurements[name] = _parse(pna, parameter, number or min(set(range(1, len(taken) + 2)) - taken))


def _known(pna: PnaState, name: str) -> str:
    if name not in pna.measurements:
        raise CommandError(106, "Requested measurement not found")
    return name


def _numbered(pna: PnaState, number: float) -> str:
    return _known(pna, next((name for name, each in pna.measurements.items() if each.number == number), ""))


@commands.on("CALCulate1:PARameter[:DEFine]")
def _define(pna: PnaState, call: Call) -> None:
    parameter = call.text(1)
    if not re.fullmatch(r"S\d\d", parameter):
        if not pna.has_old_quirk(Quirk.SOURCE_PORT_COMMAND):
            port = call.text(2)
        elif len(call.arguments) > 2:
            raise CommandError(-108, "Parameter not allowed")
        else:
            port = "1" if parameter == "R2B" else "2"
        ratio = OLD_SWITCH_TERMS.get(f"{parameter},{port}")
        if ratio is None or pna.has_old_quirk(Quirk.NO_RECEIVER_RATIOS):
            raise illegal_value()
        parameter = ratio
    _create(pna, call.text(), parameter)


@commands.on("CALCulate1:PARameter[:DEFine]:EXTended", since=MODERN)
def _define_extended(pna: PnaState, call: Call) -> None:
    _create(pna, call.text(), call.text(1))


@commands.on("CALCulate1:MEASure#:DEFine", since=MODERN)
def _define_numbered(pna: PnaState, call: Call) -> None:
    _create(pna, f"CH1_{call.text()}_{call.suffixes[0]}", call.text(), call.suffixes[0])


@commands.on("CALCulate1:PARameter:MODify:EXTended", since=MODERN)
def _modify(pna: PnaState, call: Call) -> None:
    old = pna.measurement()
    pna.modify(**vars(replace(_parse(pna, call.text(), old.number), display_format=old.display_format)))


@commands.on("CALCulate1:PARameter:CATalog?")
@commands.on("CALCulate1:PARameter:CATalog:EXTended?", since=MODERN)
def _catalog(pna: PnaState, call: Call) -> str:
    pairs = [f"{name},{measurement.parameter}" for name, measurement in pna.measurements.items()]
    return quoted(",".join(pairs) or "NO CATALOG")


@commands.on("CALCulate1:PARameter:SELect")
def _select(pna: PnaState, call: Call) -> None:
    if len(call.arguments) > 1 and pna.model.revision < MODERN:
        raise undefined_header()
    pna.selected = _known(pna, call.text())


@commands.on("CALCulate1:PARameter:MNUMber[:SELect]", since=MODERN)
def _select_number(pna: PnaState, call: Call) -> None:
    pna.selected = _numbered(pna, call.number())


@commands.on("CALCulate1:PARameter:MNUMber[:SELect]?")
def _selected_number(pna: PnaState, call: Call) -> str:
    """With nothing selected from outside, this is the trace that is active on the screen."""
    return pna.integer(pna.measurements[_known(pna, pna.selected or next(iter(pna.measurements), ""))].number)


def _remove(pna: PnaState, name: str) -> None:
    del pna.measurements[name]
    pna.traces = {number: shown for number, shown in pna.traces.items() if shown != name}
    if pna.selected == name:
        pna.selected = None
    if not pna.measurements and Quirk.DELETE_KEEPS_CORRECTION not in pna.quirks:
        pna.channel.calibration, pna.channel.correction = None, False


@commands.on("CALCulate1:PARameter:DELete[:NAME]")
def _delete(pna: PnaState, call: Call) -> None:
    _remove(pna, _known(pna, call.text()))


@commands.on("CALCulate1:MEASure#:DELete", since=MODERN)
def _delete_numbered(pna: PnaState, call: Call) -> None:
    _remove(pna, _numbered(pna, call.suffixes[0]))


@commands.on("CALCulate:PARameter:DELete:ALL")
def delete_all(pna: PnaState, call: Call) -> None:
    for name in list(pna.measurements):
        _remove(pna, name)


@commands.on("CALCulate1:PARameter:SELect?")
def _selected(pna: PnaState, call: Call) -> str:
    if Quirk.SILENT_SELECTION in pna.quirks:
        pna.measurement()
    return quoted(pna.selected or "")


# Display


def _check_window(call: Call) -> None:
    if call.suffixes[0] != 1:
        raise CommandError(108, "Window number not found")


@commands.on("DISPlay:WINDow#:TRACe#:FEED")
def _feed(pna: PnaState, call: Call) -> None:
    _check_window(call)
    revision, number = pna.model.revision, call.suffixes[1]
    if number in pna.traces:
        raise CommandError(110, "Duplicate trace number")
    if len(pna.traces) >= (4 if revision < (6,) else 8 if revision < MODERN else 24):
        raise CommandError(107, "Too many traces in the window")
    pna.traces[number] = _known(pna, call.text())


@commands.on("DISPlay:WINDow#:CATalog?")
def _traces(pna: PnaState, call: Call) -> str:
    _check_window(call)
    return quoted(",".join(map(str, sorted(pna.traces))) or "EMPTY")


@commands.on("CALCulate1:FORMat")
def _set_display_format(pna: PnaState, call: Call) -> None:
    pna.modify(display_format=call.choice("MLOGarithmic", "MLINear", "PHASe", "POLar", "SMITh"))


commands.query("CALCulate1:FORMat?", lambda pna: pna.measurement().display_format)

# Correction of one measurement


def _calibration_of(pna: PnaState, call: Call) -> Calibration | None:
    """Of the measurement that the header numbers, or else of the selected one."""
    measurement = pna.measurements[_numbered(pna, call.suffixes[0])] if call.suffixes else pna.measurement()
    applied = pna.channel.applied
    covered = applied and applied.corrects(measurement.receiver, measurement.source)
    return applied if covered and not measurement.is_switch_term else None


@commands.on("CALCulate1:CORRection[:STATe]?")
@commands.on("CALCulate1:MEASure#:CORRection[:STATe]?", since=MODERN)
def _corrected(pna: PnaState, call: Call) -> str:
    return flag(_calibration_of(pna, call))


@commands.on("CALCulate1:CORRection:INDicator?", "CALCulate1:MEASure#:CORRection:INDicator?", since=(9, 22))
def _indicator(pna: PnaState, call: Call) -> str:
    if not _calibration_of(pna, call):
        return "NONE"
    if pna.channel.interpolated:
        return "INT"
    return "MAST" if pna.channel.if_bandwidth_hz == pna.model.usual_if_bandwidth_hz else "DELT"


@commands.on("CALCulate1:CORRection:TYPE?")
@commands.on("CALCulate1:MEASure#:CORRection:TYPE?", since=MODERN)
def _correction_type(pna: PnaState, call: Call) -> str:
    if pna.model.revision < MODERN and Quirk.EARLY_COMMANDS not in pna.quirks:
        raise undefined_header()
    if not (calibration := _calibration_of(pna, call)):
        return quoted("")
    full = f"Full {calibration.ports} Port({','.join('1234'[: calibration.ports])})"
    partial = {"one-port": "Full 1 Port(1)", "response": "Response(S21)", "enhanced": "EnhancedResp(2,1)"}
    return quoted(partial.get(calibration.kind, full))


# Data


def _values(pna: PnaState, measurement: Measurement, raw: bool = False) -> Complex:
    frequency_hz = pna.channel.stimulus.frequency_hz()
    values = pna.channel.data(raw)[:, measurement.receiver, measurement.source]
    if measurement.is_switch_term:
        if pna.has_old_quirk(Quirk.SOURCE_PORT_COMMAND) and pna.source_port != measurement.source + 1:
            # The ratio a/b at the port that drives is no switch term.
            reflection = pna.channel.data(raw=True)[:, measurement.receiver, measurement.receiver]
            return np.divide(1, reflection, out=np.zeros_like(reflection), where=reflection != 0)
        return pna.channel.fixture.switch_terms(frequency_hz)[:, measurement.receiver] * (values != 0)
    return values


@commands.on("CALCulate1:DATA?")
def _data(pna: PnaState, call: Call) -> Reply:
    measurement, level = pna.measurement(), call.choice("SDATA", "FDATA", "RDATA")
    if level == "RDATA" and pna.model.revision < MODERN and Quirk.OLD_RAW_DATA not in pna.quirks:
        raise illegal_value()
    values = _values(pna, measurement, raw=level == "RDATA")
    if level == "FDATA" and measurement.display_format not in {"POL", "SMIT"}:
        return Reply(pna.encode(displayed(values, measurement.display_format).real))
    return pna.send_trace(measurement.parameter, values)


@commands.on("CALCulate1:MEASure#:DATA:SDATA?", since=MODERN)
def _numbered_data(pna: PnaState, call: Call) -> Reply:
    measurement = pna.measurements[_numbered(pna, call.suffixes[0])]
    return pna.send_trace(measurement.parameter, _values(pna, measurement))


@commands.on("CALCulate1:X[:VALues]?", "CALCulate1:MEASure#:X[:VALues]?", since=(9,))
def _stimulus(pna: PnaState, call: Call) -> Reply:
    if not call.suffixes:
        pna.measurement()
    return Reply(pna.encode(pna.channel.stimulus.axis()))


def _snp(pna: PnaState, ports: list[int]) -> Reply:
    """Whole columns; a two-port has S21 before S12, larger ones go row by row, as in Touchstone."""
    if not ports or not all(0 <= port < pna.model.ports for port in ports):
        raise illegal_value()
    form = pna.snp_format
    if form == "AUTO":
        form = {"MLOG": "DB", "MLIN": "MA"}.get(pna.measurement().display_format, "RI")
    applied, s = pna.channel.applied, pna.channel.data().astype(np.complex64).astype(complex)
    defined = {(each.receiver, each.source) for each in pna.measurements.values() if not each.is_switch_term}
    columns = [pna.channel.stimulus.axis()]
    for i, j in [(b, a) if len(ports) == 2 else (a, b) for a in ports for b in ports]:
        values = s[:, i, j] * ((i, j) in defined or bool(applied and applied.corrects(i, j)))
        if form == "RI":
            columns += [values.real, values.imag]
        else:
            columns += [
                displayed(values, "MLOG" if form == "DB" else "MLIN").real,
                np.angle(values, deg=True),
            ]
    return Reply(pna.encode(np.concatenate(columns)))


@commands.on("CALCulate1:DATA:SNP?")
def _snp_by_count(pna: PnaState, call: Call) -> Reply:
    pna.measurement()
    return _snp(pna, list(range(int(call.choice("1", "2", "3", "4")) if call.arguments else 2)))


@commands.on("CALCulate1:DATA:SNP:PORTs?", since=(6, 20))
def _snp_by_ports(pna: PnaState, call: Call) -> Reply:
    return _snp(pna, [int(port) - 1 for port in re.findall(r"\d", call.text())])
