"""The copper that, with a given dielectric and the cross-sections as drawn, rebuilds the measured loss.

The joint fit lets each dimension move within its tolerance. Whoever simulates has only the drawing, so what
the dimensions took up is handed to the copper.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Real
from ..basics.numerics import least_squares
from ..cross_section.models import Dielectric, Foil, LineModel
from .model import MaterialSet, MeanLine
from .runs import loss_errors

# Judgements: how far the logarithms of the conductivity, the size and the excess may move, at one deviation.
_REFIT = np.array([0.05, 0.2, 0.2])
_AFRESH = np.array([0.05, 1.0, 1.5])
_MOST_CONDUCTIVITY = 1.03  # pure copper's, over annealed copper's
_INDEPENDENT_BINS = 8  # the errors of a line's loss are smooth
_HURAY_STARTS = ((0.2e-6, 1.5), (0.7e-6, 1.5), (0.5e-6, 0.05))
_STRETCHES = 10


@dataclass(frozen=True)
class Rebuilt:
    """The relative errors of a model's α and β, in the tenth of the band where each is worst."""

    loss: float
    phase: float

    @classmethod
    def of(cls, line: LineModel, measured: MeanLine) -> "Rebuilt":
        count = min(_STRETCHES, len(measured.gamma))
        size, off = (
            np.array([part.mean() for part in np.array_split(x, count)])
            for x in (measured.gamma, line.gamma(measured.frequency_hz) - measured.gamma)
        )
        # At the foot of the band there is next to no loss, and an error in it does no harm.
        loss = np.abs(off.real) / size.real.clip(0.2 * size.real.max())
        phase = np.abs(off.imag) / size.imag.clip(0.05 * size.imag.max())
        return cls(float(loss.max()), float(phase.max()))


def refitted(dielectric: Dielectric, starts: Sequence[Foil], lines: Sequence[MeanLine]) -> MaterialSet:
    """Each foil keeps its model of roughness."""
    coppers = (_fit(dielectric, start, _on(foil, lines), _REFIT)[1] for foil, start in enumerate(starts))
    return MaterialSet(dielectric, tuple(coppers))


def with_huray(best: MaterialSet, lines: Sequence[MeanLine]) -> MaterialSet:
    """The same Df and loss from Huray's copper. Its inductance differs, so Dk moves to keep the delay."""

    def copper(foil: int, dielectric: Dielectric) -> Foil:
        if (own := best.coppers[foil]).model == "huray" and dielectric is best.dielectric:
            return own
        conductivity = _on(foil, lines)[0].line.foil.conductivity_s_per_m
        starts = (Foil("huray", radius, excess, conductivity) for radius, excess in _HURAY_STARTS)
        return min((_fit(dielectric, x, _on(foil, lines), _AFRESH) for x in starts), key=lambda x: x[0])[1]

    def ratio(found: MaterialSet, measured: MeanLine) -> float:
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


def _on(foil: int, lines: Sequence[MeanLine]) -> list[MeanLine]:
    return [x for x in lines if x.foil == foil]


def _scaled(dielectric: Dielectric, ratio: float) -> Dielectric:
    return replace(
        dielectric,
        eps_infinity=ratio * dielectric.eps_infinity,
        wideband_slope=ratio * dielectric.wideband_slope,
        pole_strength=ratio * dielectric.pole_strength,
    )


def _fit(dielectric: Dielectric, start: Foil, lines: Sequence[MeanLine], sigmas: Real) -> tuple[float, Foil]:
    """The cost, and the copper."""
    errors = [loss_errors(x.gamma) * np.sqrt(len(x.gamma) / _INDEPENDENT_BINS) for x in lines]

    def solved(start: Foil, sigmas: Real) -> tuple[float, Foil]:
        def misfit(z: Real) -> Real:
            copper = _moved(start, z * sigmas)
            off = (x.made_of(dielectric, copper).gamma(x.frequency_hz).real - x.gamma.real for x in lines)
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
