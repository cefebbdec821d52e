"""S-parameters as an analyzer or a file gave them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Mask, Real


@dataclass(frozen=True, eq=False)
class Sweep:
    """`s[k, i, j]` is S(i+1)(j+1) at `frequency_hz[k]`; frequencies rise strictly.

    `reference_ohm` has one value a port. The ports of a `mixed_mode` sweep are, in this order, the
    differential mode at each end, then the common mode at each end.
    """

    frequency_hz: Real
    s: Complex
    reference_ohm: Real
    mixed_mode: bool = False

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def select(self, points: Mask | NDArray[np.intp]) -> "Sweep":
        return replace(self, frequency_hz=self.frequency_hz[points], s=self.s[points])
