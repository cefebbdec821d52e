"""The lines of a summary that give the published methods' own figures."""

import numpy as np

from ..analysis.basics.units import hz
from ..analysis.results.analysis import Analysis
from .output import labelled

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
