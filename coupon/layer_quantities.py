"""A board's foil, mask and layers, as people type them. Default tolerances are judgements, at 95 %."""

import re
from fractions import Fraction
from unicodedata import normalize

from ..analysis.cross_section.geometry import NO_MASK, Toleranced
from ..analysis.notices import InputError
from .quantities import parse_dimension, parse_number

_MICRONS_PER_OUNCE = 35  # the trade's nominal thickness of 1 oz of copper on a square foot
# A normal profile's ten-point height is about 5 Rq; from a triangular one's 3.5 to a spiky one's 7.
_RZ_OVER_RQ, _RZ_CONVERSION_TOLERANCE = 5.0, 0.35
_SMOOTH = Toleranced(1e-8, 0.0)
_ZERO = re.compile(r"0+([.,]0*)?\s*(um|µm|μm|nm|mm|mil|m)?")
_OUNCES = re.compile(
    r"([0-9]{1,3}\s*/\s*[1-9][0-9]?|[0-9]{0,3}[.,]?[0-9]{1,4})\s*(?:ounces?|oz)\b\.?", re.IGNORECASE
)
_WEIGHT = re.compile(rf"{_OUNCES.pattern}\s*([±+].*)?", re.IGNORECASE)


def parse_thickness(text: str) -> Toleranced:
    """A length, or a copper weight such as "0.5 oz" or "1/2 oz"."""

    def microns(match: re.Match[str]) -> str:
        ounces = Fraction("".join(match[1].split()).replace(",", "."))
        return f"{float(ounces * _MICRONS_PER_OUNCE):g} um"

    if not _OUNCES.search(plain := normalize("NFKC", text).replace("⁄", "/")):
        return parse_dimension(text, 0.2)
    try:
        if not _WEIGHT.fullmatch(plain) or re.search(r"[0-9][½⅓¼]", text):
            raise InputError("it is a mixed number, or its tolerance alone has the unit")
        return parse_dimension(_OUNCES.sub(microns, plain), 0.2)
    except InputError:
        raise InputError(f"cannot read {text[:80]!r}; write a copper weight like '0.5 oz +- 15%'.") from None


def parse_rq(text: str) -> Toleranced:
    return _SMOOTH if _means_none(text, "smooth") else parse_dimension(text, 0.25)


def parse_rz(text: str) -> Toleranced:
    """The Rq that this Rz stands for. The conversion's own doubt is added to the tolerance."""
    if _means_none(text, "smooth"):
        return _SMOOTH
    rz = parse_dimension(text, 0.25)
    tolerance = (rz.tolerance**2 + (_RZ_CONVERSION_TOLERANCE * rz.value) ** 2) ** 0.5
    return Toleranced(rz.value / _RZ_OVER_RQ, tolerance / _RZ_OVER_RQ)


def parse_mask(text: str) -> Toleranced:
    if _means_none(text, "no", "bare"):
        return NO_MASK
    if not re.search(r"[0-9]", text):
        raise InputError(f"cannot read {text[:80]!r}; give the mask's thickness, like '20 um', or 'none'.")
    return parse_dimension(text, 0.3)


def parse_nickel(text: str) -> Toleranced:
    return parse_dimension(text, 0.3)


def parse_dk(text: str) -> Toleranced:
    dk = parse_number(text, "3.8", 0.05)
    if not 1 <= dk.value <= 100:
        raise InputError(f"no dielectric has a Dk of {dk.value:g}; write a value like '3.8 +- 5%'.")
    return dk


def parse_df(text: str) -> Toleranced:
    df = Toleranced(0.0) if _means_none(text) else parse_number(text, "0.025", 0.25)
    if df.value > 0.2:
        raise InputError(f"no board has a Df of {df.value:g}; write it as a fraction, like '0.025 +- 20%'.")
    return df


def _means_none(text: str, *words: str) -> bool:
    return text.casefold() in ("none", *words) or bool(_ZERO.fullmatch(text))
