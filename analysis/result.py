"""Everything that one analysis found."""

from dataclasses import dataclass

from .limits import LimitCheck, Verdict, worst_verdict
from .notices import Notice
from .spectra import Spectra

# Raise this whenever the same sweeps would give other numbers; it is stored with every analysis.
METHOD_VERSION = 1


@dataclass(frozen=True, eq=False)
class Analysis:
    spectra: Spectra
    band_hz: tuple[float, float]
    spot_frequencies_hz: tuple[float, ...]
    limits: tuple[LimitCheck, ...] = ()
    notices: tuple[Notice, ...] = ()

    @property
    def verdict(self) -> Verdict | None:
        return worst_verdict(self.limits)

    def scalars(self) -> dict[str, float | None]:
        """The results that do not depend on frequency, for the archive's columns."""
        return dict.fromkeys(("k1", "n", "k2", "crossover_hz", "conductor_share", "fit_misfit"))
