"""From a drawing and its materials to a line, with no measured data. `line_of` is the place to start."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Real
from .field_solver import Outline, inductance_and_loss_factors
from .geometry import FACES, CrossSection, PairMode, RegionName
from .layered import LayeredField
from .metals import Plating
from .models import DATA_SHEET_HZ, Dielectric, Filling, Foil, LineModel

_LEAST_PERMITTIVITY = 1.05
_DISPERSION_POINTS = 120
# A judgement: a pair's odd mode keeps its field between the traces, and disperses less than a single trace.
_ODD_MODE_DISPERSION = 0.4


def line_of(
    section: CrossSection,
    dielectrics: Mapping[RegionName, Dielectric],
    foil: Foil,
    top_hz: float,
    mode: PairMode = "differential",
    plating: Plating | None = None,
) -> LineModel:
    """The line as it is drawn, for frequencies up to `top_hz`. `mode` matters only for a pair.

    `dielectrics` must hold the laminate. Any other region that it leaves out is as the drawing states it.
    """
    regions = [dielectrics["laminate"]] + [
        dielectrics.get(x.name) or Dielectric.wideband(x.dk.value, x.df.value) for x in section.stated_regions
    ]
    laminate, *others = (region.dk_df(DATA_SHEET_HZ)[0] for region in regions)
    solved = SolvedSection.of(FillingSolver(Outline.of(section, mode), others), laminate, top_hz)
    return solved.line(regions, foil, plating)


@dataclass(frozen=True, eq=False)
class SolvedSection:
    """All that the fields of a cross-section say of its line, whatever the copper and the losses are.

    `filling` has the rows of a `Filling`, at `table_hz`. The surfaces take `face_shares` of the loss factor
    g.
    """

    table_hz: Real
    filling: Real
    inductance_h_per_m: float
    loss_factor_per_m: float
    resistance_per_resistivity: float
    face_shares: tuple[float, ...] = (1.0, 0.0, 0.0)
    mask_m: float = 0.0

    @classmethod
    def of(cls, solver: "FillingSolver", laminate_dk: float, top_hz: float) -> "SolvedSection":
        outline = solver.outline
        table_hz = np.linspace(0, 1.05 * top_hz, 2 if outline.plane_spacing else _DISPERSION_POINTS)
        inductance, by_face = inductance_and_loss_factors(outline, [(face,) for face in FACES])
        return cls(
            table_hz,
            solver.table(laminate_dk, table_hz),
            inductance,
            float(by_face.sum()),
            outline.resistance_per_resistivity,
            tuple((by_face / by_face.sum()).tolist()),
            outline.mask,
        )

    def line(self, regions: Sequence[Dielectric], foil: Foil, plating: Plating | None = None) -> LineModel:
        laminate, *others = regions
        return LineModel(
            laminate,
            foil,
            Filling(self.table_hz, *self.filling),
            self.inductance_h_per_m,
            self.loss_factor_per_m,
            self.resistance_per_resistivity / foil.conductivity_s_per_m,
            self.face_shares,
            others[0] if others else None,
            plating,
            self.mask_m,
        )


class FillingSolver:
    """How ε_eff depends on each region's permittivity. `others` are those after the laminate's."""

    def __init__(self, outline: Outline, others: Sequence[float] = ()) -> None:
        self.outline, self.others = outline, tuple(others)
        self._field = LayeredField(outline) if others or not outline.plane_spacing else None

    def table(self, laminate: float, frequency_hz: Real) -> Real:
        """The rows of a `Filling`, linearised about these permittivities."""
        permittivities, step = np.array([laminate, *self.others]), 1e-4
        *weights, of_air = self._field.filling(*permittivities) if self._field else (1.0, 0.0)
        static = float((permittivities * weights).sum() + of_air)
        eps_eff = _dispersed(self.outline, laminate, static, frequency_hz)
        moved = [
            _dispersed(
                self.outline, laminate if region else laminate + step, static + step * weight, frequency_hz
            )
            for region, weight in enumerate(weights)
        ]
        factors = (np.array(moved) - eps_eff) / step
        offset = np.subtract.reduce([eps_eff, *(permittivities[:, None] * factors)])
        return np.vstack([offset, factors])

    def laminate_for(self, eps_eff: float, frequency_hz: float) -> float:
        """The permittivity that gives this ε_eff, by Newton's method."""
        laminate = max(eps_eff, _LEAST_PERMITTIVITY)
        for _ in range(3):
            offset, factor, *others = self.table(laminate, np.array([frequency_hz]))[:, 0]
            laminate = max(
                float(eps_eff - offset - np.dot(others, self.others)) / factor, _LEAST_PERMITTIVITY
            )
        return float(laminate)


def _dispersed(outline: Outline, laminate: float, static: float, frequency_hz: Real) -> Real:
    """Kirschning and Jansen's model for microstrip, and Frankel's for coplanar line."""
    if outline.plane_spacing:
        return np.full(len(frequency_hz), static)
    from skrf.media import CPW
    from skrf.media.mline import kirsching_er

    width, height = outline.width, outline.height
    if outline.spacing and not outline.is_odd:
        width += outline.spacing + width  # the common mode's field is nearly that of one trace across both
    if outline.gap:
        above_dc = np.maximum(frequency_hz, 1.0)
        return CPW.analyse_dispersion(None, 1.0, static, laminate, width, outline.gap, height, above_dc)[1]
    dispersed = kirsching_er(width / height, frequency_hz * height * 1e-6, laminate, static)
    return static + (_ODD_MODE_DISPERSION if outline.is_odd else 1.0) * (dispersed - static)
