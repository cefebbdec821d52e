"""From a laminate's runs to its model, for `material` and `joint` alike.

1. Runs are sorted into builds, and each is read against its build's reference line.
2. Wild runs are set aside, and the rest are brought to one temperature.
3. Each build's runs are averaged, lot by lot, into one line.
4. Those few lines are fitted together, so the cost of the fit does not grow with the number of runs.
5. The scatter between lots is added to the fit's intervals.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import hypot

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import Z95
from ..basics.groups import grouped
from ..basics.spectra import STANDARD_FREQUENCIES_HZ, Band, Interval, Spectra
from ..basics.words import hz
from ..cross_section.models import LineModel
from ..fit.laminate import BETWEEN_DESIGNS, failing_plainly, fit
from ..fit.material import BudgetEntry, Material, conductor_bands
from ..fit.notices import coupons_notices
from ..fit.rebuilding import refitted, with_huray
from ..fit.specimen import Specimen
from ..fit.structure import Structure, structure_of
from ..notices import Notice
from .builds import Build, Measured
from .model import (
    PROPERTIES,
    FoilResult,
    LaminateModel,
    LotMean,
    MeanLine,
    Property,
    Scatter,
    TemperatureCoefficient,
)
from .runs import DF, RunData
from .sample import LaminateSample

# The fit's time grows as the cube of its lines, and more foils leave each fewer hypotheses.
MOST_LINES, MOST_FOILS = 4, 3
_WORTH_FITTING = 4.0  # of too many lines, one whose own Df is this much vaguer than the best is passed over
_GRID_POINTS = 100
_FEW_LOTS = 3


@np.errstate(all="ignore")
def pool_runs(
    name: str, runs: Sequence[RunData], measured: Measured
) -> tuple[LaminateModel, dict[int, Material]]:
    """The model, and by run what the fit found of each line that took part in it."""
    with failing_plainly():
        sample = LaminateSample.of(runs)
    builds, examples = sample.builds, [build.example(measured) for build in sample.builds]
    by_foil = list(grouped(range(len(builds)), lambda index: builds[index].foil or index).values())
    foil_of = {index: foil for foil, own in enumerate(by_foil) for index in own}
    with failing_plainly():
        chosen = _worth_fitting(builds, foil_of)
        specimens = list(map(Build.specimen, builds, examples, *sample.targets(chosen)))
        grid_hz = _grid([examples[index].band_hz for index in chosen], sample.reference_hz)
        found = fit([specimens[index] for index in chosen], grid_hz)
        materials = dict(zip(chosen, found.materials, strict=True))
        solved = dict(zip(chosen, found.structures, strict=True))
        structures = [
            solved.get(index) or structure_of(x.section, x.data) for index, x in enumerate(specimens)
        ]
        lines = [
            _mean_line(build, foil_of[index], specimens[index], structures[index], materials.get(index))
            for index, build in enumerate(builds)
        ]
        starts = [lines[min(own, key=lambda index: index not in materials)].line.foil for own in by_foil]
        best = refitted(found.materials[0].line.dielectric, starts, lines)
        of_fit = Spectra(grid_hz, {"dk": found.dk, "df": found.df})
        spectra = _with_scatter(of_fit, sample)
        foils = [
            _foil_result(
                sample,
                own,
                [(best.line(lines[x]), structures[x]) for x in own],
                spectra,
                max(examples[x].band_hz[1] for x in own),
            )
            for own in by_foil
        ]
        used = {x.run.of.run for x in sample.used}
        model = LaminateModel(
            name,
            sample.reference_hz,
            sample.stated_temperature_c,
            spectra,
            best,
            with_huray(best, lines),
            tuple(foils),
            tuple(lines),
            _lot_means(of_fit, sample),
            _scatter(of_fit, sample),
            _temperature_coefficients(spectra, sample),
            _budget(found.materials[0].budget, of_fit, sample),
            tuple(sorted(used)),
            tuple(sorted({run.of.run for run in runs} - used)),
            (),
        )
        notices = (
            *sample.notices,
            *_of_the_lots(model),
            *_of_the_designs(model, sample),
            *found.notices,
            *coupons_notices({run.name: run.notices for run in runs if run.of.run in used}),
        )
    by_run = {x.run.of.run: material for index, material in materials.items() for x in builds[index].members}
    return replace(model, notices=notices), by_run


def _worth_fitting(builds: Sequence[Build], foil_of: dict[int, int]) -> list[int]:
    """Of too many: the one that gives the best Df, then in turn that whose copper is least like theirs."""
    if len(builds) <= MOST_LINES and len(set(foil_of.values())) <= MOST_FOILS:
        return list(range(len(builds)))
    vagueness = np.array([build.half_widths[DF] for build in builds])
    lines = [build.reference.run.line for build in builds]
    at_hz = np.array([builds[0].reference.reference_hz])
    copper = np.log([x.internal_impedance(at_hz)[0].real / x.inductance_h_per_m for x in lines])
    chosen = [int(vagueness.argmin())]
    while len(chosen) < MOST_LINES:
        left = [
            index
            for index in range(len(builds))
            if index not in chosen
            and vagueness[index] < _WORTH_FITTING * vagueness.min()
            and len({foil_of[x] for x in (*chosen, index)}) <= MOST_FOILS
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


def _mean_line(
    build: Build, foil: int, specimen: Specimen, drawn: Structure, fitted: Material | None
) -> MeanLine:
    """A build that took no part in the fit keeps the mask and the plating of its reference run."""
    line = fitted.line if fitted else build.reference.line(build.temperature_c)
    as_drawn = replace(
        line,
        foil=replace(line.foil, conductivity_s_per_m=drawn.conductivity_s_per_m),
        inductance_h_per_m=drawn.solved.inductance_h_per_m,
        loss_factor_per_m=drawn.solved.loss_factor_per_m,
        dc_resistance_ohm_per_m=drawn.dc_resistance_ohm_per_m,
    )
    counts = len(build.members), build.coupons, len({x.cell for x in build.members})
    data = specimen.data
    return MeanLine(foil, data.frequency_hz, data.gamma, as_drawn, build.design, *counts, in_fit=bool(fitted))


def _foil_result(
    sample: LaminateSample,
    own: Sequence[int],
    lines: Sequence[tuple[LineModel, Structure]],
    spectra: Spectra,
    top_hz: float,
) -> FoilResult:
    """From whichever of the foil's builds, `own`, shows its roughness best."""
    grid_hz, df = spectra.frequency_hz, spectra.bands["df"]
    factors = (conductor_bands(line, structure, grid_hz, df)["roughness_factor"] for line, structure in lines)
    factor = min(factors, key=lambda x: float(np.sum(x.high - x.low)))
    factor = _widened(factor, sample.copper_half_width(own) * factor.value)
    factor = replace(factor, low=factor.low.clip(factor.value.clip(max=1)))
    build, name = sample.builds[own[0]], "unnamed foil"
    if len(sample.builds) > 1:
        alike = [x for x in sample.builds if x.foil is None and x.design == build.design]
        name += f" of {build.design}" if len(alike) == 1 else f" of line {own[0] + 1}"
    return FoilResult(build.foil, build.foil or name, factor.only(grid_hz <= top_hz))


