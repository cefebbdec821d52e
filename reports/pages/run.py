"""The page of one run: the verdict and the headline first, then the evidence, then the provenance."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...analysis.basics.spectra import USUAL_HZ, Interval, Quantity
from ...analysis.basics.words import counted, hz, mm
from ...analysis.fit.material import Material, RoughnessFit
from ...analysis.fit.rebuilding import Fidelity, MeasuredLine
from ...analysis.impedance.choice import Impedance
from ...analysis.papers.delta_l import DeltaL
from ...analysis.papers.torres import Torres
from ...analysis.papers.zhang import Zhang
from ...analysis.results.analysis import Analysis
from ...analysis.results.limits import OTHER_TEMPERATURE
from ...analysis.results.line_reports import LineReport
from ...db import Amendment, RawSweep
from .. import material_words as words
from ..documents.result import all_notices
from ..figures import ghz, shown
from ..record import RunRecord, impedance_source
from ..text import one_line
from .parts import (
    VERDICT_TONES,
    Badge,
    Block,
    Cell,
    Facts,
    Page,
    Section,
    Table,
    Tile,
    name_of,
    typeset,
    warnings_section,
    when,
)
from .run_charts import RunCharts, s_parameter_charts, tdr_section
from .run_summary import budget, delta_l_figures, in_brief, limits, papers_in_brief, spots, torres_figures

_TILE_ORDER: tuple[Quantity, ...] = ("loss_db_per_m", "dk", "df", "zc_ohm", "eps_eff")
_LIMIT_OUTCOMES = {
    "fail": "not met",
    "marginal": "marginal (the 95 % interval straddles the limit)",
    "unknown": "unchecked (the data gives no value there)",
    "pass": "met",
}
_WITHOUT_ANALYSIS = {
    "capturing": "The capture has not ended.",
    "captured": "The sweeps are stored but not yet analysed: run `couponbench reanalyze`.",
}
_UNKNOWN = "not recorded"
_REMOVED = {"switch-terms": "switch terms removed", "fixture-1": "fixture files"}
_SOURCES = {
    "measure": "measured",
    "import": "imported from files",
    "campaign": "measured in a campaign",
    "demo": "the demo's simulated bench",
}


@np.errstate(all="ignore")  # untrusted points are drawn too
def run_page(record: RunRecord) -> Page:
    run, analysis = record.run, record.analysis
    fidelity = (
        Fidelity.of(MeasuredLine.of(analysis.propagation, analysis.model))
        if analysis and analysis.model
        else None
    )
    notices = all_notices(analysis, run) + (fidelity.notices() if fidelity else [])
    verdict, summary = _verdict(record)
    if notices:
        summary += f" See {counted(len(notices), 'warning')} below."

    sections = [*warnings_section(notices), *_measured(record)]
    if analysis:
        charts = RunCharts(analysis)
        sections = [_headline(analysis, charts), *sections, *_evidence(analysis, charts, fidelity)]
    described = run.labels
    subtitle = [run.name, when(run.measured_at), described.layer and f"layer {described.layer}"]
    subtitle += [described.direction, described.foil, _lines(analysis) if analysis else None]
    return Page(
        "Coupon report",
        record.title,
        " · ".join(filter(None, subtitle)),
        verdict,
        summary,
        _tiles(analysis) if analysis else [],
        [*sections, _provenance(record)],
    )


def _verdict(record: RunRecord) -> tuple[Badge, str]:
    run, analysis = record.run, record.analysis
    if run.status != "complete" or analysis is None:
        reason = (run.reason or _WITHOUT_ANALYSIS.get(run.status, "No reason was recorded")).rstrip(".")
        kept = (
            "Do not rely on these figures." if analysis else "There are no results; what was stored is below."
        )
        return Badge(run.status.replace("-", " "), "bad"), f"{reason}. {kept}"
    band = "The data is trusted from {} to {}.".format(*map(hz, analysis.band_hz))
    if analysis.verdict is None:
        none = "No limits were set"
        if any(notice.code == OTHER_TEMPERATURE for notice in analysis.notices):
            none = "No limit is for this run's temperature"
        return Badge("measured", "neutral"), f"{none}, so there is no pass or fail. {band}"
    counts = Counter[str](check.verdict for check in analysis.limits)
    outcomes = ", ".join(f"{counts[key]} {words}" for key, words in _LIMIT_OUTCOMES.items() if counts[key])
    summary = f"Limits: {outcomes}. {band}"
    return Badge(analysis.verdict, VERDICT_TONES[analysis.verdict]), summary


def _lines(analysis: Analysis) -> str:
    lengths = [mm(line.length_m) for line in analysis.lines if line.used]
    kind = "differential pair" if analysis.is_differential else "line"
    return f"{kind}{'s' if len(lengths) > 1 else ''} of {', '.join(lengths)}" if lengths else ""


def _tiles(analysis: Analysis) -> list[Tile]:
    """At the spot frequency nearest to the one that data sheets quote."""
    spectra = analysis.spectra
    inside = [f for f in analysis.spot_frequencies_hz if any(spectra.spot(f).values())]
    at_hz = min(inside or spectra.default_spots(), key=lambda f: abs(f - USUAL_HZ))
    return [
        Tile(f"{name_of(x)} at {hz(at_hz)}", shown(x, interval), _tile_detail(x, interval.value))
        for x in _TILE_ORDER
        if (interval := spectra.at(x, at_hz))
    ]


def _tile_detail(quantity: Quantity, value: float) -> str:
    if quantity == "loss_db_per_m":
        return f"dB/in ({value / 100:.3g} dB/cm)"
    words = {"dk": "of the laminate", "df": "of the laminate", "eps_eff": "of the line"}
    return words.get(quantity, "Ω, real part")


def _headline(analysis: Analysis, charts: RunCharts) -> Section:
    """Two plots, the figures, then the other two."""
    plots = [charts.loss()]
    if "df" in analysis.spectra.bands:
        plots += [charts.laminate("df"), charts.laminate("dk")]
    if "eps_eff" in analysis.spectra.bands:
        plots.append(charts.eps_eff())
    at_hz, checks = analysis.spot_frequencies_hz, [limits(analysis.limits)] if analysis.limits else []
    figures: list[Block] = [*checks, spots(analysis.spectra, at_hz), in_brief(analysis, at_hz)]
    return Section("", [*plots[:2], *figures, *plots[2:]])


def _measured(record: RunRecord) -> Iterator[Section]:
    blocks: list[Block] = [*s_parameter_charts(record)]
    text = "As stored, with the launches included."
    if record.analysis and record.analysis.lines:
        blocks.append(_line_quality(record.analysis))
        if not record.analysis.calibrated:
            text += " The data is uncalibrated, so these curves include the analyzer and its cables."
    if blocks:
        yield Section("S-parameters", blocks, text)


def _evidence(analysis: Analysis, charts: RunCharts, fidelity: Fidelity | None) -> Iterator[Section]:
    if material := analysis.material:
        text = "What limits the certainty of Dk and Df, and which models of roughness fit the copper's loss."
        tables = [budget(material.budget, material.reference_hz), _roughness(material)]
        yield Section("Uncertainty and copper", tables, text)

    if impedance := analysis.impedance:
        text = f"The reported Zc is by the {impedance.method} method ({impedance.reason})."
        yield Section("Impedance", [charts.zc(), charts.zc_methods(impedance), _zc_methods(impedance)], text)
    elif reason := analysis.skipped.get("impedance"):
        yield Section("Impedance", text=f"Zc is not given: {reason}.")
    yield from tdr_section(analysis)

    source = typeset(impedance_source(analysis)[1])
    if impedance or (material and analysis.model):
        text = f"Per metre of line. They rest on Zc, which is {source}."
        if impedance:
            error = impedance.curves[impedance.method].phase_error_rad
            text += f" Its phase divides the loss between R and G, and leaves G/ωC uncertain by ±{error:.2g}."
        yield Section("RLGC", charts.rlgc(), text)

    if analysis.model and fidelity:
        text = f"The fitted line is the causal model that the exports hold. {fidelity.sentence}"
        if not material:
            text += " It describes this line only, and says nothing of the laminate or the copper."
        yield Section("Model against measurement", charts.against_model(analysis.model), text)

    if analysis.common_mode:
        text = "Every other figure in this report is of the differential mode."
        yield Section("Common mode", charts.modes(analysis.common_mode), text)
    yield from _papers(analysis, charts)


def _papers(analysis: Analysis, charts: RunCharts) -> Iterator[Section]:
    blocks: list[Block] = []
    if analysis.delta_l:
        blocks += _delta_l(analysis.delta_l)
    if analysis.torres:
        blocks += [charts.torres(analysis.torres), _torres(analysis.torres)]
    if analysis.zhang:
        blocks += [*charts.zhang(analysis.zhang), _zhang(analysis.zhang)]
    brief = papers_in_brief(analysis, analysis.spot_frequencies_hz)
    if blocks or any(text for _, text in brief.rows):
        text = "For comparison with other laboratories. None of these replaces the figures at the top."
        yield Section("Published methods", [brief, *blocks], text)


def _provenance(record: RunRecord) -> Section:
    """All that a Delta-L report lists, and what is needed to trace the run."""
    blocks: list[Block] = [_sample(record), _measurement(record), _sweeps(record)]
    blocks += [_record(record)] if record.run.is_stored else []
    if amendments := record.amendments:
        rows = [[when(x.created_at), x.who, _change(x), x.reason] for x in amendments]
        blocks.append(Table("Amendments", ["When", "Who", "Change", "Reason"], rows, labels=4, wide=True))
    return Section("Provenance", blocks)


def _sample(record: RunRecord) -> Facts:
    coupon = record.run.coupon
    rows = [
        *((name, text and one_line(text)) for name, text in coupon.labels.rows()),
        ("Cross-section", _keys(coupon.typed.get("cross_section")) or "not given"),
    ]
    return Facts("Sample", rows)


def _measurement(record: RunRecord) -> Facts:
    run, analysis = record.run, record.analysis
    given = [run.instrument.settings if run.instrument else {}, *(x.settings or {} for x in record.sweeps)]

    def setting(key: str) -> list[Any]:
        """The lines of one run may differ, as when each path of a switch has its own calibration."""
        return list(dict.fromkeys(each[key] for each in given if each.get(key) is not None))

    correction = [*setting("correction"), *setting("correction_type"), *setting("calibration")]
    if analysis:
        correction.append("analysed as " + ("calibrated" if analysis.calibrated else "raw data"))
    roles = {raw.role for raw in record.sweeps}
    removal = [text for role, text in _REMOVED.items() if role in roles]
    if analysis:
        removal.append("eigenvalue method" if len(analysis.lines) > 1 else "one line, taken as de-embedded")
    rows = [
        ("Measured", when(run.measured_at)),
        ("Instrument", run.instrument.identity if run.instrument else _UNKNOWN),
        ("IF bandwidth", ", ".join(map(hz, setting("if_bandwidth_hz"))) or _UNKNOWN),
        ("Power", ", ".join(f"{x:g} dBm" for x in setting("power_dbm")) or None),
        ("Averages", ", ".join(map(str, setting("averages"))) or None),
        ("Correction", ", ".join(map(str, correction)) or _UNKNOWN),
        ("De-embedding", ", ".join(removal) or None),
        ("Analysis settings", _keys(run.coupon.typed.get("analysis"))),
    ]
    return Facts("Measurement", rows)


def _sweeps(record: RunRecord) -> Table:
    def row(raw: RawSweep) -> list[Cell]:
        frequency_hz = raw.sweep.frequency_hz
        steps = np.diff(frequency_hz)
        even = len(steps) and np.ptp(steps) < 0.01 * steps.mean()
        source = raw.file_name or (when(raw.taken_at) if raw.taken_at else None)
        return [
            record.label(raw),
            source,
            raw.file_sha256 and raw.file_sha256[:12],
            f"{hz(frequency_hz[0])} to {hz(frequency_hz[-1])}",
            hz(steps.mean()) if even else "uneven",
            f"{len(frequency_hz):,}",
            str(raw.sweep.ports),
        ]

    headings = ["Sweep", "File or time", "SHA-256 starts", "Range", "Step", "Points", "Ports"]
    caption = "" if record.sweeps else "No sweep was stored."
    return Table("Sweeps", headings, [row(raw) for raw in record.sweeps], caption, labels=3, wide=True)


def _record(record: RunRecord) -> Facts:
    run, summary = record.run, record.run.analysis
    campaign = f", campaign {run.campaign_id}" if run.campaign_id else ""
    analysed = None
    if summary:
        versions = f"couponbench {summary.software_version} (method version {summary.method_version})"
        analysed = f"{when(summary.created_at)}, by {versions}"
    rows = [
        ("Run", f"{run.id}, {run.uuid}"),
        ("Source", _SOURCES[run.source] + campaign),
        ("Stored", f"{when(run.created_at)}, by couponbench {run.software_version}"),
        ("Analysed", analysed),
    ]
    return Facts("Record", rows, wide=True)


def _change(amendment: Amendment) -> str:
    changes = (
        f"{key}: {old or '(none)'} → {new or '(none)'}" for key, (old, new) in amendment.changes.items()
    )
    return "; ".join(changes) if amendment.kind == "amend" else amendment.kind


def _keys(table: Mapping[str, Any] | None) -> str | None:
    """A table of the coupon file, as the user wrote it."""
    lines = (
        f"{key.replace('_', ' ')}: {', '.join(map(str, value)) if isinstance(value, list) else value}"
        for key, value in (table or {}).items()
    )
    return "\n".join(map(one_line, lines)).replace("+-", "±") or None


def _line_quality(analysis: Analysis) -> Table:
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


def _roughness(material: Material) -> Table:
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


def _zc_methods(impedance: Impedance) -> Table:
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


def _delta_l(result: DeltaL) -> list[Table | Facts]:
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


def _torres(result: Torres) -> Table:
    fits = {"Least squares": result.least_squares, "Derivative": result.derivative, "n fixed": result.plain}
    rows = [[name, *torres_figures(fit)] for name, fit in fits.items() if fit]
    caption = (
        "α = K1·f^n + K2·f, in Np/m and Hz. The paper takes the first term as the copper's and the second as "
        "the dielectric's, so loss that roughness adds in proportion to f counts as the dielectric's."
    )
    return Table(
        "Torres-Torres and Sejas-García (2010)", ["Route", "K1", "n", "K2", "Crossover"], rows, caption
    )


def _zhang(result: Zhang) -> Facts:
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
