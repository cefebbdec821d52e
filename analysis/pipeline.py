"""The whole analysis of one coupon. A part that cannot be had leaves its reason, and holds up no other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TypeVar

import numpy as np

from .differential import one_mode
from .gamma.mode import Mode, measure_mode
from .geometry import CrossSection
from .impedance.choice import Impedance, find_impedance
from .limits import Limit, check_limit
from .line import Line
from .material import headline
from .material.laws import LineModel
from .material.posterior import Posterior
from .material.search import search
from .material.specimen import Specimen
from .material.structure import outline_of, solve_structure, unknown_structure
from .notices import ImplausibleError, NotApplicableError, Notice
from .options import Options
from .papers.delta_l import DeltaL, delta_l
from .papers.torres import torres
from .papers.zhang import Zhang, zhang
from .plausibility import quality_notices, signs_of_raw_data
from .preparation import is_declared_raw, prepare
from .quality import line_report
from .remarks import remarks
from .result import Analysis, CommonMode
from .spectra import Band, Spectra
from .units import mm

T = TypeVar("T")

_NUMERICAL_FAILURES = (ArithmeticError, RuntimeError, ValueError)  # how NumPy and SciPy give up
_ZHANG_LOWEST_HZ = 200e6  # as in the paper; below it the copper is no longer thick against the skin depth


@dataclass
class _Steps:
    skipped: dict[str, str] = field(default_factory=dict)

    def run(self, name: str, step: Callable[[], T]) -> T | None:
        try:
            return step()
        except (NotApplicableError, ImplausibleError) as reason:
            self.skipped[name] = str(reason)
        except _NUMERICAL_FAILURES as failure:
            self.skipped[name] = f"the fit failed on this data ({failure})"
        return None


@dataclass(frozen=True, eq=False)
class _Characterised:
    """The parts that lean on each other: the causal fit judges the Zc methods, and Zc checks the drawing."""

    model: LineModel | None
    material: headline.Material | None = None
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
) -> Analysis:
    """Raises `ImplausibleError` where not even γ can be had."""
    options, steps = options or Options(), _Steps()
    prepared, notices = prepare(lines, options)
    try:
        mode = measure_mode(prepared, options)
    except ImplausibleError as refusal:
        raise ImplausibleError(" ".join([*(notice.message for notice in notices), str(refusal)])) from None
    raw_signs = [] if is_declared_raw(lines, options) else signs_of_raw_data(mode)
    calibrated = options.calibrated or not (raw_signs or is_declared_raw(lines, options))
    reports = tuple(line_report(line, mode) for line in prepared)
    is_pair = prepared[0].mixed is not None
    nominal_ohm = 100.0 if is_pair else 50.0
    reference_ohm = float(prepared[0].sweep.reference_ohm[0]) if calibrated else nominal_ohm
    line = _characterise(mode, section, options, calibrated, reference_ohm, steps)
    notices += mode.notices + raw_signs + quality_notices(mode, reports, calibrated) + line.notices

    def paper(name: str, step: Callable[[], T]) -> T | None:
        return steps.run(name, step) if name.replace("_", "-") in options.methods else None

    spectra = _spectra(mode, mode.bands | line.bands)
    analysis = Analysis(
        spectra,
        mode.propagation,
        tuple(at_hz) or tuple(sorted({*spectra.default_spots(), *(x.frequency_hz for x in limits)})),
        tuple(check_limit(limit, spectra) for limit in limits),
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
    return replace(analysis, notices=(*notices, *remarks(analysis, section)))


def _characterise(
    mode: Mode,
    section: CrossSection | None,
    options: Options,
    calibrated: bool,
    reference_ohm: float,
    steps: _Steps,
) -> _Characterised:
    laminate = None
    if "headline" in options.methods:
        laminate = steps.run("material", lambda: _fit_laminate(mode, section, options))
    model = laminate.model if laminate else steps.run("model", lambda: _describe_line(mode, reference_ohm))
    found = steps.run("impedance", lambda: find_impedance(mode, _for_impedance(model, calibrated), options))
    impedance, bands = (found[0], {"zc_ohm": found[1]}) if found else (None, {})

    if laminate and laminate.material:
        measured = _spectra(mode, bands).at("zc_ohm", laminate.material.reference_hz)
        if mismatch := laminate.material.mismatch(measured):
            laminate = steps.run("material", lambda: _fit_laminate(mode, section, options, mismatch))
    line = laminate or _Characterised(model)
    if (model := line.model) and (impedance or not laminate):
        wanted = bands["zc_ohm"].value / model.open_line_factor(mode.grid_hz) if impedance else reference_ohm
        model = model.rescaled(float(np.nanmedian(wanted / model.zc_ohm(mode.grid_hz).real)))
    return replace(line, model=model, impedance=impedance, bands=bands | line.bands)


def _fit_laminate(
    mode: Mode, section: CrossSection | None, options: Options, mismatch: float = 0.0
) -> _Characterised:
    specimen = specimen_of(mode, section)
    if mismatch:
        specimen = replace(specimen, structure=specimen.structure.doubted(mismatch))
    posterior = Posterior(search([specimen], options.roughness))
    material, (dk, df) = headline.describe(posterior), headline.dk_df_bands(posterior, mode.grid_hz)
    notices = headline.material_notices(posterior, material)
    return _Characterised(headline.line_model(posterior), material, None, {"dk": dk, "df": df}, notices)


def specimen_of(mode: Mode, section: CrossSection | None) -> Specimen:
    if section is None:
        raise NotApplicableError("they need a coupon file with a [cross_section]")
    if mode.lines[0].mixed and not section.spacing_m:
        raise NotApplicableError("the data is of a pair, so the [cross_section] needs its spacing")
    _require_phase(mode)
    return Specimen(mode.condensed, solve_structure(section, mode.condensed))


def _require_phase(mode: Mode) -> None:
    if not mode.solution.branch_is_certain:
        raise NotApplicableError("β may be off by a whole turn; start the sweep lower")


def _describe_line(mode: Mode, reference_ohm: float) -> LineModel:
    _require_phase(mode)
    # Where no causal line follows both the loss and the phase, a channel simulation needs the loss.
    specimen = Specimen(mode.condensed, unknown_structure(mode.condensed, reference_ohm), phase_licence=20)
    return headline.line_model(Posterior(search([specimen], "huray", causal_only=True)))


def _for_impedance(model: LineModel | None, calibrated: bool) -> LineModel:
    if not calibrated:
        raise NotApplicableError("raw data holds no impedance; calibrate close to the lines' ends")
    if model is None:
        raise NotApplicableError("no causal model of the line could be fitted to judge the methods by")
    return model


def _c0(mode: Mode, line: _Characterised, options: Options) -> tuple[float, str] | None:
    """The low-frequency capacitance that Torres-Torres needs, and where it came from."""
    if options.capacitance_f_per_m:
        return options.capacitance_f_per_m.value, "the coupon file"
    if line.model is None or not (line.impedance or line.material):
        return None
    # In the middle of the first 1 GHz window, where (13) uses it.
    c0_f = float(line.model.capacitance(mode.frequency_hz[:1] + 0.5e9)[0].real)
    return c0_f, "the measured Zc" if line.impedance else "the cross-section"


def _zhang(mode: Mode, section: CrossSection | None, measured: Band | None, options: Options) -> Zhang:
    if section is None or mode.lines[0].mixed:
        raise NotApplicableError("it needs the [cross_section] of a single-ended stripline")
    _require_phase(mode)
    data = mode.condensed
    above = data.frequency_hz >= min(_ZHANG_LOWEST_HZ, data.frequency_hz[-1] / 10)
    conductivity = section.conductivity_s_per_m.value
    outline, zc_ohm = outline_of(section), float(np.nanmedian(measured.value)) if measured else None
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
    lines = [
        replace(x, sweep=one_mode(x.mixed, common=True), reversed_sweep=None)
        for x in differential.lines
        if x.mixed
    ]
    mode = measure_mode(lines, options)
    return CommonMode(mode.propagation, _spectra(mode, mode.bands))


def _spectra(mode: Mode, bands: dict[str, Band]) -> Spectra:
    return Spectra(mode.grid_hz, {name: band.only(mode.grid_is_trusted) for name, band in bands.items()})
