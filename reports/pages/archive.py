"""What the commands that fill, list, correct, export and look after an archive print."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...analysis.basics.words import counted, hz, listed
from ...analysis.notices import Notice
from ...db import Amendment, AnalysisSummary, CheckReport, MergeReport, Run
from ..documents.manifest import MadeManifest, ManifestReport, rows_named
from ..documents.runs import Listing, PlannedAmendment
from ..figures import celsius, rounded
from .parts import (
    Block,
    Cell,
    Facts,
    Page,
    Section,
    Table,
    Text,
    Verbatim,
    day,
    short_page,
    verdict_badge,
    warnings_section,
    when,
)

_MOST_CHANGES, _MOST_MANIFEST_ROWS = 30, 10


def runs_page(found: Listing, most: int | None = None) -> Page:
    rows: list[list[Cell]] = [
        [
            *(str(run.id), day(run.measured_at)),
            *(run.labels.coupon, run.labels.material, run.labels.lot),
            celsius(run.labels.temperature_c, places=0),
            *(rounded(quantity, spot[quantity]) for quantity in ("loss_db_per_m", "dk", "df")),
            verdict_badge(run.verdict) or run.status,
            found.worst_limits(run) or None,
        ]
        for run, spot in zip(found.runs[:most], found.spots, strict=False)
    ]
    headings = ["Run", "Measured", "Coupon", "Material", "Lot", "°C", "dB/in", "Dk", "Df", "Status", "Limit"]
    has_results = any(any(spot.values()) for spot in found.spots)
    note = f"{'Results are' if has_results else 'None has a result'} at {hz(found.frequency_hz)}."
    if len(rows) < len(found.runs):
        note += " There are more runs: use --limit or --offset."
    return short_page("", [Table("", headings, rows, labels=5, wide=True), Text(note, is_aside=True)])


def run_history_page(run: Run, analyses: Sequence[AnalysisSummary], amendments: Sequence[Amendment]) -> Page:
    events = [(run.created_at, f"stored by {run.source}")]
    for each in analyses:
        current = " (current)" if run.analysis and each.id == run.analysis.id else ""
        outcome = each.error or f"method {each.method_version}"
        events.append((each.created_at, f"analysis {each.id}{current}: {outcome}"))
    for change in amendments:
        what = "".join(
            f"; {key}: {old} -> {new}" for key, (old, new) in change.changes.items() if change.kind == "amend"
        )
        events.append((change.created_at, f"{change.kind} by {change.who}: {change.reason}{what}"))
    return short_page("", [Facts("", [(when(moment), text) for moment, text in sorted(events)], wide=True)])


def amendments_page(planned: Sequence[PlannedAmendment]) -> Page:
    """What would change, before anything does."""
    rows = [
        [
            str(x.run.id),
            x.run.labels.coupon,
            x.run.labels.lot,
            key,
            str(old or "(none)"),
            str(new or "(none)"),
        ]
        for x in planned
        for key, (old, new) in x.changes.items()
    ]
    again = sum(each.needs_analysis for each in planned)
    total = f"{counted(len(planned), 'run')} to amend, of which {again} to analyse again."
    if len(rows) > _MOST_CHANGES:
        total += f" {len(rows) - _MOST_CHANGES} more changes are not shown."
    table = Table(
        "", ["Run", "Coupon", "Lot", "Key", "From", "To"], rows[:_MOST_CHANGES], labels=6, wide=True
    )
    return short_page("", [table, Text(total)])


def check_page(found: CheckReport, location: str) -> Page:
    counts = [
        counted(found.runs, "run"),
        counted(found.sweeps, "sweep"),
        counted(found.analyses, "analysis", "analyses"),
    ]
    problems = counted(len(found.problems), "problem") if found.problems else "no problems"
    return short_page(
        "", [*_problems(found.problems), Text(f"Checked {listed(counts)} in {location}: {problems}.")]
    )


def merge_page(done: MergeReport) -> Page:
    counts = (
        f"{counted(done.runs_added, 'run')} added, {done.runs_updated} updated, {done.runs_unchanged} "
        f"unchanged; {counted(done.campaigns_added, 'campaign')} added"
    )
    if done.repairs:
        counts += f"; {counted(len(done.repairs), 'damaged item')} repaired"
    repairs = (Text(f"Repaired: {repair}.", is_aside=True) for repair in done.repairs)
    return short_page("", [*repairs, *_problems(done.problems), Text(f"{counts}.")])


def made_manifest_page(made: MadeManifest) -> Page:
    headings, rows = list(made.rows[0]), [list(row.values()) for row in made.rows[:_MOST_MANIFEST_ROWS]]
    advice = [
        Text(f"Wrote {counted(len(made.rows), 'row')} to {made.path}. Look it over, then check it with:"),
        Text(Verbatim(f"  couponbench import DESIGN.toml --manifest {made.path} --dry-run")),
    ]
    table = Table("", headings, rows, labels=len(headings), wide=True)
    return short_page("", [table], advice, notices=made.notices)


def manifest_page(report: ManifestReport) -> Page:
    added = [row for row in report.rows if row.outcome == "added"]
    sections = warnings_section(report.row_notices)
    if report.dry_run and added:
        rows = [
            [str(x.row), x.coupon, when(x.measured_at) if x.measured_at else "today"]
            for x in added[:_MOST_MANIFEST_ROWS]
        ]
        rest = [Text(f"and {len(added) - len(rows)} more")] if len(added) > len(rows) else []
        sections.append(Section("", [Table("", ["Row", "Coupon", "Measured"], rows, labels=3), *rest]))
    counts = (
        f"{counted(len(report.rows), 'row')}: {len(added)} {'would be ' if report.dry_run else ''}added, "
        f"{report.count('present')} already in the archive, {report.count('skipped')} skipped."
    )
    if report.dry_run:
        counts += " Nothing was stored."
    findings: list[Block] = []
    if verdicts := Counter(row.verdict for row in report.rows if row.verdict and row.status == "complete"):
        findings.append(
            Text(f"Verdicts: {', '.join(f'{count} {x}' for x, count in verdicts.most_common())}.")
        )
    troubles = {
        "Outside the limits": [x.row for x in report.rows if x.verdict == "fail"],
        "Stored with no result": [x.row for x in report.rows if x.status == "analysis-failed"],
        "Skipped": [x.row for x in report.rows if x.outcome == "skipped"],
    }
    findings += [
        Text(f"{text}: {rows_named(numbers)}.", "bad") for text, numbers in troubles.items() if numbers
    ]
    return Page(sections=[*sections, Section(counts, findings)])


def written_page(files: Sequence[Path], about: Sequence[str], notices: Sequence[Notice]) -> Page:
    """The files of an export or a de-embedding, and the sentences that say what they hold."""
    return short_page("", [*(Text(f"Wrote {path}") for path in files), *map(Text, about)], notices=notices)


def _problems(problems: Sequence[str]) -> list[Text]:
    return [Text(problem, "bad", is_aside=True) for problem in problems]
