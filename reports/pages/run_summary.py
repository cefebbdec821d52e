"""One screen that says what a coupon measured: the verdict first, then the results.

The run's report holds these same blocks, and adds the evidence for them.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...analysis.basics.spectra import QUANTITIES, Spectra
from ...analysis.basics.words import hz, mm
from ...analysis.fit.material import BudgetEntry, Material
from ...analysis.impedance.tdr import Profile
from ...analysis.notices import Notice
from ...analysis.papers.delta_l import DeltaLRow
from ...analysis.papers.torres import Attenuation
from ...analysis.results.analysis import Analysis
from ...analysis.results.limits import VERDICTS, LimitCheck
from ...coupon.labels import Labels
from ...db import Run
from .. import material_words as words
from ..documents.result import all_notices
from ..figures import ghz, limit_text, shown, with_error
from .parts import (
    Bar,
    Block,
    Cell,
    Fact,
    Facts,
    Page,
    Table,
    Text,
    figure,
    heading,
    plain,
    short_page,
    typeset,
    verdict_label,
    when,
)

_PAPERS = {"torres": "Torres", "zhang": "Zhang", "delta_l": "Delta-L"}


def run_summary(
    analysis: Analysis | None,
    subject: Run | Labels,
    at_hz: Sequence[float] = (),
    notices: Sequence[Notice] = (),
    papers: bool = False,
) -> Page:
    """The `subject` of a result that is not stored is its coupon's labels."""
    run = subject if isinstance(subject, Run) else None
    notices, verdict = all_notices(analysis, run, notices), list[Block]()
    if run and run.status != "complete":
        verdict.append(Text(f"Status: {run.status}. {run.reason or ''}", "doubtful"))
    elif analysis:
        verdict.append(limits(analysis.limits))
    if analysis is None:
        return short_page(_title(subject), verdict, notices=notices)

    at_hz = at_hz or analysis.spot_frequencies_hz
    results: list[Block] = [table := spots(analysis.spectra, at_hz)]
    if any(not any(figures) for _, *figures in table.rows):
        results.append(Text("There is no result outside the trusted band."))
    facts = [in_brief(analysis, at_hz)]
    if papers:
        if impedance := analysis.impedance:
            facts.append(
                Facts("", [("Zc", f"by the method named {impedance.method!r} ({impedance.reason})")])
            )
        facts.append(papers_in_brief(analysis, at_hz))
    return short_page(_title(subject), verdict, results, facts, notices=notices)


def truth_page(truth: Sequence[Mapping[str, float]], spectra: Spectra) -> Page:
    """For the demo."""
    rows = [
        [
            ghz(row["frequency_hz"]),
            *(figure("dk", spectra.at("dk", row["frequency_hz"])), f"{row['dk']:.4f}"),
            *(figure("df", spectra.at("df", row["frequency_hz"])), f"{row['df']:.5f}"),
        ]
        for row in truth
    ]
    lead = Text("Beside the simulator's true values, which the analysis never sees:")
    return short_page("", [lead, Table("", ["GHz", "Dk", "True Dk", "Df", "True Df"], rows)])


def limits(checks: Sequence[LimitCheck]) -> Table:
    """The worst comes first, so the first word is the coupon's verdict."""
    rows = [
        [
            verdict_label(check.verdict),
            typeset(limit_text(check.limit)),
            figure(check.limit.quantity, check.measured) or "no value",
        ]
        for check in sorted(checks, key=lambda check: -VERDICTS.index(check.verdict))
    ]
    return Table("Limits", ["Verdict", "Limit", "Measured"], rows, labels=2, wide=True, as_lines=True)


def spots(spectra: Spectra, at_hz: Sequence[float]) -> Table:
    present = [quantity for quantity in QUANTITIES if quantity in spectra.bands]
    rows = [[ghz(f), *(figure(x, spectra.at(x, f)) for x in present)] for f in at_hz]
    caption = "Every ± and every coloured band is a 95 % interval."
    if any(None in row for row in rows):
        caption += " A dash marks a frequency at which the data gives no trusted value."
    if "dk" not in present:
        caption += " εeff is the line's, and is not the laminate's Dk."
    spare = heading("eps_eff") if "dk" in present else None
    return Table("Spot frequencies", ["GHz", *map(heading, present)], rows, caption, wide=True, spare=spare)


def in_brief(analysis: Analysis, at_hz: Sequence[float]) -> Facts:
    lengths = ", ".join(mm(line.length_m) for line in analysis.lines if line.used)
    low, high = map(hz, analysis.band_hz)
    kind = "Pairs" if analysis.is_differential else "Lines"
    rows = [
        (kind, f"{lengths}; trusted from {low} to {high}. Intervals are 95 %."),
        *(material_facts(analysis.material).rows if analysis.material else ()),
        ("Zc", _not_given(analysis, "impedance")),
        ("TDR", _tdr(analysis) or _not_given(analysis, "tdr")),
        ("Common", _common_mode(analysis, _middle_hz(analysis, at_hz))),
    ]
    return Facts("In brief", rows, wide=True)


