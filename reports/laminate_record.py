"""A laminate's model, with all that its data sheet and exports draw on, and the words they share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from ..analysis.basics.words import counted, hz
from ..analysis.cross_section.models import Foil
from ..analysis.notices import Notice
from ..analysis.pooling.model import LaminateModel, Property
from ..db import Run, RunFilter
from ..db.storing.analyses import Stamp
from .figures import with_error
from .material_words import ROUGHNESS_NAMES, foil_sizes

BASES = {
    "within-coupons": "from coupons measured at several temperatures",
    "within-lots": "from different coupons of the same lots",
    "between-lots": "from different lots, whose own differences may pass for it",
}


@dataclass(frozen=True, eq=False)
class LaminateRecord:
    """`stamp` is None for a model that was not stored. `left_out` counts the chosen runs not used."""

    model: LaminateModel
    stamp: Stamp | None
    selection: Mapping[str, Any]
    runs: Sequence[Run]
    left_out: int
    notices: Sequence[Notice]

    @property
    def basis(self) -> str:
        """Such as "12 runs of 6 coupons from 3 lots"."""
        model = self.model
        runs = sum(lot.runs for lot in model.lots)
        text = f"{counted(runs, 'run')} of {counted(model.coupons, 'coupon')}"
        text += f" from {counted(len(model.lots), 'lot')}"
        others = len(model.runs) - runs
        return text + f", and {others} more at other temperatures" * bool(others)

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
    def headline(self) -> str:
        dk, df = (with_error(self.model.headline(x)) for x in ("dk", "df"))
        return f"Dk {dk} and Df {df} at {hz(self.model.reference_hz)} and {self.conditions}"

    @property
    def chosen_by(self) -> str | None:
        """The filters, besides the material."""
        parts = [
            f"{key} {' or '.join(map(str, value)) if isinstance(value, list) else value}"
            for key, value in self.selection.items()
            if key != "material"
        ]
        return "; ".join(parts) or None

    def coefficient(self, quantity: Property) -> str:
        found = self.model.temperature_coefficients[quantity]
        if found is None:
            return "unknown"
        return "+" * (found.ppm_per_c.value > 0) + f"{with_error(found.ppm_per_c)} ppm/°C"


def summary_rows(record: LaminateRecord) -> list[tuple[str, str]]:
    """What a terminal or a notebook says besides Dk and Df."""
    model, dk, df = record.model, record.model.scatter["dk"], record.model.scatter["df"]
    lots = "Their scatter is unknown."
    if dk.next_lot and df.next_lot:
        lots = (
            f"Standard deviation {dk.lots:.1%} in Dk and {df.lots:.1%} in Df. At {hz(model.reference_hz)}, "
            f"expect the next lot's Dk from {next_lot(model, 'dk')} and its Df from {next_lot(model, 'df')}."
        )
    ranges = [x.range_c for x in model.temperature_coefficients.values() if x]
    over = ", over {:g} to {:g} °C".format(*ranges[0]) if ranges else ""
    foils = [
        f"{foil.name}: roughness factor {with_error(model.roughness_factor(foil, model.reference_hz))} at "
        f"{hz(model.reference_hz)}. {copper_words(copper)}."
        for foil, copper in zip(model.foils, model.best.coppers, strict=True)
    ]
    return [
        ("Lots", lots),
        ("Warming", f"Dk {record.coefficient('dk')} and Df {record.coefficient('df')}{over}."),
        *(("Foil", text) for text in foils),
        ("Df budget", ", ".join(f"{entry.source} {entry.df:.1%}" for entry in model.budget[:3])),
    ]


def next_lot(model: LaminateModel, quantity: Property) -> str:
    found, places = model.scatter[quantity].next_lot, 3 if quantity == "dk" else 5
    return f"{found.low:.{places}f} to {found.high:.{places}f}" if found else "unknown"


def copper_words(copper: Foil) -> str:
    sizes = foil_sizes(copper)
    roughness = f"{ROUGHNESS_NAMES[copper.model]} model, {sizes}" if sizes else "Smooth"
    if copper.model == "hammerstad":
        roughness += f", factor {copper.factor:.3g}"
    return f"{roughness}; {copper.conductivity_s_per_m / 1e6:.3g} MS/m"


def selection_of(where: RunFilter) -> dict[str, Any]:
    """The filters under their options' names."""
    bounds = []
    for each in where.ranges:
        subject = each.quantity + f"@{hz(each.frequency_hz)}" * bool(each.frequency_hz)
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
