"""How ε_eff depends on the laminate and its cover, at each frequency."""

import numpy as np

from ..basics.arrays import Real
from .field_solver import Outline
from .layered import LayeredField

_LEAST_PERMITTIVITY = 1.05
# A judgement: a pair's odd mode keeps its field between the traces, and disperses less than a single trace.
_PAIR_DISPERSION = 0.4


class FillingSolver:
    """`cover` is the Dk of the mask or the upper layer, if there is one."""

    def __init__(self, outline: Outline, cover: float | None) -> None:
        self._outline, self._cover = outline, cover or 1.0
        self._field = LayeredField(outline) if cover or not outline.plane_spacing else None

    def table(self, laminate: float, frequency_hz: Real) -> Real:
        """[offset, factor, cover_factor] of `Filling`, linearised about the laminate's permittivity."""
        own, of_cover, of_air = self._field.filling(laminate, self._cover) if self._field else (1.0, 0.0, 0.0)
        static, step = own * laminate + of_cover * self._cover + of_air, 1e-4
        eps_eff = _dispersed(self._outline, laminate, static, frequency_hz)
        factor, cover_factor = (
            (_dispersed(self._outline, laminate + x, static + step * weight, frequency_hz) - eps_eff) / step
            for x, weight in ((step, own), (0.0, of_cover))
        )
        return np.array([eps_eff - factor * laminate - cover_factor * self._cover, factor, cover_factor])

    def laminate_for(self, eps_eff: float, frequency_hz: float) -> float:
        """The permittivity that gives this ε_eff, by Newton's method."""
        laminate = max(eps_eff, _LEAST_PERMITTIVITY)
        for _ in range(3):
            offset, factor, cover_factor = self.table(laminate, np.array([frequency_hz]))[:, 0]
            laminate = max(
                float((eps_eff - offset - cover_factor * self._cover) / factor), _LEAST_PERMITTIVITY
            )
        return laminate


def _dispersed(outline: Outline, laminate: float, static: float, frequency_hz: Real) -> Real:
    """Kirschning and Jansen's model for microstrip, and Frankel's for coplanar line."""
    if outline.plane_spacing:
        return np.full(len(frequency_hz), static)
    from skrf.media import CPW
    from skrf.media.mline import kirsching_er

    width, height = outline.width, outline.height
    if outline.gap:
        above_dc = np.maximum(frequency_hz, 1.0)
        return CPW.analyse_dispersion(None, 1.0, static, laminate, width, outline.gap, height, above_dc)[1]
    dispersed = kirsching_er(width / height, frequency_hz * height * 1e-6, laminate, static)
    return static + (_PAIR_DISPERSION if outline.spacing else 1.0) * (dispersed - static)
