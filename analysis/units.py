"""Quantities as messages print them."""


def hz(frequency_hz: float, digits: int = 4) -> str:
    for factor, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if abs(frequency_hz) >= factor:
            return f"{frequency_hz / factor:.{digits}g} {unit}"
    return f"{frequency_hz:.{digits}g} Hz"


def mm(length_m: float) -> str:
    return f"{length_m * 1e3:.6g} mm"
