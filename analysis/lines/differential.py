"""Differential pairs: port order, mixed-mode conversion, skew and mode conversion."""

from dataclasses import dataclass

import numpy as np

from ..basics.arrays import Mask, Real
from ..basics.smoothing import running_median
from ..notices import Notice
from .ports import PortOrder
from .sweep import Sweep

# Rows: the differential mode at each end, then the common mode at each end.
_TO_MODES: dict[PortOrder, Real] = {
    "12-34": np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]]) / np.sqrt(2),
    "13-24": np.array([[1, -1, 0, 0], [0, 0, 1, -1], [1, 1, 0, 0], [0, 0, 1, 1]]) / np.sqrt(2),
}
_SKEW_TURNS = 0.03  # at the top of the band; it costs 0.04 dB
_CONVERSION_DB = -20.0


@dataclass(frozen=True)
class Balance:
    """`conversion_db` is the worst |Scd21/Sdd21| in the trusted band."""

    skew_s: float
    conversion_db: float


def detect_port_order(sweep: Sweep) -> PortOrder:
    """At the bottom of the sweep the through paths are far stronger than any coupling."""
    size = np.median(np.abs(sweep.s[: max(len(sweep.s) // 10, 3)]), axis=0)
    return "12-34" if size[1, 0] + size[3, 2] >= size[2, 0] + size[3, 1] else "13-24"


def to_mixed_mode(sweep: Sweep, order: PortOrder) -> Sweep:
    """All four ports must share one reference impedance."""
    modes = _TO_MODES[order]
    reference_ohm = sweep.reference_ohm[0] * np.array([2, 2, 0.5, 0.5])
    return Sweep(sweep.frequency_hz, modes @ sweep.s @ modes.T, reference_ohm, mixed_mode=True)


def one_mode(sweep: Sweep, common: bool = False) -> Sweep:
    """A mixed-mode sweep's two-port for one mode; a two-port is returned as it is."""
    ends = slice(2, 4) if common else slice(0, 2)
    return Sweep(sweep.frequency_hz, np.ascontiguousarray(sweep.s[:, ends, ends]), sweep.reference_ohm[ends])


def balance(mixed: Sweep, trusted: Mask) -> Balance:
    omega, s = 2 * np.pi * mixed.frequency_hz[trusted], mixed.s[trusted]
    converted = s[:, 3, 0] / s[:, 1, 0]
    # The two traces' outputs under differential drive; coupling bends their phase apart at higher
    # frequencies.
    lag = np.angle((1 - converted) / (1 + converted))
    low = slice(max(min(int(np.argmax(np.append(np.abs(lag), 2) > 1)), len(lag) // 3), 3))
    worst = running_median(np.abs(converted), len(converted) // 50 + 3).max()
    return Balance(
        float(omega[low] @ lag[low] / (omega[low] @ omega[low])), float(20 * np.log10(worst + 1e-10))
    )


def balance_notices(label: str, found: Balance, top_hz: float) -> list[Notice]:
    notices = []
    if abs(found.skew_s) * top_hz > _SKEW_TURNS:
        text = f"The traces of {label} are skewed by {abs(found.skew_s) * 1e12:.2g} ps, which reads as loss."
        notices.append(Notice("skew", f"{text} Route the coupon at an angle to the glass weave."))
    if found.conversion_db > _CONVERSION_DB:
        text = f"In {label}, conversion to the common mode reaches {found.conversion_db:.0f} dB of the signal"
        notices.append(
            Notice("mode-conversion", f"{text}, so loss and Df read high. Check the pair's symmetry.")
        )
    return notices
