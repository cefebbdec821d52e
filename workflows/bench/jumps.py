"""Did a retake move a coupon's results by more than their intervals allow?"""

from collections.abc import Iterator, Sequence

from ...analysis.basics.spectra import QUANTITIES, USUAL_HZ
from ...analysis.basics.words import listed
from ...analysis.notices import Notice
from ...analysis.results.analysis import Analysis
from ...db import Run
from ...reports.figures import DISPLAYS, at_frequency, shown
from ..extraction.analysing import Attempt


def jump_notice(earlier: Sequence[tuple[Run, Attempt]], retaken: Attempt) -> Notice | None:
    """Against every `earlier` result, oldest first, so that neither small steps nor a refusal hide a jump."""
    for run, result in earlier:
        if jumps := listed(_jumps(result, retaken), most=3):
            return Notice(
                "retake-jump",
                f"The retake moved the results beyond the intervals of run {run.id}: {jumps}. Either that "
                "run had a bad connection, or this is another coupon's line.",
            )
    return None


def _jumps(old: Attempt, new: Attempt) -> Iterator[str]:
    """Of whatever has a limit, and of the usual results at one frequency."""
    if not (isinstance(old, Analysis) and isinstance(new, Analysis)):
        return
    limited = [(check.limit.quantity, check.limit.frequency_hz) for check in old.limits]
    spots_hz = [frequency_hz for _, frequency_hz in limited if frequency_hz] or old.spot_frequencies_hz
    usual_hz = min(spots_hz, key=lambda frequency_hz: abs(frequency_hz - USUAL_HZ), default=USUAL_HZ)
    for quantity, frequency_hz in dict.fromkeys([*limited, *((x, usual_hz) for x in QUANTITIES)]):
        was, now = (each.spectra.at(quantity, frequency_hz) for each in (old, new))
        if was and now and not was.low <= now.value <= was.high:
            display = DISPLAYS[quantity]
            change = f"from {shown(quantity, was)} to {shown(quantity, now)} {display.unit}".strip()
            yield f"{display.name}{at_frequency(quantity, frequency_hz)} {change}"
