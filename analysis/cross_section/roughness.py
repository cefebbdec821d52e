"""Models of rough copper, as the shape F in K = 1 + excess·F, the surface impedance over smooth copper's.

Each takes `size` = a·√(jωμσ) = (1 + j)·a/δ, where a is the model's length and δ the skin depth.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Real
from ..basics.numerics import normal_below
from .metals import through_layer

Shape = Callable[[Complex], Complex]

HURAY_FACTOR = 1.5  # a sphere's loss over that of its area of flat copper (Huray et al. 2010)
USUAL_REACH = 3.0  # in Rq: how far above the mean surface the peaks reach, and the electric field ends
_SOLID_BELOW, _GRADIENT_LAYERS = 4.0, 100  # the former in Rq; twice the layers move K by under 0.05 %
_STEP = 0.04
_LOG_SIZES = np.arange(-12, 6, _STEP)  # ln |size|


def huray(size: Complex) -> Complex:
    """a is the nodules' radius, and the excess is 1.5 times their surface ratio."""
    return size / (1 + size)


def hammerstad(size: Complex) -> Complex:
    """a is Rq. With an excess of 1, Re((1 + j)·K) is Hammerstad's own loss factor."""
    r = np.sqrt(0.7) * size
    return 2 / np.pi * (np.log((1 + r) / np.sqrt(1 + r**2)) + np.arctan(r))


def gradient(size: Complex) -> Complex:
    """a is Rq, and the excess is 1 (Gold and Helmreich; Tegowski et al. 2023, doi:10.1109/TMTT.2022.3206440).

    The impedance is that at `USUAL_REACH`, so it holds the inductance of the space between the peaks.
    """
    return _looked_up(gradient, size)


def blunt_gradient(size: Complex) -> Complex:
    """The same for a foil whose peaks end at 2 Rq. It loses less where the skin depth is below Rq."""
    return _looked_up(blunt_gradient, size)


_PEAKS = {gradient: USUAL_REACH, blunt_gradient: 2.0}


def _looked_up(shape: Shape, size: Complex) -> Complex:
    log_size = np.log(np.maximum(np.abs(size), 1e-300))
    beyond = np.exp(log_size - log_size.clip(_LOG_SIZES[0], _LOG_SIZES[-1]))  # there F goes as the size
    return ShapeTable.of((shape,)).at(np.array(0), log_size)[0] * beyond


def _graded_layers(size: Complex, peaks: float) -> Complex:
    """Conductivity at each height is σ times the share of metal there. Smooth copper's Zs is 1 here."""
    heights, step = np.linspace(-_SOLID_BELOW, peaks, _GRADIENT_LAYERS + 1, retstep=True)
    impedance = np.ones_like(size)
    for root in np.sqrt(normal_below(-(heights[1:] + heights[:-1]) / 2)):
        impedance = through_layer(impedance, 1 / root, np.tanh(size * root * step))
    return impedance - 1 + (USUAL_REACH - peaks) * size


@cache
def _tabled(shape: Shape) -> Complex:
    """[F, its slope, half its curvature] against `_LOG_SIZES`."""
    size = np.exp(_LOG_SIZES + 0.25j * np.pi)
    values = _graded_layers(size, _PEAKS[shape]) if shape in _PEAKS else shape(size)
    slope = np.gradient(values, _STEP, edge_order=2)
    return np.array([values, slope, np.gradient(slope, _STEP, edge_order=2) / 2])


class ShapeTable:
    """Several shapes side by side, so that one look-up serves a batch of different models."""

    def __init__(self, shapes: Sequence[Shape]) -> None:
        self._terms = np.concatenate([_tabled(shape) for shape in shapes], axis=1)

    @staticmethod
    @cache
    def of(shapes: tuple[Shape, ...]) -> "ShapeTable":
        return ShapeTable(shapes)

    def at(self, shape: NDArray[np.intp], log_size: Real) -> tuple[Complex, Complex]:
        """F of shape number `shape`, and ∂F/∂ln|size|."""
        place = (log_size.clip(_LOG_SIZES[0], _LOG_SIZES[-1]) - _LOG_SIZES[0]) / _STEP
        nearest = np.rint(place)
        index = nearest.astype(np.intp) + shape * len(_LOG_SIZES)
        value, slope, bend = self._terms.take(index, axis=1, mode="clip")
        offset = (place - nearest) * _STEP
        bend *= offset
        slope += bend
        return value + slope * offset, slope + bend
