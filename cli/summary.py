"""One screen that says what a coupon measured: the verdict first, then the results."""

from collections.abc import Sequence

import numpy as np
from typer import Exit

from ..analysis.basics.spectra import QUANTITIES, Spectra
from ..analysis.basics.words import hz, mm
from ..analysis.fit.material import Material
from ..analysis.notices import Notice
from ..analysis.results.analysis import Analysis
from ..analysis.results.limits import VERDICTS, LimitCheck
from ..db import Run
from ..reports import material_words as words
from ..reports.documents.result import all_notices, result_document
from ..reports.figures import DISPLAYS, limit_text, shown, with_error
from .output import console, labelled, print_json, say, table, verdict_style, warn

OUTSIDE_LIMITS = 3


def report_result(
    analysis: Analysis | None,
    run: Run | None,
    as_json: bool,
    at_hz: Sequence[float] = (),
    notices: Sequence[Notice] = (),
    title: str = "",
    papers: bool = False,
) -> None:
    """`title` heads a result that is not stored."""
    if as_json:
        print_json(result_document(analysis, run, at_hz, notices))
    else:
        say(run_title(run) if run else title, "bold", indent=2)
        counts = run is None or run.status == "complete"
        if run and not counts:
            say(f"Status: {run.status}. {run.reason or ''}", "yellow", indent=2)
        if analysis:
            print_checks(analysis.limits if counts else ())
            _print_analysis(analysis, at_hz or analysis.spot_frequencies_hz, papers)
    warn(all_notices(analysis, run, notices))


def exit_by_verdict(analysis: Analysis) -> None:
    if analysis.verdict == "fail":
        raise Exit(OUTSIDE_LIMITS)


def run_title(run: Run) -> str:
    when = f"{run.measured_at.astimezone():%Y-%m-%d %H:%M}"
    return f"Run {run.id}: {', '.join(filter(None, [run.labels.title, when]))}"


def print_checks(checks: Sequence[LimitCheck]) -> None:
    """The worst comes first, so the first word is the coupon's verdict."""
    for check in sorted(checks, key=lambda check: -VERDICTS.index(check.verdict)):
        measured = shown(check.limit.quantity, check.measured) if check.measured else "no value"
        labelled(
            check.verdict.upper(), f"{limit_text(check.limit)}: {measured}", verdict_style(check.verdict)
        )


def print_spots(spectra: Spectra, at_hz: Sequence[float]) -> None:
    """`--json` and the report always have eps_eff. Here it gives way to Dk where the two do not fit."""
    columns = {
        quantity: [DISPLAYS[quantity].heading, *(shown(quantity, spectra.at(quantity, f)) for f in at_hz)]
        for quantity in QUANTITIES
        if quantity in spectra.bands
    }
    ghz = ["GHz", *(f"{f / 1e9:.4g}" for f in at_hz)]
    if (
        "dk" in columns
        and sum(1 + max(map(len, each)) for each in (ghz, *columns.values())) > console().width
    ):
        columns.pop("eps_eff", None)
    headings, *rows = zip(ghz, *columns.values(), strict=True)
    table(headings, rows)
    if any(all(cell == "-" for cell in row[1:]) for row in rows):
        say("There is no result outside the trusted band.")


