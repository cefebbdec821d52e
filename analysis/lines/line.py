"""One line of a coupon, as measured."""

from dataclasses import dataclass

from ..basics.units import mm
from ..cross_section.geometry import Toleranced
from .sweep import Sweep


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