def _of_the_lots(model: LaminateModel) -> Iterator[Notice]:
    if len(model.lots) == 1:
        name = model.lots[0].name
        which = "name no lot, so they count as one" if name is None else f"are of lot {name}"
        yield Notice(
            "one-lot",
            f"All the runs in the mean {which}. The intervals hold for that lot alone, and say nothing of "
            f"how the next may differ. Measure {_FEW_LOTS} lots or more.",
        )
    elif len(model.lots) < _FEW_LOTS:
        message = (
            "Two lots hardly show how lots scatter, so the intervals are wide. A third narrows them most."
        )
        yield Notice("few-lots", message)


def _of_the_designs(model: LaminateModel, sample: LaminateSample) -> Iterator[Notice]:
    names = [
        f"{model.line_name(x)} ({build.name})" for x, build in zip(model.lines, sample.builds, strict=True)
    ]
    for line, name in zip(model.lines, names, strict=True):
        yield from model.best.fidelity(line).notices(name)
    for column, (name, lots) in enumerate(zip(("Dk", "Df"), sample.lots, strict=True)):
        means = lots.build_means
        low, high = int(means.argmin()), int(means.argmax())
        own = sum(sample.builds[x].half_widths[column] * means[x] for x in (low, high))
        if sample.disagreement[column] and np.ptp(means) > own:
            yield Notice(
                "designs-disagree",
                f"{name} at {hz(model.reference_hz)} is {means[low]:.4g} from {names[low]} and "
                f"{means[high]:.4g} from {names[high]}, which their intervals do not explain. The model's "
                "were widened. If the glass or the resin content differs, fit each alone (`material` takes "
                "--design and --layer); otherwise check the cross-sections.",
            )


