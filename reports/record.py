"""A stored run, with everything that its page and its exports draw on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..analysis.basics.units import mm
from ..analysis.results.analysis import Analysis
from ..db import RawSweep, Run


@dataclass(frozen=True, eq=False)
class RunRecord:
    """`lengths_m` is keyed by the line's number in the coupon."""

    run: Run
    sweeps: Sequence[RawSweep]
    analysis: Analysis | None
    lengths_m: Mapping[int, float]

    @property
    def title(self) -> str:
        return self.run.labels.title or f"Run {self.run.id}"

    @property
    def has_cross_section(self) -> bool:
        return "cross_section" in self.run.coupon.typed

    def label(self, raw: RawSweep) -> str:
        """Such as "150 mm", "150 mm reversed" or "switch-terms"."""
        length_m = self.lengths_m.get(raw.line or 0)
        line = raw.line and (f"line {raw.line}" if length_m is None else mm(length_m))
        return " ".join(word for word in (line, raw.role != "line" and raw.role) if word) or "line"
