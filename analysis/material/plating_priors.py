"""The rival descriptions of a nickel finish.

Its properties vary widely with the bath. Shlepnev and McMorrow (2011) find a resonance of a few GHz; Hatab
fits the Astra board with μ_r from 20 to 1 at 120 GHz, a damping of 0.2 and 14.5 MS/m. The priors are
judgements that span both. The fit is far from linear in the resonance's frequency, so several hypotheses
cover its range.
"""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Real
from ..cross_section.geometry import CrossSection

PLATING_PARAMETERS = 8
_RESONANCES_HZ = np.geomspace(1.2e9, 160e9, 12)
# Conductivity, μ_low − μ_high, and μ_high.
_Metal = tuple[tuple[float, float], ...]
_MAGNETIC: _Metal = (7e6, 0.8), (6.0, 0.9), (1.5, 0.45)
_RICH_IN_PHOSPHORUS: _Metal = (2e6, 0.7), (0.1, 1.5), (1.1, 0.2)


@dataclass(frozen=True, eq=False)
class PlatingPrior:
    """Normal priors on the logarithms that `Plating.from_logarithms` takes. The fit sets out from `start`."""

    weight: float
    mean: Real
    sigma: Real
    start: Real
    is_present: bool = True


def plating_priors(section: CrossSection) -> list[PlatingPrior]:
    """Each pair of numbers here is a median and the sigma of its logarithm."""
    thickness = section.nickel_m.value, max(section.nickel_m.sigma / section.nickel_m.value, 1e-3)
    gold = 0.06e-6, 0.6  # with any palladium
    rq = 0.4 * section.rq_top_m.value if section.rq_top_m else 0.12e-6, 1.0  # plating levels the copper
    damping, spacing = (0.35, 0.8), np.log(_RESONANCES_HZ[1] / _RESONANCES_HZ[0])

    def prior(weight: float, metal: _Metal, resonance_hz: float, is_present: bool = True) -> PlatingPrior:
        medians, sigma = np.transpose([thickness, *metal, (resonance_hz, 0.6 * spacing), damping, gold, rq])
        return PlatingPrior(weight, np.log(medians), sigma, np.log(medians), is_present)

    # Most fabs plate after they print the mask, so that a masked trace has no nickel.
    absent = 0.5 if section.cover else 0.01
    return [
        *(prior(0.75 * (1 - absent) / len(_RESONANCES_HZ), _MAGNETIC, f) for f in _RESONANCES_HZ),
        prior(0.25 * (1 - absent), _RICH_IN_PHOSPHORUS, _RESONANCES_HZ[-1]),
        prior(absent, _MAGNETIC, _RESONANCES_HZ[-1], is_present=False),
    ]
