"""The causal fit and the impedance, each of which needs the other."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from ..basics.spectra import Band
from ..cross_section.geometry import CrossSection
from ..cross_section.models import LineModel
from ..gamma.mode import Mode
from ..impedance.choice import Impedance, find_impedance
from ..notices import NotApplicableError, Notice, Steps
from ..options import Options
from .material import Material, conductor_bands, describe, dk_df_bands
from .notices import material_notices
from .posterior import Posterior
from .specimen import Specimen
from .structure import solve_structure, unknown_structure


@dataclass(frozen=True, eq=False)
class Characterised:
    """The parts that lean on each other: the causal fit judges the Zc methods, and Zc checks the drawing."""

    model: LineModel | None
    material: Material | None = None
    impedance: Impedance | None = None
    bands: dict[str, Band] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)


def characterise(
    mode: Mode,
    section: CrossSection | None,
    options: Options,
    why_no_impedance: str | None,
    reference_ohm: float,
    steps: Steps,
) -> Characterised:
    laminate = None
    if "headline" in options.methods:
        laminate = steps.run("material", lambda: _fit_laminate(mode, section, options))
    model = laminate.model if laminate else steps.run("model", lambda: _describe_line(mode, reference_ohm))
    found = steps.run(
        "impedance", lambda: find_impedance(mode, _for_impedance(model, why_no_impedance), options)
    )
    impedance, bands = (found[0], {"zc_ohm": found[1]}) if found else (None, {})

    if laminate and laminate.material:
        measured = mode.spectra(bands).at("zc_ohm", laminate.material.reference_hz)
        if mismatch := laminate.material.mismatch(measured):
            laminate = steps.run("material", lambda: _fit_laminate(mode, section, options, mismatch))
    line = laminate or Characterised(model)
    if (model := line.model) and (impedance or not laminate):
        wanted = bands["zc_ohm"].value / model.open_line_factor(mode.grid_hz) if impedance else reference_ohm
        ratios = wanted / model.zc_ohm(mode.grid_hz).real
        model = model.rescaled(float(np.median(ratios[ratios > 0]))) if (ratios > 0).any() else model
    return replace(line, model=model, impedance=impedance, bands=bands | line.bands)


@contextmanager
def failing_plainly() -> Iterator[None]:
    """What NumPy says when it gives up means nothing to a user."""
    try:
        yield
    except (ArithmeticError, ValueError) as failure:
        raise NotApplicableError(
            "no real line comes near this data; check the lengths, the files and the cross-section"
        ) from failure


@failing_plainly()
def _fit_laminate(
    mode: Mode, section: CrossSection | None, options: Options, mismatch: float = 0.0
) -> Characterised:
    specimen = specimen_of(mode, section)
    if mismatch:
        specimen = replace(specimen, structure=specimen.structure.doubted(mismatch))
    posterior = Posterior([specimen], options.roughness)
    material, (dk, df) = describe(posterior), dk_df_bands(posterior, mode.grid_hz)
    if not np.isfinite([astuple(material.dk), astuple(material.df)]).all():
        raise FloatingPointError
    line = _require_physical(material.roughness[0].model, mode)
    bands = {"dk": dk, "df": df} | conductor_bands(line, specimen.structure, mode.grid_hz, df)
    return Characterised(line, material, None, bands, material_notices(posterior, material))


def _require_physical(line: LineModel, mode: Mode) -> LineModel:
    if fault := line.fault(mode.grid_hz):
        raise NotApplicableError(f"the fitted line {fault}; check the lengths and the cross-section")
    return line


def specimen_of(mode: Mode, section: CrossSection | None) -> Specimen:
    if section is None:
        raise NotApplicableError("they need a coupon file with a [cross_section]")
    if mode.lines[0].is_pair and not section.spacing_m:
        raise NotApplicableError("the data is of a pair, so the [cross_section] needs its spacing")
    require_phase(mode)
    return Specimen(mode.condensed, solve_structure(section, mode.condensed))


def require_phase(mode: Mode) -> None:
    if not mode.solution.branch_is_certain:
        raise NotApplicableError("β may be off by a whole turn; start the sweep lower")


@failing_plainly()
def _describe_line(mode: Mode, reference_ohm: float) -> LineModel:
    require_phase(mode)
    # Where no causal line follows both the loss and the phase, a channel simulation needs the loss.
    specimen = Specimen(
        mode.condensed, unknown_structure(mode.condensed, reference_ohm), phase_misfit_ratio=20
    )
    return _require_physical(Posterior([specimen], "huray", line_only=True).best.line_model(0), mode)


def _for_impedance(model: LineModel | None, why_not: str | None) -> LineModel:
    if why_not:
        raise NotApplicableError(why_not)
    if model is None:
        raise NotApplicableError("no causal model of the line could be fitted to judge the methods by")
    return model
