"""Everything that one analysis found. db/storing/stored_forms.py says what the archive calls each part."""

from dataclasses import dataclass, field

from ..basics.spectra import Spectra
from ..cross_section.models import LineModel
from ..fit.material import Material
from ..gamma.propagation import Propagation
from ..impedance.choice import Impedance
from ..notices import Notice
from ..papers.delta_l import DeltaL
from ..papers.torres import Torres
from ..papers.zhang import Zhang
from .limits import LimitCheck, Verdict, worst
from .line_reports import LineReport

# Raise this whenever the same sweeps would give other numbers; it is stored with every analysis.
METHOD_VERSION = 3


@dataclass(frozen=True, eq=False)
class CommonMode:
    propagation: Propagation
    spectra: Spectra


@dataclass(frozen=True, eq=False)
class Analysis:
    """For a pair, all but `common_mode` is of the differential mode.

    A part that is `None` has its reason in `skipped`, under the part's name, unless it was not asked for.
    `model` describes the line and exists even with no cross-section; only with `material` do its dielectric
    and foil describe the laminate and the copper. Its Zc is the measured one, else the cross-section's, else
    `reference_ohm`.
    """

    spectra: Spectra
    propagation: Propagation
    spot_frequencies_hz: tuple[float, ...]
    limits: tuple[LimitCheck, ...] = ()
    notices: tuple[Notice, ...] = ()
    lines: tuple[LineReport, ...] = ()
    calibrated: bool = True
    reference_ohm: float = 50.0
    model: LineModel | None = None
    material: Material | None = None
    impedance: Impedance | None = None
    torres: Torres | None = None
    zhang: Zhang | None = None
    delta_l: DeltaL | None = None
    common_mode: CommonMode | None = None
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.propagation.band_hz

    @property
    def verdict(self) -> Verdict | None:
        return worst(check.verdict for check in self.limits)

    @property
    def is_differential(self) -> bool:
        return any(line.differential or line.balance for line in self.lines)

    def scalars(self) -> dict[str, float | None]:
        """The results that do not depend on frequency, for the archive's columns."""
        fit, material = self.torres.least_squares if self.torres else None, self.material
        return {name: getattr(fit, name, None) for name in ("k1", "n", "k2", "crossover_hz")} | {
            "conductor_share": material.conductor_share.value if material else None,
            "fit_misfit": material.misfit if material else None,
        }
