"""Which of several foils loses least, from a comparison's differences."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..results.spectra import Quantity
from .observations import Observation

if TYPE_CHECKING:
    from .comparison import Difference

OF_THE_COPPER: tuple[Quantity, ...] = ("conductor_loss_db_per_m", "roughness_factor")
_WORDS = {
    "loss_db_per_m": "loss",
    "conductor_loss_db_per_m": "conductor loss",
    "roughness_factor": "roughness factor",
}


def better_foil(
    differences: "Sequence[Difference]", observations: Sequence[Observation]
) -> tuple[str | None, str]:
    """The foil that is better than every other, if one is, and a sentence about each pair."""
    names = list(dict.fromkeys(name for each in differences for name in (each.first, each.second)))
    pairs = dict.fromkeys((each.first, each.second) for each in differences)
    beaten: dict[str, set[str]] = {name: set() for name in names}
    sentences = []
    for pair in pairs:
        telling = _telling([each for each in observations if each.labels.get("foil") in pair])
        found = {each.quantity: each for each in differences if (each.first, each.second) == pair}
        if not (usable := [found[quantity] for quantity in telling if quantity in found]):
            continue
        if (clear := next((each for each in usable if each.exceeds_uncertainty), None)) is None:
            sentences.append(f"{pair[0]} and {pair[1]} cannot be told apart.")
            continue
        better, worse = pair if clear.difference.value > 0 else pair[::-1]
        beaten[better].add(worse)
        share = abs(clear.difference.value) / max(clear.first_mean, clear.second_mean)
        sentences.append(
            f"{better} is better than {worse}: its {_WORDS[clear.quantity]} is {share:.1%} lower."
        )
    best = next((name for name in names if len(beaten[name]) == len(names) - 1), None)
    return best, " ".join(sentences)


def _telling(observations: Sequence[Observation]) -> tuple[Quantity, ...]:
    """The quantities in which these runs differ by their foil alone, the best measured first."""

    def shared(label: str) -> bool:
        return len({each.labels.get(label) for each in observations}) == 1

    if not shared("design"):
        return ("roughness_factor",)
    return ("loss_db_per_m", *OF_THE_COPPER) if shared("material") else OF_THE_COPPER