def _widened(band: Band, half_width: Real) -> Band:
    below, above = (np.hypot(side, half_width) for side in (band.value - band.low, band.high - band.value))
    return Band(band.value, (band.value - below).clip(0), band.value + above)


def _with_scatter(fit: Spectra, sample: LaminateSample) -> Spectra:
    """The scatter is found at the reference frequency, and is the same share of the value at every other."""
    shares = np.linalg.norm(list(_added(fit, sample).values()), axis=0)
    bands = zip(fit.bands.items(), shares, strict=True)
    return Spectra(fit.frequency_hz, {name: _widened(band, x * band.value) for (name, band), x in bands})


def _budget(of_fit: Sequence[BudgetEntry], fit: Spectra, sample: LaminateSample) -> tuple[BudgetEntry, ...]:
    parts = {entry.source: np.array([entry.dk, entry.df]) for entry in of_fit}
    for source, shares in _added(fit, sample).items():
        parts[source] = np.hypot(parts.get(source, 0.0), shares)
    entries = (BudgetEntry(source, *shares.tolist()) for source, shares in parts.items() if shares.any())
    return tuple(sorted(entries, key=lambda entry: -entry.df))


def _scatter(fit: Spectra, sample: LaminateSample) -> dict[Property, Scatter]:
    found = {}
    for name, lots, own in zip(PROPERTIES, sample.lots, _headlines(fit, sample), strict=True):
        deviations = lots.repeats.deviation, lots.coupons.deviation, lots.between_lots
        repeats, coupons, between = (None if x is None else x / own.value for x in deviations)
        next_lot = None
        if (reach := lots.next_lot_half_width) is not None:
            below, above = hypot(own.value - own.low, reach), hypot(own.high - own.value, reach)
            next_lot = Interval(own.value, max(own.value - below, 0.0), own.value + above)
        found[name] = Scatter(repeats, coupons, between, next_lot)
    return found


def _lot_means(fit: Spectra, sample: LaminateSample) -> tuple[LotMean, ...]:
    """In the order in which they were first measured."""
    dk, df = (
        own.value + lots.values - lots.values.mean()
        for own, lots in zip(_headlines(fit, sample), sample.lots, strict=True)
    )
    dated = [
        (
            min(x.run.of.measured_at for x in runs),
            LotMean(name, len(runs), len({x.coupon for x in runs}), float(dk[index]), float(df[index])),
        )
        for index, (name, runs) in enumerate(sample.by_lot.items())
    ]
    return tuple(lot for _, lot in sorted(dated, key=lambda pair: pair[0]))


def _temperature_coefficients(
    spectra: Spectra, sample: LaminateSample
) -> dict[Property, TemperatureCoefficient | None]:
    values = _headlines(spectra, sample)
    return {name: sample.temperatures.coefficient(x, values[x]) for x, name in enumerate(PROPERTIES)}


def _headlines(spectra: Spectra, sample: LaminateSample) -> list[Interval]:
    return [found for name in PROPERTIES if (found := spectra.at(name, sample.reference_hz))]


def _added(fit: Spectra, sample: LaminateSample) -> dict[str, Real]:
    """By source, the relative 95 % half-widths of Dk and Df."""
    level = "lots" if len(sample.by_lot) > 1 else "coupons"
    added = {
        f"scatter between {level}": np.array([lots.mean_half_width for lots in sample.lots]),
        "correction for temperature": sample.temperatures.half_widths,
        BETWEEN_DESIGNS: Z95 * sample.disagreement,
    }
    values = np.array([x.value for x in _headlines(fit, sample)])
    return {source: half_widths / values for source, half_widths in added.items()}
