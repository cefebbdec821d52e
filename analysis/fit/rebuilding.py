"""Materials for a simulator, from one run or from many, and how well they rebuild what was measured.

A fit lets each dimension move within its tolerance, and may favour a model of roughness that a simulator
lacks. Df is the laminate's and stays, so what the dimensions or that model took up is handed to the copper.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Complex, Real
from ..basics.numerics import least_squares
from ..cross_section.models import Dielectric, Foil, LineModel
from ..gamma.propagation import Propagation
from ..notices import Notice

# Judgements: how far the logarithms of the conductivity, the size and the excess may move, at one deviation.
_REFIT = np.array([0.05, 0.2, 0.2])
_AFRESH = np.array([0.05, 1.0, 1.5])
_MOST_CONDUCTIVITY = 1.03  # pure copper's, over annealed copper's
_INDEPENDENT_BINS = 8  # the errors of a line's loss are smooth
_HURAY_STARTS = ((0.2e-6, 1.5), (0.7e-6, 1.5), (0.5e-6, 0.05))
_STRETCHES = 10
_BINS = 64
# Judgements, which only weigh the data: α is good to 1 %, and to 0.3 % of its greatest where it is small.
_LOSS_ERROR, _LEAST_LOSS_ERROR = 0.01, 0.003


@dataclass(frozen=True, eq=False)
class MeasuredLine:
    """A measured γ, and a line that has its cross-section. `foil` is a place in a `MaterialSet`'s coppers."""

    foil: int
    frequency_hz: Real
    gamma: Complex
    line: LineModel

    @staticmethod
    def of(propagation: Propagation, line: LineModel) -> "MeasuredLine":
        """At the trusted points."""
        trusted = propagation.trusted
        return MeasuredLine(0, propagation.frequency_hz[trusted], propagation.gamma[trusted], line)

    def binned(self) -> "MeasuredLine":
        """In bins that are even in √f. Averaging the departure from `line` keeps curvature out."""
        root = np.sqrt(self.frequency_hz)
        index = np.floor((root - root[0]) / (root[-1] - root[0]) * (_BINS - 1e-6))
        starts = np.flatnonzero(np.diff(index, prepend=-1))
        counts = np.diff(starts, append=len(index))
        centres_hz = np.add.reduceat(self.frequency_hz, starts) / counts
        departure = np.add.reduceat(self.gamma - self.line.gamma(self.frequency_hz), starts) / counts
        return replace(self, frequency_hz=centres_hz, gamma=self.line.gamma(centres_hz) + departure)


@dataclass(frozen=True, eq=False)
class MaterialSet:
    """A dielectric, and for each foil the copper that rebuilds the measured loss with it."""

    dielectric: Dielectric
    coppers: tuple[Foil, ...]

    def line(self, measured: MeasuredLine) -> LineModel:
        return measured.line.made_of(self.dielectric, self.coppers[measured.foil])

    def fidelity(self, measured: MeasuredLine) -> "Fidelity":
        return Fidelity.of(replace(measured, line=self.line(measured)))