def _print_analysis(analysis: Analysis, at_hz: Sequence[float], papers: bool) -> None:
    say()
    print_spots(analysis.spectra, at_hz)
    say()
    lengths = ", ".join(mm(line.length_m) for line in analysis.lines if line.used)
    low, high = map(hz, analysis.band_hz)
    kind = "Pairs" if analysis.is_differential else "Lines"
    labelled(kind, f"{lengths}; trusted from {low} to {high}. Intervals are 95 %.")
    if analysis.material:
        print_material(analysis.material)
    if "impedance" in analysis.skipped:
        labelled("Zc", f"not given: {analysis.skipped['impedance']}")
    print_tdr(analysis)
    middle_hz = analysis.material.reference_hz if analysis.material else at_hz[len(at_hz) // 2]
    _print_common_mode(analysis, middle_hz)
    if papers:
        print_papers(analysis, middle_hz)


def _print_common_mode(analysis: Analysis, frequency_hz: float) -> None:
    if analysis.common_mode:
        spot = analysis.common_mode.spectra.spot(frequency_hz)
        loss, eps_eff = shown("loss_db_per_m", spot["loss_db_per_m"]), with_error(spot["eps_eff"])
        labelled("Common", f"mode: {loss} dB/in, eps_eff {eps_eff} at {hz(frequency_hz)}")
    elif "common_mode" in analysis.skipped:
        labelled("Common", f"mode not given: {analysis.skipped['common_mode']}")


# MERGED: The lines of a summary on what Dk and Df are of, the split of the loss, and the copper.


def print_material(material: Material) -> None:
    split = ", ".join(f"{name} {words.percent_span(share)}" for name, share in words.loss_split(material))
    labelled("Dk, Df", f"Those of {words.subject(material)}.")
    labelled("Loss", f"At {hz(material.reference_hz)}: {split}.")
    labelled("Copper", words.roughness(material))
    labelled("Df budget", ", ".join(f"{entry.source} {entry.df:.1%}" for entry in material.budget[:3]))


# MERGED: The lines of a summary that give the published methods' own figures.

_NAMES = {"torres": "Torres", "zhang": "Zhang", "delta_l": "Delta-L"}


def print_papers(analysis: Analysis, frequency_hz: float) -> None:
    if analysis.impedance:
        labelled("Zc", f"by the method named {analysis.impedance.method!r} ({analysis.impedance.reason})")
    if analysis.torres:
        fit = analysis.torres.least_squares
        terms = f"K1 {fit.k1:.3g} Np/m/Hz^n, n {fit.n:.3f}, K2 {fit.k2:.3g} Np/m/Hz"
        crossover = f"; its two terms are equal at {hz(fit.crossover_hz, 3)}" if fit.crossover_hz else ""
        labelled("Torres", f"loss = K1 f^n + K2 f, with {terms}{crossover}")
    if zhang := analysis.zhang:
        at_hz = float(np.clip(frequency_hz, *zhang.frequency_hz[[0, -1]]))
        dk, df = (np.interp(at_hz, zhang.frequency_hz, curve) for curve in (zhang.dk, zhang.df))
        labelled("Zhang", f"Dk {dk:.3f}, Df {df:.4f} at {hz(at_hz, 3)}, taking the copper as smooth")
    if analysis.delta_l and (rows := analysis.delta_l.fits[0].table):
        row = min(rows, key=lambda row: abs(row.frequency_hz - frequency_hz))
        fit_text = f"uncertainty {row.uncertainty_percent:.1f}%, {analysis.delta_l.weight} weight"
        labelled("Delta-L", f"{row.loss_db_per_in:.3f} dB/in at {hz(row.frequency_hz)}, {fit_text}")
    for part, name in _NAMES.items():
        if part in analysis.skipped:
            labelled(name, f"not given: {analysis.skipped[part]}")


# MERGED: The TDR impedance in the terminal summary.


def print_tdr(analysis: Analysis) -> None:
    profiles = [(line.length_m, line.tdr) for line in analysis.lines if line.tdr and line.used]
    if not profiles:
        if reason := analysis.skipped.get("tdr"):
            labelled("TDR", f"not given: {reason}")
        return
    *others, (length_m, profile) = profiles
    start, end = (f"{100 * x:g}" for x in profile.zone)
    text = f"{shown('tdr_ohm', profile.mean_ohm)} ohm over {start} to {end} % of the {mm(length_m)} line"
    rest = "".join(f"; {each.mean_ohm.value:.1f} on {mm(other_m)}" for other_m, each in reversed(others))
    labelled("TDR", text + rest)
