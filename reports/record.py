"""A run, or a laminate's model, with everything that its pages and its exports draw on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from math import inf
from typing import Any, Self

from ..analysis.basics.words import counted, hz, mm
from ..analysis.fit.material import Material
from ..analysis.notices import Notice
from ..analysis.pooling.model import LaminateModel
from ..analysis.results.analysis import Analysis
from ..coupon.record import Coupon
from ..db import Amendment, RawSweep, Run, RunFilter
from ..db.records import Stamp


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


@dataclass(frozen=True, eq=False)
class JointCoupon:
    """A coupon of a joint fit. One that is not `in_fit` has the material and line that it gives alone."""

    name: str
    record: RunRecord
    material: Material
    in_fit: bool


@dataclass(frozen=True, eq=False)
class LaminateRecord:
    """`stamp` is None for a model that was not stored. `left_out` counts the chosen runs not used.

    Only a joint fit has `coupons`.
    """

    model: LaminateModel
    stamp: Stamp | None
    selection: Mapping[str, Any]
    runs: Sequence[Run]
    left_out: int
    notices: Sequence[Notice]
    coupons: Sequence[JointCoupon] = ()

    @property
    def basis(self) -> str:
        """Such as "12 runs of 6 coupons from 3 lots"."""
        model = self.model
        runs = sum(lot.runs for lot in model.lots)
        text = f"{counted(runs, 'run')} of {counted(model.coupons, 'coupon')}"
        text += f" from {counted(len(model.lots), 'lot')}"
        others = len(model.runs) - runs
        return f"{text}, and {others} more at other temperatures" if others else text

    @property
    def conditions(self) -> str:
        temperature_c = self.model.temperature_c
        return "an unrecorded temperature" if temperature_c is None else f"{temperature_c:g} °C"

    @property
    def meaning(self) -> str:
        if len(self.model.lots) == 1:
            return "The 95 % intervals are of this one lot's mean. How lots differ is unknown."
        return "The 95 % intervals are of the mean of all lots, and include the scatter between them."

    @property
    def chosen_by(self) -> str | None:
        """The filters, besides the material."""
        parts = [
            f"{key} {' or '.join(map(str, value)) if isinstance(value, list) else value}"
            for key, value in self.selection.items()
            if key != "material"
        ]
        return "; ".join(parts) or None


def selection_of(where: RunFilter) -> dict[str, Any]:
    """The filters under their options' names."""
    bounds = []
    for each in where.ranges:
        subject = f"{each.quantity}@{hz(each.frequency_hz)}" if each.frequency_hz else each.quantity
        bounds += [
            f"{subject}{sign}{end:g}" for sign, end in zip("><", each.ends, strict=True) if abs(end) < inf
        ]
    others = {
        "since": where.since and where.since.isoformat(),
        "until": where.until and where.until.isoformat(),
        "temperature": where.temperature_c and "{:g}C..{:g}C".format(*where.temperature_c),
        "where": " and ".join(bounds),
    }
    return {key: list(values) for key, values in where.equal.items()} | {k: v for k, v in others.items() if v}
