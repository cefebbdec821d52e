"""The whole analysis of one coupon. A part that cannot be had leaves its reason, and holds up no other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, repeat
from typing import TypeVar

import numpy as np

from .basics.spectra import Band
from .basics.words import hz, mm
from .checks.examination import examine
from .checks.zc_against_tdr import reconciled
from .cross_section.field_solver import Outline
from .cross_section.geometry import CrossSection
from .cross_section.models import LineModel
from .fit.laminate import fit, fit_line_alone
from .fit.material import Material, conductor_bands
from .fit.specimen import Specimen, require_phase
from .gamma.mode import Mode, measure_mode
from .impedance.choice import Impedance, find_impedance
from .lines.differential import one_mode
from .lines.preparation import prepare
from .lines.sweep import Line
from .notices import ImplausibleError, NotApplicableError, Notice, Steps
from .options import Options
from .papers.delta_l import DeltaL, delta_l
from .papers.torres import N_BOUNDS, torres
from .papers.zhang import Zhang, cutoff_hz, zhang
from .results.analysis import Analysis, CommonMode
from .results.limits import Limit, judge_run
from .results.line_reports import line_report, quality_notices

T = TypeVar("T")

_ZHANG_LOWEST_HZ = 200e6  # as in the paper; below it the copper is no longer thick against the skin depth


@dataclass(frozen=True, eq=False)
class _Described:
    """The parts that lean on each other: the causal fit judges the Zc methods, and Zc checks the drawing."""

    model: LineModel | None
    material: Material | None = None
    impedance: Impedance | None = None
    bands: dict[str, Band] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


@np.errstate(all="ignore")  # a corrupt sample becomes an untrusted point, not a warning on the terminal
def analyze(
    lines: Sequence[Line],
    section: CrossSection | None = None,
    options: Options | None = None,
    limits: Sequence[Limit] = (),
    at_hz: Sequence[float] = (),
    *,
    no_impedance: str | None = None,
    temperature_c: float | None = None,
) -> Analysis:
    """Raises `ImplausibleError` where not even γ can be had.

    `no_impedance` withholds Zc, and is the reason: a clause such as "port extensions were on".
    """
    options, steps = options or Options(), Steps()
    prepared, notices = prepare(lines, options)
    try:
        examined = examine(prepared, section, options, no_impedance)
    except ImplausibleError as refusal:
        raise ImplausibleError(" ".join([*(notice.message for notice in notices), str(refusal)])) from None
    prepared, mode, notices = examined.lines, examined.mode, notices + examined.notices
    calibrated, raw_signs = mode.calibrated, [] if mode.declared_raw else mode.raw_signs
    is_pair = prepared[0].is_pair
    nominal_ohm = 100.0 if is_pair else 50.0
    reference_ohm = float(prepared[0].sweep.reference_ohm[0]) if calibrated else nominal_ohm
    line = _describe(mode, section, options, examined.no_impedance, reference_ohm, steps)
    profiles = examined.profiles
    if line.impedance:
        zc_ohm, profiles, conflicts = reconciled(line.bands["zc_ohm"], examined)
        line = replace(line, bands=line.bands | {"zc_ohm": zc_ohm}, notices=line.notices + conflicts)
    tdr = steps.run("tdr", profiles.of_run)
    reports = tuple(map(line_report, prepared, repeat(mode), profiles.found, profiles.reasons))
    # The checks of calibrated lines rest on their reflections.
    is_whole = calibrated and not prepared[0].no_impedance
    notices += mode.notices + raw_signs + quality_notices(mode, reports, is_whole) + line.notices
    notices += profiles.notices

    def paper(name: str, step: Callable[[], T]) -> T | None:
        return steps.run(name, step) if name.replace("_", "-") in options.methods else None

    spectra = mode.spectra(mode.bands | line.bands)
    spectra = replace(spectra, constants=spectra.constants | ({"tdr_ohm": tdr.mean_ohm} if tdr else {}))
    judged = judge_run(limits, spectra, temperature_c)
    limited_hz = {check.limit.frequency_hz for check in judged.checks if check.limit.frequency_hz}
    analysis = Analysis(
        spectra,
        mode.propagation,
        tuple(at_hz) or tuple(sorted({*spectra.default_spots(), *limited_hz})),
        judged.checks,
        lines=reports,
        calibrated=calibrated,
        reference_ohm=reference_ohm,
        model=line.model,
        material=line.material,
        impedance=line.impedance,
        torres=paper("torres", lambda: torres(mode.frequency_hz, mode.gamma, _c0(mode, line, options))),
        zhang=paper("zhang", lambda: _zhang(mode, section, line.bands.get("zc_ohm"), options)),
        delta_l=paper("delta_l", lambda: _delta_l(mode, options, tuple(at_hz))),
        common_mode=steps.run("common_mode", lambda: _common_mode(mode, options)) if is_pair else None,
        skipped=steps.skipped,
    )
    return replace(analysis, notices=(*notices, *_cross_checks(analysis, section), *judged.notices))


def _describe(
    mode: Mode,
    section: CrossSection | None,
    options: Options,
    no_impedance: str | None,
    reference_ohm: float,
    steps: Steps,
) -> _Described:
    def fit_laminate(zc_mismatch: float = 0.0) -> _Described:
        specimen = replace(Specimen.of(mode, section, options.roughness), zc_mismatch=zc_mismatch)
        found = fit([specimen], mode.grid_hz)
        (material,), (structure,) = found.materials, found.structures
        bands = {"dk": found.dk, "df": found.df} | conductor_bands(
            material.line, structure, mode.grid_hz, found.df
        )
        return _Described(material.line, material, None, bands, found.notices)

    def measure_impedance() -> tuple[Impedance, Band]:
        if no_impedance or model is None:
            raise NotApplicableError(
                no_impedance or "no causal model of the line could be fitted to judge the methods by"
            )
        return find_impedance(mode, model, options)

    laminate = steps.run("material", fit_laminate) if "headline" in options.methods else None
    model = laminate.model if laminate else steps.run("model", lambda: fit_line_alone(mode, reference_ohm))
    measured = steps.run("impedance", measure_impedance)
    impedance, bands = (measured[0], {"zc_ohm": measured[1]}) if measured else (None, {})

    if laminate and laminate.material:
        zc_ohm = mode.spectra(bands).at("zc_ohm", laminate.material.reference_hz)
        if mismatch := laminate.material.mismatch(zc_ohm):
            laminate = steps.run("material", lambda: fit_laminate(mismatch))
    line = laminate or _Described(model)
    if (model := line.model) and (impedance or not laminate):
        wanted = bands["zc_ohm"].value / model.open_line_factor(mode.grid_hz) if impedance else reference_ohm
        model = model.with_impedance(mode.grid_hz, wanted)
    return replace(line, model=model, impedance=impedance, bands=bands | line.bands)


def _c0(mode: Mode, line: _Described, options: Options) -> tuple[float, str] | None:
    """The low-frequency capacitance that Torres-Torres needs, and where it came from."""
    if options.capacitance_f_per_m:
        return options.capacitance_f_per_m.value, "the coupon file"
    if line.model is None or not (line.impedance or line.material):
        return None
    # In the middle of the first 1 GHz window, where (13) uses it.
    c0_f = float(line.model.capacitance(mode.frequency_hz[:1] + 0.5e9)[0].real)
    return c0_f, "the measured Zc" if line.impedance else "the cross-section"


def _zhang(mode: Mode, section: CrossSection | None, measured: Band | None, options: Options) -> Zhang:
    if section is None or mode.lines[0].is_pair:
        raise NotApplicableError("it needs the [cross_section] of a single-ended stripline")
    require_phase(mode)
    data = mode.condensed
    above = data.frequency_hz >= min(_ZHANG_LOWEST_HZ, data.frequency_hz[-1] / 10)
    conductivity = section.conductivity_s_per_m.value
    outline, zc_ohm = Outline.of(section), float(np.nanmedian(measured.value)) if measured else None
    return zhang(
        data.frequency_hz[above], data.gamma[above], outline, conductivity, zc_ohm, options.debye_terms
    )


def _delta_l(mode: Mode, options: Options, at_hz: tuple[float, ...]) -> DeltaL:
    if len(mode.lines) < 2:
        raise NotApplicableError("it needs two lines")
    everyone = tuple(range(len(mode.lines)))
    alphas = {
        " / ".join(mm(mode.solution.length_m[i]) for i in chosen): mode.solution.of_lines(chosen)
        .gamma()
        .real[mode.within]
        for chosen in (everyone, *(combinations(everyone, 2) if len(everyone) == 3 else ()))
    }
    return delta_l(mode.frequency_hz, alphas, options.delta_l_weight, at_hz)


def _common_mode(differential: Mode, options: Options) -> CommonMode:
    if not all(x.mixed for x in differential.lines):
        raise NotApplicableError("the data holds the differential mode only")
    lines = [
        replace(x, sweep=one_mode(x.mixed, common=True), reversed_sweep=None)
        for x in differential.lines
        if x.mixed
    ]
    mode = measure_mode(lines, options)
    return CommonMode(mode.propagation, mode.spectra(mode.bands))


def _cross_checks(analysis: Analysis, section: CrossSection | None) -> list[Notice]:
    """The warnings that come from setting one part of a finished analysis beside another."""
    notices, material = [], analysis.material
    if reason := analysis.skipped.get("material"):
        code = "no-material-fit" if section else "no-cross-section"
        notices.append(Notice(code, f"Dk, Df and roughness are not given: {reason}."))
    measured = analysis.spectra.at("zc_ohm", material.reference_hz) if material else None
    if material and measured and material.mismatch(measured):
        notices.append(
            Notice(
                "cross-section-mismatch",
                f"The cross-section gives {material.drawing_zc_ohm.value:.1f} ohm, but the line measures "
                f"{measured.value:.1f} ohm, so the intervals of Dk and Df were widened. Check the "
                "dimensions, their units and the lengths.",
            )
        )
    if material and section and not section.is_open:
        cutoff = cutoff_hz(Outline.of(section), material.dk.value)
        if analysis.band_hz[1] > cutoff:
            text = (
                f"A higher mode can travel above {hz(cutoff)}. Set max_frequency under [analysis] below that."
            )
            notices.append(Notice("higher-mode", text))
    if analysis.torres:
        split = analysis.torres.least_squares
        if min(split.k1, split.k2) <= 0 or min(abs(split.n - bound) for bound in N_BOUNDS) < 1e-3:
            text = "The Torres-Torres fit has K1, K2 or n on a bound, so its split of the loss means nothing."
            notices.append(Notice("torres-unphysical", text))
    return notices
