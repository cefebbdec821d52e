"""The builds' mean lines, fitted together: one dielectric for all, and one roughness for each foil."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Real
from ..basics.groups import grouped
from ..basics.spectra import STANDARD_FREQUENCIES_HZ, Spectra
from ..cross_section.geometry import Roughness
from ..cross_section.models import LineModel
from ..fit.material import BudgetEntry, describe, dk_df_bands
from ..fit.notices import material_notices
from ..fit.posterior import Posterior
from ..fit.specimen import Specimen
from ..notices import NotApplicableError, Notice
from .builds import Build, Example
from .copper import refitted
from .model import MaterialSet, MeanLine
from .runs import DF
from .sample import LaminateSample

# The joint fit's time grows as the cube of its lines, and more foils leave each fewer hypotheses.
_MOST_LINES, _MOST_FOILS = 4, 3
_WORTH_FITTING = 4.0  # a line whose own Df is this much vaguer than the best adds only time
_GRID_POINTS = 100


@dataclass(frozen=True, eq=False)
class JointLines:
    """Lists have an entry for each build, and dictionaries one for each that took part in the fit."""

    foils: list[int]
    specimens: list[Specimen]
    bands_hz: list[tuple[float, float]]
    fitted: dict[int, LineModel]
    notices: dict[int, list[Notice]]
    spectra: Spectra
    budget: tuple[BudgetEntry, ...]

    @classmethod
    def of(
        cls, sample: LaminateSample, examples: Sequence[Example], roughness: Roughness | None
    ) -> "JointLines":
        foils, bands_hz = _foil_numbers(sample.builds), [x.band_hz for x in examples]
        chosen = _worth_fitting(sample.builds, foils)
        specimens = list(map(Build.specimen, sample.builds, examples, *sample.targets(chosen)))
        in_fit = list(dict.fromkeys(foils[index] for index in chosen))
        posterior = Posterior([replace(specimens[x], foil=in_fit.index(foils[x])) for x in chosen], roughness)

        grid_hz = _grid([bands_hz[index] for index in chosen], sample.reference_hz)
        dk, df = dk_df_bands(posterior, grid_hz)
        if not np.isfinite([dk.low, dk.high, df.low, df.high]).all():
            raise FloatingPointError
        fitted, notices = {}, {}
        for place, index in enumerate(chosen):
            material = describe(posterior, place)
            fitted[index], notices[index] = (
                material.roughness[0].model,
                material_notices(posterior, material, place),
            )
            if fault := fitted[index].fault(grid_hz):
                raise NotApplicableError(f"the fitted line {fault}; check the lengths and the cross-sections")
        return cls(
            foils,
            specimens,
            bands_hz,
            fitted,
            notices,
            Spectra(grid_hz, {"dk": dk, "df": df}),
            material.budget,
        )

    @property
    def by_foil(self) -> list[list[int]]:
        return list(grouped(range(len(self.foils)), self.foils.__getitem__).values())

    def mean_line(self, index: int, build: Build) -> MeanLine:
        """A build that took no part keeps the mask and the plating of its reference run."""
        line = self.fitted.get(index) or build.reference.line(build.temperature_c)
        data, drawn = self.specimens[index].data, self.specimens[index].structure
        as_drawn = replace(
            line,
            foil=replace(line.foil, conductivity_s_per_m=drawn.conductivity_s_per_m),
            inductance_h_per_m=drawn.inductance_h_per_m,
            loss_factor_per_m=drawn.loss_factor_per_m,
            dc_resistance_ohm_per_m=float(drawn.dc_resistance_ohm_per_m),
        )
        counts = len(build.members), build.coupons, len({x.cell for x in build.members})
        return MeanLine(
            build.design,
            self.foils[index],
            *counts,
            index in self.fitted,
            data.frequency_hz,
            data.gamma,
            as_drawn,
        )

    def materials(self, lines: Sequence[MeanLine]) -> MaterialSet:
        starts = [
            lines[min(own, key=lambda index: index not in self.fitted)].line.foil for own in self.by_foil
        ]
        return refitted(next(iter(self.fitted.values())).dielectric, starts, lines)


def _foil_numbers(builds: Sequence[Build]) -> list[int]:
    """Builds that name the same foil share their roughness. One that names none has its own."""
    keys = [build.foil or index for index, build in enumerate(builds)]
    return [list(dict.fromkeys(keys)).index(key) for key in keys]


def _worth_fitting(builds: Sequence[Build], foils: Sequence[int]) -> list[int]:
    """The build that gives the best Df, then in turn the one whose copper loss is least like theirs."""
    vagueness = np.array([build.half_widths[DF] for build in builds])
    lines = [build.reference.run.line for build in builds]
    at_hz = np.array([builds[0].reference.reference_hz])
    copper = np.log([x.internal_impedance(at_hz)[0].real / x.inductance_h_per_m for x in lines])
    chosen = [int(vagueness.argmin())]
    while len(chosen) < _MOST_LINES:
        left = [
            index
            for index in range(len(builds))
            if index not in chosen
            and vagueness[index] < _WORTH_FITTING * vagueness.min()
            and len({foils[x] for x in (*chosen, index)}) <= _MOST_FOILS
        ]
        if not left:
            break
        chosen.append(max(left, key=lambda index: np.abs(copper[chosen] - copper[index]).min()))
    return chosen


def _grid(bands_hz: Sequence[tuple[float, float]], reference_hz: float) -> Real:
    """Over the band that the fitted lines span between them."""
    low, high = np.min(bands_hz), np.max(bands_hz)
    standard = [f for f in STANDARD_FREQUENCIES_HZ if low < f < high]
    return np.unique([*np.geomspace(low, high, _GRID_POINTS), *standard, reference_hz])
