"""Results, and bounds on them, as people type them."""

from typing import TYPE_CHECKING

from ...analysis.notices import InputError
from .quantities import parse_quantity_value, suggestion

if TYPE_CHECKING:
    from ...analysis.basics.spectra import Quantity

_NAMES: dict[str, "Quantity"] = {
    "loss": "loss_db_per_m",
    "dk": "dk",
    "df": "df",
    "impedance": "zc_ohm",
    "zc": "zc_ohm",
    "eps_eff": "eps_eff",
    "tdr": "tdr_ohm",
    "conductor_loss": "conductor_loss_db_per_m",
    "roughness": "roughness_factor",
}
_TAKES_THE_UNITS_OF: dict["Quantity", "Quantity"] = {
    "tdr_ohm": "zc_ohm",
    "conductor_loss_db_per_m": "loss_db_per_m",
}

RESULT_NAMES = "loss, dk, df, zc, eps_eff, tdr, conductor_loss or roughness"


def parse_result_name(text: str) -> "Quantity":
    """A short name, or the key that the result has in JSON."""
    name = "_".join(str(text).casefold().replace("-", " ").split())
    for short, quantity in _NAMES.items():
        if name in (short, quantity):
            return quantity
    raise InputError(f"unknown quantity {text!r}. {suggestion(name, _NAMES)}")


def parse_bound(quantity: "Quantity", text: str) -> float:
    """In the unit that the quantity's name carries."""
    return parse_quantity_value(_TAKES_THE_UNITS_OF.get(quantity, quantity), text)
