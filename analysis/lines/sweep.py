"""S-parameters as an analyzer or a file gave them, and one line of a coupon as it was measured."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..basics.arrays import Complex, Mask, Real
from ..basics.words import mm
from ..cross_section.geometry import Toleranced

MODAL_PORTS = ("d1", "d2", "c1", "c2")  # of a mixed-mode sweep: the mode, then the end
MODAL_SCALE = np.array([2, 2, 0.5, 0.5])  # a pair's modal references, against that of its single ports
UNKNOWN_REFERENCE = "The reference impedance is unknown: "
DIFFERENTIAL_COLUMNS = "Sdd11 Sdd21 Sdd12 Sdd22, against the differential reference impedance"


@dataclass(frozen=True, eq=False)
class Sweep:
    """`s[k, i, j]` is S(i+1)(j+1) at `frequency_hz[k]`; frequencies rise strictly.

    `reference_ohm` has one value a port. It is only nominal where `unknown_reference` says why the true one
    is not known. The ports of a `mixed_mode` sweep are, in this order, the differential mode at each end,
    then the common mode at each end. A `differential` sweep is a two-port of a pair's differential mode.
    """

    frequency_hz: Real
    s: Complex
    reference_ohm: Real
    mixed_mode: bool = False
    differential: bool = False
    unknown_reference: str | None = None

    @property
    def ports(self) -> int:
        return int(self.s.shape[1])

    def select(self, points: Mask | NDArray[np.intp]) -> "Sweep":
        return replace(self, frequency_hz=self.frequency_hz[points], s=self.s[points])

    def of_ports(self, indices: Sequence[int]) -> "Sweep":
        """These ports, counted from 0, in this order. The others stay terminated in their references."""
        kept = list(indices)
        s = np.ascontiguousarray(self.s[:, kept][:, :, kept])
        return replace(self, s=s, reference_ohm=self.reference_ohm[kept])

    def comments(self) -> list[str]:
        """What Touchstone has no keyword for, as comments that the readers take in again."""
        unknown = [f"{UNKNOWN_REFERENCE}{self.unknown_reference}."] if self.unknown_reference else []
        return [*unknown, DIFFERENTIAL_COLUMNS] if self.differential else unknown


@dataclass(frozen=True, eq=False)
class Line:
    """All the sweeps of one analysis share one frequency grid.

    `reversed_sweep` is the same line measured end for end. `fixtures` are de-embedded: each has its port 1
    toward the analyzer's port 1, so that the measurement is the cascade of the first, the line and the
    second. `ports`, counted from 1, are those of a larger sweep that hold the line.
    """

    length_m: Toleranced
    sweep: Sweep
    name: str = ""
    reversed_sweep: Sweep | None = None
    fixtures: tuple[Sweep, Sweep] | None = None
    switch_terms: Sweep | None = None  # S21 holds the forward term, S12 the reverse
    ports: tuple[int, ...] = ()

    @property
    def label(self) -> str:
        return f"the {mm(self.length_m.value)} line" + (f" ({self.name})" if self.name else "")
