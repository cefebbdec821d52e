"""Quantities as messages print them."""

_PREFIXES = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))


def hz(frequency_hz: float, digits: int = 4) -> str:
    factor, unit = next((pair for pair in _PREFIXES if abs(frequency_hz) >= pair[0]), (1.0, "Hz"))
    return f"{float(f'{frequency_hz / factor:.{digits}g}'):g} {unit}"


def mm(length_m: float) -> str:
    return f"{length_m * 1e3:.6g} mm"


# For consoles and files that take ASCII only.
SPELLED = {
    **{"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "Δ": "d", "ε": "eps", "µ": "u", "Ω": "ohm"},
    **{"∞": "_inf", "±": "+-", "−": "-", "≤": "<=", "≥": ">=", "→": "->", "√": "sqrt", "°": " deg"},
}
