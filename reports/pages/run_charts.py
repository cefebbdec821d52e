"""The plots of one run, and its section on the impedance profiles."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from ...analysis.basics.arrays import Complex, Real
from ...analysis.basics.constants import DB_PER_NEPER, METRES_PER_INCH
from ...analysis.basics.spectra import Quantity
from ...analysis.basics.words import mm
from ...analysis.cross_section.models import LineModel
from ...analysis.gamma.propagation import Propagation, effective_permittivity
from ...analysis.impedance.choice import Impedance
from ...analysis.impedance.tdr import WINDOW, Profile
from ...analysis.papers.torres import Torres
from ...analysis.papers.zhang import Zhang
from ...analysis.results.analysis import Analysis, CommonMode
from ...analysis.results.line_reports import as_two_port
from ..figures import DISPLAYS, shown
from ..material_words import part_name
from ..record import RunRecord
from .parts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    PINK,
    RED,
    Chart,
    Section,
    Series,
    Style,
    Table,
    band_series,
    heading,
)
from .run_summary import tdr_zone

_DB_PER_INCH = DB_PER_NEPER * METRES_PER_INCH
_SHADING_STEPS = 1000
_FEW_POINTS = 60
_PART_COLOURS = {"laminate": GREEN, "cover": PINK, "copper": ORANGE, "nickel": INK}


def untrusted_ghz(propagation: Propagation) -> list[tuple[float, float]]:
    """The stretches to shade, as finely as a plot can show them."""
    above_dc = propagation.frequency_hz > 0
    ghz = propagation.frequency_hz[above_dc] / 1e9
    edges = np.linspace(ghz[0], ghz[-1], _SHADING_STEPS + 1)
    doubted = np.interp((edges[1:] + edges[:-1]) / 2, ghz, propagation.trusted[above_dc]) < 0.5
    changes = edges[np.flatnonzero(np.diff(doubted, prepend=False, append=False))]
    return [(float(start), float(end)) for start, end in changes.reshape(-1, 2)]


def s_parameter_charts(record: RunRecord) -> list[Chart]:
    """Of the lines as stored, so they exist even for a run with no analysis."""
    analysis, through, back, mode = record.analysis, [], [], ""
    reports = {line.length_m: line for line in analysis.lines} if analysis else {}
    for raw, colour in zip((raw for raw in record.sweeps if raw.role == "line"), cycle(PALETTE)):
        sweep = as_two_port(raw.sweep, reports.get(record.lengths_m.get(raw.line or 0, -1.0)))
        mode = "dd" if sweep.differential else mode
        ghz, label = sweep.frequency_hz / 1e9, record.label(raw)
        through.append(Series(label, ghz, _db(sweep.s[:, min(1, sweep.ports - 1), 0]), colour, "noisy"))
        back.append(Series(label, ghz, _db(sweep.s[:, 0, 0]), colour, "noisy"))
    shading = untrusted_ghz(analysis.propagation) if analysis else []
    charts = [
        Chart("s21", f"Transmission, |S{mode}21| (dB)", through, untrusted=shading, from_zero=True),
        Chart("s11", f"Reflection, |S{mode}11| (dB)", back, untrusted=shading, from_zero=True),
    ]
    return charts if through else []


class RunCharts:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, propagation = analysis, analysis.propagation
        self._untrusted = untrusted_ghz(propagation)
        self._grid_hz = analysis.spectra.frequency_hz
        self._measured_hz = propagation.frequency_hz[propagation.gamma != 0]
        self._gamma = propagation.gamma[propagation.gamma != 0]

    def loss(self) -> Chart:
        """The split is shown only where a cross-section gives it a meaning."""
        analysis = self._analysis
        series = [self._measured(self._gamma.real * _DB_PER_INCH), *self._quantity("loss_db_per_m", "total")]
        if analysis.material and analysis.model:
            total = analysis.spectra.bands["loss_db_per_m"].value * METRES_PER_INCH
            shares = analysis.model.loss_shares(self._grid_hz)
            names = {part: part_name(part, analysis.material) for part in shares}
            if len(shares) == 2:
                names = {"copper": "conductor", "laminate": "dielectric"}
            series[2:2] = [
                self._on_grid(name, total * shares[x], _PART_COLOURS[x]) for x, name in names.items()
            ]
        return self._chart("loss", heading("loss_db_per_m"), series, from_zero=True)

    def eps_eff(self) -> Chart:
        measured = self._measured(effective_permittivity(self._measured_hz, self._gamma))
        series = [measured, *self._quantity("eps_eff", "smoothed")]
        return self._chart("eps-eff", "Effective permittivity, εeff", series)

    def laminate(self, quantity: Quantity) -> Chart:
        series, title = self._quantity(quantity, "causal fit"), heading(quantity)
        return self._chart(quantity, title, series, from_zero=quantity == "df")

    def zc(self) -> Chart:
        return self._chart("zc", heading("zc_ohm"), self._quantity("zc_ohm", "reported"))

    def zc_methods(self, impedance: Impedance) -> Chart:
        series, colours = [], cycle(PALETTE[1:])
        for name, curve in impedance.curves.items():
            style: Style = "points" if len(curve.points) < _FEW_POINTS else "faint"
            look: tuple[str, Style] = (BLUE, "line") if name == impedance.method else (next(colours), style)
            ghz = self._analysis.propagation.frequency_hz[curve.points] / 1e9
            series.append(Series(name, ghz, curve.zc_ohm.real, *look))
        return self._chart("zc-methods", "Zc by each method, real part (Ω)", series)

    def rlgc(self) -> list[Chart]:
        """Without a cross-section the fitted line's split between R and G is arbitrary, and is not shown."""
        analysis, columns = self._analysis, []
        if impedance := analysis.impedance:
            curve, propagation = impedance.curves[impedance.method], analysis.propagation
            f, gamma = propagation.frequency_hz[curve.points], propagation.gamma[curve.points]
            z, y = gamma * curve.zc_ohm, gamma / curve.zc_ohm
            # An error in the size of Zc scales all four. One in its phase moves loss between R and G.
            z_error, y_error = (x * curve.error + x.imag * curve.phase_error_rad for x in (z, y))
            values, errors = _rlgc(f, z, y), _rlgc(f, z_error, y_error)
            columns.append(
                [
                    Series("from measured Zc", f / 1e9, x, BLUE, "noisy", (x - abs(error), x + abs(error)))
                    for x, error in zip(values, errors, strict=True)
                ]
            )
        if analysis.material and (model := analysis.model):
            f = self._grid_hz
            columns.append(
                [self._on_grid("fitted line", x, INK) for x in _rlgc(f, model.series(f), model.shunt(f))]
            )
        if rlgc := analysis.torres and analysis.torres.rlgc:
            f, values = rlgc.frequency_hz, _rlgc(rlgc.frequency_hz, rlgc.series(), rlgc.shunt())
            columns.append([Series("Torres-Torres", f / 1e9, x, PINK, "faint") for x in values])
        return [
            self._chart(f"rlgc-{title[0].lower()}", title, series, from_zero=title[0] in "RG")
            for title, *series in zip(("R (Ω/m)", "L (nH/m)", "G (mS/m)", "C (pF/m)"), *columns, strict=True)
        ]

    def against_model(self, model: LineModel) -> list[Chart]:
        fitted, error = model.gamma(self._grid_hz), self._gamma - model.gamma(self._measured_hz)
        zero = self._on_grid("", np.zeros(len(self._grid_hz)), INK)
        delay = 1e12 * METRES_PER_INCH / (2 * np.pi)

        def overlay(name: str, title: str, measured: Real, modelled: Real) -> Chart:
            series = [self._measured(measured, "noisy"), self._on_grid("fitted line", modelled, BLUE)]
            return self._chart(name, title, series)

        def residual(name: str, title: str, values: Real) -> Chart:
            series = Series("measured − fitted", self._measured_hz / 1e9, values, ORANGE, "noisy")
            return self._chart(name, title, [series, zero])

        delays = self._gamma.imag / self._measured_hz * delay, fitted.imag / self._grid_hz * delay
        return [
            overlay(
                "model-loss", "Loss (dB/in)", self._gamma.real * _DB_PER_INCH, fitted.real * _DB_PER_INCH
            ),
            residual("residual-loss", "Residual of loss (dB/in)", error.real * _DB_PER_INCH),
            overlay("model-delay", "Phase delay (ps/in)", *delays),
            residual("residual-phase", "Residual of phase (°/in)", np.degrees(error.imag) * METRES_PER_INCH),
        ]

    def torres(self, torres: Torres) -> Chart:
        fit, f = torres.least_squares, self._grid_hz
        first, second = fit.conductor(f) * _DB_PER_INCH, fit.dielectric(f) * _DB_PER_INCH
        series = [
            self._measured(self._gamma.real * _DB_PER_INCH),
            self._on_grid("sum", first + second, BLUE, "line"),
            self._on_grid("K1·f^n", first, ORANGE),
            self._on_grid("K2·f", second, GREEN),
        ]
        return self._chart("torres", "Torres-Torres split of the loss (dB/in)", series, from_zero=True)

    def zhang(self, zhang: Zhang) -> list[Chart]:
        ghz, length_m = zhang.frequency_hz / 1e9, max(line.length_m for line in self._analysis.lines)
        debye, (measured, modelled) = zhang.debye.permittivity(zhang.frequency_hz), zhang.s21(length_m)
        df = [
            *band_series(self._analysis.spectra, "df", "causal fit"),
            Series("Zhang", ghz, zhang.df, ORANGE, "noisy"),
            Series("its Debye fit", ghz, -debye.imag / debye.real, INK, "dashed"),
        ]
        s21 = [
            Series("measured", ghz, _db(measured), GREY),
            Series("Debye fit", ghz, _db(modelled), INK, "dashed"),
        ]
        return [
            self._chart("zhang-df", "Zhang: Df with the copper taken as smooth", df, from_zero=True),
            self._chart("zhang-s21", f"Zhang: |S21| of a matched {mm(length_m)} line (dB)", s21),
        ]

    def modes(self, common: CommonMode) -> list[Chart]:
        quantities: dict[str, Quantity] = {"modes-loss": "loss_db_per_m", "modes-eps-eff": "eps_eff"}
        return [
            self._chart(name, heading(quantity), series)
            for name, quantity in quantities.items()
            if (
                series := band_series(self._analysis.spectra, quantity, "differential")
                + band_series(common.spectra, quantity, "common", ORANGE)
            )
        ]

    def _chart(self, name: str, title: str, series: Sequence[Series], from_zero: bool = False) -> Chart:
        return Chart(name, title, series, untrusted=self._untrusted, from_zero=from_zero)

    def _measured(self, values: Real, style: Style = "faint") -> Series:
        return Series("measured", self._measured_hz / 1e9, values, GREY, style)

    def _on_grid(self, label: str, values: Real, colour: str, style: Style = "dashed") -> Series:
        return Series(label, self._grid_hz / 1e9, values, colour, style)

    def _quantity(self, quantity: Quantity, label: str) -> list[Series]:
        """Its band, and the customer's limits on it."""
        series = band_series(self._analysis.spectra, quantity, label)
        limits = [check.limit for check in self._analysis.limits if check.limit.quantity == quantity]
        sides: tuple[Style, ...] = ("maximum", "minimum")
        for side in sides:
            if marks := [(x.frequency_hz, bound) for x in limits if (bound := getattr(x, side)) is not None]:
                at_hz, bounds = np.transpose(marks)
                series.append(Series(side[:3], at_hz / 1e9, bounds * DISPLAYS[quantity].scale, RED, side))
        return series


