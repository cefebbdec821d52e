"""One screen that says what a coupon measured."""

from collections.abc import Sequence

import numpy as np
from typer import Exit

from ..analysis.basics.units import hz, mm
from ..analysis.notices import Notice
from ..analysis.results.analysis import Analysis
from ..analysis.results.spectra import QUANTITIES, Spectra
from ..db import Run
from ..reports.documents.result import all_notices, result_document
from ..reports.figures import DISPLAYS, limit_text, shown, with_error
from .material_summary import print_material
from .output import labelled, print_json, say, table, verdict_style, warn

OUTSIDE_LIMITS = 3
_PART_NAMES = {
    "impedance": "Zc",
    "zhang": "Zhang",
    "torres": "Torres",
    "delta_l": "Delta-L",
    "common_mode": "Common",
}


def report_result(
    analysis: Analysis | None,
    run: Run | None,
    as_json: bool,
    at_hz: Sequence[float] = (),
    notices: Sequence[Notice] = (),
    title: str = "",
) -> None:
    """`title` heads a result that is not stored."""
    if as_json:
        print_json(result_document(analysis, run, at_hz, notices))
    else:
        say(run_title(run) if run else title, "bold", indent=2)
        if run and run.status != "complete":
            say(f"Status: {run.status}. {run.reason or ''}", "yellow", indent=2)
        if analysis:
            _print_analysis(analysis, at_hz or analysis.spot_frequencies_hz)
    warn(all_notices(analysis, run, notices))


def exit_by_verdict(analysis: Analysis) -> None:
    if analysis.verdict == "fail":
        raise Exit(OUTSIDE_LIMITS)


def run_title(run: Run) -> str:
    when = f"{run.measured_at.astimezone():%Y-%m-%d %H:%M}"
    return f"Run {run.id}: {', '.join(filter(None, [run.labels.title, when]))}"


def print_spots(spectra: Spectra, at_hz: Sequence[float]) -> None:
    present = [quantity for quantity in QUANTITIES if quantity in spectra.bands]
    rows = [
        [f"{f / 1e9:.4g}", *(shown(quantity, spectra.at(quantity, f)) for quantity in present)] for f in at_hz
    ]
    table(["GHz", *(DISPLAYS[quantity].heading for quantity in present)], rows)
    if any(all(cell == "-" for cell in row[1:]) for row in rows):
        say("There is no result outside the trusted band.")


def _print_analysis(analysis: Analysis, at_hz: Sequence[float]) -> None:
    lengths = ", ".join(mm(line.length_m) for line in analysis.lines if line.used)
    low, high = analysis.band_hz
    kind = "Pairs" if analysis.is_differential else "Lines"
    say(f"{kind} of {lengths}; trusted from {hz(low)} to {hz(high)}. Intervals are 95 %.", indent=2)
    say()
    print_spots(analysis.spectra, at_hz)
    say()
    if analysis.material:
        print_material(analysis.material)
    if analysis.impedance:
        labelled("Zc", f"by {analysis.impedance.method} ({analysis.impedance.reason})")
    _print_papers(analysis, analysis.material.reference_hz if analysis.material else at_hz[len(at_hz) // 2])
    for part, name in _PART_NAMES.items():
        if part in analysis.skipped:
            labelled(name, f"not given: {analysis.skipped[part]}")
    for check in analysis.limits:
        measured = shown(check.limit.quantity, check.measured)
        labelled(
            check.verdict.upper(), f"{limit_text(check.limit)}: {measured}", verdict_style(check.verdict)
        )


def _print_papers(analysis: Analysis, frequency_hz: float) -> None:
    if analysis.torres:
        fit = analysis.torres.least_squares
        crossover = f", crossover {hz(fit.crossover_hz, 3)}" if fit.crossover_hz else ""
        labelled("Torres", f"K1 {fit.k1:.3g}, n {fit.n:.3f}, K2 {fit.k2:.3g}{crossover}")
    if zhang := analysis.zhang:
        at_hz = float(np.clip(frequency_hz, *zhang.frequency_hz[[0, -1]]))
        dk, df = (np.interp(at_hz, zhang.frequency_hz, curve) for curve in (zhang.dk, zhang.df))
        labelled("Zhang", f"Dk {dk:.3f}, Df {df:.4f} at {hz(at_hz, 3)}, taking the copper as smooth")
    if analysis.delta_l and (rows := analysis.delta_l.fits[0].table):
        row = min(rows, key=lambda row: abs(row.frequency_hz - frequency_hz))
        fit_text = f"uncertainty {row.uncertainty_percent:.1f}%, {analysis.delta_l.weight} weight"
        labelled("Delta-L", f"{row.loss_db_per_in:.3f} dB/in at {hz(row.frequency_hz)}, {fit_text}")
    if analysis.common_mode:
        spectra = analysis.common_mode.spectra
        loss, eps_eff = (
            shown("loss_db_per_m", spectra.at("loss_db_per_m", frequency_hz)),
            spectra.at("eps_eff", frequency_hz),
        )
        labelled("Common", f"{loss} dB/in, eps_eff {with_error(eps_eff)} at {hz(frequency_hz)}")
