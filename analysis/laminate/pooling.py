"""The mean line of each build, with the errors that averaging leaves in it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import Z95
from ..cross_section.geometry import ANNEALED_COPPER, CrossSection, Toleranced
from ..gamma.condensed import Condensed
from ..gamma.mode import Mode
from ..material.characterisation import specimen_of
from ..material.specimen import Specimen
from .builds import design_name, mean_section
from .readings import COPPER, DF, DK, Placed, Reference, resistivity_ratio
from .runs import RunData

BETWEEN_DESIGNS = "differences between designs"
_AVERAGES_AWAY = "line repeatability"


@dataclass(frozen=True, eq=False)
class Build:
    """The runs of one design on one foil that count in the mean."""

    members: Sequence[Placed]
    reference: Reference
    temperature_c: float

    @property
    def design(self) -> str:
        return design_name([x.run for x in self.members])

    @property
    def foil(self) -> str | None:
        return self.members[0].run.of.labels.get("foil")

    @property
    def coupons(self) -> int:
        return len({x.coupon for x in self.members})

    @cached_property
    def half_widths(self) -> Real:
        """Of a usual run's own Dk and Df, relative."""
        return np.median([x.run.half_widths for x in self.members], axis=0).clip(1e-4)

    @cached_property
    def weights(self) -> Real:
        """Lots weigh alike, and so do the coupons of a lot."""
        repeats = Counter(x.coupon for x in self.members)
        coupons = Counter(cell for cell, _ in {(x.cell, x.coupon) for x in self.members})
        weights = np.array([1 / (repeats[x.coupon] * coupons[x.cell]) for x in self.members])
        return weights / weights.sum()

    @property
    def examples(self) -> list[RunData]:
        """The runs whose errors could stand for the build's: the widest bands, then the most usual."""

        def rank(each: Placed) -> tuple[int, int, float]:
            low, high = np.log(each.run.frequency_hz[[0, -1]])
            return -round(high / 0.1), round(low), abs(each.run.half_widths[DF] - self.half_widths[DF])

        return [x.run for x in sorted(self.members, key=rank)]

    def specimen(self, example: Mode, dk_df: Real, sigmas: Real) -> Specimen:
        """The mean line, for a laminate of `dk_df` that may differ from the other builds' by `sigmas`.

        It keeps the errors of one run, since lengths, launches and calibration can be wrong alike in all.
        """
        data = example.condensed
        curves = self.reference.curves(data.frequency_hz, self.temperature_c)
        copper = self.weights @ [x.values[COPPER] for x in self.members]
        values = np.array([*dk_df, copper]) - self.members[0].level
        gamma = curves.gamma(values)
        scales, systematics, fewer = dict(data.scales), dict(data.systematics), self.coupons**-0.5
        if _AVERAGES_AWAY in scales:
            scales[_AVERAGES_AWAY] *= fewer
        if _AVERAGES_AWAY in systematics:
            systematics[_AVERAGES_AWAY] = fewer * systematics[_AVERAGES_AWAY]
        if sigmas.any():
            scales[BETWEEN_DESIGNS] = float(sigmas[DK] / dk_df[DK] / 2)
            systematics[BETWEEN_DESIGNS] = curves.gamma(values + np.array([[0, sigmas[DF], 0]])) - gamma
        gamma = gamma + self._mean_residual(data.frequency_hz)
        mean = Condensed(data.frequency_hz, gamma, data.sigma, systematics, scales)
        specimen = specimen_of(replace(example, condensed=mean), self._section())
        if mismatch := float(np.median([x.run.zc_mismatch for x in self.members])):
            return replace(specimen, structure=specimen.structure.doubted(mismatch))
        return specimen

    def _section(self) -> CrossSection:
        section = mean_section([x.run for x in self.members], self.weights.tolist())
        conductivity = section.conductivity_s_per_m
        if not np.isclose(conductivity.value, ANNEALED_COPPER.value):
            return section  # stated, and so taken as that of the copper as it was measured
        ratio = resistivity_ratio(self.temperature_c)
        warmed = Toleranced(conductivity.value / ratio, conductivity.tolerance / ratio)
        return replace(section, conductivity_s_per_m=warmed)

    def _mean_residual(self, frequency_hz: Real) -> Complex:
        """Each run counts within its own band, and for less if it is noisier than most."""
        noise = np.array([np.mean(np.abs(np.diff(x.residual)) ** 2) for x in self.members]) + 1e-30
        total, weight = np.zeros(len(frequency_hz), complex), np.zeros(len(frequency_hz))
        for each, share in zip(self.members, self.weights / noise.clip(np.median(noise)), strict=True):
            own_hz = each.run.frequency_hz
            counts = share * ((frequency_hz > 0.98 * own_hz[0]) & (frequency_hz < 1.02 * own_hz[-1]))
            total += counts * np.interp(frequency_hz, own_hz, each.residual)
            weight += counts
        total[weight > 0] /= weight[weight > 0]
        return total


def unexplained(values: Real, half_widths: Real) -> float:
    """The deviation of values that their own 95 % intervals do not explain, by Paule and Mandel's rule."""
    variances, low, high = (half_widths / Z95) ** 2, 0.0, float(np.ptp(values))
    for _ in range(30):
        weights = 1 / (variances + ((low + high) / 2) ** 2)
        too_little = weights @ (values - np.average(values, weights=weights)) ** 2 > len(values) - 1
        low, high = ((low + high) / 2, high) if too_little else (low, (low + high) / 2)
    return low
