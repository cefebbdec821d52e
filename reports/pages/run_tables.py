"""The tables that a run's report has beyond those of its summary."""

import numpy as np

from ...analysis.basics.spectra import Interval
from ...analysis.basics.words import hz, mm
from ...analysis.fit.material import Material, RoughnessFit
from ...analysis.impedance.choice import Impedance
from ...analysis.papers.delta_l import DeltaL
from ...analysis.papers.torres import Torres
from ...analysis.papers.zhang import Zhang
from ...analysis.results.analysis import Analysis
from ...analysis.results.line_reports import LineReport
from .. import material_words as words
from ..figures import ghz
from .parts import Badge, Bar, Cell, Facts, Table
from .run_summary import delta_l_figures, torres_figures


def line_quality(analysis: Analysis) -> Table:
    def row(line: LineReport) -> dict[str, Cell]:
        cells: dict[str, Cell] = {
            "Line": f"{mm(line.length_m)} {line.name}",
            "Used": "yes" if line.used else Badge("left out", "doubtful"),
            **{name.capitalize(): f"{score:.1f} %" for name, score in vars(line.quality).items()},
        }
        if line.balance:
            cells["Skew"] = f"{line.balance.skew_s * 1e12:.2f} ps"
            cells["Mode conversion"] = f"{line.balance.conversion_db:.0f} dB"
        if repeat := line.repeatability:
            cells["S21 when reversed"] = f"{repeat.s21_db:.3f} dB, {repeat.s21_deg:.2f}°"
        return cells

    rows = [row(line) for line in analysis.lines]
    headings = list(dict.fromkeys(name for cells in rows for name in cells))
    caption = "These are the IEEE 370 figures. Good real data often scores low, so no result rests on them."
    return Table("Quality", headings, [[x.get(name) for name in headings] for x in rows], caption, wide=True)


def budget(material: Material) -> Table:
    most_dk = max((entry.dk for entry in material.budget), default=0) or 1
    most_df = max((entry.df for entry in material.budget), default=0) or 1
    rows: list[list[Cell]] = [
        [
            x.source[:1].upper() + x.source[1:],
            Bar(f"{x.dk:.3%}", x.dk / most_dk),
            Bar(f"{x.df:.1%}", x.df / most_df),
        ]
        for x in material.budget
    ]
    caption = (
        "Each source's part of the 95 % interval; they add as squares. The longest bar is the one to improve."
    )
    return Table(f"Uncertainty budget at {hz(material.reference_hz)}", ["Source", "Dk", "Df"], rows, caption)


def copper(material: Material) -> Table:
    def span(interval: Interval, scale: float) -> str:
        value, low, high = (x * scale for x in (interval.value, interval.low, interval.high))
        return f"{value:.2f} ({low:.2f} to {high:.2f})"

    def row(fit: RoughnessFit) -> list[Cell]:
        likely = f"{fit.probability:.0%}" if fit.probability >= words.LEAST_PROBABILITY else "under 1%"
        size, factor = (span(x, scale) if x else None for x, scale in ((fit.size_m, 1e6), (fit.factor, 1)))
        return [words.ROUGHNESS_NAMES[fit.name], likely, size, factor]

    caption = (
        "The first model is the fitted line's. "
        "Size and factor are the nodule radius and surface ratio for Huray, and Rq and the roughness factor "
        "for Hammerstad. The gradient model's size is Rq of the trace's base. They are effective values that "
        "reproduce the loss, not a measurement of the foil's profile."
    )
    headings = ["Model", "Probability", "Size (µm)", "Factor"]
    return Table("Roughness", headings, [row(fit) for fit in material.roughness], caption)


def zc_methods(impedance: Impedance) -> Table:
    rows: list[list[Cell]] = [
        [
            Badge(name, "neutral") if name == impedance.method else name,
            f"{np.median(curve.zc_ohm.real):.2f}",
            f"±{curve.error:.1%}",
            f"±{np.degrees(curve.phase_error_rad):.2f}°",
        ]
        for name, curve in sorted(impedance.curves.items(), key=lambda item: item[1].error)
    ]
    missing = [f"No {name}: {reason}." for name, reason in impedance.skipped.items()]
    caption = " ".join(
        ["All but the launch fit are from Blando et al. (2011). Launches cause the ripple.", *missing]
    )
    return Table("Methods", ["Method", "Median (Ω)", "Error", "Phase error"], rows, caption, wide=True)


def delta_l(result: DeltaL) -> list[Table | Facts]:
    rows = [
        [
            fit.lines.replace(" mm /", ",").removesuffix(" mm"),
            ghz(row.frequency_hz),
            *delta_l_figures(row),
        ]
        for fit in result.fits
        for row in fit.table
    ]
    caption = "This uncertainty says how well the curve fits within ±1 GHz. It is not an interval."
    if not rows:
        caption = "No customary frequency lies in the trusted band."
    fit = result.fits[0]
    method = [
        ("Method", "After IPC-TM-650 2.5.5.14. No compliance is claimed."),
        ("De-embedding", "Eigenvalue method"),
        ("Curve, in dB/in", f"IL0 + a·x^b + c·x² + d·x\nx = f − {hz(fit.f0_hz)}, in GHz"),
        ("Coefficients", f"IL0 {fit.il0:.4g}, a {fit.a:.4g}, b {fit.b:.4g}, c {fit.c:.4g}, d {fit.d:.4g}"),
        ("Weight", "uniform" if result.weight == "uniform" else "low-frequency, (1 − f/fmax)³"),
    ]
    return [
        Table("Delta-L", ["Lines (mm)", "GHz", "Loss (dB/in)", "Uncertainty"], rows, caption),
        Facts("Delta-L fit", method),
    ]


def torres(result: Torres) -> Table:
    fits = {"Least squares": result.least_squares, "Derivative": result.derivative, "n fixed": result.plain}
    rows = [[name, *torres_figures(fit)] for name, fit in fits.items() if fit]
    caption = (
        "α = K1·f^n + K2·f, in Np/m and Hz. The paper takes the first term as the copper's and the second as "
        "the dielectric's, so loss that roughness adds in proportion to f counts as the dielectric's."
    )
    return Table(
        "Torres-Torres and Sejas-García (2010)", ["Route", "K1", "n", "K2", "Crossover"], rows, caption
    )


def zhang(result: Zhang) -> Facts:
    debye = result.debye
    terms = (f"Δε {a:.4f}, τ {tau * 1e12:.4g} ps" for a, tau in zip(debye.strength, debye.tau_s, strict=True))
    rows = [
        ("Copper", "Taken as smooth. On rough copper this Df reads high."),
        (
            "Debye fit",
            "; ".join([f"ε∞ {debye.eps_infinity:.4f}", *terms, f"σ {debye.conductivity_s_per_m:.3g} S/m"]),
        ),
        ("First higher mode", hz(result.cutoff_hz, 3)),
    ]
    return Facts("Zhang et al. (2006)", rows, wide=True)
