"""A run, boiled down to the little that a laminate's model needs, so that thousands fit in memory."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Complex, Real
from ..cross_section.geometry import CrossSection
from ..cross_section.models import LineModel
from ..gamma.propagation import Propagation
from ..results.analysis import Analysis
from ..results.spectra import Interval
from ..statistics.observations import Observation, Reading, same_coupon

ROOM_C = 23.0  # IPC-TM-650's laboratory, taken for a run that states no temperature
_BINS = 64
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class RunData:
    """`line` is the run's own fit, and `half_widths` are those of its Dk and Df, relative."""

    of: Observation
    section: CrossSection
    frequency_hz: Real
    gamma: Complex
    line: LineModel
    reference_hz: float
    half_widths: Real
    zc_mismatch: float

    @classmethod
    def condensed(cls, of: Observation, section: CrossSection, analysis: Analysis) -> "RunData":
        material = analysis.material
        assert material
        line = material.roughness[0].model
        return cls(
            of,
            section,
            *binned(analysis.propagation, line),
            line,
            material.reference_hz,
            np.array([x.half_width / max(x.value, 1e-6) for x in (material.dk, material.df)]),
            material.mismatch(analysis.spectra.at("zc_ohm", material.reference_hz)),
        )

    @property
    def temperature_c(self) -> float:
        return ROOM_C if self.of.temperature_c is None else self.of.temperature_c

    @property
    def coupon(self) -> Hashable:
        return same_coupon(self.reading(0.0))

    def reading(self, value: float) -> Reading:
        return Reading(self.of, Interval(value, value, value))


def binned(propagation: Propagation, line: LineModel) -> tuple[Real, Complex]:
    """The trusted γ in bins that are even in √f. Averaging its departure from `line` keeps curvature out."""
    frequency_hz, gamma = (
        propagation.frequency_hz[propagation.trusted],
        propagation.gamma[propagation.trusted],
    )
    root = np.sqrt(frequency_hz)
    index = np.floor((root - root[0]) / (root[-1] - root[0]) * (_BINS - 1e-6))
    starts = np.flatnonzero(np.diff(index, prepend=-1))
    counts = np.diff(starts, append=len(index))
    centres_hz = np.add.reduceat(frequency_hz, starts) / counts
    departure = np.add.reduceat(gamma - line.gamma(frequency_hz), starts) / counts
    return centres_hz, line.gamma(centres_hz) + departure


def run_names(numbers: Iterable[int]) -> str:
    """Such as "runs 3, 4 and 9", for a message."""
    names = list(map(str, sorted(numbers)))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} others"]
    return f"run {names[0]}" if len(names) == 1 else f"runs {', '.join(names[:-1])} and {names[-1]}"
