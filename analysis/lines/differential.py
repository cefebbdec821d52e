"""Differential pairs: mixed-mode conversion, skew and mode conversion."""

from dataclasses import dataclass, replace

import numpy as np

from ..basics import assumptions as assumed
from ..basics.arrays import Mask
from ..basics.numerics import running_median
from ..notices import Notice
from ..options import PortOrder, indices_of
from .sweep import MODAL_SCALE, Sweep

# Rows: the differential mode at each end, then the common mode at each end.
_TO_MODES = np.array([[1, 0, -1, 0], [0, 1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]]) / np.sqrt(2)


@dataclass(frozen=True)
class Balance:
    """`conversion_db` is the worst |Scd21/Sdd21| in the trusted band."""

    skew_s: float
    conversion_db: float

    def as_skew_s(self, top_hz: float) -> float:
        """The skew, or if it is more, the one that would convert as much at the top of the band."""
        return max(abs(self.skew_s), float(np.arctan(10 ** (self.conversion_db / 20))) / (np.pi * top_hz))


def to_mixed_mode(sweep: Sweep, order: PortOrder) -> Sweep:
    """All four ports must share one reference impedance."""
    s = _TO_MODES @ sweep.of_ports(indices_of(order)).s @ _TO_MODES.T
    return replace(sweep, s=s, reference_ohm=sweep.reference_ohm[0] * MODAL_SCALE, mixed_mode=True)


def to_single_ended(mixed: Sweep) -> Sweep:
    """In the order 12-34."""
    ohm = mixed.reference_ohm / MODAL_SCALE
    return replace(mixed, s=_TO_MODES.T @ mixed.s @ _TO_MODES, reference_ohm=ohm, mixed_mode=False)


def as_modes(sweep: Sweep, order: PortOrder) -> Sweep:
    """A sweep whose two paths are already the differential and the common mode, though it did not say so."""
    modes = sweep.of_ports(indices_of(order))
    is_modal = np.ptp(modes.reference_ohm) > 0
    return replace(
        modes, reference_ohm=modes.reference_ohm * (1 if is_modal else MODAL_SCALE), mixed_mode=True
    )


def one_mode(sweep: Sweep, common: bool = False) -> Sweep:
    """A mixed-mode sweep's two-port for one mode; a two-port is returned as it is."""
    if sweep.ports == 2:
        return sweep
    return replace(sweep.of_ports([2, 3] if common else [0, 1]), mixed_mode=False, differential=not common)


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
    if abs(found.skew_s) * top_hz > assumed.MOST_SKEW_TURNS:
        text = f"The traces of {label} are skewed by {abs(found.skew_s) * 1e12:.2g} ps, which reads as loss."
        notices.append(Notice("skew", f"{text} Route the coupon at an angle to the glass weave."))
    if found.conversion_db > assumed.MOST_CONVERSION_DB:
        text = f"In {label}, conversion to the common mode reaches {found.conversion_db:.0f} dB of the signal"
        notices.append(
            Notice("mode-conversion", f"{text}, so loss and Df read high. Check the pair's symmetry.")
        )
    return notices