def material_facts(material: Material, with_budget: bool = True) -> Facts:
    """What one coupon's Dk and Df are of, the split of its loss, and its copper."""
    split = ", ".join(
        f"{name} {share.value:.0%} ({share.low:.0%} to {share.high:.0%})"
        for name, share in words.loss_split(material)
    )
    rows = [
        ("Dk, Df", f"Those of {words.subject(material)}."),
        ("Loss", f"At {hz(material.reference_hz)}: {split}."),
        ("Copper", words.roughness(material)),
        ("Df budget", words.df_budget(material.budget) if with_budget else None),
    ]
    return Facts("", rows, wide=True)


def budget(entries: Sequence[BudgetEntry], reference_hz: float) -> Table:
    most_dk, most_df = (max((getattr(x, name) for x in entries), default=0) or 1 for name in ("dk", "df"))
    rows: list[list[Cell]] = [
        [
            x.source[:1].upper() + x.source[1:],
            Bar(f"{x.dk:.3%}", x.dk / most_dk),
            Bar(f"{x.df:.1%}", x.df / most_df),
        ]
        for x in entries
    ]
    caption = (
        "Each source's part of the 95 % interval; they add as squares. The longest bar is the one to improve."
    )
    return Table(f"Uncertainty budget at {hz(reference_hz)}", ["Source", "Dk", "Df"], rows, caption)


def papers_in_brief(analysis: Analysis, at_hz: Sequence[float]) -> Facts:
    missing = [(name, _not_given(analysis, part)) for part, name in _PAPERS.items()]
    return Facts("", [*_papers(analysis, _middle_hz(analysis, at_hz)), *missing], wide=True)


def torres_figures(fit: Attenuation) -> tuple[str, str, str, str | None]:
    """K1, n, K2 and the crossover."""
    return (
        f"{fit.k1:.3g}",
        f"{fit.n:.3f}",
        f"{fit.k2:.3g}",
        hz(fit.crossover_hz, 3) if fit.crossover_hz else None,
    )


def delta_l_figures(row: DeltaLRow) -> tuple[str, str]:
    """The loss in dB/in, and its uncertainty."""
    return f"{row.loss_db_per_in:.3f}", f"{row.uncertainty_percent:.1f}%"


def tdr_zone(profile: Profile) -> str:
    return "{:g} to {:g} %".format(*(100 * end for end in profile.zone))


def _title(subject: Run | Labels) -> str:
    if isinstance(subject, Run):
        described = filter(None, [subject.labels.title, plain(when(subject.measured_at))])
        return f"Run {subject.id}: {', '.join(described)}"
    return f"{', '.join(filter(None, [subject.coupon, subject.material])) or 'Result'} (not stored)"


def _middle_hz(analysis: Analysis, at_hz: Sequence[float]) -> float:
    return analysis.material.reference_hz if analysis.material else at_hz[len(at_hz) // 2]


def _not_given(analysis: Analysis, part: str) -> str | None:
    return f"not given: {analysis.skipped[part]}" if part in analysis.skipped else None


def _tdr(analysis: Analysis) -> str | None:
    profiles = [(line.length_m, line.tdr) for line in analysis.lines if line.tdr and line.used]
    if not profiles:
        return None
    *others, (length_m, profile) = profiles
    text = f"{shown('tdr_ohm', profile.mean_ohm)} ohm over {tdr_zone(profile)} of the {mm(length_m)} line"
    rest = "".join(f"; {each.mean_ohm.value:.1f} on {mm(other_m)}" for other_m, each in reversed(others))
    return typeset(text + rest)


def _common_mode(analysis: Analysis, frequency_hz: float) -> str | None:
    if analysis.common_mode is None:
        reason = _not_given(analysis, "common_mode")
        return reason and f"mode {reason}"
    spot = analysis.common_mode.spectra.spot(frequency_hz)
    loss, eps_eff = shown("loss_db_per_m", spot["loss_db_per_m"]), with_error(spot["eps_eff"])
    return typeset(f"mode: {loss} dB/in, eps_eff {eps_eff} at {hz(frequency_hz)}")


def _papers(analysis: Analysis, frequency_hz: float) -> Iterator[Fact]:
    if analysis.torres:
        k1, n, k2, crossover = torres_figures(analysis.torres.least_squares)
        text = f"loss = K1 f^n + K2 f, with K1 {k1} Np/m/Hz^n, n {n}, K2 {k2} Np/m/Hz"
        yield "Torres", f"{text}; its two terms are equal at {crossover}" if crossover else text
    if zhang := analysis.zhang:
        at_hz = float(np.clip(frequency_hz, *zhang.frequency_hz[[0, -1]]))
        dk, df = (np.interp(at_hz, zhang.frequency_hz, curve) for curve in (zhang.dk, zhang.df))
        yield "Zhang", f"Dk {dk:.3f}, Df {df:.4f} at {hz(at_hz, 3)}, taking the copper as smooth"
    if analysis.delta_l and (rows := analysis.delta_l.fits[0].table):
        row = min(rows, key=lambda row: abs(row.frequency_hz - frequency_hz))
        (loss, uncertainty), weight = delta_l_figures(row), analysis.delta_l.weight
        yield "Delta-L", f"{loss} dB/in at {hz(row.frequency_hz)}, uncertainty {uncertainty}, {weight} weight"