def tdr_section(analysis: Analysis) -> Iterator[Section]:
    """A run that was analysed before there were profiles has neither one nor a reason."""
    profiles = [(mm(line.length_m), line.tdr) for line in analysis.lines if line.tdr]
    if not profiles:
        if reason := analysis.skipped.get("tdr"):
            yield Section("TDR", text=f"There is no impedance profile: {reason}.")
        return
    kind = "Differential impedance" if analysis.is_differential else "Impedance"
    longest = profiles[-1][1]
    sentences = [
        f"{kind} as a step of {longest.rise_time_s * 1e12:.3g} ps rise time (10 to 90 %, {WINDOW} window) "
        f"sees it, which resolves {longest.resolution_m * 1e3:.2g} mm. The resistance of the copper adds to "
        "the reading as the step travels, so a uniform lossy line slopes upward and reads above Zc.",
        *(f"The {mm(x.length_m)} line has no profile: {x.no_tdr}." for x in analysis.lines if x.no_tdr),
    ]
    charts = [_tdr_chart(profiles, kind, end) for end in (0, 1)]
    yield Section("TDR", [*charts, _tdr_table(profiles)], " ".join(sentences))


def _tdr_chart(profiles: Sequence[tuple[str, Profile]], kind: str, end: int) -> Chart:
    series = []
    for (label, profile), colour in zip(profiles, cycle(PALETTE)):
        margin_m = max(0.08 * profile.length_m, 3 * profile.resolution_m)
        margin_m += profile.launch_s * profile.speed_m_per_s / 2
        near = np.abs(profile.distance_m - profile.length_m / 2) <= profile.length_m / 2 + margin_m
        ohm = profile.ohm[end, near].astype(float)
        zone = np.array(profile.zone) if end == 0 else 1 - np.array(profile.zone[::-1])
        mean = Series("", zone * profile.length_m * 1e3, np.full(2, profile.ends_ohm[end]), colour, "dashed")
        series += [Series(label, profile.distance_m[near] * 1e3, ohm, colour), mean]
    start = "the start of the trace" if profiles[-1][1].is_trace_alone else "the port"
    return Chart(
        f"tdr-port-{end + 1}",
        f"{kind} from port {end + 1} (Ω)",
        series,
        "Dashes mark each line's zone and its mean there.",
        x=f"Distance from {start} (mm)",
    )


def _tdr_table(profiles: Sequence[tuple[str, Profile]]) -> Table:
    rows = [
        [label, shown("tdr_ohm", x.mean_ohm), *(f"{ohm:.2f}" for ohm in (*x.ends_ohm, x.spread_ohm))]
        for label, x in profiles
    ]
    headings = ["Line", "Mean", "From port 1", "From port 2", "Highest less lowest"]
    return Table(f"TDR impedance from {tdr_zone(profiles[0][1])} of each line (Ω)", headings, rows)


def _db(s: Complex) -> Real:
    return 20 * np.log10(np.maximum(np.abs(s), 1e-8))


def _rlgc(frequency_hz: Real, z: Complex, y: Complex) -> tuple[Real, Real, Real, Real]:
    """In the units of the plots."""
    omega = 2 * np.pi * frequency_hz
    return z.real, z.imag / omega * 1e9, y.real * 1e3, y.imag / omega * 1e12