@dataclass(frozen=True)
class Fidelity:
    """The relative errors of a model's α and β against the measurement.

    Noise and launch ripple are no fault of the model, so each is the mean over a tenth of the points, in the
    tenth where that is worst.
    """

    loss: float
    phase: float

    @classmethod
    def of(cls, measured: MeasuredLine) -> "Fidelity":
        error = measured.line.gamma(measured.frequency_hz) - measured.gamma
        count = min(_STRETCHES, max(len(error) // 4, 1))
        size, off = (
            np.array([part.mean() for part in np.array_split(x, count)]) for x in (measured.gamma, error)
        )
        # At the foot of the band there is next to no loss, and an error in it does no harm.
        loss = np.abs(off.real) / size.real.clip(max(0.2 * size.real.max(), 1e-9))
        phase = np.abs(off.imag) / size.imag.clip(0.05 * size.imag.max())
        return cls(float(loss.max()), float(phase.max()))

    @property
    def sentence(self) -> str:
        return (
            f"The model is within {self.loss:.1%} of the measured loss and {self.phase:.2%} of the measured "
            "phase, averaged over any tenth of the trusted points."
        )

    def notices(self, design: str | None = None) -> list[Notice]:
        """`design` names the line, where it is one of a laminate's."""
        if self.loss <= assumed.POOR_MODEL_LOSS_SHARE and self.phase <= assumed.POOR_MODEL_PHASE_SHARE:
            return []
        subject = "The fitted line"
        remedy = (
            "Narrow the band with max_frequency under [analysis], or use the measured curves in its place."
        )
        if design:
            subject = f"As it is drawn, {design}"
            remedy = "Check its cross-section and its foil's name, or fit it alone."
        off = f"it is off by up to {self.loss:.0%} in loss and {self.phase:.1%} in phase"
        return [Notice("poor-model", f"{subject} follows the measurement poorly: {off}. {remedy}")]


def loss_errors(gamma: Complex) -> Real:
    alpha = np.abs(gamma.real)
    return _LOSS_ERROR * alpha + _LEAST_LOSS_ERROR * alpha.max()


def refitted(dielectric: Dielectric, starts: Sequence[Foil], lines: Sequence[MeasuredLine]) -> MaterialSet:
    """Each foil keeps its model of roughness."""
    coppers = (_fit(dielectric, start, _on(foil, lines), _REFIT)[1] for foil, start in enumerate(starts))
    return MaterialSet(dielectric, tuple(coppers))


def with_huray(best: MaterialSet, lines: Sequence[MeasuredLine]) -> MaterialSet:
    """The same Df and loss from Huray's copper. Its inductance differs, so Dk moves to keep the delay."""

    def copper(foil: int, dielectric: Dielectric) -> Foil:
        if (own := best.coppers[foil]).model == "huray" and dielectric is best.dielectric:
            return own
        conductivity = _on(foil, lines)[0].line.foil.conductivity_s_per_m
        starts = (Foil("huray", radius, excess, conductivity) for radius, excess in _HURAY_STARTS)
        return min((_fit(dielectric, x, _on(foil, lines), _AFRESH) for x in starts), key=lambda x: x[0])[1]

    def ratio(found: MaterialSet, measured: MeasuredLine) -> float:
        """By which ε must grow for the line to have the delay that it has with the best copper."""
        upper_hz = measured.frequency_hz[len(measured.frequency_hz) // 2 :]
        grown = replace(found, dielectric=_scaled(found.dielectric, 1.01))
        wanted, now, more = (x.line(measured).gamma(upper_hz).imag.sum() for x in (best, found, grown))
        return float(1 + 0.01 * (wanted - now) / (more - now))

    if all(x.model == "huray" for x in best.coppers):
        return best
    dielectric = best.dielectric
    for _ in range(2):
        found = MaterialSet(dielectric, tuple(copper(foil, dielectric) for foil in range(len(best.coppers))))
        dielectric = _scaled(dielectric, float(np.mean([ratio(found, x) for x in lines])))
    return replace(found, dielectric=dielectric)


def _on(foil: int, lines: Sequence[MeasuredLine]) -> list[MeasuredLine]:
    return [x for x in lines if x.foil == foil]


def _scaled(dielectric: Dielectric, ratio: float) -> Dielectric:
    return replace(
        dielectric,
        eps_infinity=ratio * dielectric.eps_infinity,
        wideband_slope=ratio * dielectric.wideband_slope,
        pole_strength=ratio * dielectric.pole_strength,
    )


def _fit(
    dielectric: Dielectric, start: Foil, lines: Sequence[MeasuredLine], sigmas: Real
) -> tuple[float, Foil]:
    """The cost, and the copper."""
    errors = [loss_errors(x.gamma) * np.sqrt(len(x.gamma) / _INDEPENDENT_BINS) for x in lines]

    def solved(start: Foil, sigmas: Real) -> tuple[float, Foil]:
        def misfit(z: Real) -> Real:
            copper = _moved(start, z * sigmas)
            off = (
                x.line.made_of(dielectric, copper).gamma(x.frequency_hz).real - x.gamma.real for x in lines
            )
            return np.concatenate([*(x / error for x, error in zip(off, errors, strict=True)), z])

        z, residual, _ = least_squares(lambda trials: np.array(list(map(misfit, trials))), np.zeros(3), 1e-3)
        return float(residual @ residual), _moved(start, z * sigmas)

    cost, copper = solved(start, sigmas)
    if copper.conductivity_s_per_m <= (most := _MOST_CONDUCTIVITY * start.conductivity_s_per_m):
        return cost, copper
    return solved(replace(start, conductivity_s_per_m=most), sigmas * [0, 1, 1])


def _moved(foil: Foil, logarithms: Real) -> Foil:
    conductivity, size, excess = np.exp(logarithms).tolist()
    return replace(
        foil,
        conductivity_s_per_m=conductivity * foil.conductivity_s_per_m,
        size_m=size * foil.size_m,
        top_size_m=foil.top_size_m and size * foil.top_size_m,
        planes_size_m=foil.planes_size_m and size * foil.planes_size_m,
        # Hammerstad's classic model, which some solvers have no other form of, keeps its factor of 2.
        excess=foil.excess * (excess if "huray" in foil.model else 1),
    )
