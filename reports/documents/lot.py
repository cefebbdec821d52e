"""A lot with all that its certificate draws on, and its JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...analysis.basics.spectra import Spectra
from ...analysis.basics.words import counted
from ...analysis.notices import Notice
from ...analysis.results.limits import VERDICTS
from ...analysis.statistics.lot import Lot
from ...db import Run
from .values import SCHEMA, Document, check_document, json_ready, limit_document


@dataclass(frozen=True, eq=False)
class LotRecord:
    """`runs` are oldest first. `spectra` is by run. The coupons' own values are at `frequency_hz`."""

    name: str | None
    material: str | None
    specification: str | None
    frequency_hz: float
    lot: Lot
    runs: Sequence[Run]
    spectra: Mapping[int, Spectra]
    notices: Sequence[Notice]
    is_part: bool = False

    @property
    def title(self) -> str:
        return ", ".join(
            filter(
                None, [self.name and f"{'Part of lot' if self.is_part else 'Lot'} {self.name}", self.material]
            )
        )

    @property
    def sentence(self) -> str:
        counts, total = self.lot.counts, len(self.lot.coupons)
        if self.lot.yield_fraction is None:
            return f"No limits were set for its {counted(total, 'coupon')}, so there is no pass or fail."
        others = {
            "fail": "failed",
            "marginal": "too close to a limit to call",
            "unknown": "could not be judged",
        }
        rest = "".join(
            f"; {counts[x]} {words}" for x in VERDICTS[::-1] if counts[x] and (words := others.get(x))
        )
        passed = f"{counts['pass']} of {counted(total, 'coupon')} passed"
        return f"{passed}, a yield of {self.lot.yield_fraction:.0%}{rest}."


def lot_document(record: LotRecord) -> Document:
    lot = record.lot
    document = {
        "schema": SCHEMA,
        "lot": record.name,
        "whole_lot": not record.is_part,
        "material": record.material,
        "specification": record.specification,
        "verdict": lot.verdict,
        "summary": record.sentence,
        "yield": lot.yield_fraction,
        "counts": {"coupons": len(lot.coupons)} | {verdict: lot.counts[verdict] for verdict in VERDICTS},
        "failures": [
            {"coupon": coupon.name, "run": coupon.worst_runs[check.limit]} | check_document(check)
            for coupon, check in lot.failures
        ],
        "limits": [
            limit_document(each.limit)
            | {"verdict": each.verdict, "counts": {verdict: each.verdicts[verdict] for verdict in VERDICTS}}
            | {"mean": each.mean, "spread": each.spread, "cpk": each.cpk}
            for each in lot.limits
        ],
        "coupons": coupon_rows(record),
        "warnings": record.notices,
    }
    return json_ready(document)


def coupon_rows(record: LotRecord) -> list[Document]:
    return [
        {"coupon": each.name, "runs": each.runs, "verdict": each.verdict, "reason": each.reason}
        | {"frequency_hz": record.frequency_hz, **json_ready(each.values)}
        for each in record.lot.coupons
    ]
