"""A run, boiled down to the little that a laminate's model needs, so that thousands fit in memory."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import EPS0, MU0
from ..basics.numerics import least_squares
from ..basics.spectra import Interval
from ..cross_section.geometry import CrossSection
from ..cross_section.models import LineModel, wideband_debye
from ..gamma.propagation import Propagation
from ..results.analysis import Analysis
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


# MERGED: Read every run of a build against one reference line.
#
# A run's own fit splits the loss in its own way, and that wanders from run to run by more than lots differ.
# With the shape of the copper's loss held, what is left is the difference between the coupons.

DK, DF, COPPER = range(3)  # places in a vector of values; the last scales the conductors' impedance
_COPPER_RESISTIVITY_PER_C = 0.00393  # IEC 60028

# Judgements, which only weigh the data: α is good to 1 %, and to 0.3 % of its greatest where it is small.
_LOSS_ERROR, _LEAST_LOSS_ERROR = 0.01, 0.003
_PHASE_OVER_LOSS_ERROR = 10.0  # so that the phase sets Dk, and the loss the rest
_COPPER_SIGMA = 0.1  # holds the copper where the band is too narrow to show it
_STEPS = np.array([0.1, 0.001, 0.1])  # a usual change of each value


def resistivity_ratio(to_c: float, from_c: float = ROOM_C) -> float:
    to, start = (max(1 + _COPPER_RESISTIVITY_PER_C * (x - 20), 0.05) for x in (to_c, from_c))
    return to / start


def loss_errors(gamma: Complex) -> Real:
    alpha = np.abs(gamma.real)
    return _LOSS_ERROR * alpha + _LEAST_LOSS_ERROR * alpha.max()


@dataclass(frozen=True, eq=False)
class Reference:
    """A typical run's line, whose Dk and Df at `reference_hz`, and whose copper's loss, can be changed."""

    run: RunData
    reference_hz: float

    @classmethod
    def of(cls, build: Sequence[RunData], reference_hz: float) -> "Reference":
        """The most usual of the runs that reach highest."""
        own = np.log(np.abs([run.line.dielectric.dk_df(reference_hz) for run in build]) + 1e-6)
        tops_hz = np.array([run.frequency_hz[-1] for run in build])
        oddness = np.abs(own - np.median(own, axis=0)) @ [5, 1] + 0.3 * np.log(tops_hz.max() / tops_hz)
        return cls(build[int(oddness.argmin())], reference_hz)

    @property
    def values(self) -> Real:
        return np.array([*self.run.line.dielectric.dk_df(self.reference_hz), 1.0])

    def line(self, temperature_c: float) -> LineModel:
        line, ratio = self.run.line, resistivity_ratio(temperature_c, self.run.temperature_c)
        foil = replace(line.foil, conductivity_s_per_m=line.foil.conductivity_s_per_m / ratio)
        return replace(line, foil=foil, dc_resistance_ohm_per_m=line.dc_resistance_ohm_per_m * ratio)

    def curves(self, frequency_hz: Real, temperature_c: float) -> "Curves":
        line, j_omega = self.line(temperature_c), 2j * np.pi * frequency_hz
        by_dk = j_omega * MU0 * EPS0 / line.inductance_h_per_m * line.filling.at(frequency_hz)[1]
        there = wideband_debye(np.array([self.reference_hz]))[0]
        by_loss = by_dk * (wideband_debye(frequency_hz) - there.real) / -there.imag
        dk, df, _ = self.values
        shunt = line.shunt(frequency_hz) - dk * (by_dk + df * by_loss)
        return Curves(
            j_omega * line.inductance_h_per_m, line.internal_impedance(frequency_hz), shunt, by_dk, by_loss
        )


@dataclass(frozen=True, eq=False)
class Curves:
    """Z = external + copper·internal and Y = shunt + Dk·(by_dk + Df·by_loss)."""

    external: Complex
    internal: Complex
    shunt: Complex
    by_dk: Complex
    by_loss: Complex

    def gamma(self, values: Real) -> Complex:
        """For one vector of values, or a row of γ for each of several."""
        dk, df, copper = values.T[..., None]
        shunt = self.shunt + dk * (self.by_dk + df * self.by_loss)
        return 1j * np.sqrt(-(self.external + copper * self.internal) * shunt)


@dataclass(frozen=True, eq=False)
class Placed:
    """One run among the others. `values` less `level` give its γ on the reference, but for `residual`.

    `level` makes the build's values agree, on the whole, with the runs' own fits.
    """

    run: RunData
    build: int
    values: Real
    level: Real
    residual: Complex

    @property
    def cell(self) -> tuple[str | None, int]:
        return self.run.of.lot, self.build

    @property
    def coupon(self) -> Hashable:
        return self.build, self.run.coupon

    @property
    def misfit(self) -> float:
        """The rms of the loss that the values leave unexplained, over the mean loss."""
        return float(np.sqrt(np.mean(self.residual.real**2)) / np.abs(self.run.gamma.real).mean())


def place(build: Sequence[RunData], index: int, reference: Reference) -> list[Placed]:
    read = [_read(run, reference) for run in build]
    own = np.array([[*run.line.dielectric.dk_df(reference.reference_hz), 0.0] for run in build])
    level = np.median(own - [values for values, _ in read], axis=0) * [1, 1, 0]
    return [
        Placed(run, index, values + level, level, residual)
        for run, (values, residual) in zip(build, read, strict=True)
    ]


def _read(run: RunData, reference: Reference) -> tuple[Real, Complex]:
    curves, start = reference.curves(run.frequency_hz, run.temperature_c), reference.values
    errors = loss_errors(run.gamma)

    def misfit(steps: Real) -> Real:
        off = (curves.gamma(start + steps * _STEPS) - run.gamma) / errors
        held = steps[:, COPPER:] * _STEPS[COPPER] / _COPPER_SIGMA
        return np.hstack([off.real, off.imag / _PHASE_OVER_LOSS_ERROR, held])

    values = start + least_squares(misfit, np.zeros(3), 1e-6)[0] * _STEPS
    return values, run.gamma - curves.gamma(values)
