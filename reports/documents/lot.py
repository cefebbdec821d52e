"""A lot with all that its certificate draws on, and its JSON."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis.basics.spectra import Spectra
from ...analysis.basics.words import counted, listed
from ...analysis.notices import Notice
from ...analysis.results.limits import VERDICTS, LimitCheck, Verdict
from ...analysis.statistics.lot import Lot
from ...db import Amendment, Run
from .runs import amendment_document
from .values import SCHEMA, Document, check_document, json_ready, limit_document


@dataclass(frozen=True)
class Disclosure:
    """An amendment or a voiding that a certificate shows, with those of its `changes` that matter.

    `verdict` is the run's until then, and `unmet` are the checks that gave it, unless it was a pass.
    """

    run: int
    coupon: str
    amendment: Amendment
    changes: Mapping[str, tuple[Any, Any]]
    verdict: Verdict | None
    unmet: Sequence[LimitCheck]


@dataclass(frozen=True, eq=False)
class LotRecord:
    """`runs` are oldest first. `spectra` is by run. The coupons' own values are at `frequency_hz`.

    `failing_repeats` are the runs of a single coupon that fail, and that its certificate does not rest on.
    """

    name: str | None
    material: str | None
    specification: str | None
    frequency_hz: float
    lot: Lot
    runs: Sequence[Run]
    spectra: Mapping[int, Spectra]
    notices: Sequence[Notice]
    is_part: bool = False
    disclosures: Sequence[Disclosure] = ()
    failing_repeats: Sequence[int] = ()

    @property
    def caveats(self) -> list[Notice]:
        """What the verdict would hide if it stood alone."""
        verdicts = {run: coupon.verdict for coupon in self.lot.coupons for run in coupon.runs}
        found, named = [], set[int]()
        for verdict, words in (("fail", "had failed"), ("marginal", "had been too close to a limit to call")):
            runs = {
                x.run
                for x in self.disclosures
                if x.verdict == verdict and verdicts.get(x.run) not in ("fail", verdict)
            }
            if runs := runs - named:
                message = f"{_runs_named(runs)} {words} before being amended, voided or retaken."
                found.append(Notice("failure-set-aside", message))
                named |= runs
        if self.failing_repeats:
            message = (
                f"{_runs_named(self.failing_repeats)} of this coupon failed, which this verdict leaves out."
            )
            found.append(Notice("repeat-fails", message))
        return found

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
        sentence = f"{passed}, a yield of {self.lot.yield_fraction:.0%}{rest}."
        if self.lot.verdict == "unknown" and not counts["unknown"]:
            sentence += " The lot cannot pass, since runs that may be its own are not counted."
        return " ".join([sentence, *(notice.message for notice in self.caveats)])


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
        "amendments": [
            {"run": each.run, "coupon": each.coupon}
            | amendment_document(each.amendment, each.changes)
            | {"verdict_before": each.verdict, "unmet_limits": list(map(check_document, each.unmet))}
            for each in record.disclosures
        ],
        "warnings": record.notices,
    }
    return json_ready(document)


def _runs_named(numbers: Collection[int]) -> str:
    return f"{'Runs' if len(numbers) > 1 else 'Run'} {listed(sorted(numbers))}"


def coupon_rows(record: LotRecord) -> list[Document]:
    return [
        {"coupon": each.name, "runs": each.runs, "verdict": each.verdict, "reason": each.reason}
        | {"frequency_hz": record.frequency_hz, **json_ready(each.values)}
        for each in record.lot.coupons
    ]
