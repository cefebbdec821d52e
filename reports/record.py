"""A stored run, with everything that its page and its exports draw on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Self

from ..analysis.basics.words import mm
from ..analysis.notices import Notice
from ..analysis.results.analysis import Analysis
from ..coupon.record import Coupon
from ..db import Amendment, RawSweep, Run


@dataclass(frozen=True, eq=False)
class RunRecord:
    run: Run
    sweeps: Sequence[RawSweep]
    analysis: Analysis | None
    amendments: Sequence[Amendment] = ()

    @classmethod
    def unstored(
        cls,
        coupon: Coupon,
        sweeps: Sequence[RawSweep],
        analysis: Analysis | None,
        notices: Sequence[Notice],
        when: datetime | None,
    ) -> Self:
        blank = Run.blank((when or datetime.now()).astimezone(UTC))
        run = replace(
            blank, coupon=coupon, notices=tuple(notices), verdict=analysis.verdict if analysis else None
        )
        return cls(run, sweeps, analysis)

    @cached_property
    def lengths_m(self) -> dict[int, float]:
        """By the line's number in the coupon."""
        coupon = self.run.coupon
        lengths = {n: coupon.resolved.get(f"line.{n}.length") for n in range(1, coupon.line_count + 1)}
        return {number: length[0] for number, length in lengths.items() if length}

    @property
    def title(self) -> str:
        return self.run.labels.title or self.run.name

    @property
    def has_cross_section(self) -> bool:
        return "cross_section" in self.run.coupon.typed

    def label(self, raw: RawSweep) -> str:
        """Such as "150 mm", "150 mm reversed" or "switch-terms"."""
        length_m = self.lengths_m.get(raw.line or 0)
        line = raw.line and (f"line {raw.line}" if length_m is None else mm(length_m))
        return " ".join(word for word in (line, raw.role != "line" and raw.role) if word) or "line"


def impedance_source(analysis: Analysis) -> tuple[str, str]:
    """Where the model's Zc came from: as a key, and in words."""
    if analysis.impedance:
        return "measured", f"measured, by the {analysis.impedance.method} method"
    if analysis.material:
        return "cross-section", "computed from the cross-section, not measured"
    return "assumed", f"assumed to be {analysis.reference_ohm:g} ohm, not measured"
