"""A solved cross-section as the fit sees it: how each tolerance, and each doubt of the models, moves it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Real
from ..basics.constants import C0
from ..basics.numerics import running_median, smooth_shapes
from ..cross_section.field_solver import Outline, inductance_and_loss_factors
from ..cross_section.geometry import ANNEALED_COPPER, FACES, CrossSection, Toleranced
from ..cross_section.line import FillingSolver, SolvedSection
from ..cross_section.metals import Plating
from ..cross_section.models import Dielectric, Foil, LineModel, surface_impedance
from ..gamma.condensed import Condensed
from ..gamma.propagation import effective_permittivity

_OPEN_LINE_RISE = 0.001  # of ε_eff over the band
_DIMENSIONS = ("width", "top_width", "thickness", "plane_spacing", "height", "spacing", "gap", "mask")


@dataclass(frozen=True, eq=False)
class Nuisance:
    """What one standard deviation of a doubtful input does.

    The first three effects are on logarithms. `dk` and `df` are on the stated region numbered `region`.
    """

    source: str
    loss_factor: float = 0.0
    dc_resistance: float = 0.0
    inductance: float = 0.0
    filling: Real | float = 0.0
    mask_m: float = 0.0
    region: int | None = None
    dk: float = 0.0
    df: float = 0.0


@dataclass(frozen=True, eq=False)
class Structure:
    """`solved` is linearised about a laminate of `permittivity`. Each `z` has a value for each nuisance."""

    solved: SolvedSection
    permittivity: float
    conductivity_s_per_m: float
    nuisances: tuple[Nuisance, ...]
    section: CrossSection | None = None

    @property
    def dc_resistance_ohm_per_m(self) -> float:
        return self.solved.resistance_per_resistivity / self.conductivity_s_per_m

    @property
    def filling_moves(self) -> Real:
        return np.array([x.filling + 0 * self.solved.filling for x in self.nuisances])

    def stated_dielectrics(self, z: Real) -> list[Dielectric]:
        """Of the regions after the laminate."""
        found = []
        for number, region in enumerate(self.section.stated_regions if self.section else ()):
            dk, df = (z @ [(x.dk, x.df) if x.region == number else (0, 0) for x in self.nuisances]).tolist()
            found.append(Dielectric.wideband(region.dk.value + dk, max(region.df.value + df, 0.0)))
        return found

    def line(self, laminate: Dielectric, foil: Foil, plating: Plating | None, z: Real) -> LineModel:
        filling = self.solved.filling + np.tensordot(z, self.filling_moves, 1)
        line = replace(self.solved, filling=filling).line(
            [laminate, *self.stated_dielectrics(z)], foil, plating
        )
        logarithms = [(x.inductance, x.loss_factor, x.dc_resistance) for x in self.nuisances]
        inductance, loss_factor, resistance = np.exp(z @ logarithms).tolist()
        return replace(
            line,
            inductance_h_per_m=line.inductance_h_per_m * inductance,
            loss_factor_per_m=line.loss_factor_per_m * loss_factor,
            dc_resistance_ohm_per_m=line.dc_resistance_ohm_per_m * resistance,
            mask_m=line.mask_m + float(z @ [x.mask_m for x in self.nuisances]),
        )

    def with_mismatch(self, mismatch: float) -> "Structure":
        """For a drawing whose Zc is off the measured one by `mismatch`, in ln: its dimensions mean little."""
        _, factor, *others = self.solved.filling
        # The laminate gains field, or loses it, at the cost of the air and the other regions.
        shares = np.array([factor + sum(others) - 1, 1 - factor, *(-other for other in others)])
        of_loss, of_dc, of_filling = mismatch * np.array(assumed.PER_ZC_MISMATCH_SIGMA)
        extra = (
            Nuisance("cross-section mismatch", loss_factor=of_loss, dc_resistance=of_dc),
            Nuisance("cross-section mismatch", filling=of_filling * factor * shares),
        )
        return replace(self, nuisances=self.nuisances + extra)


def structure_of(section: CrossSection, data: Condensed) -> Structure:
    """The data gives only the band, the Dk to linearise about, and the errors of γ as a whole."""
    outline, conductivity = Outline.of(section), section.conductivity_s_per_m
    solver = FillingSolver(outline, [region.dk.value for region in section.stated_regions])
    middle = len(data.frequency_hz) // 2
    measured = float(effective_permittivity(data.frequency_hz, data.gamma)[middle])
    permittivity = solver.laminate_for(measured, data.frequency_hz[middle])
    solved = SolvedSection.of(solver, permittivity, data.frequency_hz[-1])
    table_hz, filling = solved.table_hz, solved.filling

    of_conductivity = conductivity.sigma / conductivity.value
    nuisances = [
        Nuisance("conductivity", loss_factor=-of_conductivity / 2, dc_resistance=-of_conductivity),
        Nuisance("conductor model", loss_factor=assumed.LOSS_FACTOR_SIGMA),
        Nuisance("conductor model", dc_resistance=assumed.DC_RESISTANCE_SIGMA),
        *(Nuisance(source, filling=2 * x * filling) for source, x in data.scales.items() if x),
    ]
    nominal = _constants(outline)
    for source, other, sigmas in _moved_outlines(section):
        inductance, g, resistance = np.log(_constants(other) / nominal) * sigmas
        shift = (FillingSolver(other, solver.others).table(permittivity, table_hz) - filling) * sigmas
        nuisances.append(
            Nuisance(source, g, resistance, inductance, shift, (other.mask - outline.mask) * sigmas)
        )
    for number, region in enumerate(section.stated_regions):
        nuisances += [
            Nuisance(f"{region.name}'s Dk", region=number, dk=region.dk.sigma),
            Nuisance(f"{region.name}'s Df", region=number, df=region.df.sigma),
        ]
    if outline.mask:
        bare = np.zeros_like(filling)
        bare[:2] = FillingSolver(replace(outline, mask=0.0)).table(permittivity, table_hz)
        nuisances.append(Nuisance("mask's outline", filling=assumed.MASK_OUTLINE_SIGMA * (filling - bare)))
    if section.is_open:
        nuisances += _dispersion_nuisances(
            outline, solved, np.array([1, permittivity, *solver.others]) @ filling
        )
    return Structure(solved, permittivity, conductivity.value, tuple(nuisances), section)


def unknown_structure(data: Condensed, impedance_ohm: float) -> Structure:
    """A stand-in with everything left free. Its fit describes the line, and says nothing of the laminate."""
    frequency_hz, conductivity = data.frequency_hz, ANNEALED_COPPER.value
    permittivity = float(np.median(effective_permittivity(frequency_hz, data.gamma)))
    all_copper = 2 * impedance_ohm * data.gamma.real / surface_impedance(frequency_hz, conductivity).real
    g = max(0.7 * float(np.quantile(all_copper, 0.1)), 10.0)
    table_hz = np.linspace(0, 1.05 * frequency_hz[-1], 120)
    filling = np.outer([0.0, 1.0], np.ones_like(table_hz))
    nuisances = [
        Nuisance("structure", loss_factor=1.0, dc_resistance=2.0),
        Nuisance("structure", dc_resistance=1.5),
    ]
    # In one dielectric ε_eff can only fall with frequency. Where it rises, the line is open and disperses.
    eps_eff = running_median(effective_permittivity(frequency_hz, data.gamma), 5)[len(frequency_hz) // 5 :]
    if (rise := float(eps_eff[-1] - eps_eff.min())) > _OPEN_LINE_RISE * permittivity:
        position = table_hz / table_hz[-1]
        shifts = (rise + 0.02 * permittivity) * position * smooth_shapes(np.sqrt(position), 0.15)
        nuisances += [Nuisance("structure", filling=_on_offset(shift, filling)) for shift in shifts]
    inductance = float(impedance_ohm * np.sqrt(permittivity) / C0)
    # A trace of the usual proportions: its area goes as 1/g².
    solved = SolvedSection(table_hz, filling, inductance, g, resistance_per_resistivity=15 * g**2)
    return Structure(solved, permittivity, conductivity, tuple(nuisances))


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
            yield source, Outline.of(replace(section, **moved)), dimension.sigma / change  # type: ignore[arg-type]
    if section.stated_regions and not section.height_m:
        outline = Outline.of(section)
        yield "height", replace(outline, height=outline.height * (1 + step)), assumed.CENTRING_SIGMA / step


def _dispersion_nuisances(outline: Outline, solved: SolvedSection, eps_eff: Real) -> list[Nuisance]:
    """Kirschning and Jansen's model was made for a thin, bare, single microstrip; the others are rougher."""
    of_microstrip, of_others = assumed.DISPERSION_SIZE_SIGMA
    size, filling = of_others if outline.spacing or outline.gap else of_microstrip, solved.filling
    position = solved.table_hz / solved.table_hz[-1]
    wander = smooth_shapes(position, 0.25) * assumed.DISPERSION_WANDER_SIGMA * (eps_eff - eps_eff[0])
    offsets = (_on_offset(shift, filling) for shift in (assumed.OPEN_LINE_EPS_EFF_SIGMA * eps_eff, *wander))
    return [Nuisance("dispersion model", filling=x) for x in (size * (filling - filling[:, :1]), *offsets)]


def _on_offset(shift: Real, filling: Real) -> Real:
    return np.outer(np.eye(len(filling))[0], shift)


def _constants(outline: Outline) -> Real:
    """L_ext, g, and R_dc·σ."""
    inductance, (g,) = inductance_and_loss_factors(outline, [FACES])
    return np.array([inductance, g, outline.resistance_per_resistivity])
