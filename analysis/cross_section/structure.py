"""What the fit needs to know of a cross-section, and how each tolerance moves it."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics.arrays import Real
from ..basics.constants import C0
from ..basics.smoothing import running_median, smooth_shapes
from ..gamma.condensed import Condensed
from ..gamma.propagation import effective_permittivity
from .field_solver import Outline, capacitance, inductance, loss_factor
from .geometry import ANNEALED_COPPER, CrossSection, Toleranced
from .models import Filling, surface_impedance

# One standard deviation of what the models themselves leave out.
_LOSS_FACTOR_ERROR = 0.03
_DC_RESISTANCE_ERROR = 0.3
_OPEN_LINE_ERROR = 0.002

_OPEN_LINE_RISE = 0.001


@dataclass(frozen=True, eq=False)
class Nuisance:
    """What one standard deviation of a doubtful input does to three logarithms, and to the tabled ε_eff."""

    source: str
    loss_factor: float = 0.0
    dc_resistance: float = 0.0
    inductance: float = 0.0
    eps_eff: Real | float = 0.0


@dataclass(frozen=True, eq=False)
class Structure:
    permittivity: float  # about which `filling` is linearised
    filling: Filling
    inductance_h_per_m: float
    loss_factor_per_m: float
    dc_resistance_ohm_per_m: float
    conductivity_s_per_m: float
    nuisances: tuple[Nuisance, ...]

    def doubted(self, mismatch: float) -> "Structure":
        """For a drawing whose Zc is off the measured one by `mismatch`, in ln: its dimensions mean little."""
        open_share = self.filling.factor * (1 - self.filling.factor)
        extra = (
            Nuisance("cross-section mismatch", loss_factor=1.5 * mismatch, dc_resistance=2 * mismatch),
            Nuisance("cross-section mismatch", eps_eff=0.5 * mismatch * open_share * self.permittivity),
        )
        return replace(self, nuisances=self.nuisances + extra)


def outline_of(section: CrossSection) -> Outline:
    def value(dimension: Toleranced | None) -> float | None:
        return dimension.value if dimension else None

    width, thickness, planes = (
        section.width_m.value,
        section.thickness_m.value,
        value(section.plane_spacing_m),
    )
    height = value(section.height_m) or ((planes or 0.0) - thickness) / 2
    top_width = value(section.top_width_m) or width
    return Outline(
        width, top_width, thickness, height, planes, value(section.spacing_m), value(section.gap_m)
    )


def solve_structure(section: CrossSection, data: Condensed) -> Structure:
    table_hz = np.linspace(0, 1.05 * data.frequency_hz[-1], 2 if section.kind == "stripline" else 120)
    outline, conductivity = outline_of(section), section.conductivity_s_per_m
    permittivity, factor = _linearise(outline, data, table_hz)
    eps_eff = _eps_eff(outline, permittivity, table_hz)
    nominal = _constants(outline)

    doubt = conductivity.sigma / conductivity.value
    nuisances = [
        Nuisance("conductivity", loss_factor=-doubt / 2, dc_resistance=-doubt),
        Nuisance("conductor model", loss_factor=_LOSS_FACTOR_ERROR),
        Nuisance("conductor model", dc_resistance=_DC_RESISTANCE_ERROR),
    ]
    nuisances += [Nuisance(source, x, x, eps_eff=2 * x * eps_eff) for source, x in data.scales.items()]
    for name in ("width", "top_width", "thickness", "plane_spacing", "height", "spacing", "gap"):
        if (dimension := getattr(section, f"{name}_m")) and dimension.tolerance:
            step = 1e-3 * dimension.value
            moved = {f"{name}_m": Toleranced(dimension.value + step)}
            if name == "width" and section.top_width_m:  # etching moves both faces together
                moved["top_width_m"] = Toleranced(section.top_width_m.value + step)
            other, scale = outline_of(replace(section, **moved)), dimension.sigma / step  # type: ignore[arg-type]
            l_ext, g, per_area = np.log(_constants(other) / nominal) * scale
            shift = (_eps_eff(other, permittivity, table_hz) - eps_eff) * scale
            nuisances.append(Nuisance(name.replace("_", " "), g, per_area, l_ext, shift))
    if section.kind != "stripline":
        # Kirschning and Jansen's law was made for a single microstrip; the others are rougher guides.
        dispersion_error = 0.5 if outline.gap else 1.0 if outline.spacing else 0.15
        dispersion = eps_eff - eps_eff[0]
        wander = smooth_shapes(table_hz / table_hz[-1], 0.25) * 0.1 * dispersion
        shifts = [dispersion_error * dispersion, _OPEN_LINE_ERROR * eps_eff, *wander]
        nuisances += [Nuisance("dispersion model", eps_eff=shift) for shift in shifts]
    l_ext, g, per_area = nominal
    filling = Filling(table_hz, eps_eff - factor * permittivity, factor)
    return Structure(
        permittivity, filling, l_ext, g, per_area / conductivity.value, conductivity.value, tuple(nuisances)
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
        nuisances += [Nuisance("structure", eps_eff=shift) for shift in shifts]
    filling = Filling(table_hz, np.zeros_like(table_hz), np.ones_like(table_hz))
    # A trace of the usual proportions: its area goes as 1/g².
    dc_resistance = 15 * g**2 / conductivity
    l_ext = impedance_ohm * np.sqrt(permittivity) / C0
    return Structure(permittivity, filling, l_ext, g, dc_resistance, conductivity, tuple(nuisances))


def _constants(outline: Outline) -> Real:
    """L_ext, g, and R_dc·σ."""
    per_area = (2 if outline.spacing else 1) / ((outline.width + outline.top_width) / 2 * outline.thickness)
    return np.array([inductance(outline), loss_factor(outline), per_area])


def _linearise(outline: Outline, data: Condensed, table_hz: Real) -> tuple[float, Real]:
    """The permittivity that explains the measured ε_eff, and ∂ε_eff/∂ε there."""
    middle = len(data.frequency_hz) // 2
    measured = float(effective_permittivity(data.frequency_hz, data.gamma)[middle])
    first = max(measured if outline.plane_spacing else 1 + (measured - 1) / 0.65, 1.05)
    at_first = _eps_eff(outline, first, table_hz)
    reached = float(np.interp(data.frequency_hz[middle], table_hz, at_first))
    permittivity = max(1 + (first - 1) * (measured - 1) / (reached - 1), 1.05)
    above, below = (_eps_eff(outline, permittivity * x, table_hz) for x in (1.02, 0.98))
    return permittivity, (above - below) / (0.04 * permittivity)


def _eps_eff(outline: Outline, permittivity: float, frequency_hz: Real) -> Real:
    if outline.plane_spacing:
        return np.full(len(frequency_hz), permittivity)
    from skrf import Frequency
    from skrf.media import CPW
    from skrf.media.mline import kirsching_er

    static = capacitance(outline, permittivity) / capacitance(outline)
    width, height = outline.width, outline.height
    if outline.gap:
        medium = CPW(Frequency(1, 1, 1, "GHz"), w=width, s=outline.gap, h=height, ep_r=permittivity)
        above_dc = np.maximum(frequency_hz, 1.0)
        return medium.analyse_dispersion(1.0, static, permittivity, width, outline.gap, height, above_dc)[1]
    dispersed = kirsching_er(width / height, frequency_hz * height * 1e-6, permittivity, static)
    # A pair's odd mode keeps its field between the traces, and disperses less than a single trace.
    return static + (0.4 if outline.spacing else 1.0) * (dispersed - static)
