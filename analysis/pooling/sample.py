"""A laminate's runs as a sample: which count, what each build's mean is, and how well it is known."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.constants import Z95
from ..basics.excess_scatter import unexplained
from ..basics.groups import grouped
from ..basics.spectra import USUAL_HZ
from ..notices import Notice
from ..statistics.nesting import Lots
from .builds import Build, into_builds
from .runs import COPPER, DF, DK, Reference, RunData, RunReading, read_runs
from .screening import screen
from .temperatures import AtOneTemperature, at_one_temperature


@dataclass(frozen=True, eq=False)
class LaminateSample:
    """`used` holds the runs that count in the mean or in a slope. `lots` is of Dk, then of Df."""

    reference_hz: float
    builds: list[Build]
    lots: tuple[Lots, Lots]
    temperatures: AtOneTemperature
    used: list[RunReading]
    notices: list[Notice]

    @classmethod
    def of(cls, runs: Sequence[RunData]) -> "LaminateSample":
        # Ties are broken by order, so that must depend on nothing but the data.
        runs = sorted(runs, key=lambda run: float(run.gamma.real.mean()))
        own = Counter(run.reference_hz for run in runs)
        reference_hz = USUAL_HZ if USUAL_HZ in own else own.most_common(1)[0][0]
        every = into_builds(runs)
        references = [Reference.of(build, reference_hz) for build in every]
        kept, notices = screen(
            [x for i, build in enumerate(every) for x in read_runs(build, i, references[i])]
        )
        temperatures = at_one_temperature(kept)
        builds = [
            Build([replace(x, build=index) for x in members], references[old], temperatures.temperature_c)
            for index, (old, members) in enumerate(sorted(grouped(temperatures.counted, _build).items()))
        ]
        counted = [x for build in builds for x in build.members]
        dk, df = (
            _lots(counted, column, np.array([x.half_widths[column] ** -2 for x in builds]))
            for column in (DK, DF)
        )
        unused = set(temperatures.unused)
        used = [x for x in kept if x not in unused]
        return cls(reference_hz, builds, (dk, df), temperatures, used, notices + temperatures.notices)

    @property
    def stated_temperature_c(self) -> float | None:
        is_stated = any(x.run.of.temperature_c is not None for build in self.builds for x in build.members)
        return self.temperatures.temperature_c if is_stated else None

    @property
    def by_lot(self) -> dict[str | None, list[RunReading]]:
        """In the order of `lots`."""
        return grouped((x for build in self.builds for x in build.members), lambda x: x.run.of.lot)

    @cached_property
    def means(self) -> Real:
        """Dk and Df by the runs' own fits, before the builds are fitted together."""
        return np.array([x.values.mean() for x in self.lots]).clip(1e-5)

    @cached_property
    def disagreement(self) -> Real:
        """The deviation of the builds' Dk and Df that neither their intervals nor their coupons explain."""
        own = np.array([x.half_widths for x in self.builds]) * self.means
        return np.array(
            [
                unexplained(x.build_means, np.hypot(own[:, column], Z95 * self._by_chance[:, column]))
                for column, x in enumerate(self.lots)
            ]
        )

    @cached_property
    def _by_chance(self) -> Real:
        return np.column_stack(
            [
                x.contrast_sigmas(
                    assumed.LEAST_IN_A_LOT_SIGMA[column] * mean,
                    assumed.LEAST_BETWEEN_LOTS_SIGMA[column] * mean,
                )
                for column, (x, mean) in enumerate(zip(self.lots, self.means, strict=True))
            ]
        )

    def targets(self, fitted: Sequence[int]) -> tuple[Real, Real]:
        """Each build's mean Dk and Df, and how far they may stray from the others', both as [build, 2].

        Lots that no fitted build leads to would have no say, so all are moved by what those lots would add.
        """
        means = np.column_stack([x.build_means for x in self.lots])
        for column, lots in enumerate(self.lots):
            heard = lots.of_family[:, fitted].any(axis=1)
            joined = lots.families[:, fitted].any(axis=1)
            means[joined, column] += lots.values.mean() - lots.values[heard].mean()
            means[~joined, column] = lots.values.mean() + lots.effects[~joined]
        of_resin = np.array(
            [0, assumed.RESIN_DF_PER_DK * self.disagreement[DK] / self.means[DK] * self.means[DF]]
        )
        apart = (
            self._by_chance**2
            + (np.array(assumed.BETWEEN_DESIGNS_SIGMA) * self.means) ** 2
            + self.disagreement**2
            + of_resin**2
        )
        return means, np.sqrt(apart) * (len(fitted) > 1)

    def copper_half_width(self, builds: Sequence[int]) -> float:
        """What the scatter of these builds' lots adds to the mean of their copper's loss, relative."""
        members = [replace(x, build=new) for new, old in enumerate(builds) for x in self.builds[old].members]
        lots = _lots(members, COPPER, np.ones(len(builds)))
        return lots.mean_half_width / float(lots.values.mean())


def _build(readings: RunReading) -> int:
    return readings.build


def _lots(runs: Sequence[RunReading], column: int, precision: Real) -> Lots:
    return Lots.of(((x.run.of, x.values[column], x.build) for x in runs), precision)
