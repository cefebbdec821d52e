"""From a laminate's runs to its model.

1. Runs are sorted into builds, and each is read against its build's reference line.
2. Wild runs are set aside, and the rest are brought to one temperature.
3. Each build's runs are averaged, lot by lot, into one line.
4. Those few lines are fitted jointly, so the cost of the fit does not grow with the number of runs.
5. The scatter between lots is added to the fit's intervals.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..basics.spectra import Spectra
from ..cross_section.geometry import Roughness
from ..fit.characterisation import failing_plainly
from ..fit.material import conductor_bands
from . import intervals
from .builds import Measured
from .copper import with_huray
from .joint_lines import JointLines
from .model import FoilResult, LaminateModel, MaterialSet, MeanLine
from .notices import laminate_notices
from .runs import RunData
from .sample import LaminateSample


@np.errstate(all="ignore")
def fit_laminate(
    name: str,
    runs: Sequence[RunData],
    measured: Measured,
    roughness: Roughness | None = None,
) -> LaminateModel:
    with failing_plainly():
        sample = LaminateSample.of(runs)
    examples = [build.example(measured) for build in sample.builds]
    with failing_plainly():
        joint = JointLines.of(sample, examples, roughness)
        lines = [joint.mean_line(index, build) for index, build in enumerate(sample.builds)]
        best = joint.materials(lines)
        spectra = intervals.with_scatter(joint.spectra, sample)
        used = {x.run.of.run for x in sample.used}
        model = LaminateModel(
            name,
            sample.reference_hz,
            sample.stated_temperature_c,
            spectra,
            best,
            with_huray(best, lines),
            tuple(_foil_result(own, joint, sample, lines, best, spectra) for own in joint.by_foil),
            tuple(lines),
            intervals.lot_means(joint.spectra, sample),
            intervals.scatter(joint.spectra, sample),
            intervals.temperature_coefficients(spectra, sample),
            intervals.budget(joint.budget, joint.spectra, sample),
            tuple(sorted(used)),
            tuple(sorted({run.of.run for run in runs} - used)),
            (),
        )
        return replace(model, notices=laminate_notices(model, sample, joint.notices))


def _foil_result(
    own: Sequence[int],
    joint: JointLines,
    sample: LaminateSample,
    lines: Sequence[MeanLine],
    best: MaterialSet,
    spectra: Spectra,
) -> FoilResult:
    """From whichever of the foil's builds, `own`, shows its roughness best."""
    grid_hz, df = spectra.frequency_hz, spectra.bands["df"]
    bands = (conductor_bands(best.line(lines[x]), joint.specimens[x].structure, grid_hz, df) for x in own)
    factor = min((x["roughness_factor"] for x in bands), key=lambda x: float(np.sum(x.high - x.low)))
    factor = intervals.widened(factor, sample.copper_half_width(own) * factor.value)
    factor = replace(factor, low=factor.low.clip(factor.value.clip(max=1)))
    top_hz = max(joint.bands_hz[index][1] for index in own)
    label = sample.builds[own[0]].foil
    designs = [build.design for build in sample.builds if build.foil is None]
    design = sample.builds[own[0]].design
    which = design if designs.count(design) == 1 else f"line {own[0] + 1}"
    unnamed = "unnamed foil" + f" of {which}" * (len(joint.by_foil) > 1)
    return FoilResult(label, label or unnamed, factor.only(grid_hz <= top_hz))
