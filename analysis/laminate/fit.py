"""From a laminate's runs to its model.

1. Runs are sorted into builds, and each is read against its build's reference line.
2. Wild runs are set aside, and the rest are brought to one temperature.
3. Each build's runs are averaged, lot by lot, into one line.
4. Those few lines are fitted jointly, so the cost of the fit does not grow with the number of runs.
5. The scatter between lots is added to the fit's intervals.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..basics.arrays import Real
from ..cross_section.geometry import Roughness
from ..cross_section.models import LineModel
from ..gamma.mode import Mode
from ..material import headline
from ..material.cautions import material_notices
from ..material.loss_split import conductor_bands
from ..material.posterior import Posterior
from ..material.specimen import Specimen
from ..notices import ImplausibleError
from ..results.spectra import STANDARD_FREQUENCIES_HZ, Band, Spectra
from ..statistics.observations import grouped
from . import intervals
from .cautions import laminate_notices
from .copper import refitted, with_huray
from .model import PROPERTIES, FoilResult, LaminateModel, MeanLine
from .pooling import Build
from .readings import DF
from .runs import RunData
from .sample import LaminateSample

# The joint fit's time grows as the cube of its lines, and more foils leave each fewer hypotheses.
_MOST_LINES, _MOST_FOILS = 4, 3
_WORTH_FITTING = 4.0  # a line whose own Df is this much vaguer than the best adds only time
_GRID_POINTS = 100


@np.errstate(all="ignore")
def fit_laminate(
    name: str,
    runs: Sequence[RunData],
    measured: Callable[[Sequence[RunData]], Mode],
    roughness: Roughness | None = None,
) -> LaminateModel:
    """`measured` gives the γ and the errors of the first of these runs whose sweeps can be read."""
    sample = LaminateSample.of(runs)
    builds, foils = sample.builds, _foil_numbers(sample.builds)
    fitted = _worth_fitting(builds, foils)
    examples = [measured(build.examples) for build in builds]
    specimens = list(map(Build.specimen, builds, examples, *sample.targets(fitted)))
    in_fit = list(dict.fromkeys(foils[index] for index in fitted))
    posterior = Posterior([replace(specimens[x], foil=in_fit.index(foils[x])) for x in fitted], roughness)
    materials = {index: headline.describe(posterior, place) for place, index in enumerate(fitted)}
    joint = {index: material.roughness[0].model for index, material in materials.items()}

    grid_hz = _grid([examples[index].propagation.band_hz for index in fitted], sample.reference_hz)
    if fault := next(filter(None, (line.fault(grid_hz) for line in joint.values())), None):
        raise ImplausibleError(f"The line fitted to {name} {fault}. Check its lengths and cross-sections.")
    lines = [
        _mean_line(build, specimens[index], foils[index], joint.get(index))
        for index, build in enumerate(builds)
    ]
    by_foil = grouped(range(len(builds)), foils.__getitem__).values()
    starts = [lines[min(own, key=lambda index: index not in joint)].line.foil for own in by_foil]
    best = refitted(joint[fitted[0]].dielectric, starts, lines)

    of_the_fit = Spectra(
        grid_hz, dict(zip(PROPERTIES, headline.dk_df_bands(posterior, grid_hz), strict=True))
    )
    spectra = intervals.with_scatter(of_the_fit, sample)

    def foil_result(own: list[int]) -> FoilResult:
        bands = (
            conductor_bands(best.line(lines[x]), specimens[x].structure, grid_hz, spectra.bands["df"])
            for x in own
        )
        factor = min((x["roughness_factor"] for x in bands), key=lambda x: float(np.sum(x.high - x.low)))
        factor = intervals.widened(factor, sample.copper_half_width(own) * factor.value)
        top_hz = max(x.run.frequency_hz[-1] for index in own for x in builds[index].members)
        factor = Band(factor.value, factor.low.clip(factor.value.clip(max=1)), factor.high)
        label = builds[own[0]].foil
        unnamed = "unnamed foil" + f" of {builds[own[0]].design}" * (len(by_foil) > 1)
        return FoilResult(label, label or unnamed, factor.only(grid_hz <= 1.05 * top_hz))

    used, stated = (
        {x.run.of.run for x in sample.used},
        any(x.run.of.temperature_c is not None for x in sample.used),
    )
    model = LaminateModel(
        name,
        sample.reference_hz,
        sample.temperatures.temperature_c if stated else None,
        spectra,
        best,
        with_huray(best, lines),
        tuple(map(foil_result, by_foil)),
        tuple(lines),
        intervals.lot_means(of_the_fit, sample),
        intervals.scatter(of_the_fit, sample),
        intervals.temperature_coefficients(spectra, sample),
        intervals.budget(materials[fitted[0]].budget, of_the_fit, sample),
        tuple(sorted(used)),
        tuple(sorted({run.of.run for run in runs} - used)),
        (),
    )
    of_lines = {x: material_notices(posterior, materials[x], place) for place, x in enumerate(fitted)}
    return replace(model, notices=laminate_notices(model, sample, of_lines))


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


def _mean_line(build: Build, specimen: Specimen, foil: int, joint: LineModel | None) -> MeanLine:
    line, drawn = joint or build.reference.line(build.temperature_c), specimen.structure
    as_drawn = replace(
        line,
        foil=replace(line.foil, conductivity_s_per_m=drawn.conductivity_s_per_m),
        inductance_h_per_m=drawn.inductance_h_per_m,
        loss_factor_per_m=drawn.loss_factor_per_m,
        dc_resistance_ohm_per_m=drawn.dc_resistance_ohm_per_m,
    )
    counts = len(build.members), build.coupons, len({x.cell for x in build.members})
    data = specimen.data
    return MeanLine(build.design, foil, *counts, joint is not None, data.frequency_hz, data.gamma, as_drawn)
