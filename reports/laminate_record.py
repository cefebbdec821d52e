"""A laminate's model, with all that its data sheet and exports draw on, and the words they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from ..analysis.basics.words import counted, hz
from ..analysis.fit.material import Material
from ..analysis.notices import Notice
from ..analysis.pooling.model import LaminateModel
from ..db import Run, RunFilter
from ..db.storing.analyses import Stamp
from .record import RunRecord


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
