"""A run, boiled down so that thousands fit in memory, and read against its build's reference line.

A run's own fit splits the loss in its own way, and that wanders from run to run by more than lots differ.
With the shape of the copper's loss held, what is left is the difference between the coupons.
"""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Complex, Real
from ..basics.constants import EPS0, MU0, Z95
from ..basics.numerics import least_squares
from ..basics.spectra import Interval, Quantity
from ..basics.words import listed
from ..cross_section.geometry import CrossSection, Roughness
from ..cross_section.models import LineModel, propagation_constant, wideband_by_loss
from ..fit.rebuilding import MeasuredLine, loss_errors
from ..notices import Notice
from ..results.analysis import Analysis
from ..statistics.observations import Observation, Reading, same_coupon

ROOM_C = 23.0  # IPC-TM-650's laboratory, taken for a run that states no temperature
DK, DF, COPPER = range(3)  # places in a vector of values; the last scales the conductors' impedance
_COPPER_RESISTIVITY_PER_C = 0.00393  # IEC 60028

# Judgements, which only weigh the data.
_PHASE_OVER_LOSS_ERROR = 10.0  # so that the phase sets Dk, and the loss the rest
_COPPER_SIGMA = 0.1  # holds the copper where the band is too narrow to show it
_DEEPEST_NOTCH = 0.1  # of Sdd21, which a real pair's coupling fills in
_STEPS = np.array([0.1, 0.001, 0.1])  # a usual change of each value


@dataclass(frozen=True, eq=False)
class RunData:
    """`line` is the run's own fit, and `half_widths` are those of its Dk and Df, relative.

    `gamma_sigmas` are the relative errors of its α and β, with all that its own warnings widened them by.
    `skews` holds the length and the skew of each line of a pair that was warned of as out of balance.
    `roughness` is the model that its coupon asks for. A run that is not in the archive has a `file`.
    """

    of: Observation
    section: CrossSection
    frequency_hz: Real
    gamma: Complex
    line: LineModel
    reference_hz: float
    half_widths: Real
    zc_mismatch: float
    gamma_sigmas: tuple[float, float] = (0.0, 0.0)
    roughness: Roughness | None = None
    notices: Sequence[Notice] = ()
    skews: Sequence[tuple[float, float]] = ()
    file: str | None = None

    @classmethod
    def condensed(
        cls, of: Observation, section: CrossSection, roughness: Roughness | None, analysis: Analysis
    ) -> "RunData":
        material = analysis.material
        assert material
        measured = MeasuredLine.of(analysis.propagation, material.line).binned()

        def relative_sigma(quantity: Quantity) -> float:
            band = analysis.spectra.bands[quantity]
            at = np.isfinite(band.value) & (analysis.spectra.frequency_hz >= analysis.band_hz[1] / 4)
            return float(np.median((band.high - band.low)[at] / np.abs(band.value[at]))) / (2 * Z95)

        top_hz, skews = analysis.band_hz[1], []
        if any(notice.code in ("skew", "mode-conversion") for notice in analysis.notices):
            skews = [
                (x.length_m, x.balance.as_skew_s(top_hz)) for x in analysis.lines if x.used and x.balance
            ]
        return cls(
            of,
            section,
            measured.frequency_hz,
            measured.gamma,
            material.line,
            material.reference_hz,
            np.array([x.half_width / max(x.value, 1e-6) for x in (material.dk, material.df)]),
            material.mismatch(analysis.spectra.at("zc_ohm", material.reference_hz)),
            (relative_sigma("loss_db_per_m"), relative_sigma("eps_eff") / 2),
            roughness,
            analysis.notices,
            skews,
        )

    @property
    def name(self) -> str:
        return self.file or f"run {self.of.run}"

    @property
    def temperature_c(self) -> float:
        return ROOM_C if self.of.temperature_c is None else self.of.temperature_c

    @property
    def coupon(self) -> Hashable:
        return same_coupon(self.reading(0.0))

    def reading(self, value: float) -> Reading:
        return Reading(self.of, Interval(value, value, value))

    def converted_loss(self, frequency_hz: Real) -> Real:
        """What skew may have added to α: Sdd21 falls as cos(πfτ), and α is its slope over the lengths."""
        if not self.skews:
            return np.zeros(len(frequency_hz))
        length_m, skew_s = np.transpose(self.skews if len(self.skews) > 1 else [(0.0, 0.0), *self.skews])
        lost_np = -np.log(np.abs(np.cos(np.pi * np.outer(skew_s, frequency_hz))).clip(_DEEPEST_NOTCH))
        return np.polyfit(length_m, lost_np, 1)[0]


def run_names(numbers: Iterable[int]) -> str:
    """Such as "runs 3, 4 and 9", for a message."""
    ordered = sorted(numbers)
    return f"{'run' if len(ordered) == 1 else 'runs'} {listed(ordered)}"


def names_of(runs: Sequence[RunData]) -> str:
    if any(run.file for run in runs):
        return listed(sorted(run.name for run in runs))
    return run_names(run.of.run for run in runs)


def resistivity_ratio(to_c: float, from_c: float = ROOM_C) -> float:
    to, start = (max(1 + _COPPER_RESISTIVITY_PER_C * (x - 20), 0.05) for x in (to_c, from_c))
    return to / start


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
        return line.made_of(
            line.dielectric, replace(line.foil, conductivity_s_per_m=line.foil.conductivity_s_per_m / ratio)
        )

    def curves(self, frequency_hz: Real, temperature_c: float) -> "Curves":
        line, j_omega = self.line(temperature_c), 2j * np.pi * frequency_hz
        by_dk = j_omega * MU0 * EPS0 / line.inductance_h_per_m * line.filling.at(frequency_hz)[1]
        by_loss = by_dk * wideband_by_loss(frequency_hz, self.reference_hz)
        dk, df, _ = self.values
        shunt = line.shunt(frequency_hz) - dk * (by_dk + df * by_loss)
        return Curves(
            j_omega * line.inductance_h_per_m, line.internal_impedance(frequency_hz), shunt, by_dk, by_loss
        )


@dataclass(frozen=True, eq=False)
class Curves:
    """A line's Z and Y, in terms that are quick to vary: Z = external + copper·internal, and
    Y = shunt + Dk·(by_dk + Df·by_loss).
    """

    external: Complex
    internal: Complex
    shunt: Complex
    by_dk: Complex
    by_loss: Complex

    def gamma(self, values: Real) -> Complex:
        """For one vector of values, or a row of γ for each of several."""
        dk, df, copper = values.T[..., None]
        shunt = self.shunt + dk * (self.by_dk + df * self.by_loss)
        return propagation_constant(self.external + copper * self.internal, shunt)


@dataclass(frozen=True, eq=False)
class RunReading:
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


def read_runs(build: Sequence[RunData], index: int, reference: Reference) -> list[RunReading]:
    read = [_read(run, reference) for run in build]
    own = np.array([[*run.line.dielectric.dk_df(reference.reference_hz), 0.0] for run in build])
    level = np.median(own - [values for values, _ in read], axis=0) * [1, 1, 0]
    return [
        RunReading(run, index, values + level, level, residual)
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
