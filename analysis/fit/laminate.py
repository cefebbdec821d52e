"""The one fit of a laminate, to any number of specimens. `analyze`, `joint` and `material` all come here.

Traces of different width or height share the dielectric's loss but not the copper's, which separates the two
better than any one line can. Different foils help in the same way.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Real
from ..basics.groups import grouped
from ..basics.spectra import Band
from ..cross_section.geometry import Toleranced
from ..cross_section.models import LineModel, wideband_by_loss
from ..gamma.condensed import Condensed
from ..gamma.mode import Mode
from ..gamma.propagation import effective_permittivity
from ..notices import NotApplicableError, Notice
from .material import Material, describe, dk_df_bands
from .notices import fit_notices
from .posterior import Posterior
from .priors import FoilPrior, foil_priors
from .search import reference_frequency
from .specimen import Specimen, SpecimenModel, require_phase
from .structure import Structure, structure_of, unknown_structure

BETWEEN_DESIGNS = "differences between designs"


@dataclass(frozen=True, eq=False)
class LaminateFit:
    """`materials` and `structures` have an entry for each specimen. All share their Dk, Df and budget."""

    dk: Band
    df: Band
    materials: list[Material]
    structures: list[Structure]
    notices: list[Notice]


@contextmanager
def failing_plainly() -> Iterator[None]:
    """What NumPy says when it gives up means nothing to a user."""
    try:
        yield
    except (ArithmeticError, ValueError) as failure:
        raise NotApplicableError(
            "no real line comes near this data; check the lengths, the lines and the cross-section"
        ) from failure


@np.errstate(all="ignore")
@failing_plainly()
def fit(specimens: Sequence[Specimen], frequency_hz: Real) -> LaminateFit:
    """Dk and Df at `frequency_hz`, whatever the order of the specimens.

    Raises `NotApplicableError` where no physical line follows the data.
    """
    given, specimens = specimens, sorted(specimens, key=lambda x: float(x.data.gamma.real.mean()))
    by_foil = list(grouped(specimens, lambda x: x.foil or x).values())
    reference_hz = reference_frequency([x.data for x in specimens])
    foil_of = {x: number for number, sharing in enumerate(by_foil) for x in sharing}
    models = [_modelled(x, foil_of[x], reference_hz) for x in specimens]
    posterior = Posterior(models, list(map(_rival_foils, by_foil)))

    materials = [describe(posterior, index) for index in range(len(specimens))]
    if not np.isfinite([astuple(materials[0].dk), astuple(materials[0].df)]).all():
        raise FloatingPointError
    for specimen, material in zip(specimens, materials, strict=True):
        _require_physical(material.line, frequency_hz, specimen.name)
    places = list(map(specimens.index, given))
    return LaminateFit(
        *dk_df_bands(posterior, frequency_hz),
        [materials[place] for place in places],
        [models[place].structure for place in places],
        fit_notices(posterior, specimens, materials),
    )


@failing_plainly()
def fit_line_alone(mode: Mode, impedance_ohm: float) -> LineModel:
    """With no cross-section: a causal line that follows the data, and says nothing of the laminate."""
    require_phase(mode)
    structure = unknown_structure(mode.condensed, impedance_ohm)
    model = SpecimenModel(mode.condensed, structure, phase_misfit_ratio=assumed.LINE_ALONE_PHASE_RATIO)
    line = Posterior([model], [foil_priors(["huray"])], line_only=True).best.line_model(0)
    _require_physical(line, mode.grid_hz)
    return line


def _require_physical(line: LineModel, frequency_hz: Real, name: str = "") -> None:
    if fault := line.fault(frequency_hz):
        whose = f"the line fitted to {name}" if name else "the fitted line"
        raise NotApplicableError(f"{whose} {fault}; check the lengths and the cross-section")


def _modelled(specimen: Specimen, foil: int, reference_hz: float) -> SpecimenModel:
    data = specimen.data
    if specimen.dk_sigma:
        data = replace(data, scales=data.scales | {BETWEEN_DESIGNS: specimen.dk_sigma / 2})
    structure = structure_of(specimen.section, data)
    if specimen.zc_mismatch:
        structure = structure.with_mismatch(specimen.zc_mismatch)
    if specimen.df_sigma:
        error = specimen.df_sigma * _slope_by_df(data, structure, reference_hz)
        data = replace(data, systematics=data.systematics | {BETWEEN_DESIGNS: error[None]})
    return SpecimenModel(data, structure, foil)


def _slope_by_df(data: Condensed, structure: Structure, reference_hz: float) -> Complex:
    """∂γ/∂Df for a wideband dielectric whose Dk is held at `reference_hz`. γ goes as √ε_eff."""
    solved = structure.solved
    by_df = structure.permittivity * wideband_by_loss(data.frequency_hz, reference_hz)
    factor = np.interp(data.frequency_hz, solved.table_hz, solved.filling[1])
    return data.gamma * factor * by_df / (2 * effective_permittivity(data.frequency_hz, data.gamma))


def _rival_foils(sharing: Sequence[Specimen]) -> list[FoilPrior]:
    """Whatever any of these specimens states of their foil holds for all of them."""
    models = {model for x in sharing for model in x.roughness}
    by_face = zip(*(x.section.rq_m for x in sharing), strict=True)
    return foil_priors(models, [_agreed([rq for rq in stated if rq]) for stated in by_face])


def _agreed(stated: Sequence[Toleranced]) -> Toleranced | None:
    """The mean of several statements of one value, with a tolerance that reaches them all."""
    if not stated:
        return None
    mean = sum(x.value for x in stated) / len(stated)
    return Toleranced(mean, max(abs(x.value - mean) + x.tolerance for x in stated))
