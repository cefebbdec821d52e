"""What the fit needs to know of a cross-section, and how each tolerance moves it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import C0
from ..basics.numerics import running_median, smooth_shapes
from ..cross_section.field_solver import Outline, inductance_and_loss_factors
from ..cross_section.geometry import ANNEALED_COPPER, FACES, CrossSection, Toleranced
from ..cross_section.layered import FillingSolver
from ..cross_section.models import surface_impedance
from ..gamma.condensed import Condensed
from ..gamma.propagation import effective_permittivity

# Judgements of what the models themselves leave out, at one standard deviation.
_LOSS_FACTOR_ERROR = 0.03
_DC_RESISTANCE_ERROR = 0.3
_OPEN_LINE_ERROR = 0.001  # of ε_eff; the solver is within this of finite elements
_MASK_OUTLINE_ERROR = 0.04  # of the mask's effect: a real mask is thinner on the corners than beside them
_DISPERSION_WANDER = 0.15  # of the dispersion, smoothly with frequency
_CENTRING_ERROR = 0.05  # of the height of a trace that is taken to be centred

_OPEN_LINE_RISE = 0.001
_DIMENSIONS = ("width", "top_width", "thickness", "plane_spacing", "height", "spacing", "gap", "mask")


@dataclass(frozen=True, eq=False)
class Nuisance:
    """What one standard deviation of a doubtful input does to three logarithms, the filling and the cover."""

    source: str
    loss_factor: float = 0.0
    dc_resistance: float = 0.0
    inductance: float = 0.0
    filling: Real | float = 0.0
    cover_dk: float = 0.0
    cover_df: float = 0.0
    mask_m: float = 0.0


@dataclass(frozen=True, eq=False)
class Structure:
    """`filling` is [offset, factor, cover_factor] at `table_hz`, linearised about `permittivity`."""

    permittivity: float
    table_hz: Real
    filling: Real
    inductance_h_per_m: float
    loss_factor_per_m: float
    dc_resistance_ohm_per_m: float
    conductivity_s_per_m: float
    nuisances: tuple[Nuisance, ...]
    face_shares: tuple[float, ...] = (1.0, 0.0, 0.0)
    section: CrossSection | None = None

    def doubted(self, mismatch: float) -> "Structure":
        """For a drawing whose Zc is off the measured one by `mismatch`, in ln: its dimensions mean little."""
        _, factor, cover_factor = self.filling
        # The laminate gains field, or loses it, at the cost of the air and the cover.
        moved = 0.5 * mismatch * factor * np.array([factor + cover_factor - 1, 1 - factor, -cover_factor])
        extra = (
            Nuisance("cross-section mismatch", loss_factor=1.5 * mismatch, dc_resistance=2 * mismatch),
            Nuisance("cross-section mismatch", filling=moved),
        )
        return replace(self, nuisances=self.nuisances + extra)


def outline_of(section: CrossSection) -> Outline:
    def value(dimension: Toleranced | None) -> float | None:
        return dimension.value if dimension else None

    width, thickness = section.width_m.value, section.thickness_m.value
    planes = value(section.plane_spacing_m)
    return Outline(
        width,
        value(section.top_width_m) or width,
        thickness,
        value(section.height_m) or ((planes or 0.0) - thickness) / 2,
        planes,
        value(section.spacing_m),
        value(section.gap_m),
        value(section.mask_m) or 0.0,
        grounded=section.kind != "ungrounded-coplanar",
    )


def solve_structure(section: CrossSection, data: Condensed) -> Structure:
    table_hz = np.linspace(0, 1.05 * data.frequency_hz[-1], 120 if section.is_open else 2)
    outline, conductivity = outline_of(section), section.conductivity_s_per_m
    cover_dk = section.cover[0].value if section.cover else None
    solver, middle = FillingSolver(outline, cover_dk), len(data.frequency_hz) // 2
    measured = float(effective_permittivity(data.frequency_hz, data.gamma)[middle])
    permittivity = solver.laminate_for(measured, data.frequency_hz[middle])
    filling = solver.table(permittivity, table_hz)

    doubt = conductivity.sigma / conductivity.value
    nuisances = [
        Nuisance("conductivity", loss_factor=-doubt / 2, dc_resistance=-doubt),
        Nuisance("conductor model", loss_factor=_LOSS_FACTOR_ERROR),
        Nuisance("conductor model", dc_resistance=_DC_RESISTANCE_ERROR),
        *(Nuisance(source, filling=2 * x * filling) for source, x in data.scales.items() if x),
    ]
    l_ext, by_face = inductance_and_loss_factors(outline, [(face,) for face in FACES])
    nominal = _constants(outline)
    for source, other, sigmas in _moved_outlines(section):
        inductance, g, per_area = np.log(_constants(other) / nominal) * sigmas
        shift = (FillingSolver(other, cover_dk).table(permittivity, table_hz) - filling) * sigmas
        nuisances.append(
            Nuisance(source, g, per_area, inductance, shift, mask_m=(other.mask - outline.mask) * sigmas)
        )
    if section.cover:
        name, (dk, df) = "mask" if section.is_open else "upper layer", section.cover
        nuisances += [
            Nuisance(f"{name}'s Dk", cover_dk=dk.sigma),
            Nuisance(f"{name}'s Df", cover_df=df.sigma),
        ]
    if outline.mask:
        bare = FillingSolver(replace(outline, mask=0.0), None).table(permittivity, table_hz)
        nuisances.append(Nuisance("mask's outline", filling=_MASK_OUTLINE_ERROR * (filling - bare)))
    if section.is_open:
        eps_eff = np.array([1, permittivity, cover_dk or 0]) @ filling
        nuisances += _dispersion_nuisances(outline, table_hz, filling, eps_eff)
    return Structure(
        permittivity,
        table_hz,
        filling,
        l_ext,
        float(by_face.sum()),
        nominal[2] / conductivity.value,
        conductivity.value,
        tuple(nuisances),
        tuple((by_face / by_face.sum()).tolist()),
        section,
    )


def unknown_structure(data: Condensed, impedance_ohm: float) -> Structure:
    """A stand-in with everything left free. Its fit describes the line, and says nothing of the laminate."""
    frequency_hz, conductivity = data.frequency_hz, ANNEALED_COPPER.value
    permittivity = float(np.median(effective_permittivity(frequency_hz, data.gamma)))
    all_copper = 2 * impedance_ohm * data.gamma.real / surface_impedance(frequency_hz, conductivity).real
    g = max(0.7 * float(np.quantile(all_copper, 0.1)), 10.0)
    table_hz = np.linspace(0, 1.05 * frequency_hz[-1], 120)
    nuisances = [
        Nuisance("structure", loss_factor=1.0, dc_resistance=2.0),
        Nuisance("structure", dc_resistance=1.5),
    ]
    # In one dielectric ε_eff can only fall with frequency. Where it rises, the line is open and disperses.
    eps_eff = running_median(effective_permittivity(frequency_hz, data.gamma), 5)[len(frequency_hz) // 5 :]
    if (rise := float(eps_eff[-1] - eps_eff.min())) > _OPEN_LINE_RISE * permittivity:
        position = table_hz / table_hz[-1]
        shifts = (rise + 0.02 * permittivity) * position * smooth_shapes(np.sqrt(position), 0.15)
        nuisances += [Nuisance("structure", filling=_on_offset(shift)) for shift in shifts]
    filling = np.outer([0.0, 1.0, 0.0], np.ones_like(table_hz))
    # A trace of the usual proportions: its area goes as 1/g².
    dc_resistance = 15 * g**2 / conductivity
    l_ext = impedance_ohm * np.sqrt(permittivity) / C0
    return Structure(permittivity, table_hz, filling, l_ext, g, dc_resistance, conductivity, tuple(nuisances))


def _moved_outlines(section: CrossSection) -> Iterator[tuple[str, Outline, float]]:
    """Each doubtful dimension, the outline with it a little smaller, and the steps that make one sigma."""
    step = -2e-3
    for name in _DIMENSIONS:
        if (dimension := getattr(section, f"{name}_m")) and dimension.tolerance:
            change = step * dimension.value
            moved = {f"{name}_m": Toleranced(dimension.value + change)}
            if name == "width" and section.top_width_m:  # etching moves both faces together
                moved["top_width_m"] = Toleranced(section.top_width_m.value + change)
            source = "mask's thickness" if name == "mask" else name.replace("_", " ")
            yield source, outline_of(replace(section, **moved)), dimension.sigma / change  # type: ignore[arg-type]
    if section.cover and not section.height_m:
        outline = outline_of(section)
        yield "height", replace(outline, height=outline.height * (1 + step)), _CENTRING_ERROR / step


def _dispersion_nuisances(outline: Outline, table_hz: Real, filling: Real, eps_eff: Real) -> list[Nuisance]:
    """Kirschning and Jansen's model was made for a thin, bare, single microstrip; the others are rougher."""
    error = 1.0 if outline.spacing or outline.gap else 0.5
    wander = smooth_shapes(table_hz / table_hz[-1], 0.25) * _DISPERSION_WANDER * (eps_eff - eps_eff[0])
    shifts = [error * (filling - filling[:, :1]), *map(_on_offset, [_OPEN_LINE_ERROR * eps_eff, *wander])]
    return [Nuisance("dispersion model", filling=shift) for shift in shifts]


def _on_offset(shift: Real) -> Real:
    return np.outer([1.0, 0.0, 0.0], shift)


def _constants(outline: Outline) -> Real:
    """L_ext, g, and R_dc·σ."""
    per_area = (2 if outline.spacing else 1) / ((outline.width + outline.top_width) / 2 * outline.thickness)
    l_ext, (g,) = inductance_and_loss_factors(outline, [FACES])
    return np.array([l_ext, g, per_area])
