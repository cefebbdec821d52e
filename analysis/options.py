"""What the user can choose about an analysis."""

from dataclasses import dataclass
from typing import Literal, get_args

from .basics.assumptions import LAUNCH_REPEATABILITY_95, LINE_REPEATABILITY_95
from .cross_section.geometry import Roughness, Toleranced

# The through paths of a single-ended four-port, each from its near end to its far end. So in "12-43", ports
# 1 and 4 lie side by side.
PortOrder = Literal["12-34", "13-24", "14-23", "12-43", "13-42", "14-32"]
Method = Literal["headline", "torres", "blando", "zhang", "delta-l"]
METHODS: tuple[Method, ...] = get_args(Method)
ZcMethod = Literal[
    "direct", "renormalisation", "error-model", "maxima", "rebuilt", "frequency-adjustment", "launch-fit"
]
DeltaLWeight = Literal["uniform", "low-frequency"]


@dataclass(frozen=True)
class Options:
    """`None` leaves a choice to the data."""

    methods: tuple[Method, ...] = METHODS
    calibrated: bool | None = None
    port_order: PortOrder | None = None
    min_frequency_hz: float | None = None
    max_frequency_hz: float | None = None
    launch_repeatability: float = LAUNCH_REPEATABILITY_95  # bounds how far two lines' launches differ
    roughness: Roughness | None = None
    zc_method: ZcMethod | None = None
    capacitance_f_per_m: Toleranced | None = None  # the line's low-frequency C0
    launch_capacitance_f: float = 0.0  # Blando's ye = jωC
    debye_terms: int = 2
    delta_l_weight: DeltaLWeight = "uniform"
    line_repeatability: float = LINE_REPEATABILITY_95  # bounds a line's Dk about the laminate's
    tdr_zone: tuple[float, float] = (0.3, 0.7)  # of a line's length, over which its TDR impedance is averaged


def indices_of(order: PortOrder) -> list[int]:
    """Counted from 0: one trace's near and far port, then the other's."""
    return [int(digit) - 1 for digit in order.replace("-", "")]
