"""A stored run, with everything that its page and its exports draw on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..analysis.basics.units import mm
from ..analysis.results.analysis import Analysis
from ..db import RawSweep, Run

# Control characters, line separators, lone surrogates and the two code points that XML forbids.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


@dataclass(frozen=True, eq=False)
class RunRecord:
    """`lengths_m` is keyed by the line's number in the coupon."""

    run: Run
    sweeps: Sequence[RawSweep]
    analysis: Analysis | None
    lengths_m: Mapping[int, float]

    @property
    def title(self) -> str:
        described = self.run.description
        names = [described.coupon, described.material, described.lot and f"lot {described.lot}"]
        return ", ".join(filter(None, names)) or f"Run {self.run.id}"

    @property
    def has_cross_section(self) -> bool:
        return "cross_section" in self.run.description.document

    def label(self, raw: RawSweep) -> str:
        """Such as "150 mm", "150 mm reversed" or "switch-terms"."""
        length_m = self.lengths_m.get(raw.line or 0)
        line = raw.line and (f"line {raw.line}" if length_m is None else mm(length_m))
        return " ".join(word for word in (line, raw.role != "line" and raw.role) if word) or "line"


def one_line(text: object) -> str:
    """Users' text for a label or a comment, which a line break would end."""
    return _UNPRINTABLE.sub(" ", str(text))
