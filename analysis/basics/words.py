"""Quantities, counts and lists as messages print them."""

from collections.abc import Iterable

_PREFIXES = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))

# For consoles and files that take ASCII only.
SPELLED = {
    **{"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "Δ": "d", "ε": "eps", "µ": "u", "Ω": "ohm"},
    **{"∞": "_inf", "±": "+-", "−": "-", "≤": "<=", "≥": ">=", "→": "->", "√": "sqrt", "°": " deg"},
}


def hz(frequency_hz: float, digits: int = 4) -> str:
    factor, unit = next((pair for pair in _PREFIXES if abs(frequency_hz) >= pair[0]), (1.0, "Hz"))
    return f"{float(f'{frequency_hz / factor:.{digits}g}'):g} {unit}"


def mm(length_m: float) -> str:
    return f"{length_m * 1e3:.6g} mm"


def span(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """As in `counted(2, "run")`, or with its verb, `counted(2, "run is", "runs are")`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(items: Iterable[object], most: int = 6, separator: str = ", ") -> str:
    """Such as "a, b and c", or with more than `most` of them, "a, b and 7 more"."""
    names = list(map(str, items))
    if len(names) > most:
        names[most:] = [f"{len(names) - most:,} more"]
    *others, last = names or [""]
    return f"{separator.join(others)} and {last}" if others else last
