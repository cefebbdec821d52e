"""What a caller passes, as the text or the number that the rest of the program takes."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

from skrf import Network

from ..analysis.notices import InputError
from ..coupon.files.specification import Specification, read_specification
from ..coupon.record import Coupon, read_coupon
from ..coupon.typed.dates import parse_datetime
from ..coupon.typed.quantities import parse_frequency

Quantity = str | float
Frequencies = Quantity | Iterable[Quantity]
FileName = str | Path
NetworkSource: TypeAlias = Network | FileName
Lines = Mapping[Any, NetworkSource] | None
SwitchTerms = tuple[NetworkSource, NetworkSource] | None
CouponSource = FileName | Mapping[str, Any] | None
SpecificationSource = FileName | Mapping[str, Any] | Sequence[Mapping[str, Any]] | None

# Beyond these, a bare number was surely meant in GHz or in mm.
_LOWEST_HZ, _LONGEST_M = 1e3, 10.0


def hertz(given: Quantity) -> float:
    if isinstance(given, str):
        return parse_frequency(given)
    if _number(given, "a frequency") < _LOWEST_HZ:
        raise InputError(f"A frequency of {given!r} is in Hz. Write 10e9, or give its unit, as in '10 GHz'.")
    return parse_frequency(f"{float(given)!r} Hz")


def several_hertz(given: Frequencies) -> list[float]:
    return [
        hertz(each)
        for each in ([given] if isinstance(given, str) or not isinstance(given, Iterable) else given)
    ]


def length_text(given: Quantity) -> str:
    if isinstance(given, str):
        return given
    if _number(given, "a length") > _LONGEST_M:
        raise InputError(f"A length of {given!r} is in metres. Write 0.05, or give its unit, as in '50 mm'.")
    return f"{float(given) * 1e3:.12g} mm"


def moment(given: date | str | None) -> datetime | None:
    """A time with no zone is local."""
    return (
        None
        if given is None
        else given.astimezone()
        if isinstance(given, datetime)
        else parse_datetime(str(given))
    )


def coupon_of(given: CouponSource, spec: SpecificationSource = None) -> Coupon:
    if isinstance(given, str | Path):
        coupon = read_coupon(Path(given).expanduser())
    elif isinstance(given, Mapping | None):
        coupon = Coupon.from_document(given or {}, "coupon")
    else:
        raise InputError(f"A coupon is a file or a dictionary of its keys, not {given!r}.")
    return specification.added_to(coupon) if (specification := specification_of(spec)) else coupon


def specification_of(given: SpecificationSource) -> Specification | None:
    """A file, a dictionary of its keys, or a list of limits."""
    if given is None or isinstance(given, str | Path):
        return None if given is None else read_specification(given)
    return Specification.from_document(given if isinstance(given, Mapping) else {"limit": given}, "spec")


def _number(given: object, what: str) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not isfinite(given):
        raise InputError(f"{given!r} is not {what}. Give text with its unit, or a number in SI units.")
    return float(given)
