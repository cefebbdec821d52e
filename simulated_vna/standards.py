"""What else of a coupon can be connected: its reflect standard, and a line end for end."""

from typing import Literal

import numpy as np

from .coupon import Coupon
from .fixture import Network
from .networks import REFERENCE_OHM, Complex, Real, embed, transition
from .sections import Mode


def reflect_standard(coupon: Coupon, kind: Literal["open", "short"], offset_m: float = 0.0) -> Network:
    """Behind each launch, half of the shortest line and `offset_m` more, with an ideal end; at 23 °C."""
    there_and_back_m = min(coupon.lengths_m) + 2 * offset_m

    def stubs(frequency_hz: Real, mode: Mode) -> Complex:
        impedance_ohm = coupon.impedance_ohm(frequency_hz, mode=mode)
        step = (impedance_ohm - REFERENCE_OHM) / (impedance_ohm + REFERENCE_OHM)
        there_and_back = np.exp(-coupon.gamma(frequency_hz, mode=mode) * there_and_back_m)
        echo = there_and_back if kind == "open" else -there_and_back
        return ((step + echo) / (1 + step * echo))[:, None, None] * np.eye(2)

    def s_parameters(frequency_hz: Real) -> Complex:
        s = stubs(frequency_hz, "odd")
        if coupon.ports == 4:
            even = stubs(frequency_hz, "even")
            own, coupled = (even + s) / 2, (even - s) / 2
            s = np.block([[own, coupled], [coupled, own]])
        launches = [
            transition(frequency_hz, x.delay_s, x.loss_db_at_10ghz, x.inductance_h, x.capacitance_f)
            for x in (coupon.launches * 2)[: coupon.ports]
        ]
        return embed(s, launches)

    return s_parameters


def reversed_line(coupon: Coupon, line: int) -> Network:
    """Line number `line`, counted from 0, with its two ends exchanged."""
    order = [1, 0, 3, 2][: coupon.ports]
    return lambda frequency_hz: coupon.s_parameters(line, frequency_hz)[:, order][:, :, order]
