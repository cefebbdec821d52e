"""Names that may be one name, typed twice."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher
from unicodedata import normalize

# A judgement: it lets one letter be wrong, missing or out of place in a name of seven or more.
_LEAST_LIKENESS = 0.85
_MISREAD = str.maketrans("oil", "011")  # as in RO4350B and R04350B


def bare(name: str) -> str:
    """Without case, accents, spaces or punctuation: the same for `MEGTRON 6` and `Megtron-6`."""
    return "".join(filter(str.isalnum, normalize("NFKD", name).casefold())) or name


def lookalikes(name: str, known: Iterable[str]) -> list[str]:
    """The other names that are spelled like this one, those with the same letters and digits first."""
    alike = (other for other in known if other != name and _are_alike(bare(name), bare(other)))
    return sorted(alike, key=lambda other: (bare(other) != bare(name), other))


def _are_alike(first: str, second: str) -> bool:
    if first.translate(_MISREAD) == second.translate(_MISREAD):
        return True
    # Other digits make another product, such as Megtron 7. Digits that changed places are a slip.
    first_digits, second_digits = (sorted(re.findall(r"\d", name)) for name in (first, second))
    return first_digits == second_digits and SequenceMatcher(None, first, second).ratio() >= _LEAST_LIKENESS
